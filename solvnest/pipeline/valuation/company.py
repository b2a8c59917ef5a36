"""Valuing a company: each fund as tasks of its own, on the same scenarios, and then their sum."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from solvnest.alm.company import CompanyFund, funds_of
from solvnest.alm.consolidation import FundPaths, Taxation, consolidate
from solvnest.alm.fund import Portfolio
from solvnest.alm.fund_state import by_path
from solvnest.alm.reinsurance.recoverables import Recoverables, Reinsurance
from solvnest.alm.valuation import Sample, by_name, leakage_to_add, with_leakage
from solvnest.arrays import Floats
from solvnest.cluster.futures import Future
from solvnest.esg.curve import Curve
from solvnest.esg.sampling import Sampling, Tally
from solvnest.esg.scenarios import Scenarios
from solvnest.pipeline.market.scenario_sets import Block, ScenarioSet
from solvnest.pipeline.stage import Job, StageResults
from solvnest.pipeline.valuation.best_estimate import (
    Opening,
    Prepared,
    Projected,
    announce_compilation,
    check_fit_for_valuation,
    load_block,
    prepare,
    project_block,
    project_paths,
    submit_controls,
)

OF_EACH_FUND = (
    "assets", "best_estimate", "best_estimate_se", "best_estimate_before_leakage", "leakage_added",
    "guaranteed_benefits", "future_discretionary_benefits", "expenses", "premiums", "by_line",
    "certainty_equivalent_best_estimate", "tvog", "recoverables", "net_asset_value", "book_equity",
    "statutory_reserves", "reserve_left", "leakage", "leakage_se", "leakage_grade",
    "leakage_passed", "accounting_residual", "pools",
)  # fmt: skip


@dataclass(frozen=True)
class Company:
    """A company whose funds are made ready on the workers."""

    portfolio: Portfolio
    funds: list[CompanyFund]
    prepared: list[Future[Prepared]]
    recoverables: Recoverables | None


@dataclass(frozen=True)
class Valuation:
    """A company's results, with the totals behind them and its control variates' weights."""

    results: StageResults
    projected: Projected
    weights: Floats | None
    funds: Sequence[Projected]


def submit_company(job: Job, scenarios: ScenarioSet) -> Company:
    """The user's company, or only fund, on the valuation curve."""
    check_fit_for_valuation(job, scenarios)
    announce_compilation(job)
    inputs, tasks, central = job.inputs, job.tasks, scenarios.central
    portfolio, curve = inputs.portfolio.with_models(scenarios.models), inputs.curves.valuation
    first, *others = funds = funds_of(portfolio)
    lead = tasks.submit(prepare, first.portfolio, curve, central)
    later = [tasks.submit(prepare_after, lead, each.portfolio, curve, central) for each in others]
    reinsurance = Reinsurance.of(portfolio, curve, central.horizon)
    ceded = reinsurance.stressed() if reinsurance else None
    return Company(portfolio, funds, [lead, *later], ceded)


def prepare_after(_: Prepared, portfolio: Portfolio, curve: Curve, central: Scenarios) -> Prepared:
    """As `prepare`, once another fund's task has compiled the engine."""
    return prepare(portfolio, curve, central)


def value_company(job: Job, scenarios: ScenarioSet, company: Company | None = None) -> Valuation:
    """The best estimate, FDB, TVOG, VIF and leakage of the company and of each named fund.

    `company` is from `submit_company`, on scenarios with the same central path.
    """
    company, tasks = company or submit_company(job, scenarios), job.tasks
    wanted, ceded = job.config.esg.control_variates, company.recoverables
    fitting = [submit_controls(tasks, each, scenarios, wanted) for each in company.prepared]
    whole, *funds = _project(job, company, scenarios, controlled=fitting[0] is not None)
    funds = funds or [whole]
    weights = [None if each is None else tasks.result(each) for each in fitting]
    openings = [tasks.ask(Opening.of, each) for each in company.prepared]

    added = np.zeros(len(funds))
    for n, (opening, projected) in enumerate(zip(openings, funds, strict=True)):
        mean = by_name(projected.sample.controlled(weights[n]).mean)
        added[n] = leakage_to_add(opening.assets, mean) if opening.pools else 0.0

    def results(mine: slice, sample: Sample) -> StageResults:
        found = reduce(add, openings[mine]).results(sample, _stacked(weights[mine]))
        if job.config.portfolio.add_leakage:
            found = with_leakage(found, float(added[mine].sum()))
        if ceded is not None:
            found["recoverables"] = value = float(ceded.after_default[:, mine].sum())
            found["net_asset_value"] += value
            found["value_in_force"] += value
            found["book_equity"] += float(ceded.reserves[:, mine, 0].sum())
        return found

    found = results(slice(None), whole.sample)
    if company.portfolio.funds:
        found["funds"] = {}
        for n, (fund, projected) in enumerate(zip(company.funds, funds, strict=True)):
            own = results(slice(n, n + 1), projected.sample)
            own = {name: own[name] for name in OF_EACH_FUND if name in own}
            found["funds"][fund.name] = own | {"ring_fenced": fund.ring_fenced}
    return Valuation(found, whole, _stacked(weights), funds)


def _stacked(weights: Sequence[Floats | None]) -> Floats | None:
    """The company's controls are its funds', one after another, with the same weights."""
    given = [each for each in weights if each is not None]
    return np.vstack(given) if len(given) > 1 else weights[0]


@dataclass(frozen=True)
class Consolidated:
    """The company's totals over some paths, and then each fund's. Blocks add up."""

    parts: tuple[Projected, ...]

    def __add__(self, other: "Consolidated") -> "Consolidated":
        return Consolidated(tuple(map(add, self.parts, other.parts)))


def _project(
    job: Job, company: Company, scenarios: ScenarioSet, controlled: bool
) -> tuple[Projected, ...]:
    """The company's totals, then each fund's; or the first alone, if there is nothing to net."""
    tasks, blocks, ceded = job.tasks, list(scenarios.blocks()), company.recoverables
    if len(company.funds) == 1 and ceded is None:
        arguments = [(company.prepared[0], block, controlled) for block in blocks]
        return (tasks.total("project", project_block, arguments),)
    taxation = Taxation(
        company.portfolio.management.tax_rate,
        sum(fund.portfolio.brought_forward.tax_loss for fund in company.funds),
        0.0 if ceded is None else ceded.results.sum(axis=(0, 1))[:, None],
    )

    def submitted(number: int) -> tuple[Any, ...]:
        block = blocks[number]
        funds = [tasks.submit(project_fund, each, block, controlled) for each in company.prepared]
        return taxation, block.sampling, block.number, *funds

    return tasks.total("project", join_funds, OnDemand(submitted, len(blocks))).parts


@dataclass(frozen=True)
class OnDemand(Sequence[Any]):
    """Tasks' arguments that are made only when asked for. So a block's funds are not projected
    before its turn, nor at all if the journal has it."""

    make: Callable[[int], Any]
    length: int

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, number: Any) -> Any:
        return self.make(range(self.length)[number])


def project_fund(prepared: Prepared, block: Block, controlled: bool) -> tuple[Projected, FundPaths]:
    """As `project_block`, with what the company's tax needs of each path."""
    scenarios, innovations = load_block(block, controlled)
    projected, outcome, books = project_paths(prepared, block, scenarios, innovations, by_path=True)
    horizon = prepared.fund.horizon
    deflators = scenarios.deflator[np.minimum(np.arange(horizon + 1) + 1, horizon)]
    results = by_path(books.accounts["result"], scenarios.paths)
    return projected, FundPaths(outcome.values, results, deflators)


def join_funds(
    taxation: Taxation, sampling: Sampling, block: int, *funds: tuple[Projected, FundPaths]
) -> Consolidated:
    """One block of the company. Its paths are added up before any error is worked out."""
    parts = [projected for projected, _ in funds]
    outcome, years = consolidate([each for _, each in funds], [p.years for p in parts], taxation)
    sample = Sample.of(outcome, 0.0, None, sampling, block)
    counts, controls = sample.plain.counts, [p.sample.controls for p in parts if p.sample.controls]
    sample = replace(
        sample,
        controls=Tally(counts, np.hstack([each.totals for each in controls])) if controls else None,
        residual=sum(each.sample.residual for each in parts),
    )
    products = Tally(counts, reduce(add, (each.products.totals for each in parts)))
    flows = reduce(add, (each.product_flows for each in parts))
    return Consolidated((Projected(sample, years, products, flows), *parts))
