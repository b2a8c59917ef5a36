"""Life annuities in payment."""

from typing import ClassVar

import numpy as np

from solvnest.alm.engine.terms import COHORTS
from solvnest.alm.policy_values.years import (
    CohortYears,
)
from solvnest.alm.pooling.basis import Basis, in_force
from solvnest.alm.pooling.cohorts import annuity_factors
from solvnest.alm.products.kind import ProductKind
from solvnest.alm.products.policies import Policies
from solvnest.arrays import Floats
from solvnest.esg.curve import Curve


class Annuity(ProductKind):
    """An annuity on one life, which profit sharing revalues."""

    primitive, years = COHORTS, CohortYears
    settings: ClassVar[tuple[str, ...]] = (
        "profit_share", "technical_share", "annuity_loading", "revaluation_rate", "in_advance",
    )  # fmt: skip
    needs, takes = ("annuity", "guaranteed_rate"), ()

    def reserves(self, rows: Policies, basis: Basis) -> Floats:
        """The yearly amount times the annuity factor on the reserving table."""
        return rows.annuity * annuity_factors(rows, basis)[:, 0]

    def run_off(self, rows: Policies, basis: Basis, curve: Curve) -> tuple[Floats, Floats]:
        """The discounted payments and reserves."""
        alive = in_force(1.0 - basis.deaths(rows, lambda each: each.annuitant_table))
        reserves, discount = alive * annuity_factors(rows, basis), curve.discount(basis.horizon)
        profile = np.hstack([alive * discount, 0.1 * reserves * discount])
        return profile[:, None], rows.annuity[:, None]


ANNUITY = Annuity()
