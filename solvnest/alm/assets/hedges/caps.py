"""Caps and floors."""

import numpy as np

from solvnest.alm.assets.hedges.legs import HedgeKind, Market, Pricer
from solvnest.alm.assets.hedges.strips import Strip
from solvnest.esg.variances import as_stepped, skew_kept


class Caplets(Strip):
    """Calls or puts on each period's rate."""

    def pricer(self, market: Market) -> Pricer:
        """Shifted Black. Under Hull-White it is exact, with a shift of 1 over the accrual."""
        rate, annuity = self.forwards(market)
        own = rate if market.laws.hull_white else self.forwards(market.own)[0]
        level = market.laws.displaced(own, rate, self.length)
        deviation = np.sqrt(market.laws.forward_rates(self.start, self.length))
        if market.stepped and not market.laws.hull_white:
            kept = skew_kept(market.laws.yearly_forwards)[0, self.start.astype(int)]
            level, deviation = as_stepped(rate, level, deviation, kept)
        strike = self.strike + level - rate
        return lambda scale: annuity * self.option(level, strike, scale * deviation)


CAP = HedgeKind(Caplets, lambda _: 1.0)
FLOOR = HedgeKind(Caplets, lambda _: -1.0)
