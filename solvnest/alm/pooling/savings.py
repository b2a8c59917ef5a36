"""Pools of savings and of pensions that still accumulate.

A policy is linear in its euro reserve, its units and its future premiums, so it is first cut into
those *holdings*, and each is pooled with its like. Switches tie euros to units, which then stay
one holding. A floor is not linear: its policy stays whole, and pools only with policies whose
amounts are in the same proportions.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from solvnest.alm.engine.terms import Conversion, PoolTerms, PoolYear
from solvnest.alm.policies import Policies, concatenate, label_rows
from solvnest.alm.pooling.basis import Basis, Lives, in_force
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats, Integers, share_of

WHOLE, EUROS, UNITS, PREMIUMS = range(4)


@dataclass(frozen=True)
class Pools:
    group: Integers
    rows: Integers  # one of the savers in each; the only one, if pooling is off
    reserve: Floats
    unit_linked: Floats
    floor: Floats
    terms: Any  # PoolTerms by [pool]
    years: Any  # PoolYear by [year, pool]
    conversions: Any  # Conversion, sorted by year
    first_conversion: Integers


@dataclass(frozen=True)
class Course:
    """What becomes of holdings before any lapse, by `[holding, year]`, per unit held today."""

    opening: Floats
    lump_sum: Floats
    converted: Floats
    staying: Floats
    dying: Floats


@dataclass(frozen=True)
class Timetable:
    """What holdings do at term, by `[holding, year]`."""

    lives: Lives
    extended: Floats  # the share that stays at the start of the year
    converting: Floats  # the share of leavers that buys an annuity

    def follow(self, stress: Stress) -> Course:
        deaths = self.lives.deaths(stress)
        opening = in_force(self.extended * (1.0 - deaths))
        leaving, staying = opening * (1.0 - self.extended), opening * self.extended
        converted = leaving * self.converting
        return Course(opening, leaving - converted, converted, staying, staying * deaths)


@dataclass(frozen=True)
class SavingsPlan:
    """Who is in which pool, which no stress changes. Weights are sparse, `[pool or pair, life]`."""

    blank: Pools  # without what depends on deaths
    timetable: Timetable
    sizes: Any
    counts: Any
    premiums: Any
    pairs: Integers  # [pool or cohort, pair]: who buys annuities in which cohort
    pair_weights: tuple[Any, Any]  # sizes and counts
    factors: Floats

    def under(self, stress: Stress) -> Pools:
        course = self.timetable.follow(stress)
        opening, lump_sum, converted, staying, dying = (
            self.sizes @ share for share in vars(course).values()
        )
        years, terms = self.blank.years.copy(), self.blank.terms.copy()
        policies = self.counts @ course.staying
        years["lump_sum"] = share_of(lump_sum, opening).T
        years["conversion"] = share_of(converted, opening).T
        years["extension"] = np.where(opening > 0, share_of(staying, opening), 1.0).T
        years["death"] = share_of(dying, staying).T
        years["policies"] = policies.T
        years["premium"] = (self.premiums @ (course.staying - course.dying)).T
        terms["years"] = ((opening > 0) | (policies > 0)).sum(axis=1)
        pools = replace(self.blank, terms=terms, years=years)
        if not self.pairs.size:
            return pools
        bought = np.array([weights @ course.converted for weights in self.pair_weights])
        conversions, first = _list_conversions(self.pairs, bought, opening, self.factors)
        return replace(pools, conversions=conversions, first_conversion=first)


def plan_savings(
    rows: Policies, groups: Integers, cohorts: Integers, factors: Floats, basis: Basis
) -> SavingsPlan:
    """Pool savers. `cohorts` says which row of `factors`, `[cohort, year]`, prices an annuity."""
    holdings, origin, part = _cut_into_holdings(rows, basis)
    labels, examples = _label_pools(holdings, groups[origin], part, basis)
    cohorts, size, count = cohorts[origin], holdings.size, holdings.count
    # Far fewer lives than holdings have a course of their own.
    stressed = basis.stress.reaches(holdings.product, holdings.guaranteed_rate)
    lives, each = label_rows(
        holdings.product, holdings.sex, holdings.age, holdings.term, cohorts, stressed
    )

    def weighing(amounts: Floats, rows: Integers, chosen: Any = slice(None)) -> Any:
        """What each of `rows` holds of each life, as a sparse matrix."""
        shape = (rows.max(initial=-1) + 1, len(each))
        return csr_array((amounts[chosen], (rows, lives[chosen])), shape=shape)

    def total(amounts: Floats) -> Floats:
        return np.bincount(labels, amounts, len(examples)).astype(float)

    typical, units = holdings[examples], total(holdings.unit_linked_reserve)
    years = PoolYear.zeros(basis.years, len(examples))
    years["lapse"] = basis.lapses(typical, lambda product: product.lapses).T
    years["partial_lapse"] = basis.lapses(typical, lambda product: product.partial_lapses).T
    blank = Pools(
        groups[origin][examples], origin[examples], total(holdings.reserve), units,
        total(holdings.sum_assured),
        _features(typical, units, total(count), basis), years, Conversion.zeros(0),
        np.zeros(basis.years + 1, np.int64),
    )  # fmt: skip
    converting = np.flatnonzero(cohorts >= 0)
    pairs, pair_examples = label_rows(labels[converting], cohorts[converting])
    return SavingsPlan(
        blank,
        timetable(holdings[each], cohorts[each], factors, basis),
        weighing(size, labels),
        weighing(count, labels),
        weighing(holdings.premium, labels),
        np.array([labels, cohorts])[:, converting[pair_examples]],
        (weighing(size, pairs, converting), weighing(count, pairs, converting)),
        factors,
    )


def _cut_into_holdings(rows: Policies, basis: Basis) -> tuple[Policies, Integers, Integers]:
    """The holdings, the row that each comes from, and which part of it each is."""
    whole = basis.read(rows, lambda product: product.has_floor) | (not basis.pooling)
    switches = basis.read(rows, lambda product: product.switches)
    nothing = np.zeros(len(rows))
    tied_units = np.where(switches, rows.unit_linked_reserve, 0.0)
    # The policy count goes with the first part, which is kept even when it is empty.
    euros = replace(
        rows,
        unit_linked_reserve=tied_units,
        premium=nothing,
        unit_linked_share=np.where(switches, rows.unit_linked_share, 0.0),
    )
    others = replace(rows, count=nothing, reserve=nothing)
    units = replace(
        others,
        unit_linked_reserve=rows.unit_linked_reserve - tied_units,
        premium=nothing,
        unit_linked_share=nothing,
    )
    premiums = replace(others, unit_linked_reserve=nothing)
    parts = {
        WHOLE: (rows, whole),
        EUROS: (euros, ~whole),
        UNITS: (units, ~whole & (units.unit_linked_reserve > 0)),
        PREMIUMS: (premiums, ~whole & (rows.premium > 0)),
    }
    origins = [np.flatnonzero(kept) for _, kept in parts.values()]
    return (
        concatenate(holding[kept] for holding, kept in parts.values()),
        np.concatenate(origins),
        np.repeat(list(parts), [len(origin) for origin in origins]),
    )


def _label_pools(
    holdings: Policies, groups: Integers, part: Integers, basis: Basis
) -> tuple[Integers, Integers]:
    if not basis.pooling:
        return label_rows(groups, np.arange(len(holdings)))
    lapse_class = np.minimum(holdings.seniority, basis.read(holdings, lambda p: p.lapse_plateau))
    return label_rows(
        groups, part, lapse_class, holdings.unit_linked_share,
        *holdings.shape(part == WHOLE),
    )  # fmt: skip


def timetable(holdings: Policies, cohorts: Integers, factors: Floats, basis: Basis) -> Timetable:
    def at_term(name: str) -> Any:
        return basis.read(holdings, lambda product: getattr(product.at_term, name))[:, None]

    since_term = np.arange(basis.years) - holdings.term[:, None]
    leavers = at_term("lump_sum") + at_term("annuity")
    extended = np.where(since_term == 0, at_term("extension"), 1.0)
    extended[(since_term == at_term("extension_years")) & (leavers > 0)] = 0.0
    # Someone too old for the reserving table to price an annuity takes the lump sum.
    priced = np.zeros(extended.shape, bool)
    priced[cohorts >= 0] = factors[cohorts[cohorts >= 0]] > 0
    lives = basis.lives(holdings, lambda product: product.mortality)
    return Timetable(lives, extended, priced * share_of(at_term("annuity"), leavers))


def _features(typical: Policies, units: Floats, count: Floats, basis: Basis) -> Any:
    terms = PoolTerms.zeros(len(typical))
    terms["unit_linked_share"] = typical.unit_linked_share
    terms["floor_at_death"] = basis.read(typical, lambda product: product.floor_at_death)
    terms["floor_at_term"] = basis.read(typical, lambda product: product.floor_at_term)
    terms["holds_units"] = (units > 0) | (typical.unit_linked_share > 0)
    terms["holds_units"] |= terms["floor_at_death"] | terms["floor_at_term"]
    terms["switches"] = terms["holds_units"] & basis.read(typical, lambda product: product.switches)
    costs_per_policy = basis.read(typical, lambda product: product.policy_expense > 0)
    terms["counts_policies"] = (typical.premium > 0) | (costs_per_policy & (count > 0))
    return terms


def _list_conversions(
    pairs: Integers, totals: Floats, opening: Floats, factors: Floats
) -> tuple[Any, Integers]:
    """Keep the years in which each pair of pool and cohort has something to convert."""
    (pools, cohorts), (capital, policies) = pairs, totals
    year, pair = np.nonzero((capital.T > 0) | (policies.T > 0))
    conversions = Conversion.zeros(len(year))
    conversions["pool"], conversions["cohort"] = pools[pair], cohorts[pair]
    share = share_of(capital[pair, year], opening[pools[pair], year])
    conversions["annuity"] = share / factors[cohorts[pair], year]
    conversions["policies"] = policies[pair, year]
    return conversions, np.searchsorted(year, np.arange(capital.shape[1] + 1))
