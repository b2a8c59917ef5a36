"""A fitted polynomial, and its form as JSON. docs/proxies.md describes the format."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from solvnest.arrays import Flags, Floats
from solvnest.proxy.bases import FAMILIES, Basis, Term
from solvnest.proxy.ridges import Ridges

FORMAT, VERSION = "solvnest-polynomial", 3
BLOCK = 4096  # points at a time
MARGIN = 0.01  # of its range, by which a factor may pass the fitted points without remark


@dataclass(frozen=True)
class Polynomial:
    """A least-squares (LSMC) proxy of a `target`. Call it on `[point, factor]`."""

    target: str
    factors: tuple[str, ...]
    basis: Basis
    terms: list[Term]
    coefficients: Floats
    ridges: Ridges | None = None

    def __call__(self, points: Floats) -> Floats:
        values = []
        for first in range(0, len(points), BLOCK):
            block = points[first : first + BLOCK]
            ridges = self.ridges(block) if self.ridges else 0.0
            values.append(self.basis.design(block, self.terms) @ self.coefficients + ridges)
        return np.concatenate(values)

    def outside(self, points: Floats) -> Flags:
        """Which of `[point, factor]` lie beyond the fitted range."""
        margin = MARGIN * (self.basis.highest - self.basis.lowest)
        return (points < self.basis.lowest - margin) | (points > self.basis.highest + margin)

    def describe(self) -> dict[str, Any]:
        """The content of the proxy's JSON file."""
        lowest, highest = self.basis.lowest.tolist(), self.basis.highest.tolist()
        ranges = zip(self.factors, lowest, highest, strict=True)
        powers = (zip(self.factors, term, strict=True) for term in self.terms)
        degrees = [{name: power for name, power in each if power} for each in powers]
        terms = zip(degrees, self.coefficients.tolist(), strict=True)
        return {
            "format": FORMAT,
            "version": 1 if self.ridges is None else 3 if self.ridges.folds else 2,
            "target": self.target,
            "basis": self.basis.family,
            "weighted": self.basis.weighted,
            "factors": [
                {"name": name, "lowest": low, "highest": high} for name, low, high in ranges
            ],
            "terms": [{"degrees": each, "coefficient": value} for each, value in terms],
        } | ({"ridges": self.ridges.describe()} if self.ridges else {})

    @classmethod
    def restore(cls, described: dict[str, Any]) -> "Polynomial":
        """The polynomial that `describe` wrote.

        Raises `ValueError`, `KeyError` or `TypeError` on anything that is not a whole model.
        """
        if described["format"] != FORMAT or described["basis"] not in FAMILIES:
            raise ValueError("its format or its basis is unknown")
        if described["version"] > VERSION:
            raise ValueError(
                f"it has version {described['version']}, and this solvnest reads up to {VERSION}"
            )
        names = tuple(str(factor["name"]) for factor in described["factors"])
        ranges = [(factor["lowest"], factor["highest"]) for factor in described["factors"]]
        lowest, highest = np.array(ranges, float).T
        terms = []
        for term in described["terms"]:
            degrees = dict(term["degrees"])
            if degrees.keys() - set(names) or any(n not in range(65) for n in degrees.values()):
                raise ValueError(f"the term {degrees!a} names an unknown factor or degree")
            terms.append(tuple(int(degrees.get(name, 0)) for name in names))
        coefficients = np.array([term["coefficient"] for term in described["terms"]], float)
        finite = np.isfinite([*coefficients, *lowest, *highest]).all()
        if not terms or not finite or (lowest >= highest).any():
            raise ValueError("a coefficient or a range is missing or impossible")
        basis = Basis(described["basis"], bool(described["weighted"]), lowest, highest)
        version, ridges = described["version"], None
        if version > 1:
            ridges = Ridges.restore(described["ridges"], len(names), has_folds=version > 2)
        return cls(str(described["target"]), names, basis, terms, coefficients, ridges)
