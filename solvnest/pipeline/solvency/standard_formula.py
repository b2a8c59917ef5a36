"""The standard formula as a graph over funds, shocks and blocks, on common random numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from solvnest.alm.company import CompanyFund, funds_of, part_of
from solvnest.alm.fund import Portfolio
from solvnest.alm.named_funds import NamedFund
from solvnest.arrays import Flags
from solvnest.capital import regulation as law
from solvnest.capital.curves import Curves
from solvnest.capital.regulation import RuleSet
from solvnest.capital.standard_formula.company_shocks import joined, moves_markets
from solvnest.capital.standard_formula.projections import Member, Projections, ShockedRun
from solvnest.capital.standard_formula.registry import life_shocks, list_shocks
from solvnest.capital.standard_formula.requirement import ScrInputs
from solvnest.capital.standard_formula.results import Formula
from solvnest.capital.standard_formula.sensitivities import Sensitivity, apply_sensitivity
from solvnest.capital.standard_formula.submodules.base import BASE, Market, Shock
from solvnest.capital.standard_formula.submodules.default import Exposures
from solvnest.cluster.tasks import Tasks
from solvnest.esg.curve import Curve
from solvnest.pipeline.market.scenario_sets import ScenarioSet, stored_set
from solvnest.pipeline.solvency.fund_tasks import FundTasks, Weights, project_shocks
from solvnest.pipeline.solvency.members import members_of
from solvnest.pipeline.solvency.settings import ScrSettings
from solvnest.pipeline.solvency.treaty_tasks import TreatyTasks
from solvnest.pipeline.stage import Job
from solvnest.pipeline.valuation.best_estimate import announce_compilation, check_fit_for_valuation

HEADLINES = ("ratio", "own_funds", "scr", "best_estimate", "risk_margin", "mcr")
AS_GIVEN = (
    "other_assets", "other_liabilities", "restricted_tier_1", "tier_2", "tier_3",
    "foreseeable_dividends", "recoverable_tax", "mcr_floor", "risk_margin",
)  # fmt: skip


@dataclass(frozen=True)
class Setting:
    """What the formula takes from a run. It can go to a worker."""

    scr: ScrSettings
    curve: Curve  # that of the scenarios
    control_variates: bool
    add_leakage: bool = False
    year: int = law.TRANSITIONAL_START  # of the valuation date

    @classmethod
    def of(cls, job: Job) -> "Setting":
        """The setting of this job, once its scenarios are known to be fit for valuation."""
        check_fit_for_valuation(job, stored_set(job))
        announce_compilation(job)
        config, curve = job.config, job.inputs.curves.valuation
        return cls(
            config.scr, curve, config.esg.control_variates, config.portfolio.add_leakage,
            config.valuation_date.year,
        )  # fmt: skip


@dataclass(frozen=True)
class _Part:
    """A ring-fenced fund, or all the others together. Shocks are listed on each part."""

    portfolio: Portfolio
    funds: list[int]
    lines: Flags  # among the company's
    ring_fenced: bool


class StandardFormulaRun:
    """A company on a curve, with the shocks that have been projected on it so far."""

    def __init__(
        self,
        tasks: Tasks,
        setting: Setting,
        stored: ScenarioSet,
        portfolio: Portfolio,
        curves: Curves,
        weights: Weights | Sequence[Weights] = None,
    ) -> None:
        """The control variates are fitted here, unless their `weights` are given: for several
        funds, as a list in the order of `funds_of`."""
        self.tasks, self.setting, self.stored, self.curves = tasks, setting, stored, curves
        self.scenarios, self._given = stored.on(setting.curve, curves.valuation), weights
        self.portfolio = portfolio.with_models(self.scenarios.models)
        company = _with_remaining_part(self.portfolio)
        funds, count = funds_of(company), len(portfolio.funds) or 1
        if not isinstance(weights, Sequence):
            weights = [None] * count if weights is None else [weights]
        if len(weights) != count:
            raise ValueError("each fund has control variates of its own")
        self._funds = [
            FundTasks(
                tasks, fund, self.scenarios, curves.valuation, own, setting.control_variates,
                projected=not company.funds or fund.has_liabilities,
            )
            for fund, own in zip(funds, [*weights, None], strict=False)
        ]  # fmt: skip
        self._parts, self._treaties = _parts_of(company, funds), None
        if company.treaties:
            horizon, policies = self.scenarios.central.horizon, [x.policies for x in self._funds]
            self._treaties = TreatyTasks(tasks, company, curves.valuation, horizon, policies)

    @property
    def weights(self) -> list[Weights]:
        """Each fund's control variates, as the constructor takes them."""
        return [each.weights for each in self._funds[: len(self.portfolio.funds) or 1]]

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
        """The funds under each shock. Only those that the rules change are projected again."""
        given, limit, curves = self.setting.scr, rules.symmetric_limit, self.curves
        adjustment = float(np.clip(given.symmetric_adjustment, -limit, limit))
        market = Market(
            curves.basic, curves.valuation, *curves.shocked(rules), adjustment,
            given.currency.upper(), given.currency_pegs, given.other_assets_as("equity"),
            rules, given.hedges_rolled,
        )  # fmt: skip
        fenced = replace(market, outside_equity=0.0)
        return self._runs_of(
            lambda part: list_shocks(part.portfolio, fenced if part.ring_fenced else market)
        )

    def _runs_of(self, listed: Callable[[_Part], list[Shock]]) -> dict[str, ShockedRun]:
        """Each part's shocks, on those of its funds that they touch."""
        of_parts = dict[str, list[tuple[Shock, Flags]]]()
        of_funds: list[dict[str, Shock]] = [{} for _ in self._funds]
        for part in self._parts:
            shocks = listed(part)
            for shock in (BASE, *shocks):
                of_parts.setdefault(shock.name, []).append((shock, part.lines))
            for number in part.funds:
                of_funds[number] = self._touching(self._funds[number], part, shocks)
        wanted = list(zip(self._funds, of_funds, strict=True))
        work = [(fund, list(shocks.values())) for fund, shocks in wanted]
        project_shocks(self.tasks, self.scenarios.blocks(), work)
        runs = {
            name: ShockedRun(
                joined(shocks, self.portfolio.assets),
                tuple(fund.run(own.get(name, BASE)) for fund, own in wanted),
            )
            for name, shocks in of_parts.items()
        }
        return self._treaties.added_to(runs) if self._treaties else runs

    def _touching(self, tasks: FundTasks, part: _Part, shocks: list[Shock]) -> dict[str, Shock]:
        """Those of its part's shocks that can touch a fund, each as one on its own lines."""
        fund = replace(tasks.fund, lines=tasks.fund.lines[part.lines])
        own = [replace(shock, stress=fund.own(shock.stress)) for shock in shocks]
        if self.portfolio.funds:
            of_life = {shock.name for shock in life_shocks(part.portfolio)}
            borne = {shock.name for shock in life_shocks(fund.portfolio) if tasks.projected}
            own = [
                shock
                for shock in own
                if shock.name in borne
                or (shock.name not in of_life and moves_markets(shock, fund.portfolio))
            ]
        return {shock.name: shock for shock in own}

    @cached_property
    def _members(self) -> list[Member]:
        return members_of(self._funds, self.setting.scr, self.setting.add_leakage)

    def formula(self, rules: RuleSet) -> Formula:
        """The formula under these rules, with every shock projected."""
        basic, own = self.without_adjustment, self._projections(self.runs(rules))
        life = basic._runs_of(lambda part: life_shocks(part.portfolio))
        return Formula(own, basic._projections(life), rules)

    def results(self, rules: RuleSet, with_errors: bool = True) -> dict[str, Any]:
        """The formula's results under these rules."""
        return self.formula(rules).results(with_errors)

    def _projections(self, runs: dict[str, ShockedRun]) -> Projections:
        given, aged = self.setting.scr, self._funds[0].fund.portfolio.brought_forward.years
        inputs = ScrInputs(
            tax_rate=self.portfolio.management.tax_rate,
            given_modules={name: amount for name, amount in given.modules if amount},
            transitional_deduction=given.deduction(self.setting.year, aged),
            **{name: getattr(given, name) for name in AS_GIVEN},
        )
        receivables = given.other_assets_as("receivables")
        exposures = Exposures(
            self.portfolio.assets, receivables, given.hedges_netted, self.portfolio.treaties
        )
        sharing = np.array([each.participating for each in self.portfolio.products])
        return Projections(runs, self._members, inputs, self.curves.valuation, exposures, sharing)


def _with_remaining_part(company: Portfolio) -> Portfolio:
    """If every fund is ring-fenced, an empty one with no name stands for the rest."""
    if not company.funds or not all(each.ring_fenced for each in company.funds):
        return company
    return replace(company, funds=(*company.funds, NamedFund("", company.management)))


def _parts_of(company: Portfolio, funds: list[CompanyFund]) -> list[_Part]:
    others = [number for number, fund in enumerate(funds) if not fund.ring_fenced]
    return [
        _Part(
            company if len(numbers) == len(funds) else part_of(company, numbers),
            numbers,
            np.any([funds[number].lines for number in numbers], axis=0),
            numbers is not others,
        )
        for numbers in (others, *([n] for n, fund in enumerate(funds) if fund.ring_fenced))
    ]
