"""What `lsmc` and `curve-fit` report of a proxy: its errors, its SCR and the risks behind it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from solvnest.arrays import Flags, Floats
from solvnest.capital.losses import tail, uses
from solvnest.capital.losses.factors import QUANTILE
from solvnest.capital.losses.uses import Losses
from solvnest.capital.standard_formula.aggregation import combine
from solvnest.pipeline.losses.comparison import Comparison
from solvnest.pipeline.losses.distribution import REPLICATES, Distribution
from solvnest.pipeline.losses.inputs import fitted_risks
from solvnest.pipeline.losses.nested_simulation import (
    Base,
    NestedSimulation,
    base_size,
    outer_size,
    table_size,
)
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.pipeline.stage import Output
from solvnest.proxy.interpolation import Proxy
from solvnest.storage.folder import Receipt

FILES_NOTE = "The proxies and their tables are in {}"
TARGETS = ("net_asset_value", "best_estimate")
JOINT_POINTS, JOINT_DISTANCE = 8, 3.0
QUANTILE_POINTS = 16
SHARED_OUT = 0.001  # of the scenarios, around the quantile, whose losses give the contributions
NOISE_ERRORS = 3.0
MUCH_OUTSIDE = 0.01  # of the scenarios beyond the quantile


class ProxyValidation:
    def __init__(self, nest: NestedSimulation, proxies: Mapping[str, Proxy], base: Base) -> None:
        self.nest, self.proxies, self.base, self.risks = nest, proxies, base, nest.risks
        self.proxy, self.settings = proxies["net_asset_value"], nest.job.config.losses
        self.losses = Losses(self.risks, self.proxy, base.net_asset_value)
        self.comparison = Comparison(nest)
        self.distribution = Distribution(nest, self.losses, self.proxy)
        self.scr = self.distribution.scr
        self.validation = self._validate()

    def output(self, results: dict[str, Any], tables: Mapping[str, pd.DataFrame]) -> Output:
        """The stage's output, with these of its own."""
        files: Receipt = {}
        for target, proxy in self.proxies.items():
            files |= self.nest.job.folder.write_json(f"{target}.json", proxy.describe())
        risks, breaches, found = self._risks(), self._breaches(), self.distribution
        beyond = found.worst_losses >= self.scr
        common = {
            "scr": self.scr,
            **self._interval(),
            "expected_shortfall": float(found.worst_losses[beyond].mean()),
            "validation": self._verdict(),
            "timing": self.nest.job.config.shocks.timing,
            "base": self.base.results(),
            "loss_without_shocks": self.losses.unshocked,
            "percentiles": found.percentiles(),
            "risks": risks,
            "standard_formula": self._standard_formula(risks),
            "breaches": breaches,
            "hedges": found.hedges(),
            "scenarios": found.points,
            "outside_fitted_range": found.outside_share,
            "paths": self.nest.paths,
        }
        more = {
            "validation": self.validation,
            "distribution": found.table(),
            "risks": pd.DataFrame(risks).T.astype(float).reset_index(names="factor"),
            "profiles": uses.profiles(self.losses, 1),
            "joint_profiles": uses.profiles(self.losses, 2),
        }
        tables = {**tables, **{name: table for name, table in more.items() if len(table)}}
        notes = tuple(self._notes(breaches, self._outside(found.worst[beyond])))
        return Output(common | results, tables, files, notes, tuple(self._failures()))

    def _validate(self) -> pd.DataFrame:
        """Precise values, on paths of their own, at points that the proxy has not seen."""
        axes = QUANTILE * np.eye(len(self.risks.factors))
        joint = self.nest.scores(JOINT_POINTS, "ellipsoid", "joint")
        distance = np.sqrt(((joint @ np.linalg.inv(self.risks.correlation)) * joint).sum(axis=1))
        kinds = {
            "no shock": 0.0 * axes[:1],
            "single factor": np.vstack([axes, -axes]),
            "joint": JOINT_DISTANCE * joint / distance[:, None],
            "near the quantile": self.distribution.near(QUANTILE_POINTS),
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
        spread = np.linalg.norm(
            [errors.sem(), self.distribution.standard_error, self.base.standard_error]
        )
        centre, reach = self.scr + errors.mean(), stdtrit(len(errors) - 1, 1 - tail.SIDE) * spread
        return {
            "scr_low": float(min(centre - reach, self.scr)),
            "scr_high": float(max(centre + reach, self.scr)),
        }

    def _risks(self) -> dict[str, dict[str, Any]]:
        near = self.distribution.near(int(SHARED_OUT * self.distribution.points))
        parts = uses.contributions(self.losses, near)
        if parts.sum():  # the scenarios' mean loss is within a hair of the SCR
            parts *= (self.scr - self.losses.unshocked) / parts.sum()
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
                "standard_formula": self.comparison.counterparts.charge(factor.name),
            }
            for factor, part, adverse, opposite, mean in columns
        }

    def _standard_formula(self, risks: Mapping[str, Any]) -> dict[str, Any]:
        alone = [np.array(max(risk["alone"], 0.0)) for risk in risks.values()]
        aggregated = float(combine(alone, self.risks.correlation))
        return self.comparison.results() | {"proxy_aggregated": aggregated}

    def _breaches(self) -> list[dict[str, Any]]:
        rows = []
        for level in (self.scr, *self.settings.breaches):
            scores = uses.most_likely_breach(self.losses, level, self.distribution.worst)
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

    def _outside(self, scores: Floats) -> Flags:
        return self.proxy.outside(self.risks.values(scores)).sum(axis=1) > 0

    def _notes(self, breaches: list[dict[str, Any]], outside: Flags) -> Iterator[str]:
        yield from self.comparison.notes()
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
        told = self.comparison.turned()
        for factor, adverse, opposite in zip(self.risks.factors, *self.losses.alone(), strict=True):
            turned = opposite - max(adverse, 0.0) > 0.05 * abs(self.scr)
            if turned and factor.fall and factor.name not in told:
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


def proxy_size(sizes: Sizes, outer: int, inner: int, sharing: int = 1) -> Size:
    """The size of valuing a proxy's fitting points, validating it, and reading its distribution."""
    losses, factors = sizes.config.losses, len(fitted_risks(sizes.inputs).factors)
    checks, paths = 1 + 2 * factors + JOINT_POINTS + QUANTILE_POINTS, losses.validation_inner
    precise = base_size(sizes, paths) + outer_size(sizes, checks, paths)
    reading = Size(tasks=REPLICATES, work=1.5e-6 * losses.points)
    return outer_size(sizes, outer, inner, sharing) + table_size(sizes, outer) + precise + reading
