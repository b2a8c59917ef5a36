"""The horizon, at which everything is sold and paid out."""

from solvnest.alm.engine.accounts import add_to_values, strike_result, total_book_bonds
from solvnest.alm.engine.investments import index_gains, total_market_value
from solvnest.alm.engine.maturities import pay_out
from solvnest.alm.engine.records import clear, lanes
from solvnest.alm.engine.sharing import pay_cash_bonuses
from solvnest.alm.engine.sleeves import sell_hedges
from solvnest.alm.engine.state import Block, Group
from solvnest.alm.engine.terms import COHORTS, POOLS, GroupTerms, Tables
from solvnest.compiled import kernel


@kernel
def sell_everything(tables: Tables, block: Block, year: int) -> None:
    """Pay policyholders their reserves, and realise every gain and loss."""
    balance, work, sectors = block.balance, block.work, block.work.sector_value
    for number in range(len(tables.groups)):
        terms, group = tables.groups[number], block.groups[number]
        pay_reserves(tables, terms, group, block, year)
        shared = 1.0 * terms.participating
        for lane in lanes():
            work.reserves[lane] += group.settled[lane]
            work.participating_reserves[lane] += shared * group.settled[lane]
            left = group.settled[lane] + group.settled_units[lane]
            block.values.reserve_left[lane] += balance.deflator[lane] * left
    total_book_bonds(tables, block, year, work.bonds_book)
    for lane in lanes():
        on_bonds = sectors[0, lane] + sectors[1, lane] - work.bonds_book[lane]
        block.accounts.realised_gains[lane] = on_bonds + index_gains(balance, lane)
        block.accounts.realised_gains[lane] += balance.impairment_provision[lane]
    sell_hedges(tables, block)


@kernel
def pay_the_rest(tables: Tables, block: Block) -> None:
    """Pay what the regime gives policyholders, then tax; the shareholder takes what is left."""
    accounts = block.accounts
    pay_cash_bonuses(block, block.balance.deflator)
    for lane in lanes():
        income = accounts.realised_gains[lane] - accounts.liquidity_charge[lane]
        accounts.financial_income[lane] = income
        accounts.financial_margin[lane] = income - accounts.profit_sharing[lane]
    strike_result(tables.fund[0], block)
    total_market_value(block, block.work.market_value)
    for lane in lanes():
        accounts.shareholder_flow[lane] = block.work.market_value[lane] - accounts.tax[lane]
    add_to_values(tables, block)


@kernel
def pay_reserves(tables: Tables, terms: GroupTerms, group: Group, block: Block, year: int) -> None:
    """Pay a group all that it holds; `group.settled` then says how much that was."""
    flows, unit_flows, balance = (
        block.flows[terms.flows],
        block.flows[terms.unit_flows],
        block.balance,
    )
    for lane in lanes():
        group.settled[lane] = 0.0
        group.settled_units[lane] = 0.0
    if terms.primitive == POOLS:
        for place in range(terms.first, terms.last):
            pay_out(terms, 1.0, 0.0, block.pools[place], group, block)
    else:
        clear(block.general_account)
        bonus = block.general_account.bonus_paid
        for place in range(terms.first, terms.last):
            if terms.primitive == COHORTS:
                rates, cohort = tables.cohort_years[year][place], block.cohorts[place]
                factor = rates.amount_scale * rates.factor
                for lane in lanes():
                    amount = group.revaluation[lane] * cohort.amount[lane]
                    group.settled[lane] += factor * amount
                    bonus[lane] += factor * (amount - cohort.guaranteed[lane])
            else:
                reserve, own = tables.schedule_years[year][place].reserve, place == terms.first
                for lane in lanes():
                    added = reserve * block.bonuses[place].amount[lane]
                    group.settled[lane] += own * reserve + added
                    bonus[lane] += added
        for lane in lanes():
            balance.cash[lane] -= group.settled[lane]
            group.value[lane] += balance.deflator[lane] * group.settled[lane]
            flows.discretionary[lane] += bonus[lane]
            flows.deflated_benefits[lane] += balance.deflator[lane] * group.settled[lane]
            flows.deflated_discretionary[lane] += balance.deflator[lane] * bonus[lane]
    for lane in lanes():
        flows.maturities[lane] += group.settled[lane]
        unit_flows.maturities[lane] += group.settled_units[lane]
