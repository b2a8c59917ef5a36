"""What follows from each row's kind of product: defaults, reserves, and which rows add up."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvnest.alm.engine.terms import POOLS
from solvnest.alm.pooling.basis import Basis
from solvnest.alm.products.base import Product
from solvnest.alm.products.policies import (
    AMOUNTS,
    NO_TERM,
    PROPORTION_DECIMALS,
    Members,
    Policies,
    label_rows,
    of_product,
    total_rows,
)
from solvnest.alm.products.registry import by_kind, kind_of
from solvnest.arrays import Floats, Integers, share_of


def provisions(rows: Policies, products: Sequence[Product]) -> Floats:
    """Each row's statutory reserve at the valuation date, units included."""
    return by_kind(rows, Basis(products, horizon=0, pooling=True), lambda kind: kind.reserves)


def with_defaults(rows: Policies, products: Sequence[Product]) -> Policies:
    """Fill each NaN from the product. An attribute that the product ignores is reset, so that it
    keeps no rows apart."""

    def filled(name: str) -> Floats:
        given = getattr(rows, name)
        default = of_product(products, rows, lambda product: getattr(product, name))
        return np.where(np.isnan(given), default, given)

    saves = of_product(products, rows, lambda product: kind_of(product).primitive == POOLS)
    held = rows.reserve + rows.unit_linked_reserve
    opening_share = share_of(rows.unit_linked_reserve, held).round(PROPORTION_DECIMALS)
    share = np.where(np.isnan(chosen := filled("unit_linked_share")), opening_share, chosen)
    share_matters = of_product(products, rows, lambda product: product.switches) | (
        rows.premium > 0
    )
    # Where euros and units lapse apart, the count of policies follows both, by this share.
    counted = of_product(
        products, rows, lambda each: each.euros_lapse_apart & each.costs_per_policy
    )
    otherwise = np.where(counted, opening_share, opening_share == 1.0)
    floored = of_product(products, rows, lambda product: product.has_floor)
    term_age = of_product(products, rows, lambda product: product.term_age)
    by_age = np.where(np.isnan(term_age), NO_TERM, np.maximum(term_age - rows.age, 0))
    reacts = of_product(products, rows, lambda product: product.remembers_rate)
    term = np.where(rows.term == NO_TERM, by_age, rows.term).astype(np.int64)
    later = of_product(products, rows, lambda product: product.later_guaranteed_rate)
    guarantee = np.where(saves & (rows.guarantee_years == 0), later, filled("guaranteed_rate"))
    if "guarantee_years" in (given := rows.given()):
        ends = saves & (guarantee != later)
        rows = replace(rows, guarantee_years=np.where(ends, rows.guarantee_years, NO_TERM))
    if "premium_term" in given:
        extends = of_product(products, rows, lambda product: product.at_term.extension > 0)
        stops_early = (rows.premium > 0) & ((rows.premium_term < term) | extends)
        rows = replace(rows, premium_term=np.where(stops_early, rows.premium_term, NO_TERM))
    if any(product.unit_bonus for product in products):
        switches = of_product(products, rows, lambda product: product.switches)
        in_units = np.where(switches | (held == 0), share, opening_share)
        rows = replace(rows, unit_bonus=_unit_bonuses(rows, products, in_units))
    return replace(
        rows,
        term=term,
        sum_assured=np.where(np.isnan(rows.sum_assured), floored * held, rows.sum_assured),
        guaranteed_rate=guarantee,
        fee_rate=filled("fee_rate"),
        profit_share=filled("profit_share"),
        last_credited_rate=np.where(saves & reacts, filled("last_credited_rate"), np.nan),
        unit_linked_share=np.where(saves & share_matters, share, otherwise),
    )


def _unit_bonuses(rows: Policies, products: Sequence[Product], in_units: Floats) -> Floats:
    """Each row's own bonus, or else that of the highest step which its share in units reaches."""
    found = np.zeros(len(rows))
    for number, product in enumerate(products):
        for share, bonus in product.unit_bonus:
            found[(rows.product == number) & (in_units >= share)] = bonus
    return np.where(np.isnan(rows.unit_bonus), found, rows.unit_bonus)


def label_alike(rows: Policies, products: Sequence[Product]) -> tuple[Integers, Integers]:
    """Labels and examples of the rows that can be added up without changing a projection."""
    bent = of_product(products, rows, lambda product: not kind_of(product).is_linear(product))
    attributes = [column for name, column in rows.columns().items() if name not in AMOUNTS]
    return label_rows(*attributes, rows.only_units, *rows.shape(bent))


def merge_alike(rows: Policies, products: Sequence[Product]) -> tuple[Policies, Members]:
    """The rows that differ only in their amounts, added up; and what each was made of."""
    labels, examples = label_alike(rows, products)
    merged = total_rows(rows, labels, examples)
    return merged, Members.of(labels, {name: getattr(rows, name) for name in AMOUNTS}, merged)


def fewest_rows(rows: Policies, products: Sequence[Product]) -> Policies:
    """Rows with the same projection. Savers are added up from the seniority at which it no longer
    matters, so they serve for nothing else."""

    def highest(product: Product) -> int:
        return product.savers_plateau if kind_of(product).primitive == POOLS else NO_TERM

    rows = replace(rows, seniority=np.minimum(rows.seniority, of_product(products, rows, highest)))
    return total_rows(rows, *label_alike(rows, products))
