"""What `lsmc` and `curve-fit` report of a proxy: its errors, its SCR and the risks behind it."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from solvnest.alm.assets.lines import EQUITY_1, EQUITY_2
from solvnest.arrays import Floats
from solvnest.capital.losses import uses, validation
from solvnest.capital.losses.distribution import REPLICATES, Distribution, read_replicate
from solvnest.capital.losses.given_distribution import GivenDistribution
from solvnest.capital.losses.inner import Base
from solvnest.capital.losses.parts import by_part, parts_of
from solvnest.capital.losses.uses import Losses
from solvnest.capital.losses.validation import AnyDistribution, relative_errors
from solvnest.pipeline.losses import imported_set, nested_check
from solvnest.pipeline.losses import nested_simulation as nesting
from solvnest.pipeline.losses.comparison import Comparison
from solvnest.pipeline.losses.inputs import fitted_names, fitted_points, fitted_risks
from solvnest.pipeline.losses.ring_fences import fence_notes
from solvnest.pipeline.settings import Config
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.pipeline.stage import Job, Output
from solvnest.proxy.interpolation import Proxy
from solvnest.report.layout import Results
from solvnest.storage.folder import Receipt

FILES_NOTE = "The proxies and their tables are in {}"
TARGETS = ("net_asset_value", "best_estimate")
MUCH_OUTSIDE = 0.01  # of the scenarios beyond the quantile
NO_POWER = 0.25  # of the SCR, as the part of a typical limit that is for noise


def proxy_needs(config: Config) -> tuple[str, ...]:
    """The stages that a proxy needs, with `nested` if the proxy is checked against it."""
    return (
        *imported_set.needs(config),
        "scr",
        "shocks",
        *["nested"] * nested_check.is_wanted(config),
    )


def proxy_simulation(job: Job) -> nesting.NestedSimulation:
    """The company on the workers, under the factors that a proxy takes."""
    return nesting.NestedSimulation(job, fitted_risks(job.inputs, imported_set.generator(job)))


class ProxyValidation:
    """Proxies of the `TARGETS`, checked against precise values, and the distribution they give."""

    def __init__(
        self,
        simulation: nesting.NestedSimulation,
        proxies: Mapping[str, Proxy],
        base: Base,
        of_parts: Mapping[int, Proxy],
    ) -> None:
        """`of_parts` are proxies of the net asset value of the parts between ring fences."""
        self.simulation, self.proxies, self.base = simulation, proxies, base
        self.job, self.risks = simulation.job, simulation.risks
        self.losses = Losses(self.risks, proxies["net_asset_value"], base.net_asset_value)
        self.given = fitted_points(self.job.inputs)
        self.comparison = Comparison(simulation)
        self.distribution, self.hedges = self._read_distribution()
        self.checks = self._validate()
        self.parts = [simulation.parts[number] for number in of_parts]
        self.of_parts = [self._read_part(*each) for each in of_parts.items()]

    def output(self, results: Results, tables: Mapping[str, pd.DataFrame]) -> Output:
        """The stage's output, with its own `results` and `tables`. This writes the proxies."""
        files: Receipt = {}
        for target, proxy in self.proxies.items():
            files |= self.job.folder.write_json(f"{target}.json", proxy.describe())
        risks, verdict, found = self._risks(), self._verdict(), self.distribution
        breaches = [found.breach(each) for each in (found.scr, *self.job.config.losses.breaches)]
        near = self.checks.query("kind == 'near the quantile'")
        formula = {**self.comparison.results(), "proxy_aggregated": self.losses.aggregated()}
        common = {
            "scr": found.scr,
            **validation.scr_interval(found, near["net_asset_value_error"], self.base),
            "expected_shortfall": found.expected_shortfall,
            "validation": verdict,
            "timing": self.job.config.shocks.timing,
            "base": self.base.results(),
            "loss_without_shocks": self.losses.unshocked,
            "percentiles": found.percentiles(),
            "risks": risks,
            "standard_formula": formula,
            "breaches": breaches,
            "hedges": self.hedges,
            "scenarios": found.points,
            "outside_fitted_range": found.outside_share,
            "paths": self.simulation.paths,
            **by_part(self.parts, self.of_parts, found.scr),
        }
        more = {
            "validation": self.checks,
            "distribution": found.table(),
            "risks": pd.DataFrame(risks).T.astype(float).reset_index(names="factor"),
            "profiles": uses.profiles(self.losses, 1),
            "joint_profiles": uses.profiles(self.losses, 2),
        }
        tables = {**tables, **{name: table for name, table in more.items() if len(table)}}
        notes = (*fence_notes(common), *self._notes(breaches))
        failures = tuple(self._failures(verdict))
        output = Output({**common, **results}, tables, files, notes, failures)
        if "nested" in self.job.earlier:
            output = nested_check.added_to(output, self.job, self.losses, self.given)
        return self.simulation.with_set_error(output, near)

    def _read_distribution(self) -> tuple[AnyDistribution, list[dict[str, float]]]:
        """The loss distribution, and the SCR under each hedge of the fund's equity."""
        config, assets, put = self.job.config, self.job.inputs.assets, None
        given = config.losses
        equity = float(assets.by_class(assets.market_value)[[EQUITY_1, EQUITY_2]].sum())
        if "equity" in self.risks.names and equity > 0:
            expires = config.shocks.timing == "one-year"
            put = uses.Put.priced_by(self.simulation.generator, given.hedge_strike, expires)
        amounts = equity * np.array(given.hedge_shares if put else ())
        found = self._distribution_of(self.losses, put, amounts)
        return found, found.hedges(put, equity, given.hedge_shares) if put else []

    def _distribution_of(
        self, losses: Losses, put: uses.Put | None, amounts: Floats
    ) -> AnyDistribution:
        if self.given:
            return GivenDistribution(losses, self.given)
        seed, size = self.job.config.seed, self.job.config.losses.points // REPLICATES
        work = [(losses, each, size, seed, put, amounts) for each in range(REPLICATES)]
        replicates = list(self.job.tasks.each("distribution", read_replicate, work))
        return Distribution(losses, replicates, size * REPLICATES)

    def _read_part(self, number: int, proxy: Proxy) -> dict[str, float]:
        """A part's own 99.5% loss, with an interval from precise values near its own quantile."""
        base, inner = self.base.parts[number], self.job.config.losses.validation_inner
        losses = Losses(self.risks, proxy, base.net_asset_value)
        found = self._distribution_of(losses, None, np.zeros(0))
        values = self.risks.values(found.near(validation.QUANTILE_POINTS))
        precise = self.simulation.value(values, inner, f"validation of part {number + 1}")
        errors = pd.Series(proxy(values) - precise.parts[number].net_asset_value)
        figures = {"net_asset_value": base.net_asset_value, "scr": found.scr}
        return figures | validation.scr_interval(found, errors, base)

    def _validate(self) -> pd.DataFrame:
        """The proxies against precise values, on paths of their own, at the validation points."""
        given, scr = self.job.config.losses, self.distribution.scr
        kinds = validation.validation_scores(self.distribution, self.job.config.seed)
        values = self.risks.values(np.vstack(list(kinds.values())))
        valued = self.simulation.value(values, given.validation_inner, "validation")
        table, noise = self.simulation.table(values, valued, self.base), valued.standard_error
        table.insert(1, "kind", np.repeat(list(kinds), [len(each) for each in kinds.values()]))
        table["limit"] = validation.error_limits(noise, given.tolerance, self.base, scr)
        for target in TARGETS:
            table[f"proxy_{target}"] = self.proxies[target](values)
            table[f"{target}_error"] = table[f"proxy_{target}"] - table[target]
        errors = table[[f"{target}_error" for target in TARGETS]]
        return table.assign(passed=errors.abs().max(axis=1) <= table["limit"])

    def _verdict(self) -> Results:
        table, base = self.checks, self.base
        kinds = table.groupby("kind", sort=False)["net_asset_value_error"]
        return relative_errors(table["net_asset_value_error"], base) | {
            "passed": bool(table["passed"].all()),
            "points": len(table),
            "tolerance": self.job.config.losses.tolerance,
            "best_estimate": relative_errors(table["best_estimate_error"], base),
            "by_kind": {kind: relative_errors(errors, base) for kind, errors in kinds},
        }

    def _risks(self) -> Results:
        (parts, means), (adverse, opposite) = self.distribution.contributions(), self.losses.alone()
        return {
            name: {
                "contribution": parts[place],
                "alone": adverse[place],
                "alone_other_way": opposite[place],
                "mean_at_quantile": means[place],
                "standard_formula": self.comparison.counterparts.charge(name),
            }
            for place, name in enumerate(self.risks.names)
        }

    def _notes(self, breaches: Sequence[Results]) -> Iterator[str]:
        yield from self.comparison.notes()
        yield from self._power_notes()
        found = self.distribution
        if (outside := found.outside_in_tail) > MUCH_OUTSIDE:
            yield (
                f"{outside:.0%} of the scenarios beyond the quantile are outside the "
                "fitted range, where a proxy is not to be trusted. Check the expected shortfall "
                "with `nested`."
            )
        for breach in breaches:
            if breach["scenario"] is None:
                where = "of shocks.file" if self.given else "within reach of the proxy"
                yield f"No scenario {where} loses {breach['loss']:,.0f}."
            elif breach["outside_fitted_range"]:
                yield (
                    f"The most likely scenario that loses {breach['loss']:,.0f} is outside the "
                    "fitted range, where a proxy is not to be trusted."
                )
        for factor in self.losses.turned(found.scr):
            if factor not in self.comparison.turned:
                yield (
                    f"This fund loses more when {factor.name} goes {factor.opposite}, but the "
                    f"correlations take {factor.adverse} as adverse. "
                    f'Set shocks.adverse.{factor.name} = "{factor.opposite}".'
                )

    def _power_notes(self) -> Iterator[str]:
        """That the validation can detect little, if noise makes its limits wide."""
        scr, checks = self.distribution.scr, self.checks
        noise = validation.NOISE_ERRORS * checks["standard_error"].median()
        if noise > NO_POWER * scr > 0:
            yield (
                f"The proxy's validation has little power: noise alone lets an error of "
                f"{noise:,.0f} pass, which is {noise / scr:.0%} of the SCR. The largest error is "
                f"{checks['net_asset_value_error'].abs().max():,.0f}. Raise "
                "losses.validation_inner."
            )

    def _failures(self, verdict: Results) -> Iterator[str]:
        if failed := int((~self.checks["passed"]).sum()):
            worst = max(verdict["max_error"], verdict["best_estimate"]["max_error"])
            yield (
                f"The proxy fails at {failed} of {len(self.checks)} validation points, by up "
                f"to {worst:.1%} of net asset value. Give it more outer points or inner paths."
            )


def proxy_size(sizes: Sizes, outer: int, inner: int, sharing: int = 1) -> Size:
    """The size of valuing a proxy's fitting points, validating it, and reading its distribution."""
    losses, factors = sizes.config.losses, len(fitted_names(sizes.inputs))
    checks = 1 + 2 * factors + validation.JOINT_POINTS + validation.QUANTILE_POINTS
    paths, parts = losses.validation_inner, fenced_parts(sizes)
    checks += parts * validation.QUANTILE_POINTS
    precise = nesting.base_size(sizes, paths) + nesting.outer_size(sizes, checks, paths)
    fitting = nesting.outer_size(sizes, outer, inner, sharing) + nesting.table_size(sizes, outer)
    return fitting + precise + Size(tasks=REPLICATES, work=1.5e-6 * losses.points) * (1 + parts)


def fenced_parts(sizes: Sizes) -> int:
    """How many of the company's parts have a proxy of their own."""
    return sum(part.is_fenced for part in parts_of(sizes.inputs.portfolio))
