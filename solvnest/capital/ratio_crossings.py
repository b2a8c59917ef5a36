"""The solvency ratio as markets move, and the levels at which it crosses a threshold."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from solvnest.arrays import Floats

# Art. 172: the adjustment is SHARE x (the index over its 36-month mean, less 1, less MARGIN).
ADJUSTMENT_SHARE, ADJUSTMENT_MARGIN = 0.5, 0.08
SEARCH_STEPS, PROFILE_POINTS = 400, 81
TOGETHER = "together"


def symmetric_adjustment_after(today: float, equity: Floats) -> Floats:
    """The symmetric adjustment before its limit, after a relative move of the index (Art. 172).

    The move is sudden, so the index's mean over 36 months stays as it was.
    """
    return today + equity * (today + ADJUSTMENT_SHARE * (1.0 + ADJUSTMENT_MARGIN))


def ratio_of(own_funds: float, scr: float) -> float | None:
    """The solvency ratio; None where there is no requirement."""
    return float(own_funds / scr) if scr > 0 else None


@dataclass(frozen=True)
class RatioProxy:
    """Eligible own funds and the SCR, at any `[point, factor]` of moves from today's market."""

    factors: tuple[str, ...]
    ranges: Floats  # [lowest or highest, factor]
    own_funds: Callable[[Floats], Floats]
    scr: Callable[[Floats], Floats]

    def figures(self, move: Floats) -> dict[str, Any]:
        """Own funds, the SCR and the ratio after one move."""
        own_funds, scr = float(self.own_funds(move[None])[0]), float(self.scr(move[None])[0])
        return {"own_funds": own_funds, "scr": scr, "ratio": ratio_of(own_funds, scr)}

    def surplus(self, moves: Floats, threshold: float) -> Floats:
        """Own funds beyond those that give this ratio."""
        return self.own_funds(moves) - threshold * self.scr(moves)

    def crossings(self, thresholds: Sequence[float]) -> list[dict[str, Any]]:
        """The first crossing of each threshold, as each factor goes each way and as all go at once.

        One that is not reached within the fitted range has no `move`.
        """
        found = []
        for threshold in thresholds:
            for factor, way, end in self._ways(threshold):
                share = self._first_crossing(end, threshold)
                move = None if share is None else self._named(share * end)
                found.append(
                    {
                        "threshold": threshold,
                        "factor": factor,
                        "direction": way,
                        "level": move.get(factor, share) if move else None,
                        "move": move,
                        "outside_fitted_range": share is None,
                        "end_of_range": self._named(end).get(factor, 1.0),
                        "ratio_at_end": self.figures(end)["ratio"],
                    }
                )
        return found

    def profiles(self) -> pd.DataFrame:
        """Own funds, the SCR and the ratio as each factor moves alone."""
        rows = [
            {"factor": name, "level": level} | self.figures(level * axis)
            for name, axis, ends in zip(
                self.factors, np.eye(len(self.factors)), self.ranges.T, strict=True
            )
            for level in np.linspace(ends[0], ends[1], PROFILE_POINTS)
        ]
        return pd.DataFrame(rows).astype({"ratio": float})

    def _named(self, move: Floats) -> dict[str, float]:
        return dict(zip(self.factors, (move + 0.0).tolist(), strict=True))

    def _ways(self, threshold: float) -> Iterator[tuple[str, str, Floats]]:
        """Each end of each range; then every factor at the end that is nearer the threshold."""
        ends = self.ranges[:, :, None] * np.eye(len(self.factors))  # [end, factor, move]
        for place, name in enumerate(self.factors):
            for way, end in zip(("down", "up"), ends[:, place], strict=True):
                if end.any():
                    yield name, way, end
        today = np.zeros((1, len(self.factors)))
        surplus, scale = self.surplus(today, threshold)[0], self.scr(today)[0]
        after = np.array([self.surplus(each, threshold) for each in ends])
        gained = (surplus - after) * (1 if surplus >= 0 else -1)
        best = np.take_along_axis(self.ranges, gained.argmax(axis=0)[None], axis=0)[0]
        # A factor that moves the ratio by under half a point is left where it is.
        if np.count_nonzero(end := best * (gained.max(axis=0) > 0.005 * scale)) > 1:
            yield TOGETHER, "adverse" if surplus >= 0 else "favourable", end

    def _first_crossing(self, end: Floats, threshold: float) -> float | None:
        """The share of the way to `end` at which the ratio first reaches the threshold."""
        from scipy.optimize import brentq

        shares = np.linspace(0.0, 1.0, SEARCH_STEPS + 1)
        signs = np.sign(self.surplus(shares[:, None] * end, threshold))
        if not len(crossed := np.flatnonzero(signs[:-1] * signs[1:] <= 0)):
            return None
        around = shares[crossed[0] : crossed[0] + 2]
        return float(brentq(lambda share: self.surplus(share * end[None], threshold)[0], *around))
