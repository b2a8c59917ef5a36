"""Fitting a polynomial to points, a block at a time."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from solvnest.arrays import Floats, Integers
from solvnest.proxy.bases import Basis, Term
from solvnest.proxy.coverage import Coverage
from solvnest.proxy.model import Polynomial
from solvnest.proxy.networks import fit_ridges
from solvnest.proxy.regression import EXACT, Reduced
from solvnest.proxy.selection import select

SMALLEST_BLOCK = 1024  # points; with many terms a block is larger, so that merging stays cheap
MOST_BLOCKS = 32
CLEARLY = 25.0  # a fall in Schwarz's criterion (BIC): one more term at over five standard errors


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
    allows: Callable[[Term], bool] = lambda term: True,
) -> tuple[Polynomial, dict[str, Any]]:
    """The polynomial, and how it was found. `total` may reduce the blocks on other machines.

    It has only the terms that `allows` takes.
    """
    basis = Basis(recipe.basis, recipe.weighted, points.min(axis=0), points.max(axis=0))

    def reduce_on(terms: Sequence[Term]) -> Reduced:
        size = max(SMALLEST_BLOCK, len(points) // MOST_BLOCKS, 3 * len(terms))
        degrees = np.array(terms)
        blocks = (slice(first, first + size) for first in range(0, len(points), size))
        work = [(basis, degrees, points[rows], values[rows]) for rows in blocks]
        return total(reduce_block, work)

    found = select(
        reduce_on, len(factors), len(points), recipe.method, recipe.criterion, recipe.degree, allows
    )
    terms = [found.terms[each] for each in found.chosen]
    coefficients, squares = found.reduced.solve(found.chosen)
    details = {
        "method": recipe.method,
        "criterion": recipe.criterion,
        "degree": recipe.degree,
        "points": len(points),
        "terms_considered": len(found.terms),
        "terms_confounded": found.confounded,
        "residual_deviation": float(np.sqrt(squares / (len(points) - len(terms)))),
    }
    return Polynomial(target, tuple(factors), basis, terms, coefficients), details


def fit_within(
    coverage: Coverage, points: Floats, values: Floats, target: str, recipe: Recipe
) -> tuple[Polynomial, dict[str, Any]]:
    """As `fit`, on points that may have gaps. The details name the factors that are `left_out`.

    No term joins factors that never move jointly, or has a degree that a factor's few values
    cannot show. A factor that follows others is left out, unless the fit is clearly better with it.
    """
    levels = np.array([len(np.unique(column)) for column in points.T])

    def without(names: list[str]) -> tuple[float, Polynomial, dict[str, Any]]:
        ceilings = np.where(np.isin(coverage.factors, names), 1, levels)

        def allows(term: Term) -> bool:
            return bool((term < ceilings).all()) and coverage.shows(term)

        model, details = fit(points, values, coverage.factors, target, recipe, allows=allows)
        count, size = len(points), len(model.terms)
        squares = details["residual_deviation"] ** 2 * (count - size)
        schwarz = count * np.log(max(squares, EXACT * count * values.var(), 1e-300))
        return schwarz + size * np.log(count), model, details | {"left_out": names}

    best = without([each.name for each in coverage.followers])
    for follower in coverage.followers:
        other = without([name for name in best[2]["left_out"] if name != follower.name])
        if other[0] < best[0] - CLEARLY:
            best = other
    return best[1:]


def with_ridges(
    model: Polynomial, points: Floats, values: Floats, left_out: Collection[str] = ()
) -> tuple[Polynomial, float]:
    """The blend of the polynomial with ridges, if that predicts better; and the ridges' share."""
    used = np.array([name not in left_out for name in model.factors])

    def without(rows: Integers) -> Floats:
        others = np.array_split(np.delete(np.arange(len(points)), rows), len(points) // 8192 + 1)
        terms = np.array(model.terms)
        blocks = [(model.basis, terms, points[each], values[each]) for each in others]
        coefficients = _here(reduce_block, blocks).solve(range(len(terms)))[0]
        return replace(model, coefficients=coefficients)(points)

    if (found := fit_ridges(points.compress(used, axis=1), values, without)) is None:
        return model, 0.0
    share, ridges = found
    spread = np.eye(len(used))[used]  # from the factors used to all of them
    folds = ridges.folds and replace(ridges.folds, directions=ridges.folds.directions @ spread)
    slopes, directions = ridges.slopes @ spread, ridges.directions @ spread
    ridges = replace(ridges, slopes=slopes, directions=directions, folds=folds)
    return replace(model, coefficients=(1.0 - share) * model.coefficients, ridges=ridges), share
