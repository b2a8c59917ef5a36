"""Bonds that are kept at one duration, as in an investment fund or in units."""

from dataclasses import dataclass

import numpy as np

from solvnest.alm.assets.credit_paths import CreditPaths
from solvnest.alm.assets.sleeves import MarketPaths
from solvnest.alm.engine.credit import add_modes
from solvnest.alm.engine.records import writable
from solvnest.arrays import Floats
from solvnest.esg.credit import Credit

LONGEST_ROLLED = 50


@dataclass(frozen=True)
class RolledBonds:
    """Zero-coupon bonds of one sector, sold and bought again each year.

    They are of the two whole maturities on either side of `duration`. Their credit risk is that of
    a bond of `spread_duration`, to the nearest year.
    """

    sector: int
    ratings: Floats  # [rating]: shares that add up to 1
    duration: float  # Macaulay's, from 1
    spread_duration: float

    @property
    def longest_tenor(self) -> int:
        """The longest zero-coupon price that it reads."""
        return int(np.ceil(self.duration))

    def growth(self, market: MarketPaths, credit: Credit | None) -> Floats:
        """Its total return factor in the year from each row but the last, by `[row, path]`."""
        growth = np.zeros((market.rows - 1, market.paths))
        for tenor in {int(self.duration), self.longest_tenor}:
            sold = market.zero_coupon(tenor - 1)[1:]
            growth += (1.0 - abs(self.duration - tenor)) * sold / market.zero_coupon(tenor)[:-1]
        return growth if credit is None else growth * self._credit_growth(market, credit)

    def running_yield(self, market: MarketPaths) -> Floats:
        """What it distributes in those years: the opening zero rate of its maturity, if above 0."""
        tenor = self.longest_tenor
        return np.maximum(-np.log(market.zero_coupon(tenor)[:-1]) / tenor, 0.0)

    def _credit_growth(self, market: MarketPaths, credit: Credit) -> Floats:
        tenor, weights = (
            max(round(self.spread_duration), 1),
            self.ratings @ credit.weights[self.sector],
        )
        modes, risks = np.flatnonzero(weights), CreditPaths.of(credit, market, tenor)
        level, slope = risks.level[:, modes], risks.slope[modes]
        premium, intensity = risks.premium[:, self.sector], risks.intensity[:, self.sector]

        def value(rows: slice, left: int, has_aged: bool) -> Floats:
            levels = bool(left) * level[rows, :, left] + has_aged * level[rows, :, 0]
            slopes = np.array([bool(left) * slope[:, left], has_aged * slope[:, 0]])
            total = np.zeros(premium[rows].shape)
            arrays = weights[modes], levels, slopes, premium[rows], intensity[rows], total
            add_modes(*map(writable, arrays))
            return total

        return value(slice(1, None), tenor - 1, True) / value(slice(-1), tenor, False)
