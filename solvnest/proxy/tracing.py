"""Ridges that trace a known function, kinks and all, so that a model file can stand for it."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from solvnest.arrays import Floats
from solvnest.proxy.bases import Basis
from solvnest.proxy.model import Polynomial
from solvnest.proxy.ridges import Ridges

RIDGES_PER_FACTOR, MOST_RIDGES, STEPS = 8, 48, 80
# A ridge may be sharp, but large weights that cancel would not hold between the points.
DIRECTION_DECAY, WEIGHT_DECAY = 1e-10, 1e-6
DIRECTION_DAMPING = 0.01


def trace(
    points: Floats, values: Floats, trust: Floats, factors: Sequence[str], target: str
) -> Polynomial:
    """The ridges nearest to values that have no noise, by least squares weighted by `trust`.

    The model is exact at the first point.
    """
    lowest, highest = points.min(axis=0), points.max(axis=0)
    centre, reach = (highest + lowest) / 2, (highest - lowest) / 2
    inputs = np.column_stack([(points - centre) / reach, np.ones(len(points))])
    size = float(values.std()) or 1.0
    inner, outer, linear = _least_squares(inputs, (values - values[0]) / size, trust / trust.sum())
    directions = inner[:, :-1] / reach
    offsets = inner[:, -1] - directions @ centre
    ridges = Ridges(0.0, size * linear[:-1] / reach, size * outer, offsets, directions)
    basis, constant = Basis("legendre", False, lowest, highest), values[:1] - ridges(points[:1])
    return Polynomial(target, tuple(factors), basis, [(0,) * len(factors)], constant, ridges)


def _least_squares(inputs: Floats, targets: Floats, shares: Floats) -> tuple[Floats, ...]:
    """The ridges' directions, their weights and the linear part, by Levenberg and Marquardt."""
    size, roots = inputs.shape[1], np.sqrt(shares)
    width = min(RIDGES_PER_FACTOR * size, MOST_RIDGES)
    counts = size * width, width, size
    decay = np.repeat([DIRECTION_DECAY, WEIGHT_DECAY, 0.0], counts)
    damped = np.repeat([DIRECTION_DAMPING, 1.0, 1.0], counts)

    def split(numbers: Floats) -> tuple[Floats, ...]:
        return (
            numbers[: counts[0]].reshape(width, size),
            numbers[counts[0] : -size],
            numbers[-size:],
        )

    def at(numbers: Floats) -> tuple[float, Floats, Floats, Floats]:
        inner, outer, linear = split(numbers)
        along = inputs @ inner.T
        bends = np.sqrt(1.0 + along * along)
        errors = roots * (bends @ outer + inputs @ linear - targets)
        return float(errors @ errors + decay @ numbers**2), errors, bends, along / bends * outer

    numbers = np.r_[np.random.default_rng(0).normal(size=counts[0]), np.zeros(width + size)]
    (misfit, errors, bends, slopes), damping = at(numbers), 1e-3
    for _ in range(STEPS):
        turning = (slopes[:, :, None] * inputs[:, None]).reshape(len(inputs), -1)
        jacobian = np.hstack([turning, bends, inputs]) * roots[:, None]
        curvature, gradient = jacobian.T @ jacobian, jacobian.T @ errors + decay * numbers
        while damping < 1e3:
            root = linalg.cho_factor(curvature + np.diag(decay + damping * damped))
            if (found := at(tried := numbers - linalg.cho_solve(root, gradient)))[0] < misfit:
                (misfit, errors, bends, slopes), numbers = found, tried
                damping = max(damping / 4, 1e-8)
                break
            damping *= 4
        else:
            break
    return split(numbers)
