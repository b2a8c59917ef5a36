"""The claims and premiums that no scenario changes, which are all that a treaty can cede.

A *leg* is by `[moment, year]`: what is paid at the year's start, middle and end, and then the
reserve at its start, which is what a wind-up at that date would pay.
"""

import numpy as np

from solvnest.alm.engine.terms import COHORTS, POOLS
from solvnest.alm.pooling.basis import Basis
from solvnest.alm.pooling.payees import Payees, reserve_factors, spouses, timing, total
from solvnest.alm.products import outside
from solvnest.alm.products.base import Product
from solvnest.alm.products.kind import Scheduled
from solvnest.alm.products.policies import Policies
from solvnest.alm.products.registry import PRODUCT_KINDS, kind_of
from solvnest.alm.stress import Stress
from solvnest.arrays import Flags, Floats

START, MIDDLE, END, RESERVE = range(4)
MOMENTS = RESERVE + 1
CLAIMS, PREMIUMS = range(2)
PLACES = {  # of a schedule's fields
    "reserve": (CLAIMS, RESERVE),
    "maturities": (CLAIMS, START),
    "first_surrenders": (CLAIMS, START),
    "claims": (CLAIMS, MIDDLE),
    "surrenders": (CLAIMS, MIDDLE),
    "first_premiums": (PREMIUMS, START),
    "premiums": (PREMIUMS, MIDDLE),
}


def can_be_ceded(product: Product) -> bool:
    """Whether it has flows that no scenario changes. An account has none."""
    return kind_of(product).primitive != POOLS


class Guaranteed:
    """Some rows, with what no stress changes of their legs."""

    def __init__(self, rows: Policies, basis: Basis) -> None:
        self.shape = len(rows), 2, MOMENTS, basis.years
        self.annuities: list[tuple[Flags, _Annuities]] = []
        self.schedules: list[tuple[Flags, Scheduled]] = []
        kinds = basis.read(rows, lambda product: product.kind)
        for name in np.unique(kinds):
            kind, mine = PRODUCT_KINDS[name], kinds == name
            if kind.primitive == COHORTS:
                self.annuities.append((mine, _Annuities(rows[mine], basis)))
            else:
                self.schedules.append((mine, kind.schedule(rows[mine], basis)))

    def legs(self, stress: Stress) -> Floats:
        """Those under a stress, by `[row, claims or premiums, moment, year]`."""
        legs = np.zeros(self.shape)
        for mine, annuities in self.annuities:
            legs[mine, CLAIMS] = annuities.leg(stress)
        for mine, scheduled in self.schedules:
            for field, amounts in scheduled(stress).guaranteed.items():
                if field in PLACES:
                    legs[mine, *PLACES[field]] += amounts
        return legs


class _Annuities:
    def __init__(self, rows: Policies, basis: Basis) -> None:
        people = [rows, spouses(rows, basis)] if rows.reversion_rate.any() else [rows]
        self.lives = [basis.lives(each, lambda product: product.annuitant_table) for each in people]
        self.rows, self.timing = rows, basis.read(rows, timing)
        self.factors = reserve_factors(rows, basis)
        self.revisable = basis.read(rows, lambda product: product.revisable)
        growth = 1.0 + basis.read(rows, lambda product: product.revaluation_rate)
        self.amounts = rows.annuity[:, None] * growth[:, None] ** np.arange(basis.years)

    def leg(self, stress: Stress) -> Floats:
        first, *second = (each.deaths(stress) for each in self.lives)
        payees = Payees.of(self.rows, self.timing, first, second[0] if second else None)
        held = payees.held()
        leg = np.stack([*total(held, payees.paid), total(held, self.factors)], axis=1)
        revised = 1.0 + stress.revision * self.revisable
        grown: Floats = leg * (revised[:, None] * self.amounts)[:, None]
        return grown


def outside_legs(flows: Floats) -> Floats:
    """An outside product's legs, by `[claims or premiums, moment, year]`."""
    legs = np.zeros((2, MOMENTS, flows.shape[1]))
    legs[:, MIDDLE] = flows[[outside.BENEFITS, outside.PREMIUMS]]
    legs[CLAIMS, RESERVE] = flows[outside.RESERVE]
    return legs
