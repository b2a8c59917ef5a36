"""Operational risk (Art. 204), on its life terms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solvnest.alm.products.policies import Policies
from solvnest.arrays import Floats
from solvnest.capital import regulation as law


@dataclass(frozen=True)
class Volumes:
    """The premiums outside units and the expenses on units, of the 12 months to each date."""

    earned_premiums: Floats | float = 0.0
    prior_earned_premiums: Floats | float = 0.0
    unit_linked_expenses: Floats | float = 0.0

    def __add__(self, other: "Volumes") -> "Volumes":
        return Volumes(*(amount + vars(other)[name] for name, amount in vars(self).items()))

    @property
    def on_premiums(self) -> Floats:
        """4% of the premiums, and 4% of their growth beyond a fifth."""
        growth = self.earned_premiums - law.PREMIUM_GROWTH * self.prior_earned_premiums
        return law.OPERATIONAL_PREMIUMS * (self.earned_premiums + np.maximum(growth, 0.0))

    @property
    def on_units(self) -> Floats | float:
        """A quarter of the unit-linked expenses."""
        return law.OPERATIONAL_UNIT_EXPENSES * self.unit_linked_expenses


def fund_volumes(
    funds: Sequence[Policies],
    premiums: Floats,
    unit_costs: Floats,
    given: tuple[float | None, float | None, float | None],
) -> list[Volumes]:
    """Each fund's volumes: its share of those that are `given` for the company, in the order of
    `Volumes`, and otherwise its first projected year's `premiums` and `unit_costs`.

    Given premiums are shared by those premiums and the reserves of policies under a year old.
    """

    def shared(total: float, *measures: ArrayLike) -> Floats:
        sizes = next(x for x in map(np.array, (*measures, [1.0] * len(funds))) if x.sum() > 0)
        return np.asarray(total * (sizes / sizes.sum()))

    written = premiums + [rows.reserve @ (rows.seniority == 0) for rows in funds]
    others = [rows.reserve.sum() for rows in funds], [rows.count.sum() for rows in funds]
    units = [rows.unit_linked_reserve.sum() for rows in funds]
    earned = premiums if given[0] is None else shared(given[0], written, *others)
    prior = earned if given[1] is None else shared(given[1], earned, written, *others)
    costs = unit_costs if given[2] is None else shared(given[2], unit_costs, units)
    return [Volumes(*each) for each in np.column_stack([earned, prior, costs]).tolist()]


def new_premiums(rows: Policies, products: int) -> Floats:
    """By product, a measure of last year's premiums: regular ones, and new policies' reserves."""
    paid = (rows.premium + rows.reserve * (rows.seniority == 0)) * ~rows.only_units
    return np.bincount(rows.product, paid, products) * 1.0


def operational_risk(volumes: Volumes, basic: Floats | float, provisions: ArrayLike) -> Floats:
    """The charge for operational risk (Art. 204).

    It is the larger of the charges on premiums and on provisions, up to 30% of the basic SCR,
    plus that on unit-linked expenses. `provisions` leave out unit-linked business.
    """
    on_provisions = law.OPERATIONAL_PROVISIONS * np.maximum(provisions, 0.0)
    charge = np.minimum(law.OPERATIONAL_CAP * basic, np.maximum(volumes.on_premiums, on_provisions))
    return charge + volumes.on_units
