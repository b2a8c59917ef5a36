"""The fund's assets, line by line."""

# ruff: noqa: RUF009

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from solvnest.arrays import Flags, Floats, Integers

if TYPE_CHECKING:
    from solvnest.esg.generator import Generator

Texts = NDArray[np.object_]

CLASSES = ("government_bonds", "corporate_bonds", "equity", "equity_2", "property", "cash")
GOVERNMENT, CORPORATE, EQUITY_1, EQUITY_2, PROPERTY, CASH = range(len(CLASSES))
HEDGE = len(CLASSES)  # derivatives, which are in no class of the allocation and are never traded
RATINGS = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC", "unrated")  # by credit quality step
UNRATED = len(RATINGS) - 1
COUPON_TYPES = ("fixed", "floating", "indexed")
FIXED, FLOATING, INDEXED = range(len(COUPON_TYPES))
# All at maturity; in equal parts; by equal payments, interest included; or never.
REPAYMENTS = ("bullet", "linear", "annuity", "perpetual")
BULLET, LINEAR, ANNUITY, PERPETUAL = range(len(REPAYMENTS))
PERPETUAL_YEARS = 50  # a perpetual's `maturity`: the projection takes it to be redeemed then
RECEIVER, PAYER = 1, -1  # of the fixed rate
# What the standard formula treats apart. The insurer shows that a line qualifies.
CATEGORIES = (
    *("covered", "infrastructure_project", "infrastructure_corporate"),
    *("sts_senior", "sts_non_senior", "securitisation_senior", "securitisation"),
    *("resecuritisation", "mortgage", "strategic", "long_term"),
    *("cleared", "cleared_segregated", "margined"),
)


def _usually(value: object) -> Any:
    """A column that may be left out, and then has this value on every line."""
    return field(default=None, metadata={"usual": value})


@dataclass(frozen=True)
class Assets:
    """The asset lines, as columns. Market values include accrued interest.

    A fund that is looked through is replaced by its lines, which share its market and book values.
    One that is not is a line of type 2 equity.
    """

    kind: Texts  # one of `registry.ASSET_KINDS`
    asset_class: Integers  # one of `CLASSES`, or `HEDGE`
    rating: Integers  # for a derivative, its counterparty's; as is the issuer
    market_value: Floats
    book_value: Floats
    nominal: Floats  # still owed, and before indexation. An option that was sold has less than 0
    coupon_rate: Floats  # yearly. A floater's is that of the current period; a linker's is real
    maturity: Floats  # years; 0 unless a bond, a loan or a derivative. A swaption's is its expiry
    issuer: Texts  # empty if unknown
    currency: Texts
    country: Texts  # a government's ISO code; empty if unknown
    domestic: Flags  # whether a government's bond is in its own currency
    flows: Floats | None = None  # [line, time]: what an aged fund's fixed coupons have still to pay
    coupon_type: Integers = _usually(FIXED)
    frequency: Integers = _usually(1)  # of coupons, in a year
    repayment: Integers = _usually(BULLET)
    margin: Floats = _usually(0.0)  # over the floating rate
    index_ratio: Floats = _usually(1.0)  # a linker's indexation to date
    # Of a derivative: a rate; or, for a put or a call, a share of the index's level today. Their
    # `nominal` is then the value today of the equity that they are on.
    strike: Floats = _usually(0.0)
    tenor: Floats = _usually(0.0)  # of a swaption's swap
    side: Integers = _usually(RECEIVER)
    underlying: Integers = _usually(EQUITY_1)  # the class of a put's or a call's index
    collateral: Floats = _usually(0.0)  # held against a derivative or a loan
    category: Texts = _usually("")  # one of `CATEGORIES`, or empty
    parent: Texts = _usually("")  # the id of the fund that holds the line, or empty
    accumulates: Flags = _usually(False)  # whether that fund, or this one, distributes nothing
    fund: Integers = _usually(0)  # which of a company's funds holds it
    # The market models that price linkers, options and credit. Other lines need none.
    models: "Generator | None" = None

    def __post_init__(self) -> None:
        for part in fields(self):
            if "usual" in part.metadata and getattr(self, part.name) is None:
                usual = part.metadata["usual"]
                column = np.full(len(self.kind), usual, object if usual == "" else None)
                object.__setattr__(self, part.name, column)

    def columns(self) -> dict[str, Any]:
        """Every array that is by line, by its name."""
        given = ((part.name, getattr(self, part.name)) for part in fields(self))
        return {name: each for name, each in given if isinstance(each, np.ndarray)}

    def only(self, chosen: Flags | Integers) -> "Assets":
        """These lines alone."""
        lines = {name: column[chosen] for name, column in self.columns().items()}
        return Assets(**lines, models=self.models)

    @property
    def is_hedge(self) -> Flags:
        """Which lines are derivatives."""
        return self.asset_class == HEDGE

    @cached_property
    def in_fund(self) -> Flags:
        """Which lines are held through a fund."""
        held: Flags = self.parent != ""
        held.flags.writeable = False  # every caller gets this one array
        return held

    @property
    def is_bond(self) -> Flags:
        """Which lines are bonds or loans."""
        return self.asset_class <= CORPORATE

    @cached_property
    def longest_bond(self) -> int:
        """The last year end at which any bond, loan or derivative pays."""
        return int(np.ceil((self.maturity + self.tenor).max(initial=0.0)))

    def by_class(self, amounts: Floats) -> Floats:
        """Amounts by line, totalled in the order of `CLASSES`. Derivatives are left out."""
        return np.bincount(self.asset_class, amounts, HEDGE + 1)[:HEDGE].astype(float)
