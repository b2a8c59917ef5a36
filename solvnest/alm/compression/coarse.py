"""A coarse copy of a large portfolio, as the cheap level of a two-level estimate.

It only has to move with the portfolio. What it gets wrong is measured on the portfolio itself and
added back, so a poor copy widens the standard error and biases nothing.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from solvnest.alm.assets.lines import GOVERNMENT, Assets
from solvnest.alm.compression.points import mean_by
from solvnest.alm.engine.terms import POOLS
from solvnest.alm.fund import Portfolio
from solvnest.alm.products.base import Product
from solvnest.alm.products.policies import (
    AMOUNTS,
    CREDITING,
    OVERRIDES,
    Members,
    Policies,
    label_rows,
    of_product,
    total_rows,
)
from solvnest.alm.products.registry import kind_of
from solvnest.arrays import Floats, Integers, share_of

GUARANTEES, ALIKE = 6, 0.0005
SENIORITIES = (4, 8, 12)  # at which a band starts
MONEYNESS = (0.8, 1.1)  # likewise, of a floor over the account
ANNUITY_YEARS = 15.0  # to weigh an annuity against a reserve
RATES = (*CREDITING, *OVERRIDES, "unit_linked_share")
# Savers' terms are not banded: the dates at which they force sales are most of what a copy misses.
YEARS = ("age", "deferral", "years_certain", "spouse_age", "premium_term", "guarantee_years")
OF_LIKE_BONDS = (
    "fund", "parent", "kind", "asset_class", "rating", "category", "currency", "domestic",
    "coupon_type", "repayment",
)  # fmt: skip
SUMMED = ("market_value", "book_value", "nominal", "collateral")
AVERAGED = ("coupon_rate", "maturity", "margin", "index_ratio")


def coarse_rows(portfolio: Portfolio, width: int) -> tuple[Policies, Integers]:
    """The policies with like products merged, in bands of that many years; and each row's place."""
    rows = replace(portfolio.policies, product=_representatives(portfolio))
    rows = _banded(rows, portfolio.products, width)
    floor = of_product(portfolio.products, rows, lambda each: each.has_floor) * rows.sum_assured
    moneyness = np.searchsorted(MONEYNESS, share_of(floor, rows.reserve + rows.unit_linked_reserve))
    attributes = [column for name, column in rows.given().items() if name not in AMOUNTS]
    labels, examples = label_rows(*attributes, rows.only_units, moneyness)
    return total_rows(rows, labels, examples), labels


def coarse_assets(assets: Assets) -> tuple[Assets, Integers]:
    """The bonds that are alike and end in the same year, added up; and one line of each."""
    is_alone = ~assets.is_bond | (assets.flows is not None)
    state = np.where(assets.asset_class == GOVERNMENT, assets.country, "")
    labels, examples = label_rows(
        *(getattr(assets, name) for name in OF_LIKE_BONDS), state, np.ceil(assets.maturity),
        np.where(is_alone, np.arange(len(is_alone)), -1),
    )  # fmt: skip
    totals: dict[str, Any] = {name: np.bincount(labels, getattr(assets, name)) for name in SUMMED}
    sizes = np.abs(assets.nominal)
    totals |= {name: mean_by(labels, getattr(assets, name), sizes) for name in AVERAGED}
    return replace(assets.only(examples), **totals), examples


def coarse_company(company: Portfolio, width: int) -> tuple[Portfolio, Integers]:
    """The company with coarse rows and bonds, and the asset line that each of its own is like."""
    (rows, labels), (assets, lines) = coarse_rows(company, width), coarse_assets(company.assets)
    members = None
    if company.treaties and (own := company.members):  # a surplus is ceded policy by policy
        amounts = {name: own.amounts(company.policies, name) for name in own.shares}
        members = Members.of(labels[own.row], amounts, rows)
    copy = replace(company, policies=rows, assets=assets, members=members)
    return replace(copy, pooling=True, two_level=False), lines


def _weights(rows: Policies) -> Floats:
    return rows.size + ANNUITY_YEARS * rows.annuity


def _family(product: Product) -> tuple[object, ...]:
    """What products must share, for one to stand for the others."""
    lapses = np.atleast_2d(product.lapses)[:, -1].mean() + np.mean(product.partial_lapses)
    return (
        product.kind, product.participating, product.surrenderable, product.guarantee,
        product.floor_at_death, product.floor_at_term, product.switches, product.in_advance,
        product.at_term.annuity > 0, product.at_term.extension > 0, type(product.dynamic_lapses),
        product.loan_rate is None, product.sum_assured_growth, product.morbidity is None,
        product.revisable, product.mass_lapse_scale, bool(product.unit_bonds),
        round(4 * sum(product.unit_linked_mix)), round(2 * np.log(0.01 + lapses)),
    )  # fmt: skip


def _representatives(portfolio: Portfolio) -> Integers:
    """For each row, the largest product of its family that is under the same treaties."""
    rows, products = portfolio.policies, portfolio.products
    sizes = np.bincount(rows.product, _weights(rows), len(products))
    largest, chosen = dict[object, int](), np.arange(len(products))
    for number in np.argsort(-sizes, kind="stable").tolist():
        ceded = tuple(number in treaty.products for treaty in portfolio.treaties)
        chosen[number] = largest.setdefault((_family(products[number]), ceded), number)
    return chosen[rows.product]


def _banded(rows: Policies, products: tuple[Product, ...], width: int) -> Policies:
    """Each attribute at the mean of its band."""
    weights, given = _weights(rows), rows.given()
    book = label_rows(rows.fund, rows.product, rows.only_units)[0]

    def mean(name: str, bands: Any) -> Floats:
        labels = label_rows(book, bands)[0]
        return mean_by(labels, given[name].astype(float), weights)[labels]

    guarantees = _guarantee_bands(rows.guaranteed_rate)
    means: dict[str, Any] = {name: mean(name, guarantees) for name in RATES if name in given}
    for name in means.keys() - {"guaranteed_rate"}:  # a rate that is all but shared parts no groups
        shared = mean(name, book)
        means[name] = np.where(np.abs(means[name] - shared) < ALIKE, shared, means[name])
    bands = {name: -(-given[name] // width) for name in YEARS if name in given}
    saves = of_product(
        products, rows, lambda x: kind_of(x).primitive == POOLS and not x.stays_whole
    )
    bands["term"] = np.where(saves, rows.term, -(-rows.term // width))
    bands["seniority"] = np.searchsorted(SENIORITIES[:: 1 + (width > 10)], rows.seniority, "right")
    means |= {name: np.rint(mean(name, each)).astype(np.int64) for name, each in bands.items()}
    if "reversion_rate" in given:
        means["reversion_rate"] = mean("reversion_rate", rows.reversion_rate > 0)
    return replace(rows, **means)


def _guarantee_bands(rates: Floats) -> Integers:
    distinct = np.unique(rates)
    if len(distinct) > GUARANTEES:
        distinct = np.linspace(distinct[0], distinct[-1], GUARANTEES)
    return np.searchsorted(distinct, rates)
