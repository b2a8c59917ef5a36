"""Clustering on projected cash flows.

Rows are clustered by how they run off on today's curve, per unit of amount. Each cluster is then
stood for by one of its own rows, chosen so that its error cancels what earlier clusters left.
"""

from dataclasses import replace

import numpy as np

from solvnest.alm.compression.clustering import k_means
from solvnest.alm.compression.points import with_mean_share
from solvnest.alm.pooling.basis import Basis, in_force
from solvnest.alm.pooling.cohorts import annuity_factors, future_annuitants
from solvnest.alm.pooling.pools import timetable
from solvnest.alm.products.policies import Policies, label_rows, total_rows
from solvnest.arrays import Floats, Integers, share_of
from solvnest.esg.curve import Curve

# Rates count for this much against a run-off profile, so that terms are hardly ever mixed.
RATE_WEIGHT = 1000.0
COMPONENTS = 16


def cluster_cash_flows(
    rows: Policies, basis: Basis, curve: Curve, points: int, seed: int
) -> Policies:
    profiles, amounts = run_off(rows, basis, curve)
    weights = np.maximum(amounts.sum(axis=1), 1e-9)
    terms = [rows.guaranteed_rate, rows.fee_rate, 0.03 * rows.profit_share, 0.01 * rows.only_units]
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


def run_off(rows: Policies, basis: Basis, curve: Curve) -> tuple[Floats, Floats]:
    """Profiles by `[row, kind of amount, year]`, per unit, and the amounts by `[row, kind]`.

    A profile is what stays in force each year, on which the insurer earns its margin.
    """
    product, discount = basis.products[rows.product[0]], curve.discount(basis.horizon)
    fading = np.sqrt(discount)  # a reserve earns part of the rate at which it is discounted
    if product.kind == "annuity":
        alive = in_force(1.0 - basis.deaths(rows, lambda each: each.annuitant_table))
        reserves = alive * annuity_factors(rows, basis)
        return np.hstack([alive * discount, 0.1 * reserves * discount])[:, None], rows.annuity[
            :, None
        ]
    persisting = 1.0 - basis.lapses(rows, lambda each: each.lapses)
    if product.kind == "term":
        deaths = basis.deaths(rows, lambda each: each.mortality)
        covered = (
            discount
            * in_force((1.0 - deaths) * persisting)
            * (np.arange(basis.years) < rows.term[:, None])
        )
        return np.stack([100.0 * covered * deaths, covered], axis=1), np.column_stack(
            [0.01 * rows.sum_assured, rows.premium]
        )
    _, cohorts, cohort_of = future_annuitants(rows, basis)
    course = timetable(rows, cohort_of, cohorts.factors, basis)
    opening = course.follow(basis.stress)[0]
    converted = opening * (1.0 - course.extended) * course.converting
    left = np.maximum(
        in_force(persisting * (1.0 - basis.lapses(rows, lambda each: each.partial_lapses))), 1e-100
    )
    built_up = np.cumsum(in_force(persisting) / left, axis=1) / 10.0
    annuities = replace(
        rows, guaranteed_rate=np.nan_to_num(basis.read(rows, lambda each: each.technical_rate))
    )
    lasting: Floats = np.zeros(left.shape)  # the reserve of an annuity bought with one unit today
    if product.at_term.annuity:
        lasting = in_force(1.0 - basis.deaths(rows, lambda each: each.annuitant_table))
        lasting *= annuity_factors(annuities, basis)

    def profile(held: Floats) -> Floats:
        bought = np.cumsum(share_of(held * converted, lasting), axis=1)
        return np.hstack([held * opening * course.extended * fading, bought * lasting * fading])

    amounts = np.column_stack([rows.reserve + rows.unit_linked_reserve, 10.0 * rows.premium])
    return np.stack([profile(left), profile(left * built_up)], axis=1), amounts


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
