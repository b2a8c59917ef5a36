"""Reading the year's scenario."""

import math

from solvnest.alm.engine.records import Lanes, lanes
from solvnest.alm.engine.state import Balance, Block, Market, Paths
from solvnest.alm.engine.terms import INDICES, FundTerms
from solvnest.compiled import kernel


@kernel
def read_curve(fund: FundTerms, paths: Paths, block: int, time: int, market: Market) -> None:
    """Load the zero-coupon prices at `time`, as far as the fund needs them."""
    tenors = max(fund.longest_bond - time, fund.longest_purchase, fund.competitor_duration, 10)
    row = time - paths.first_year
    for lane in lanes():
        market.prices[0, lane] = 1.0
    for tenor in range(tenors):
        prices, rebasing = paths.zero_coupon[row, tenor, block], paths.rebasing[row, tenor]
        for lane in lanes():
            market.prices[tenor + 1, lane] = rebasing * prices[lane]


@kernel
def par_yield(market: Market, maturity: Lanes, longest: int, result: Lanes) -> None:
    """The annual coupon at which a bond of each lane's maturity is worth its nominal."""
    for lane in lanes():
        market.annuity[lane] = 0.0
    for tenor in range(longest):
        for lane in lanes():
            price, pays = market.prices[tenor + 1, lane], tenor < maturity[lane]
            market.annuity[lane] += price if pays else 0.0
            market.redemption[lane] = price if pays else market.redemption[lane]
    for lane in lanes():
        result[lane] = (1.0 - market.redemption[lane]) / market.annuity[lane]


@kernel
def read_year(
    fund: FundTerms, paths: Paths, block: int, year: int, balance: Balance, market: Market
) -> None:
    """Load the year's returns, and what follows from its opening curve, which must be loaded."""
    for lane in lanes():
        annuity = 0.0
        for tenor in range(1, 11):
            annuity += market.prices[tenor, lane]
        market.ten_year_rate[lane] = (1.0 - market.prices[10, lane]) / annuity
    row = year - paths.first_year
    before, after = paths.deflator[row, block], paths.deflator[row + 1, block]
    rebasing = paths.rebasing[row, 0]
    for lane in lanes():
        growth = before[lane] / (rebasing * after[lane])
        market.cash_growth[lane] = growth
        market.half_growth[lane] = math.sqrt(growth)
        market.mid_deflator[lane] = balance.deflator[lane] / math.sqrt(growth)
        market.end_deflator[lane] = balance.deflator[lane] / growth
    before, after = paths.price_index[row, block], paths.price_index[row + 1, block]
    opening_bond = market.prices[fund.competitor_duration]
    for lane in lanes():
        market.price_growth[lane] = after[lane] / before[lane]
        market.competitor_bond[lane] = opening_bond[lane]
    for index in range(INDICES):
        before = paths.total_return[row, index, block]
        after = paths.total_return[row + 1, index, block]
        income = paths.income_yield[row + 1, index, block]
        for lane in lanes():
            market.total_return[index, lane] = after[lane] / (rebasing * before[lane])
            market.income_yield[index, lane] = income[lane]


@kernel
def read_unit_bonds(paths: Paths, own: int, year: int, block: Block) -> None:
    """Load what bonds add to the year's growth of each product's units."""
    for number in range(len(block.unit_bonds)):
        excess = paths.unit_bonds[year - paths.first_year, number, own]
        for lane in lanes():
            block.unit_bonds[number].excess[lane] = excess[lane]
