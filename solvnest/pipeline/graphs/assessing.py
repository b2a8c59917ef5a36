"""Validating a proxy, and reading the loss distribution and the fund's risks from it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from solvnest.alm.assets import EQUITY_1, EQUITY_2
from solvnest.arrays import Flags, Floats
from solvnest.capital.aggregation import combine
from solvnest.capital.losses import tail, uses
from solvnest.capital.losses.factors import QUANTILE, module_of
from solvnest.capital.losses.uses import Losses, Put
from solvnest.errors import InputError
from solvnest.pipeline.graphs.nesting import Base, Nest
from solvnest.pipeline.stage import Output
from solvnest.proxy.interpolation import Proxy
from solvnest.storage.folder import Receipt
from solvnest.storage.store import RESULTS

TARGETS = ("net_asset_value", "best_estimate")
REPLICATES = 16  # independent Sobol sets
KEPT = 4 * tail.TAIL  # of each set, from the worst
LEVELS = (np.arange(1000) + 0.5) / 1000
JOINT_POINTS, JOINT_DISTANCE = 8, 3.0
QUANTILE_POINTS = 16
SHARED_OUT = 0.001  # of the scenarios, around the quantile, whose losses give the contributions
NOISE_ERRORS = 3.0
MUCH_OUTSIDE = 0.01  # of the scenarios beyond the quantile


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


class Assessment:
    def __init__(self, nest: Nest, proxies: Mapping[str, Proxy], base: Base) -> None:
        self.nest, self.proxies, self.base, self.risks = nest, proxies, base, nest.risks
        self.proxy, self.settings = proxies["net_asset_value"], nest.job.config.losses
        self.losses = Losses(self.risks, self.proxy, base.net_asset_value)
        self._read_distribution()
        self.validation = self._validate()

    def output(self, results: dict[str, Any], tables: Mapping[str, pd.DataFrame]) -> Output:
        """The stage's output, with these of its own."""
        files: Receipt = {}
        for target, proxy in self.proxies.items():
            files |= self.nest.job.folder.write_json(f"{target}.json", proxy.describe())
        risks, breaches, hedges = self._risks(), self._breaches(), self._hedges()
        percentiles = np.mean([each.percentiles for each in self.parts], axis=0)
        percentiles[tail.PERCENTILES.index(99.5)] = self.scr
        beyond = self.worst_losses >= self.scr
        common = {
            "scr": self.scr,
            **self._interval(),
            "expected_shortfall": float(self.worst_losses[beyond].mean()),
            "validation": self._verdict(),
            "timing": self.nest.job.config.shocks.timing,
            "base": self.base.results(),
            "loss_without_shocks": self.losses.unshocked,
            "percentiles": dict(zip(map(str, tail.PERCENTILES), percentiles, strict=True)),
            "risks": risks,
            "standard_formula": self._standard_formula(risks),
            "breaches": breaches,
            "hedges": hedges,
            "scenarios": self.points,
            "outside_fitted_range": sum(each.outside for each in self.parts) / self.points,
            "paths": self.nest.paths,
        }
        quantiles = np.mean([each.quantiles for each in self.parts], axis=0)
        more = {
            "validation": self.validation,
            "distribution": pd.DataFrame({"level": LEVELS, "loss": quantiles}),
            "risks": pd.DataFrame(risks).T.astype(float).reset_index(names="factor"),
            "profiles": uses.profiles(self.losses, 1),
            "joint_profiles": uses.profiles(self.losses, 2),
        }
        tables = {**tables, **{name: table for name, table in more.items() if len(table)}}
        notes = tuple(self._notes(breaches, self._outside(self.worst[beyond])))
        return Output(common | results, tables, files, notes, tuple(self._failures()))

    def _read_distribution(self) -> None:
        job, assets, size = (
            self.nest.job,
            self.nest.job.inputs.assets,
            self.settings.points // REPLICATES,
        )
        self.put, self.points = None, size * REPLICATES
        self.equity = float(assets.by_class(assets.market_value)[[EQUITY_1, EQUITY_2]].sum())
        if "equity" in self.risks.names and self.equity > 0:
            expires = job.config.shocks.timing == "one-year"
            self.put = Put.priced_by(self.nest.generator, self.settings.hedge_strike, expires)
        amounts = self.equity * np.array(self.settings.hedge_shares if self.put else ())
        work = [
            (self.losses, self.proxy, number, size, job.config.seed, self.put, amounts)
            for number in range(REPLICATES)
        ]
        self.parts = list(job.tasks.each("distribution", read_replicate, work))
        self.worst = np.vstack([each.worst for each in self.parts])
        self.worst_losses = np.concatenate([each.worst_losses for each in self.parts])
        self.scr = self._quantile(self.worst_losses)

    def _quantile(self, worst: Floats) -> float:
        """From the worst of all the scenarios' losses."""
        ranks = np.arange(len(worst), 0, -1) - 0.5
        return float(np.interp(-tail.TAIL * self.points, -ranks, np.sort(worst)))

    def _near(self, count: int) -> Floats:
        return self.worst[tail.around(self.worst_losses, self.scr, count)]

    def _validate(self) -> pd.DataFrame:
        """Precise values, on paths of their own, at points that the proxy has not seen."""
        axes = QUANTILE * np.eye(len(self.risks.factors))
        joint = self.nest.scores(JOINT_POINTS, "ellipsoid", "joint")
        distance = np.sqrt(((joint @ np.linalg.inv(self.risks.correlation)) * joint).sum(axis=1))
        kinds = {
            "no shock": 0.0 * axes[:1],
            "single factor": np.vstack([axes, -axes]),
            "joint": JOINT_DISTANCE * joint / distance[:, None],
            "near the quantile": self._near(QUANTILE_POINTS),
        }
        values = self.risks.values(np.vstack(list(kinds.values())))
        valued = self.nest.value(values, self.settings.validation_inner, "validation")
        table = self.nest.table(values, valued, self.base)
        table.insert(1, "kind", np.repeat(list(kinds), [len(each) for each in kinds.values()]))
        allowed = self.settings.tolerance * max(abs(self.base.net_asset_value), self.scr)
        table["limit"] = allowed + NOISE_ERRORS * valued.standard_error + 1e-9 * self.base.assets
        for target in TARGETS:
            table[f"proxy_{target}"] = self.proxies[target](values)
            table[f"{target}_error"] = table[f"proxy_{target}"] - table[target]
        errors = table[[f"{target}_error" for target in TARGETS]]
        return table.assign(passed=errors.abs().max(axis=1) <= table["limit"])

    def relative(self, errors: Any) -> dict[str, float]:
        """As shares of today's net asset value."""
        shares = np.abs(errors) / (abs(self.base.net_asset_value) or 1.0)
        return {"mean_error": float(shares.mean()), "max_error": float(shares.max())}

    def _verdict(self) -> dict[str, Any]:
        table = self.validation
        return self.relative(table["net_asset_value_error"]) | {
            "passed": bool(table["passed"].all()),
            "points": len(table),
            "tolerance": self.settings.tolerance,
            "best_estimate": self.relative(table["best_estimate_error"]),
            "by_kind": {
                kind: self.relative(rows["net_asset_value_error"])
                for kind, rows in table.groupby("kind", sort=False)
            },
        }

    def _interval(self) -> dict[str, float]:
        """To first order, the SCR is wrong by the proxy's mean error at the quantile. The precise
        values there measure that, whether it comes from noise or from the proxy's shape."""
        errors = self.validation.query("kind == 'near the quantile'")["net_asset_value_error"]
        sampling = np.std([each.scr for each in self.parts], ddof=1) / np.sqrt(REPLICATES)
        spread = np.linalg.norm([errors.sem(), sampling, self.base.standard_error])
        centre, reach = self.scr + errors.mean(), stdtrit(len(errors) - 1, 1 - tail.SIDE) * spread
        return {
            "scr_low": float(min(centre - reach, self.scr)),
            "scr_high": float(max(centre + reach, self.scr)),
        }

    def _risks(self) -> dict[str, dict[str, Any]]:
        near = self._near(int(SHARED_OUT * self.points))
        parts = uses.contributions(self.losses, near)
        if parts.sum():  # the scenarios' mean loss is within a hair of the SCR
            parts *= (self.scr - self.losses.unshocked) / parts.sum()
        modules = self.nest.job.earlier["scr"].read_json(RESULTS)["modules"]
        columns = zip(
            self.risks.factors,
            parts,
            *self.losses.alone(),
            self.risks.values(near).mean(axis=0),
            strict=True,
        )
        return {
            factor.name: {
                "contribution": part,
                "alone": adverse,
                "alone_other_way": opposite,
                "mean_at_quantile": mean,
                "standard_formula": modules[name]["net"] if (name := module_of(factor)) else None,
            }
            for factor, part, adverse, opposite, mean in columns
        }

    def _standard_formula(self, risks: Mapping[str, Any]) -> dict[str, float]:
        formula = self.nest.job.earlier["scr"].read_json(RESULTS)

        def aggregated(key: str) -> float:
            charges = [np.array(max(risk[key] or 0.0, 0.0)) for risk in risks.values()]
            return float(combine(charges, self.risks.correlation))

        return {
            "same_risks": aggregated("standard_formula"),
            "proxy_aggregated": aggregated("alone"),
            "net_bscr": formula["net_bscr"],
            "scr": formula["scr"],
        }

    def _breaches(self) -> list[dict[str, Any]]:
        rows = []
        for level in (self.scr, *self.settings.breaches):
            scores = uses.most_likely_breach(self.losses, level, self.worst)
            values = None if scores is None else self.risks.values(scores[None])
            rows.append(
                {
                    "loss": level,
                    "scenario": None
                    if values is None
                    else dict(zip(self.risks.names, values[0], strict=True)),
                    "outside_fitted_range": values is not None
                    and bool(self.proxy.outside(values).any()),
                }
            )
        return rows

    def _hedges(self) -> list[dict[str, float]]:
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

    def _outside(self, scores: Floats) -> Flags:
        return self.proxy.outside(self.risks.values(scores)).sum(axis=1) > 0

    def _notes(self, breaches: list[dict[str, Any]], outside: Flags) -> Iterator[str]:
        if outside.mean() > MUCH_OUTSIDE:
            yield (
                f"{outside.mean():.0%} of the scenarios beyond the quantile are outside the "
                "fitted range, where a proxy is not to be trusted. Check the expected shortfall "
                "with `nested`."
            )
        for breach in breaches:
            if breach["scenario"] is None:
                yield f"No scenario within reach of the proxy loses {breach['loss']:,.0f}."
            elif breach["outside_fitted_range"]:
                yield (
                    f"The most likely scenario that loses {breach['loss']:,.0f} is outside the "
                    "fitted range, where a proxy is not to be trusted."
                )
        for factor, adverse, opposite in zip(self.risks.factors, *self.losses.alone(), strict=True):
            if opposite - max(adverse, 0.0) > 0.05 * abs(self.scr) and factor.fall:
                other = "up" if factor.adverse == "down" else "down"
                yield (
                    f"This fund loses more when {factor.name} goes {other}, but the correlations "
                    f"take {factor.adverse} as adverse. Set shocks.adverse.{factor.name} = "
                    f'"{other}".'
                )

    def _failures(self) -> Iterator[str]:
        if failed := int((~self.validation["passed"]).sum()):
            verdict = self._verdict()
            worst = max(verdict["max_error"], verdict["best_estimate"]["max_error"])
            yield (
                f"The proxy fails at {failed} of {len(self.validation)} validation points, by up "
                f"to {worst:.1%} of net asset value. Give it more outer points or inner paths."
            )
