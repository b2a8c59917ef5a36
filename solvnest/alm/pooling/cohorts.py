"""Cohorts of annuitants: those in payment today, and those that savers will become."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from solvnest.alm.engine.records import Records
from solvnest.alm.engine.terms import COHORTS, CohortYear
from solvnest.alm.pooling.basis import Basis, Lives, in_force
from solvnest.alm.pooling.groups import Groups, form_groups
from solvnest.alm.products.policies import NO_TERM, Policies, label_rows
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats, Integers, share_of


@dataclass(frozen=True)
class Cohorts:
    """The cohorts of annuitants: those that savers will join, then those in payment."""

    amount: Floats
    policies: Floats
    years: Records[CohortYear]  # [year, cohort]


@dataclass(frozen=True)
class Survival:
    """Some cohorts under one stress. The last three are by `[cohort, year]`."""

    amount: Floats
    policies: Floats
    factor: Floats
    by_amount: Floats
    by_count: Floats


def schedule_cohorts(parts: Sequence[Survival], growth: Floats, joined: Integers) -> Cohorts:
    """The cohorts' years, as the engine reads them.

    `growth` is each cohort's fixed revaluation, plus one. `joined` is the last year so far in
    which a saver has joined, by `[cohort, year]`, or -1.
    """
    years = CohortYear.zeros(*joined.T.shape)
    amount, policies, factor, by_amount, by_count = (
        np.concatenate(each) for each in zip(*(vars(part).values() for part in parts), strict=True)
    )
    ends = (by_amount == 0.0) & (by_count == 0.0)
    joined = np.maximum(joined, np.where((amount > 0) | (policies > 0), 0, -1)[:, None])
    ended = np.full(joined.shape, -1)
    np.maximum.accumulate(
        np.where(ends[:, :-1], np.arange(len(years) - 1), -1), axis=1, out=ended[:, 1:]
    )
    years["is_empty"], years["ends"] = (joined <= ended).T, ends.T
    years["factor"], years["survival"] = factor.T, by_amount.T
    years["amount_scale"] = in_force((by_amount + ends) * growth[:, None]).T
    years["policy_scale"] = in_force(by_count + ends).T
    return Cohorts(amount, policies, years)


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
    amounts: csr_array
    counts: csr_array

    def stressed(self, stress: Stress) -> Survival:
        """The cohorts' survival and reserve factors under a stress."""
        living = 1.0 - self.lives.deaths(stress)
        alive = in_force(living)
        amount, count, survivors = self.amounts @ alive, self.counts @ alive, alive * living
        return Survival(
            amount[:, 0],
            count[:, 0],
            share_of(self.amounts @ (alive * self.factors), amount),
            share_of(self.amounts @ survivors, amount),
            share_of(self.counts @ survivors, count),
        )


def plan_annuities(rows: Policies, groups: Integers, basis: Basis) -> AnnuityPlan:
    """One cohort for each group: its annuities are revalued alike, and their deaths are known."""
    labels, examples = (
        label_rows(groups) if basis.pooling else label_rows(groups, np.arange(len(rows)))
    )
    lives, each = label_rows(
        rows.product, rows.guaranteed_rate, rows.sex, rows.age, basis.selection(rows), rows.spared
    )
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

    def stressed(self, stress: Stress) -> Survival:
        """The empty cohorts' survival under a stress."""
        nobody, living = np.zeros(len(self.group)), 1.0 - self.lives.deaths(stress)
        return Survival(nobody, nobody, self.factors, living, living)


def as_annuitants(savers: Policies, basis: Basis) -> Policies:
    """The same lives, on the terms of the annuities that they would buy. They are not select."""
    rate = basis.read(savers, lambda product: product.technical_rate)
    return replace(
        savers,
        seniority=basis.read(savers, lambda product: product.select_period),
        guaranteed_rate=np.where(np.isnan(rate), savers.guaranteed_rate, rate),
        last_credited_rate=np.full(len(savers), np.nan),
        unit_linked_share=np.zeros(len(savers)),
    )


def future_annuitants(savers: Policies, basis: Basis) -> tuple[Groups, FutureAnnuitants, Integers]:
    """The groups and cohorts of annuities to be bought, and each saver's cohort (or -1)."""
    converts = basis.read(savers, lambda product: product.at_term.annuity > 0)
    converts &= (savers.term != NO_TERM) & (savers.term <= basis.horizon)
    rows = as_annuitants(savers[converts], basis)
    group_of, groups = form_groups(rows, COHORTS, basis)
    labels, examples = label_rows(group_of, rows.sex, rows.age, rows.spared)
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
