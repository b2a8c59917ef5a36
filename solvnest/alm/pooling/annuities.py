"""Cohorts of annuitants: those in payment today, and those that savers will become."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from solvnest.alm.engine.terms import ANNUITIES, CohortYear
from solvnest.alm.policies import NO_TERM, Policies, label_rows
from solvnest.alm.pooling.basis import Basis, Lives, in_force
from solvnest.alm.pooling.groups import Groups, form_groups
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats, Integers, share_of


@dataclass(frozen=True)
class Cohorts:
    group: Integers  # among the groups that they were formed with
    amount: Floats
    policies: Floats
    years: Any  # CohortYear by [year, cohort]

    def mark_empty_years(self, joined: Integers, first_conversion: Integers) -> None:
        """Let the engine skip them. `joined` is the cohort of each conversion, in order of year."""
        occupied = (self.amount > 0) | (self.policies > 0)
        for year, rates in enumerate(self.years if len(occupied) else ()):
            occupied[joined[first_conversion[year] : first_conversion[year + 1]]] = True
            rates["is_empty"] = ~occupied
            occupied &= (rates["survival"] > 0) | (rates["policy_survival"] > 0)

    def followed_by(self, others: "Cohorts") -> "Cohorts":
        return Cohorts(
            np.concatenate([self.group, others.group]),
            np.concatenate([self.amount, others.amount]),
            np.concatenate([self.policies, others.policies]),
            np.concatenate([self.years, others.years], axis=1, dtype=CohortYear.dtype),
        )


def annuity_factors(rows: Policies, basis: Basis) -> Floats:
    """The reserve per unit of yearly amount, loading included, by `[row, year]`."""
    used = [basis.products[number] for number in np.unique(rows.product)]
    span = max([basis.years] + [product.reserving_table.span for product in used])
    living = 1.0 - basis.table_rates(rows, lambda product: product.reserving_table, span)
    in_advance = basis.read(rows, lambda product: product.in_advance)
    growth = 1.0 + basis.read(rows, lambda product: product.revaluation_rate)
    factors = np.zeros((span + 1, len(rows)))
    for year, discounted in reversed(list(enumerate(living.T / (1.0 + rows.guaranteed_rate)))):
        payment = np.where(in_advance, 1.0, discounted)
        factors[year] = payment + discounted * growth * factors[year + 1]
    loading = basis.read(rows, lambda product: product.annuity_loading)
    return (factors[: basis.years] * (1.0 + loading)).T


@dataclass(frozen=True)
class AnnuityPlan:
    """Who is in which cohort, which no stress changes. Weights are sparse, `[cohort, life]`."""

    group: Integers
    rows: Policies  # one of each cohort
    lives: Lives
    factors: Floats  # [life, year]
    amounts: Any
    counts: Any

    def under(self, stress: Stress) -> Cohorts:
        years = CohortYear.zeros(self.factors.shape[1], len(self.group))
        if not len(self.group):
            return Cohorts(self.group, np.zeros(0), np.zeros(0), years)
        living = 1.0 - self.lives.deaths(stress)
        alive = in_force(living)
        amount, count = self.amounts @ alive, self.counts @ alive
        years["factor"] = share_of(self.amounts @ (alive * self.factors), amount).T
        years["survival"] = share_of(self.amounts @ (alive * living), amount).T
        years["policy_survival"] = share_of(self.counts @ (alive * living), count).T
        return Cohorts(self.group, amount[:, 0], count[:, 0], years)


def plan_annuities(rows: Policies, groups: Integers, basis: Basis) -> AnnuityPlan:
    """One cohort per group: its annuities are revalued alike, and their deaths are known."""
    labels, examples = (
        label_rows(groups) if basis.pooling else label_rows(groups, np.arange(len(rows)))
    )
    lives, each = label_rows(rows.product, rows.guaranteed_rate, rows.sex, rows.age)
    amounts, counts = (
        csr_array((weights, (labels, lives)), shape=(len(examples), len(each)))
        for weights in (rows.annuity, rows.count)
    )
    mortality = basis.lives(rows[each], lambda product: product.annuitant_table)
    return AnnuityPlan(
        groups[examples],
        rows[examples],
        mortality,
        annuity_factors(rows[each], basis),
        amounts,
        counts,
    )


@dataclass(frozen=True)
class FutureAnnuitants:
    """Empty cohorts, one per group, sex and age."""

    group: Integers
    rows: Policies  # one of each cohort
    lives: Lives
    factors: Floats  # [cohort, year]

    def under(self, stress: Stress) -> Cohorts:
        years, nobody = CohortYear.zeros(*self.factors.T.shape), np.zeros(len(self.group))
        years["factor"] = self.factors.T
        years["survival"] = years["policy_survival"] = 1.0 - self.lives.deaths(stress).T
        return Cohorts(self.group, nobody, nobody, years)


def future_annuitants(savers: Policies, basis: Basis) -> tuple[Groups, FutureAnnuitants, Integers]:
    """Their groups, their cohorts, and the one that each saver would join (or -1)."""
    converts = basis.read(savers, lambda product: product.at_term.annuity > 0)
    converts &= (savers.term != NO_TERM) & (savers.term <= basis.horizon)
    rows = savers[converts]
    rate = basis.read(rows, lambda product: product.technical_rate)
    rows = replace(
        rows,
        guaranteed_rate=np.where(np.isnan(rate), rows.guaranteed_rate, rate),
        last_credited_rate=np.full(len(rows), np.nan),
        unit_linked_share=np.zeros(len(rows)),
    )
    group_of, groups = form_groups(rows, ANNUITIES, basis)
    labels, examples = label_rows(group_of, rows.sex, rows.age)
    lives, group = rows[examples], group_of[examples]
    groups.own(group)

    mortality = basis.lives(lives, lambda product: product.annuitant_table)
    cohort_of = np.full(len(savers), -1)
    cohort_of[converts] = labels
    return (
        groups,
        FutureAnnuitants(group, lives, mortality, annuity_factors(lives, basis)),
        cohort_of,
    )
