"""Clustering on projected cash flows.

Rows are clustered by how they run off on today's curve, per unit of amount. Each cluster is then
stood for by one of its own rows, chosen so that its error cancels what earlier clusters left.
"""

import numpy as np

from solvnest.alm.compression.clustering import k_means
from solvnest.alm.compression.points import with_mean_share
from solvnest.alm.pooling.basis import Basis
from solvnest.alm.products.policies import Policies, label_rows, total_rows
from solvnest.alm.products.registry import kind_of
from solvnest.arrays import Floats, Integers, share_of
from solvnest.esg.curve import Curve

# Rates count for this much against a run-off profile, so that terms are hardly ever mixed.
RATE_WEIGHT = 1000.0
COMPONENTS = 16
OF_UNITS = ("unit_linked_fee_rate", "unit_bonus")


def cluster_cash_flows(
    rows: Policies, basis: Basis, curve: Curve, points: int, seed: int
) -> Policies:
    """At most `points` model points from one product's rows, clustered by their run-off."""
    profiles, amounts = kind_of(basis.products[rows.product[0]]).run_off(rows, basis, curve)
    weights = np.maximum(amounts.sum(axis=1), 1e-9)
    terms = [rows.guaranteed_rate, rows.fee_rate, 0.03 * rows.profit_share, 0.01 * rows.only_units]
    if np.ptp(rows.guarantee_years):
        terms.append(0.01 * np.log1p(np.minimum(rows.guarantee_years, basis.years)))
    terms += [np.nan_to_num(getattr(rows, name)) for name in OF_UNITS if name in rows.given()]
    rates = RATE_WEIGHT * np.column_stack(terms)
    features = np.einsum("ra,ray->ry", share_of(amounts, weights[:, None]), profiles)
    features -= features.mean(axis=0)
    features = features @ np.linalg.eigh(features.T @ features)[1][:, -COMPONENTS:]
    labels, _ = label_rows(k_means(np.column_stack([features, rates]), weights, points, seed))
    profiles = np.concatenate(
        [profiles, np.repeat(rates[:, None], amounts.shape[1], axis=1)], axis=2
    )
    chosen = _balanced_choice(labels, profiles, amounts)
    return with_mean_share(total_rows(rows, labels, chosen), rows, labels)


def _balanced_choice(labels: Integers, profiles: Floats, amounts: Floats) -> Integers:
    """A row for each cluster. The largest choose first, so that the small can correct them."""
    members = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    errors = [
        np.einsum("a,ray->ry", amounts[rows].sum(axis=0), profiles[rows])
        - np.einsum("ra,ray->y", amounts[rows], profiles[rows])
        for rows in members
    ]
    places = [int(np.square(error).sum(axis=1).argmin()) for error in errors]
    total = sum(error[place] for error, place in zip(errors, places, strict=True))
    order = np.argsort(-np.bincount(labels, amounts.sum(axis=1)), kind="stable")
    for cluster in np.tile(order, 3):
        others = total - errors[cluster][places[cluster]]
        places[cluster] = int(np.square(others + errors[cluster]).sum(axis=1).argmin())
        total = others + errors[cluster][places[cluster]]
    return np.array([rows[place] for rows, place in zip(members, places, strict=True)])
