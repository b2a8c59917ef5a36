"""What model points cost in accuracy, against the full portfolio on the same paths."""

import numpy as np
import pandas as pd

FAR = 0.01  # a path whose shareholder value is off by more than this is counted


def compression_errors(table: pd.DataFrame) -> dict[str, float]:
    """The errors in the value in force (VIF) and the best estimate, over the full fund's means.

    `table` has a row for each path, with `full_` and `compressed_` before each of those two names.
    """
    full, estimate = table["full_value_in_force"].to_numpy(), table["full_best_estimate"].to_numpy()
    gap, size = table["compressed_value_in_force"].to_numpy() - full, abs(full.mean()) or 1.0
    estimate_gap = table["compressed_best_estimate"].to_numpy() - estimate
    return {
        "value_in_force": float(gap.mean() / size),
        "value_in_force_mean_absolute": float(np.abs(gap).mean() / size),
        "value_in_force_worst_path": float(np.abs(gap).max() / size),
        "paths_off": float((np.abs(gap) > FAR * np.abs(full)).mean()),
        "best_estimate": float(estimate_gap.mean() / (abs(estimate.mean()) or 1.0)),
    }
