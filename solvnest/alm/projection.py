"""Advancing a fund along scenarios: the one way into the engine."""

from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvnest.alm.engine.records import LANES, Record, Records, end_to_end, numbers, writable
from solvnest.alm.engine.state import Accounts, Block, Exposure, Flows, Group, Paths, Reuse, Values
from solvnest.alm.engine.terms import Tables
from solvnest.alm.engine.year import STEPS, run_steps
from solvnest.alm.engine_paths import engine_paths, market_paths
from solvnest.alm.fund import Fund
from solvnest.alm.fund_state import FundState, by_path, open_fund
from solvnest.alm.user_rules import rules_by_step
from solvnest.arrays import Floats
from solvnest.errors import SolvnestError
from solvnest.esg.scenarios import Scenarios

WIDE_BLOCKS = 16
MANY_POOLS = 5000
NO_REUSE = Reuse(np.zeros(0), np.zeros(0), Group.zeros(0))
NO_BOOKS = Accounts.zeros(0, 0), Flows.zeros(0, 0, 0)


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

    accounts: Records[Accounts]  # [copy, year]
    flows: Records[Flows]  # [copy, year, line]

    @classmethod
    def blank(cls, fund: Fund, copies: int) -> "Books":
        """Empty books. A copy for each block keeps each path; one in all keeps lane totals."""
        years = fund.horizon + 1
        return cls(
            Accounts.zeros(copies, years), Flows.zeros(copies, years, len(fund.tables.lines))
        )

    @classmethod
    def by_path(cls, fund: Fund, paths: int) -> "Books":
        """The accounts of each of these paths, and lane totals of the cash flows."""
        years, lines = fund.horizon + 1, len(fund.tables.lines)
        return cls(Accounts.zeros(-(-paths // LANES), years), Flows.zeros(1, years, lines))

    @classmethod
    def of_flows(cls, fund: Fund) -> "Books":
        """Lane totals of the cash flows of all lines together, and no accounts."""
        return cls(Accounts.zeros(0, fund.horizon + 1), Flows.zeros(1, fund.horizon + 1, 1))

    def totals(self) -> "YearlyTotals":
        """The books, added up over copies and lanes."""

        def total(records: Records[Record]) -> Floats:
            return np.moveaxis(np.einsum("c...l->...", numbers(records)), -1, 0)

        return YearlyTotals(total(self.accounts), total(self.flows))


@dataclass(frozen=True)
class Outcome:
    """Deflated results of a projection to the horizon."""

    values: dict[str, Floats]  # the engine's `Values`, each [path]
    group_values: Floats  # [value or converted, group], totalled over paths
    exposures: Records[Exposure]  # [block, year]
    batch_values: Floats | None = None  # [group, batch]: totalled over each batch, if asked for

    @classmethod
    def of(
        cls,
        values: Records[Values],
        exposures: Records[Exposure],
        groups: Records[Group],
        paths: int,
        lanes: int,
        batch: int | None = None,
    ) -> "Outcome":
        """The outcome, from records by block. Of the `groups`, that many `lanes` count, and each
        `batch` of them is also totalled apart."""
        named = zip(values.dtype.names, by_path(numbers(values), paths), strict=True)
        totals = [by_path(groups[name], lanes).sum(axis=1) for name in ("value", "converted")]
        batches = None
        if batch:
            starts = np.arange(0, lanes, batch)
            batches = np.add.reduceat(by_path(groups["value"], lanes), starts, axis=1)
        return cls(dict(named), np.array(totals), exposures, batches)

    @property
    def best_estimate(self) -> Floats:
        """Deflated benefits and expenses less premiums, by path."""
        return self.values["benefits"] + self.values["expenses"] - self.values["premiums"]

    @property
    def paid_out(self) -> Floats:
        """All that is paid to policyholders, expenses, tax and the shareholder, deflated."""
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
    paths = engine_paths(fund, scenarios, state.year, until, past=state.past)
    Runner(fund, books).advance(state, paths, until)
    if len(fund.tables.sleeves) and state.paths == 1:
        state.past = market_paths(fund, scenarios, until, None, state.past).so_far()


def project(
    fund: Fund,
    scenarios: Scenarios,
    books: Books | None = None,
    first_path: int = 0,
    *,
    start: FundState | None = None,
    rebasing: Floats | None = None,
    only: range | None = None,
    batch: int | None = None,
) -> Outcome:
    """Project to the wind-up. `books`, if given, has one copy, or is `Books.by_path`.

    Every path leaves from the valuation date, or from `start`: a state of one path, whose earlier
    flows are then left out. `rebasing` is from `Scenarios.rebasing_factors`. `only` picks paths,
    from the start of a block of lanes. With `batch`, a power of two, the groups' values are also
    totalled over each run of that many paths.
    """
    end, runner = fund.horizon + 1, Runner(fund, books)
    start, only = start or open_fund(fund, 1), only or range(scenarios.paths)
    if only.start % LANES or only.stop > scenarios.paths:
        raise ValueError("the paths must start a block of lanes, and be within the scenarios")
    paths = engine_paths(fund, scenarios, start.year, end, rebasing, past=start.past, only=only)
    run = _side_by_side if runner.rules else _in_turn
    outcome = run(runner, start, paths, len(only), batch)
    broken = np.flatnonzero(~np.isfinite(outcome.paid_out + outcome.values["gains"]))
    if len(broken):
        raise SolvnestError(
            f"Path {first_path + broken[0] + 1} gives a result that is not a number, and no path "
            "is ever left out of the mean. Look at its scenario with `solvnest trace`."
        )
    return outcome


def _in_turn(
    runner: "Runner", start: FundState, paths: Paths, count: int, batch: int | None
) -> Outcome:
    """The blocks take turns in the same memory, in one call to the engine or one for each batch."""
    blocks, end = -(-count // LANES), runner.fund.horizon + 1
    own = {"values": Values.zeros(blocks), "exposures": Exposure.zeros(blocks, end)}
    shared = {name: each for name, each in start.records._asdict().items() if name not in own}
    opening = np.concatenate([np.frombuffer(each) for each in shared.values()])
    memory, views = end_to_end((each.shape, each.dtype) for each in shared.values())
    own |= zip(shared, views, strict=True)
    if batch is None:
        groups = Group.zeros(len(runner.tables.groups))
        state = FundState(Block(**own), count, start.year)
        runner.advance(state, paths, end, Reuse(memory, opening, groups))
        return Outcome.of(own["values"], own["exposures"], groups[None], count, LANES)
    width = max(batch // LANES, 1)  # the blocks in a call
    groups = Group.zeros(-(-blocks // width), len(runner.tables.groups))
    for totals, first in zip(groups, range(0, blocks, width), strict=True):
        part = own | {name: own[name][first : first + width] for name in ("values", "exposures")}
        state = FundState(Block(**part), min(width * LANES, count - first * LANES), start.year)
        later = paths._replace(first_block=paths.first_block + first)
        runner.from_block(first).advance(state, later, end, Reuse(memory, opening, totals))
    # A call of one block keeps each path in its own lane. A longer one fills a whole row of lanes.
    lanes = count if width == 1 else len(groups) * LANES
    return Outcome.of(own["values"], own["exposures"], groups, count, lanes, min(batch, LANES))


def _side_by_side(
    runner: "Runner", start: FundState, paths: Paths, count: int, batch: int | None
) -> Outcome:
    """Many blocks at a time, since a call to a user's rule costs the same for few paths."""
    fund, parts = runner.fund, []
    width = LANES * (WIDE_BLOCKS if fund.liabilities.size < MANY_POOLS else 1)
    for first in range(0, count, width):
        state = start.repeated(min(width, count - first))
        numbers(state.records.values)[:] = numbers(state.records.exposures)[:] = 0.0
        block = paths.first_block + first // LANES
        later = paths._replace(first_block=block)
        runner.from_block(first // LANES).advance(state, later, fund.horizon + 1)
        parts.append((state.records.values, state.records.exposures, state.records.groups))
    joined: Any = map(np.concatenate, zip(*parts, strict=True))
    values, exposures, groups = joined
    return Outcome.of(values, exposures, groups, count, count, batch)


class Runner:
    """Calls the engine for one fund, and the user's rules between its steps."""

    def __init__(self, fund: Fund, books: Books | None) -> None:
        self.fund, self.rules = fund, rules_by_step(fund)
        self.tables = Tables._make(map(writable, fund.tables))
        self.books = (books.accounts, books.flows) if books else NO_BOOKS

    def from_block(self, first: int) -> "Runner":
        """The runner for a call whose first block is this one, of books that are kept by path."""
        accounts, flows = self.books
        if len(accounts) < 2:
            return self
        later = copy(self)
        later.books = accounts[first:], flows
        return later

    def advance(self, state: FundState, paths: Paths, until: int, reuse: Reuse = NO_REUSE) -> None:
        """Advance `state` until that many years are complete."""
        end = min(until * STEPS, self.fund.horizon * STEPS + 1)
        self.run(state, paths, state.year * STEPS, end, reuse)
        state.year = until

    def run(
        self, state: FundState, paths: Paths, position: int, end: int, reuse: Reuse = NO_REUSE
    ) -> None:
        """Run steps `position` to `end - 1`, counted from the valuation date."""
        weights = (np.arange(state.blocks * LANES) < state.paths).astype(float).reshape(-1, LANES)

        def run(first: int, last: int) -> None:
            run_steps(self.tables, paths, state.records, self.books, reuse, weights, first, last)

        for ruled in range(position, min(end, self.fund.horizon * STEPS)) if self.rules else ():
            year, step = divmod(ruled, STEPS)
            if step in self.rules:
                run(position, position := ruled + 1)
                self.rules[step](self.fund, state, year)
        run(position, end)
