"""What the network learns from. A *case* is a market under one set of shocks, and a *row* is one
of its paths."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Flags, Floats, Integers
from solvnest.esg.scenarios import INDEX_NAMES, Scenarios

TENORS = (1, 5, 10, 20, 30)
RATE_NAMES = tuple(f"rate_{tenor}" for tenor in TENORS)
SERIES = (*INDEX_NAMES, *RATE_NAMES, "deflator", "inflation")
RETURNS, RATES, DEFLATOR, INFLATION = slice(0, 3), slice(3, 8), 8, 9
KINDS = ("cash_flow", "discretionary")
AXES = {
    "economy": ("year", "series", "row"),
    "shocks": ("shock", "row"),
    "flows": ("step", "kind", "row"),
    "case": ("row",),
}


@dataclass(frozen=True)
class Rows:
    """Paths, with their shocks and cash flows. `AXES` gives each array's shape."""

    economy: Floats  # from year 0, in which returns and inflation are 0
    shocks: Floats
    flows: Floats  # from year 1, deflated; NaN where they are not known
    case: Floats

    def __len__(self) -> int:
        return len(self.case)

    def __getitem__(self, chosen: Flags | Integers | slice) -> "Rows":
        return Rows(*(each[..., chosen] for each in vars(self).values()))

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> "Rows":
        """The parts' rows, one after another."""
        return cls(*(np.concatenate([getattr(each, name) for each in parts], -1) for name in AXES))

    @classmethod
    def of(cls, paths: Scenarios, shocks: Floats, flows: Floats, case: int = 0) -> "Rows":
        """The rows of one case, from its scenarios, its shocks and its deflated flows."""
        economy = np.zeros((paths.horizon + 1, len(SERIES), paths.paths))
        tenors = np.array(TENORS)
        economy[1:, RETURNS] = paths.total_return[1:] / paths.total_return[:-1] - 1.0
        economy[:, RATES] = paths.zero_coupon[:, tenors - 1] ** (-1.0 / tenors[:, None]) - 1.0
        economy[:, DEFLATOR] = paths.deflator
        economy[1:, INFLATION] = paths.price_index[1:] / paths.price_index[:-1] - 1.0
        ones = np.ones(paths.paths)
        return cls(economy, np.outer(shocks, ones), flows, case * ones)

    @property
    def fixed(self) -> Floats:
        """What all the paths of a case share: its shocks, then its opening rates."""
        return np.vstack([self.shocks, self.economy[0, RATES]])

    def value_at(self, year: int, flows: Floats) -> Floats:
        """What the `flows` after a year are worth at its end, by `[kind, row]`."""
        return flows[year:].sum(axis=0) / self.economy[year, DEFLATOR]
