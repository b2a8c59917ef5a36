"""Advancing a fund along scenarios: the one way into the engine."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from solvnest.alm.engine.records import LANES
from solvnest.alm.engine.state import Accounts, Block, Exposure, Flows, Paths, Values
from solvnest.alm.engine.terms import LINES, Tables
from solvnest.alm.engine.year import STEPS, run_steps
from solvnest.alm.fund import Fund
from solvnest.alm.fund_state import FundState, by_path, in_blocks, open_fund
from solvnest.alm.user_rules import rules_by_step
from solvnest.arrays import Floats
from solvnest.errors import SolvnestError
from solvnest.esg.scenarios import Scenarios

WIDE_BLOCKS = 16
MANY_POOLS = 5000


@dataclass(frozen=True)
class YearlyTotals:
    """Books totalled over paths. Blocks add up."""

    accounts: Floats  # [field of Accounts, year]
    flows: Floats  # [field of Flows, year, line]

    def __add__(self, other: "YearlyTotals") -> "YearlyTotals":
        return YearlyTotals(self.accounts + other.accounts, self.flows + other.flows)


@dataclass(frozen=True)
class Books:
    """Yearly accounts and cash flows. The last year is the wind-up at the horizon."""

    accounts: Any  # Accounts by [copy, year]
    flows: Any  # Flows by [copy, year, line]

    @classmethod
    def blank(cls, fund: Fund, copies: int) -> "Books":
        """One copy per block keeps each path; one copy in all keeps lane totals; none, nothing."""
        years = fund.horizon + 1
        return cls(Accounts.zeros(copies, years), Flows.zeros(copies, years, LINES))

    def totals(self) -> "YearlyTotals":
        def total(records: Any) -> Floats:
            return np.array([records[name].sum(axis=(0, -1)) for name in records.dtype.names])

        return YearlyTotals(total(self.accounts), total(self.flows))


@dataclass(frozen=True)
class Outcome:
    """Deflated results of a projection to the horizon."""

    values: dict[str, Floats]  # the engine's `Values`, each [path]
    group_values: Floats  # [value or converted, group], totalled over paths
    exposures: Any  # Exposure by [block, year]

    @property
    def best_estimate(self) -> Floats:
        return self.values["benefits"] + self.values["expenses"] - self.values["premiums"]

    @property
    def paid_out(self) -> Floats:
        """To policyholders, expenses, tax and the shareholder."""
        return self.best_estimate + self.values["tax"] + self.values["shareholder"]

    def residual(self, assets: float) -> Floats:
        """Opening assets plus their gains, less all that was paid: zero on every path."""
        return assets + self.values["gains"] - self.paid_out


def advance(
    fund: Fund, state: FundState, scenarios: Scenarios, until: int, books: Books | None = None
) -> None:
    """Advance `state` until that many years are complete; `horizon + 1` winds the fund up."""
    if scenarios.paths != state.paths:
        raise ValueError("the state and the scenarios must have the same paths")
    paths = _engine_paths(fund, scenarios, state.year, until)
    _advance(fund, state, paths, until, books or Books.blank(fund, 0))


def project(
    fund: Fund, scenarios: Scenarios, books: Books | None = None, first_path: int = 0
) -> Outcome:
    """Project from the valuation date to the wind-up. `books`, if given, has one copy.

    A few lanes are projected at a time, in the same memory, so that they stay in the cache.
    """
    end, books = fund.horizon + 1, books or Books.blank(fund, 0)
    paths = _engine_paths(fund, scenarios, 0, end)
    opening = open_fund(fund, LANES).records
    # A call to a user's rule costs the same for few paths as for many.
    wide = rules_by_step(fund) and fund.liabilities.size < MANY_POOLS
    scratch = open_fund(fund, min(LANES * (WIDE_BLOCKS if wide else 1), scenarios.paths))
    blocks = paths.deflator.shape[1]
    values, exposures = Values.zeros(blocks), Exposure.zeros(blocks, end)
    group_values = np.zeros((2, len(fund.tables.groups)))
    for first in range(0, blocks, scratch.blocks):
        part = slice(first, min(first + scratch.blocks, blocks))
        records: Any = Block(*(field[: part.stop - first] for field in scratch.records))
        for field, start in zip(records, opening, strict=True):
            field.view(np.uint8).reshape(len(field), -1)[:] = start.view(np.uint8).reshape(-1)
        state = FundState(
            records._replace(values=values[part], exposures=exposures[part]),
            min(part.stop * LANES, scenarios.paths) - first * LANES,
        )
        _advance(fund, state, paths._replace(first_block=first), end, books)
        for total, name in zip(group_values, ("value", "converted"), strict=True):
            total += state.by_path(state.records.groups[name]).sum(axis=1)
    outcome = Outcome(
        {name: by_path(values[name], scenarios.paths) for name in values.dtype.names},
        group_values,
        exposures,
    )
    broken = np.flatnonzero(~np.isfinite(outcome.paid_out + outcome.values["gains"]))
    if len(broken):
        raise SolvnestError(
            f"Path {first_path + broken[0] + 1} gives a result that is not a number, and no path "
            "is ever left out of the mean. Look at its scenario with `solvnest trace`."
        )
    return outcome


def _engine_paths(fund: Fund, scenarios: Scenarios, start: int, until: int) -> Paths:
    """Kernels check no bounds, so this does."""
    if not (
        scenarios.first_year <= start <= until <= fund.horizon + 1
        and min(until, fund.horizon) <= scenarios.first_year + scenarios.horizon
        and scenarios.tenors >= fund.longest_tenor
    ):
        raise ValueError("the scenarios do not cover the years and tenors to project")
    return Paths(0, scenarios.first_year, *map(in_blocks, scenarios.series().values()))


def _advance(fund: Fund, state: FundState, paths: Paths, until: int, books: Books) -> None:
    weights = (np.arange(state.blocks * LANES) < state.paths).astype(float).reshape(-1, LANES)

    # A fund that came over the network may be read-only, which Numba would compile for afresh.
    tables = Tables(*(np.require(table, requirements="CAW") for table in fund.tables))  # type: ignore

    def run(first: int, last: int) -> None:
        kept = (books.accounts, books.flows)
        run_steps(tables, paths, state.records, kept, weights, first, last)

    position, end = state.year * STEPS, min(until * STEPS, fund.horizon * STEPS + 1)
    rules = rules_by_step(fund)
    for year in range(state.year, min(until, fund.horizon)) if rules else ():
        for step, apply in rules.items():
            run(position, position := year * STEPS + step + 1)
            apply(fund, state, year)
    run(position, end)
    state.year = until
