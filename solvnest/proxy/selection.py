"""The five ways to choose a polynomial's terms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import comb

from solvnest.errors import InputError
from solvnest.proxy.bases import Term, all_terms, terms_above
from solvnest.proxy.regression import Reduced, Search

METHODS = ("adaptive", "full", "forward", "backward", "stepwise")
MOST_TERMS = 5000  # considered at once; the reduced problem is their square
POINTS_PER_TERM = 2

# Reduces the fitting points on these terms, wherever the points are.
Reducer = Callable[[Sequence[Term]], Reduced]


@dataclass(frozen=True)
class Selection:
    """The terms considered, the problem reduced on them, and the places of those chosen."""

    terms: list[Term]
    reduced: Reduced
    chosen: list[int]
    confounded: int  # how many more were set aside, as the points cannot tell them from these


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
    reduce_on: Reducer,
    factors: int,
    points: int,
    method: str,
    criterion: str,
    degree: int,
    allows: Callable[[Term], bool],
) -> Selection:
    """The terms that the method chooses, among those that the points tell apart and `allows`."""
    room = require_room(factors, points, method, degree)
    if method == "adaptive":
        return _grow(reduce_on, factors, criterion, degree, room, allows)
    offered = [*filter(allows, all_terms(factors, degree))]
    terms, reduced = _simplest(reduce_on, offered)
    search = Search(reduced, criterion)
    if method in ("full", "backward"):
        search.enter(range(len(terms)))
    while search.improve(method in ("forward", "stepwise"), method in ("backward", "stepwise")):
        pass
    return Selection(terms, reduced, search.chosen, len(offered) - len(terms))


def _simplest(reduce_on: Reducer, terms: list[Term]) -> tuple[list[Term], Reduced]:
    """Of terms that the points cannot tell apart, those of lowest degree, then fewest factors."""
    reduced = reduce_on(terms)
    order = sorted(range(len(terms)), key=lambda n: (sum(terms[n]), -terms[n].count(0)))
    if len(kept := reduced.distinct(order)) == len(terms):
        return terms, reduced
    return [terms[place] for place in kept], reduced.only(kept)


def _grow(
    reduce_on: Reducer,
    factors: int,
    criterion: str,
    degree: int,
    room: int,
    allows: Callable[[Term], bool],
) -> Selection:
    """Each round considers the terms just above those that are in, and steps through them.

    It starts from the cubic and looks two degrees up, because symmetry often leaves a term's
    nearest neighbours with no effect: x^3 may matter when x^2 does not.
    """
    offered = [*filter(allows, all_terms(factors, min(degree, 3)))][:room]
    inside: set[Term] = set()
    while True:
        terms, reduced = _simplest(reduce_on, offered)
        search = Search(reduced, criterion)
        search.enter([place for place, term in enumerate(terms) if term in inside])
        while search.improve(add=True, drop=True):
            pass
        inside = {terms[place] for place in search.chosen}
        above = {higher for term in inside for higher in terms_above(term)}
        new = sorted(
            (term for term in above - set(offered) if sum(term) <= degree and allows(term)),
            key=lambda term: (sum(term), term),
        )
        if not new or len(offered) == room:
            return Selection(terms, reduced, search.chosen, len(offered) - len(terms))
        offered = [*offered, *new][:room]
