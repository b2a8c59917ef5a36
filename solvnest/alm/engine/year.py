"""The projection year.

A year is cut into four steps, after each of the three decisions that a user's rule may take over.
`run_steps` runs any range of steps, so the same code serves a whole projection, a stop at any
year, and a year with Python in the middle.
"""

from typing import Any

from solvnest.alm.engine.accounts import close_accounts, open_books
from solvnest.alm.engine.claims import pay_claims
from solvnest.alm.engine.credit import migrate, read_credit
from solvnest.alm.engine.decisions import decide_allocation, decide_lapses, decide_target_rates
from solvnest.alm.engine.funds import accrue_funds
from solvnest.alm.engine.impairment import follow_realised_gains
from solvnest.alm.engine.investments import (
    accrue_assets,
    last_payment,
    rebalance_bonds,
    rebalance_indices,
)
from solvnest.alm.engine.market import read_curve, read_unit_bonds, read_year
from solvnest.alm.engine.maturities import settle_maturities
from solvnest.alm.engine.records import accumulate, lanes
from solvnest.alm.engine.sharing import (
    credit_groups,
    pay_cash_bonuses,
    total_income,
    total_participation,
)
from solvnest.alm.engine.sleeves import read_sleeves
from solvnest.alm.engine.state import Block, Paths, Reuse
from solvnest.alm.engine.terms import (
    AFTER_BOND_TRADES,
    AFTER_TRADES,
    IDLE,
    OPEN,
    SHARE_PROFITS,
    WIND_UP,
    Tables,
)
from solvnest.alm.engine.winding_up import pay_the_rest, sell_everything
from solvnest.alm.regimes.dispatch import apply_regime
from solvnest.arrays import Floats
from solvnest.compiled import entry_kernel, kernel
from solvnest.compiled.references import by_reference

STEPS = 4
LAPSES, ALLOCATION, TARGET_RATES, CLOSE = range(STEPS)


@kernel
def read_holdings(
    tables: Tables, paths: Paths, series: int, time: int, is_new: bool, block: Block
) -> None:
    """Load what comes with the paths of sleeves, credit and funds, unless it is loaded already."""
    if is_new:
        read_sleeves(paths, series, time, block)
        read_credit(tables, paths, series, time, last_payment(tables.fund[0], time) - time, block)
    if time == 0:
        for lane in lanes():
            block.balance.funds_value[lane] = paths.funds_value


@kernel
def move_holdings(tables: Tables, paths: Paths, series: int, year: int, block: Block) -> None:
    """Take them to the year's end, whose curve must be loaded."""
    migrate(tables, paths, series, year + 1, last_payment(tables.fund[0], year), block)
    read_holdings(tables, paths, series, year + 1, True, block)
    if len(paths.funds):
        accrue_funds(paths, series, year, block)


@entry_kernel
def run_steps(
    given: Tables,
    scenarios: Paths,
    state: Any,
    books: Any,
    reuse: Reuse,
    weights: Floats,
    first: int,
    last: int,
) -> None:
    """Run steps `first` to `last - 1`, counted from the valuation date, on every block.

    `state` is a `Block` whose fields have one more axis, for the block. `books` is a pair of
    arrays, `Accounts` by `[copy, year]` and `Flows` by `[copy, year, place]`, to which each
    closed year is added with `weights[block]`. There is one copy per block, one for all, or none.
    The places are those of `Tables.lines`, or one for all.
    """
    fund, paths = given.fund[0], by_reference(scenarios)
    has_series = len(paths.sleeves) + len(paths.funds) + len(paths.unit_bonds) + len(paths.credit)
    for number in range(len(weights)):
        for place in range(len(reuse.opening)):
            reuse.memory[place] = reuse.opening[place]
        own = number % len(state.balance)
        block = by_reference(Block(
            state.pools[own], state.cohorts[own], state.groups[own], state.ladders[own],
            state.credits[own], state.balance[own], state.market[own], state.flows[own],
            state.accounts[own], state.values[number], state.exposures[number],
            state.general_account[own], state.units[own], state.work[own], state.sleeves[own],
            state.risky[own], state.tranches[own], state.unit_bonds[own], state.floors[own],
            state.bonuses[own],
        ))  # fmt: skip
        scenario = paths.first_block + number
        series = scenario - paths.first_own
        for position in range(first, last):
            year, step = divmod(position, STEPS)
            tables = by_reference(Tables(
                given.fund, given.years, given.group_years[min(year, len(given.group_years) - 1)],
                given.group_years, given.pools, given.pool_years, given.conversions,
                given.first_conversion, given.cohort_years, given.schedule_years, given.credits,
                given.sleeves, given.purchases, given.lines,
            ))  # fmt: skip
            winds_up = year == fund.horizon
            if step == LAPSES:
                if position == first:  # or it is still loaded from last year's end
                    read_curve(fund, paths, scenario, year, block.market)
                if not winds_up:
                    read_year(fund, paths, scenario, year, block.balance, block.market)
                if has_series:
                    read_holdings(tables, paths, series, year, position == first, block)
                open_books(tables, block, year, position == first)
                apply_regime(OPEN, tables, block, year)
            if winds_up or step == ALLOCATION:
                settle_maturities(tables, block, year)
            if winds_up:
                sell_everything(tables, block, year)
                apply_regime(WIND_UP, tables, block, year)
                pay_the_rest(tables, block)
            elif step == LAPSES:
                read_unit_bonds(paths, series, year, block)
                decide_lapses(tables, block, year)
            elif step == ALLOCATION:
                pay_claims(tables, block, year)
                read_curve(fund, paths, scenario, year + 1, block.market)
                if has_series:
                    move_holdings(tables, paths, series, year, block)
                accrue_assets(tables, block, year)
                decide_allocation(tables, block, year)
            elif step == TARGET_RATES:
                rebalance_bonds(tables, block, year)
                apply_regime(AFTER_BOND_TRADES, tables, block, year)
                rebalance_indices(tables, block, year)
                apply_regime(AFTER_TRADES, tables, block, year)
                decide_target_rates(tables, block)
            else:
                total_income(block)
                total_participation(tables, block)
                apply_regime(SHARE_PROFITS, tables, block, year)
                if len(block.tranches):
                    follow_realised_gains(fund, block.tranches, block.balance, block.work)
                pay_cash_bonuses(block, block.market.end_deflator)
                credit_groups(tables, block, year)
                close_accounts(tables, block, year)
            accounts, flows = books
            closed = step == CLOSE or winds_up
            if closed and len(accounts) > 0:
                accumulate(accounts[number % len(accounts), year], block.accounts, weights[number])
            for place in range(len(given.lines) if closed and len(flows) > 0 else 0):
                if given.lines[place] != IDLE:
                    total = flows[number % len(flows), year, place % flows.shape[2]]
                    accumulate(total, block.flows[place], weights[number])
        for group in range(len(reuse.groups)):
            accumulate(reuse.groups[group], block.groups[group], weights[number])
