"""What a set of fitting points cannot show: factors that move as one, or never jointly.

Either lowers the rank of the regression, so that proxies which agree at every point differ
elsewhere. docs/proxies.md gives the rules by which one of them is chosen.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, compress
from typing import Any

import numpy as np

from solvnest.arrays import Flags, Floats
from solvnest.proxy.bases import Basis, Term
from solvnest.proxy.model import MARGIN, Polynomial

ON_ITS_OWN = 0.05  # a factor follows others if they leave less than this share of its deviation
CURVE_DEGREE = 3
SPARE_POINTS = 4  # beyond a relation's terms, for it not to hold by chance


@dataclass(frozen=True)
class Follower:
    """A factor that others all but determine: it is their `curve`, to within `scatter`."""

    curve: Polynomial  # its target is the follower
    leaders: tuple[str, ...]
    scatter: float

    @property
    def name(self) -> str:
        """The factor that follows."""
        return self.curve.target

    def broken_by(self, points: Floats) -> Flags:
        """Which of `[point, factor]` are further from the curve than any fitting point was."""
        place, basis = self.curve.factors.index(self.name), self.curve.basis
        margin = MARGIN * (basis.highest - basis.lowest)[place]
        return np.abs(points[:, place] - self.curve(points)) > self.scatter + margin


@dataclass(frozen=True)
class Coverage:
    """The gaps in a set of fitting points."""

    factors: tuple[str, ...]
    followers: tuple[Follower, ...]
    apart: tuple[tuple[str, str], ...]  # the pairs that no point takes from their `base` together
    base: Floats  # [factor]: its commonest value
    margin: Floats  # [factor]: how far it may be from its base, and not count as moved

    @classmethod
    def of(cls, points: Floats, factors: Sequence[str]) -> "Coverage":
        """The gaps in these `[point, factor]`. Every factor must vary."""
        basis = Basis("legendre", False, points.min(axis=0), points.max(axis=0))
        base = np.array([_commonest(column) for column in points.T])
        # The third largest move is the scale, so that a stray point does not hide all the others.
        margin = MARGIN * np.sort(np.abs(points - base), axis=0)[-min(3, len(points))]
        moved = 1.0 * (np.abs(points - base) > margin)
        jointly = moved.T @ moved
        pairs = combinations(range(len(factors)), 2)
        apart = [(factors[one], factors[other]) for one, other in pairs if not jointly[one, other]]
        followers = _followers(points, tuple(factors), basis)
        return cls(tuple(factors), tuple(followers), tuple(apart), base, margin)

    @property
    def has_gaps(self) -> bool:
        """Whether any factor follows others, or any pair is never moved jointly."""
        return bool(self.followers or self.apart)

    def shows(self, term: Term) -> bool:
        """Whether some point moves each pair of the term's factors together."""
        names = [name for name, degree in zip(self.factors, term, strict=True) if degree]
        return set(combinations(names, 2)).isdisjoint(self.apart)

    def moved_jointly(self, points: Floats) -> Iterator[tuple[tuple[str, str], Flags]]:
        """Each pair that the fitting points kept apart, and which of these points do not."""
        moved = dict(zip(self.factors, (np.abs(points - self.base) > self.margin).T, strict=True))
        for one, other in self.apart:
            yield (one, other), moved[one] & moved[other]

    def describe(self) -> dict[str, Any]:
        """The `coverage` of a model's file."""
        followers = [vars(each) | {"curve": each.curve.describe()} for each in self.followers]
        arrays = {"base": self.base.tolist(), "margin": self.margin.tolist()}
        return vars(self) | arrays | {"followers": followers}

    @classmethod
    def restore(cls, described: dict[str, Any], known: Sequence[str]) -> "Coverage":
        """The coverage that `describe` wrote, for a model with the `known` factors.

        Raises `ValueError`, `KeyError` or `TypeError` if it is not whole.
        """
        factors = tuple(described["factors"])
        followers = tuple(
            Follower(Polynomial.restore(one["curve"]), tuple(one["leaders"]), float(one["scatter"]))
            for one in described["followers"]
        )
        apart = tuple((one, other) for one, other in described["apart"])
        base, margin = np.array([described["base"], described["margin"]], float)
        named = {*(each.name for each in followers), *(name for pair in apart for name in pair)}
        is_whole = base.shape == (len(factors),) and named <= set(factors) <= set(known)
        if not is_whole or any(each.curve.factors != factors for each in followers):
            raise ValueError("its coverage is of other factors")
        return cls(factors, followers, apart, base, margin)


def _commonest(values: Floats) -> float:
    """Of values that are equally common, the nearest to zero."""
    levels, counts = np.unique(values, return_counts=True)
    return float(levels[np.lexsort((np.abs(levels), -counts))[0]])


def _followers(points: Floats, factors: tuple[str, ...], basis: Basis) -> list[Follower]:
    """Each factor that is linear in those before it; then each that is a curve in one other."""
    found: dict[int, Follower] = {}

    def power(place: int, degree: int) -> Term:
        return tuple(degree * (each == place) for each in range(len(factors)))

    def test(places: list[int], terms: list[Term]) -> None:
        terms = [power(0, 0), *terms]
        if (spare := len(points) - len(terms)) < SPARE_POINTS:
            return
        design, values = basis.design(points, terms), points[:, places]
        solved = np.linalg.lstsq(design, values)[0]
        errors, least = values - design @ solved, ON_ITS_OWN * values.std(axis=0)
        for n in np.flatnonzero(np.linalg.norm(errors, axis=0) < np.sqrt(spare) * least).tolist():
            sizes = np.abs(solved[:, n]) * design.std(axis=0) @ (np.array(terms) > 0)
            curve = Polynomial(factors[places[n]], factors, basis, terms, solved[:, n])
            leaders = tuple(compress(factors, sizes > least[n]))
            found[places[n]] = Follower(curve, leaders, float(np.abs(errors[:, n]).max()))

    def free(among: int) -> list[int]:
        return [place for place in range(among) if place not in found]

    for place in range(1, len(factors)):
        test([place], [power(each, 1) for each in free(place)])
    for leader, column in enumerate(points.T):
        others = [place for place in free(len(factors)) if place != leader]
        if others and leader not in found:
            degree = min(CURVE_DEGREE, len(np.unique(column)) - 1)
            test(others, [power(leader, each + 1) for each in range(degree)])
    return [found[place] for place in sorted(found)]
