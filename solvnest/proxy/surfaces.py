"""Many amounts interpolated together between the same nodes."""

from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Floats
from solvnest.proxy.bases import Basis, Term, all_terms
from solvnest.proxy.interpolation import KERNELS, distances
from solvnest.proxy.regression import Reduced


@dataclass(frozen=True)
class Surfaces:
    """Cubic radial basis functions on a quadratic trend. Call it on `[point, factor]`.

    It is linear in the amounts, so those that add up at the nodes add up everywhere.
    """

    basis: Basis
    terms: list[Term]
    nodes: Floats  # [node, factor]
    weights: Floats  # [each node and then each term, amount]

    @classmethod
    def through(cls, nodes: Floats, amounts: Floats) -> "Surfaces":
        """The surfaces through `[node, amount]`. The trend has the terms that the nodes show."""
        basis = Basis("legendre", False, nodes.min(axis=0), nodes.max(axis=0))
        terms = all_terms(nodes.shape[1], 2)
        design = np.pad(basis.design(nodes, terms), ((0, len(terms)), (0, 0)))  # never too few rows
        shown = Reduced.of(design, design[:, 0]).distinct(range(len(terms)))
        terms = [terms[place] for place in shown]
        rows, size = cls(basis, terms, nodes, amounts)._rows(nodes), len(terms)
        system = np.block([[rows], [rows[:, -size:].T, np.zeros((size, size))]])
        weights = np.linalg.solve(system, np.pad(amounts, ((0, size), (0, 0))))
        return cls(basis, terms, nodes, weights)

    def __call__(self, points: Floats) -> Floats:
        return self._rows(points) @ self.weights

    def _rows(self, points: Floats) -> Floats:
        widths = self.basis.highest - self.basis.lowest
        bumps = KERNELS["radial-basis"](distances(points / widths, self.nodes / widths))
        return np.hstack([bumps, self.basis.design(points, self.terms)])
