"""The assumptions under which policies are pooled, as tables by row and year."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvnest.alm.products.base import Product, lapse_rates
from solvnest.alm.products.mortality import Mortality
from solvnest.alm.products.policies import Policies, of_product
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.arrays import Flags, Floats, Integers


@dataclass(frozen=True)
class Lives:
    """Death rates that have been looked up once, for any number of stresses."""

    rates: Floats  # [row, year]
    reached: Flags

    def deaths(self, stress: Stress) -> Floats:
        """The death rates by `[row, year]` under a stress."""
        return stress.deaths(self.rates, self.reached)


@dataclass(frozen=True)
class Basis:
    """The products, the horizon and the stress under which rows are looked up."""

    products: Sequence[Product]
    horizon: int
    pooling: bool
    stress: Stress = NO_STRESS

    @property
    def years(self) -> int:
        """Tables have one more year than the projection, for the wind-up at the horizon."""
        return self.horizon + 1

    def read(self, rows: Policies, read: Callable[[Product], Any]) -> Any:
        """For each row, something read from its product."""
        return of_product(self.products, rows, read)

    def table_rates(
        self, rows: Policies, table: Callable[[Product], Mortality], years: int
    ) -> Floats:
        """Death rates by `[row, year]`, from each product's table as it stands."""
        rates = np.empty((len(rows), years))
        for number in np.unique(rows.product):
            mine = rows.product == number
            rates[mine] = table(self.products[number]).rates(
                rows.sex[mine], rows.age[mine], years, rows.seniority[mine]
            )
        return rates

    def selection(self, rows: Policies) -> Integers:
        """Each row's seniority as far as death rates depend on it: 0 unless a table is select."""
        return np.minimum(rows.seniority, self.read(rows, lambda product: product.select_period))

    def lives(self, rows: Policies, table: Callable[[Product], Mortality]) -> Lives:
        """The rows' death rates in each product's table, ready for any stress."""
        return Lives(self.table_rates(rows, table, self.years), ~rows.spared)

    def deaths(self, rows: Policies, table: Callable[[Product], Mortality]) -> Floats:
        """Expected death rates by `[row, year]`, after any stress."""
        return self.lives(rows, table).deaths(self.stress)

    def lapses(self, rows: Policies, table: Callable[[Product], Floats]) -> Floats:
        """Structural lapse rates, or any laid out like them, by `[row, year]` and unstressed."""
        rates = np.empty((len(rows), self.years))
        for number in np.unique(rows.product):
            mine = rows.product == number
            rates[mine] = lapse_rates(
                table(self.products[number]), rows.age[mine], rows.seniority[mine], self.years
            )
        return rates

    def may_leave(self, rows: Policies) -> Floats:
        """Each row's `mass_lapse_scale`, or 0 if a mass lapse leaves it be."""
        scale: Floats = self.read(rows, lambda each: each.surrenderable * each.mass_lapse_scale)
        return scale * ~rows.spared


def in_force(staying: Floats) -> Floats:
    """The share still there at the start of each year, from the share that stays in each."""
    remaining = np.ones(staying.shape)
    np.cumprod(staying[:, :-1], axis=1, out=remaining[:, 1:])
    return remaining
