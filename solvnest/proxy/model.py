"""A fitted polynomial, and its form as JSON. docs/proxies.md describes the format."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from solvnest.arrays import Flags, Floats
from solvnest.proxy.bases import FAMILIES, Basis, Term
from solvnest.proxy.ridges import Ridges

FORMAT, VERSION = "solvnest-polynomial", 2
BLOCK = 4096  # points at a time
MARGIN = 0.01  # of its range, by which a factor may pass the fitted points without remark


@dataclass(frozen=True)
class Polynomial:
    target: str
    factors: tuple[str, ...]
    basis: Basis
    terms: list[Term]
    coefficients: Floats
    ridges: Ridges | None = None

    def __call__(self, points: Floats) -> Floats:
        blocks = (points[first : first + BLOCK] for first in range(0, len(points), BLOCK))
        return np.concatenate(
            [
                self.basis.design(block, self.terms) @ self.coefficients
                + (self.ridges(block) if self.ridges else 0.0)
                for block in blocks
            ]
        )

    def outside(self, points: Floats) -> Flags:
        """Which of `[point, factor]` lie beyond the fitted range."""
        margin = MARGIN * (self.basis.highest - self.basis.lowest)
        return (points < self.basis.lowest - margin) | (points > self.basis.highest + margin)

    def describe(self) -> dict[str, Any]:
        ranges = zip(
            self.factors, self.basis.lowest.tolist(), self.basis.highest.tolist(), strict=True
        )
        return {
            "format": FORMAT,
            "version": VERSION if self.ridges else 1,
            "target": self.target,
            "basis": self.basis.family,
            "weighted": self.basis.weighted,
            "factors": [
                {"name": name, "lowest": low, "highest": high} for name, low, high in ranges
            ],
            "terms": [
                {
                    "degrees": {
                        name: power for name, power in zip(self.factors, term, strict=True) if power
                    },
                    "coefficient": coefficient,
                }
                for term, coefficient in zip(self.terms, self.coefficients.tolist(), strict=True)
            ],
        } | ({"ridges": self.ridges.describe()} if self.ridges else {})

    @classmethod
    def restore(cls, described: Any) -> "Polynomial":
        """Raises `ValueError`, `KeyError` or `TypeError` on anything that is not a whole model."""
        if described["format"] != FORMAT or described["basis"] not in FAMILIES:
            raise ValueError("its format or its basis is unknown")
        if described["version"] > VERSION:
            raise ValueError(
                f"it has version {described['version']}, and this solvnest reads up to {VERSION}"
            )
        names = tuple(str(factor["name"]) for factor in described["factors"])
        lowest, highest = np.array(
            [(f["lowest"], f["highest"]) for f in described["factors"]], float
        ).T
        terms = []
        for term in described["terms"]:
            degrees = dict(term["degrees"])
            if degrees.keys() - set(names) or any(
                power not in range(65) for power in degrees.values()
            ):
                raise ValueError(f"the term {degrees!a} names an unknown factor or degree")
            terms.append(tuple(int(degrees.get(name, 0)) for name in names))
        coefficients = np.array([term["coefficient"] for term in described["terms"]], float)
        if (
            not terms
            or not np.isfinite([*coefficients, *lowest, *highest]).all()
            or (lowest >= highest).any()
        ):
            raise ValueError("a coefficient or a range is missing or impossible")
        basis = Basis(described["basis"], bool(described["weighted"]), lowest, highest)
        ridges = (
            Ridges.restore(described["ridges"], len(names)) if described["version"] > 1 else None
        )
        return cls(str(described["target"]), names, basis, terms, coefficients, ridges)
