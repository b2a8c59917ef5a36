"""Fitting a polynomial to points, a block at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from solvnest.arrays import Floats, Integers
from solvnest.proxy.bases import Basis, Term
from solvnest.proxy.model import Polynomial
from solvnest.proxy.regression import Reduced
from solvnest.proxy.ridges import fit_ridges
from solvnest.proxy.selection import select

SMALLEST_BLOCK = 1024  # points; with many terms a block is larger, so that merging stays cheap
MOST_BLOCKS = 32


@dataclass(frozen=True)
class Recipe:
    """How a polynomial is fitted: its basis, how its terms are chosen, and its highest degree."""

    basis: str = "legendre"
    weighted: bool = False
    method: str = "adaptive"
    criterion: str = "bic"
    degree: int = 4


# Calls a function on each block's arguments, and adds up the results in order.
Total = Callable[[Callable[..., Reduced], Sequence[tuple[object, ...]]], Reduced]


def _here(function: Callable[..., Reduced], blocks: Sequence[tuple[object, ...]]) -> Reduced:
    return reduce(add, (function(*block) for block in blocks))


def reduce_block(basis: Basis, terms: Integers, points: Floats, values: Floats) -> Reduced:
    """The least-squares problem of one block of points on these terms, reduced by QR."""
    return Reduced.of(basis.design(points, terms.tolist()), values)


def fit(
    points: Floats,
    values: Floats,
    factors: Sequence[str],
    target: str,
    recipe: Recipe,
    total: Total = _here,
) -> tuple[Polynomial, dict[str, Any]]:
    """The polynomial, and how it was found. `total` may reduce the blocks on other machines."""
    basis = Basis(recipe.basis, recipe.weighted, points.min(axis=0), points.max(axis=0))

    def reduce_on(terms: Sequence[Term]) -> Reduced:
        size = max(SMALLEST_BLOCK, len(points) // MOST_BLOCKS, 3 * len(terms))
        degrees = np.array(terms)
        blocks = (slice(first, first + size) for first in range(0, len(points), size))
        work = [(basis, degrees, points[rows], values[rows]) for rows in blocks]
        return total(reduce_block, work)

    considered, reduced, chosen = select(
        reduce_on, len(factors), len(points), recipe.method, recipe.criterion, recipe.degree
    )
    terms, (coefficients, squares) = [considered[each] for each in chosen], reduced.solve(chosen)
    details = {
        "method": recipe.method,
        "criterion": recipe.criterion,
        "degree": recipe.degree,
        "points": len(points),
        "terms_considered": len(considered),
        "residual_deviation": float(np.sqrt(squares / (len(points) - len(terms)))),
    }
    return Polynomial(target, tuple(factors), basis, terms, coefficients), details


def with_ridges(model: Polynomial, points: Floats, values: Floats) -> tuple[Polynomial, float]:
    """The blend of the polynomial with ridges, if that predicts better; and the ridges' share."""

    def without(rows: Integers) -> Floats:
        others = np.array_split(np.delete(np.arange(len(points)), rows), len(points) // 8192 + 1)
        terms = np.array(model.terms)
        blocks = [(model.basis, terms, points[each], values[each]) for each in others]
        coefficients = _here(reduce_block, blocks).solve(range(len(terms)))[0]
        return replace(model, coefficients=coefficients)(points)

    if (found := fit_ridges(points, values, without)) is None:
        return model, 0.0
    share, ridges = found
    return replace(model, coefficients=(1.0 - share) * model.coefficients, ridges=ridges), share
