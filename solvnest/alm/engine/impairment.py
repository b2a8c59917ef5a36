"""The impairment provision (PDD) on equity, property and funds, by tranche of value over cost."""

from solvnest.alm.engine.records import Lanes, Rows, lanes, ratio
from solvnest.alm.engine.state import Block, Tranche
from solvnest.alm.engine.terms import FUNDS, INDICES
from solvnest.compiled import kernel


@kernel
def trade_tranches(tranches: Rows[Tranche], value: Lanes, weight: Lanes, total: Lanes) -> None:
    """Follow a holding's trade to its weight, before it is made. Purchases join the last."""
    for number in range(len(tranches)):
        tranche, is_last = tranches[number], 1.0 * (number == len(tranches) - 1)
        for lane in lanes():
            target = weight[lane] * total[lane]
            kept = min(ratio(target, value[lane]), 1.0) if value[lane] > 0.0 else 1.0
            bought = is_last * max(target - value[lane], 0.0)
            worth = kept * tranche.share[lane] * value[lane] + bought
            tranche.share[lane] = ratio(worth, target)
            tranche.cost[lane] = kept * tranche.cost[lane] + bought


@kernel
def update_impairment(threshold: float, block: Block) -> None:
    """Provide for a tranche's whole loss once it is past the threshold, and until it recovers."""
    balance, charge = block.balance, block.accounts.impairment_charge
    for holding in range(len(block.tranches)):
        for number in range(len(block.tranches[holding])):
            tranche = block.tranches[holding][number]
            for lane in lanes():
                value = tranche.share[lane] * held_value(block, holding, lane)
                cost, before = tranche.cost[lane], tranche.provision[lane]
                # A provision of rounding errors is none.
                is_impaired = (value < (1.0 - threshold) * cost) | (before > 1e-9 * cost)
                tranche.provision[lane] = max(cost - value, 0.0) if is_impaired else 0.0
                charge[lane] += tranche.provision[lane] - before
    if len(block.tranches):
        for lane in lanes():
            balance.impairment_provision[lane] += charge[lane]


@kernel
def held_value(block: Block, holding: int, lane: int) -> float:
    """The market value of an index, or of the funds."""
    index = block.balance.index_value[min(holding, INDICES - 1), lane]
    return block.balance.funds_value[lane] if holding == FUNDS else index


@kernel
def follow_realised_gains(block: Block) -> None:
    """Share a rise in a holding's book value among the tranches that stand above cost."""
    balance, gains, rise = block.balance, block.work.bought, block.work.share_unsold
    for holding in range(len(block.tranches)):
        tranches = block.tranches[holding]
        for lane in lanes():
            book = balance.index_book[min(holding, INDICES - 1), lane]
            gains[lane], rise[lane] = 0.0, balance.funds_book[lane] if holding == FUNDS else book
        for number in range(len(tranches)):
            tranche = tranches[number]
            for lane in lanes():
                value = tranche.share[lane] * held_value(block, holding, lane)
                gains[lane] += max(value - tranche.cost[lane], 0.0)
                rise[lane] -= tranche.cost[lane]
        for number in range(len(tranches)):
            tranche = tranches[number]
            for lane in lanes():
                value = tranche.share[lane] * held_value(block, holding, lane)
                taken = min(max(ratio(rise[lane], gains[lane]), 0.0), 1.0)
                tranche.cost[lane] += taken * max(value - tranche.cost[lane], 0.0)
