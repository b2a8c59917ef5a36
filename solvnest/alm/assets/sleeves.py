"""Sleeves: holdings whose flows and values on each path are worked out before the projection.

The fund never adds to a sleeve. It can only sell it pro rata, so the engine needs one number for
it, the share that is still held. Floaters, linkers, loans and derivatives are held in this way.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from solvnest.alm.engine.terms import NEVER_SOLD
from solvnest.arrays import Floats
from solvnest.esg.curve import Curve
from solvnest.esg.real_prices import forward_growth, is_as_expected
from solvnest.esg.scenarios import Scenarios

if TYPE_CHECKING:
    from solvnest.esg.generator import Generator

__all__ = ["NEVER_SOLD", "MarketPaths", "Past", "Series", "Sleeve"]


@dataclass(frozen=True)
class Past:
    """What the market has done from the valuation date to the start of a set of paths."""

    price_index: float = 1.0
    index_prices: tuple[float, ...] = (1.0, 1.0, 1.0)  # without income
    credit_intensity: tuple[float, ...] = (0.0, 0.0)  # added up over the years, by sector


@dataclass(frozen=True)
class MarketPaths:
    """Some paths, as a sleeve reads them. Row 0 is time `first`, counted from the valuation date.

    A set may have been simulated only as far along the curve as the fund reaches: at each time, to
    `Assets.longest_bond` and at least ten years. Read no further.
    """

    scenarios: Scenarios  # before `rebasing`
    rebasing: Floats  # [row, tenor from 1]
    last: int  # the last time that is wanted
    models: "Generator | None" = None  # today's. Later paths restart them at `first`
    past: Past = Past()

    @property
    def first(self) -> int:
        """The time of row 0."""
        return self.scenarios.first_year

    @property
    def rows(self) -> int:
        """How many times there are, from `first` to `last`."""
        return self.last - self.first + 1

    @property
    def paths(self) -> int:
        """How many paths there are."""
        return self.scenarios.paths

    def prices(self, row: int, reach: int) -> Floats:
        """Zero-coupon prices by `[tenor from 1 to reach, path]`."""
        return self.scenarios.zero_coupon[row, :reach] * self.rebasing[row, :reach, None]

    def zero_coupon(self, tenor: int) -> Floats:
        """The price of one tenor, from 0, by `[row, path]`."""
        if not tenor:
            return np.ones((self.rows, self.paths))
        rebasing = self.rebasing[: self.rows, tenor - 1, None]
        return self.scenarios.zero_coupon[: self.rows, tenor - 1] * rebasing

    def curves(self, rows: int, reach: int) -> Floats:
        """Zero-coupon prices in the first so many rows, by `[row, tenor from 1, path]`."""
        return self.scenarios.zero_coupon[:rows, :reach] * self.rebasing[:rows, :reach, None]

    def forward_growth(self, rows: int, reach: int) -> Floats:
        """The forward price index over its level in the row, as far as row `reach`, shaped as
        `curves`. Where no path differs from another, there is one for all.

        Paths that start later are made to expect today's inflation for the same years.
        """
        assert self.models is not None
        ahead = np.arange(rows)[:, None] + np.arange(1, reach + 1)

        def expected(models: "Generator", first: int) -> Floats:
            central = models.inflation.central(models.curve, first + reach)[first:]
            return (central.take(ahead, mode="clip") / central[:rows, None])[..., None]

        today = expected(self.models, self.first)
        if is_as_expected(self.models, self.scenarios):
            return today
        growth = np.zeros((rows, reach, self.paths))
        for row in range(min(rows, reach)):
            later = reach - row
            growth[row, :later] = forward_growth(self._restarted, self.scenarios, row, later)
        return growth * (today / expected(self._restarted, 0)) if self.first else growth

    @cached_property
    def _restarted(self) -> "Generator":
        assert self.models is not None
        curve = self.models.curve.forward(self.first) if self.first else self.models.curve
        return replace(self.models, curve=curve)

    @cached_property
    def cash_growth(self) -> Floats:
        """Of the year that starts at each row but the last, by `[row, path]`."""
        deflator = self.scenarios.deflator[: self.rows]
        return deflator[:-1] / (self.rebasing[: self.rows - 1, :1] * deflator[1:])

    @cached_property
    def index_growth(self) -> Floats:
        """Likewise for each index, income included, by `[row, index, path]`."""
        levels = self.scenarios.total_return[: self.rows]
        return levels[1:] / (self.rebasing[: self.rows - 1, :1, None] * levels[:-1])

    @cached_property
    def index_prices(self) -> Floats:
        """Each index without its income, over its level today, by `[row, index, path]`."""
        growth = self.index_growth / (1.0 + self.scenarios.income_yield[1 : self.rows])
        since = np.cumprod(np.concatenate([np.ones((1, 3, self.paths)), growth]), axis=0)
        return since * np.array(self.past.index_prices)[:, None]

    @cached_property
    def price_index(self) -> Floats:
        """Consumer prices over today's, by `[row, path]`."""
        levels = self.scenarios.price_index[: self.rows]
        return self.past.price_index * levels / levels[0]

    @cached_property
    def credit_intensity(self) -> Floats:
        """The intensities since the valuation date, added up, by `[row, sector, path]`."""
        total = np.zeros((self.rows, 2, self.paths))
        if self.scenarios.credit_intensity is not None:
            np.cumsum(self.scenarios.credit_intensity[1 : self.rows], axis=0, out=total[1:])
        return total + np.array(self.past.credit_intensity)[:, None]

    def so_far(self) -> Past:
        """The past at time `last`, on the first path."""
        intensity = self.credit_intensity[-1, :, 0]
        if self.scenarios.credit_intensity is None and self.models and self.models.credit:
            intensity = self.models.credit.start * self.last  # about what today's discounts imply
        prices = tuple(self.index_prices[-1, :, 0])
        return Past(float(self.price_index[-1, 0]), prices, tuple(intensity))


class Series(NamedTuple):
    """A sleeve that is held whole, by `[row, path]`. Values are from just after the row's flow.

    The rows may stop once nothing is left.
    """

    flow: Floats  # in row 0, none
    market_value: Floats
    book_value: Floats
    timed_value: Floats  # the market value times its duration; zeros if it is never sold


class Sleeve(Protocol):
    """Lines that are held and sold together. Deflated, its flows and value are a martingale."""

    @property
    def sector(self) -> int:
        """The sector of bonds with which it is sold, or `NEVER_SOLD`."""

    @property
    def feeds_reserve(self) -> bool:
        """Whether gains on its sale go to the regime, as those on fixed-rate bonds do."""

    def value(self, curve: Curve) -> float:
        """Its market value today, on this curve. That is row 0 of paths that start from it."""

    def along(self, market: MarketPaths) -> Series:
        """Its flows and values on these paths."""
