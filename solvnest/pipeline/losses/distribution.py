"""The loss distribution, read from a proxy on independent sets of scenarios."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from solvnest.alm.assets.lines import EQUITY_1, EQUITY_2
from solvnest.arrays import Floats
from solvnest.capital.losses import tail
from solvnest.capital.losses.uses import Losses, Put
from solvnest.errors import InputError
from solvnest.pipeline.losses.nested_simulation import NestedSimulation
from solvnest.proxy.interpolation import Proxy

REPLICATES = 16  # independent Sobol sets
KEPT = 4 * tail.TAIL  # of each set, from the worst
LEVELS = (np.arange(1000) + 0.5) / 1000


@dataclass(frozen=True)
class Replicate:
    """The proxy on one set of scenarios. Only the worst are kept whole."""

    scr: float
    percentiles: Floats
    quantiles: Floats
    worst: Floats  # scores
    worst_losses: Floats
    outside: int
    hedged: Floats  # [hedge, rank]: the worst losses


def read_replicate(
    losses: Losses,
    proxy: Proxy,
    number: int,
    size: int,
    seed: int,
    put: Put | None,
    amounts: Floats,
) -> Replicate:
    risks = losses.risks
    scores = risks.block(number, size, "sobol", seed, "distribution")
    values, kept = risks.values(scores), int(KEPT * size)
    with np.errstate(invalid="ignore"):
        found = losses.base - proxy(values)
    if not np.isfinite(found).all():
        raise InputError(
            "lsmc.basis: some scenarios are too far outside the fitted range for a weighted "
            "Chebyshev polynomial to have a value. Choose another basis, or no weight."
        )
    order = np.argsort(found, kind="stable")
    ranked, worst = found[order], order[: -kept - 1 : -1]
    gains = put.gain(risks.names, values) if put else np.zeros(size)
    return Replicate(
        tail.value_at_risk(found),
        np.interp(np.array(tail.PERCENTILES) / 100 * size - 0.5, np.arange(size), ranked),
        np.interp(LEVELS * size - 0.5, np.arange(size), ranked),
        scores[worst],
        found[worst],
        int(proxy.outside(values).any(axis=1).sum()),
        np.partition(found - amounts[:, None] * gains, -kept, axis=1)[:, -kept:],
    )


class Distribution:
    """The sets' tails, joined. `worst` holds their scores, and `worst_losses` their losses."""

    def __init__(self, nest: NestedSimulation, losses: Losses, proxy: Proxy) -> None:
        job, assets = nest.job, nest.job.inputs.assets
        self.settings, self.put = job.config.losses, None
        size = self.settings.points // REPLICATES
        self.points = size * REPLICATES
        self.equity = float(assets.by_class(assets.market_value)[[EQUITY_1, EQUITY_2]].sum())
        if "equity" in nest.risks.names and self.equity > 0:
            expires = job.config.shocks.timing == "one-year"
            self.put = Put.priced_by(nest.generator, self.settings.hedge_strike, expires)
        amounts = self.equity * np.array(self.settings.hedge_shares if self.put else ())
        work = [
            (losses, proxy, number, size, job.config.seed, self.put, amounts)
            for number in range(REPLICATES)
        ]
        self.parts = list(job.tasks.each("distribution", read_replicate, work))
        self.worst = np.vstack([each.worst for each in self.parts])
        self.worst_losses = np.concatenate([each.worst_losses for each in self.parts])
        self.scr = self._quantile(self.worst_losses)

    @property
    def standard_error(self) -> float:
        """Of the SCR, from the scenarios alone."""
        return float(np.std([each.scr for each in self.parts], ddof=1) / np.sqrt(REPLICATES))

    @property
    def outside_share(self) -> float:
        return sum(each.outside for each in self.parts) / self.points

    def near(self, count: int) -> Floats:
        """The scores of that many scenarios around the quantile."""
        return self.worst[tail.around(self.worst_losses, self.scr, count)]

    def percentiles(self) -> dict[str, float]:
        means = np.mean([each.percentiles for each in self.parts], axis=0)
        return dict(zip(map(str, tail.PERCENTILES), means, strict=True)) | {"99.5": self.scr}

    def table(self) -> pd.DataFrame:
        quantiles = np.mean([each.quantiles for each in self.parts], axis=0)
        return pd.DataFrame({"level": LEVELS, "loss": quantiles})

    def hedges(self) -> list[dict[str, float]]:
        if self.put is None:
            return []
        hedged = np.hstack([each.hedged for each in self.parts])
        return [
            {
                "share": share,
                "strike": self.put.strike,
                "cost": share * self.equity * self.put.price,
                "scr": self._quantile(worst),
            }
            for share, worst in zip(self.settings.hedge_shares, hedged, strict=True)
        ]

    def _quantile(self, worst: Floats) -> float:
        """From the worst of all the scenarios' losses."""
        ranks = np.arange(len(worst), 0, -1) - 0.5
        return float(np.interp(-tail.TAIL * self.points, -ranks, np.sort(worst)))
