"""The derivatives on the yearly grid, added up over lines: what they pay and are worth on paths."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.assets.hedges.buckets import Buckets, Mixture
from solvnest.alm.assets.hedges.index_options import IndexOptions
from solvnest.alm.assets.hedges.kernels import Schedule, Tables, add_hedges
from solvnest.alm.assets.hedges.legs import Legs, Market
from solvnest.alm.assets.hedges.swaps import Exchanges
from solvnest.alm.assets.sleeves import MarketPaths
from solvnest.arrays import Floats, Integers
from solvnest.esg.variances import as_stepped, skew_kept, still_to_come


@dataclass(frozen=True)
class Grid:
    """Swaps as two vectors by time, and options in buckets."""

    fixed: Floats  # [time]: what the swaps' fixed legs pay
    floating: Floats  # [time]: the nominal that earns the one-year rate fixed then
    buckets: Buckets
    expiry: Integers  # [bucket]
    tenor: Integers  # 0 for an index
    index: Integers
    in_arrears: Integers

    @classmethod
    def of(cls, forms: Sequence[Legs], scale: Floats, end: int) -> "Grid":
        """From yearly legs that pay until `end`, each times its line's `scale`."""
        fixed, floating = np.zeros((2, end + 1))
        keys, terms = [np.zeros((4, 0), int)], [np.zeros((3, 0))]
        for legs in forms:
            amount, start = legs.amount * scale[legs.line], legs.start.astype(int)
            if isinstance(legs, Exchanges):
                floating += np.bincount(start, legs.sign * amount, end + 1)
                fixed -= np.bincount(start + 1, legs.sign * amount * legs.strike, end + 1)
                continue
            on_index, arrears = isinstance(legs, IndexOptions), np.full(len(start), legs.in_arrears)
            tenor = legs.length.astype(int) * (not on_index)
            keys.append(np.array([start, tenor, legs.index * on_index, arrears]))
            terms.append(np.array([amount, legs.sign, legs.strike]))
        every = np.hstack(keys)
        shape = every.max(axis=1, initial=0) + 1
        found, bucket = np.unique(np.ravel_multi_index(tuple(every), shape), return_inverse=True)
        buckets = Buckets.of(bucket, *np.hstack(terms))
        return cls(fixed, floating, buckets, *np.unravel_index(found, shape))

    @property
    def end(self) -> int:
        """The last time at which anything is paid."""
        return len(self.fixed) - 1

    def reach(self, time: int | Integers) -> Integers:
        """How far along the curve its value reads, at these times."""
        furthest = max(self.end, int((self.expiry + self.tenor).max(initial=0)))
        return np.maximum(furthest - np.asarray(time), 1)

    def laid_out(
        self, sure: Floats, opening: Market, first: int, last: int, certain: bool
    ) -> tuple[Schedule, Tables]:
        """What paths from `first` to `last` read, if they open on this market. `sure` flows, by
        time, are valued with the rest. If `certain`, options are worth their intrinsic value."""
        times = np.arange(first, min(last, self.end - 1) + 2)[: last - first + 1]
        reach = self.reach(times)
        floating = np.append(self.floating, np.zeros(reach[0] + 1))
        # A floating payment is worth a bond due at its fixing less one due a year later.
        due = np.append(sure + self.fixed, np.zeros(reach[0] + 1)) - np.append(0.0, floating[:-1])
        held = (due + floating)[times[:, None] + np.arange(reach[0] + 1)]
        held[:, 0] = floating[times]
        row, bucket = np.nonzero(times[:, None] <= self.expiry)
        wait, tenor, index = (
            self.expiry[bucket] - times[row],
            self.tenor[bucket],
            self.index[bucket],
        )
        carry, shift = np.zeros((2, len(row)))
        laws = Mixture.lognormal(np.zeros(len(row)))
        if len(row):
            growth = np.array([1.0 + each.income_yield for each in opening.laws.models.indices])
            carry = np.array(opening.index_levels)[index] * growth[index] ** -wait
            if not certain:
                shift[:], laws = self._laws(opening, first, row, bucket)
        first_table = np.searchsorted(row, np.arange(len(times) + 1))
        by_table = bucket, wait, tenor, index, carry, self.in_arrears[bucket]
        schedule = Schedule(held, floating[times], reach, first_table, *by_table)
        return schedule, self.buckets.tables(bucket, shift, laws)

    def _laws(
        self, opening: Market, first: int, row: Integers, bucket: Integers
    ) -> tuple[Floats, Mixture]:
        """Each table's shift, and the law of its rate or index from its row to its expiry."""
        expiry, on_index = np.maximum(self.expiry - first, 0), self.tenor == 0
        laws = opening.laws
        rate, level, yearly = laws.swap_rates(opening.discount, expiry, self.tenor + on_index)
        deviation, kept = np.sqrt(still_to_come(yearly)), skew_kept(yearly)
        level, deviation = as_stepped(rate, level, deviation, kept)
        shift, variance = (level - rate) * ~on_index, deviation**2
        of_indices = laws.indices[self.index[on_index], : len(yearly), expiry[on_index]]
        variance[:, on_index] = still_to_come(of_indices.T)
        mixture = Mixture.lognormal(variance[row, bucket])
        for index in np.unique(self.index[on_index]).tolist():
            if laws.models.indices[index].jumps is not None:
                tables = np.flatnonzero((on_index & (self.index == index))[bucket])
                years = (expiry[bucket] - row)[tables].astype(float)
                mixture = mixture.with_jumps(tables, *laws.jumps(index, years))
        return shift[row, bucket], mixture

    def along(
        self, schedule: Schedule, tables: Tables, market: MarketPaths
    ) -> tuple[Floats, Floats]:
        """The options' and floating legs' flows, and the value of everything, by `[row, path]`."""
        flow, value = np.zeros((2, market.rows, market.paths))
        prices: Floats = np.zeros((1, 1, 1))
        if len(expiries := self.expiry[(self.tenor == 0) & (self.expiry >= market.first)]):
            prices = replace(market, last=min(market.last, int(expiries.max()))).index_prices
        work = np.empty((3, schedule.reach[0] + 2, market.paths))
        curves = market.scenarios.zero_coupon, np.ascontiguousarray(market.rebasing)
        scratch = work, np.empty(market.paths, np.int64)
        add_hedges(schedule, self.buckets.payoffs, tables, *curves, prices, *scratch, flow, value)
        return flow, value
