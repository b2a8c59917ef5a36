"""The scenario generator: calibrated models, joined by a correlation matrix."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvnest.arrays import Floats
from solvnest.esg.calibration import RateModel
from solvnest.esg.correlation import root
from solvnest.esg.credit import SECTORS, Credit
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
CREDIT_DRIVERS = tuple(f"credit_{sector}" for sector in SECTORS)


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
        return (
            *correlated,
            *self.rate_drivers[1:],
            *jumps,
            *((self.credit and CREDIT_DRIVERS) or ()),
        )

    @property
    def optional_series(self) -> tuple[str, ...]:
        """Which of `OPTIONAL_AXES` its scenarios have."""
        real = ("real_price",) if isinstance(self.inflation, RealRateInflation) else ()
        return ("credit_premium", "credit_intensity", *real) if self.credit else real

    @property
    def rate_drivers(self) -> tuple[str, ...]:
        """The names of the rate model's factors, among the `drivers`."""
        return ("rates", *(f"rates_{number}" for number in range(2, self.rates.factors + 1)))

    @property
    def driver_correlation(self) -> Floats:
        """The correlation matrix of all the `drivers`.

        Those not in `CORRELATED` stand alone, except that credit moves with equity.
        """
        matrix = np.eye(len(self.drivers))
        size = sum(name in CORRELATED for name in self.drivers)
        matrix[:size, :size] = self.correlation[:size, :size]
        if self.credit:
            loadings = credit_loadings(matrix[:size, :size], self.credit.equity_correlation)
            shared = matrix[:size, :size] @ loadings
            matrix[-2:, :size], matrix[:size, -2:] = shared, shared[:, None]
            matrix[-1, -2] = matrix[-2, -1] = loadings @ shared
        return matrix

    def draw(self, sampling: Sampling, block: int) -> Floats:
        """Correlated standard normals by `[year, driver, path]`.

        The other drivers' draws are the same with credit as without it.
        """
        if self.credit:
            others = replace(self, credit=None).draw(sampling, block)
            size = sum(name in CORRELATED for name in self.drivers)
            matrix = self.correlation[:size, :size]
            loadings = credit_loadings(matrix, self.credit.equity_correlation)
            own = sampling.further_draws(block, self.horizon, len(SECTORS), "credit")
            own *= np.sqrt(max(1.0 - float(loadings @ matrix @ loadings), 0.0))
            return np.concatenate([others, own + (loadings @ others[:, :size])[:, None]], axis=1)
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
        optional: dict[str, Any] = self._credit_series(named)
        if isinstance(self.inflation, CurveInflation):
            prices = self.inflation.simulate(self.curve, deflator)
        else:
            real = self.inflation.real_prices(named["real_rate"], self.correlation[4, 5])
            prices = self.inflation.price_index(deflator, real, named["inflation"])
            optional["real_price"] = real
        yields = self._yields(draws.shape[2])
        return Scenarios(deflator, zero_coupon, total_return, yields, prices, **optional)

    def paths(self, sampling: Sampling, block: int) -> Scenarios:
        """One block of new paths."""
        return self.simulate(self.draw(sampling, block))

    def until(self, horizon: int) -> "Generator":
        """The same models, over so many years."""
        return replace(self, horizon=horizon)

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
        for name in CREDIT_DRIVERS if self.credit else ():
            curvature += [named[name], named[name] ** 2 - 1.0]
        return np.stack([*(named[name] for name in self.rate_drivers), *excess, *curvature], axis=1)

    def _credit_series(self, draws: dict[str, Floats]) -> dict[str, Floats]:
        """Each sector's premium, and the intensity of its migrations and defaults."""
        if self.credit is None:
            return {}
        laws = self.credit.premia
        levels = [law.simulate(draws[name]) for law, name in zip(laws, CREDIT_DRIVERS, strict=True)]
        premium = np.stack(levels, axis=1)
        if self.premia:
            levels = [law.historical(each) for law, each in zip(laws, levels, strict=True)]
        return {"credit_premium": premium, "credit_intensity": np.stack(levels, axis=1)}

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


def credit_loadings(correlation: Floats, with_equity: float) -> Floats:
    """What a credit premium's draw takes from each of these first `CORRELATED` drivers.

    It takes only the part of equity's draw that rates and inflation do not explain, so that risky
    bonds, indexed or not, stay martingales. Raises `ValueError` if that part is too small.
    """
    loadings, equity = np.zeros(len(correlation)), CORRELATED.index("equity")
    if with_equity == 0.0:
        return loadings
    apart = [n for n, name in enumerate(CORRELATED[: len(correlation)]) if name not in INDEX_NAMES]
    loadings[apart] = (
        -np.linalg.pinv(correlation[np.ix_(apart, apart)]) @ correlation[apart, equity]
    )
    loadings[equity] = 1.0
    left = max(loadings @ correlation[equity], 0.0)
    if with_equity**2 > left + 1e-12:
        raise ValueError(f"its size can be at most {np.floor(100 * np.sqrt(left)) / 100:g}")
    return loadings * with_equity / left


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
