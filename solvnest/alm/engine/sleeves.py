"""Sleeves: holdings whose flows and values come with the paths, and which can only be sold."""

from solvnest.alm.engine.records import Lanes, lanes
from solvnest.alm.engine.state import Block, Paths
from solvnest.alm.engine.terms import NEVER_SOLD, Tables
from solvnest.compiled import kernel


@kernel
def read_sleeves(paths: Paths, own: int, time: int, block: Block) -> None:
    """Load each sleeve's flow and values at `time`, for the share that is still held."""
    row = min(time - paths.first_year, len(paths.sleeves) - 1)
    for number in range(len(block.sleeves)):
        sleeve, series = block.sleeves[number], paths.sleeves[row, number]
        for lane in lanes():
            held = sleeve.held[lane]
            sleeve.opening_value[lane] = sleeve.market_value[lane]
            sleeve.opening_book[lane] = sleeve.book_value[lane]
            sleeve.flow[lane] = held * series[0, own, lane]
            sleeve.market_value[lane] = held * series[1, own, lane]
            sleeve.book_value[lane] = held * series[2, own, lane]
            sleeve.timed_value[lane] = held * series[3, own, lane]


@kernel
def add_to_sectors(tables: Tables, block: Block) -> None:
    """Add the bonds' sleeves to the market values of their sectors."""
    for number in range(len(tables.sleeves)):
        if tables.sleeves[number].sector != NEVER_SOLD:
            total = block.work.sector_value[tables.sleeves[number].sector]
            for lane in lanes():
                total[lane] += block.sleeves[number].market_value[lane]


@kernel
def accrue_sleeves(tables: Tables, block: Block) -> None:
    """Collect their flows. Income is the flow plus the change in book value."""
    balance, accounts, gains = block.balance, block.accounts, block.values.gains
    for number in range(len(tables.sleeves)):
        sleeve, is_hedge = (
            block.sleeves[number],
            1.0 * (tables.sleeves[number].sector == NEVER_SOLD),
        )
        for lane in lanes():
            flow = sleeve.flow[lane]
            income = flow + sleeve.book_value[lane] - sleeve.opening_book[lane]
            balance.cash[lane] += flow
            accounts.bond_income[lane] += (1.0 - is_hedge) * income
            accounts.hedge_income[lane] += is_hedge * income
            gains[lane] += block.market.end_deflator[lane] * (flow + sleeve.market_value[lane])
            # The bonds' opening value is taken off with their sectors'.
            gains[lane] -= is_hedge * balance.deflator[lane] * sleeve.opening_value[lane]


@kernel
def sell_sleeves(tables: Tables, sector: int, kept: Lanes, block: Block) -> None:
    """Keep only this share of a sector's sleeves."""
    for number in range(len(tables.sleeves)):
        if tables.sleeves[number].sector != sector:
            continue
        sleeve, feeds = block.sleeves[number], 1.0 * tables.sleeves[number].feeds_reserve
        for lane in lanes():
            gain = (1.0 - kept[lane]) * (sleeve.market_value[lane] - sleeve.book_value[lane])
            block.work.bond_gains[lane] += feeds * gain
            block.accounts.realised_gains[lane] += (1.0 - feeds) * gain
            sleeve.held[lane] *= kept[lane]
            sleeve.market_value[lane] *= kept[lane]
            sleeve.book_value[lane] *= kept[lane]
            sleeve.timed_value[lane] *= kept[lane]


@kernel
def total_book_sleeves(tables: Tables, block: Block, total: Lanes) -> None:
    """Add the book value of the bonds' sleeves to `total`."""
    for number in range(len(tables.sleeves)):
        if tables.sleeves[number].sector != NEVER_SOLD:
            for lane in lanes():
                total[lane] += block.sleeves[number].book_value[lane]


@kernel
def show_hedges(tables: Tables, block: Block) -> None:
    """Put the derivatives in the closing balance sheet."""
    for number in range(len(tables.sleeves)):
        if tables.sleeves[number].sector == NEVER_SOLD:
            for lane in lanes():
                block.accounts.hedges_book[lane] = block.sleeves[number].book_value[lane]
                block.accounts.hedges_market[lane] = block.sleeves[number].market_value[lane]


@kernel
def sell_hedges(tables: Tables, block: Block) -> None:
    """Close the derivatives out at their market value."""
    for number in range(len(tables.sleeves)):
        if tables.sleeves[number].sector == NEVER_SOLD:
            sleeve = block.sleeves[number]
            for lane in lanes():
                value = sleeve.market_value[lane]
                block.balance.cash[lane] += value
                block.accounts.realised_gains[lane] += value - sleeve.book_value[lane]
