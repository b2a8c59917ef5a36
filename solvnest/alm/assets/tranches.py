"""Equity, property and funds by how far they stand above cost, for the impairment provision."""

from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.assets.lines import CASH, EQUITY_1, Assets
from solvnest.alm.engine.terms import FUNDS, HOLDINGS
from solvnest.arrays import Floats, Integers, share_of

# Market value over cost at which one tranche ends and the next starts, after the impaired one.
EDGES = (0.9, 1.0, 1.15, 1.4, 2.0)
TRANCHES = len(EDGES) + 3


@dataclass(frozen=True)
class Tranches:
    """Holding after holding. The last tranche of each is empty: it takes what the fund buys."""

    edges: Integers  # a holding's tranches run from its edge to the next
    share: Floats  # of the holding's market value
    cost: Floats
    provision: Floats

    @classmethod
    def of(cls, assets: Assets, threshold: float, stressed: Floats) -> "Tranches":
        """Lines under cost by over `threshold` start impaired. `stressed` are their values."""
        is_index = (assets.asset_class >= EQUITY_1) & (assets.asset_class < CASH)
        mine = assets.in_fund | is_index
        holding = np.where(assets.in_fund, FUNDS, assets.asset_class - EQUITY_1)[mine]
        value, cost = assets.market_value[mine], assets.book_value[mine]
        above = np.divide(value, cost, out=np.full(len(cost), np.inf), where=cost != 0)
        impaired = above < 1.0 - threshold
        place = holding * TRANCHES + np.where(impaired, 0, 1 + np.searchsorted(EDGES, above))
        worth, costs, provision = (
            np.bincount(place, each, HOLDINGS * TRANCHES).reshape(HOLDINGS, TRANCHES).astype(float)
            for each in (stressed[mine], cost, impaired * (cost - value))
        )
        used = np.bincount(place, minlength=worth.size).reshape(worth.shape) > 0
        used[:, -1] = True
        edges = np.concatenate([[0], np.cumsum(used.sum(axis=1))])
        share = share_of(worth, worth.sum(axis=1, keepdims=True))
        return cls(edges, share[used], costs[used], provision[used])

    def carrying(self, assets: Assets, provisions: Floats) -> "Tranches":
        """With last year's provision on each holding, put on the tranches furthest under cost.

        The lines alone show only what is past the threshold, but it lasts until cost is regained.
        """
        direct = assets.by_class(assets.market_value * ~assets.in_fund)[EQUITY_1:CASH]
        values, total = np.r_[direct, assets.market_value @ assets.in_fund], self.provision.copy()
        for holding, mine in enumerate(map(slice, self.edges, self.edges[1:])):
            provision, worth = self.provision[mine], values[holding] * self.share[mine]
            room = np.maximum(self.cost[mine] - worth - provision, 0.0)
            missing = provisions[holding] - provision.sum()
            total[mine] += np.clip(missing - (room.cumsum() - room), 0.0, room)
        return replace(self, provision=total)


def provision_of(assets: Assets, threshold: float | None) -> float:
    """The provision that these lines alone show."""
    if threshold is None:
        return 0.0
    return float(Tranches.of(assets, threshold, assets.market_value).provision.sum())
