"""Fitting ridges and folds to noisy values: the mean of a few small networks of two layers."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from solvnest.arrays import Floats, Integers
from solvnest.proxy.ridges import Folds, Ridges

FEWEST_POINTS, MOST_POINTS = 4096, 131_072
NETWORKS, RIDGES, FOLDS = 6, 16, 8  # their mean is steadier than any one of them
STEPS, FINAL_STEPS = 600, 600
# Penalties, against half the sum of squared errors in units of each point's noise. The second is on
# the size of a ridge's direction in each factor, so that a ridge leans on few factors.
DECAY, SPARSITY, SOFTNESS = 15.0, 25.0, 0.03
LEAST_NOISE = 0.3  # of the median, so that no point is trusted without limit
CENTRE = 1.3  # about a ridge's mean value, which training takes off it
BLOCK = 2048  # points at a time, which stay in the cache
HELD_OUT = 0.2
SURE = 3.0  # standard errors by which ridges must help there


class _Layers(NamedTuple):
    """One network. The last of each row of inputs is the constant."""

    ridges: Floats  # [ridge, input]
    folds: Floats  # [fold, input]
    links: Floats  # [fold, ridge]
    ridge_weights: Floats
    fold_weights: Floats
    linear: Floats  # [input]

    def forward(self, inputs: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """The value at `[input, point]`; then the ridges and their slopes, and the folds'."""
        bends, slopes = _bent(self.ridges @ inputs)
        folded, fold_slopes = _bent(self.links @ bends + self.folds @ inputs)
        values = self.ridge_weights @ bends + self.fold_weights @ folded + self.linear @ inputs
        return values, bends, slopes, folded, fold_slopes


def _bent(along: Floats) -> tuple[Floats, Floats]:
    roots = np.sqrt(1.0 + along * along)
    return roots - CENTRE, along / roots


def fit_ridges(
    points: Floats, values: Floats, polynomial_without: Callable[[Integers], Floats]
) -> tuple[float, Ridges] | None:
    """The share of the value that ridges should give, and those ridges, scaled by that share.

    `polynomial_without` refits the polynomial without some rows, and predicts every row. The share
    is what does best on those rows. None if it is not clearly above zero.
    """
    if len(points) < FEWEST_POINTS:
        return None
    rng = np.random.default_rng(0)
    order = rng.permutation(len(points))[:MOST_POINTS]
    first = int(HELD_OUT * len(order))
    held, used = slice(first), slice(first, None)
    rival = polynomial_without(order[held])
    centre, spread = points.mean(axis=0), points.std(axis=0)
    level, size = values.mean(), values.std()
    if np.std(values - rival) <= 1e-7 * size:
        return None
    inputs = np.vstack([((points[order] - centre) / spread).T, np.ones(len(order))])
    targets, rival = (values[order] - level) / size, (rival[order] - level) / size

    def mean_of(networks: list[_Layers]) -> Floats:
        found: Floats = np.mean([each.forward(inputs)[0] for each in networks], axis=0)
        return found

    trust = _trust(inputs, rival, targets)
    some = _Training(inputs[:, used], targets[used], trust[used])
    trained = [some.train(some.start(rng), STEPS) for _ in range(NETWORKS)]
    ours = mean_of(trained)
    trust, gap, miss = trust[held], (ours - rival)[held], (targets - rival)[held]
    share = float((trust * gap) @ miss / ((trust * gap) @ gap))
    if share < SURE * np.linalg.norm(trust * gap * (miss - share * gap)) / ((trust * gap) @ gap):
        return None
    share, every = min(share, 1.0), _Training(inputs, targets, _trust(inputs, ours, targets))
    trained = [every.train(each, FINAL_STEPS) for each in trained]
    return share, _joined(trained, centre, spread, share * level, share * size)


def _joined(
    networks: list[_Layers], centre: Floats, spread: Floats, level: float, size: float
) -> Ridges:
    """`level` plus `size` times the networks' mean, on the factors as they were given."""

    def on_factors(rows: Floats) -> tuple[Floats, Floats]:
        directions = rows[..., :-1] / spread
        return rows[..., -1] - directions @ centre, directions

    ridges, folds, links, ridge_weights, fold_weights, linear = zip(*networks, strict=True)
    weights, more = (size * np.hstack(x) / len(networks) for x in (ridge_weights, fold_weights))
    offsets, directions = on_factors(np.vstack(folds))
    linked = scipy.linalg.block_diag(*links)
    second = Folds(more, offsets - CENTRE * linked.sum(axis=1), directions, linked)
    constant, slopes = on_factors(size * np.mean(linear, axis=0))
    constant = level + constant - CENTRE * (weights.sum() + more.sum())
    return Ridges(float(constant), slopes, weights, *on_factors(np.vstack(ridges)), second)


def _trust(inputs: Floats, fitted: Floats, targets: Floats) -> Floats:
    """One over each point's variance, which is usually larger where options are in the money.

    The log of the mean absolute residual is regressed on the factors and on the fitted value.
    """
    sizes, factors = np.abs(targets - fitted), inputs[:-1]
    level = (fitted - fitted.mean()) / (fitted.std() or 1.0)
    bends = np.hypot([[0.5], [1.0], [0.5]], level + np.array([[-1.0], [0.0], [1.0]]))
    design = np.vstack([inputs, factors**2, factors * np.tanh(level), level, bends])
    solver, logs = np.linalg.pinv(design @ design.T, 1e-10) @ design, np.log(sizes.mean())
    for _ in range(12):  # Fisher's scoring, with the pull of any one residual held in
        logs = (solver @ (logs + np.minimum(sizes * np.exp(-logs) - 1.0, 5.0))) @ design
        logs = np.clip(logs, *(np.log(sizes.mean()) + np.array([-7.0, 7.0])))
    variances = 0.5 * np.pi * np.exp(2.0 * logs)
    trust = 1.0 / (variances + LEAST_NOISE**2 * np.median(variances))
    return trust / np.mean(trust * variances)


class _Training:
    """Weighted least squares with the penalties, by L-BFGS. Single precision is ample."""

    def __init__(self, inputs: Floats, targets: Floats, trust: Floats) -> None:
        self.size, self.penalty = len(inputs), 1.0 / trust.sum()
        self.blocks = [
            [
                np.ascontiguousarray(each[..., first : first + BLOCK], "f4")
                for each in (inputs, targets, trust / trust.sum())
            ]
            for first in range(0, len(targets), BLOCK)
        ]
        size = self.size
        self.shapes = (RIDGES, size), (FOLDS, size), (FOLDS, RIDGES), (RIDGES,), (FOLDS,), (size,)

    def start(self, rng: np.random.Generator) -> _Layers:
        scales = self.size**-0.5, 0.5 * self.size**-0.5, 0.5 * RIDGES**-0.5, 0.05, 0.05, 0.0
        return _Layers(*(rng.normal(0.0, *each) for each in zip(scales, self.shapes, strict=True)))

    def train(self, layers: _Layers, steps: int) -> _Layers:
        from scipy.optimize import minimize

        count = len(_flat(layers))
        decay, sparsity = np.full(count, DECAY * self.penalty), np.zeros(count)
        self._split(sparsity).ridges[:, :-1] = SPARSITY * self.penalty
        parts = self._split(decay)
        parts.linear[:] = 0.0
        for rows in (parts.ridges, parts.folds):
            rows[:, -1] *= 0.1  # a kink may lie anywhere

        def misfit(numbers: Floats) -> tuple[float, Floats]:
            sizes, single = np.hypot(numbers, SOFTNESS), self._split(numbers.astype("f4"))
            value = float(0.5 * decay @ numbers**2 + sparsity @ sizes)
            gradient = (decay + sparsity / sizes) * numbers
            for block in self.blocks:
                squares, pulls = _misfit(single, *block)
                value, gradient = value + squares, gradient + _flat(pulls)
            return value, gradient

        options = {"maxiter": steps, "maxcor": 20, "ftol": 0.0, "gtol": 0.0}
        found = minimize(misfit, _flat(layers), jac=True, method="L-BFGS-B", options=options)
        return self._split(found.x)

    def _split(self, numbers: Floats) -> _Layers:
        pieces = np.split(numbers, np.cumsum([np.prod(shape) for shape in self.shapes])[:-1])
        return _Layers(*(x.reshape(shape) for x, shape in zip(pieces, self.shapes, strict=True)))


def _flat(layers: _Layers) -> Floats:
    return np.concatenate([each.ravel() for each in layers])


def _misfit(
    layers: _Layers, inputs: Floats, targets: Floats, shares: Floats
) -> tuple[float, _Layers]:
    """Half the weighted squared errors of a block, and their gradient."""
    values, bends, slopes, folded, fold_slopes = layers.forward(inputs)
    pulls = shares * (errors := values - targets)
    on_folds = fold_slopes * pulls * layers.fold_weights[:, None]
    on_ridges = slopes * (layers.links.T @ on_folds + layers.ridge_weights[:, None] * pulls)
    inward = on_ridges @ inputs.T, on_folds @ inputs.T, on_folds @ bends.T
    gradient = _Layers(*inward, bends @ pulls, folded @ pulls, inputs @ pulls)
    return 0.5 * float(pulls @ errors), gradient
