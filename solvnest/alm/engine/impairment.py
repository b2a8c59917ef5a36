"""The impairment provision (PDD) on equity, property and funds, by tranche of value over cost."""

from solvnest.alm.engine.records import Lanes, Rows, lanes, ratio
from solvnest.alm.engine.state import Balance, Tranche, Work
from solvnest.alm.engine.terms import FUNDS, INDICES, FundTerms
from solvnest.compiled import kernel


@kernel
def impair(
    holding: int,
    fund: FundTerms,
    tranches: Rows[Tranche],
    value: Lanes,
    weight: Lanes,
    work: Work,
    charge: Lanes,
) -> None:
    """Follow a holding's trade to its weight, before it is made, and provide for what is left.

    Purchases join the last tranche. A tranche's whole loss is provided for once it is past the
    threshold, and until it recovers.
    """
    kept, per_target, threshold = work.share_unsold, work.bought, fund.impairment_threshold
    first, end = int(fund.tranche_edges[holding]), int(fund.tranche_edges[holding + 1])
    for lane in lanes():
        target = weight[lane] * work.market_value[lane]
        kept[lane] = min(target / value[lane], 1.0) if value[lane] > 0.0 else 1.0
        per_target[lane] = ratio(1.0, target)
    for number in range(first, end):
        tranche, is_last = tranches[number], 1.0 * (number == end - 1)
        for lane in lanes():
            bought = is_last * max(weight[lane] * work.market_value[lane] - value[lane], 0.0)
            worth = kept[lane] * tranche.share[lane] * value[lane] + bought
            cost, before = kept[lane] * tranche.cost[lane] + bought, tranche.provision[lane]
            # A provision of rounding errors is none.
            is_impaired = (worth < (1.0 - threshold) * cost) | (before > 1e-9 * cost)
            provision = max(cost - worth, 0.0) if is_impaired else 0.0
            charge[lane] += provision - before
            tranche.share[lane], tranche.cost[lane] = worth * per_target[lane], cost
            tranche.provision[lane] = provision


@kernel
def follow_realised_gains(
    fund: FundTerms, tranches: Rows[Tranche], balance: Balance, work: Work
) -> None:
    """Share any rise in a holding's book value among its tranches that stand above cost."""
    for index in range(INDICES):
        value, book = balance.index_value[index], balance.index_book[index]
        raise_costs(index, fund, tranches, value, book, work)
    raise_costs(FUNDS, fund, tranches, balance.funds_value, balance.funds_book, work)


@kernel
def raise_costs(
    holding: int, fund: FundTerms, tranches: Rows[Tranche], value: Lanes, book: Lanes, work: Work
) -> None:
    """Make one holding's costs add up to its book value."""
    gains, rise = work.bought, work.share_unsold
    first, end = int(fund.tranche_edges[holding]), int(fund.tranche_edges[holding + 1])
    for lane in lanes():
        gains[lane], rise[lane] = 0.0, book[lane]
    for number in range(first, end):
        tranche = tranches[number]
        for lane in lanes():
            gains[lane] += max(tranche.share[lane] * value[lane] - tranche.cost[lane], 0.0)
            rise[lane] -= tranche.cost[lane]
    for lane in lanes():
        rise[lane] = min(max(ratio(rise[lane], gains[lane]), 0.0), 1.0)
    for number in range(first, end):
        tranche = tranches[number]
        for lane in lanes():
            gain = max(tranche.share[lane] * value[lane] - tranche.cost[lane], 0.0)
            tranche.cost[lane] += rise[lane] * gain
