"""Terms, and the five families of polynomials that they are products of."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from numpy.polynomial import chebyshev, hermite_e, laguerre, legendre, polynomial

from solvnest.arrays import Floats

Term = tuple[int, ...]  # the degree in each factor


@dataclass(frozen=True)
class Family:
    """A family of polynomials in one variable, with the weight under which they are orthogonal."""

    table: Callable[..., Floats]
    domain: tuple[float, float]  # onto which a factor's fitted range is mapped
    root_weight: Callable[[Floats], Floats] = np.ones_like

    @property
    def has_weight(self) -> bool:
        """Whether that weight is other than 1."""
        return self.root_weight is not np.ones_like


FAMILIES = {
    "ordinary": Family(polynomial.polyvander, (-1.0, 1.0)),
    "legendre": Family(legendre.legvander, (-1.0, 1.0)),
    # Short of ±1, where the weight is infinite.
    "chebyshev": Family(chebyshev.chebvander, (-0.8, 0.8), lambda x: (1.0 - x**2) ** -0.25),
    "hermite": Family(hermite_e.hermevander, (-3.0, 3.0), lambda x: np.exp(-0.25 * x**2)),
    "laguerre": Family(laguerre.lagvander, (0.0, 6.0), lambda x: np.exp(-0.5 * x)),
}


@dataclass(frozen=True)
class Basis:
    """A family of polynomials on each factor's fitted range."""

    family: str
    weighted: bool  # each polynomial but the constant is multiplied by the root of its weight
    lowest: Floats  # [factor]
    highest: Floats

    def design(self, points: Floats, terms: Sequence[Term]) -> Floats:
        """Each term at each of `[point, factor]`, by `[point, term]`."""
        family, degrees = FAMILIES[self.family], np.array(terms)
        start, end = family.domain
        scaled = (start + (end - start) * (points - self.lowest) / (self.highest - self.lowest)).T
        columns = np.ones((len(terms), len(points)))
        for values, wanted in zip(scaled, degrees.T, strict=True):
            table = family.table(values, wanted.max()).T
            if self.weighted:
                table = table * family.root_weight(values)
            used = np.flatnonzero(wanted)
            columns[used] *= table[wanted[used]]
        return columns.T


def all_terms(factors: int, degree: int) -> list[Term]:
    """Every term up to that total degree, from the constant."""
    return [
        tuple(chosen.count(factor) for factor in range(factors))
        for total in range(degree + 1)
        for chosen in combinations_with_replacement(range(factors), total)
    ]


def terms_above(term: Term) -> Iterator[Term]:
    """The terms a degree higher in one factor, or two higher in a factor that it already has."""
    for factor, degree in enumerate(term):
        for step in (1, 2) if degree else (1,):
            yield (*term[:factor], degree + step, *term[factor + 1 :])
