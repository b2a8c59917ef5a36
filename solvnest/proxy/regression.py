"""Least squares reduced block by block, and the choice of terms on the reduced problem.

A block of points is reduced to the triangular factor of its design matrix, and factors are merged
by further QR steps. So the whole design matrix is never in one place, and the coefficients never
go through the normal equations.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from solvnest.arrays import Floats

COLLINEAR = 1e-9  # a term with less than this share of its square unexplained adds nothing
EXACT = 1e-13  # a residual under this share of the values' squares is rounding
CONFOUNDED = 1e-11  # a term with less than this share of its length unexplained repeats others


@dataclass(frozen=True)
class Reduced:
    """The same least-squares problem as its points', in fewer rows. Blocks add up."""

    factor: Floats  # [row, each term and then the values]
    points: int

    @classmethod
    def of(cls, design: Floats, values: Floats) -> "Reduced":
        """The reduced problem of a design matrix, by `[point, term]`, and its values."""
        return cls(_triangle(np.column_stack([design, values])), len(values))

    def __add__(self, other: "Reduced") -> "Reduced":
        return Reduced(
            _triangle(np.vstack([self.factor, other.factor])), self.points + other.points
        )

    def only(self, columns: Sequence[int]) -> "Reduced":
        """The same problem on these of its terms."""
        return Reduced(_triangle(self.factor[:, [*columns, -1]]), self.points)

    def distinct(self, order: Sequence[int]) -> list[int]:
        """The terms that, at these points, are no combination of those before them in `order`."""
        design = self.factor[:, :-1]
        least = CONFOUNDED * np.linalg.norm(design, axis=0)
        if (np.abs(np.diag(design)) > least).all():
            return sorted(order)
        axes, kept = np.zeros(design.shape[::-1]), list[int]()
        for place in order:
            left, known = design[:, place], axes[: len(kept)]
            for _ in range(2):  # the second pass takes out the rounding of the first
                left = left - (known @ left) @ known
            if (length := np.linalg.norm(left)) > least[place]:
                axes[len(kept)] = left / length
                kept.append(place)
        return sorted(kept)

    def solve(self, columns: Sequence[int]) -> tuple[Floats, float]:
        """The coefficients of these terms, and the sum of squared residuals."""
        design, values = self.factor[:, columns], self.factor[:, -1]
        scale = np.linalg.norm(design, axis=0)
        coefficients = scipy.linalg.lstsq(design / scale, values, lapack_driver="gelsy")[0] / scale
        return coefficients, float(np.square(design @ coefficients - values).sum())


def _triangle(matrix: Floats) -> Floats:
    """The R of its QR, by LAPACK's recursive routine, which is half as fast again as the usual."""
    rows = min(matrix.shape)
    packed = scipy.linalg.lapack.dgeqrt(min(rows, 32), matrix, overwrite_a=True)[0]
    return np.triu(packed[:rows])


class Search:
    """Terms going in and out of a regression, by the sweep operator. Term 0 is the constant."""

    def __init__(self, reduced: Reduced, criterion: str) -> None:
        # Taking the constant out by QR first keeps a large mean from swamping the rest.
        centred = reduced.factor[1:, 1:]
        unit = centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)
        self._swept = np.asfortranarray(unit.T @ unit)
        self._inside = np.zeros(unit.shape[1] - 1, bool)
        self._points, self._criterion = reduced.points, criterion
        # Mallows' Cp takes the noise from the model with every term.
        self._noise = max(float(unit[-1, -1] ** 2), EXACT) / max(reduced.points - unit.shape[1], 1)

    @property
    def chosen(self) -> list[int]:
        """The terms that are in, from the constant."""
        return [0, *(1 + np.flatnonzero(self._inside)).tolist()]

    def enter(self, terms: Sequence[int]) -> None:
        """Take these terms in, unless one is a combination of those already in."""
        for term in terms:
            if term and not self._inside[term - 1] and self._swept[term - 1, term - 1] > COLLINEAR:
                self._sweep(term - 1)

    def improve(self, add: bool, drop: bool) -> bool:
        """Make the one change that most lowers the criterion, if any does."""
        pivots, links = np.diag(self._swept)[:-1], self._swept[:-1, -1]
        allowed = np.flatnonzero(np.where(self._inside, drop, add & (pivots > COLLINEAR)))
        if not len(allowed):
            return False
        residual, size = self._swept[-1, -1], self._inside.sum()
        sizes = size + np.where(self._inside[allowed], -1, 1)
        scores = self._score(residual - links[allowed] ** 2 / pivots[allowed], sizes)
        if scores.min() >= self._score(residual, size) - 1e-6:
            return False
        self._sweep(allowed[scores.argmin()])
        return True

    def _score(self, residual: Floats, size: Floats) -> Floats:
        residual = np.maximum(residual, EXACT)
        if self._criterion == "cp":
            return residual / self._noise + 2.0 * size
        penalty = 2.0 if self._criterion == "aic" else np.log(self._points)
        return self._points * np.log(residual) + penalty * size

    def _sweep(self, place: int) -> None:
        column = self._swept[:, place].copy()
        pivot = column[place]
        self._swept = scipy.linalg.blas.dger(
            -1.0 / pivot, column, column, a=self._swept, overwrite_a=True
        )
        self._swept[:, place] = self._swept[place] = column / abs(pivot)
        self._swept[place, place] = -1.0 / pivot
        self._inside[place] ^= True
