"""The factors' joint distribution, and the designs on which proxies are fitted."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri, ndtr, ndtri, stdtr, stdtrit

from solvnest.arrays import Floats
from solvnest.capital.losses.factors import LOWEST_EIGENVALUE, Factor
from solvnest.esg.correlation import root
from solvnest.esg.sampling import stream
from solvnest.esg.sobol import sobol_points

POINTS = 65536  # in a block; each block is a Sobol set of its own
BOX_SCORE, POLE_SCORE = 3.5, 4.5
OUTSIDE_ELLIPSOID = 0.002  # of Gaussian scenarios
ROUNDING = 0.25  # towards a ball, which takes in single-factor shocks however unlikely they are
THIN = 1e-4  # a direction with less variance than this is one in which the factors do not move


@dataclass(frozen=True)
class Risks:
    """The risk factors and their copula, Gaussian or Student's."""

    factors: tuple[Factor, ...]
    correlation: Floats
    degrees_of_freedom: float | None = None  # of a Student copula; None is Gaussian

    @property
    def names(self) -> tuple[str, ...]:
        """The factors' names, in order."""
        return tuple(factor.name for factor in self.factors)

    @property
    def dimensions(self) -> int:
        """How many independent standard normals make a scenario. Student's scale takes one."""
        return len(self.factors) + (self.degrees_of_freedom is not None)

    def from_normals(self, normals: Floats) -> Floats:
        """The scores, by `[point, factor]`, of independent normals by `[point, dimension]`."""
        factors = len(self.factors)
        return self._joined(normals[:, :factors], ndtr(normals[:, factors:]))

    def without(self, names: Collection[str]) -> "Risks":
        """The joint distribution of the other factors."""
        kept = [place for place, name in enumerate(self.names) if name not in names]
        factors = tuple(self.factors[place] for place in kept)
        return replace(self, factors=factors, correlation=self.correlation[np.ix_(kept, kept)])

    def values(self, scores: Floats) -> Floats:
        """The shocks that these scores stand for. Both are by `[point, factor]`."""
        columns = zip(self.factors, scores.T, strict=True)
        return np.column_stack([factor.values(column) for factor, column in columns])

    def scores(self, count: int, method: str, seed: int, purpose: str) -> Floats:
        """A sample of scores, by `[point, factor]`.

        `random` and `sobol` follow the distribution. `box` and `ellipsoid` fill a region evenly.

        A longer sample starts with the points of a shorter one.
        """
        sizes = [min(POINTS, count - first) for first in range(0, count, POINTS)]
        blocks = [self.block(n, size, method, seed, purpose) for n, size in enumerate(sizes)]
        return np.vstack(blocks)

    def design(self, count: int, seed: int, purpose: str) -> Floats:
        """The values of fitting points that fill the ellipsoid, by `[point, factor]`.

        The likeliest scenarios with one factor at an extreme come first, to stretch the range.
        """
        poles = POLE_SCORE * np.vstack([self.correlation, -self.correlation])
        inside = self.scores(max(count - len(poles), 1), "ellipsoid", seed, purpose)
        return self.values(np.vstack([poles, inside])[-count:])

    def block(self, number: int, size: int, method: str, seed: int, purpose: str) -> Floats:
        """One block of scores, from a random stream of its own. The methods are as in `scores`."""
        factors = len(self.factors)
        uniforms = _uniforms(size, factors + 1, method, stream(seed, purpose, number))
        if method == "box":
            return BOX_SCORE * (2.0 * uniforms[:, :-1] - 1.0)
        normals, last = ndtri(uniforms[:, :-1]), uniforms[:, -1:]
        if method == "ellipsoid":
            radius = np.sqrt(chdtri(factors, OUTSIDE_ELLIPSOID)) * last ** (1.0 / factors)
            shape = (1.0 - ROUNDING) * self.correlation + ROUNDING * np.eye(factors)
            normals *= radius / np.linalg.norm(normals, axis=1, keepdims=True)
            return normals @ np.linalg.cholesky(shape).T
        return self._joined(normals, last)

    def _joined(self, normals: Floats, uniform: Floats) -> Floats:
        """Correlated scores. Under Student's copula, a high `uniform` makes all of them large."""
        scores, freedom = normals @ root(self.correlation).T, self.degrees_of_freedom
        if freedom is None:
            return scores
        students = scores / np.sqrt(chdtri(freedom, np.minimum(uniform, 1.0 - 2.0**-53)) / freedom)
        return -np.sign(students) * ndtri(stdtr(freedom, -np.abs(students)))

    def at_distance(self, scores: Floats, distance: float) -> Floats:
        """These directions, less any part that cannot happen, at this distance of Mahalanobis."""
        variances, axes = np.linalg.eigh(self.correlation)
        along = scores @ axes[:, variances > THIN]
        lengths = np.sqrt((along**2 / variances[variances > THIN]).sum(axis=1, keepdims=True))
        return distance * along @ axes[:, variances > THIN].T / lengths

    def log_density(self, scores: Floats) -> Floats:
        """The log of the scores' joint density at each point, less that at the base case.

        Factors that move as one have no density, so each is then given a little noise of its own.
        """
        freedom, matrix = self.degrees_of_freedom, self.correlation
        if np.linalg.eigvalsh(matrix)[0] < LOWEST_EIGENVALUE:
            matrix = (1.0 - THIN) * matrix + THIN * np.eye(len(matrix))
        inverse = np.linalg.inv(matrix)
        if freedom is None:
            return -0.5 * ((scores @ inverse) * scores).sum(axis=1)
        students = -np.sign(scores) * stdtrit(freedom, ndtr(-np.abs(scores)))
        distance = ((students @ inverse) * students).sum(axis=1)
        margins = (freedom + 1.0) * np.log1p(students**2 / freedom) - scores**2
        joint = (freedom + len(self.factors)) * np.log1p(distance / freedom)
        return 0.5 * (margins.sum(axis=1) - joint)


def _uniforms(size: int, dimensions: int, method: str, rng: np.random.Generator) -> Floats:
    if method == "random":
        return np.maximum(rng.random((size, dimensions)), 2.0**-54)
    # Sobol points are multiples of 2^-30, and the middle of their cell is never 0.
    return sobol_points(size, dimensions, rng) + 2.0**-31
