"""Ridges: smooth kinks along directions that the points choose.

A guarantee bites along some mix of factors, and the value goes on straight beyond it. A polynomial
needs many terms to follow that, and bends away outside its points. A ridge, sqrt(1 + u^2) for a
linear u, does it in one. Many together are a neural network with one layer.

A buffer absorbs losses that are themselves bent, and then runs out. A fold follows that: it is a
ridge whose u also takes in the ridges, and so a second layer.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from solvnest.arrays import Floats


@dataclass(frozen=True)
class Folds:
    """The sum of weight * sqrt(1 + (offset + direction . x + links . the ridges' roots)^2)."""

    weights: Floats  # [fold]
    offsets: Floats
    directions: Floats  # [fold, factor]
    links: Floats  # [fold, ridge]

    def __call__(self, points: Floats, bends: Floats) -> Floats:
        along = self.offsets + points @ self.directions.T + bends @ self.links.T
        return np.hypot(1.0, along) @ self.weights


@dataclass(frozen=True)
class Ridges:
    """The ridges' part of a proxy. Call it on `[point, factor]`.

    It is constant + slopes . x + the sum of weight * sqrt(1 + (offset + direction . x)^2), and
    any folds.
    """

    constant: float
    slopes: Floats  # [factor]
    weights: Floats  # [ridge]
    offsets: Floats
    directions: Floats  # [ridge, factor]
    folds: Folds | None = None

    def __call__(self, points: Floats) -> Floats:
        bends = np.hypot(1.0, self.offsets + points @ self.directions.T)
        values = self.constant + points @ self.slopes + bends @ self.weights
        return values + self.folds(points, bends) if self.folds else values

    def describe(self) -> dict[str, Any]:
        """The ridges, as the proxy's JSON file has them."""
        return _listed(self) | ({"folds": _listed(self.folds)} if self.folds else {})

    @classmethod
    def restore(cls, described: dict[str, Any], factors: int, has_folds: bool = False) -> "Ridges":
        """The ridges that `describe` wrote. Raises `ValueError` if a number is missing."""
        count, folds = len(described["weights"]), None
        if has_folds:
            given, more = described["folds"], len(described["folds"]["weights"])
            folds = Folds(**_read(given, **_shapes(more, factors), links=(more, count)))
        shapes = {"constant": (), "slopes": (factors,), **_shapes(count, factors)}
        return cls(**_read(described, **shapes), folds=folds)


def _listed(part: Ridges | Folds) -> dict[str, Any]:
    return {name: np.asarray(x).tolist() for name, x in vars(part).items() if name != "folds"}


def _shapes(count: int, factors: int) -> dict[str, tuple[int, ...]]:
    return {"weights": (count,), "offsets": (count,), "directions": (count, factors)}


def _read(described: dict[str, Any], **shapes: tuple[int, ...]) -> dict[str, Any]:
    parts = {name: np.array(described[name], float) for name in shapes}
    if any(x.shape != shapes[name] or not np.isfinite(x).all() for name, x in parts.items()):
        raise ValueError("a ridge is missing a number, or has an impossible one")
    return parts
