"""Policies as columns of numbers, and the exact merging of rows that differ only in size."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from solvnest.alm.products.base import Product
from solvnest.arrays import Flags, Floats, Integers, share_of

NO_TERM = 999
AMOUNTS = ("count", "reserve", "unit_linked_reserve", "annuity", "sum_assured", "premium")
CREDITING = ("guaranteed_rate", "fee_rate", "profit_share", "last_credited_rate")
# Proportions are compared to this many decimals, so that 1 in 5 and 7 in 35 are the same.
PROPORTION_DECIMALS = 12
ANNUITY_TERMS = ("deferral", "years_certain", "reversion_rate", "spouse_sex", "spouse_age")
ENDINGS = ("premium_term", "guarantee_years")
OVERRIDES = ("unit_linked_fee_rate", "unit_bonus", "loan_rate")  # NaN leaves the product's
WHEN_NOT_GIVEN: dict[str, float] = dict.fromkeys(("spared", "is_new", "fund", *ANNUITY_TERMS), 0)
WHEN_NOT_GIVEN |= dict.fromkeys(ENDINGS, NO_TERM) | dict.fromkeys(OVERRIDES, np.nan)


@dataclass(frozen=True)
class Policies:
    """Policies as columns. Amounts are totals for the row; `product` indexes the products."""

    product: Integers
    sex: Integers
    age: Integers
    seniority: Integers
    term: Integers  # years to go
    count: Floats
    reserve: Floats
    unit_linked_reserve: Floats
    annuity: Floats
    sum_assured: Floats  # for savings, the floor
    premium: Floats
    guaranteed_rate: Floats
    fee_rate: Floats
    profit_share: Floats
    last_credited_rate: Floats  # NaN if unknown
    unit_linked_share: Floats  # of premiums, and of the holding after a switch
    spared: Flags = field(default_factory=lambda: np.zeros(0, bool))  # by stresses on decrements
    # An annuity pays from year `deferral`. From then, `years_certain` are paid whoever dies.
    deferral: Integers = field(default_factory=lambda: np.zeros(0, int))
    years_certain: Integers = field(default_factory=lambda: np.zeros(0, int))
    reversion_rate: Floats = field(default_factory=lambda: np.zeros(0))
    spouse_sex: Integers = field(default_factory=lambda: np.zeros(0, int))
    spouse_age: Integers = field(default_factory=lambda: np.zeros(0, int))
    premium_term: Integers = field(default_factory=lambda: np.zeros(0, int))  # years to go
    guarantee_years: Integers = field(default_factory=lambda: np.zeros(0, int))  # likewise
    fund: Integers = field(default_factory=lambda: np.zeros(0, int))  # of a company's
    is_new: Flags = field(default_factory=lambda: np.zeros(0, bool))  # its issue is yet to be paid
    unit_linked_fee_rate: Floats = field(default_factory=lambda: np.zeros(0))
    unit_bonus: Floats = field(default_factory=lambda: np.zeros(0))
    loan_rate: Floats = field(default_factory=lambda: np.zeros(0))

    def __post_init__(self) -> None:
        """A column that is not given is one value seen on every row, and costs nothing."""
        for name, blank in WHEN_NOT_GIVEN.items():
            if not len(column := getattr(self, name)):
                object.__setattr__(self, name, np.broadcast_to(column.dtype.type(blank), len(self)))

    def __len__(self) -> int:
        return len(self.product)

    def __getitem__(self, rows: Any) -> "Policies":
        if isinstance(rows, np.ndarray) and rows.dtype == bool:
            if rows.all() and len(rows) == len(self):
                return self
            rows = np.flatnonzero(rows)  # once, and not for each column
        return Policies(**{name: column[rows] for name, column in self.given().items()})

    def columns(self) -> dict[str, Any]:
        """The columns, by name."""
        return {column.name: getattr(self, column.name) for column in fields(self)}

    def given(self) -> dict[str, Any]:
        """Those but for the optional ones that were left out."""
        return {name: each for name, each in self.columns().items() if not _is_left_out(name, each)}

    @property
    def only_units(self) -> Flags:
        """Which rows hold no euros, and never will."""
        return (self.unit_linked_share == 1.0) & (self.reserve == 0.0)

    @property
    def size(self) -> Floats:
        """A scale for the row, to which each of its amounts is a proportion."""
        return self.reserve + self.unit_linked_reserve + self.sum_assured + self.premium

    def paying(self, years: int) -> Flags:
        """The years in which premiums are still due, by `[row, year]`."""
        return np.arange(years) < self.premium_term[:, None]

    def shape(self, where: Flags) -> list[Floats]:
        """The proportions between the row's amounts, and zeros outside `where`."""
        if not where.any():
            return []
        size = np.where(where, self.size, 0.0)
        amounts = (self.reserve, self.unit_linked_reserve, self.sum_assured, self.premium)
        return [share_of(amount, size).round(PROPORTION_DECIMALS) for amount in amounts]


def _is_left_out(name: str, column: NDArray[Any]) -> bool:
    if name not in WHEN_NOT_GIVEN or column.strides != (0,):
        return False
    return bool(not len(column) or column[0] == WHEN_NOT_GIVEN[name] or np.isnan(column[0]))


def of_product(products: Sequence[Product], rows: Policies, read: Callable[[Product], Any]) -> Any:
    """For each row, something read from its product. `None` becomes NaN."""
    values = [np.nan if (value := read(product)) is None else value for product in products]
    return np.array(values)[rows.product]


def own_or_products(products: Sequence[Product], rows: Policies, name: str) -> Floats:
    """A rate that each row may give in place of its product's."""
    own = getattr(rows, name)
    return np.where(np.isnan(own), of_product(products, rows, attrgetter(name)), own)


def guaranteed_in(year: Integers | int, products: Sequence[Product], rows: Policies) -> Floats:
    """Each row's guaranteed rate in a year from 0: one for all, one by row, or `[year, 1]`."""
    later = of_product(products, rows, lambda product: product.later_guaranteed_rate)
    has_ended = (year >= rows.guarantee_years) & (rows.guarantee_years != NO_TERM)
    return np.where(has_ended, later, rows.guaranteed_rate)


def fees_borne(products: Sequence[Product], rows: Policies) -> Floats:
    """How far under its guaranteed rate each row may be credited."""
    is_gross = of_product(products, rows, lambda product: product.guarantee == "gross")
    borne: Floats = is_gross * rows.fee_rate
    return borne


def unit_fees(products: Sequence[Product], rows: Policies) -> tuple[Floats, Floats]:
    """All that each row's units are charged a year, and the share that their managers keep."""
    fee = own_or_products(products, rows, "unit_linked_fee_rate")
    fee = fee + (charge := of_product(products, rows, lambda product: product.fund_charge_rate))
    back = of_product(products, rows, lambda product: product.retrocession_share)
    return fee, share_of(charge * (1.0 - back), fee)


def label_rows(*columns: NDArray[Any]) -> tuple[Integers, Integers]:
    """Number the distinct combinations in sorted order. Also give one row that has each."""
    labels, room = np.zeros(len(columns[0]), np.int64), 1
    for column in columns:
        if not len(column) or column.strides == (0,) or (column == column[0]).all():
            continue
        if column.dtype.kind in "bi":
            codes = column.astype(np.int64) - int(column.min())
        else:
            codes = pd.factorize(column, sort=True)[0] + 1  # NaN is -1
        values = int(codes.max()) + 1
        if room * values > 2**62:
            labels, room = pd.factorize(labels, sort=True)[0], len(labels)
        labels, room = labels * values + codes, room * values
    if room <= 16 * len(labels):  # counting is then far quicker than sorting
        labels = np.cumsum(np.bincount(labels) > 0)[labels] - 1
    else:
        labels = pd.factorize(labels, sort=True)[0]
    examples = np.zeros(labels.max(initial=-1) + 1, np.int64)
    examples[labels[::-1]] = np.arange(len(labels))[::-1]
    return labels, examples


def total_rows(rows: Policies, labels: Integers, examples: Integers) -> Policies:
    """One row per label: the attributes of its example, and the amounts of all its rows."""
    totals = {
        name: np.bincount(labels, getattr(rows, name), len(examples)).astype(float)
        for name in AMOUNTS
    }
    return replace(rows[examples], **totals)


@dataclass(frozen=True)
class Members:
    """The policies that were added up into each row, in the order of the rows.

    A life shock and the capital at risk are judged policy by policy: a lapse can cost on a large
    policy and save on a small one of the same age, whose fees do not cover its expenses.
    """

    row: Integers
    shares: dict[str, Floats]  # of the row's amounts, by name; a name left out has no amount

    @classmethod
    def whole(cls, rows: Policies) -> "Members":
        """The members of rows that are each one policy."""
        return cls(np.arange(len(rows)), dict.fromkeys(AMOUNTS, np.ones(len(rows))))

    @classmethod
    def of(cls, labels: Integers, amounts: dict[str, Floats], rows: Policies) -> "Members":
        """The members, from each policy's row and amounts."""
        order = np.argsort(labels, kind="stable")
        row = labels[order]
        return cls(
            row,
            {
                name: share_of(values[order], getattr(rows, name)[row])
                for name, values in amounts.items()
                if values.any()
            },
        )

    def amounts(self, rows: Policies, name: str, which: Integers | slice = slice(None)) -> Floats:
        """One of the `AMOUNTS`, by policy."""
        totals: Floats = getattr(rows, name)[self.row[which]]
        return totals * self.shares[name][which] if name in self.shares else 0.0 * totals

    def of_rows(self, kept: Flags) -> "Members":
        """The members of `rows[kept]`."""
        mine = kept[self.row]
        shares = {name: each[mine] for name, each in self.shares.items()}
        return Members((np.cumsum(kept) - 1)[self.row[mine]], shares)

    def one_by_one(self, rows: Policies) -> Policies:
        """A row for each policy."""
        amounts: dict[str, Any] = {name: self.amounts(rows, name) for name in AMOUNTS}
        return replace(rows[self.row], **amounts)

    def total(self, rows: Policies, weights: Floats) -> Policies:
        """The rows with only that part of each policy. Those left with nothing are dropped."""
        some = np.flatnonzero(weights)
        row, weights, amounts = self.row[some], weights[some], dict[str, Any]()
        for name in AMOUNTS:
            shares = weights * self.shares[name][some] if name in self.shares else 0.0 * weights
            amounts[name] = getattr(rows, name) * np.bincount(row, shares, len(rows))
        return replace(rows, **amounts)[np.bincount(row, weights, len(rows)) > 0]


def concatenate(pieces: Iterable[Policies]) -> Policies:
    """These rows, one after another."""
    parts = list(pieces)
    names = {name for part in parts for name in part.given()}
    return Policies(
        **{name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    )
