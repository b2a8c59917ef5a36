"""Options added up by what they are on and when they expire, so that their number does not matter.

A bucket's payoff is exact. Its value before expiry is read from a small table.
"""

from dataclasses import dataclass

import numpy as np

from solvnest.alm.assets.hedges.kernels import NORMAL, POINTS, Payoffs, Tables, fill_tables
from solvnest.alm.assets.hedges.legs import numbered
from solvnest.arrays import Floats, Integers

MOST_STRIKES = 20  # that a table is made from
RARE = 1e-7  # a number of jumps that is less likely is left out of a table


@dataclass(frozen=True)
class Mixture:
    """The laws of the tables' shifted rates or prices: each a mixture of lognormal parts."""

    table: Integers  # [part], in order
    chance: Floats
    factor: Floats  # its mean over the forward
    variance: Floats  # of its log

    @classmethod
    def lognormal(cls, variance: Floats) -> "Mixture":
        """One part for each table."""
        ones = np.ones(len(variance))
        return cls(np.arange(len(variance)), ones, ones, variance)

    def with_jumps(
        self, tables: Integers, chance: Floats, factor: Floats, added: Floats
    ) -> "Mixture":
        """The laws once these lognormal tables have jumps, given by `[number of jumps, table]`."""
        likely, others = chance > RARE, ~np.isin(self.table, tables)
        variance = self.variance[np.searchsorted(self.table, tables)] + added
        parts = np.broadcast_to(tables, chance.shape), chance, factor, variance
        pairs = zip(vars(self).values(), parts, strict=True)
        columns = [np.append(old[others], new[likely]) for old, new in pairs]
        order = np.argsort(columns[0], kind="stable")
        return Mixture(*(column[order] for column in columns))


@dataclass(frozen=True)
class Buckets:
    """Calls and puts by bucket. A put is held as a call less a forward."""

    payoffs: Payoffs
    first_call: Integers  # [bucket], and the end of the last
    strikes: Floats  # of the few calls that stand for a bucket's in its tables
    amounts: Floats

    @classmethod
    def of(cls, bucket: Integers, amount: Floats, sign: Floats, strike: Floats) -> "Buckets":
        """From options whose buckets are numbered from 0, with none empty. A put's sign is -1."""
        order = np.lexsort((strike, bucket))
        ends = np.cumsum(np.bincount(bucket))
        pieces: list[Floats] = [np.zeros((3, 0))]
        calls: list[Floats] = [np.zeros((2, 0))]
        for own in np.split(order, ends)[:-1]:
            strikes, which = np.unique(strike[own], return_inverse=True)
            amounts, puts = np.bincount(which, amount[own]), amount[own] * (sign[own] < 0)
            slopes = np.cumsum(np.append(-puts.sum(), amounts))
            intercepts = np.cumsum(np.append(puts @ strike[own], -amounts * strikes))
            pieces.append(np.array([np.append(-np.inf, strikes), slopes, intercepts]))
            calls.append(_fewer(strikes, amounts.astype(float)))
        first_piece, first_call = (np.cumsum([p.shape[1] for p in ps]) for ps in (pieces, calls))
        return cls(Payoffs(first_piece, *np.hstack(pieces)), first_call, *np.hstack(calls))

    def tables(self, bucket: Integers, shift: Floats, laws: Mixture) -> Tables:
        """A table for each of these buckets, whose rate or price plus `shift` has these laws."""
        own = bucket[laws.table]
        part, place = numbered(np.diff(self.first_call)[own])
        call, table = self.first_call[own][part] + place, laws.table[part]
        amounts = self.amounts[call] * (laws.chance * laws.factor)[part]
        strikes = (self.strikes[call] + shift[table]) / laws.factor[part]
        calls = np.array([amounts, strikes, np.sqrt(laws.variance)[part]])
        first = self.payoffs.first_piece[bucket]
        lines = np.array([self.payoffs.slopes[first], self.payoffs.intercepts[first]])
        centres, lowest, density = np.zeros((3, len(bucket)))
        tables = Tables(shift, centres, lowest, density, np.empty((len(bucket), POINTS)))
        first_call = np.searchsorted(table, np.arange(len(bucket) + 1))
        fill_tables(tables, lines, first_call, calls, NORMAL, np.empty((2, POINTS)))
        return tables


def _fewer(strikes: Floats, amounts: Floats) -> Floats:
    """At most `MOST_STRIKES` calls, by `[strike or amount, call]`, that are worth what these are.

    Each is shared between the three nearest of evenly spaced strikes, by quadratic interpolation.
    """
    if len(strikes) <= MOST_STRIKES:
        return np.array([strikes, amounts])
    even, step = np.linspace(strikes[0], strikes[-1], MOST_STRIKES, retstep=True)
    nearest = np.clip(np.round((strikes - even[0]) / step).astype(int), 1, MOST_STRIKES - 2)
    off = (strikes - even[nearest]) / step
    shares = amounts * np.array([0.5 * off * (off - 1.0), 1.0 - off**2, 0.5 * off * (off + 1.0)])
    places = nearest + np.array([[-1], [0], [1]])
    return np.array([even, np.bincount(places.ravel(), shares.ravel(), MOST_STRIKES)])
