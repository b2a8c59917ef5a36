"""A proxy against the engine at the quantile, on the same weighted outer points."""

from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Floats, Integers
from solvnest.capital.losses import tail
from solvnest.capital.losses.weighted import quantile, quantiles

REDRAWS = 400
WIDTH = 2.0  # points are near the quantile from its chance over this, to its chance times this
KEPT = 10  # times the tail's chance: no redraw reaches further


@dataclass(frozen=True)
class QuantileCheck:
    """Both take the same points and the same base, so their errors drop out of the difference."""

    engine_scr: float  # less its bias from inner noise
    proxy_scr: float
    standard_error: float  # of their difference
    near: Integers  # the points that the proxy puts near its quantile
    mean_error: float  # of the proxy's loss at those
    mean_standard_error: float

    @classmethod
    def of(
        cls, proxy: Floats, engine: Floats, noise: Floats, weights: Floats, bias: float,
        rng: np.random.Generator,
    ) -> "QuantileCheck":  # fmt: skip
        """The check of the `proxy`'s losses by the `engine`'s, whose standard errors are `noise`.

        The quantiles also differ if the proxy misses a way to lose, which its own tail would never
        show. Their standard error is a paired bootstrap's, and the mean error's comes from the
        errors' scatter. Each is at least that of the noise nearby.
        """
        chances = tail.TAIL * np.array([1.0 / WIDTH, 1.0, WIDTH])
        high, level, low = quantiles(proxy, weights, chances)
        near = np.flatnonzero((low <= proxy) & (proxy <= high) & (weights > 0))
        shares = weights[near] / weights[near].sum()
        in_tail = [each >= quantile(each, weights, KEPT * tail.TAIL) for each in (proxy, engine)]
        rows = np.flatnonzero(np.logical_or(*in_tail))
        redrawn = (weights[rows] * rng.exponential(size=len(rows)) for _ in range(REDRAWS))
        gaps = [quantile(proxy[rows], each) - quantile(engine[rows], each) for each in redrawn]
        errors, least = (proxy - engine)[near], float(np.linalg.norm(shares * noise[near]))
        mean = float(shares @ errors)
        scatter = float(np.linalg.norm(shares * (errors - mean)))
        engine_scr, error = quantile(engine, weights) - bias, max(float(np.std(gaps)), least)
        return cls(engine_scr, float(level), error, near, mean, max(scatter, least))

    @property
    def difference(self) -> float:
        """By how much the proxy overstates the SCR."""
        return self.proxy_scr - self.engine_scr
