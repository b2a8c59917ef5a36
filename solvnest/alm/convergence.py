"""How the best estimate and the leakage settle as paths are added."""

import pandas as pd

from solvnest.alm.valuation import Sample, by_name
from solvnest.arrays import Floats


def convergence_table(sample: Sample, weights: Floats | None, assets: float) -> pd.DataFrame:
    """The best estimate and the leakage, with standard errors, from the second replicate on.

    The best estimate is after control variates. Leakage = (assets - mean paid out) / assets.
    """
    rows, controlled = [], sample.controlled(weights)
    for replicates in range(2, sample.plain.replicates + 1):
        part, plain = controlled.first(replicates), sample.plain.first(replicates)
        rows.append(
            {
                "paths": int(part.counts.sum()),
                "best_estimate": by_name(part.mean)["best_estimate"],
                "best_estimate_se": by_name(part.standard_error)["best_estimate"],
                "leakage": (assets - by_name(plain.mean)["paid_out"]) / (assets or 1.0),
                "leakage_se": by_name(plain.standard_error)["paid_out"] / (assets or 1.0),
            }
        )
    return pd.DataFrame(rows)
