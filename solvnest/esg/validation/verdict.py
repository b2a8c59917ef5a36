"""Judging the checks, with limits that allow for how many there are.

`level` is the chance that a sound set fails anything at all. It is split equally between the
checks, then between each check's points (Bonferroni).
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from solvnest.arrays import Floats
from solvnest.esg.sampling import Sampling, Tally
from solvnest.esg.validation.checks import Check

CONVERGENCE_SHARES = (8, 4, 2, 1)  # the first eighth of the paths, the first quarter, ...
NO_NOISE = 1e-9  # a sampling limit under this is rounding, in a market with no volatility


@dataclass(frozen=True)
class Measured:
    """A check without its samples. Blocks add up."""

    check: Check
    tally: Tally
    moments: Floats  # totals of the squares, the logs and the squared logs, by [moment, point]

    def __add__(self, other: "Measured") -> "Measured":
        return Measured(self.check, self.tally + other.tally, self.moments + other.moments)

    @property
    def path_error(self) -> Floats:
        """The standard error that independent paths would give.

        A skewed sample usually misses its own tail, and so looks more precise than it is. The
        limit is therefore never tighter than this, taken for a lognormal from the logs, and never
        under what a sound set is known to have.
        """
        paths = self.tally.counts.sum()
        squares, logs, squared_logs = self.moments / paths
        if self.check.shape == "lognormal":
            return np.sqrt(np.expm1(np.clip(squared_logs - logs**2, 0.0, 50.0)) / paths)
        if self.check.shape in ("skewed", "ceiling"):
            variance = np.maximum(squares - self.tally.mean**2, self.check.deviation**2)
            return np.sqrt(variance / paths)
        return np.zeros(len(squares))


def measure(checks: Iterable[Check], sampling: Sampling, block: int) -> list[Measured]:
    """Each check's totals over one block of paths, without its samples."""
    measured = []
    for check in checks:
        samples = check.samples
        logs = np.log(np.maximum(samples, 1e-300)) if check.shape == "lognormal" else samples[:, :0]
        moments = np.array([(samples**2).sum(axis=1), logs.sum(axis=1), (logs**2).sum(axis=1)])
        bare = replace(check, samples=np.empty((0, 0)))
        measured.append(Measured(bare, Tally.of(samples, sampling, block), moments))
    return measured


def total(blocks: Iterable[list[Measured]]) -> list[Measured]:
    """Each check's totals over all the blocks, added in their order."""
    return reduce(lambda left, right: [a + b for a, b in zip(left, right, strict=True)], blocks)


def judge(measured: list[Measured], level: float) -> pd.DataFrame:
    """One row per point, with its estimate, its error, its limit and whether it passed.

    A point has no power if noise makes its limit so wide that a price of zero would pass.
    """
    tables = [_points(each, level / len(measured)) for each in measured]
    points = pd.concat(tables, ignore_index=True)
    points["error"] = points["simulated"] - points["expected"]
    points["calibration_error"] = points["expected"] - points["market"]
    points["passed"] = points["error"].abs() <= points["limit"]
    return points


def summarise(points: pd.DataFrame) -> list[dict[str, Any]]:
    """Each check's verdict, with the point that comes nearest to its limit or furthest past it."""
    summary = []
    for name, rows in points.groupby("test", sort=False):
        worst = rows.loc[(rows["error"].abs() / rows["limit"]).fillna(np.inf).idxmax()]
        entry = {
            "name": name,
            "passed": bool(rows["passed"].all()),
            "points": len(rows),
            "failures": int((~rows["passed"]).sum()),
            "worst_point": worst["point"],
            "error": float(worst["error"]),
            "standard_error": float(worst["standard_error"]),
            "limit": float(worst["limit"]),
            "largest_error": float(rows["error"].abs().max()),
            "points_without_power": int((~rows["has_power"]).sum()),
        }
        if len(years := rows.loc[~rows["has_power"], "year"].dropna()):
            entry["no_power_from_year"] = int(years.min())
        if len(quoted := rows[rows["market"] > 0]):
            for key, gap in {
                "calibration_error": quoted["calibration_error"],
                "sampling_error": quoted["error"],
                "market_error": quoted["simulated"] - quoted["market"],
            }.items():
                entry[f"mean_{key}"] = float((gap.abs() / quoted["market"]).mean())
        summary.append(entry)
    return summary


def _points(measured: Measured, level: float) -> pd.DataFrame:
    check, tally = measured.check, measured.tally
    labels, mean, error = list(check.labels), tally.mean, tally.standard_error
    spread = np.maximum(error, measured.path_error)
    if check.shape == "convergence":
        # A part of the set must be as near as its size says, at the noise of the whole.
        sizes = sorted({max(tally.replicates // share, 1) for share in CONVERGENCE_SHARES})
        parts = [tally.first(size) for size in sizes]
        labels = [f"{label}, {part.counts.sum()} paths" for part in parts for label in labels]
        mean = np.concatenate([part.mean for part in parts])
        spread = error = np.outer(np.sqrt(tally.replicates / np.array(sizes)), error).ravel()
    chance = 0.5 * level / len(labels)
    noise = stdtrit(tally.replicates - 1, 1.0 - chance) * spread
    if check.rare:
        noise = np.maximum(noise, check.rare.limit(int(tally.counts.sum()), chance))
    limit = noise + check.allowance
    return pd.DataFrame(
        {
            "test": check.name,
            "point": labels,
            "expected": check.expected,
            "simulated": mean,
            "standard_error": error,
            "limit": limit,
            "market": check.market,
            "year": np.asarray(check.years, float),
            "has_power": ~(check.is_of_prices & (limit >= check.expected) & (noise > NO_NOISE)),
        }
    )
