"""Groups: the policies of one product that are credited alike."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from solvnest.alm.engine import terms as engine
from solvnest.alm.engine.records import Records, copied
from solvnest.alm.engine.terms import GroupTerms
from solvnest.alm.pooling.basis import Basis
from solvnest.alm.products.base import Corridor, Product, Satisfaction
from solvnest.alm.products.policies import (
    CREDITING,
    NO_TERM,
    Policies,
    fees_borne,
    guaranteed_in,
    label_rows,
    unit_fees,
)
from solvnest.arrays import Floats, Integers

# The settings that `Product` and the engine's `GroupTerms` have under one name.
COPIED_FROM_PRODUCT = (
    "participating", "technical_share", "pool_results", "carry_losses", "unit_linked_mix",
    "premium_loading", "annuity_loading", "revaluation_rate", "in_advance", "expense_rate",
    "policy_expense", "exit_expense", "claim_expense_rate", "commission_rate", "payments_per_year",
    "death_charge", "switch_charge", "social_levy_rate",
)  # fmt: skip


@dataclass(frozen=True)
class Groups:
    """The groups' terms for the engine, with their products and last credited rates."""

    terms: Records[GroupTerms]  # [group]
    product: Integers
    last_credited_rate: Floats

    @property
    def of_cohorts(self) -> Integers:
        """Each cohort's group."""
        cohorts = (self.terms["last"] - self.terms["first"]) * (
            self.terms["primitive"] == engine.COHORTS
        )
        return np.repeat(np.arange(len(cohorts)), cohorts)

    def lines(self, investment_line: int) -> Integers:
        """The engine's `Tables.lines`. Cash bonuses are with-profit, whatever the policies are."""
        used = [engine.WITH_PROFIT, investment_line, *np.unique(self.terms["line"])]
        used += [engine.UNIT_LINKED] * bool(self.terms["holds_units"].any())
        return np.array([line if line in used else engine.IDLE for line in range(engine.LINES)])

    def in_year(self, year: int) -> Records[GroupTerms]:
        """The terms, with the guarantees of a year counted from 0."""
        terms = copied(self.terms)
        terms["guaranteed_rate"] += terms["guarantee_step"] * (year >= terms["guarantee_years"])
        return terms

    def by_year(self, horizon: int) -> Records[GroupTerms]:
        """Those by `[year, group]`, up to the year of the last change."""
        steps = self.terms["guarantee_years"][self.terms["guarantee_step"] != 0]
        years = GroupTerms.zeros(min(steps.max(initial=0), horizon) + 1, len(self.terms))
        for year in range(len(years)):
            years[year] = self.in_year(year)
        return years

    def own(self, group_of_member: Integers, first: int = 0) -> None:
        """Give each group its run of pools, cohorts or schedules, which are sorted by group."""
        edges = first + np.searchsorted(group_of_member, np.arange(len(self.terms) + 1))
        self.terms["first"], self.terms["last"] = edges[:-1], edges[1:]


def form_groups(rows: Policies, primitive: int, basis: Basis) -> tuple[Integers, Groups]:
    """The group of each row, and the groups' terms."""
    crediting = [getattr(rows, name) for name in CREDITING]
    crediting += [rows.only_units, rows.guarantee_years]
    if primitive == engine.POOLS:
        crediting += [unit_fees(basis.products, rows)[0], np.nan_to_num(rows.unit_bonus)]
    labels, examples = label_rows(rows.product, *crediting)
    typical = rows[examples]
    terms = engine.GroupTerms.zeros(len(examples))
    terms["primitive"] = primitive
    for name in COPIED_FROM_PRODUCT:
        terms[name] = basis.read(typical, attrgetter(name))
    for name in ("guaranteed_rate", "fee_rate", "profit_share"):
        terms[name] = getattr(typical, name)
    if primitive == engine.POOLS:
        terms["guaranteed_rate"] -= fees_borne(basis.products, typical)
        later = guaranteed_in(NO_TERM, basis.products, typical)
        terms["guarantee_step"] = later - typical.guaranteed_rate
        terms["guarantee_years"] = typical.guarantee_years
        terms["unit_linked_fee_rate"], terms["passed_on"] = unit_fees(basis.products, typical)
        terms["unit_bonus"] = np.nan_to_num(typical.unit_bonus)
        terms["premium_commission_rate"] = basis.read(typical, lambda x: x.premium_commission_rate)
        terms["leavers_share"] = basis.read(typical, lambda x: x.leavers_share * x.participating)
    terms["line"] = np.where(terms["participating"], engine.WITH_PROFIT, engine.OTHER_LIFE)
    terms["flows"], terms["unit_flows"] = terms["line"], engine.UNIT_LINKED
    terms["earns_bonus"] = terms["participating"]
    terms["counts_annuitants"] = (terms["policy_expense"] > 0) | (not basis.pooling)
    if primitive == engine.POOLS:
        uses_units = (rows.unit_linked_reserve > 0) | (rows.unit_linked_share > 0)
        uses_units |= basis.read(rows, lambda product: product.has_floor)
        terms["holds_units"] = np.bincount(labels, uses_units, len(examples)) > 0
        terms["only_units"] = typical.only_units
        has_bonds = np.array([bool(product.unit_bonds) for product in basis.products])
        terms["unit_bonds"] = (has_bonds * np.cumsum(has_bonds))[typical.product]
        _set_lapse_rules(terms, typical, basis.products)
    return labels, Groups(terms, typical.product, typical.last_credited_rate)


def _set_lapse_rules(
    terms: Records[GroupTerms], typical: Policies, products: Sequence[Product]
) -> None:
    """A policy wholly in units has no credited rate to react to."""
    for number, product in enumerate(products):
        mine, rule = (typical.product == number) & ~typical.only_units, product.dynamic_lapses
        if isinstance(rule, Corridor):
            terms["lapse_rule"][mine], terms["corridor"][mine] = engine.CORRIDOR, astuple(rule)
        elif isinstance(rule, Satisfaction):
            terms["lapse_rule"][mine] = engine.SATISFACTION
            terms["satisfaction"][mine] = astuple(rule)


def join_groups(parts: Sequence[Groups]) -> Groups:
    """These groups, one after another."""
    terms: Any = np.concatenate([part.terms[:] for part in parts], dtype=engine.GroupTerms.dtype)
    return Groups(
        terms,
        np.concatenate([part.product for part in parts]),
        np.concatenate([part.last_credited_rate for part in parts]),
    )
