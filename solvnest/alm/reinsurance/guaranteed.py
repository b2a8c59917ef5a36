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
from solvnest.alm.products.policies import Policies
from solvnest.alm.products.registry import PRODUCT_KINDS, kind_of
from solvnest.arrays import Floats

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


def guaranteed(rows: Policies, basis: Basis) -> Floats:
    """The rows' legs under `basis.stress`, by `[row, claims or premiums, moment, year]`."""
    legs = np.zeros((len(rows), 2, MOMENTS, basis.years))
    kinds = basis.read(rows, lambda product: product.kind)
    for name in np.unique(kinds):
        kind, mine = PRODUCT_KINDS[name], kinds == name
        if kind.primitive == COHORTS:
            legs[mine, CLAIMS] = _annuities(rows[mine], basis)
            continue
        for field, amounts in kind.schedule(rows[mine], basis).guaranteed.items():
            if field in PLACES:
                legs[mine, *PLACES[field]] += amounts
    return legs


def _annuities(rows: Policies, basis: Basis) -> Floats:
    def deaths(lives: Policies) -> Floats:
        return basis.deaths(lives, lambda product: product.annuitant_table)

    second = deaths(spouses(rows, basis)) if rows.reversion_rate.any() else None
    payees = Payees.of(rows, basis.read(rows, timing), deaths(rows), second)
    held = payees.held()
    leg = np.stack([*total(held, payees.paid), total(held, reserve_factors(rows, basis))], axis=1)
    growth = 1.0 + basis.read(rows, lambda product: product.revaluation_rate)
    revised = 1.0 + basis.stress.revision * basis.read(rows, lambda product: product.revisable)
    amounts = (revised * rows.annuity)[:, None] * growth[:, None] ** np.arange(basis.years)
    grown: Floats = leg * amounts[:, None]
    return grown


def outside_legs(flows: Floats) -> Floats:
    """An outside product's legs, by `[claims or premiums, moment, year]`."""
    legs = np.zeros((2, MOMENTS, flows.shape[1]))
    legs[:, MIDDLE] = flows[[outside.BENEFITS, outside.PREMIUMS]]
    legs[CLAIMS, RESERVE] = flows[outside.RESERVE]
    return legs
