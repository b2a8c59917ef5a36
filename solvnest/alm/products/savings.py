"""Savings and pensions: an account in euros and units, which may buy an annuity at term."""

from dataclasses import replace

import numpy as np

from solvnest.alm.engine.terms import POOLS
from solvnest.alm.policy_values.pool_years import PoolYears
from solvnest.alm.pooling.basis import Basis, in_force
from solvnest.alm.pooling.cohorts import annuity_factors, future_annuitants
from solvnest.alm.pooling.pools import timetable
from solvnest.alm.products.annuity import OF_PAYMENTS
from solvnest.alm.products.base import AtTerm, Product
from solvnest.alm.products.kind import ProductKind
from solvnest.alm.products.policies import NO_TERM, Policies
from solvnest.arrays import Floats, share_of
from solvnest.esg.curve import Curve


class Savings(ProductKind):
    """An account that is credited each year, and that its holder may surrender."""

    primitive, years = POOLS, PoolYears
    settings = (
        *OF_PAYMENTS, "lapses", "term_age", "premium_loading", "partial_lapses",
        "dynamic_lapses", "corridor", "satisfaction", "unit_linked_share", "unit_linked_mix",
        "unit_linked_fee_rate", "switches", "floor_at_death", "floor_at_term", "at_term",
        "technical_rate", "annuity_mortality", "guarantee", "surrender_charge",
        "later_guaranteed_rate", "social_levy_rate", "leavers_share", "unit_bonus", "death_charge",
        "switch_charge", "fund_charge_rate", "retrocession_share", "exit_expense", "group_pension",
    )  # fmt: skip
    needs = ("reserve", "seniority")
    takes = (
        "unit_linked_reserve",
        "premium",
        "term",
        "premium_term",
        "guarantee_years",
        "unit_linked_fee_rate",
        "unit_bonus",
    )

    def is_linear(self, product: Product) -> bool:
        """A floor is not, nor is a charge on switches."""
        return not product.stays_whole

    def reserves(self, rows: Policies, basis: Basis) -> Floats:
        """The account."""
        return rows.reserve + rows.unit_linked_reserve

    def run_off(self, rows: Policies, basis: Basis, curve: Curve) -> tuple[Floats, Floats]:
        """What today's account and future premiums leave in force, and the annuities they buy."""
        # A reserve earns part of the rate at which it is discounted.
        product, fading = basis.products[rows.product[0]], np.sqrt(curve.discount(basis.horizon))
        persisting = 1.0 - basis.lapses(rows, lambda each: each.lapses)
        _, cohorts, cohort_of = future_annuitants(rows, basis)
        course = timetable(rows, cohort_of, cohorts.factors, basis)
        opening = course.follow(basis.stress)[0]
        converted = opening * (1.0 - course.extended) * course.converting
        left = np.maximum(
            in_force(persisting * (1.0 - basis.lapses(rows, lambda each: each.partial_lapses))),
            1e-100,
        )
        built_up = np.cumsum(rows.paying(basis.years) * in_force(persisting) / left, axis=1) / 10.0
        rate = np.nan_to_num(basis.read(rows, lambda each: each.technical_rate))
        annuities = replace(rows, guaranteed_rate=rate, term=np.full(len(rows), NO_TERM))
        lasting: Floats = np.zeros(
            left.shape
        )  # the reserve of an annuity bought with one unit today
        if product.at_term.annuity:
            lasting = in_force(1.0 - basis.deaths(rows, lambda each: each.annuitant_table))
            lasting *= annuity_factors(annuities, basis)

        def profile(held: Floats) -> Floats:
            bought = np.cumsum(share_of(held * converted, lasting), axis=1)
            return np.hstack([held * opening * course.extended * fading, bought * lasting * fading])

        amounts = np.column_stack([rows.reserve + rows.unit_linked_reserve, 10.0 * rows.premium])
        return np.stack([profile(left), profile(left * built_up)], axis=1), amounts


SAVINGS = Savings()
# A pension buys an annuity at retirement, and is left by transfer, which may be a partial lapse.
PENSION = Savings({"term_age": 64, "at_term": AtTerm(0.0, 1.0)}, ("lapses", "partial_lapses"))
