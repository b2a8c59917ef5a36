"""Moves of the curve at some maturities: their principal components, and the years between."""

from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Floats

ENOUGH, ENOUGH_OF_EACH = 0.995, 0.98  # of the variance: in all, and at every maturity
MOST_BY_DEFAULT = 5
NOTHING = 1e-12  # of the variance


def by_year(maturities: Floats, years: int, fades: bool) -> Floats:
    """What a unit change at each maturity does to the spot rates: `[maturity, year from 1]`.

    Changes are linear between maturities, and level before the first. Beyond the last they are
    level too, unless they fade: forward rates there then stay as they were, to first order.
    """
    times = np.arange(1.0, years + 1)
    shapes = np.array([np.interp(times, maturities, unit) for unit in np.eye(len(maturities))])
    return shapes * np.minimum(maturities[-1] / times, 1.0) if fades else shapes


def yearly_covariance(times: Floats, rates: Floats) -> Floats:
    """The covariance of a year's changes in rates by `[date, maturity]`, at rising `times`.

    It is Σ (Δr - drift Δt)(Δr - drift Δt)ᵀ / (T - Σ Δt² / T) over the T years, which is unbiased
    for independent changes however the dates are spaced. So 252 working days count as one year.
    """
    steps, span = np.diff(times), times[-1] - times[0]
    changes = np.diff(rates, axis=0) - np.outer(steps, rates[-1] - rates[0]) / span
    covariance: Floats = changes.T @ changes / (span - steps @ steps / span)
    return covariance


@dataclass(frozen=True)
class Components:
    """The first principal components of the curve's moves, each at one standard deviation."""

    maturities: Floats
    loadings: Floats  # [component, maturity]
    variances: Floats  # [maturity], of the whole moves

    @classmethod
    def of(cls, maturities: Floats, covariance: Floats, count: int | None) -> "Components":
        """That many, or by default the fewest that explain enough. None is of no variance.

        Each has the sign that raises the longest rate, but the first raises rates on average.
        """
        values, vectors = (each[..., ::-1] for each in np.linalg.eigh(covariance))
        shares = values / values.sum()
        # Many long maturities that move as one would outweigh the few short ones in the total.
        of_each = np.cumsum(vectors**2 * values, axis=1) + NOTHING * values.sum()
        is_short = (of_each < ENOUGH_OF_EACH * np.diag(covariance)[:, None]).any(axis=0)
        is_short |= np.cumsum(shares) < ENOUGH
        count = count or min(1 + int(is_short.sum()), MOST_BY_DEFAULT)
        count = min(count, int((shares > NOTHING).sum()))
        loadings = (vectors[:, :count] * np.sqrt(values[:count])).T
        rises = np.r_[loadings[0].sum(), loadings[1:, -1]]
        return cls(maturities, loadings * np.where(rises < 0, -1, 1)[:, None], np.diag(covariance))

    @property
    def shares(self) -> Floats:
        """The share of the variance, added up over the maturities, that each explains."""
        shares: Floats = (self.loadings**2).sum(axis=1) / self.variances.sum()
        return shares

    @property
    def left(self) -> Floats:
        """The standard deviation of what they leave out, by maturity."""
        return np.sqrt(np.maximum(self.variances - (self.loadings**2).sum(axis=0), 0.0))

    def coordinates(self, changes: Floats) -> Floats:
        """The nearest that they come to changes by `[point, maturity]`: `[point, component]`."""
        found: Floats = changes @ self.loadings.T / (self.loadings**2).sum(axis=1)
        return found
