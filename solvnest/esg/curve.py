"""A risk-free curve on whole years."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvnest.arrays import Floats

YEARS = 150  # as far as EIOPA publishes


@dataclass(frozen=True)
class Curve:
    """Annually compounded spot rates for years 1, 2, ... The last forward rate goes on for ever."""

    spot: Floats

    @classmethod
    def flat(cls, rate: float) -> "Curve":
        """The curve with this spot rate at every maturity."""
        return cls(np.full(YEARS, rate))

    @classmethod
    def from_discount(cls, prices: Floats) -> "Curve":
        """The curve of these zero-coupon prices, for years 1, 2, ..."""
        return cls(np.expm1(-np.log(prices) / np.arange(1, len(prices) + 1)))

    @classmethod
    def through(cls, maturities: Floats, rates: Floats) -> "Curve":
        """The curve through spot rates at rising maturities, with flat forwards between them."""
        years = np.arange(1.0, YEARS + 1)
        spot = np.expm1(_interpolate(years, maturities, maturities * np.log1p(rates)) / years)
        given = np.isin(maturities, years)
        spot[maturities[given].astype(int) - 1] = rates[given]  # to the last digit
        return cls(spot)

    def discount(self, last: int) -> Floats:
        """Zero-coupon prices for times 0 to `last`."""
        if last > len(self.spot):
            return self.discount_at(np.arange(last + 1.0))
        return self._prices[: last + 1].copy()

    @cached_property
    def _prices(self) -> Floats:
        times = np.arange(len(self.spot) + 1.0)
        times[1:] *= np.log1p(self.spot)
        return np.exp(-times)

    def discount_at(self, times: Floats) -> Floats:
        """Discount factors at any times, in years. Forward rates are flat within a year."""
        years = np.arange(1.0, len(self.spot) + 1)
        return np.exp(-_interpolate(times, years, years * np.log1p(self.spot)))

    def forward(self, years: int) -> "Curve":
        """The curve that this one implies for that many years on."""
        if years not in self._forwards:
            prices = self.discount(years + len(self.spot))[years:]
            self._forwards[years] = Curve.from_discount(prices[1:] / prices[0])
        return self._forwards[years]

    @cached_property
    def _forwards(self) -> dict[int, "Curve"]:
        return {}

    def par_rate(self, maturity: int) -> float:
        """The yearly coupon at which a bond of this maturity is worth par: the swap rate."""
        prices = self.discount(maturity)
        return float((1.0 - prices[-1]) / prices[1:].sum())


def as_published(rates: Floats) -> Floats:
    """Rates to five decimals, with halves away from zero, as EIOPA's spreadsheets round."""
    return np.sign(rates) * np.floor(np.abs(rates) * 1e5 + 0.5 + 1e-9) / 1e5


def leeway(maturities: Floats | float) -> Floats:
    """How far settlement and a day count may move a maturity: a week, and its leap days."""
    return (7.0 + np.asarray(maturities) / 4.0) / 365.0


def to_whole_years(maturities: Floats) -> Floats:
    """The maturities, with the nearest to each whole year moved onto it if within `leeway`."""
    years, moved = np.round(maturities), maturities.copy()
    gaps = np.abs(maturities - years)
    for year in np.unique(years[(years > 0) & (gaps <= leeway(years))]):
        moved[(years == year) & (gaps == gaps[years == year].min())] = year
    return moved


def _interpolate(times: Floats, knots: Floats, values: Floats) -> Floats:
    """Linear from (0, 0) through the knots, and on at the last slope."""
    knots, values = np.append(0.0, knots), np.append(0.0, values)
    slope = (values[-1] - values[-2]) / (knots[-1] - knots[-2])
    return np.interp(times, knots, values) + slope * np.maximum(times - knots[-1], 0.0)
