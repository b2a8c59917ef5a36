"""Ridges: smooth kinks along directions that the points choose.

A guarantee bites along some mix of factors, and the value goes on straight beyond it. A polynomial
needs many terms to follow that, and bends away outside its points. A ridge, sqrt(1 + u^2) for a
linear u, does it in one. Many together are a neural network with one layer.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvnest.arrays import Floats, Integers

FEWEST_POINTS, MOST_POINTS = 4096, 131_072
NETWORKS, WIDTH = 3, 24  # their mean is steadier than any one of them
STEPS, FINAL_STEPS, DECAY = 700, 200, 5e-5
HELD_OUT = 0.2
SURE = 3.0  # standard errors by which ridges must help there


@dataclass(frozen=True)
class Ridges:
    """The ridges' part of a proxy. Call it on `[point, factor]`.

    It is constant + slopes . x + the sum of weight * sqrt(1 + (offset + direction . x)^2).
    """

    constant: float
    slopes: Floats  # [factor]
    weights: Floats  # [ridge]
    offsets: Floats
    directions: Floats  # [ridge, factor]

    def __call__(self, points: Floats) -> Floats:
        bends = np.hypot(1.0, self.offsets + points @ self.directions.T)
        return self.constant + points @ self.slopes + bends @ self.weights

    def describe(self) -> dict[str, Any]:
        """The ridges, as the proxy's JSON file has them."""
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()}

    @classmethod
    def restore(cls, described: dict[str, Any], factors: int) -> "Ridges":
        """The ridges that `describe` wrote. Raises `ValueError` if a number is missing."""
        count = len(described["weights"])
        shapes = [(), (factors,), (count,), (count,), (count, factors)]
        parts: Any = [np.array(described[name], float) for name in cls.__annotations__]
        if [part.shape for part in parts] != shapes or not all(np.isfinite(p).all() for p in parts):
            raise ValueError("a ridge is missing a number, or has an impossible one")
        return cls(*parts)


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
    held, used = np.split(order, [int(HELD_OUT * len(order))])
    rival = polynomial_without(held)
    centre, spread = points.mean(axis=0), points.std(axis=0)
    level, size = values.mean(), values.std()
    if np.std(values - rival) <= 1e-7 * size:
        return None
    inputs = np.column_stack([(points - centre) / spread, np.ones(len(points))])
    network = _Network(inputs, (values - level) / size, _trust(inputs, rival, values - rival))
    trained = [network.train(network.start(rng), used, STEPS) for _ in range(NETWORKS)]
    ours = level + size * np.mean([network.predict(each, held) for each in trained], axis=0)
    trust, gap, miss = network.trust[held], ours - rival[held], values[held] - rival[held]
    share = float((trust * gap) @ miss / ((trust * gap) @ gap))
    error = np.linalg.norm(trust * gap * (miss - share * gap)) / ((trust * gap) @ gap)
    if share < SURE * error:
        return None
    share = min(share, 1.0)
    parts = [network.split(network.train(each, order, FINAL_STEPS)) for each in trained]
    inner, outer = (np.concatenate([part[n] for part in parts], axis=-1) for n in (0, 1))
    linear = share * size * np.mean([part[2] for part in parts], axis=0)
    slopes, directions = linear[:-1] / spread, inner[:-1].T / spread
    return share, Ridges(
        float(share * level + linear[-1] - slopes @ centre),
        slopes,
        share * size * outer / NETWORKS,
        inner[-1] - directions @ centre,
        directions,
    )


def _trust(inputs: Floats, fitted: Floats, residuals: Floats) -> Floats:
    """One over each point's noise, which is usually larger where options are in the money."""
    design = np.column_stack(
        [np.vander((fitted - fitted.mean()) / (fitted.std() or 1.0), 3), inputs, inputs**2]
    )
    noise = design @ np.linalg.lstsq(design, np.abs(residuals))[0]
    trust = 1.0 / np.maximum(noise, 0.5 * np.abs(residuals).mean())
    return trust / trust.mean()


class _Network:
    """Weighted least squares with a small penalty, by L-BFGS. Single precision is ample."""

    def __init__(self, inputs: Floats, targets: Floats, trust: Floats) -> None:
        self.inputs, self.targets, self.trust = (
            each.astype("f4") for each in (inputs, targets, trust)
        )
        self.size = inputs.shape[1]

    def start(self, rng: np.random.Generator) -> Floats:
        inner = rng.normal(0.0, self.size**-0.5, self.size * WIDTH)
        return np.concatenate([inner, rng.normal(0.0, 0.05, WIDTH), np.zeros(self.size)])

    def split(self, numbers: Floats) -> tuple[Floats, Floats, Floats]:
        inner, outer, linear = np.split(numbers, [self.size * WIDTH, -self.size])
        return inner.reshape(self.size, WIDTH), outer, linear

    def predict(self, numbers: Floats, rows: Integers) -> Floats:
        inner, outer, linear = self.split(numbers)
        return np.hypot(1.0, self.inputs[rows] @ inner) @ outer + self.inputs[rows] @ linear

    def train(self, numbers: Floats, rows: Integers, steps: int) -> Floats:
        from scipy.optimize import minimize

        inputs, targets, trust = self.inputs[rows], self.targets[rows], self.trust[rows] / len(rows)

        def misfit(numbers: Floats) -> tuple[float, Floats]:
            inner, outer, linear = self.split(numbers.astype("f4"))
            along = inputs @ inner
            bends = np.sqrt(1.0 + along * along)
            errors = bends @ outer + inputs @ linear - targets
            pulls, decayed = trust * errors, np.r_[numbers[: -self.size], np.zeros(self.size)]
            inward = (inputs * pulls[:, None]).T @ (along / bends) * outer
            gradient = np.concatenate([inward.ravel(), pulls @ bends, pulls @ inputs])
            value = 0.5 * (float(pulls @ errors) + DECAY * decayed @ decayed)
            return value, gradient + DECAY * decayed

        options = {"maxiter": steps, "maxcor": 30, "ftol": 0.0, "gtol": 0.0}
        return minimize(misfit, numbers, jac=True, method="L-BFGS-B", options=options).x
