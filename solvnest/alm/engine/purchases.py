"""Buying bonds at a spread, or with no coupon. `Tables.purchases` has their sure losses."""

from solvnest.alm.engine.records import lanes
from solvnest.alm.engine.state import Block
from solvnest.alm.engine.terms import Tables
from solvnest.compiled import kernel


@kernel
def risky_price(block: Block, number: int, tenor: int, lane: int) -> float:
    """A class's zero-coupon price: the risk-free one, unless credit is modelled."""
    if len(block.risky):
        return block.risky[number][tenor].price[lane]
    return block.market.prices[tenor, lane]


@kernel
def set_terms(tables: Tables, sector: int, block: Block, time: int) -> None:
    """Find the coupon, or else the redemption, at which the sector's mix of ratings costs 1."""
    fund, market, maturity = tables.fund[0], block.market, block.balance.maturity
    for lane in lanes():
        market.annuity[lane], market.redemption[lane] = 0.0, 0.0
    for number in range(len(tables.credits)):
        if tables.credits[number].sector != sector:
            continue
        for tenor in range(1, fund.longest_purchase + 1):
            share = tables.purchases[time, number, tenor]
            for lane in lanes():
                price = share * risky_price(block, number, tenor, lane)
                market.annuity[lane] += price if tenor <= maturity[lane] else 0.0
                market.redemption[lane] += price if tenor == maturity[lane] else 0.0
    coupon, face, accretion = market.sector_coupon[sector], market.face[sector], market.accretion
    if fund.zero_coupon_purchases:
        for lane in lanes():
            coupon[lane], face[lane] = 0.0, 1.0 / market.redemption[lane]
            accretion[lane] = face[lane] ** (1.0 / maturity[lane])
    else:
        for lane in lanes():
            coupon[lane] = (1.0 - market.redemption[lane]) / market.annuity[lane]
            face[lane], accretion[lane] = 1.0, 1.0


@kernel
def trade_on_terms(tables: Tables, number: int, block: Block, time: int) -> None:
    """Keep the unsold share of a class's ladder, and add its part of the sector's purchase.

    The same pass prices it, to the same bits as `price_ladder`.
    """
    market, maturity, bought = block.market, block.balance.maturity, block.work.bought
    ladder, sector, cost = block.ladders[number], tables.credits[number].sector, market.annuity
    coupon, face, value = market.sector_coupon[sector], market.face[sector], block.credits[number]
    kept, longest = block.work.share_unsold, tables.fund[0].longest_purchase
    for lane in lanes():
        cost[lane] = bought[lane]
    for age in range(max(tables.fund[0].longest_bond - time, longest)):
        book, flow = ladder[time + age].book_value, ladder[time + age + 1].flow
        terms, reached = tables.purchases[time, number], min(age + 1, longest)
        held, paying = terms[reached - 1], terms[reached]
        for lane in lanes():
            is_held = 1.0 if age < maturity[lane] else 0.0
            redeemed = face[lane] if age + 1 == maturity[lane] else 0.0
            paid = is_held * paying * bought[lane] * (coupon[lane] + redeemed)
            due = flow[lane] * kept[lane] + paid
            book[lane] = book[lane] * kept[lane] + is_held * held * cost[lane]
            flow[lane] = due
            value.market_value[lane] += due * risky_price(block, number, age + 1, lane)
            cost[lane] *= market.accretion[lane]
