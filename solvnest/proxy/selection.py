"""The five ways to choose a polynomial's terms."""

from collections.abc import Callable, Sequence
from math import comb

from solvnest.errors import InputError
from solvnest.proxy.bases import Term, all_terms, terms_above
from solvnest.proxy.regression import Reduced, Search

METHODS = ("adaptive", "full", "forward", "backward", "stepwise")
MOST_TERMS = 5000  # considered at once; the reduced problem is their square
POINTS_PER_TERM = 2

# Reduces the fitting points on these terms, wherever the points are.
Reducer = Callable[[Sequence[Term]], Reduced]


def require_room(factors: int, points: int, method: str, degree: int) -> int:
    """How many terms may be considered, once it is known to be enough."""
    room = min(MOST_TERMS, points // POINTS_PER_TERM)
    needed = factors + 1 if method == "adaptive" else comb(factors + degree, degree)
    if needed > room:
        raise InputError(
            f"This fit has {needed:,} terms to consider, but {points:,} points allow {room:,}. "
            "Lower the degree, use the adaptive method, or give more points."
        )
    return room


def select(
    reduce_on: Reducer, factors: int, points: int, method: str, criterion: str, degree: int
) -> tuple[list[Term], Reduced, list[int]]:
    """The terms considered, the problem reduced on them, and the places of those chosen."""
    room = require_room(factors, points, method, degree)
    if method == "adaptive":
        return _grow(reduce_on, factors, criterion, degree, room)
    reduced = reduce_on(terms := all_terms(factors, degree))
    search = Search(reduced, criterion)
    if method in ("full", "backward"):
        search.enter(range(len(terms)))
    while search.improve(method in ("forward", "stepwise"), method in ("backward", "stepwise")):
        pass
    return terms, reduced, search.chosen


def _grow(
    reduce_on: Reducer, factors: int, criterion: str, degree: int, room: int
) -> tuple[list[Term], Reduced, list[int]]:
    """Each round considers the terms just above those that are in, and steps through them.

    It starts from the cubic and looks two degrees up, because symmetry often leaves a term's
    nearest neighbours with no effect: x^3 may matter when x^2 does not.
    """
    terms = all_terms(factors, min(degree, 3))[:room]
    chosen: list[int] = []
    while True:
        search = Search(reduced := reduce_on(terms), criterion)
        search.enter(chosen)
        while search.improve(add=True, drop=True):
            pass
        chosen = search.chosen
        above = {higher for place in chosen for higher in terms_above(terms[place])}
        new = sorted(
            (term for term in above - set(terms) if sum(term) <= degree),
            key=lambda term: (sum(term), term),
        )
        if not new or len(terms) == room:
            return terms, reduced, chosen
        terms = [*terms, *new][:room]
