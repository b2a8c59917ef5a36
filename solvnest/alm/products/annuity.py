"""Life annuities, in payment or deferred."""

import numpy as np

from solvnest.alm.engine.terms import COHORTS
from solvnest.alm.policy_values.cohort_years import CohortYears
from solvnest.alm.pooling.basis import Basis
from solvnest.alm.pooling.payees import COUPLE, OWN, Payees, reserve_factors, total
from solvnest.alm.products.kind import ProductKind
from solvnest.alm.products.policies import ANNUITY_TERMS, Policies
from solvnest.arrays import Floats
from solvnest.esg.curve import Curve

OF_PAYMENTS = (
    "profit_share", "technical_share", "annuity_loading", "revaluation_rate", "in_advance",
    "payments_per_year",
)  # fmt: skip


class Annuity(ProductKind):
    """An annuity on one life or two, which profit sharing revalues."""

    primitive, years = COHORTS, CohortYears
    settings = (*OF_PAYMENTS, "revisable")
    needs, takes = ("annuity", "guaranteed_rate"), ("term", *ANNUITY_TERMS)

    def reserves(self, rows: Policies, basis: Basis) -> Floats:
        """The yearly amount, and its reversion, times their factors on the reserving table."""
        factors = reserve_factors(rows, basis)
        reversion = rows.reversion_rate * factors[COUPLE][:, 0] if COUPLE in factors else 0.0
        return rows.annuity * (factors[OWN][:, 0] + reversion)

    def run_off(self, rows: Policies, basis: Basis, curve: Curve) -> tuple[Floats, Floats]:
        """The discounted payments and reserves."""
        payees = Payees.on_table(rows, basis, lambda each: each.annuitant_table, basis.years)
        held, discount = payees.held(), curve.discount(basis.horizon)
        payments, reserves = total(held, payees.paid), total(held, reserve_factors(rows, basis))
        profile = np.hstack([payments.sum(axis=0) * discount, 0.1 * reserves * discount])
        return profile[:, None], rows.annuity[:, None]


ANNUITY = Annuity()
