"""From clusters of rows to one row each."""

from dataclasses import replace
from typing import Any

import numpy as np

from solvnest.alm.products.policies import (
    CREDITING,
    NO_TERM,
    OVERRIDES,
    Policies,
    label_rows,
    total_rows,
)
from solvnest.arrays import Flags, Floats, Integers, share_of


def mean_by(labels: Integers, values: Floats, weights: Floats) -> Floats:
    """Weighted means that skip NaN, and give back a value shared by all to the last digit."""
    known = ~np.isnan(values)
    weights, level = known * (weights + 1e-300), np.full(labels.max() + 1, np.nan)
    level[labels[known]] = values[known]
    deviations = np.where(known, values - level[labels], 0.0)
    return level + share_of(np.bincount(labels, weights * deviations), np.bincount(labels, weights))


def with_mean_share(points: Policies, rows: Policies, labels: Integers) -> Policies:
    """The points with their rows' mean share in units, weighted by premiums if they have any."""
    weights = rows.premium + 1e-9 * rows.size
    return replace(points, unit_linked_share=mean_by(labels, rows.unit_linked_share, weights))


def average_points(rows: Policies, clusters: Integers) -> Policies:
    """Each cluster's totals, with its mean attributes weighted by amount."""
    labels, examples = label_rows(clusters)
    weights = rows.size + rows.annuity

    def whole(values: Floats | Integers | Flags, weights: Floats = weights) -> Any:
        return np.floor(mean_by(labels, values.astype(float), weights) + 0.5)

    def ending(years: Integers, weights: Floats) -> Integers:
        mean = whole(np.where(years == NO_TERM, np.nan, years), weights)
        return np.where(whole(years == NO_TERM, weights) == 1, NO_TERM, mean).astype(np.int64)

    rates: dict[str, Any] = {
        name: mean_by(labels, getattr(rows, name), weights)
        for name in (*CREDITING, "reversion_rate", *(rows.given().keys() & OVERRIDES))
    }
    for name in ("spouse_sex", "spouse_age"):
        rates[name] = whole(getattr(rows, name), weights * rows.reversion_rate).astype(np.int64)
    points = replace(
        total_rows(rows, labels, examples),
        **{
            name: whole(getattr(rows, name)).astype(np.int64)
            for name in ("sex", "age", "seniority", "deferral", "years_certain")
        },
        **rates,
        term=ending(rows.term, weights),
        premium_term=ending(rows.premium_term, rows.premium),
        guarantee_years=ending(rows.guarantee_years, weights),
    )
    return with_mean_share(points, rows, labels)
