"""Outer points that are given, not drawn, and a distribution like theirs to design proxies on."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from solvnest.arrays import Floats
from solvnest.capital.losses.copula import Risks
from solvnest.capital.losses.factors import QUANTILE, Factor

MOST_KNOTS = 1024
SMALLEST_SHARE = 1e-12


@dataclass(frozen=True)
class Tabulated(Factor):
    """A factor whose values are linear between knots, and level outside them."""

    moves: Floats = field(default_factory=lambda: np.zeros(1), compare=False)  # rising scores
    knots: Floats = field(default_factory=lambda: np.zeros(1), compare=False)  # its values there

    @classmethod
    def like(cls, factor: Factor, moves: Floats, knots: Floats) -> "Tabulated":
        """That factor with these values, at scores that are positive for a rise."""
        low, high = np.interp([-QUANTILE, QUANTILE], moves, knots).tolist()
        return cls(factor.name, factor.meaning, factor.adverse, -low, high, False, moves, knots)

    @classmethod
    def of_sample(cls, factor: Factor, values: Floats, weights: Floats) -> "Tabulated":
        """That factor with a sample's quantiles. A constant is reached from 0, to be fitted on."""
        if not np.ptp(values):
            moves = np.array([-QUANTILE, 0.0] if values[0] > 0 else [0.0, QUANTILE])
            return cls.like(factor, moves, np.sort([0.0, values[0]]))
        order = np.argsort(values, kind="stable")
        levels = np.cumsum(weights[order]) - 0.5 * weights[order]
        moves = ndtri(np.clip(levels, SMALLEST_SHARE, 1.0 - SMALLEST_SHARE))
        moves += 1e-12 * np.arange(len(moves))  # points of no weight keep a score of their own
        kept = np.searchsorted(moves, np.linspace(moves[0], moves[-1], MOST_KNOTS))
        kept = np.unique(kept) if len(moves) > MOST_KNOTS else np.arange(len(moves))
        return cls.like(factor, moves[kept], values[order][kept])

    def values(self, scores: Floats) -> Floats:
        """The factor's shock at each of these standard normal scores."""
        return np.interp(scores if self.adverse == "up" else -scores, self.moves, self.knots)

    def scores(self, values: Floats) -> Floats:
        """Scores at which it has these values. One that many points share takes the middle."""
        upper = np.interp(values, self.knots, self.moves)
        moves = 0.5 * (upper + np.interp(-values, -self.knots[::-1], self.moves[::-1]))
        return moves if self.adverse == "up" else -moves


@dataclass(frozen=True)
class OuterPoints:
    """Outer points with their probabilities, each factor's distribution, and its scores."""

    factors: tuple[Tabulated, ...]
    values: Floats  # [point, factor]
    weights: Floats  # they add up to 1

    @classmethod
    def of(cls, factors: Sequence[Factor], values: Floats, weights: Floats) -> "OuterPoints":
        """The points of these factors, whose own sizes are set aside."""
        pairs = zip(factors, values.T, strict=True)
        return cls(tuple(Tabulated.of_sample(*pair, weights) for pair in pairs), values, weights)

    @property
    def names(self) -> tuple[str, ...]:
        """The factors' names, in order."""
        return tuple(factor.name for factor in self.factors)

    @property
    def is_weighted(self) -> bool:
        """Whether some points are likelier than others."""
        return bool(np.ptp(self.weights) > 1e-9 * self.weights.max())

    @property
    def effective(self) -> float:
        """How many equally likely points would give a mean as precisely: 1 / Σ weight²."""
        return float(1.0 / (self.weights @ self.weights))

    @property
    def scores(self) -> Floats:
        """The normal scores of the points' ranks, by `[point, factor]`."""
        pairs = zip(self.factors, self.values.T, strict=True)
        return np.column_stack([factor.scores(column) for factor, column in pairs])

    @property
    def correlation(self) -> Floats:
        """The correlations of those scores. A constant has none."""
        scores = self.scores
        scores = (scores - self.weights @ scores) * (np.ptp(self.values, axis=0) > 0)
        covariance = (scores.T * self.weights) @ scores
        deviations = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
        matrix = np.clip(covariance / deviations / deviations[:, None], -1.0, 1.0)
        return np.where(np.eye(len(matrix)), 1.0, 0.5 * (matrix + matrix.T))

    def smoothed(self) -> Risks:
        """Their factors under a Gaussian copula, over which to spread a proxy's fitting points."""
        return Risks(self.factors, self.correlation)


@dataclass(frozen=True)
class GivenRisks(Risks):
    """The risks of given points. Rates at many maturities move together, and a design that
    moved them apart would give no curve at all, so it takes the points themselves."""

    given: Floats = field(default_factory=lambda: np.zeros((0, 0)))

    def design(self, count: int, seed: int, purpose: str) -> Floats:
        """That many of the given points, evenly spread through them."""
        return self.given[np.linspace(0, len(self.given) - 1, count).round().astype(int)]
