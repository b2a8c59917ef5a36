"""The standard formula as a graph over shocks and blocks, on common random numbers."""

import itertools
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from solvnest.alm.fund import Fund, FundPlan, Portfolio, build_fund, plan_fund
from solvnest.alm.policy_values.judging import PolicyValues, value_policies
from solvnest.alm.projection import project
from solvnest.alm.valuation import Sample
from solvnest.arrays import Floats
from solvnest.capital.curves import Curves
from solvnest.capital.regulation import RuleSet
from solvnest.capital.standard_formula.life_shocks import (
    Reach,
    reach_of,
    restrict_to_adverse_policies,
)
from solvnest.capital.standard_formula.registry import LIFE_SHOCKS, LIFE_STRESSES, list_shocks
from solvnest.capital.standard_formula.results import (
    Projections,
    ShockedRun,
    Unshocked,
    formula_results,
    unshocked,
)
from solvnest.capital.standard_formula.sensitivities import Sensitivity, apply_sensitivity
from solvnest.capital.standard_formula.solvency import ScrInputs
from solvnest.capital.standard_formula.submodules.base import Market, Shock
from solvnest.capital.standard_formula.submodules.default import Exposures
from solvnest.cluster.futures import Future
from solvnest.cluster.tasks import Inline, Tasks
from solvnest.esg.curve import Curve
from solvnest.esg.scenarios import Scenarios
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


@dataclass(frozen=True)
class Setting:
    """What the formula takes from a run. It can go to a worker."""

    scr: ScrSettings
    curve: Curve  # that of the scenarios
    control_variates: bool

    @classmethod
    def of(cls, job: Job) -> "Setting":
        """The setting of this job, once its scenarios are known to be fit for valuation."""
        check_fit_for_valuation(job, stored_set(job))
        announce_compilation(job)
        return cls(job.config.scr, job.inputs.curves.valuation, job.config.esg.control_variates)


class StandardFormulaRun:
    """A portfolio on a curve, with the shocks that have been projected on it so far."""

    def __init__(
        self,
        tasks: Tasks,
        setting: Setting,
        stored: ScenarioSet,
        portfolio: Portfolio,
        curves: Curves,
        weights: Future[Floats] | Floats | None = None,
    ) -> None:
        """The control variates are fitted here, unless their `weights` are given."""
        self.tasks, self.setting, self.stored = tasks, setting, stored
        self.scenarios = stored.on(setting.curve, curves.valuation)
        portfolio = portfolio.with_models(self.scenarios.models)
        self.portfolio, self.curves = portfolio, curves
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
        self._opening = tasks.submit(_unshocked, self._base, self._policies, central, curve)
        self._runs: dict[tuple[str, Hashable], ShockedRun] = {}

    @cached_property
    def opening(self) -> Unshocked:
        """What the formula needs of the unshocked fund."""
        opening: Unshocked = self.tasks.result(self._opening)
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

    def runs(self, rules: RuleSet) -> dict[str, ShockedRun]:
        """The fund under each shock. Only those that the rules change are projected again."""
        given, limit, curves = self.setting.scr, rules.symmetric_limit, self.curves
        adjustment = float(np.clip(given.symmetric_adjustment, -limit, limit))
        market = Market(
            curves.basic, curves.valuation, *curves.shocked(rules), adjustment,
            given.currency.upper(), given.currency_pegs, given.other_assets_as("equity"),
            rules, given.hedges_rolled,
        )  # fmt: skip
        return self._runs_of(list_shocks(self.portfolio, market))

    def _runs_of(self, shocks: Iterable[Shock]) -> dict[str, ShockedRun]:
        wanted = {(shock.name, shock.depends_on): shock for shock in (Shock("base"), *shocks)}
        new = {key: shock for key, shock in wanted.items() if key not in self._runs}
        for key, (sample, assets, reach) in zip(new, self._project([*new.values()]), strict=True):
            if sample is None:
                self._runs[key] = replace(self._runs["base", None], shock=new[key], reach=reach)
            else:
                weights = None if self._weights is None else self.tasks.result(self._weights)
                self._runs[key] = ShockedRun.of(new[key], assets, sample, weights, reach)
        return {shock.name: self._runs[key] for key, shock in wanted.items()}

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
        """What the formula needs beyond the projections."""
        given, rules = self.setting.scr, self.portfolio.management
        return build(
            ScrInputs,
            given,
            volumes=self.opening.volumes(
                given.earned_premiums, given.prior_earned_premiums, given.unit_linked_expenses
            ),
            default_charge=0.0,  # `formula_results` sets it, since it depends on the shocks
            capital_at_risk=self.opening.capital_at_risk,
            tax_rate=rules.tax_rate,
            statutory_own_funds=self.opening.books["book_equity"] + rules.regime.equity,
            given_modules={name: amount for name, amount in given.modules if amount},
        )

    def results(self, rules: RuleSet, with_errors: bool = True) -> dict[str, Any]:
        """The formula's results under these rules."""
        basic = self.without_adjustment
        own, life = self._projections(self.runs(rules)), basic._runs_of(LIFE_SHOCKS)
        return formula_results(own, basic._projections(life), rules, with_errors)

    def _projections(self, runs: dict[str, ShockedRun]) -> Projections:
        given = self.setting.scr
        receivables = given.other_assets_as("receivables")
        exposures = Exposures(self.portfolio.assets, receivables, given.hedges_netted)
        return Projections(runs, self.opening, self.company(), self.curves.valuation, exposures)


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


def _unshocked(
    base: Prepared, policies: PolicyValues, central: Scenarios, curve: Curve
) -> Unshocked:
    return unshocked(base.fund, policies, central, curve)


@dataclass(frozen=True)
class Shocked:
    """A fund under one shock, which stays on the workers."""

    fund: Fund | None  # None if the shock raises no provision
    assets: float
    curve: Curve | None = None
    reach: Reach | None = None


def _shock(
    plan: FundPlan, portfolio: Portfolio, curve: Curve, shock: Shock, policies: PolicyValues
) -> Shocked:
    stress, reach, rows = shock.stress, None, None
    if shock.selective:
        reach = reach_of(portfolio.policies, policies, shock.name)
        if not reach.segments:
            return Shocked(None, 0.0, None, reach)
        rows = restrict_to_adverse_policies(portfolio.policies, policies, shock.name)
        stress = replace(stress, outside_reached=policies.outside.reached(shock.name))
    if rows is None:
        fund = plan.stressed(stress)
    else:
        split = replace(portfolio, policies=rows, members=None)
        fund = build_fund(split, curve, len(plan.allocation), stress)
    return Shocked(fund, fund.assets(shock.curve or curve), shock.curve, reach)


def _describe(shocked: Shocked) -> tuple[float, Reach | None]:
    return shocked.assets, shocked.reach


def _sample(block: Block, curve: Curve, controlled: bool, *funds: Shocked) -> list[Sample | None]:
    scenarios, innovations = load_block(block, controlled)

    def sample(fund: Fund, shocked: Shocked) -> Sample:
        rebasing = scenarios.rebasing_factors(curve, shocked.curve) if shocked.curve else None
        outcome = project(fund, scenarios, None, block.first_path, rebasing=rebasing)
        return Sample.of(outcome, shocked.assets, innovations, block.sampling, block.number)

    return [sample(shocked.fund, shocked) if shocked.fund else None for shocked in funds]
