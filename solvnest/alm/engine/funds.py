"""Investment funds: one holding, which counts towards the target weights by what it holds."""

from solvnest.alm.engine.records import lanes
from solvnest.alm.engine.state import Block, Paths
from solvnest.alm.engine.terms import TRADED, FundTerms
from solvnest.compiled import kernel

GROWTH, DISTRIBUTION = range(2)


@kernel
def accrue_funds(paths: Paths, own: int, year: int, block: Block) -> None:
    """Move the funds to their closing price, and collect what they distribute."""
    balance, market, series = block.balance, block.market, paths.funds[year - paths.first_year]
    for lane in lanes():
        held, growth = balance.funds_value[lane], series[GROWTH, own, lane]
        income = held * series[DISTRIBUTION, own, lane]
        balance.funds_value[lane] = held * growth - income
        block.work.year_end_cash[lane] += income
        block.accounts.dividends_and_rent[lane] += income
        excess = growth - market.cash_growth[lane]
        block.values.gains[lane] += market.end_deflator[lane] * excess * held


@kernel
def look_through_weights(fund: FundTerms, block: Block) -> None:
    """Give the funds today's weight, or as much of it as every class has room for.

    The target weights are then those of what is held directly.
    """
    weights, funds, cash = block.balance.allocation, block.work.funds_weight, block.work.bought
    for lane in lanes():
        funds[lane], cash[lane] = fund.funds_weight, 1.0
    for traded in range(TRADED):
        room = 1.0 / fund.funds_mix[traded] if fund.funds_mix[traded] > 0.0 else 0.0
        for lane in lanes():
            cash[lane] -= weights[traded, lane]
            funds[lane] = min(funds[lane], room * weights[traded, lane]) if room else funds[lane]
    if fund.funds_mix[TRADED] > 0.0:
        for lane in lanes():
            spare = max(cash[lane] - fund.overdraft_weight, 0.0)
            funds[lane] = min(funds[lane], spare / fund.funds_mix[TRADED])
    for traded in range(TRADED):
        for lane in lanes():
            direct = weights[traded, lane] - funds[lane] * fund.funds_mix[traded]
            weights[traded, lane] = max(direct, 0.0)
