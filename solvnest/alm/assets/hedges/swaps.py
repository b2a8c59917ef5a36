"""Interest rate swaps. Both legs pay at the same dates, and one curve discounts and projects."""

from solvnest.alm.assets.hedges.legs import HedgeKind, Market, Pricer
from solvnest.alm.assets.hedges.strips import Strip


class Exchanges(Strip):
    """Each period's exchange of the floating rate for the strike."""

    def pricer(self, market: Market) -> Pricer:
        """The sign * accrual * P(end) * (forward rate - strike), whatever the volatility."""
        rate, annuity = self.forwards(market)
        return lambda _: self.sign * annuity * (rate - self.strike)


SWAP = HedgeKind(Exchanges, lambda assets: -assets.side, is_option=False)
