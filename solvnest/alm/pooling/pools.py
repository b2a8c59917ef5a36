"""Pools of savings and of pensions that still accumulate.

A policy is linear in its euro reserve, its units and its future premiums, so it is first cut into
those *holdings*, and each is pooled with its like. Switches tie euros to units, which then stay
one holding. A floor is not linear, nor is a charge on switches: such a policy stays whole, and
pools only with policies whose amounts are in the same proportions.
"""

from dataclasses import dataclass, replace
from operator import methodcaller
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from solvnest.alm.engine.records import Records, copied
from solvnest.alm.engine.terms import Conversion, PoolTerms, PoolYear
from solvnest.alm.pooling.basis import Basis, Lives, in_force
from solvnest.alm.products.base import BY_AGE, BY_SENIORITY
from solvnest.alm.products.policies import Policies, concatenate, label_rows
from solvnest.alm.stress import Stress
from solvnest.arrays import Flags, Floats, Integers, share_of

WHOLE, EUROS, UNITS, PREMIUMS = range(4)


@dataclass(frozen=True)
class Pools:
    """The pools' opening amounts, features and yearly decrements."""

    group: Integers
    rows: Integers  # one of the savers in each; the only one, if pooling is off
    reserve: Floats
    unit_linked: Floats
    floor: Floats
    terms: Records[PoolTerms]  # [pool]
    years: Records[PoolYear]  # [year, pool]
    conversions: Records[Conversion]  # sorted by year
    first_conversion: Integers


@dataclass(frozen=True)
class Timetable:
    """What holdings do at term, by `[holding, year]`."""

    lives: Lives
    extended: Floats  # the share that stays at the start of the year
    converting: Floats  # the share of leavers that buys an annuity

    def follow(self, stress: Stress) -> tuple[Floats, Floats]:
        """What is left of one unit at each year's start, before any lapse; and the death rates."""
        deaths = self.lives.deaths(stress)
        return in_force(self.extended * (1.0 - deaths)), deaths

    def distinct(self) -> tuple[Integers, Integers]:
        """Labels and examples of the rows that `follow` tells apart. Products share tables."""
        parts = []
        for table in (self.lives.rates, self.extended):
            known: dict[bytes, int] = {}
            parts.append(np.array([known.setdefault(row.tobytes(), len(known)) for row in table]))
        return label_rows(*parts, self.lives.reached)

    def only(self, rows: Integers) -> "Timetable":
        """These rows of the timetable."""
        lives = Lives(self.lives.rates[rows], self.lives.reached[rows])
        return Timetable(lives, self.extended[rows], self.converting[rows])


@dataclass(frozen=True)
class Exits:
    """A life is at its term in two years at most, so these exits are listed, not tabulated.

    Weights are sparse, by `[what is totalled, exit]`, and include the share that leaves.
    """

    places: Integers  # in a flattened `[life, year]`
    lump_sums: csr_array  # by flattened [pool, year]
    converted: csr_array
    capital: csr_array  # by conversion, over the annuity's price
    policies: csr_array


@dataclass(frozen=True)
class SavingsPlan:
    """Who is in which pool, which no stress changes. Weights are sparse, `[pool, life]`."""

    blank: Pools  # without what depends on deaths
    timetable: Timetable
    sizes: csr_array
    counts: csr_array
    premiums: csr_array
    paying: Flags  # [pool, year]
    exits: Exits
    conversion_years: Integers
    reached: Flags  # [pool]: by a stress on lapses
    may_leave: Floats  # [pool]: its `mass_lapse_scale`, or 0 if a mass lapse leaves it be
    pool_of: Integers  # [saver]: the pool of its euros, which is its only one if it has a floor

    def stressed(self, stress: Stress) -> Pools:
        """The pools under a stress."""
        (left, deaths), exits, blank = self.timetable.follow(stress), self.exits, self.blank
        at_term, remaining = left.take(exits.places), left * self.timetable.extended
        dead = remaining * deaths
        staying, policies = self.sizes @ remaining, self.counts @ remaining
        lump_sum, converted = (
            (weights @ at_term).reshape(staying.shape)
            for weights in (exits.lump_sums, exits.converted)
        )
        opening = staying + lump_sum + converted
        years, terms, conversions = (
            copied(blank.years),
            copied(blank.terms),
            copied(blank.conversions),
        )
        years["lump_sum"] = share_of(lump_sum, opening).T
        years["conversion"] = share_of(converted, opening).T
        years["extension"] = np.where(opening > 0, share_of(staying, opening), 1.0).T
        years["death"] = share_of(self.sizes @ dead, staying).T
        years["policies"] = policies.T
        years["survivors"] = (policies - self.counts @ dead).T
        years["premium"] = (self.paying * (self.premiums @ (remaining - dead))).T
        terms["years"] = ((opening > 0) | (policies > 0)).sum(axis=1)
        terms["lapse_scale"] = np.where(self.reached, stress.lapse_scale, 1.0)
        terms["largest_lapse_fall"] = stress.largest_lapse_fall
        terms["mass_lapse"] = stress.leaving(self.may_leave)
        whole = opening[conversions["pool"], self.conversion_years]
        conversions["annuity"] = share_of(exits.capital @ at_term, whole)
        conversions["policies"] = exits.policies @ at_term
        return replace(blank, terms=terms, years=years, conversions=conversions)


def plan_savings(
    rows: Policies, groups: Integers, cohorts: Integers, factors: Floats, basis: Basis
) -> SavingsPlan:
    """Pool savers. `cohorts` says which row of `factors`, `[cohort, year]`, prices an annuity."""
    holdings, origin, part = _cut_into_holdings(rows, basis)
    labels, examples = _label_pools(holdings, groups[origin], part, basis)
    cohorts, size, count = cohorts[origin], holdings.size, holdings.count
    # Far fewer lives than holdings have a course of their own.
    lives, each = label_rows(
        holdings.product, holdings.sex, holdings.age, basis.selection(holdings), holdings.term,
        cohorts, holdings.spared,
    )  # fmt: skip
    course = timetable(holdings[each], cohorts[each], factors, basis)
    alike, kept = course.distinct()

    def weighing(amounts: Floats, columns: Integers) -> csr_array:
        return _weights(amounts, labels, columns, (len(examples), columns.max(initial=-1) + 1))

    def total(amounts: Floats) -> Floats:
        return np.bincount(labels, amounts, len(examples)).astype(float)

    typical, units = holdings[examples], total(holdings.unit_linked_reserve)
    years = PoolYear.zeros(basis.years, len(examples))
    years["surrender_rate"] = basis.lapses(typical, lambda product: product.lapses).T
    years["partial_surrender_rate"] = basis.lapses(
        typical, lambda product: product.partial_lapses
    ).T
    years["surrender_charge"] = basis.lapses(typical, lambda each: each.surrender_charges).T
    exits, conversions, when = _list_exits(
        course, alike, weighing(size, lives), weighing(count, lives), cohorts[each], factors
    )
    blank = Pools(
        groups[origin][examples], origin[examples], total(holdings.reserve), units,
        total(holdings.sum_assured), _features(typical, units, total(count), basis), years,
        conversions, np.searchsorted(when, np.arange(basis.years + 1)),
    )  # fmt: skip
    sizes, counts, premiums = (weighing(x, alike[lives]) for x in (size, count, holdings.premium))
    may_leave = basis.may_leave(typical)
    pool_of = np.zeros(len(rows), np.int64)
    pool_of[origin[part <= EUROS]] = labels[part <= EUROS]
    return SavingsPlan(
        blank, course.only(kept), sizes, counts, premiums, typical.paying(basis.years), exits, when,
        ~typical.spared, may_leave, pool_of,
    )  # fmt: skip


def _cut_into_holdings(rows: Policies, basis: Basis) -> tuple[Policies, Integers, Integers]:
    """The holdings, the row that each comes from, and which part of it each is."""
    whole = basis.read(rows, lambda product: product.stays_whole) | (not basis.pooling)
    switches = basis.read(rows, lambda product: product.switches)
    nothing = np.zeros(len(rows))
    tied_units = np.where(switches, rows.unit_linked_reserve, 0.0)
    # The policy count goes with the first part, which is kept even when it is empty; or with both
    # euros and units, where those lapse apart.
    apart = basis.read(rows, lambda product: product.euros_lapse_apart) & ~rows.only_units
    unit_count = apart * rows.unit_linked_share * rows.count
    euros = replace(
        rows,
        count=rows.count - unit_count,
        unit_linked_reserve=tied_units,
        premium=nothing,
        unit_linked_share=np.where(switches, rows.unit_linked_share, 0.0),
    )
    others = replace(rows, count=nothing, reserve=nothing)
    units = replace(
        others,
        count=unit_count,
        unit_linked_reserve=rows.unit_linked_reserve - tied_units,
        premium=nothing,
        unit_linked_share=np.ones(len(rows)),
    )
    premiums = replace(others, unit_linked_reserve=nothing)
    parts = {
        WHOLE: (rows, whole),
        EUROS: (euros, ~whole),
        UNITS: (units, ~whole & ((units.unit_linked_reserve > 0) | (unit_count > 0))),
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
    lapse_class = (
        np.minimum(now, basis.read(holdings, methodcaller("lapse_plateau", axis)))
        for axis, now in ((BY_AGE, holdings.age), (BY_SENIORITY, holdings.seniority))
    )
    paying = np.minimum(holdings.premium_term, basis.years) * (holdings.premium > 0)
    return label_rows(
        groups, part, *lapse_class, holdings.unit_linked_share, holdings.spared, paying,
        *holdings.shape(part == WHOLE),
    )  # fmt: skip


def timetable(holdings: Policies, cohorts: Integers, factors: Floats, basis: Basis) -> Timetable:
    """Each holding's death rates, and what it does at term."""

    def at_term(name: str) -> Any:
        return basis.read(holdings, lambda product: getattr(product.at_term, name))[:, None]

    years, term = np.arange(basis.years), holdings.term[:, None]
    leavers = at_term("lump_sum") + at_term("annuity")
    extended = np.where(years == term, at_term("extension"), 1.0)
    extended[(years == term + at_term("extension_years")) & (leavers > 0)] = 0.0
    # Someone too old for the reserving table to price an annuity takes the lump sum.
    priced = np.zeros(extended.shape, bool)
    priced[cohorts >= 0] = (factors > 0)[cohorts[cohorts >= 0]]
    lives = basis.lives(holdings, lambda product: product.mortality)
    return Timetable(lives, extended, priced * share_of(at_term("annuity"), leavers))


def reactions(rows: Policies, basis: Basis) -> tuple[Floats, Floats]:
    """The part of the dynamic lapse rate that each row's euros bear, and that its units bear."""
    own_rule = basis.read(rows, lambda product: callable(product.dynamic_lapses))
    switches = basis.read(rows, lambda product: product.switches)
    on_euros = np.where(switches & ~own_rule, 1.0 - rows.unit_linked_share, 1.0)
    return on_euros, on_euros * ~basis.read(rows, lambda product: product.euros_lapse_apart)


def _features(typical: Policies, units: Floats, count: Floats, basis: Basis) -> Records[PoolTerms]:
    terms = PoolTerms.zeros(len(typical))
    terms["unit_linked_share"] = typical.unit_linked_share
    terms["floor_at_death"] = basis.read(typical, lambda product: product.floor_at_death)
    terms["floor_at_term"] = basis.read(typical, lambda product: product.floor_at_term)
    terms["holds_units"] = (units > 0) | (typical.unit_linked_share > 0)
    terms["holds_units"] |= terms["floor_at_death"] | terms["floor_at_term"]
    terms["own_lapses"] = basis.read(typical, lambda x: x.has_floor and callable(x.dynamic_lapses))
    terms["switches"] = terms["holds_units"] & basis.read(typical, lambda product: product.switches)
    terms["euro_reaction"], terms["unit_reaction"] = reactions(typical, basis)
    costs_per_policy = basis.read(typical, lambda product: product.costs_per_policy)
    terms["counts_policies"] = (typical.premium > 0) | (costs_per_policy & (count > 0))
    return terms


def _weights(
    amounts: Floats, rows: Integers, columns: Integers, shape: tuple[int, int]
) -> csr_array:
    some = amounts != 0
    return csr_array((amounts[some], (rows[some], columns[some])), shape=shape)


def _list_exits(
    course: Timetable,
    alike: Integers,
    sizes: csr_array,
    counts: csr_array,
    cohorts: Integers,
    factors: Floats,
) -> tuple[Exits, Records[Conversion], Integers]:
    """Also the conversions, without their amounts, and the year of each.

    `alike` is the row that each life keeps in the plan's timetable, and `cohorts` is by life too.
    """
    life, year = np.nonzero(course.extended < 1.0)
    is_there = np.logical_and.accumulate(course.extended > 0.0, axis=1)[life, year - 1] | (
        year == 0
    )
    life, year = life[is_there], year[is_there]
    leaving, pools, years = 1.0 - course.extended[life, year], sizes.shape[0], factors.shape[1]
    buying = leaving * course.converting[life, year]
    # One entry for each exit in each pool. The imaginary part carries the count of policies.
    held = (sizes + 1j * counts)[:, life].tocoo()
    (pool, event), size, count = held.coords, held.data.real, held.data.imag
    place, shape = pool * years + year[event], (pools * years, len(life))
    totals = [
        _weights(size * each[event], place, event, shape) for each in (leaving - buying, buying)
    ]
    pool, event, size, count = (each[buying[event] > 0] for each in (pool, event, size, count))
    cohort, when = cohorts[life[event]], year[event]
    labels, examples = label_rows(when, cohort, pool)
    conversions = Conversion.zeros(len(examples))
    conversions["pool"], conversions["cohort"] = pool[examples], cohort[examples]
    bought = [
        _weights(each * buying[event], labels, event, (len(examples), len(life)))
        for each in (size / factors[cohort, when], count)
    ]
    return Exits(alike[life] * years + year, *totals, *bought), conversions, when[examples]
