"""Drawing outer points towards the quantile, with weights that undo the aim.

A replicate draws many candidates from the risks' own distribution, and keeps each with a chance
that depends on its loss by a pilot's surface. A point's weight is one over that chance (Horvitz and
Thompson), so any weighted mean is unbiased, however wrong the surface. No shape is assumed of the
region of large losses, or of the copula.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from solvnest.arrays import Floats, Integers, share_of
from solvnest.capital.losses.copula import POINTS, Risks
from solvnest.capital.losses.hinges import Hinges, fit_hinges
from solvnest.capital.losses.surface import Surface, fit_surface
from solvnest.capital.losses.tail import TAIL
from solvnest.esg.sampling import stream

CANDIDATES, FEWEST_CANDIDATES = 256, 4096  # for each point that is kept; in a replicate
# The mixture's shares: drawn plainly, which bounds every weight; evenly over the log of the chance
# of a larger loss; and at the quantile.
PLAIN, GRADED, FOCUSED = 0.2, 0.45, 0.35
RAREST = TAIL / 5  # beyond this chance, the graded share is drawn in proportion
ROUGH, NOISE_MARGIN = 0.08, 1.5  # a surface's error over the losses' deviation; over their noise
WAYS, WORST, ALONG_WAYS = 3, 0.05, 0.4  # directions; their share of the pilot; of the aimed points
NARROWEST = 0.15  # of the focus, over the mean excess of the tail's losses


@dataclass(frozen=True)
class Aim:
    """Where the losses of the company, then of each of its parts, seem to be large."""

    surface: Surface
    hinges: tuple[Hinges | None, ...]  # of each target that they fit better than the surface
    ways: tuple[Floats | None, ...]  # of each target that the surface fits badly: [way, factor]
    errors: Floats  # [target]: among the larger losses
    is_rough: bool  # whether more points would be worth their cost

    @classmethod
    def of(cls, values: Floats, losses: Floats, noise: Floats, seed: int) -> "Aim":
        """The aim of a pilot's `losses`, with their standard errors. Both are by `[target, point]`.

        Where the surface is off by much more than that noise, hinges are tried too. Neither may
        follow a cliff all along, so some points then go where the surface falls most short.
        """
        surface, gaps = fit_surface(values, losses)
        is_large = losses >= np.median(losses, axis=1, keepdims=True)

        def size(amounts: Floats) -> Floats:
            return np.sqrt(np.mean(amounts**2, axis=-1, where=is_large))

        allowed = np.hypot(ROUGH * losses.std(axis=1), NOISE_MARGIN * size(noise))
        errors, hinges = size(gaps), list[Hinges | None]([None] * len(losses))
        ways = list[Floats | None]([None] * len(losses))
        is_rough = (errors > allowed) & (np.ptp(losses, axis=1) > 0.0)
        for target in np.flatnonzero(is_rough).tolist():
            ways[target] = _ways(values, gaps[target])
            fitted, gaps[target] = fit_hinges(
                values, losses[target], stream(seed, "hinges", target)
            )
            if (error := size(gaps)[target]) < errors[target]:
                hinges[target], errors[target] = fitted, error
        is_still_rough = bool((is_rough & (errors > allowed)).any())
        return cls(surface, tuple(hinges), tuple(ways), errors, is_still_rough)

    def choose(
        self, candidates: Floats, count: int, rng: np.random.Generator
    ) -> tuple[Integers, Floats]:
        """Which `count` of the candidates are kept, and the chance that each had.

        They are taken at even steps along the surface's losses, from a random start.
        """
        losses = self.surface.at(candidates)
        for target, hinges in enumerate(self.hinges):
            if hinges is not None:
                losses[target] = hinges.at(candidates)
        ranks = np.empty(losses.shape, int)
        for own, each in zip(ranks, losses, strict=True):
            own[np.argsort(-each)] = np.arange(len(each))
        wishes = np.array(list(map(_wish, losses, ranks, self.errors)))
        for wish, ways in zip(wishes, self.ways, strict=True):
            if ways is not None:
                wish += ALONG_WAYS * (wish.sum() * _along(candidates, ways) - wish)
        wishes[0] *= max(len(wishes) - 1, 1)  # the company counts as much as all its parts
        chances = _chances(PLAIN / len(candidates) + (1 - PLAIN) * _shares(wishes.sum(0)), count)
        keenest = wishes.argmax(axis=0)
        order = np.argsort(keenest * len(candidates) + ranks[keenest, np.arange(len(candidates))])
        steps = np.searchsorted(np.cumsum(chances[order]), rng.random() + np.arange(count))
        kept = rng.permutation(order[np.minimum(steps, len(order) - 1)])
        return kept, chances[kept]


def draw_replicate(
    risks: Risks, aim: Aim, number: int, count: int, method: str, seed: int, purpose: str
) -> tuple[Floats, Floats]:
    """`count` points by `[point, factor]`, and their weights, which add up to 1 on average."""
    size = candidate_count(count)
    candidates = risks.values(risks.block(number, size, method, seed, purpose))
    kept, chances = aim.choose(candidates, count, stream(seed, purpose, number, 1))
    return candidates[kept], 1.0 / (size * chances)


def candidate_count(count: int) -> int:
    """How many candidates a replicate of `count` points draws: a power of two, for Sobol's sake."""
    return min(max(1 << round(np.log2(CANDIDATES * count)), FEWEST_CANDIDATES), POINTS)


def _wish(losses: Floats, ranks: Integers, error: float) -> Floats:
    """One target's graded and focused shares of each candidate."""
    beyond = (ranks + 0.5) / len(ranks)
    level = losses[beyond < TAIL].min()
    width = max(error, NARROWEST * np.mean(losses[beyond < TAIL] - level))
    focus = np.exp(-np.abs(losses - level) / width) if width else np.ones(len(losses))
    return GRADED * _shares(1.0 / (beyond + RAREST)) + FOCUSED * _shares(focus)


def _ways(values: Floats, gaps: Floats) -> Floats:
    """The centres of the points with the largest `gaps`, grouped by direction (k-means)."""
    worst = values[np.argsort(-gaps, kind="stable")[: max(round(WORST * len(gaps)), 1)]]
    units = share_of(worst, np.sqrt(np.mean(values**2, axis=0)))
    units = share_of(units, np.linalg.norm(units, axis=1, keepdims=True))
    centres = units[:1]
    while len(centres) < WAYS:  # each starts as far as can be from the others
        centres = np.vstack([centres, units[(units @ centres.T).max(axis=1).argmin()]])
    for _ in range(10):
        groups = (units @ centres.T).argmax(axis=1)
        centres = np.array([units[groups == each].mean(axis=0) for each in np.unique(groups)])
        centres = share_of(centres, np.linalg.norm(centres, axis=1, keepdims=True))
    return np.array([worst[groups == each].mean(axis=0) for each in np.unique(groups)])


def _along(candidates: Floats, ways: Floats) -> Floats:
    """Each candidate's share, graded by how far it goes each way, beside the risks' own spread."""
    scale = candidates.std(axis=0)
    scores = share_of(candidates - candidates.mean(axis=0), scale)
    inverse = np.linalg.pinv(scores.T @ scores / len(scores), 1e-6, hermitian=True)
    far = scores @ (inverse @ share_of(ways, scale).T)
    graded = 1.0 / (ndtr(-share_of(far, far.std(axis=0))) + TAIL)
    return _shares((graded / graded.sum(axis=0)).sum(axis=1))


def _shares(amounts: Floats) -> Floats:
    shares: Floats = amounts / amounts.sum()
    return shares


def _chances(shares: Floats, count: int) -> Floats:
    """Chances in proportion to `shares` that add up to `count`, but with none over 1."""
    chances = count * shares
    while chances.max() > 1.0:
        is_sure = chances >= 1.0
        chances = np.where(is_sure, 1.0, shares * (count - is_sure.sum()) / shares[~is_sure].sum())
    return chances
