"""The fund's derivatives under one stress, as a sleeve that is never sold."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from solvnest.alm.assets.hedges.grid import Grid
from solvnest.alm.assets.sleeves import NEVER_SOLD, MarketPaths, Series
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.esg.curve import Curve

if TYPE_CHECKING:
    from solvnest.alm.assets.hedges.book import Hedges


@dataclass(frozen=True)
class HedgeSleeve:
    """Payoffs on the yearly grid, and the sure flows that make up the market value."""

    hedges: "Hedges"
    stress: Stress
    grid: Grid
    sure_flows: Floats  # [time], to the last maturity
    book_values: Floats  # likewise, just after that time's flow
    curve: Curve  # on which the sure flows were set
    opening_value: float  # on that curve
    certain: bool
    restart: int
    # What the last paths were laid out with. Blocks of one set all read the same tables.
    _kept: dict[Any, Any] = field(default_factory=dict, repr=False, compare=False)

    @property
    def sector(self) -> int:
        """None: it is `NEVER_SOLD`."""
        return NEVER_SOLD

    @property
    def feeds_reserve(self) -> bool:
        """Never: its flows are financial income."""
        return False

    def value(self, curve: Curve) -> float:
        """Its value today. On the curve that it was stressed with, this is the market value."""
        return self._value_at(0, curve, np.ones(3))

    def along(self, market: MarketPaths) -> Series:
        """Its flows and values on these paths."""
        first, shape = market.first, (market.rows, market.paths)
        if first >= self.grid.end:
            return Series(*np.zeros((4, *shape)))
        if (reach := int(self.grid.reach(first))) > market.scenarios.tenors:
            raise InputError(
                f"the derivatives need zero-coupon prices to {reach} years, and the scenarios have "
                f"them to {market.scenarios.tenors}. Use scenarios with longer tenors"
            )
        prices = market.scenarios.zero_coupon[0, :reach, 0] * market.rebasing[0, :reach]
        key = first, market.last, market.past.index_prices, prices.tobytes()
        if (kept := self._kept.get(key)) is None:
            curve = Curve.from_discount(prices)
            opening = self.hedges.market(self.stress, curve, first)
            laid = self.grid.laid_out(self.sure_flows, opening, first, market.last, self.certain)
            kept = *laid, self._value_at(first, curve, np.array(market.past.index_prices))
            self._kept.clear()
            self._kept[key] = kept
        flow, value = self.grid.along(kept[0], kept[1], market)
        flow += _by_row(self.sure_flows + self.grid.fixed, market)
        flow[0], value[0] = 0.0, kept[2]
        if first < self.restart <= min(market.last, self.grid.end - 1):
            row, reach = self.restart - first, int(self.grid.reach(self.restart))
            closing = Curve.from_discount(market.prices(row, reach)[:, 0])
            value[row] = self._value_at(self.restart, closing, market.index_prices[row, :, 0])
        book_value = np.repeat(_by_row(self.book_values, market), market.paths, axis=1)
        return Series(flow, value, book_value, np.zeros(shape))

    def _value_at(self, time: int, curve: Curve, index_prices: Floats) -> float:
        """What the later flows are worth, leg by leg, if the models start at this time."""
        reach = int(self.grid.reach(time))
        if time == 0 and np.abs(curve.discount(reach) - self.curve.discount(reach)).max() < 1e-14:
            return self.opening_value
        market = self.hedges.market(self.stress, curve, time, index_prices)
        scale, sure = self.hedges.scale(self.stress), self.sure_flows[time + 1 :]
        payoffs = self.hedges.contracts.yearly_pricer(market, time)(0.0 if self.certain else 1.0)
        return float(scale @ payoffs + sure @ market.discount[1 : len(sure) + 1])


def _by_row(by_time: Floats, market: MarketPaths) -> Floats:
    """Amounts by time as a column by row, with zeros after their end."""
    column, known = np.zeros((market.rows, 1)), by_time[market.first : market.last + 1]
    column[: len(known), 0] = known
    return column
