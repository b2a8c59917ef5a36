"""Holding the bonds' duration: by the maturity that is bought, and failing that by a swap.

Amounts that are *timed* are values times durations.
"""

from solvnest.alm.engine.records import lanes, ratio
from solvnest.alm.engine.state import Block
from solvnest.alm.engine.terms import NEVER_SOLD, SECTORS, FundTerms, Tables
from solvnest.compiled import kernel

BEYOND_ANY_BOND, DUST = 1000.0, 1e-9  # years


@kernel
def total_trades(tables: Tables, block: Block, time: int, last: int) -> None:
    """Total what the allocation alone would have the fund buy, and keep."""
    work, weights = block.work, block.balance.allocation
    for sector in range(SECTORS):
        for lane in lanes():
            target, held = (
                weights[sector, lane] * work.market_value[lane],
                work.sector_value[sector, lane],
            )
            work.all_bought[lane] += max(target - held, 0.0)
            work.kept_value[lane] += min(target, held)
    for number in range(len(tables.credits)):
        sector = tables.credits[number].sector
        for lane in lanes():
            target = weights[sector, lane] * work.market_value[lane]
            work.share_unsold[lane] = min(ratio(target, work.sector_value[sector, lane]), 1.0)
        for tenor in range(1, last - time + 1):
            flow, price = block.ladders[number][time + tenor].flow, block.market.prices[tenor]
            if len(block.risky):
                risky = block.risky[number][tenor].price
                for lane in lanes():
                    timed = tenor * flow[lane] * risky[lane]
                    work.kept_timed[lane] += work.share_unsold[lane] * timed
            else:
                for lane in lanes():
                    timed = work.share_unsold[lane] * tenor * flow[lane]
                    work.kept_timed[lane] += timed * price[lane]
    for number in range(len(tables.sleeves)):
        sector = tables.sleeves[number].sector
        if sector != NEVER_SOLD:
            for lane in lanes():
                target = weights[sector, lane] * work.market_value[lane]
                kept = min(ratio(target, work.sector_value[sector, lane]), 1.0)
                work.kept_timed[lane] += kept * block.sleeves[number].timed_value[lane]


@kernel
def aim_at_duration(fund: FundTerms, block: Block) -> None:
    """Decide the maturity and the swap, on the lanes that have no maturity yet."""
    work, market, balance = block.work, block.market, block.balance
    duration, longest = fund.bond_duration, fund.purchase_maturity
    timed_annuity, needed, undecided = work.timed_annuity, work.duration_needed, work.undecided
    for lane in lanes():
        missing = duration * (work.kept_value[lane] + work.all_bought[lane]) - work.kept_timed[lane]
        asked = missing / max(work.all_bought[lane], 1e-300)
        needed[lane] = min(max(asked, 0.0), BEYOND_ANY_BOND)
        undecided[lane] = 1.0 if balance.maturity[lane] == 0.0 else 0.0
        work.duration_miss[lane] = 2.0 * BEYOND_ANY_BOND * undecided[lane]
        market.annuity[lane], timed_annuity[lane] = 0.0, 0.0
    for tenor in range(1, longest + 1):
        for lane in lanes():
            price = market.prices[tenor, lane]
            market.annuity[lane] += price
            timed_annuity[lane] += tenor * price
            offered = (1.0 - price) / market.annuity[lane] * timed_annuity[lane] + tenor * price
            offered = float(tenor) if fund.zero_coupon_purchases else offered
            miss = abs(offered - needed[lane])
            balance.maturity[lane] = (
                tenor if miss < work.duration_miss[lane] else balance.maturity[lane]
            )
            work.duration_miss[lane] = min(miss, work.duration_miss[lane])
            work.longest_duration[lane] = max(offered, work.longest_duration[lane])
    for lane in lanes():
        offered = min(max(needed[lane], 1.0), work.longest_duration[lane])
        short = duration * (work.kept_value[lane] + work.all_bought[lane]) - work.kept_timed[lane]
        short -= offered * work.all_bought[lane]
        gain = offered * work.kept_value[lane] - work.kept_timed[lane]
        helps = abs(gain) > DUST * work.kept_value[lane]
        share = min(max(short / gain, 0.0), 1.0) if helps else 0.0
        balance.switched[lane] += undecided[lane] * share if offered != needed[lane] else 0.0
