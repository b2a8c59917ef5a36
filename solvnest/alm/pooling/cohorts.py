"""Cohorts of annuitants: those in payment today, and those that savers will become."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np
from scipy.sparse import csr_array

from solvnest.alm.engine.records import Records
from solvnest.alm.engine.terms import COHORTS, CohortYear
from solvnest.alm.pooling.basis import Basis, Lives, in_force
from solvnest.alm.pooling.groups import Groups, form_groups
from solvnest.alm.pooling.payees import (
    COUPLE,
    MOMENTS,
    OWN,
    Payees,
    reserve_factors,
    spouses,
    timing,
    total,
)
from solvnest.alm.products.policies import (
    ANNUITY_TERMS,
    NO_TERM,
    Policies,
    guaranteed_in,
    label_rows,
)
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
    """Some cohorts under one stress. All but the first two are by `[cohort, year]`."""

    amount: Floats
    policies: Floats
    factor: Floats
    by_amount: Floats
    by_count: Floats
    paid: Floats  # and by moment


def schedule_cohorts(parts: Sequence[Survival], growth: Floats, joined: Integers) -> Cohorts:
    """The cohorts' years, as the engine reads them.

    `growth` is each cohort's fixed revaluation, plus one. `joined` is the last year so far in
    which a saver has joined, by `[cohort, year]`, or -1.
    """
    years = CohortYear.zeros(*joined.T.shape)
    amount, policies, factor, by_amount, by_count, paid = (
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
    years["paid"] = paid.transpose(1, 0, 2)
    years["amount_scale"] = in_force((by_amount + ends) * growth[:, None]).T
    years["policy_scale"] = in_force(by_count + ends).T
    return Cohorts(amount, policies, years)


def annuity_factors(rows: Policies, basis: Basis) -> Floats:
    """The reserve per unit of the annuitant's own yearly amount, by `[row, year]`."""
    return reserve_factors(rows, basis)[OWN]


@dataclass(frozen=True)
class AnnuityPlan:
    """Who is in which cohort, which no stress changes. Weights are sparse, `[cohort, life]`."""

    group: Integers
    rows: Policies  # one of each cohort
    contracts: Policies  # one of each life
    timing: Floats  # [life, moment]
    lives: Lives
    spouses: Lives | None
    factors: dict[str, Floats]  # [life, year], by state
    amounts: csr_array
    counts: csr_array

    def payees(self, stress: Stress) -> Payees:
        """Each life's states. A stress that reaches a policy reaches both of its lives."""
        second = self.spouses.deaths(stress) if self.spouses else None
        return Payees.of(self.contracts, self.timing, self.lives.deaths(stress), second)

    def stressed(self, stress: Stress) -> Survival:
        """The cohorts' survival, payments and reserve factors under a stress."""
        payees = self.payees(stress)
        held = payees.held()
        people = payees.held(by_count=True) if self.spouses else held
        amount = self.amounts @ sum(held.values())
        count = self.counts @ sum(each for state, each in people.items() if state != COUPLE)
        moves = payees.moves.items()
        staying = sum(held[of] * share for (of, _), share in moves)
        counted = sum(people[of] * share for (of, to), share in moves if to != COUPLE)
        paid = np.stack([self.amounts @ each for each in total(held, payees.paid)], axis=2)
        return Survival(
            amount[:, 0],
            count[:, 0],
            share_of(self.amounts @ total(held, self.factors), amount),
            share_of(self.amounts @ staying, amount),
            share_of(self.counts @ counted, count),
            share_of(paid, amount[..., None]),
        )


def plan_annuities(rows: Policies, groups: Integers, basis: Basis) -> AnnuityPlan:
    """One cohort for each group: its annuities are revalued alike, and their deaths are known."""
    labels, examples = (
        label_rows(groups) if basis.pooling else label_rows(groups, np.arange(len(rows)))
    )
    terms = (getattr(rows, name) for name in ("spared", "term", *ANNUITY_TERMS))
    lives, each = label_rows(
        rows.product, rows.guaranteed_rate, rows.sex, rows.age, basis.selection(rows), *terms
    )
    amounts, counts = (
        csr_array((weights, (labels, lives)), shape=(len(examples), len(each)))
        for weights in (rows.annuity, rows.count)
    )
    contracts, table = rows[each], attrgetter("annuitant_table")
    return AnnuityPlan(
        groups[examples],
        rows[examples],
        contracts,
        basis.read(contracts, timing),
        basis.lives(contracts, table),
        basis.lives(spouses(contracts, basis), table) if rows.reversion_rate.any() else None,
        reserve_factors(contracts, basis),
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
    timing: Floats  # [cohort, moment]

    def stressed(self, stress: Stress) -> Survival:
        """The empty cohorts' survival under a stress."""
        nobody, living = np.zeros(len(self.group)), 1.0 - self.lives.deaths(stress)
        paid = [
            share[:, None] * (1.0 - at + at * living)
            for share, at in zip(self.timing.T, MOMENTS, strict=True)
        ]
        return Survival(nobody, nobody, self.factors, living, living, np.stack(paid, axis=2))


def as_annuitants(savers: Policies, basis: Basis) -> Policies:
    """The same lives, on the terms of the annuities that they would buy. They are not select."""
    rate = basis.read(savers, lambda product: product.technical_rate)
    at_term = guaranteed_in(savers.term, basis.products, savers)
    return replace(
        savers,
        term=np.full(len(savers), NO_TERM),
        seniority=basis.read(savers, lambda product: product.select_period),
        guaranteed_rate=np.where(np.isnan(rate), at_term, rate),
        guarantee_years=np.full(len(savers), NO_TERM),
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
    factors, shares = annuity_factors(lives, basis), basis.read(lives, timing)
    return groups, FutureAnnuitants(group, lives, mortality, factors, shares), cohort_of
