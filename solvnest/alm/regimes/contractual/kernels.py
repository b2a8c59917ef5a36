"""The contractual year: each contract takes its share of the fund's yield, at book or at market.

A target is met from realised gains, then the insurer's margin. docs/regimes.md gives the formulas.
"""

from solvnest.alm.engine.accounts import total_book_bonds
from solvnest.alm.engine.gains import realise_index_gains
from solvnest.alm.engine.investments import index_gains
from solvnest.alm.engine.records import Lanes, lanes, ratio
from solvnest.alm.engine.sharing import apply_contracts
from solvnest.alm.engine.state import Block
from solvnest.alm.engine.terms import (
    AFTER_BOND_TRADES,
    NEVER_SOLD,
    OPEN,
    SHARE_PROFITS,
    WIND_UP,
    WITH_PROFIT,
    FundTerms,
    Tables,
)
from solvnest.alm.regimes.contractual import records
from solvnest.compiled import kernel

NUMBER = records.NUMBER
LEAST_ASSETS = 1e-3  # of the reserves: the return on a fund that has run dry is measured on this


@kernel
def step(hook: int, tables: Tables, block: Block, year: int) -> None:
    """The regime's part in the year."""
    at_market = block.balance.at_market_value[0] > 0.0
    if hook == OPEN:
        open_year(tables, block, year)
    elif hook == AFTER_BOND_TRADES:
        for lane in lanes():
            block.accounts.realised_gains[lane] += block.work.bond_gains[lane]
    elif hook == SHARE_PROFITS:
        if at_market:
            market_return(tables, block, year)
        else:
            realise_gains(tables, block)
        apply_contracts(tables, block)
        fund_target(tables.fund[0], block)
    elif hook == WIND_UP and not at_market:
        share_final_gains(tables, block)


@kernel
def unrealised_gains(tables: Tables, block: Block, time: int, total: Lanes) -> None:
    """Set `total` to market less book value of all assets but units, before any impairment."""
    sectors = block.work.sector_value
    for lane in lanes():
        total[lane] = 0.0
    total_book_bonds(tables, block, time, total)
    for lane in lanes():
        on_bonds = sectors[0, lane] + sectors[1, lane] - total[lane]
        total[lane] = on_bonds + index_gains(block.balance, lane)
    for number in range(len(tables.sleeves)):
        if tables.sleeves[number].sector == NEVER_SOLD:
            hedges = block.sleeves[number]
            for lane in lanes():
                total[lane] += hedges.market_value[lane] - hedges.book_value[lane]


@kernel
def open_year(tables: Tables, block: Block, year: int) -> None:
    """Note the insurer's equity, and the assets as they stand before anything is paid.

    The first year's return runs from their value in the asset list, so that a shock is part of it.
    """
    balance, work = block.balance, block.work
    unrealised_gains(tables, block, year, balance.starting_gains)
    for lane in lanes():
        work.statutory_equity[lane] = balance.book_equity[lane]
        work.retained_share[lane] = balance.retains_results[lane]
        balance.starting_assets[lane] = work.opening_market_value[lane]
        balance.starting_cash[lane] = balance.cash[lane]
    for number in range(len(tables.sleeves)):
        if tables.sleeves[number].sector == NEVER_SOLD:
            for lane in lanes():
                balance.starting_assets[lane] += block.sleeves[number].market_value[lane]
    if year == 0:
        for lane in lanes():
            shock = balance.starting_assets[lane] - balance.listed_value[lane]
            # Gains realised before the start are in the first year's accounts, not in its return.
            balance.starting_gains[lane] += tables.fund[0].opening_gains - shock
            balance.starting_assets[lane] = balance.listed_value[lane]


@kernel
def market_return(tables: Tables, block: Block, year: int) -> None:
    """Set the yield to the total return on the assets held at the start of the year, after costs.

    Interest on the year's own cash flows is left out, so that large exits do not gear it.
    """
    accounts, balance = block.accounts, block.balance
    unrealised_gains(tables, block, year + 1, balance.closing_gains)
    for lane in lanes():
        rate, assets = block.market.cash_growth[lane] - 1.0, balance.starting_assets[lane]
        earned = accounts.financial_income[lane] + accounts.impairment_charge[lane]
        earned += balance.closing_gains[lane] - balance.starting_gains[lane]
        earned += rate * balance.starting_cash[lane] - accounts.cash_interest[lane]
        base = max(assets, LEAST_ASSETS * block.work.reserves[lane])
        balance.book_yield[lane] = rate + ratio(earned - rate * assets, base)


@kernel
def realise_gains(tables: Tables, block: Block) -> None:
    """Realise gains until the contracts' shares, taken together, pay for their fees, guarantees
    and targets; then set the book yield."""
    work = block.work
    for number in range(len(tables.groups)):
        terms, group = tables.groups[number], block.groups[number]
        if terms.earns_bonus and terms.profit_share > 0.0:
            for lane in lanes():
                gap = max(group.target_rate[lane] - terms.guaranteed_rate, 0.0)
                costs = group.interest[lane] + group.fees[lane]
                work.gains_wanted[lane] += group.crediting_base[lane] * gap + costs
                work.sharing_reserves[lane] += terms.profit_share * group.mean_reserve[lane]
    for lane in lanes():
        needed = ratio(work.gains_wanted[lane], work.sharing_reserves[lane])
        short = needed * work.invested_funds[lane] - block.accounts.financial_income[lane]
        work.gains_wanted[lane] = max(short, 0.0) if work.sharing_reserves[lane] > 0.0 else 0.0
    realise_index_gains(tables.fund[0], block)


@kernel
def fund_target(fund: FundTerms, block: Block) -> None:
    """Charge what contracts owe, and what the target asks of the margin above `minimum_margin`.

    A binding target is paid in full.
    """
    accounts, balance, work = block.accounts, block.balance, block.work
    for lane in lanes():
        wanted, owed = work.target_bonus[lane], work.contractual_bonus[lane]
        margin = balance.book_yield[lane] * work.participating_funds[lane]
        margin += work.participating_technical[lane] - work.participating_interest[lane] - owed
        spare = max(margin - fund.minimum_margin * work.participating_reserves[lane], 0.0)
        met = wanted if balance.binding_target[lane] > 0.0 else min(wanted, spare)
        work.bonus_funded[lane] = met
        accounts.profit_sharing[lane] = owed + met
        accounts.bonus_credited[lane] = owed + met


@kernel
def share_final_gains(tables: Tables, block: Block) -> None:
    """At the wind-up, each contract takes its share of its part of any net gain."""
    accounts, work = block.accounts, block.work
    for number in range(len(tables.groups)):
        terms, group = tables.groups[number], block.groups[number]
        share = terms.profit_share * terms.earns_bonus
        for lane in lanes():
            work.sharing_reserves[lane] += share * group.settled[lane]
    for lane in lanes():
        funds = work.reserves[lane] + max(work.statutory_equity[lane], 0.0)
        gains = max(accounts.realised_gains[lane], 0.0)
        accounts.profit_sharing[lane] = ratio(work.sharing_reserves[lane], funds) * gains
        block.flows[WITH_PROFIT].cash_bonuses[lane] = accounts.profit_sharing[lane]
