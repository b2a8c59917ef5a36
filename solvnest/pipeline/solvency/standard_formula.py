"""The standard formula as a graph over shocks and blocks, on common random numbers."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from solvnest.alm.engine.terms import UNIT_LINKED
from solvnest.alm.fund import Fund, FundPlan, Portfolio, build_fund, plan_fund
from solvnest.alm.fund_state import opening_balance_sheet
from solvnest.alm.policy_values.judging import PolicyValues, value_policies
from solvnest.alm.projection import Books, project
from solvnest.alm.valuation import Sample, by_line, by_name
from solvnest.alm.yearly import cash_flow_table
from solvnest.arrays import Flags, Floats
from solvnest.capital.regulation import RuleSet
from solvnest.capital.standard_formula.aggregation import Value
from solvnest.capital.standard_formula.exposures import default_charge
from solvnest.capital.standard_formula.life_shocks import (
    LIFE_STRESSES,
    Part,
    Reach,
    capital_at_risk,
    reach_of,
    restricted,
)
from solvnest.capital.standard_formula.operational import Volumes
from solvnest.capital.standard_formula.risk_margin import Reference, risk_margin
from solvnest.capital.standard_formula.run_off import RunOff, run_off
from solvnest.capital.standard_formula.sensitivities import Sensitivity, apply_sensitivity
from solvnest.capital.standard_formula.shocks import Market, Shock, life_shocks, list_shocks
from solvnest.capital.standard_formula.solvency import ScrInputs, losses_of, solvency_position
from solvnest.cluster.tasks import Inline, Tasks
from solvnest.esg.curve import Curve
from solvnest.esg.sampling import Tally
from solvnest.esg.scenarios import Scenarios
from solvnest.pipeline.market.inputs.curve import Curves
from solvnest.pipeline.market.scenario_sets import Block, ScenarioSet, stored_set
from solvnest.pipeline.settings.fields import build
from solvnest.pipeline.solvency.settings import ScrSettings
from solvnest.pipeline.stage import Job
from solvnest.pipeline.valuation.best_estimate import (
    Prepared,
    announce_compilation,
    check_fit_for_valuation,
    load_block,
    prepare_plan,
    submit_controls,
)

HEADLINES = ("ratio", "own_funds", "scr", "best_estimate", "risk_margin", "mcr")

ENOUGH_TASKS = 16
POLICY_PATHS = 256  # that give the mean rates at which single policies are valued
MOVED = 1e-10  # of the best estimate's size: a smaller change in a group's value is rounding


@dataclass(frozen=True)
class Setting:
    """What the formula takes from a run. It can go to a worker."""

    scr: ScrSettings
    curve: Curve  # that of the scenarios
    control_variates: bool

    @classmethod
    def of(cls, job: Job) -> "Setting":
        check_fit_for_valuation(job, stored_set(job))
        announce_compilation(job)
        return cls(job.config.scr, job.inputs.curves.valuation, job.config.esg.control_variates)


@dataclass(frozen=True)
class Run:
    """The fund under one shock."""

    shock: Shock
    assets: float
    tally: Tally  # of the valuation's quantities, after control variates
    residual: float
    parts: Floats  # the plain best estimate of each group, and last of what belongs to none
    reach: Reach | None  # of a selective shock

    def value(self, left_out: int | None = None) -> tuple[Value, dict[str, float]]:
        """Also the best estimate by line. One replicate can be left out, for the jackknife."""
        tally, mean = self.tally, self.tally.mean
        if left_out is not None:
            totals = tally.totals.sum(axis=0) - tally.totals[left_out]
            mean = totals / (tally.counts.sum() - tally.counts[left_out])
        named = by_name(mean)
        return Value(self.assets, named["best_estimate"], named["discretionary"]), by_line(named)


@dataclass(frozen=True)
class Opening:
    """What the formula needs of the unshocked fund, beyond its value."""

    books: dict[str, float]  # the statutory balance sheet
    central_flows: pd.DataFrame  # by year and line
    run_off: RunOff
    capital_at_risk: float
    policies_value: float  # the sum of their own best estimates
    bear_fund_costs: Flags  # [group]: what belongs to no group is for these


class StandardFormulaRun:
    """A portfolio on a curve, with the shocks that have been projected on it so far."""

    def __init__(
        self,
        tasks: Tasks,
        setting: Setting,
        stored: ScenarioSet,
        portfolio: Portfolio,
        curves: Curves,
        weights: Any = None,
    ) -> None:
        """The control variates are fitted here, unless their `weights` are given."""
        self.tasks, self.setting, self.stored = tasks, setting, stored
        self.portfolio, self.curves = portfolio, curves
        self.scenarios = stored.on(setting.curve, curves.valuation)
        self._portfolio, self._weights, self._given = tasks.share(portfolio), weights, weights
        central, curve = self.scenarios.central, curves.valuation
        self._plan = tasks.submit(plan_fund, self._portfolio, curve, central.horizon)
        self._base = tasks.submit(prepare_plan, self._plan, central)
        first = self.scenarios.blocks()[0]
        self._policies = tasks.submit(
            _value_policies, self._portfolio, self._plan, first, central, curve, self._base
        )
        if weights is None:
            self._weights = submit_controls(
                tasks, self._base, self.scenarios, setting.control_variates
            )
        self._opening = tasks.submit(_open, self._base, self._policies, central, curve)
        self._runs: dict[tuple[str, Any], Run] = {}

    @cached_property
    def opening(self) -> Opening:
        opening: Opening = self.tasks.result(self._opening)
        return opening

    @cached_property
    def _on_basic_curve(self) -> "StandardFormulaRun":
        # Market values do not depend on the adjustment, so bonds are not repriced.
        curves = self.curves
        portfolio = apply_sensitivity(
            self.portfolio, Sensitivity(), curves.valuation, curves.valuation
        )
        basic = curves.without_adjustment()
        return StandardFormulaRun(
            self.tasks, self.setting, self.stored, portfolio, basic, self._given
        )

    @property
    def without_adjustment(self) -> "StandardFormulaRun":
        """The same position with no volatility adjustment, which may be this one."""
        return self._on_basic_curve if self.curves.is_adjusted else self

    def runs(self, rules: RuleSet) -> dict[str, Run]:
        """By shock. Only those that the rules change are projected again."""
        given, limit, curves = self.setting.scr, rules.symmetric_limit, self.curves
        adjustment = float(np.clip(given.symmetric_adjustment, -limit, limit))
        market = Market(
            curves.basic, curves.valuation, *curves.shocked(rules), adjustment,
            given.currency.upper(), given.currency_pegs, given.other_assets_as("equity"),
        )  # fmt: skip
        shocks = list_shocks(self.portfolio, market)
        return self._runs_of(shocks, {"interest": rules.new_interest_shocks, "equity": adjustment})

    def _runs_of(self, shocks: Iterable[Shock], depends: Mapping[str, Any]) -> dict[str, Run]:
        shocks = [Shock("base"), *shocks]
        keys = {
            shock.name: (shock.name, depends.get(shock.name.partition("_")[0])) for shock in shocks
        }
        new = [shock for shock in shocks if keys[shock.name] not in self._runs]
        for shock, (sample, assets, reach) in zip(new, self._project(new), strict=True):
            if sample is None:
                run = replace(self._runs[keys["base"]], shock=shock, reach=reach)
            else:
                weights = None if self._weights is None else self.tasks.result(self._weights)
                groups = sample.group_values[0] / sample.paths
                parts = np.r_[groups, by_name(sample.plain.mean)["best_estimate"] - groups.sum()]
                tally, left = sample.controlled(weights), assets - shock.outside_loss
                run = Run(shock, left, tally, sample.residual, parts, reach)
            self._runs[keys[shock.name]] = run
        return {name: self._runs[key] for name, key in keys.items()}

    def _project(self, shocks: list[Shock]) -> Iterator[tuple[Sample | None, float, Reach | None]]:
        """The sample is None for a shock that raises no provision, and so is not projected."""
        if not shocks:
            return
        tasks, curve, blocks = self.tasks, self.curves.valuation, self.scenarios.blocks()
        funds = [
            tasks.submit(_shock, self._plan, self._portfolio, curve, shock, self._policies)
            for shock in shocks
        ]
        described = [tasks.submit(_describe, fund) for fund in funds]
        # Reading a block costs more than projecting a small fund on it, so shocks share a task.
        size = max(
            len(shocks) * len(blocks) // (1 if isinstance(tasks, Inline) else ENOUGH_TASKS), 1
        )
        pieces = list(itertools.product(range(0, len(funds), size), blocks))
        controlled = self._weights is not None
        work = [(block, curve, controlled, *funds[first : first + size]) for first, block in pieces]
        totals: list[Sample | None] = [None] * len(funds)
        for (first, _), samples in zip(pieces, tasks.each("shocks", _sample, work), strict=True):
            for number, sample in enumerate(samples, start=first):
                so_far = totals[number]
                totals[number] = so_far + sample if so_far and sample else sample
        for sample, description in zip(totals, described, strict=True):
            assets, reach = tasks.result(description)
            yield sample, assets, reach

    def company(self) -> ScrInputs:
        """Premiums and expenses that are not given are those of the first projected year."""
        settings, opening = self.setting.scr, self.opening
        premiums, expenses = settings.earned_premiums, settings.unit_linked_expenses
        if premiums is None:
            premiums = float(np.delete(opening.run_off.premiums[:, 0], UNIT_LINKED).sum())
        if expenses is None:
            expenses = float(opening.run_off.running_costs[UNIT_LINKED, 0])
        prior, books = settings.prior_earned_premiums, opening.books
        return build(
            ScrInputs,
            settings,
            volumes=Volumes(premiums, premiums if prior is None else prior, expenses),
            default_charge=default_charge(
                self.portfolio.assets, settings.other_assets_as("receivables")
            ),
            capital_at_risk=opening.capital_at_risk,
            tax_rate=self.portfolio.management.tax_rate,
            statutory_own_funds=books["book_equity"] + books["capitalisation_reserve"],
            given_modules={name: amount for name, amount in settings.modules if amount},
        )

    def results(self, rules: RuleSet, with_errors: bool = True) -> dict[str, Any]:
        """The formula, with its sampling error by the jackknife over replicates."""
        runs, company, basic = self.runs(rules), self.company(), self.without_adjustment
        life, volumes = basic._runs_of(life_shocks(), {}), basic.company().volumes

        def solved(left_out: int | None) -> dict[str, Any]:
            base, lines = life["base"].value(left_out)
            values = {name: run.value(left_out)[0] for name, run in life.items()}
            reference = Reference(
                losses_of(values, company.given_modules), base.discretionary, lines, volumes,
                basic.opening.run_off, self.curves.basic, self.setting.scr.risk_margin == "drivers",
            )  # fmt: skip
            values = {name: run.value(left_out)[0] for name, run in runs.items()}
            lines = runs["base"].value(left_out)[1]
            return solvency_position(values, lines, risk_margin(reference, rules), company, rules)

        results = solved(None)
        partial = [solved(left) for left in range(runs["base"].tally.replicates * with_errors)]
        for name in ("scr", "ratio") if partial else ():
            found = [each[name] for each in partial]
            results[f"{name}_se"] = (
                None if None in found else float(np.std(found) * np.sqrt(len(found) - 1))
            )
        for name, shock in results["shocks"].items():
            reach = runs[name].reach
            shock["segments"], shock["policies"] = (
                reach and reach.segments,
                reach and reach.policies,
            )
            shock["exposed_assets"] = float(runs[name].shock.exposed)
            shock["exposed_liabilities"] = self._exposed(runs["base"], runs[name])
        residual = max(run.residual for run in runs.values()) / (results["assets"] or 1.0)
        projected = sum(not run.reach or run.reach.segments > 0 for run in runs.values())
        return results | {
            "accounting_residual": residual,
            "projections": projected,
            "earned_premiums": company.volumes.earned_premiums,
        }

    def _exposed(self, base: Run, shocked: Run) -> float:
        """The best estimate of the contracts that a shock moves, with their share of what belongs
        to no contract."""
        if shocked.reach:
            part, whole = shocked.reach.best_estimate, self.opening.policies_value
        else:
            moved = np.abs(shocked.parts - base.parts) > MOVED * np.abs(base.parts).sum()
            moved = moved[:-1] | (moved[-1] & self.opening.bear_fund_costs)
            part, whole = Part.of(base.parts[:-1], moved), base.parts[:-1].sum()
        return float(part.value + part.share * (base.value()[0].best_estimate - whole))


def _value_policies(
    portfolio: Portfolio,
    plan: FundPlan,
    block: Block,
    central: Scenarios,
    curve: Curve,
    _compiled: Prepared,
) -> PolicyValues:
    paths = block.load()[0].select(slice(POLICY_PATHS))
    series: Any = {name: np.ascontiguousarray(each) for name, each in paths.series().items()}
    return value_policies(portfolio, plan, Scenarios(**series), central, curve, LIFE_STRESSES)


def _open(base: Prepared, policies: PolicyValues, central: Scenarios, curve: Curve) -> Opening:
    books, terms = Books.blank(base.fund, 1), base.fund.liabilities.groups.terms
    project(base.fund, central, books)
    flows = cash_flow_table(books.totals(), 1)
    return Opening(
        opening_balance_sheet(base.fund),
        flows,
        run_off(flows, policies.charges, curve),
        capital_at_risk(policies),
        float(policies.best_estimate.sum()),
        ~terms["only_units"] & (terms["participating"] | ~terms["participating"].any()),
    )


@dataclass(frozen=True)
class Shocked:
    fund: Fund | None  # None if the shock raises no provision
    assets: float
    curve: Curve | None = None
    reach: Reach | None = None


def _shock(
    plan: FundPlan, portfolio: Portfolio, curve: Curve, shock: Shock, policies: PolicyValues
) -> Shocked:
    reach = rows = None
    if shock.selective:
        reach = reach_of(portfolio.policies, policies, shock.name)
        if not reach.segments:
            return Shocked(None, 0.0, None, reach)
        rows = restricted(portfolio.policies, policies, shock.name)
    if rows is None:
        fund = plan.stressed(shock.stress)
    else:
        split = replace(portfolio, policies=rows, members=None)
        fund = build_fund(split, curve, len(plan.allocation), shock.stress)
    return Shocked(fund, fund.assets(shock.curve or curve), shock.curve, reach)


def _describe(shocked: Shocked) -> tuple[float, Reach | None]:
    return shocked.assets, shocked.reach


def _sample(block: Block, curve: Curve, controlled: bool, *funds: Shocked) -> list[Sample | None]:
    scenarios, innovations = load_block(block, controlled)

    def sample(fund: Fund, shocked: Shocked) -> Sample:
        tilt = scenarios.tilt(curve, shocked.curve) if shocked.curve else None
        outcome = project(fund, scenarios, None, block.first_path, tilt=tilt)
        return Sample.of(outcome, shocked.assets, innovations, block.sampling, block.number)

    return [sample(shocked.fund, shocked) if shocked.fund else None for shocked in funds]
