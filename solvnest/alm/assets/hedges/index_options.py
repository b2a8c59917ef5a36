"""European puts and calls on an index's price, without its income."""

import numpy as np

from solvnest.alm.assets.hedges.legs import HedgeKind, Legs, Market, Pricer
from solvnest.arrays import Floats
from solvnest.esg.quotes import black


class IndexOptions(Legs):
    """Options on an index that is 1 today, before any shock."""

    def pricer(self, market: Market) -> Pricer:
        """Black-Scholes or Merton, with the income yield and the variance that rates add.

        Total variance is linear between whole years, as it is in the calibration.
        """
        laws, discount, parts = market.laws, market.discount_at(self.start), []
        kept = np.array([1.0 / (1.0 + index.income_yield) for index in laws.models.indices])
        spot = np.array(market.index_levels)[self.index]
        forward = np.maximum(spot * kept[self.index] ** self.start / discount, 1e-100)
        for index in np.unique(self.index).tolist():
            legs = np.flatnonzero(self.index == index)
            totals = laws.indices[index].sum(axis=0)
            variance = np.interp(self.start[legs], np.arange(len(totals)), totals)
            parts.append((legs, variance, *laws.jumps(index, self.start[legs])))

        def price(scale: Floats | float) -> Floats:
            calls, scales = np.empty(len(forward)), np.broadcast_to(scale, forward.shape)
            for legs, variance, chance, factor, added in parts:
                # Jumps shrink or grow with the scale, so that at 0 no time value is left.
                moved = factor ** scales[legs]
                moved *= forward[legs] / (chance * moved).sum(axis=0)
                deviation = scales[legs] * np.sqrt(variance + added)
                calls[legs] = (chance * black(moved, self.strike[legs], deviation)).sum(axis=0)
            return discount * (calls - (self.sign < 0) * (forward - self.strike))

        return price


PUT = HedgeKind(IndexOptions, lambda _: -1.0)
CALL = HedgeKind(IndexOptions, lambda _: 1.0)
