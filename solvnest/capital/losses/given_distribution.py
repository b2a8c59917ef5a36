"""The loss distribution, read from a proxy on the user's own weighted points."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from solvnest.arrays import Floats
from solvnest.capital.losses import tail, weighted
from solvnest.capital.losses.distribution import LEVELS, losses_at
from solvnest.capital.losses.points import OuterPoints
from solvnest.capital.losses.uses import Losses, Put, contributions

MOST_SHARED_OUT = 2048  # points around the quantile, whose losses give the contributions


class GivenDistribution:
    """The loss at each given point, with the 99.5% value at risk (`scr`) and expected shortfall."""

    def __init__(self, losses: Losses, given: OuterPoints) -> None:
        counts = given.weights > 0
        self.losses, self.points = losses, len(given.values)
        self._values, self._scores = given.values[counts], given.scores[counts]
        self._weights, self._found = given.weights[counts], losses_at(losses, self._values)
        self._outside = losses.proxy.outside(self._values).sum(axis=1) > 0
        exact = np.zeros(len(self._found))
        self._sample = weighted.Sample(self._found, self._weights, exact, np.ones(len(exact), int))
        self.scr = self._sample.level
        self.expected_shortfall = weighted.shortfall(self._found, self._weights)

    @property
    def outside_share(self) -> float:
        """The chance of a point that is beyond the proxy's fitted range."""
        return float(np.average(self._outside, weights=self._weights))

    @property
    def outside_in_tail(self) -> float:
        """The same chance, given a loss of the SCR or more."""
        return float(np.average(self._outside, weights=self._weights * (self._found >= self.scr)))

    def near(self, count: int) -> Floats:
        """The scores of that many points around the quantile. Too few are each taken again."""
        return self._scores[np.resize(tail.around(self._found, self.scr, count), count)]

    def interval(self, errors: Floats, base_error: float) -> dict[str, float]:
        """The SCR's 95% interval, from the proxy's `errors` at the points `near` the quantile.

        As in `nested`, the points are taken as independent draws, and `valuation_error` is what
        is left if they are the whole distribution. The errors average out only over the points
        that are close enough to change places at the quantile.
        """
        scatter, count = float(errors.std(ddof=1)), len(errors)
        close = np.sum(np.abs(self._found - self.scr) <= scatter)
        spread = np.hypot(scatter * np.sqrt(1.0 / count + 1.0 / close), base_error)
        reach, centre = stdtrit(count - 1, 1.0 - tail.SIDE) * spread, self.scr + errors.mean()
        drawn = weighted.measure_given(self._sample, 0.0, np.random.default_rng(0))
        down, up = (np.hypot(drawn[f"scr_{end}"] - self.scr, reach) for end in ("low", "high"))
        return {
            "scr_low": float(min(centre - down, self.scr)),
            "scr_high": float(max(centre + up, self.scr)),
            "valuation_error": float(reach + abs(errors.mean())),
        }

    def percentiles(self) -> dict[str, float]:
        """The loss at each reported percentile."""
        return weighted.percentiles(self._found, self._weights) | {"99.5": self.scr}

    def table(self) -> pd.DataFrame:
        """The loss at a thousand evenly spaced levels of probability."""
        quantiles = weighted.quantiles(self._found, self._weights, 1.0 - LEVELS)
        return pd.DataFrame({"level": LEVELS, "loss": quantiles})

    def contributions(self) -> tuple[Floats, Floats]:
        """Each factor's contribution to the SCR, from its median, and its mean at the quantile."""
        nearest = tail.around(self._found, self.scr, MOST_SHARED_OUT)
        near = np.union1d(
            nearest[self._sample.near[nearest]], np.abs(self._found - self.scr).argmin()
        )
        parts = contributions(self.losses, self._scores[near], self._weights[near])
        if parts.sum():
            parts *= (self.scr - self.losses.unshocked) / parts.sum()
        return parts, np.average(self._values[near], axis=0, weights=self._weights[near])

    def breach(self, level: float) -> dict[str, Any]:
        """The reverse stress test: the least extreme of the points that lose `level`, if any do."""
        risks, rows = self.losses.risks, np.flatnonzero(self._found >= level)
        if not len(rows):
            return {"loss": level, "scenario": None, "outside_fitted_range": False}
        row = rows[risks.log_density(self._scores[rows]).argmax()]
        scenario = dict(zip(risks.names, self._values[row], strict=True))
        return {
            "loss": level,
            "scenario": scenario,
            "outside_fitted_range": bool(self._outside[row]),
        }

    def hedges(self, put: Put, equity: float, shares: Sequence[float]) -> list[dict[str, float]]:
        """The cost of a put on each of these shares of the fund's `equity`, and the SCR with it."""
        gains = equity * put.gain(self.losses.risks.names, self._values)
        return [
            {
                "share": share,
                "strike": put.strike,
                "cost": share * equity * put.price,
                "scr": weighted.quantile(self._found - share * gains, self._weights),
            }
            for share in shares
        ]
