"""What term cover and endowments promise in each year, and the reserves for it."""

from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
from scipy.special import exprel

from solvnest.alm.pooling.basis import Basis, Lives
from solvnest.alm.products.mortality import NO_DEATHS
from solvnest.alm.products.policies import Policies, own_or_products
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.arrays import Flags, Floats, share_of


@dataclass(frozen=True)
class Decrements:
    """Shares of the policies in force at a year's start, by `[row, year]`."""

    claims: Floats
    lapses: Floats
    staying: Floats
    exposure: Floats | float  # the mean share in force when a premium falls due


@dataclass(frozen=True)
class Tariff:
    """Some rows on their technical basis, which no stress changes. Tables are by `[row, year]`."""

    rows: Policies
    basis: Basis
    matures: bool  # whether the sum assured is also paid at the term
    _tables: dict[str, Floats] = field(default_factory=dict, repr=False, compare=False)

    def setting(self, name: str) -> Any:
        """A setting of each row's product, as a column."""
        return self.basis.read(self.rows, lambda product: getattr(product, name))[:, None]

    @cached_property
    def unpaid(self) -> Floats:
        """The mean share of a year's instalments that a leaver does not pay, as a column."""
        count: Floats = self.setting("payments_per_year")
        return (count - 1) / (2 * count)

    @cached_property
    def at_start(self) -> Floats:
        """The share of a year's premium that is paid at its start, as a column."""
        share: Floats = self.setting("in_advance") / self.setting("payments_per_year")
        return share

    @cached_property
    def running(self) -> Flags:
        """The years of cover."""
        return np.arange(self.basis.years) < self.rows.term[:, None]

    @cached_property
    def lives(self) -> Lives:
        """The death rates that are expected, ready for any stress."""
        return self.basis.lives(self.rows, lambda product: product.mortality)

    @cached_property
    def claim_amounts(self) -> Floats:
        """The sum assured at mid-year, over today's."""
        return self.assured(self.basis.years)

    def by_seniority(self, name: str) -> Floats:
        """A table of each row's product that is laid out as lapses are."""
        if name not in self._tables:
            self._tables[name] = self.basis.lapses(self.rows, attrgetter(name))
        return self._tables[name]

    def assured(self, years: int, within: float = 0.5) -> Floats:
        """The sum assured over today's, that far `within` each year.

        A loan is repaid by level instalments, without a break, until the term.
        """
        growth = self.setting("sum_assured_growth")
        rate = own_or_products(self.basis.products, self.rows, "loan_rate")[:, None]
        if not growth.any() and np.isnan(rate).all():
            return np.broadcast_to(1.0, (len(self.rows), years))
        force, term = np.log1p(np.nan_to_num(rate)), self.rows.term[:, None]
        left = np.maximum(term - within - np.arange(years), 0.0)
        owed = share_of(left * exprel(-force * left), term * exprel(-force * term))
        return np.where(np.isnan(rate), (1.0 + growth) ** np.arange(years), owed)

    def claim_rates(self, deaths: Floats, stress: Stress = NO_STRESS) -> Floats:
        """The rates at which the sum assured is paid: on death, or to the living on disability."""
        if all(product.morbidity is None for product in self.basis.products):
            return deaths
        rates = self.basis.table_rates(
            self.rows, lambda x: x.morbidity or NO_DEATHS, deaths.shape[1]
        )
        # Cover for disability ends with its table, which reads as a rate of 1 from there on.
        return deaths + (1.0 - deaths) * stress.morbidity(np.where(rates < 1.0, rates, 0.0))

    def decrements(self, claims: Floats, lapses: Floats) -> Decrements:
        """The year at these independent rates. A lapse ends cover at the next unpaid premium."""
        staying = (1.0 - claims) * (1.0 - lapses)
        if not self.unpaid.any():
            return Decrements(claims, 1.0 - staying - claims, staying, 1.0)
        claims = claims * (1.0 - self.unpaid * lapses)
        exposure = 1.0 - self.unpaid * (1.0 - staying)
        return Decrements(claims, 1.0 - staying - claims, staying, exposure)

    @cached_property
    def _values(self) -> tuple[Floats, Floats]:
        """Of a sum assured of 1 today, and of a yearly premium of 1."""
        rows, years = self.rows, self.basis.years
        span = max(years, rows.term.max(initial=0) + 1)
        deaths = self.basis.table_rates(rows, lambda product: product.reserving_table, span)
        claims, discount = self.claim_rates(deaths), 1.0 / (1.0 + rows.guaranteed_rate[:, None])
        running, assured = np.arange(span) < rows.term[:, None], self.assured(span)
        later = np.sqrt(discount) * (1.0 - self.unpaid * claims - self.at_start)
        values = np.zeros((span + 1, 2, len(rows)))
        values[:span, 0] = (running * np.sqrt(discount) * claims * assured).T
        values[:span, 1] = ((running & rows.paying(span)) * (self.at_start + later)).T
        if self.matures:
            values[:span, 0] += ((np.arange(span) == rows.term[:, None]) * assured).T
        onward = np.ascontiguousarray((running * discount * (1.0 - claims)).T)
        for year in reversed(range(span)):
            values[year] += onward[year] * values[year + 1]
        return values[:years, 0].T, values[:years, 1].T

    @property
    def price(self) -> Floats:
        """The reserve for a paid-up sum assured of 1 today."""
        return self._values[0]

    @cached_property
    def reserve(self) -> Floats:
        """Each row's while all its policies pay: benefits less net premiums, and never negative."""
        net = self.rows.premium[:, None] * (1.0 - self.setting("premium_loading"))
        owed = self.rows.sum_assured[:, None] * self.price - net * self._values[1]
        return np.maximum(owed, 0.0)

    @cached_property
    def paid_on_surrender(self) -> Floats:
        """The share of the reserve that a surrender pays."""
        return self.matures * (1.0 - self.by_seniority("surrender_charges"))

    def surrender_values(self, reserves: Floats) -> Floats:
        """What a surrender pays at mid-year, from the reserves at the start of each year.

        One who has paid the whole year's premium takes the closing reserve, discounted. With
        instalments it moves towards the opening one.
        """
        half = np.sqrt(1.0 + self.rows.guaranteed_rate[:, None])
        value = (1.0 - self.unpaid) * next_year(reserves) / half + self.unpaid * reserves * half
        return self.paid_on_surrender * value


def next_year(table: Floats) -> Floats:
    """Each year's column replaced by the next one's, and the last by zeros."""
    return np.column_stack([table[:, 1:], np.zeros(len(table))])
