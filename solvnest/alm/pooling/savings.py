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
from solvnest.alm.pooling.basis import Basis, in_force
from solvnest.arrays import Floats, Integers, share_of

WHOLE, EUROS, UNITS, PREMIUMS = range(4)


@dataclass(frozen=True)
class Pools:
    group: Integers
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


def pool_savings(
    rows: Policies, groups: Integers, cohorts: Integers, factors: Floats, basis: Basis
) -> Pools:
    """Pool savers. `cohorts` says which row of `factors`, `[cohort, year]`, prices an annuity."""
    holdings, origin, part = _cut_into_holdings(rows, basis)
    labels, examples = _label_pools(holdings, groups[origin], part, basis)
    cohorts, size, count = cohorts[origin], holdings.size, holdings.count
    # Far fewer lives than holdings have a course of their own.
    stressed = basis.stress.reaches(holdings.product, holdings.guaranteed_rate)
    lives, each = label_rows(
        holdings.product, holdings.sex, holdings.age, holdings.term, cohorts, stressed
    )
    course = follow(holdings[each], cohorts[each], factors, basis)

    def weighing(amounts: Floats, rows: Integers, chosen: Any = slice(None)) -> Any:
        """What each of `rows` holds of each life, as a sparse matrix."""
        shape = (rows.max(initial=-1) + 1, len(each))
        return csr_array((amounts[chosen], (rows, lives[chosen])), shape=shape)

    by_size = weighing(size, labels)
    opening, lump_sum, converted, staying, dying = (
        by_size @ share for share in vars(course).values()
    )
    policies = weighing(count, labels) @ course.staying
    premium = weighing(holdings.premium, labels) @ (course.staying - course.dying)
    typical = holdings[examples]
    years = PoolYear.zeros(basis.years, len(examples))
    years["lump_sum"] = share_of(lump_sum, opening).T
    years["conversion"] = share_of(converted, opening).T
    years["extension"] = np.where(opening > 0, share_of(staying, opening), 1.0).T
    years["death"] = share_of(dying, staying).T
    years["lapse"] = basis.lapses(typical, lambda product: product.lapses).T
    years["partial_lapse"] = basis.lapses(typical, lambda product: product.partial_lapses).T
    years["policies"], years["premium"] = policies.T, premium.T

    def total(amounts: Floats) -> Floats:
        return np.bincount(labels, amounts, len(examples)).astype(float)

    units = total(holdings.unit_linked_reserve)
    terms = _features(typical, units, total(count), basis)
    terms["years"] = ((opening > 0) | (policies > 0)).sum(axis=1)

    converting = np.flatnonzero(cohorts >= 0)
    pairs, pair_examples = label_rows(labels[converting], cohorts[converting])

    bought = np.array([weighing(x, pairs, converting) @ course.converted for x in (size, count)])
    conversions, first = _list_conversions(
        labels[converting][pair_examples],
        cohorts[converting][pair_examples],
        bought,
        opening,
        factors,
    )
    reserve, floor = total(holdings.reserve), total(holdings.sum_assured)
    return Pools(groups[origin][examples], reserve, units, floor, terms, years, conversions, first)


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


def follow(holdings: Policies, cohorts: Integers, factors: Floats, basis: Basis) -> Course:
    def at_term(name: str) -> Any:
        return basis.read(holdings, lambda product: getattr(product.at_term, name))[:, None]

    since_term = np.arange(basis.years) - holdings.term[:, None]
    leavers = at_term("lump_sum") + at_term("annuity")
    extended = np.where(since_term == 0, at_term("extension"), 1.0)
    extended[(since_term == at_term("extension_years")) & (leavers > 0)] = 0.0
    deaths = basis.deaths(holdings, lambda product: product.mortality)
    opening = in_force(extended * (1.0 - deaths))
    leaving, staying = opening * (1.0 - extended), opening * extended
    # Someone too old for the reserving table to price an annuity takes the lump sum.
    priced = np.zeros(opening.shape, bool)
    priced[cohorts >= 0] = factors[cohorts[cohorts >= 0]] > 0
    converted = leaving * priced * share_of(at_term("annuity"), leavers)
    return Course(opening, leaving - converted, converted, staying, staying * deaths)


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
    pools: Integers, cohorts: Integers, totals: Floats, opening: Floats, factors: Floats
) -> tuple[Any, Integers]:
    """Keep the years in which each pair of pool and cohort has something to convert."""
    capital, policies = totals
    year, pair = np.nonzero((capital.T > 0) | (policies.T > 0))
    conversions = Conversion.zeros(len(year))
    conversions["pool"], conversions["cohort"] = pools[pair], cohorts[pair]
    share = share_of(capital[pair, year], opening[pools[pair], year])
    conversions["annuity"] = share / factors[cohorts[pair], year]
    conversions["policies"] = policies[pair, year]
    return conversions, np.searchsorted(year, np.arange(capital.shape[1] + 1))
