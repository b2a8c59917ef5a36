"""The fund's assets, line by line."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solvnest.arrays import Flags, Floats, Integers

Texts = NDArray[np.object_]

CLASSES = ("government_bonds", "corporate_bonds", "equity", "equity_2", "property", "cash")
GOVERNMENT, CORPORATE, EQUITY_1, EQUITY_2, PROPERTY, CASH = range(len(CLASSES))
RATINGS = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC", "unrated")  # by credit quality step
UNRATED = len(RATINGS) - 1


@dataclass(frozen=True)
class Assets:
    """The asset lines, as columns. Market values include accrued interest."""

    kind: Texts  # one of `registry.ASSET_KINDS`
    asset_class: Integers  # what the engine holds it as: a ladder's sector, an index, or cash
    rating: Integers
    market_value: Floats
    book_value: Floats
    nominal: Floats
    coupon_rate: Floats
    maturity: Floats  # years; 0 unless a bond
    issuer: Texts  # empty if unknown
    currency: Texts
    country: Texts  # a government's ISO code; empty if unknown
    domestic: Flags  # whether a government's bond is in its own currency
    flows: Floats | None = None  # [line, time]: what an aged fund's bonds have still to pay

    @property
    def is_bond(self) -> Flags:
        """Which lines join a ladder."""
        return self.asset_class <= CORPORATE

    @property
    def longest_bond(self) -> int:
        """The last year end at which any bond pays."""
        return int(np.ceil(self.maturity.max(initial=0.0)))

    def by_class(self, amounts: Floats) -> Floats:
        """Amounts by line, totalled in the order of `CLASSES`."""
        return np.bincount(self.asset_class, amounts, len(CLASSES)).astype(float)
