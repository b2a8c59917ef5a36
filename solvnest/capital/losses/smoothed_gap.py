"""The gap between a large company and its coarse copy, as a smooth function of the risk factors.

Fitting points are too many to set the company itself up at each. A proxy's validation points do not
use this, so they would show any error that it leaves.
"""

from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Floats
from solvnest.capital.losses.inner import Valued

POINTS_A_TERM = 2


def points_needed(factors: int) -> int:
    """At how many points the gap is to be valued."""
    return POINTS_A_TERM * (1 + 2 * factors)


@dataclass(frozen=True)
class SmoothedGap:
    """A parabola in each factor, by least squares through the gaps at some points."""

    points: Floats  # [point, factor]
    gaps: Valued

    def at(self, points: Floats) -> Valued:
        """What to add to the copy's values at these points."""
        centre, spread = self.points.mean(axis=0), self.points.std(axis=0)

        def terms(values: Floats) -> Floats:
            scaled = (values - centre) / np.where(spread > 0, spread, 1.0)
            return np.column_stack([np.ones(len(values)), scaled, scaled**2])

        weights = terms(points) @ np.linalg.pinv(terms(self.points), rcond=1e-9)

        def smoothed(gaps: Valued) -> Valued:
            errors = np.sqrt(weights**2 @ gaps.standard_error**2)
            parts = tuple(map(smoothed, gaps.parts))
            return Valued(weights @ gaps.assets, weights @ gaps.best_estimate, errors, None, parts)

        return smoothed(self.gaps)


def two_level_note(gap: SmoothedGap | None) -> str:
    """What a run says of a coarse copy, and of the `gap` if it has smoothed one."""
    fitted = ""
    if gap is not None:
        found, smooth = gap.gaps.net_asset_value, gap.at(gap.points).net_asset_value
        fitted = (
            f" At fitting points that gap, of up to {np.abs(found).max():,.0f}, is read from a "
            f"curve through {len(found)} of them, which leaves {np.std(found - smooth):,.0f} "
            "unexplained. Validation does not use the curve."
        )
    return (
        "The company is so large that its values are those of a coarse copy, plus the gap between "
        f"the two on some paths. That is unbiased, and its noise is in the interval.{fitted} "
        "portfolio.two_level = false projects the company on every path."
    )
