"""The standard formula as a graph over shocks and blocks, on common random numbers."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from solvnest.alm.fund import Fund, FundPlan, Portfolio, build_fund, plan_fund
from solvnest.alm.fund_state import opening_balance_sheet
from solvnest.alm.projection import Books, project
from solvnest.alm.valuation import Sample, by_line, by_name
from solvnest.alm.yearly import cash_flow_table
from solvnest.arrays import Floats
from solvnest.capital import risk_margin
from solvnest.capital.aggregation import Value
from solvnest.capital.exposures import capital_at_risk, default_charge
from solvnest.capital.regulation import RuleSet
from solvnest.capital.shocks import Shock, list_shocks, narrowed
from solvnest.capital.solvency import Company, solve
from solvnest.cluster.tasks import Inline, Tasks
from solvnest.esg.curve import Curve
from solvnest.esg.sampling import Tally
from solvnest.esg.scenarios import Scenarios
from solvnest.pipeline.graphs.valuing import (
    Prepared,
    announce_compilation,
    check_fit_for_valuation,
    load_block,
    prepare_plan,
    submit_controls,
)
from solvnest.pipeline.inputs.curve import Curves
from solvnest.pipeline.scenario_sets import Block, ScenarioSet, stored_set
from solvnest.pipeline.settings.fields import build
from solvnest.pipeline.settings.solvency import ScrSettings
from solvnest.pipeline.stage import Job

HEADLINES = ("ratio", "own_funds", "scr", "best_estimate", "risk_margin", "mcr")

ENOUGH_TASKS = 16
SELECTION_PATHS = 256  # on which it is found whose provisions a shock raises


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

    assets: float
    tally: Tally  # of the valuation's quantities, after control variates
    residual: float
    segments: int | None  # how many a selective shock was applied to


class Position:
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
        self._portfolio, self._weights = tasks.share(portfolio), weights
        central = self.scenarios.central
        self._plan = tasks.submit(plan_fund, self._portfolio, curves.valuation, central.horizon)
        self._base = tasks.submit(prepare_plan, self._plan, central)
        if weights is None:
            self._weights = submit_controls(
                tasks, self._base, self.scenarios, setting.control_variates
            )
        self._opening = tasks.submit(_opening, self._base, self.scenarios.central)
        self._runs: dict[tuple[str, Any], Run] = {}

    def runs(self, rules: RuleSet) -> dict[str, Run]:
        """By shock. Only those that the rules change are projected again."""
        given, limit = self.setting.scr, rules.symmetric_limit
        adjustment = float(np.clip(given.symmetric_adjustment, -limit, limit))
        up, down = self.curves.shocked(rules)
        shocks = [
            Shock("base"),
            *list_shocks(self.portfolio, up, down, adjustment, given.currency.upper()),
        ]
        depends = {"interest": rules.new_interest_shocks, "equity": adjustment}
        keys = {
            shock.name: (shock.name, depends.get(shock.name.partition("_")[0])) for shock in shocks
        }
        new = [shock for shock in shocks if keys[shock.name] not in self._runs]
        for shock, run in zip(new, self._project(new), strict=True):
            self._runs[keys[shock.name]] = run or replace(self._runs[keys["base"]], segments=0)
        return {name: self._runs[key] for name, key in keys.items()}

    def _project(self, shocks: list[Shock]) -> Iterator[Run | None]:
        """None for a shock that raises no provision, and so is not projected."""
        tasks, curve, blocks = self.tasks, self.curves.valuation, self.scenarios.blocks()
        sample = tasks.submit(_selection_sample, self._base, blocks[0])
        funds = [
            tasks.submit(_shock, self._plan, self._portfolio, curve, shock, sample)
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
        weights = None if self._weights is None else tasks.result(self._weights)
        for sample, description in zip(totals, described, strict=True):
            assets, segments = tasks.result(description)
            yield (
                Run(assets, sample.controlled(weights), sample.residual, segments)
                if sample
                else None
            )

    @property
    def opening(self) -> tuple[dict[str, float], pd.DataFrame]:
        """The statutory balance sheet, and the central path's flows by year and line."""
        return self.tasks.result(self._opening)

    def company(self) -> Company:
        settings, (books, flows) = self.setting.scr, self.opening
        first = flows[flows["year"] == 1].set_index("line")
        premiums = settings.earned_premiums
        premiums = first["premiums"].drop("unit_linked").sum() if premiums is None else premiums
        prior, expenses = settings.prior_earned_premiums, settings.unit_linked_expenses
        return build(
            Company,
            settings,
            basic_curve=self.curves.basic,
            drivers=risk_margin.run_off(
                flows.groupby("year").sum(numeric_only=True), self.curves.valuation
            ),
            default_charge=default_charge(self.portfolio.assets),
            capital_at_risk=capital_at_risk(self.portfolio),
            tax_rate=self.portfolio.management.tax_rate,
            statutory_own_funds=books["book_equity"] + books["capitalisation_reserve"],
            earned_premiums=premiums,
            prior_earned_premiums=premiums if prior is None else prior,
            unit_linked_expenses=first["expenses"]["unit_linked"] if expenses is None else expenses,
            given_modules={name: amount for name, amount in settings.modules if amount},
        )

    def results(self, rules: RuleSet, with_errors: bool = True) -> dict[str, Any]:
        """The formula, with its sampling error by the jackknife over replicates."""
        runs, company = self.runs(rules), self.company()

        def solved(means: Mapping[str, Any]) -> dict[str, Any]:
            named = {name: by_name(mean) for name, mean in means.items()}
            values = {
                name: Value(runs[name].assets, each["best_estimate"], each["discretionary"])
                for name, each in named.items()
            }
            return solve(values, by_line(named["base"]), company, rules)

        results = solved({name: run.tally.mean for name, run in runs.items()})
        partial = [solved(means) for means in _leaving_one_out(runs)] if with_errors else []
        for name in ("scr", "ratio") if partial else ():
            found = [each[name] for each in partial]
            results[f"{name}_se"] = (
                None if None in found else float(np.std(found) * np.sqrt(len(found) - 1))
            )
        for name, shock in results["shocks"].items():
            shock["segments"] = runs[name].segments
        residual = max(run.residual for run in runs.values()) / (results["assets"] or 1.0)
        projected = sum(run.segments != 0 for run in runs.values())
        return results | {
            "accounting_residual": residual,
            "projections": projected,
            "earned_premiums": company.earned_premiums,
        }


def _leaving_one_out(runs: Mapping[str, Run]) -> Iterator[dict[str, Any]]:
    counts = runs["base"].tally.counts
    totals = {name: run.tally.totals.sum(axis=0) for name, run in runs.items()}
    for left, count in enumerate(counts):
        yield {
            name: (totals[name] - run.tally.totals[left]) / (counts.sum() - count)
            for name, run in runs.items()
        }


def _opening(base: Prepared, central: Scenarios) -> tuple[dict[str, float], pd.DataFrame]:
    books = Books.blank(base.fund, 1)
    project(base.fund, central, books)
    return opening_balance_sheet(base.fund), cash_flow_table(books.totals(), 1)


@dataclass(frozen=True)
class Shocked:
    fund: Fund
    assets: float
    curve: Curve | None = None
    segments: int | None = None


def _selection_sample(base: Prepared, block: Block) -> tuple[Prepared, Scenarios, Floats]:
    paths = block.load()[0].select(slice(SELECTION_PATHS))
    return base, paths, project(base.fund, paths).group_values


def _shock(
    plan: FundPlan,
    portfolio: Portfolio,
    curve: Curve,
    shock: Shock,
    sample: tuple[Prepared, Scenarios, Floats],
) -> Shocked:
    base, paths, before = sample
    fund, chosen = plan.under(shock.stress), None
    if shock.selective:
        stress = narrowed(shock.stress, base.fund, before, project(fund, paths).group_values)
        chosen = len(stress.segments or ())
        fund = build_fund(portfolio, curve, fund.horizon, stress) if chosen else base.fund
    return Shocked(fund, fund.assets(shock.curve or curve), shock.curve, chosen)


def _describe(shocked: Shocked) -> tuple[float, int | None]:
    return shocked.assets, shocked.segments


def _sample(block: Block, curve: Curve, controlled: bool, *funds: Shocked) -> list[Sample | None]:
    scenarios, innovations = load_block(block, controlled)

    def sample(shocked: Shocked) -> Sample:
        tilt = scenarios.tilt(curve, shocked.curve) if shocked.curve else None
        outcome = project(shocked.fund, scenarios, None, block.first_path, tilt=tilt)
        return Sample.of(outcome, shocked.assets, innovations, block.sampling, block.number)

    return [None if shocked.segments == 0 else sample(shocked) for shocked in funds]
