"""The horizon, at which everything is sold and paid out."""

from solvnest.alm.engine.accounts import add_to_values, strike_result, total_book_bonds
from solvnest.alm.engine.investments import index_gains, total_market_value
from solvnest.alm.engine.maturities import keep, pay_out
from solvnest.alm.engine.records import lanes, ratio
from solvnest.alm.engine.state import Block, Group
from solvnest.alm.engine.terms import (
    ANNUITIES,
    SAVINGS,
    UNIT_LINKED,
    VINTAGES,
    WITH_PROFIT,
    GroupTerms,
    Tables,
)
from solvnest.compiled import kernel


@kernel
def wind_up(tables: Tables, block: Block, year: int) -> None:
    """Sell everything. Policyholders take their reserves, the profit-sharing reserve and their
    legal share of the unrealised gains, less any debit balance; the shareholder takes the rest."""
    fund, accounts, balance, work = tables.fund[0], block.accounts, block.balance, block.work
    for number in range(len(tables.groups)):
        terms, group = tables.groups[number], block.groups[number]
        pay_reserves(tables, terms, group, block, year)
        shared = 1.0 * terms.participating
        for lane in lanes():
            work.funds[lane] += group.settled[lane]
            work.shared_funds[lane] += shared * group.settled[lane]
            left = group.settled[lane] + group.settled_units[lane]
            block.values.reserve_left[lane] += balance.deflator[lane] * left
    for vintage in range(VINTAGES):
        for lane in lanes():
            work.stock[lane] += balance.vintages[vintage, lane]
    total_book_bonds(tables, block, year, work.kept)
    flows, debit = block.flows[WITH_PROFIT], balance.debit_balance
    for lane in lanes():
        gains = work.sector_value[0, lane] + work.sector_value[1, lane] - work.kept[lane]
        gains += index_gains(balance, lane)
        funds = work.funds[lane] + work.stock[lane] + max(work.own_funds[lane], 0.0)
        share = ratio(work.shared_funds[lane] + work.stock[lane], funds)
        shared_gains = max(fund.legal_financial_share * share * gains - debit[lane], 0.0)
        paid = work.stock[lane] + shared_gains
        flows.cash_bonuses[lane] = paid
        flows.discretionary[lane] += paid
        flows.deflated_benefits[lane] += balance.deflator[lane] * paid
        flows.deflated_discretionary[lane] += balance.deflator[lane] * paid
        balance.cash[lane] -= paid
        accounts.realised_gains[lane] = gains
        accounts.liquidity_charge[lane] = -balance.liquidity_provision[lane]
        accounts.financial_income[lane] = gains + balance.liquidity_provision[lane]
        accounts.profit_sharing[lane] = shared_gains
        accounts.financial_margin[lane] = accounts.financial_income[lane] - shared_gains
    strike_result(fund, block)
    total_market_value(block, work.total)
    for lane in lanes():
        accounts.shareholder_flow[lane] = work.total[lane] - accounts.tax[lane]
    add_to_values(block)


@kernel
def pay_reserves(tables: Tables, terms: GroupTerms, group: Group, block: Block, year: int) -> None:
    """Pay a group all that it holds; `group.settled` then says how much that was."""
    flows, unit_flows, balance = block.flows[terms.line], block.flows[UNIT_LINKED], block.balance
    for lane in lanes():
        group.settled[lane] = 0.0
        group.settled_units[lane] = 0.0
    if terms.kind == SAVINGS:
        for place in range(terms.first, terms.last):
            pay_out(1.0, block.pools[place], group, balance, flows, unit_flows)
            keep(0.0, block.pools[place])
    else:
        bonus = block.work.bought
        for lane in lanes():
            bonus[lane] = 0.0
        for place in range(terms.first, terms.last):
            if terms.kind == ANNUITIES:
                rates, cohort = tables.cohort_years[year][place], block.cohorts[place]
                factor = rates.amount_scale * rates.factor
                for lane in lanes():
                    amount = group.revaluation[lane] * cohort.amount[lane]
                    group.settled[lane] += factor * amount
                    bonus[lane] += factor * (amount - cohort.guaranteed[lane])
            else:
                for lane in lanes():
                    group.settled[lane] += tables.cover_years[year][place].reserve
        for lane in lanes():
            balance.cash[lane] -= group.settled[lane]
            group.value[lane] += balance.deflator[lane] * group.settled[lane]
            flows.discretionary[lane] += bonus[lane]
            flows.deflated_benefits[lane] += balance.deflator[lane] * group.settled[lane]
            flows.deflated_discretionary[lane] += balance.deflator[lane] * bonus[lane]
    for lane in lanes():
        flows.maturities[lane] += group.settled[lane]
        unit_flows.maturities[lane] += group.settled_units[lane]
