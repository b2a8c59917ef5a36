"""Approximate grouping of policies into model points. Totals are kept, product by product."""

from collections.abc import Sequence

import numpy as np

from solvnest.alm.compression.cash_flows import cluster_cash_flows
from solvnest.alm.compression.clustering import k_means, k_prototypes, standardised
from solvnest.alm.compression.points import average_points
from solvnest.alm.pooling.basis import Basis
from solvnest.alm.products.base import Product
from solvnest.alm.products.policies import Policies, label_rows
from solvnest.alm.products.rows import provisions
from solvnest.alm.stress import NO_STRESS
from solvnest.esg.curve import Curve


def share_out(rows: Policies, products: Sequence[Product], points: int) -> dict[int, int]:
    """Model points by product: at least one, at most its rows, and otherwise by reserve."""
    reserve = np.bincount(rows.product, provisions(rows, products))
    room = np.bincount(rows.product)
    given = np.minimum(room, 1)
    while (left := points - given.sum()) > 0 and (given < room).any():
        weight = (reserve + 1e-300) * (given < room)
        more = np.floor(left * (weight / weight.sum())).astype(int)
        more[np.argmax(weight / np.maximum(given, 1))] += more.sum() == 0
        given = np.minimum(given + more, room)
    return {int(number): int(given[number]) for number in np.flatnonzero(room)}


def compress_product(
    rows: Policies,
    products: Sequence[Product],
    points: int,
    method: str,
    curve: Curve,
    horizon: int,
    seed: int,
) -> Policies:
    """At most `points` model points from the rows of one product."""
    if points >= len(rows):
        return rows
    if method == "cash-flows":
        return cluster_cash_flows(
            rows, Basis(products, horizon, True, NO_STRESS), curve, points, seed
        )
    weights = np.maximum(rows.count, 1e-9)
    times = [rows.age, rows.seniority, np.minimum(rows.term, horizon + 1)]
    terms = [rows.sex, rows.guaranteed_rate, rows.fee_rate, rows.profit_share, rows.only_units]
    times += [each for each in (rows.deferral, rows.years_certain, rows.spouse_age) if each.any()]
    endings = (rows.premium_term, rows.guarantee_years)
    times += [np.minimum(each, horizon + 1) for each in endings if np.ptp(each)]
    terms += [rows.reversion_rate] if rows.reversion_rate.any() else []
    if method == "k-means":
        clusters = k_means(standardised([*times, *terms], weights), weights, points, seed)
    else:
        categories = np.column_stack([label_rows(column)[0] for column in terms])
        clusters = k_prototypes(standardised(times, weights), categories, weights, points, seed)
    return average_points(rows, clusters)
