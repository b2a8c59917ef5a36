"""Realising gains on equity, property and funds, by selling them and buying them back."""

from solvnest.alm.engine.investments import index_gains
from solvnest.alm.engine.records import lanes, ratio
from solvnest.alm.engine.state import Block
from solvnest.alm.engine.terms import INDICES, FundTerms
from solvnest.compiled import kernel


@kernel
def realise_index_gains(fund: FundTerms, block: Block) -> None:
    """Realise the `gains_wanted`, as far as management allows, and set the book yield."""
    balance, accounts, work = block.balance, block.accounts, block.work
    value, book, kept = balance.index_value, balance.index_book, work.share_unsold
    for lane in lanes():
        available = fund.realisable_gains * max(index_gains(balance, lane), 0.0)
        realised = min(work.gains_wanted[lane], available)
        gains = max(value[0, lane] - book[0, lane], 0.0) + max(value[1, lane] - book[1, lane], 0.0)
        gains += max(value[2, lane] - book[2, lane], 0.0)
        on_funds = max(balance.funds_value[lane] - balance.funds_book[lane], 0.0)
        kept[lane] = 1.0 - ratio(realised, gains + on_funds)
        balance.funds_book[lane] += (1.0 - kept[lane]) * on_funds
        accounts.realised_gains[lane] += realised
        accounts.financial_income[lane] += realised
    for index in range(INDICES):
        for lane in lanes():
            gain = max(value[index, lane] - book[index, lane], 0.0)
            book[index, lane] += (1.0 - kept[lane]) * gain
    for lane in lanes():
        balance.book_yield[lane] = ratio(accounts.financial_income[lane], work.invested_funds[lane])
