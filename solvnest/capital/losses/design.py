"""Where a proxy of the net asset value is fitted."""

from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Floats
from solvnest.capital.losses import tail, weighted
from solvnest.capital.losses.copula import Risks
from solvnest.capital.losses.points import OuterPoints
from solvnest.capital.losses.uses import Proxy, near_quantile
from solvnest.esg.sampling import stream

SCATTER = 0.2  # in scores, around a given point: so none is fitted twice, or validated as it was
MOST_CANDIDATES, MOST_FARTHEST = 16384, 1024
NEAR = 2.0  # points count as near the quantile up to this many times its chance


@dataclass(frozen=True)
class Design:
    """Fitting points for these risks, or for the region that the `given` points fill."""

    risks: Risks
    given: OuterPoints | None
    seed: int

    def spread(self, count: int, purpose: str) -> Floats:
        """Values that fill the ellipsoid. Given points need not lie in it, so up to half go by
        those that are farthest apart."""
        if self.given is None:
            return self.risks.design(count, self.seed, purpose)
        scores = self.given.scores
        own = min(count // 2, len(scores), MOST_FARTHEST, max(count - 4 * scores.shape[1], 0))
        filling = self.risks.design(count - own, self.seed, purpose)
        return (
            np.vstack([filling, self._around(_far_apart(scores, own), purpose)]) if own else filling
        )

    def near_quantile(self, proxy: Proxy, count: int) -> Floats:
        """Values that a first proxy puts near the value at risk, to fit on next."""
        if self.given is None:
            return near_quantile(self.risks, proxy, count, self.seed)
        losses, weights = -proxy(self.given.values), self.given.weights
        high, level, low = weighted.quantiles(losses, weights, tail.TAIL * NEAR ** np.arange(-1, 2))
        near = np.union1d(
            np.flatnonzero((low <= losses) & (losses <= high)),
            tail.around(losses, level, 2 * tail.FEWEST),
        )
        chosen = np.resize(stream(self.seed, "near the quantile", 0).permutation(near), count)
        return self._around(self.given.scores[chosen], "around the quantile")

    def _around(self, scores: Floats, purpose: str) -> Floats:
        scatter = self.risks.scores(len(scores), "random", self.seed, f"{purpose} scatter")
        return self.risks.values(scores + SCATTER * scatter)


def _far_apart(scores: Floats, count: int) -> Floats:
    """That many of the points, each the farthest from the middle and from those before it."""
    gaps = np.square(scores).sum(axis=1)
    if len(scores) > MOST_CANDIDATES:  # the outermost, and some of all the others
        outermost = np.argsort(-gaps, kind="stable")[: MOST_CANDIDATES // 2]
        kept = np.union1d(outermost, np.arange(0, len(scores), 2 * len(scores) // MOST_CANDIDATES))
        scores, gaps = scores[kept], gaps[kept]
    chosen = []
    for _ in range(count):
        chosen.append(scores[gaps.argmax()])
        gaps = np.minimum(gaps, np.square(scores - chosen[-1]).sum(axis=1))
    return np.array(chosen)
