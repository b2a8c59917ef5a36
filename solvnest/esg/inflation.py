"""Price indices: a curve that follows the deflator, or the gap between nominal and real rates."""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from solvnest.arrays import Floats
from solvnest.esg.curve import YEARS, Curve
from solvnest.esg.hull_white import HullWhite
from solvnest.esg.rank import independent, sensitivities

USUAL_REAL_MEAN_REVERSION = 0.05


@dataclass(frozen=True)
class CurveInflation:
    """A price index on an expected curve: I(t) = (1 + e(t))^t (P(0, t) / D(t))^elasticity.

    D is the deflator. With no elasticity the index is deterministic. With some, it does not reprice
    inflation swaps.
    """

    expected: Curve
    elasticity: float = 0.0

    def central(self, nominal: Curve, horizon: int) -> Floats:
        """The price index on the certainty-equivalent path, for times 0 to `horizon`."""
        return 1.0 / self.expected.discount(horizon)

    def simulate(self, nominal: Curve, deflator: Floats) -> Floats:
        """The price index by `[time, path]`, from the deflator of the same shape."""
        horizon = len(deflator) - 1
        surprise = (nominal.discount(horizon)[:, None] / deflator) ** self.elasticity
        return self.central(nominal, horizon)[:, None] * surprise


@dataclass(frozen=True)
class RealRateInflation:
    """Prices grow by the nominal one-year rate over the real one, times a lognormal surprise.

    With a Vasicek real curve and no surprise this is Fisher's relation. With the real curve of
    the inflation swaps it is Jarrow-Yildirim. Either way, index-linked bonds are martingales.
    """

    real_curve: Curve
    real_rates: HullWhite
    volatility: float = 0.0

    def central(self, nominal: Curve, horizon: int) -> Floats:
        """The price index on the certainty-equivalent path: real over nominal discount factors."""
        return self.real_curve.discount(horizon) / nominal.discount(horizon)

    def simulate(
        self, deflator: Floats, real_draws: Floats, index_draws: Floats, correlation: float
    ) -> Floats:
        """The price index by `[time, path]`, from two correlated draws by `[year, path]`."""
        return self.price_index(deflator, self.real_prices(real_draws, correlation), index_draws)

    def real_prices(self, real_draws: Floats, correlation: float) -> Floats:
        """The one-year real zero-coupon price by `[time, path]`."""
        # Seen from the nominal economy, the real rate's draws have this drift.
        draws = real_draws - correlation * self.volatility
        return self.real_rates.simulate(self.real_curve, draws[:, None], 1)[:, 0]

    def price_index(self, deflator: Floats, real_prices: Floats, index_draws: Floats) -> Floats:
        """The price index by `[time, path]`, given the `real_prices`."""
        surprise = np.exp(self.volatility * index_draws - 0.5 * self.volatility**2)
        deflated = np.ones(deflator.shape)
        np.cumprod(real_prices[:-1] * surprise, axis=0, out=deflated[1:])
        return deflated / deflator


Inflation = CurveInflation | RealRateInflation


def real_curve_of_swaps(nominal: Curve, swaps: Curve) -> Curve:
    """The real curve that zero-coupon inflation swaps imply.

    A zero-coupon inflation swap is worth nothing when real price = nominal price * (1 + k)^T.
    """
    return Curve.from_discount((nominal.discount(YEARS) / swaps.discount(YEARS))[1:])


@dataclass(frozen=True)
class Vasicek:
    """The Vasicek real rate, dr = mean_reversion (mean - r) dt + volatility dW.

    It is Hull-White on its own curve.
    """

    rate: float
    mean: float
    mean_reversion: float
    volatility: float

    def discount_at(self, times: Floats) -> Floats:
        """Real zero-coupon prices at these times, by Vasicek's closed form."""
        speed, sensitivity = self.mean_reversion, times * exprel(-self.mean_reversion * times)
        level = (self.mean - 0.5 * (self.volatility / speed) ** 2) * (sensitivity - times)
        convexity = (self.volatility * sensitivity) ** 2 / (4.0 * speed)
        return np.exp(level - convexity - sensitivity * self.rate)

    def inflation(self) -> RealRateInflation:
        """The inflation model with this real rate, by Fisher's relation."""
        curve = Curve.from_discount(self.discount_at(np.arange(1.0, YEARS + 1)))
        return RealRateInflation(curve, HullWhite(self.mean_reversion, (self.volatility,)))


@dataclass(frozen=True)
class RealBonds:
    """Index-linked bonds in real terms: payments by `[bond, payment]`, and prices."""

    times: Floats
    flows: Floats
    prices: Floats

    @classmethod
    def from_yields(cls, maturities: Floats, yields: Floats) -> "RealBonds":
        """Zero-coupon bonds with these annually compounded real yields."""
        return cls(maturities[:, None], np.ones((len(yields), 1)), (1.0 + yields) ** -maturities)

    @classmethod
    def from_prices(cls, maturities: Floats, coupons: Floats, prices: Floats) -> "RealBonds":
        """Bonds with yearly coupons counted back from maturity, per unit of nominal."""
        back = np.arange(np.ceil(maturities.max()))
        times = np.maximum(maturities[:, None] - back, 0.0)
        return cls(times, (times > 0) * (coupons[:, None] + (back == 0)), prices)

    def yield_errors(self, model: Vasicek) -> Floats:
        """Each bond's real yield in the model less that in the market, to first order."""
        values = self.flows * model.discount_at(self.times)
        duration = (values * self.times).sum(axis=1) / values.sum(axis=1)
        return np.log(self.prices / values.sum(axis=1)) / duration


def left_open_by(bonds: RealBonds, volatility: float, mean_reversion: float | None) -> list[str]:
    """Which of Vasicek's `mean` and `mean_reversion` the bonds leave open, by the fit's rank."""
    speed = mean_reversion or USUAL_REAL_MEAN_REVERSION

    def errors(values: Floats) -> Floats:
        rate, mean, speed = values.tolist()
        return 1e4 * bonds.yield_errors(Vasicek(rate, mean, speed, volatility))

    moves = sensitivities(errors, np.array([0.0, 0.01, speed]), np.array([0.01, 0.01, speed]))
    wanted = {"mean": moves[:, 1:2]} | ({} if mean_reversion else {"mean_reversion": moves[:, 2:]})
    shown = independent(moves[:, :1] + moves[:, 1:2], wanted)
    return [name for name in wanted if name not in shown]


def fit_vasicek(bonds: RealBonds, volatility: float, mean_reversion: float | None) -> Vasicek:
    """The Vasicek model that fits the bonds' real yields best, by least squares.

    The volatility is given, since one day's prices say next to nothing of it. If the bonds leave
    them open, the mean is today's rate and the mean reversion is the usual one.
    """
    from scipy.optimize import least_squares

    unknown = left_open_by(bonds, volatility, mean_reversion)
    if "mean_reversion" in unknown:
        mean_reversion = USUAL_REAL_MEAN_REVERSION

    def model(values: Floats) -> Vasicek:
        rate, mean, speed = values.tolist()
        return Vasicek(
            rate, rate if "mean" in unknown else mean, mean_reversion or speed, volatility
        )

    fits = [
        least_squares(
            lambda values: 1e4 * bonds.yield_errors(model(values)),
            (0.0, 0.01, speed),
            bounds=((-0.2, -0.1, 0.02), (0.2, 0.1, 3.0)),
            x_scale=(0.01, 0.01, 0.1),
            xtol=1e-14,
        )
        for speed in (0.05, 0.5)
    ]
    return model(min(fits, key=lambda fit: fit.cost).x)
