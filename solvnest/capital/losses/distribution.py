"""The loss distribution, read from a proxy on independent sets of scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from solvnest.arrays import Floats
from solvnest.capital.losses import tail
from solvnest.capital.losses.uses import Losses, Put, contributions, most_likely_breach
from solvnest.errors import InputError

REPLICATES = 16  # independent Sobol sets
KEPT = 4 * tail.TAIL  # of each set, from the worst
SHARED_OUT = 0.001  # of the scenarios, around the quantile, whose losses give the contributions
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


def losses_at(losses: Losses, values: Floats) -> Floats:
    """The loss at these values of the factors. It is an error if the proxy has none there."""
    with np.errstate(invalid="ignore"):
        found = losses.base - losses.proxy(values)
    if not np.isfinite(found).all():
        raise InputError(
            "lsmc.basis: some scenarios are too far outside the fitted range for a weighted "
            "Chebyshev polynomial to have a value. Choose another basis, or no weight."
        )
    return found


def read_replicate(
    losses: Losses, number: int, size: int, seed: int, put: Put | None, amounts: Floats
) -> Replicate:
    """The losses on one Sobol set, unhedged and with a `put` on each of these `amounts`."""
    risks, proxy = losses.risks, losses.proxy
    scores = risks.block(number, size, "sobol", seed, "distribution")
    values, kept = risks.values(scores), int(KEPT * size)
    found = losses_at(losses, values)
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
    """The loss distribution, with its 99.5% value at risk (`scr`) and expected shortfall.

    The replicates' tails are joined: `worst` holds their scores, and `worst_losses` their losses.
    """

    def __init__(self, losses: Losses, parts: Sequence[Replicate], points: int) -> None:
        self.losses, self.parts, self.points = losses, parts, points
        self.worst = np.vstack([each.worst for each in self.parts])
        self.worst_losses = np.concatenate([each.worst_losses for each in self.parts])
        self.scr = self._quantile(self.worst_losses)
        self.expected_shortfall = float(self.worst_losses[self.worst_losses >= self.scr].mean())

    @property
    def standard_error(self) -> float:
        """The SCR's standard error from the scenarios alone, by the spread of the replicates."""
        return float(np.std([each.scr for each in self.parts], ddof=1) / np.sqrt(REPLICATES))

    @property
    def outside_share(self) -> float:
        """The share of scenarios that are beyond the proxy's fitted range."""
        return sum(each.outside for each in self.parts) / self.points

    @property
    def outside_in_tail(self) -> float:
        """The same share, of the scenarios beyond the quantile."""
        return float(self.losses.outside(self.worst[self.worst_losses >= self.scr]).mean())

    def near(self, count: int) -> Floats:
        """The scores of that many scenarios around the quantile."""
        return self.worst[tail.around(self.worst_losses, self.scr, count)]

    def percentiles(self) -> dict[str, float]:
        """The loss at each reported percentile, as a mean over the replicates."""
        means = np.mean([each.percentiles for each in self.parts], axis=0)
        return dict(zip(map(str, tail.PERCENTILES), means, strict=True)) | {"99.5": self.scr}

    def table(self) -> pd.DataFrame:
        """The loss at a thousand evenly spaced levels of probability."""
        quantiles = np.mean([each.quantiles for each in self.parts], axis=0)
        return pd.DataFrame({"level": LEVELS, "loss": quantiles})

    def contributions(self) -> tuple[Floats, Floats]:
        """Each factor's contribution to the SCR, and its mean value at the quantile."""
        near = self.near(int(SHARED_OUT * self.points))
        parts = contributions(self.losses, near)
        if parts.sum():  # the scenarios' mean loss is within a hair of the SCR
            parts *= (self.scr - self.losses.unshocked) / parts.sum()
        return parts, self.losses.risks.values(near).mean(axis=0)

    def breach(self, level: float) -> dict[str, Any]:
        """The reverse stress test: the most likely scenario that loses `level`, if there is one."""
        risks, scenario = self.losses.risks, None
        if (scores := most_likely_breach(self.losses, level, self.worst)) is not None:
            scenario = dict(zip(risks.names, risks.values(scores[None])[0], strict=True))
        outside = scores is not None and bool(self.losses.outside(scores[None])[0])
        return {"loss": level, "scenario": scenario, "outside_fitted_range": outside}

    def hedges(self, put: Put, equity: float, shares: Sequence[float]) -> list[dict[str, float]]:
        """The cost of a put on each of these shares of the fund's `equity`, and the SCR with it."""
        scrs = map(self._quantile, np.hstack([each.hedged for each in self.parts]))
        return [
            {"share": share, "strike": put.strike, "cost": share * equity * put.price, "scr": scr}
            for share, scr in zip(shares, scrs, strict=True)
        ]

    def _quantile(self, worst: Floats) -> float:
        """From the worst of all the scenarios' losses."""
        ranks = np.arange(len(worst), 0, -1) - 0.5
        return float(np.interp(-tail.TAIL * self.points, -ranks, np.sort(worst)))
