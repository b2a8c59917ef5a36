"""The variances that the generator's models give to rates and indices, as option prices need them.

On another curve than the models' own they are those of rebased paths: bonds keep their volatility.
Under the LMM that is the volatility at today's forwards.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import exprel, gammaln, xlogy

from solvnest.arrays import Floats, Integers, remaining, share_of
from solvnest.esg.curve import Curve
from solvnest.esg.hull_white import HullWhite

if TYPE_CHECKING:
    from solvnest.esg.generator import Generator

LOWEST_DISPLACED_RATE = 1e-8  # a forward at or under minus the shift has no volatility left


@dataclass(frozen=True)
class Variances:
    """The variances of the models started at time `first`. Times count from then, up to `last`."""

    models: "Generator"
    last: int
    first: int = 0

    @cached_property
    def curve(self) -> Curve:
        """The curve on which paths are simulated, before any rebasing."""
        return self.models.curve.forward(self.first) if self.first else self.models.curve

    @cached_property
    def loadings(self) -> Floats:
        """The volatilities of deflated bonds, by `[year, maturity, factor]`."""
        return self.models.rates.bond_loadings(self.curve, self.last)

    @cached_property
    def _discount(self) -> Floats:
        return self.curve.discount(self.last)

    @property
    def hull_white(self) -> HullWhite | None:
        """The rate model, if it is Hull-White."""
        return self.models.rates if isinstance(self.models.rates, HullWhite) else None

    def state(self, times: Floats) -> Floats:
        """y(t), the variance of Hull-White's state, at any times."""
        rates = self.hull_white
        assert rates is not None
        year = times.astype(int)
        part, fading = times - year, -2.0 * rates.mean_reversion
        squares = rates.step_deviation(self.last + 1) ** 2 / exprel(fading)
        before = rates.variance(self.last)[year] * np.exp(fading * part)
        return before + squares[year] * part * exprel(fading * part)

    def displaced(self, own: Floats, rate: Floats, accrual: Floats | float) -> Floats:
        """A rate plus its shift, which is lognormal. `own` is that rate on the models' curve.

        Rebasing multiplies 1 + accrual * rate by a constant, and the shifted rate with it.
        """
        if isinstance(self.models.rates, HullWhite):
            return rate + 1.0 / accrual
        level = np.maximum(own + self.models.rates.shift, LOWEST_DISPLACED_RATE)
        return level * (1.0 + accrual * rate) / (1.0 + accrual * own)

    def swap_rates(
        self, discount: Floats, expiry: Integers, tenor: Integers
    ) -> tuple[Floats, Floats, Floats]:
        """Yearly swap rates, the same plus their shifts, and the variances of the latter's logs by
        `[year, swap]`, by Rebonato's approximation. It is exact for a tenor of one year.

        `discount` is the curve, for times 0 to `last`.
        """
        end, years = expiry + tenor, int(expiry.max(initial=0))
        rate, annuity = _par_rates(discount, expiry, end)
        level = self.displaced(_par_rates(self._discount, expiry, end)[0], rate, 1.0)
        moves = self.loadings[:years] * discount[:, None]
        added = np.cumsum(moves, axis=1)
        fixed_leg = rate[:, None] * (added[:, end] - added[:, expiry])
        yearly = ((fixed_leg + moves[:, end] - moves[:, expiry]) ** 2).sum(axis=2)
        return rate, level, yearly * (np.arange(years)[:, None] < expiry) / (annuity * level) ** 2

    def forward_rates(self, fixing: Floats, accrual: Floats) -> Floats:
        """The variance of the log of each shifted forward rate, up to its fixing.

        The LMM has yearly forwards alone, so its variance is linear between their fixings.
        """
        if self.hull_white is not None:
            return self.state(fixing) * self.hull_white.sensitivity(accrual) ** 2
        return np.interp(fixing, np.arange(self.last), self.yearly_forwards.sum(axis=0))

    @cached_property
    def yearly_forwards(self) -> Floats:
        """The variances of `swap_rates` for the one-year rates, by `[year, fixing]`."""
        fixing = np.arange(self.last)
        return self.swap_rates(self._discount, fixing, np.ones_like(fixing))[2]

    @cached_property
    def indices(self) -> Floats:
        """The Gaussian variance of each index's log forward price, by `[index, year, expiry]`."""
        own = np.array([index.by_year(self.last) for index in self.models.indices])[..., None]
        with_rates = self.models.correlation[0, 1:4, None, None] * self.loadings[..., 0]
        yearly = own**2 + 2.0 * own * with_rates + (self.loadings**2).sum(axis=2)
        return yearly * (np.arange(self.last)[:, None] < np.arange(self.last + 1))

    def jumps(self, index: int, years: Floats) -> tuple[Floats, Floats, Floats]:
        """Merton's mixture over these spans, by `[number of jumps, span]`: the chance of that
        number, what it multiplies the forward by, and the variance that it adds."""
        if (jumps := self.models.indices[index].jumps) is None:
            return np.ones((1, len(years))), np.ones((1, len(years))), np.zeros((1, len(years)))
        mean = jumps.intensity * years
        most = mean.max(initial=0.0)
        count = np.arange(int(most + 8.0 * np.sqrt(most) + 10.0))[:, None]
        chance = np.exp(xlogy(count, mean) - mean - gammaln(count + 1))
        factor = np.exp(count * (jumps.mean + 0.5 * jumps.deviation**2) - years * jumps.compensator)
        return chance, factor, np.broadcast_to(count * jumps.deviation**2, chance.shape)


def skew_kept(yearly: Floats) -> Floats:
    """The share of a shifted rate's skew that the LMM's paths have from each time on, by `[time,
    rate]`, from its variances by `[year, rate]`.

    Volatility follows the rate from one year to the next, but not within a year. So the third
    cumulant lacks the squares of the yearly variances: from today, 1 - Σ v² / (Σ v)² is kept.
    """
    left = still_to_come(yearly)
    return 1.0 - share_of(still_to_come(yearly**2), left * (2.0 * left[0] - left))


def as_stepped(
    rate: Floats, level: Floats, deviation: Floats, kept: Floats
) -> tuple[Floats, Floats]:
    """The shifted rate and the deviation of its log that keep this share of the skew, at the same
    normal volatility. With none kept, 1 + rate is lognormal, as in one of the LMM's steps."""
    stepped = 1.0 / (kept / level + (1.0 - kept) / (1.0 + rate))
    return stepped, deviation * level / stepped


def still_to_come(yearly: Floats) -> Floats:
    """From variances by `[year, ...]`, those from each time on, by `[time, ...]`."""
    left = np.zeros((len(yearly) + 1, *yearly.shape[1:]))
    left[:-1] = remaining(yearly, axis=0)
    return left


def _par_rates(discount: Floats, start: Integers, end: Integers) -> tuple[Floats, Floats]:
    """Forward swap rates, and their annuities."""
    added = np.cumsum(discount)
    annuity = added[end] - added[start]
    return (discount[start] - discount[end]) / annuity, annuity
