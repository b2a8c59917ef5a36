"""Exact pooling: from policies to the groups, pools and schedules that the engine projects.

Deaths and maturities do not depend on the scenario. Policies that are credited alike and lapse
alike therefore grow by one scenario factor, and merge without error into a pool whose decrements
are the means of its members', weighted by what each still holds.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvnest.alm.engine.terms import ANNUITIES, SAVINGS, TERM_COVER
from solvnest.alm.policies import Policies, of_product
from solvnest.alm.pooling.annuities import Cohorts, future_annuitants, pool_annuities
from solvnest.alm.pooling.basis import Basis
from solvnest.alm.pooling.cover import schedule_term_cover
from solvnest.alm.pooling.groups import Groups, form_groups, join_groups
from solvnest.alm.pooling.savings import Pools, pool_savings
from solvnest.alm.products import Product
from solvnest.alm.stress import NO_STRESS, Stress


@dataclass(frozen=True)
class Liabilities:
    groups: Groups
    pools: Pools
    cohorts: Cohorts
    cover_years: Any  # CoverYear by [year, schedule]

    @property
    def size(self) -> int:
        """How many things the engine projects."""
        return len(self.pools.terms) + len(self.cohorts.amount) + self.cover_years.shape[1]

    @property
    def reserves(self) -> float:
        """Opening statutory reserves, without units."""
        annuities = self.cohorts.years["factor"][0] @ self.cohorts.amount
        return float(self.pools.reserve.sum() + annuities + self.cover_years["reserve"][0].sum())


def pool_policies(
    policies: Policies,
    products: Sequence[Product],
    horizon: int,
    *,
    pooling: bool = True,
    stress: Stress = NO_STRESS,
) -> Liabilities:
    """Build the engine's liabilities. Without `pooling`, each row is projected on its own."""
    basis = Basis(products, horizon, pooling, stress)
    kind = of_product(products, policies, lambda product: product.kind)
    savers = policies[(kind == "savings") | (kind == "pension")]
    annuitants, covered = policies[kind == "annuity"], policies[kind == "term"]

    future_groups, future, cohort_of = future_annuitants(savers, basis)
    labels, savings_groups = form_groups(savers, SAVINGS, basis)
    pools = pool_savings(savers, labels, cohort_of, future.years["factor"].T, basis)
    savings_groups.own(pools.group)

    labels, annuity_groups = form_groups(annuitants, ANNUITIES, basis)
    in_payment = pool_annuities(annuitants, labels, basis)
    annuity_groups.own(in_payment.group, first=len(future.amount))

    labels, cover_groups = form_groups(covered, TERM_COVER, basis)
    cover_years = schedule_term_cover(covered, labels, basis)
    cover_groups.own(np.arange(cover_years.shape[1]))

    groups = join_groups([savings_groups, future_groups, annuity_groups, cover_groups])
    cohorts = future.followed_by(in_payment)
    cohorts.mark_empty_years(pools.conversions["cohort"], pools.first_conversion)
    return Liabilities(groups, pools, cohorts, cover_years)
