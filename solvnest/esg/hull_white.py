"""The one-factor Hull-White model, with a constant or piecewise volatility.

With B(m) = (1 - exp(-a m)) / a, and y(t) the variance of the Gaussian state x(t),

    P(t, t + m) = P(0, t + m) / P(0, t) * exp(-B(m) x - B(m)^2 y / 2).

Under the measure whose numeraire is the one-year bond rolled over, a year is one exact step:
x(t + 1) = exp(-a) (x + B(1) y) + a Gaussian. Tested against QuantLib's prices.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from scipy.special import exprel, ndtr

from solvnest.arrays import Floats, Integers
from solvnest.esg.curve import Curve
from solvnest.esg.quotes import Legs
from solvnest.esg.scenarios import forward_prices


@dataclass(frozen=True)
class HullWhite:
    """A Hull-White short rate, fitted exactly to whichever curve it is given."""

    mean_reversion: float
    volatilities: tuple[float, ...]
    knots: tuple[int, ...] = ()  # volatility k holds until knot k, and the last for ever

    name: ClassVar[str] = "hull-white"
    factors: ClassVar[int] = 1

    def parameters(self) -> dict[str, Any]:
        """The mean reversion and the volatility, as the results show them."""
        by_period = {"volatility": list(self.volatilities), "knots": list(self.knots)}
        volatility = by_period if self.knots else {"volatility": self.volatilities[0]}
        return {"mean_reversion": self.mean_reversion, **volatility}

    def more_volatile(self, scale: float) -> "HullWhite":
        """The same model with every volatility multiplied by `scale`."""
        return replace(self, volatilities=tuple(scale * each for each in self.volatilities))

    def sensitivity(self, tenors: Floats | Integers) -> Floats:
        """B(m), the fall in the log price of an m-year bond per unit of the state.

        It is m when there is no mean reversion.
        """
        return tenors * exprel(-self.mean_reversion * tenors)

    def step_deviation(self, years: int) -> Floats:
        """The standard deviation of each year's step."""
        period = np.searchsorted(self.knots, np.arange(years), side="right")
        return np.array(self.volatilities)[period] * np.sqrt(exprel(-2.0 * self.mean_reversion))

    def variance(self, years: int) -> Floats:
        """y(t), the variance of the state, for times 0 to `years`."""
        variance, fading = np.zeros(years + 1), np.exp(-2.0 * self.mean_reversion)
        for year, deviation in enumerate(self.step_deviation(years)):
            variance[year + 1] = fading * variance[year] + deviation**2
        return variance

    def price(self, curve: Curve, legs: Legs) -> Floats:
        """Each leg's price, by Jamshidian's decomposition."""
        tenors = np.arange(1, legs.tenor.max() + 1)
        discount = curve.discount(legs.expiry.max() + len(tenors))
        last = legs.tenor[:, None]
        coupons = legs.strike[:, None] * (tenors <= last) + (tenors == last)
        values = coupons * discount[legs.expiry[:, None] + tenors]
        deviation = np.sqrt(np.maximum(self.variance(legs.expiry.max())[legs.expiry], 1e-24))
        spread = deviation[:, None] * self.sensitivity(tenors)
        # The swap is worth nothing at one standardised state. Payments received and made are kept
        # apart, because the log of their ratio is nearly straight even when coupons are negative.
        boundary, at_expiry = np.zeros(len(deviation)), discount[legs.expiry]
        for _ in range(50):
            moved = values * np.exp(-spread * (boundary[:, None] + 0.5 * spread))
            paid, received = np.maximum(moved, 0.0), np.maximum(-moved, 0.0)
            fixed, floating = paid.sum(axis=1), at_expiry + received.sum(axis=1)
            slope = (paid * spread).sum(axis=1) / fixed - (received * spread).sum(axis=1) / floating
            imbalance = np.log(fixed / floating)
            boundary += imbalance / slope
            if np.abs(imbalance).max() < 1e-13:
                break
        fixed_leg = (values * ndtr(-boundary[:, None] - spread)).sum(axis=1)
        return at_expiry * ndtr(-boundary) - fixed_leg

    def bond_loadings(self, curve: Curve, horizon: int) -> Floats:
        """The volatilities of deflated bonds, by `[year, maturity, factor]`.

        Each is how much the log of that bond falls per unit of that year's draw.
        """
        left = np.maximum(np.arange(horizon + 1) - np.arange(1, horizon + 1)[:, None], 0)
        return (self.step_deviation(horizon)[:, None] * self.sensitivity(left))[..., None]

    def simulate(
        self, curve: Curve, draws: Floats, tenors: int, needed: Sequence[int] = ()
    ) -> Floats:
        """Zero-coupon prices by `[time, tenor, path]`, from draws by `[year, factor, path]`.

        Given how many are `needed` at each time, the others are left at zero.
        """
        horizon, _, paths = draws.shape
        variance, deviation = self.variance(horizon), self.step_deviation(horizon)
        sensitivity = self.sensitivity(np.arange(1.0, tenors + 1))
        central = forward_prices(curve.discount(horizon + tenors), horizon, tenors)
        level = np.log(central) - 0.5 * sensitivity**2 * variance[:, None]
        prices = (np.zeros if needed else np.empty)((horizon + 1, tenors, paths))
        state = np.zeros(paths)
        for time, count in enumerate(needed or [tenors] * (horizon + 1)):
            curves = prices[time, :count]
            np.multiply.outer(-sensitivity[:count], state, out=curves)
            curves += level[time, :count, None]
            np.exp(curves, out=curves)
            if time < horizon:
                state = np.exp(-self.mean_reversion) * (state + sensitivity[0] * variance[time])
                state += deviation[time] * draws[time, 0]
        return prices
