"""Outside cash flows, lowered to the engine's schedules: one group for each product."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.engine.records import Records
from solvnest.alm.engine.terms import OTHER_LIFE, SCHEDULE, GroupTerms, ScheduleYear
from solvnest.alm.pooling.groups import Groups
from solvnest.alm.products.base import Product
from solvnest.alm.products.outside import (
    RESERVE,
    OutsideProduct,
    discounted,
    outside_products,
    resized,
)
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats
from solvnest.esg.curve import Curve

FIELDS = ("claims", "premiums", "expenses", "reserve")  # of `ScheduleYear`, by column of flows


@dataclass(frozen=True)
class OutsidePlan:
    """A fund's outside products, by their numbers, as they stand at the projection's start."""

    products: Mapping[int, OutsideProduct]
    curve: Curve

    @classmethod
    def of(cls, products: tuple[Product, ...], curve: Curve, years: int) -> "OutsidePlan | None":
        """The plan of a fund that has been aged by `years`; None if it has no outside product."""
        found = {n: each.aged(years, curve) for n, each in outside_products(products).items()}
        return cls(found, curve) if found else None

    def groups(self, first: int) -> Groups:
        """Their groups, whose schedules are numbered from `first`."""
        terms = GroupTerms.zeros(len(self.products))
        terms["primitive"], terms["line"], terms["flows"] = SCHEDULE, OTHER_LIFE, OTHER_LIFE
        groups = Groups(terms, np.array(list(self.products)), np.full(len(terms), np.nan))
        groups.own(np.arange(len(terms)), first)
        return groups

    def after(self, others: Records[ScheduleYear], stress: Stress) -> Records[ScheduleYear]:
        """The `others` by `[year, schedule]`, followed by these products' under a stress."""
        years, first = others.shape
        schedules = ScheduleYear.zeros(years, first + len(self.products))
        schedules[:, :first] = others
        for place, (number, product) in enumerate(self.products.items(), start=first):
            is_spared = stress.outside_reached is not None and number not in stress.outside_reached
            flows = (replace(product, shocks=()) if is_spared else product).under(stress)
            flows = _within(flows, years - 1, stress.curve or self.curve)
            for name, amounts in zip(FIELDS, flows, strict=True):
                schedules[name][:, place] = amounts
        return schedules


def _within(flows: Floats, horizon: int, curve: Curve) -> Floats:
    """Flows past the horizon are paid in its last year, at their value on forward rates, and no
    reserve is left. A projection of one year is that which ages the fund, and leaves them be."""
    found = resized(flows, horizon + 1)
    if 1 < horizon < flows.shape[1]:
        factors = discounted(np.ones(flows.shape[1]), curve)
        later = flows[:RESERVE, horizon:] @ factors[horizon:]
        found[:RESERVE, horizon - 1] += later / factors[horizon - 1]
        found[:, horizon] = 0.0
    return found
