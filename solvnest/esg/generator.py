"""The scenario generator: calibrated models, joined by a correlation matrix."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Floats
from solvnest.esg.calibration import RateModel
from solvnest.esg.correlation import root
from solvnest.esg.credit import Credit
from solvnest.esg.curve import Curve
from solvnest.esg.indices import IndexModel
from solvnest.esg.inflation import CurveInflation, Inflation, RealRateInflation
from solvnest.esg.sampling import Sampling
from solvnest.esg.scenarios import INDEX_NAMES, Scenarios, forward_prices

# The drivers that may be correlated, in the order of the matrix. "rates" is the first factor.
CORRELATED = ("rates", *INDEX_NAMES, "real_rate", "inflation")
# Rough weights in a fund's value. They only decide which drivers get the best Sobol dimensions.
IMPORTANCE = {"rates": 1.0, "equity": 0.5, "equity_2": 0.05, "property": 0.15, "rates_2": 0.3}
USUAL_IMPORTANCE = 0.1


@dataclass(frozen=True)
class RiskPremia:
    """What turns risk-neutral scenarios into real-world ones."""

    term: float = 0.0  # the expected excess return of a bond per unit of its volatility
    indices: tuple[float, ...] = (0.0, 0.0, 0.0)  # expected yearly returns over cash


@dataclass(frozen=True)
class Generator:
    """The economic scenario generator (ESG): risk-neutral, or real-world given `premia`."""

    curve: Curve
    rates: RateModel
    indices: tuple[IndexModel, ...]
    inflation: Inflation
    correlation: Floats  # between the `CORRELATED` drivers
    horizon: int
    tenors: int
    premia: RiskPremia | None = None
    credit: Credit | None = None

    @property
    def drivers(self) -> tuple[str, ...]:
        """The Gaussian draws that a year needs. All indices jump at the same moments."""
        correlated = CORRELATED if isinstance(self.inflation, RealRateInflation) else CORRELATED[:4]
        jumps = ("jump_count", "jump_size") if any(index.jumps for index in self.indices) else ()
        return (*correlated, *self.rate_drivers[1:], *jumps)

    @property
    def rate_drivers(self) -> tuple[str, ...]:
        """The names of the rate model's factors, among the `drivers`."""
        return ("rates", *(f"rates_{number}" for number in range(2, self.rates.factors + 1)))

    @property
    def driver_correlation(self) -> Floats:
        """The correlation matrix of all the `drivers`. Those not in `CORRELATED` stand alone."""
        matrix = np.eye(len(self.drivers))
        size = sum(name in CORRELATED for name in self.drivers)
        matrix[:size, :size] = self.correlation[:size, :size]
        return matrix

    def draw(self, sampling: Sampling, block: int) -> Floats:
        """Correlated standard normals by `[year, driver, path]`."""
        importance = tuple(IMPORTANCE.get(name, USUAL_IMPORTANCE) for name in self.drivers)
        events = sum(name.startswith("jump") for name in self.drivers)
        independent = sampling.draws(block, self.horizon, importance, events)
        return root(self.driver_correlation) @ independent

    def simulate(self, draws: Floats, needed: Sequence[int] = ()) -> Scenarios:
        """The scenarios that these draws give, from draws by `[year, driver, path]`.

        `needed` may say how many zero-coupon prices will be read at each time.
        """
        named = dict(zip(self.drivers, draws.transpose(1, 0, 2), strict=True))
        premia = self.premia or RiskPremia()
        rate_draws = np.stack([named[name] for name in self.rate_drivers], axis=1)
        rate_draws[:, 0] -= premia.term
        zero_coupon = self.rates.simulate(self.curve, rate_draws, self.tenors, needed)
        deflator = _compound(zero_coupon[:-1, 0])
        growth = np.stack([self._index_growth(number, named) for number in range(3)], axis=1)
        total_return = _compound(growth * (1.0 + np.array(premia.indices)[:, None]))
        total_return /= deflator[:, None]
        if isinstance(self.inflation, CurveInflation):
            prices = self.inflation.simulate(self.curve, deflator)
        else:
            real, surprise = named["real_rate"], named["inflation"]
            prices = self.inflation.simulate(deflator, real, surprise, self.correlation[4, 5])
        return Scenarios(deflator, zero_coupon, total_return, self._yields(draws.shape[2]), prices)

    def certainty_equivalent(self) -> Scenarios:
        """The certainty-equivalent path, from which the TVOG is measured."""
        prices = self.inflation.central(self.curve, self.horizon)
        return certainty_equivalent(self.curve, self.tenors, self._yields(1), prices[:, None])

    def innovations(self, draws: Floats) -> Floats:
        """Functions of each year's draws whose mean is exactly zero, by `[year, kind, path]`."""
        named = dict(zip(self.drivers, draws.transpose(1, 0, 2), strict=True))
        rates, equity = named["rates"], named["equity"]
        excess = [self._index_growth(number, named) - 1.0 for number in range(3)]
        curvature = [rates**2 - 1.0, equity**2 - 1.0, rates * equity - self.correlation[0, 1]]
        if "rates_2" in named:
            curvature += [named["rates_2"] ** 2 - 1.0, named["rates_2"] * rates]
        return np.stack([*(named[name] for name in self.rate_drivers), *excess, *curvature], axis=1)

    def _index_growth(self, number: int, draws: dict[str, Floats]) -> Floats:
        """Each year's risk-neutral growth of a deflated index."""
        index = self.indices[number]
        volatility = index.by_year(self.horizon)[:, None]
        growth = np.exp(volatility * draws[INDEX_NAMES[number]] - 0.5 * volatility**2)
        if index.jumps is not None:
            growth *= index.jumps.factors(draws["jump_count"], draws["jump_size"])
        return growth

    def _yields(self, paths: int) -> Floats:
        yields = np.array([index.income_yield for index in self.indices])[:, None]
        return np.tile(yields, (self.horizon + 1, 1, paths))


def certainty_equivalent(
    curve: Curve, tenors: int, income_yield: Floats, price_index: Floats
) -> Scenarios:
    """The one path on which every asset earns today's forward rates."""
    horizon = len(price_index) - 1
    deflator = curve.discount(horizon)[:, None]
    zero_coupon = forward_prices(curve.discount(horizon + tenors), horizon, tenors)[..., None]
    total_return = np.repeat(1.0 / deflator[:, None], len(INDEX_NAMES), axis=1)
    return Scenarios(deflator, zero_coupon, total_return, income_yield, price_index, certain=True)


def _compound(growth: Floats) -> Floats:
    levels = np.ones((len(growth) + 1, *growth.shape[1:]))
    for year, factor in enumerate(growth):
        np.multiply(levels[year], factor, out=levels[year + 1])
    return levels
