"""Risky zero-coupon bonds on a set of paths, each as a multiple of the risk-free bond.

The sure factor is left out. It scales a bond's price and all that it pays alike.
"""

from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Floats
from solvnest.esg.credit import Credit, Premium
from solvnest.esg.migration import RATED
from solvnest.esg.scenarios import Scenarios

ROLLED_YEARS = 5


@dataclass(frozen=True)
class RiskyBonds:
    """One sector's bonds, of each of the `RATED` ratings."""

    law: Premium
    decay: Floats  # [mode]
    weights: Floats  # [rating, mode]
    premium: Floats  # [time, path]
    intensity: Floats

    @classmethod
    def of(cls, credit: Credit, scenarios: Scenarios, sector: int) -> "RiskyBonds":
        """The bonds of this sector, on scenarios that have credit."""
        assert scenarios.credit_premium is not None and scenarios.credit_intensity is not None
        own = credit.sector == sector
        series = scenarios.credit_premium[:, sector], scenarios.credit_intensity[:, sector]
        weights = credit.weights[sector, : len(RATED)][:, own]
        return cls(credit.premia[sector], credit.decay[own], weights, *series)

    def today(self, maturity: int) -> Floats:
        """Each rating's price today."""
        return self._values(maturity, np.array([self.law.start]))[:, 0]

    def held(self, maturity: int, year: int) -> Floats:
        """The value in that year of a bond that is bought today, after its migrations and
        defaults, over its price today: `[rating, path]`."""
        lost = self.intensity[1 : year + 1].sum(axis=0)
        later = self._values(maturity - year, self.premium[year], lost)
        return later / self.today(maturity)[:, None]

    def rolled(self, maturity: int = ROLLED_YEARS) -> Floats:
        """The growth of a bond that is bought each year and sold the next, losses included:
        `[rating, year, path]`."""
        sold = self._values(maturity - 1, self.premium[1:], self.intensity[1:])
        return sold / self._values(maturity, self.premium[:-1])

    def default_losses(self) -> Floats:
        """The share that each year's defaults take, net of recovery: `[rating, year, path]`."""
        return 1.0 - self._values(0, self.premium[1:], self.intensity[1:])

    def _values(self, left: int, premium: Floats, intensity: Floats | float = 0.0) -> Floats:
        level, slope = (each[:, -1] for each in self.law.exponents(self.decay, left))
        exponent = level + premium[..., None] * slope + np.multiply.outer(intensity, self.decay)
        return np.moveaxis(np.exp(-exponent) @ self.weights.T, -1, 0)
