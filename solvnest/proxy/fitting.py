"""Fitting a polynomial to points that are at hand."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

from solvnest.arrays import Floats
from solvnest.proxy.bases import Basis, Term
from solvnest.proxy.model import Polynomial
from solvnest.proxy.regression import Reduced
from solvnest.proxy.selection import select

SMALLEST_BLOCK = 8192  # points; with many terms a block is larger, so that merging stays cheap


@dataclass(frozen=True)
class Recipe:
    basis: str = "legendre"
    weighted: bool = False
    method: str = "adaptive"
    criterion: str = "bic"
    degree: int = 4


def fit(
    points: Floats, values: Floats, factors: Sequence[str], target: str, recipe: Recipe
) -> tuple[Polynomial, dict[str, Any]]:
    """The polynomial, and how it was found."""
    basis = Basis(recipe.basis, recipe.weighted, points.min(axis=0), points.max(axis=0))

    def reduce_on(terms: Sequence[Term]) -> Reduced:
        size = max(SMALLEST_BLOCK, 5 * len(terms))
        blocks = (slice(first, first + size) for first in range(0, len(points), size))
        return reduce(
            add, (Reduced.of(basis.design(points[rows], terms), values[rows]) for rows in blocks)
        )

    found = select(
        reduce_on, len(factors), len(points), recipe.method, recipe.criterion, recipe.degree
    )
    details = {
        "method": recipe.method,
        "criterion": recipe.criterion,
        "degree": recipe.degree,
        "points": len(points),
        "terms_considered": found.considered,
        "residual_deviation": found.residual_deviation,
    }
    return Polynomial(target, tuple(factors), basis, found.terms, found.coefficients), details
