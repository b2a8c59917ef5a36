"""Ridges that trace a known function, kinks and all, so that a model file can stand for it."""

from collections.abc import Sequence

import numpy as np
import scipy

from solvnest.arrays import Floats
from solvnest.proxy.bases import Basis
from solvnest.proxy.model import Polynomial
from solvnest.proxy.ridges import Ridges

RIDGES_PER_FACTOR, MOST_RIDGES, STEPS = 8, 48, 80
# A ridge may be sharp, but large weights that cancel would not hold between the points.
DIRECTION_DECAY, WEIGHT_DECAY = 1e-11, 3e-6
DIRECTION_DAMPING = 3e-5
KNOTS, KNOT_DECAY = 120, 1e-7  # sharp ridges across single factors, shared between them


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
    targets, shares = (values - values[0]) / size, trust / trust.sum()
    inner, outer, linear = _with_knots(
        inputs, targets, shares, _directions(inputs, targets, shares)
    )
    directions = inner[:, :-1] / reach
    offsets = inner[:, -1] - directions @ centre
    ridges = Ridges(0.0, size * linear[:-1] / reach, size * outer, offsets, directions)
    basis, constant = Basis("legendre", False, lowest, highest), values[:1] - ridges(points[:1])
    return Polynomial(target, tuple(factors), basis, [(0,) * len(factors)], constant, ridges)


def _with_knots(
    inputs: Floats, targets: Floats, shares: Floats, inner: Floats
) -> tuple[Floats, Floats, Floats]:
    """These directions and evenly spaced ones along each factor; their weights; the linear part.

    The added ridges sharpen the kinks that one factor makes alone.
    """
    axes, count = np.eye(inputs.shape[1]), KNOTS // (inputs.shape[1] - 1)
    sharpness, places = 4.0 * count, np.linspace(-1.0, 1.0, count + 2)[1:-1]
    knots = [sharpness * (axis - place * axes[-1]) for axis in axes[:-1] for place in places]
    scale = np.repeat([1.0, 1.0 / sharpness], [len(inner), len(knots)])
    decay = np.repeat([WEIGHT_DECAY, KNOT_DECAY, 0.0], [len(inner), len(knots), len(axes)])
    inner, roots = np.vstack([inner, knots]), np.sqrt(shares)
    design = np.hstack([np.hypot(1.0, inputs @ inner.T) * scale, inputs]) * roots[:, None]
    rows = np.vstack([design, np.diag(np.sqrt(decay))])
    solved = scipy.linalg.lstsq(rows, np.pad(roots * targets, (0, len(decay))))[0]
    return inner, solved[: len(inner)] * scale, solved[len(inner) :]


def _directions(inputs: Floats, targets: Floats, shares: Floats) -> Floats:
    """The ridges' directions and offsets, by Levenberg and Marquardt's least squares."""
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

    start = np.random.default_rng(0).normal(0.0, 4.0 / np.sqrt(size), counts[0])
    numbers = np.pad(start, (0, width + size))
    (misfit, errors, bends, slopes), damping = at(numbers), 1e-3
    for _ in range(STEPS):
        turning = (slopes[:, :, None] * inputs[:, None]).reshape(len(inputs), -1)
        jacobian = np.hstack([turning, bends, inputs]) * roots[:, None]
        curvature, gradient = jacobian.T @ jacobian, jacobian.T @ errors + decay * numbers
        while damping < 1e3:
            root = scipy.linalg.cho_factor(curvature + np.diag(decay + damping * damped))
            if (found := at(tried := numbers - scipy.linalg.cho_solve(root, gradient)))[0] < misfit:
                (misfit, errors, bends, slopes), numbers = found, tried
                damping = max(damping / 4, 1e-8)
                break
            damping *= 4
        else:
            break
    return split(numbers)[0]
