"""What the factors of a user's own risks do to the market, beyond the standard factors."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from solvnest.arrays import Floats
from solvnest.capital.losses.factors import CURVE_FACTORS
from solvnest.esg.curve import Curve
from solvnest.esg.generator import CREDIT_DRIVERS, Generator
from solvnest.esg.inflation import RealRateInflation
from solvnest.esg.scenarios import Scenarios

# A change at all the given maturities that stays level beyond the last, and one that fades.
BEYOND = ("shift_level", "shift_fading")


@dataclass(frozen=True)
class GeneratedYear:
    """The first year of a real-world generator, as a function of its draws.

    Credit and prices move only at a point that has their draws.
    """

    generator: Generator
    moves_rates: bool = True
    moves_credit: bool = False  # bonds then go through the year as on any of the model's paths

    @cached_property
    def loadings(self) -> Floats:
        """The fall in the log of a year-end price per unit of a draw: `[tenor from 1, factor]`."""
        curve = self.generator.curve
        return self.generator.rates.bond_loadings(curve, len(curve.spot) + 1)[0, 2:]

    def log_prices(self, point: Mapping[str, float], drifts: bool = True) -> Floats:
        """The log of year-end zero-coupon prices over their forward values, by tenor from 1.

        It is -L (z - term premium) - |L|² / 2, exactly, under Hull-White and the market model.
        """
        loadings, premia = self.loadings * self.moves_rates, self.generator.premia
        draws = np.array([point.get(name, 0.0) for name in CURVE_FACTORS[: loadings.shape[1]]])
        drift = (premia.term if premia else 0.0) * loadings[:, 0] - 0.5 * (loadings**2).sum(axis=1)
        logs: Floats = drifts * drift - loadings @ draws
        return logs

    def closing(self, year: Scenarios, point: Mapping[str, float]) -> Scenarios:
        """The outer year with the point's consumer prices, credit premia and defaults."""
        inflation, credit = self.generator.inflation, self.generator.credit
        if "prices" in point and isinstance(inflation, RealRateInflation):
            surprise = inflation.volatility * (point["prices"] - 0.5 * inflation.volatility)
            year = replace(year, price_index=year.price_index * np.exp([[0.0], [surprise]]))
        if credit and year.credit_premium is not None:
            premium, intensity = year.credit_premium.copy(), np.zeros((2, 2, 1))
            for sector, (law, name) in enumerate(zip(credit.premia, CREDIT_DRIVERS, strict=True)):
                if name in point:
                    premium[:, sector] = law.simulate(np.array([[point[name]]]))
                    intensity[:, sector] = law.historical(premium[:, sector])
            year = replace(year, credit_premium=premium, credit_intensity=intensity)
        return year

    def with_inflation(self, models: Generator, point: Mapping[str, float]) -> Generator:
        """The models, expecting from the year's end the inflation that the point's real and
        nominal curves imply."""
        own = self.generator.inflation
        if "real_rate" not in point or not isinstance(own, RealRateInflation):
            return models
        nominal, rates = self.log_prices(point), own.real_rates
        loadings = rates.bond_loadings(own.real_curve, len(nominal) + 1)[0, 2:, 0]
        draw = point["real_rate"] - self.generator.correlation[4, 5] * own.volatility
        surprise = np.r_[0.0, -loadings * (draw + 0.5 * loadings) - nominal]
        prices = own.real_curve.discount(len(surprise))[1:] * np.exp(surprise)
        return replace(models, inflation=replace(own, real_curve=Curve.from_discount(prices)))

    def restarted(self, inner: Generator, point: Mapping[str, float]) -> Generator:
        """The generator of inner paths, from the point's credit premia and expected inflation."""
        inner = self.with_inflation(inner, point)
        if inner.credit is None or not any(name in point for name in CREDIT_DRIVERS):
            return inner
        governments, companies = (
            replace(law, start=float(law.simulate(np.array([[point[name]]]))[1, 0]))
            if name in point
            else law
            for law, name in zip(inner.credit.premia, CREDIT_DRIVERS, strict=True)
        )
        return replace(inner, credit=replace(inner.credit, premia=(governments, companies)))


@dataclass(frozen=True)
class Moves:
    """How further factors move the curve, and with a generator credit and prices too."""

    shapes: Mapping[str, Floats] = field(default_factory=dict)  # added to spot rates, by year
    start: Curve | None = None  # what they are added to, if not the forward curve
    generated: GeneratedYear | None = None

    def spot(self, unshocked: Curve, point: Mapping[str, float], after_a_year: bool) -> Floats:
        """The spot rates at this point, before the `rates` and `slope` factors."""
        spot = (self.start or unshocked).spot
        if self.generated:
            logs = self.generated.log_prices(point, drifts=after_a_year)
            spot = (1.0 + spot) * np.exp(-logs / np.arange(1, len(spot) + 1)) - 1.0
        moved = (point[name] * shape for name, shape in self.shapes.items() if name in point)
        return sum(moved, spot)
