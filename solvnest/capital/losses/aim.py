"""Drawing outer points towards the quantile, with weights that undo the aim.

A replicate draws many candidates from the risks' own distribution, and keeps each with a chance
that depends on its loss by a pilot's surface. A point's weight is one over that chance (Horvitz and
Thompson), so any weighted mean is unbiased, however wrong the surface. No shape is assumed of the
region of large losses, or of the copula.
"""

from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Floats, Integers
from solvnest.capital.losses.copula import POINTS, Risks
from solvnest.capital.losses.surface import Surface, fit_surface
from solvnest.capital.losses.tail import TAIL
from solvnest.esg.sampling import stream

CANDIDATES, FEWEST_CANDIDATES = 256, 4096  # for each point that is kept; in a replicate
# The mixture's shares: drawn plainly, which bounds every weight; evenly over the log of the chance
# of a larger loss; and at the quantile.
PLAIN, GRADED, FOCUSED = 0.2, 0.45, 0.35
RAREST = TAIL / 5  # beyond this chance, the graded share is drawn in proportion
NARROWEST = 0.15  # of the focus, over the mean excess of the tail's losses


@dataclass(frozen=True)
class Aim:
    """Where the losses of the company, then of each of its parts, seem to be large."""

    surface: Surface
    errors: Floats  # [target]: the surface's, among the larger losses

    @classmethod
    def of(cls, values: Floats, losses: Floats) -> "Aim":
        """The aim of a pilot's `losses`, by `[target, point]`."""
        surface, errors = fit_surface(values, losses)
        is_large = losses >= np.median(losses, axis=1, keepdims=True)
        return cls(surface, np.sqrt(np.mean(errors**2, axis=1, where=is_large)))

    def choose(
        self, candidates: Floats, count: int, rng: np.random.Generator
    ) -> tuple[Integers, Floats]:
        """Which `count` of the candidates are kept, and the chance that each had.

        They are taken at even steps along the surface's losses, from a random start.
        """
        losses = self.surface.at(candidates)
        ranks = np.empty(losses.shape, int)
        for own, each in zip(ranks, losses, strict=True):
            own[np.argsort(-each)] = np.arange(len(each))
        wishes = np.array(list(map(_wish, losses, ranks, self.errors)))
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
