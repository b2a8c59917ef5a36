"""A network's relative errors against its reference model."""

import numpy as np
import pandas as pd

TRUTH = "teacher"  # in stored tables, the column of the reference model


def relative_error(found: float, truth: float) -> float | None:
    """`found / truth - 1`; None if the truth is 0."""
    return float(found / truth - 1.0) if truth else None


def relative_rmse(estimates: pd.Series | float, truth: pd.Series) -> float:
    """The root mean square of the relative errors."""
    return float(np.sqrt(np.mean((estimates / truth - 1.0) ** 2)))


def worst_error(table: pd.DataFrame, name: str) -> float | None:
    """The largest relative error of a column, over the rows whose truth is not 0."""
    known = table[table[TRUTH] != 0]
    return float((known[name] / known[TRUTH] - 1.0).abs().max()) if len(known) else None
