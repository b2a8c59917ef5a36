"""A polynomial trend plus a kernel at each node, which together pass through every node."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import comb
from typing import Any

import numpy as np
import scipy

from solvnest.arrays import Flags, Floats
from solvnest.proxy.bases import Basis, all_terms
from solvnest.proxy.model import BLOCK, Polynomial

FORMAT, VERSION = "solvnest-interpolant", 1
NODES_PER_TERM = 3  # for the trend to be quadratic rather than linear
JITTER = 1e-10


def _matern(distance: Floats) -> Floats:
    return (1.0 + distance * (1.0 + distance / 3.0)) * np.exp(-distance)


KERNELS: dict[str, Callable[[Floats], Floats]] = {
    "kriging": _matern,
    "radial-basis": lambda distance: distance * distance * distance,
}


@dataclass(frozen=True)
class Interpolant:
    """A curve-fitting proxy, by kriging or radial basis functions. Call it on points."""

    trend: Polynomial
    method: str
    lengths: Floats  # [factor], by which distances are divided
    nodes: Floats  # [node, factor]
    weights: Floats

    def __call__(self, points: Floats) -> Floats:
        kernel, nodes = KERNELS[self.method], self.nodes / self.lengths
        size = max(8 * BLOCK // len(nodes), 1)  # so that a block's distances stay in the cache
        blocks = (points[first : first + size] for first in range(0, len(points), size))
        bumps = [kernel(distances(block / self.lengths, nodes)) @ self.weights for block in blocks]
        return self.trend(points) + np.concatenate(bumps)

    @property
    def factors(self) -> tuple[str, ...]:
        """The factors' names, in the order of a point's columns."""
        return self.trend.factors

    def outside(self, points: Floats) -> Flags:
        """Which of `[point, factor]` lie beyond the nodes' range."""
        return self.trend.outside(points)

    def describe(self) -> dict[str, Any]:
        """The content of the proxy's JSON file."""
        parts = {name: getattr(self, name).tolist() for name in ("lengths", "nodes", "weights")}
        heading = {"format": FORMAT, "version": VERSION, "method": self.method}
        return heading | {"trend": self.trend.describe()} | parts

    @classmethod
    def restore(cls, described: dict[str, Any]) -> "Interpolant":
        """The interpolant that `describe` wrote.

        Raises `ValueError`, `KeyError` or `TypeError` on anything that is not a whole model.
        """
        if described["version"] > VERSION or described["method"] not in KERNELS:
            raise ValueError("its version or its method is unknown")
        trend = Polynomial.restore(described["trend"])
        lengths, nodes, weights = (
            np.array(described[name], float) for name in ("lengths", "nodes", "weights")
        )
        factors = len(trend.factors)
        if (
            (lengths.shape, nodes.shape) != ((factors,), (*weights.shape, factors))
            or not np.isfinite([*lengths, *nodes.ravel(), *weights]).all()
            or lengths.min() <= 0
        ):
            raise ValueError("a node, a weight or a length is missing or impossible")
        return cls(trend, described["method"], lengths, nodes, weights)


Proxy = Polynomial | Interpolant


def restore(described: dict[str, Any]) -> Proxy:
    """The proxy, of either kind, in the content of a JSON file."""
    return (Interpolant if described["format"] == FORMAT else Polynomial).restore(described)


def interpolate(
    nodes: Floats, values: Floats, factors: Sequence[str], target: str, method: str
) -> Interpolant:
    """The surface through these values at the nodes.

    The `method` is cubic radial basis functions, or universal kriging with Matérn's 5/2 kernel.
    """
    basis = Basis("legendre", False, nodes.min(axis=0), nodes.max(axis=0))
    quadratic = len(nodes) >= NODES_PER_TERM * comb(len(factors) + 2, 2)
    terms = all_terms(len(factors), 1 + quadratic)
    design, lengths = basis.design(nodes, terms), basis.highest - basis.lowest
    if method == "kriging":
        lengths = lengths * _likeliest_lengths(nodes / lengths, design, values)
    scaled = nodes / lengths
    kernel = KERNELS[method](distances(scaled, scaled)) + JITTER * np.eye(len(nodes))
    system = np.block([[kernel, design], [design.T, np.zeros((len(terms), len(terms)))]])
    solved = np.linalg.solve(system, np.r_[values, np.zeros(len(terms))])
    trend = Polynomial(target, tuple(factors), basis, terms, solved[len(nodes) :])
    return Interpolant(trend, method, lengths, nodes, solved[: len(nodes)])


def _likeliest_lengths(nodes: Floats, design: Floats, values: Floats) -> Floats:
    """By restricted maximum likelihood, with the variance and the trend solved out."""
    from scipy.optimize import minimize

    columns = np.column_stack([design, (values - values.mean()) / (values.std() or 1.0)])
    freedom = len(nodes) - design.shape[1]

    def misfit(logs: Floats) -> float:
        scaled = nodes * np.exp(-logs)
        kernel = _matern(distances(scaled, scaled)) + JITTER * np.eye(len(nodes))
        root = scipy.linalg.cholesky(kernel, lower=True)
        whitened = scipy.linalg.solve_triangular(root, columns, lower=True)
        sizes = np.log(np.abs(np.diag(np.linalg.qr(whitened, mode="r"))) + 1e-12)
        return float(np.log(np.diag(root)).sum() + sizes[:-1].sum() + freedom * sizes[-1])

    factors = nodes.shape[1]
    bounds = [(-3.0, 2.5)] * factors
    return np.exp(minimize(misfit, np.full(factors, -1.0), bounds=bounds, options={"eps": 1e-4}).x)


def distances(points: Floats, nodes: Floats) -> Floats:
    """Euclidean distances, by `[point, node]`."""
    return scipy.spatial.distance.cdist(points, nodes)  # SciPy loads its parts on first use
