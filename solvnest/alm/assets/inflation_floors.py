"""The floor at par on linkers' redemptions: puts on the price index, free of credit risk."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvnest.alm.assets.hedges.buckets import Buckets, Mixture
from solvnest.alm.assets.hedges.kernels import add_values
from solvnest.alm.assets.sleeves import MarketPaths
from solvnest.arrays import Floats, Integers
from solvnest.esg.generator import Generator
from solvnest.esg.price_variances import IndexLaws, index_laws
from solvnest.esg.quotes import black
from solvnest.esg.real_prices import forward_index, growth_over


@dataclass(frozen=True)
class InflationFloors:
    """Each pays its amount times max(strike - I, 0) at a year end. The index I is 1 today."""

    amounts: Floats
    strikes: Floats
    times: Integers

    def forward_values(self, models: Generator) -> Floats:
        """Each one's value today, over the price of a zero-coupon bond for its time: Black's put
        on the forward index, with the models' variance."""
        last = int(self.times.max(initial=1))
        forward, laws = forward_index(models, last), index_laws(models, last)
        return self._puts(self.times, forward, laws.shifts * forward, laws.variances[0])

    def along(self, market: MarketPaths) -> tuple[Floats, Floats]:
        """Their total payoff and their value just after it, by `[row, path]`.

        On the certainty-equivalent path each pays its forward value, so that none is lost.
        """
        flow, value = np.zeros((2, market.rows, market.paths))
        first = market.first
        if (reach := int(self.times[self.amounts != 0].max(initial=0)) - first) <= 0:
            return flow, value
        assert market.models is not None
        today = market.models
        models = replace(today, curve=today.curve.forward(first)) if first else today
        # Paths that start later are made to expect today's inflation for the same years.
        central = today.inflation.central(today.curve, first + reach)[first:]
        central *= market.past.price_index / central[0]
        scale = central / models.inflation.central(models.curve, reach)
        opening, laws = scale * forward_index(models, reach), index_laws(models, reach)
        due, shifts = np.clip(self.times - first, 0, reach), laws.shifts * opening
        sure = np.bincount(due, self._puts(due, opening, shifts, laws.variances[0]), reach + 1)
        if market.scenarios.certain or not laws.variances.any():
            moves = market.price_index[: reach + 1] / central[: market.rows, None]
            if np.abs(moves - 1.0).max() < 1e-12:
                _add_sure(sure.astype(float), market, flow, value)
                return flow, value
        value[0] = sure[1:] @ (
            market.scenarios.zero_coupon[0, :reach, 0] * market.rebasing[0, :reach]
        )
        self._add_later(market, models, scale, IndexLaws(laws.variances, shifts), flow, value)
        return flow, value

    def _add_later(
        self,
        market: MarketPaths,
        models: Generator,
        scale: Floats,
        laws: IndexLaws,
        flow: Floats,
        value: Floats,
    ) -> None:
        """Add the payoffs and values after row 0. `scale` multiplies the models' index by time,
        and the shifts of `laws` are levels of the index."""
        (maturities, buckets), index = self._buckets, market.price_index
        rows, bucket = np.nonzero(market.first + np.arange(1, market.rows)[:, None] <= maturities)
        rows, due = rows + 1, maturities[bucket] - market.first
        tables = buckets.tables(
            bucket, laws.shifts[due], Mixture.lognormal(laws.variances[rows, due])
        )
        book, pieces = (buckets.payoffs, tables, bucket), np.empty(market.paths, np.int64)
        for row, start in zip(*np.unique(rows, return_index=True), strict=True):
            ends = due[rows == row]
            if ends[0] == row:
                level = index[row, None].copy()
                add_values(*book, start, level, np.ones(level.shape), pieces, flow[row])
                start, ends = start + 1, ends[1:]
            prices = market.scenarios.zero_coupon[row, ends - row - 1]
            prices *= market.rebasing[row, ends - row - 1, None]
            linked = growth_over(models, market.scenarios, row, ends - row)
            linked *= (scale[ends] / scale[row])[:, None]
            linked *= index[row]
            linked *= prices
            add_values(*book, start, linked, prices, pieces, value[row])

    @cached_property
    def _buckets(self) -> tuple[Integers, Buckets]:
        """The times at which any is due, and a bucket for each."""
        held = self.amounts != 0
        maturities, bucket = np.unique(self.times[held], return_inverse=True)
        puts = self.amounts[held], -np.ones(len(bucket)), self.strikes[held]
        return maturities, Buckets.of(bucket, *puts)

    def _puts(self, due: Integers, forward: Floats, shifts: Floats, variances: Floats) -> Floats:
        """Each one's forward value, from figures by time. A put on the index is a call on the
        strike, struck at the index."""
        strikes = np.maximum(self.strikes + shifts[due], 1e-100)
        return self.amounts * black(strikes, (forward + shifts)[due], np.sqrt(variances[due]))


def _add_sure(amounts: Floats, market: MarketPaths, flow: Floats, value: Floats) -> None:
    """Add amounts that are paid on every path, by time from row 0."""
    flow[1 : len(amounts)] += amounts[1 : market.rows, None]
    for row in range(min(market.rows, len(amounts) - 1)):
        later = amounts[row + 1 :] * market.rebasing[row, : len(amounts) - row - 1]
        value[row] += later @ market.scenarios.zero_coupon[row, : len(later)]
