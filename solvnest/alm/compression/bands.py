"""Model points by bands of age, seniority and term."""

from collections.abc import Sequence

import numpy as np

from solvnest.alm.compression.points import average_points
from solvnest.alm.products.policies import Policies, label_rows


def merge_bands(rows: Policies, width: int, seniorities: Sequence[int]) -> Policies:
    """One model point for each band. Product, sex and crediting terms are kept apart."""
    kept = (
        rows.product,
        rows.sex,
        rows.guaranteed_rate,
        rows.fee_rate,
        rows.profit_share,
        rows.only_units,
        rows.unit_linked_fee_rate,
        rows.unit_bonus,
        rows.is_new,
        rows.reversion_rate > 0,
        rows.premium_term // width,
        rows.guarantee_years,
        -(-rows.deferral // width),
    )
    seniority = np.searchsorted(np.sort(seniorities), rows.seniority, side="right")
    return average_points(
        rows, label_rows(*kept, rows.age // width, seniority, rows.term // width)[0]
    )
