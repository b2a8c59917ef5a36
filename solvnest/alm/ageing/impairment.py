"""The impairment provision from one year to the next.

The lines alone provide for what is past the threshold. The accounts also keep a provision until
cost is regained. That part is brought forward as a realised gain, so book equity is unchanged.
"""

from dataclasses import replace

import numpy as np

from solvnest.alm.assets.lines import CASH, EQUITY_1, Assets
from solvnest.alm.assets.tranches import Tranches
from solvnest.alm.fund import Portfolio


def provision_of(assets: Assets, threshold: float | None) -> float:
    """The provision with which a projection of these lines opens."""
    if threshold is None:
        return 0.0
    return float(Tranches.of(assets, threshold, assets.market_value).provision.sum())


def reinstated(portfolio: Portfolio) -> tuple[Portfolio, Tranches | None]:
    """The portfolio, and its tranches with last year's provision on those furthest under cost."""
    assets, past = portfolio.assets, portfolio.brought_forward
    if (threshold := portfolio.management.impairment_threshold) is None:
        return portfolio, None
    tranches = Tranches.of(assets, threshold, assets.market_value)
    if past.impairment is None:
        return portfolio, tranches
    direct = assets.by_class(assets.market_value * ~assets.in_fund)[EQUITY_1:CASH]
    values, added = np.r_[direct, assets.market_value @ assets.in_fund], 0.0 * tranches.cost
    for holding, mine in enumerate(map(slice, tranches.edges, tranches.edges[1:])):
        provision, worth = tranches.provision[mine], values[holding] * tranches.share[mine]
        room = np.maximum(tranches.cost[mine] - worth - provision, 0.0)
        missing = past.impairment[holding] - provision.sum()
        added[mine] = np.clip(missing - (room.cumsum() - room), 0.0, room)
    past = replace(past, realised_gains=past.realised_gains - float(added.sum()))
    tranches = replace(tranches, provision=tranches.provision + added)
    return replace(portfolio, brought_forward=past), tranches
