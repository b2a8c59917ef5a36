"""Exact pooling: from policies to the groups, pools and schedules that the engine projects.

Deaths and maturities do not depend on the scenario. Policies that are credited alike and lapse
alike therefore grow by one scenario factor, and merge without error into a pool whose decrements
are the means of its members', weighted by what each still holds.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvnest.alm.engine.terms import ANNUITIES, SAVINGS, TERM_COVER, CohortYear, CoverYear
from solvnest.alm.pooling.basis import Basis
from solvnest.alm.pooling.cohorts import (
    AnnuityPlan,
    Cohorts,
    FutureAnnuitants,
    future_annuitants,
    plan_annuities,
    schedule_cohorts,
)
from solvnest.alm.pooling.groups import Groups, form_groups, join_groups
from solvnest.alm.pooling.pools import Pools, SavingsPlan, plan_savings
from solvnest.alm.pooling.schedules import schedule_term_cover
from solvnest.alm.products.policies import Policies, of_product
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats, Integers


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


@dataclass(frozen=True)
class Placement:
    """Where each row of policies went. -1 is nowhere."""

    group: Integers
    annuity_group: Integers  # that pays its annuity, now or once it is bought
    pool: Integers  # that holds its floor


@dataclass(frozen=True)
class Pooling:
    """The slow part of pooling, done once. It serves every stress."""

    basis: Basis
    groups: Groups
    savers: Policies  # kept only if pooling is off
    savings: SavingsPlan
    future: FutureAnnuitants
    in_payment: AnnuityPlan
    growth: Floats  # [cohort]: one plus its fixed revaluation
    joined: Integers  # [cohort, year]: the last year so far in which a saver joined, or -1
    covered: Policies
    cover_labels: Integers
    placement: Placement

    @property
    def size(self) -> int:
        """How many pools and cohorts there are."""
        return len(self.savings.blank.terms) + len(self.growth)

    def stressed(self, stress: Stress) -> Liabilities:
        return Liabilities(
            self.groups,
            self.savings.stressed(stress),
            self._cohorts(stress),
            self._cover(stress),
        )

    def _cohorts(self, stress: Stress) -> Cohorts:
        if not len(self.growth):
            return Cohorts(np.zeros(0), np.zeros(0), CohortYear.zeros(self.basis.years, 0))
        parts = [self.future.stressed(stress), self.in_payment.stressed(stress)]
        return schedule_cohorts(parts, self.growth, self.joined)

    def _cover(self, stress: Stress) -> Any:
        if not len(self.covered):
            return CoverYear.zeros(self.basis.years, 0)
        basis = replace(self.basis, stress=stress)
        return schedule_term_cover(self.covered, self.cover_labels, basis)


def plan_pooling(policies: Policies, basis: Basis) -> Pooling:
    """Without `basis.pooling`, each row is projected on its own."""
    kind = of_product(basis.products, policies, lambda product: product.kind)
    saves = (kind == "savings") | (kind == "pension")
    savers, annuitants, covered = (policies[x] for x in (saves, kind == "annuity", kind == "term"))
    placement = Placement(*np.full((3, len(policies)), -1))

    future_groups, future, cohort_of = future_annuitants(savers, basis)
    labels, savings_groups = form_groups(savers, SAVINGS, basis)
    savings = plan_savings(savers, labels, cohort_of, future.factors, basis)
    savings_groups.own(savings.blank.group)
    first = len(savings_groups.terms)
    placement.group[saves], placement.pool[saves] = labels, savings.pool_of
    placement.annuity_group[saves] = np.r_[first + future.group, -1][cohort_of]

    labels, annuity_groups = form_groups(annuitants, ANNUITIES, basis)
    in_payment = plan_annuities(annuitants, labels, basis)
    annuity_groups.own(in_payment.group, first=len(future.group))
    first += len(future_groups.terms)
    placement.group[kind == "annuity"] = placement.annuity_group[kind == "annuity"] = first + labels

    labels, cover_groups = form_groups(covered, TERM_COVER, basis)
    cover_groups.own(np.arange(len(cover_groups.terms)))
    placement.group[kind == "term"] = first + len(annuity_groups.terms) + labels

    groups = join_groups([savings_groups, future_groups, annuity_groups, cover_groups])
    growth = 1.0 + groups.terms["revaluation_rate"][groups.of_cohorts]
    conversions, joined = savings.blank.conversions, np.full((len(growth), basis.years), -1)
    conversions["group"] = groups.of_cohorts[conversions["cohort"]]
    joined[conversions["cohort"], savings.conversion_years] = savings.conversion_years
    return Pooling(
        basis, groups, savers[:0] if basis.pooling else savers, savings, future, in_payment,
        growth, np.maximum.accumulate(joined, axis=1), covered, labels, placement,
    )  # fmt: skip
