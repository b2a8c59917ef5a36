"""Fitting a sector's premium to today's spreads, and closing the fit with the sure factor.

Spreads here are continuously compounded, over the valuation curve.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvnest.arrays import Floats, Integers
from solvnest.esg.credit import Premium
from solvnest.esg.curve import YEARS
from solvnest.esg.migration import Modes

HIGHEST_PREMIUM = 200.0
# An error counts as a share of the spread plus this, so that the worst ratings do not decide alone.
SPREAD_CUSHION = 0.005
SPREAD_OF_MATURITIES = 1.5  # years of standard deviation, under which start and mean are as one
NO_SPREAD = 1e-9


@dataclass(frozen=True)
class Spreads:
    """One sector's zero-coupon spreads. Arrays are by quote."""

    rating: Integers
    maturity: Floats
    spread: Floats
    weight: Floats
    are_curves: bool = True  # to be met point by point; else they are bonds', met on average

    def __len__(self) -> int:
        return len(self.rating)

    @property
    def shares(self) -> Floats:
        """Each quote's weight in the least squares. They add up to 1."""
        weights = self.weight / (np.abs(self.spread) + SPREAD_CUSHION) ** 2
        return weights / weights.sum()

    @property
    def shows_slope(self) -> bool:
        """Whether the maturities differ enough to tell today's premium from its long-term mean."""
        centred = self.maturity - self.shares @ self.maturity
        return bool(self.shares @ centred**2 >= SPREAD_OF_MATURITIES**2)

    def gaps(self, modes: Modes, sector: int, premium: Premium) -> Floats:
        """Each spread less the model's, which is linear between whole years."""
        years = np.arange(1, max(int(np.ceil(self.maturity.max())), 1) + 1)
        level, slope = premium.exponents(modes.decay, len(years))
        prices = modes.weights[sector] @ np.exp(-level - slope * premium.start)[:, 1:]
        curves = -np.log(np.maximum(prices, 1e-300)) / years
        places = zip(self.rating, self.maturity, strict=True)
        return self.spread - [np.interp(time, years, curves[rating]) for rating, time in places]


def lowest_mean(mean_reversion: float, volatility: float) -> float:
    """The mean under which the premium could turn negative: σ² / 4κ."""
    return volatility**2 / (4.0 * mean_reversion) * (1.0 + 1e-12)


def fit_premium(
    modes: Modes, sector: int, spreads: Spreads, mean_reversion: float, volatility: float
) -> Premium:
    """The premium whose start and mean fit the spreads best, by least squares.

    Where the maturities show no slope, the start is the mean, as far as `lowest_mean` allows. With
    no spreads at all, both are that lowest mean.
    """
    from scipy.optimize import least_squares

    lowest = lowest_mean(mean_reversion, volatility)
    calmest = Premium(lowest, lowest, mean_reversion, volatility)
    if not len(spreads):
        return calmest
    if spreads.spread.max() < NO_SPREAD:
        return replace(calmest, start=0.0)

    def premium(values: Floats) -> Premium:
        return replace(calmest, start=float(values[0]), mean=max(float(values[-1]), lowest))

    floors = np.array([0.0, lowest][: 1 + spreads.shows_slope])
    scale = 1e4 * np.sqrt(spreads.shares)
    fit = least_squares(
        lambda values: scale * spreads.gaps(modes, sector, premium(values)),
        np.full(len(floors), lowest + 1.0),
        bounds=(floors, lowest + HIGHEST_PREMIUM),
        xtol=1e-13,
        ftol=1e-13,
    )
    return premium(np.where(fit.x - floors < 1e-6, floors, fit.x))


def sure_spreads(spreads: Spreads, gaps: Floats) -> dict[int, tuple[Floats, Floats]]:
    """By rating, the maturities and the gaps that the sure factor closes."""
    found = {}
    for rating in np.unique(spreads.rating).tolist():
        own = np.flatnonzero(spreads.rating == rating)
        own = own[np.argsort(spreads.maturity[own])]
        points = np.array([spreads.maturity[own], gaps[own]])
        if not spreads.are_curves:
            points = np.average(points, axis=1, weights=spreads.weight[own], keepdims=True)
        found[rating] = points[0], points[1]
    return found


def sure_factor(maturities: Floats, gaps: Floats) -> Floats:
    """h by time from 0. The gap is linear between the maturities, and level outside them."""
    times = np.arange(YEARS + 1)
    return np.exp(-times * np.interp(times, maturities, gaps))
