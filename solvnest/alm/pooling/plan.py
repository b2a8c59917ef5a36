"""Exact pooling: from policies to the groups, pools and schedules that the engine projects.

Deaths and maturities do not depend on the scenario. Policies that are credited alike and lapse
alike therefore grow by one scenario factor, and merge without error into a pool whose decrements
are the means of its members', weighted by what each still holds.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvnest.alm.engine.records import Records
from solvnest.alm.engine.terms import COHORTS, POOLS, SCHEDULE, CohortYear, ScheduleYear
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
from solvnest.alm.pooling.outside import OutsidePlan
from solvnest.alm.pooling.pools import Pools, SavingsPlan, plan_savings
from solvnest.alm.pooling.schedules import SchedulePlan, plan_schedules
from solvnest.alm.products.policies import Policies
from solvnest.alm.products.registry import kind_of
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.arrays import Floats, Integers


@dataclass(frozen=True)
class Liabilities:
    """The groups, pools, cohorts and schedules, under one stress."""

    groups: Groups
    pools: Pools
    cohorts: Cohorts
    schedule_years: Records[ScheduleYear]  # [year, schedule]

    @property
    def size(self) -> int:
        """How many things the engine projects."""
        return len(self.pools.terms) + len(self.cohorts.amount) + self.schedule_years.shape[1]

    @property
    def reserves(self) -> float:
        """Opening statutory reserves, without units."""
        annuities = self.cohorts.years["factor"][0] @ self.cohorts.amount
        return float(self.pools.reserve.sum() + annuities + self.schedule_years["reserve"][0].sum())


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
    schedules: SchedulePlan
    placement: Placement
    outside: OutsidePlan | None = None

    @property
    def size(self) -> int:
        """How many pools and cohorts there are."""
        return len(self.savings.blank.terms) + len(self.growth)

    def stressed(self, stress: Stress) -> Liabilities:
        """The liabilities under a stress."""
        found = self._of_policies(stress) if stress.moves_policies else self._unstressed
        if self.outside is None:
            return found
        return replace(found, schedule_years=self.outside.after(found.schedule_years, stress))

    @cached_property
    def _unstressed(self) -> Liabilities:
        """Shared by all the shocks to markets and expenses."""
        return self._of_policies(NO_STRESS)

    def _of_policies(self, stress: Stress) -> Liabilities:
        schedules = self.schedules.stressed(stress)
        return Liabilities(
            self.groups, self.savings.stressed(stress), self._cohorts(stress), schedules
        )

    def with_outside(self, outside: OutsidePlan | None) -> "Pooling":
        """The same, with the groups of any outside cash flows after the policies'."""
        if outside is None:
            return self
        added = outside.groups(first=self.schedules.size)
        return replace(self, groups=join_groups([self.groups, added]), outside=outside)

    def _cohorts(self, stress: Stress) -> Cohorts:
        if not len(self.growth):
            return Cohorts(np.zeros(0), np.zeros(0), CohortYear.zeros(self.basis.years, 0))
        parts = [self.future.stressed(stress), self.in_payment.stressed(stress)]
        cohorts = schedule_cohorts(parts, self.growth, self.joined)
        if stress.revision:  # today's reserve stays as it is
            revisable = np.array([each.revisable for each in self.basis.products])
            rise = 1.0 + stress.revision * revisable[self.groups.product[self.groups.of_cohorts]]
            cohorts.years["amount_scale"] *= rise
            cohorts.years["factor"][0] /= rise
        return cohorts


def plan_pooling(policies: Policies, basis: Basis) -> Pooling:
    """The policies, lowered to the engine's primitives.

    Without `basis.pooling`, each row is projected on its own.
    """
    primitive = basis.read(policies, lambda product: kind_of(product).primitive)
    saves, paid, fixed = (primitive == each for each in (POOLS, COHORTS, SCHEDULE))
    savers, annuitants, scheduled = policies[saves], policies[paid], policies[fixed]
    placement = Placement(*np.full((3, len(policies)), -1))

    future_groups, future, cohort_of = future_annuitants(savers, basis)
    labels, savings_groups = form_groups(savers, POOLS, basis)
    savings = plan_savings(savers, labels, cohort_of, future.factors, basis)
    savings_groups.own(savings.blank.group)
    first = len(savings_groups.terms)
    placement.group[saves], placement.pool[saves] = labels, savings.pool_of
    placement.annuity_group[saves] = np.r_[first + future.group, -1][cohort_of]

    labels, annuity_groups = form_groups(annuitants, COHORTS, basis)
    in_payment = plan_annuities(annuitants, labels, basis)
    annuity_groups.own(in_payment.group, first=len(future.group))
    first += len(future_groups.terms)
    placement.group[paid] = placement.annuity_group[paid] = first + labels

    labels, schedule_groups = form_groups(scheduled, SCHEDULE, basis)
    schedules = plan_schedules(scheduled, labels, schedule_groups, basis)
    placement.group[fixed] = first + len(annuity_groups.terms) + labels

    if (placement.group < 0).any():
        raise ValueError("some policies lower to no primitive of the engine")

    groups = join_groups([savings_groups, future_groups, annuity_groups, schedule_groups])
    growth = 1.0 + groups.terms["revaluation_rate"][groups.of_cohorts]
    conversions, joined = savings.blank.conversions, np.full((len(growth), basis.years), -1)
    conversions["group"] = groups.of_cohorts[conversions["cohort"]]
    joined[conversions["cohort"], savings.conversion_years] = savings.conversion_years
    return Pooling(
        basis, groups, savers[:0] if basis.pooling else savers, savings, future, in_payment,
        growth, np.maximum.accumulate(joined, axis=1), schedules, placement,
    )  # fmt: skip
