"""The proxy of the ratio against full runs of the formula."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from solvnest.arrays import Floats
from solvnest.capital.ratio_crossings import RatioProxy
from solvnest.capital.standard_formula.statements import Statement
from solvnest.pipeline.stage import StageResults
from solvnest.wording import counted

FIGURES = ("own_funds", "scr", "ratio")
NEAR_SWITCH = 0.02  # of the SCR: the gap between the two interest shocks at which either may bind


def judged(proxy: RatioProxy, move: Floats, full: Statement, tolerance: float) -> StageResults:
    """The row of one move: the full run's figures, the proxy's, and whether they agree.

    The SCR's error is a share of the SCR. The ratio's is in points, and its limit grows with a
    ratio beyond 100%. Where the SCR is about to jump, the proxy may lie anywhere in the jump.
    """
    solved, ours = full.solved(), proxy.figures(move)
    gap, switched = full.interest_switch()
    sides = [solved, *[switched.solved()] * bool(abs(gap) < NEAR_SWITCH * solved["scr"])]

    def is_within(name: str, limit: float) -> bool:
        if ours[name] is None or None in (ends := [each[name] for each in sides]):
            return False
        return bool(min(ends) - limit <= ours[name] <= max(ends) + limit)

    scr, ratio = solved["scr"], solved["ratio"]
    limit, known = tolerance * max(abs(ratio or 0.0), 1.0), None not in (ratio, ours["ratio"])
    return {
        **dict(zip(proxy.factors, move.tolist(), strict=True)),
        **{name: solved[name] for name in FIGURES},
        **{f"proxy_{name}": ours[name] for name in FIGURES},
        "own_funds_error": (ours["own_funds"] - solved["own_funds"]) / scr if known else np.nan,
        "scr_error": ours["scr"] / scr - 1.0 if known else np.nan,
        "ratio_error": ours["ratio"] - ratio if known else np.nan,
        "limit": limit,
        "at_jump": abs(sides[-1]["scr"] - scr) > 1e-6 * scr,
        "passed": is_within("scr", tolerance * scr) and is_within("ratio", limit),
    }


def verdict(checks: pd.DataFrame, tolerance: float) -> StageResults:
    """Whether every check passed, with the mean and the largest error of each figure."""
    errors = {name: checks[f"{name}_error"].abs().fillna(0.0) for name in FIGURES}
    return {
        "passed": bool(checks["passed"].all()),
        "points": len(checks),
        "tolerance": tolerance,
    } | {
        name: {"mean_error": float(each.mean()), "max_error": float(each.max())}
        for name, each in errors.items()
    }


def failures(checks: pd.DataFrame) -> Iterator[str]:
    """What failed, by how much, and what would mend it."""
    failed = checks[~checks["passed"]]
    if empty := int(failed["ratio_error"].isna().sum()):
        yield (
            f"The SCR or its proxy is not above zero at {counted(empty, 'validation point')}, so "
            "there is no ratio. Narrow ratio_proxy.ranges."
        )
    if len(failed := failed.dropna(subset="ratio_error")):
        yield (
            f"The proxy of the ratio fails at {len(failed)} of {len(checks)} validation points, by "
            f"up to {100 * failed['ratio_error'].abs().max():.1f} points of ratio and "
            f"{failed['scr_error'].abs().max():.1%} of the SCR. Raise ratio_proxy.points or "
            "ratio_proxy.paths, or narrow ratio_proxy.ranges."
        )
