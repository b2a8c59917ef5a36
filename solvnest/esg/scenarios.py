"""A set of economic scenarios, whatever made it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvnest.arrays import Floats, Integers
from solvnest.esg.curve import Curve

INDEX_NAMES = ("equity", "equity_2", "property")
# Each series, with the names of its axes. The path is always last.
AXES = {
    "deflator": ("year", "path"),
    "zero_coupon": ("year", "tenor", "path"),
    "total_return": ("year", "index", "path"),
    "income_yield": ("year", "index", "path"),
    "price_index": ("year", "path"),
}
# Those that only some models give.
OPTIONAL_AXES = {
    "credit_premium": ("year", "sector", "path"),
    "credit_intensity": ("year", "sector", "path"),
    "real_price": ("year", "path"),
}


@dataclass(frozen=True)
class Scenarios:
    """Year-end values, from time `first_year`, at which the deflator and the indices are 1."""

    deflator: Floats
    zero_coupon: Floats  # prices, for tenors 1, 2, ...
    total_return: Floats  # with income reinvested
    income_yield: Floats  # the year's dividend or rent over the closing price
    price_index: Floats
    first_year: int = 0
    # Governments', then companies'. The premium prices bonds. The intensity drives the migration
    # and defaults of the year that ends then, and is the premium itself in a risk-neutral set.
    credit_premium: Floats | None = None
    credit_intensity: Floats | None = None
    real_price: Floats | None = None  # of the one-year real zero-coupon bond
    certain: bool = False  # it is the certainty-equivalent path, on which nothing is volatile

    @property
    def paths(self) -> int:
        """How many paths there are."""
        return self.deflator.shape[-1]

    @property
    def horizon(self) -> int:
        """How many years each path covers."""
        return len(self.deflator) - 1

    @property
    def tenors(self) -> int:
        """The longest zero-coupon bond that is priced, in years."""
        return self.zero_coupon.shape[1]

    @property
    def opening_prices(self) -> Floats:
        """The opening curve's zero-coupon prices by tenor, as a mean over paths."""
        return self.zero_coupon[0].mean(axis=1)

    def series(self) -> dict[str, Floats]:
        """Each array that it has, by its name in `AXES` or `OPTIONAL_AXES`."""
        arrays = {name: getattr(self, name) for name in AXES | OPTIONAL_AXES}
        return {name: array for name, array in arrays.items() if array is not None}

    def blocks(self) -> Iterator["Scenarios"]:
        """The set as its only block, for what reads a larger one a block at a time."""
        yield self

    def select(self, paths: slice | Sequence[int] | Integers) -> "Scenarios":
        """The set of these paths alone."""
        chosen: dict[str, Any] = {
            name: array[..., paths] if isinstance(paths, slice) else array.take(paths, axis=-1)
            for name, array in self.series().items()
        }
        return replace(self, **chosen)

    def until(self, horizon: int) -> "Scenarios":
        """The first so many years of each path."""
        kept: dict[str, Any] = {name: each[: horizon + 1] for name, each in self.series().items()}
        return replace(self, **kept)

    @classmethod
    def joined(cls, parts: Sequence["Scenarios"]) -> "Scenarios":
        """The paths of these sets, one after another."""
        series: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts], axis=-1)
            for name in parts[0].series()
        }
        return replace(parts[0], **series)

    def rebased(self, old: Curve, new: Curve) -> "Scenarios":
        """The same paths on another opening curve. Deflated prices stay martingales, real rates
        take the whole change, and for Hull-White this is exactly a new simulation."""
        rebasing = self.rebasing_factors(old, new)
        now = (new.discount(self.horizon) / old.discount(self.horizon))[:, None]
        return replace(
            self,
            deflator=self.deflator * now,
            zero_coupon=self.zero_coupon * rebasing[..., None],
            total_return=self.total_return / now[..., None],
        )

    def rebasing_factors(self, old: Curve, new: Curve) -> Floats:
        """What `rebased` multiplies zero-coupon prices by, by `[time, tenor]`. Given this, the
        engine rebases the set as it reads it, with no copy."""
        reach = self.horizon + self.tenors
        return forward_prices(new.discount(reach) / old.discount(reach), self.horizon, self.tenors)


def forward_prices(discount: Floats, horizon: int, tenors: int) -> Floats:
    """The zero-coupon prices that today's curve implies, by `[time, tenor]`."""
    times = np.arange(horizon + 1)[:, None]
    return discount[times + np.arange(1, tenors + 1)] / discount[times]
