"""Opening and closing the books."""

from solvnest.alm.engine.investments import (
    index_gains,
    price_ladders,
    total_market_value,
    total_sectors,
)
from solvnest.alm.engine.records import Lanes, clear, lanes, ratio
from solvnest.alm.engine.sleeves import show_hedges, total_book_sleeves
from solvnest.alm.engine.state import Block
from solvnest.alm.engine.terms import IDLE, OTHER_LIFE, UNIT_LINKED, FundTerms, Tables
from solvnest.compiled import kernel


@kernel
def open_books(tables: Tables, block: Block, year: int, is_new: bool) -> None:
    """Start a year whose opening curve is loaded. The books still hold last year's close.

    Last year's trades have priced the bonds on that curve, unless it `is_new`.
    """
    balance = block.balance
    work = block.work
    closed = block.accounts
    exposure = block.exposures[year]
    clear(work)
    if is_new:
        price_ladders(tables, block, year)
    total_sectors(tables, block)
    total_market_value(block, work.opening_market_value)
    for lane in lanes():
        deflator = balance.deflator[lane]
        bonds = work.sector_value[0, lane] + work.sector_value[1, lane]
        gains = index_gains(balance, lane) + bonds - closed.bonds_book[lane]
        indices = work.opening_market_value[lane] - bonds - balance.cash[lane]
        balance.market_to_book[lane] = 1.0 + ratio(gains, work.opening_market_value[lane] - gains)
        exposure.reserves[lane] = deflator * closed.reserves[lane]
        exposure.unit_linked[lane] = deflator * closed.unit_linked_reserves[lane]
        exposure.profit_sharing_reserve[lane] = deflator * closed.profit_sharing_reserve[lane]
        exposure.unrealised_gains[lane] = deflator * gains
        exposure.bonds[lane] = deflator * bonds
        exposure.indices[lane] = deflator * indices
        exposure.rate[lane] = block.market.ten_year_rate[lane]
    clear(block.accounts)
    for number in range(len(tables.lines)):
        if tables.lines[number] != IDLE:
            clear(block.flows[number])


@kernel
def close_accounts(tables: Tables, block: Block, year: int) -> None:
    """Strike the result, pay tax and the shareholder, and draw up the balance sheet."""
    fund, accounts, balance, market = tables.fund[0], block.accounts, block.balance, block.market
    for lane in lanes():
        accounts.financial_margin[lane] = (
            accounts.financial_income[lane]
            - accounts.guaranteed_interest[lane]
            - accounts.fees[lane]
            - accounts.profit_sharing[lane]
        )
    strike_result(fund, block)
    flows = block.flows[fund.investment_line]
    for lane in lanes():
        after_tax = accounts.result[lane] - accounts.tax[lane]
        retained = block.work.retained_share[lane] * after_tax
        accounts.retained_result[lane] = retained
        balance.book_equity[lane] += retained
        balance.cash[lane] -= accounts.result[lane] - retained
        accounts.shareholder_flow[lane] = after_tax - retained - accounts.capital_injected[lane]
        flows.expenses[lane] += accounts.investment_expenses[lane]
        flows.deflated_expenses[lane] += (
            market.end_deflator[lane] * accounts.investment_expenses[lane]
        )
    for lane in lanes():
        balance.deflator[lane] = market.end_deflator[lane]
        balance.price_index[lane] *= market.price_growth[lane]
        balance.inflation[lane] = market.price_growth[lane] - 1.0
    draw_up_balance_sheet(tables, block, year + 1)
    add_to_values(tables, block)


@kernel
def strike_result(fund: FundTerms, block: Block) -> None:
    """Add the three margins and tax them. Losses earn no refund: they are carried forward."""
    accounts, balance = block.accounts, block.balance
    for lane in lanes():
        result = accounts.financial_margin[lane] + accounts.technical_margin[lane]
        result += accounts.expense_margin[lane]
        taxable = result - balance.tax_loss[lane]
        accounts.result[lane] = result
        accounts.tax[lane] = fund.tax_rate * max(taxable, 0.0)
        balance.tax_loss[lane] = max(-taxable, 0.0)
        balance.margin[lane] = result - accounts.tax[lane]


@kernel
def total_book_bonds(tables: Tables, block: Block, time: int, total: Lanes) -> None:
    """Add the bonds' amortised cost at `time` to `total`."""
    for number in range(len(tables.credits)):
        book = block.ladders[number][time].book_value
        for lane in lanes():
            total[lane] += book[lane]
    if len(tables.sleeves):
        total_book_sleeves(tables, block, total)


@kernel
def draw_up_balance_sheet(tables: Tables, block: Block, time: int) -> None:
    """Put the assets and book equity in the closing balance sheet."""
    accounts, balance, sectors = block.accounts, block.balance, block.work.sector_value
    total_book_bonds(tables, block, time, accounts.bonds_book)
    if len(tables.sleeves):
        show_hedges(tables, block)
    for lane in lanes():
        accounts.funds_book[lane] = balance.funds_book[lane]
        accounts.funds_market[lane] = balance.funds_value[lane]
        accounts.impairment_provision[lane] = balance.impairment_provision[lane]
        accounts.equity_book[lane] = balance.index_book[0, lane] + balance.index_book[1, lane]
        accounts.property_book[lane] = balance.index_book[2, lane]
        accounts.cash[lane] = balance.cash[lane]
        accounts.bonds_market[lane] = sectors[0, lane] + sectors[1, lane]
        accounts.equity_market[lane] = balance.index_value[0, lane] + balance.index_value[1, lane]
        accounts.property_market[lane] = balance.index_value[2, lane]
        accounts.book_equity[lane] = balance.book_equity[lane]
        accounts.market_rate[lane] = balance.market_rate[lane]


@kernel
def add_to_values(tables: Tables, block: Block) -> None:
    """Add the year's deflated flows to the totals since the valuation date."""
    accounts, values, deflator = block.accounts, block.values, block.balance.deflator
    for lane in lanes():
        accounts.deflated_tax[lane] = deflator[lane] * accounts.tax[lane]
        accounts.deflated_shareholder_flow[lane] = deflator[lane] * accounts.shareholder_flow[lane]
        values.tax[lane] += accounts.deflated_tax[lane]
        values.shareholder[lane] += accounts.deflated_shareholder_flow[lane]
    for number in range(len(tables.lines)):
        line, flows = tables.lines[number], block.flows[number]
        if line == IDLE:
            continue
        is_unit_linked, is_other = 1.0 * (line == UNIT_LINKED), 1.0 * (line == OTHER_LIFE)
        for lane in lanes():
            values.premiums[lane] += flows.deflated_premiums[lane]
            values.benefits[lane] += flows.deflated_benefits[lane]
            values.discretionary[lane] += flows.deflated_discretionary[lane]
            values.expenses[lane] += flows.deflated_expenses[lane]
            net = flows.deflated_benefits[lane] + flows.deflated_expenses[lane]
            net -= flows.deflated_premiums[lane]
            values.unit_linked[lane] += is_unit_linked * net
            values.other_life[lane] += is_other * net
