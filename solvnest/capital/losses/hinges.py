"""A sum of hinges in directions of their own, for a loss with cliffs and corners."""

from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Floats

UNITS, FOLDS, ITERATIONS = 12, 4, 150
SOFTNESS = 0.05  # of a hinge's corner
DECAY = 0.05  # the penalty on squared weights, beside the squared errors of a standardised loss


@dataclass(frozen=True)
class Hinges:
    """A network with one hidden layer: the mean of several, each fitted without some points."""

    centre: Floats  # [factor]
    scale: Floats
    directions: Floats  # [factor and a constant, unit]
    heights: Floats  # [unit]
    slopes: Floats  # [factor and a constant]

    def at(self, values: Floats) -> Floats:
        """The target at these values, by `[point, factor]`."""
        inputs = _with_constant((values - self.centre) / self.scale)
        return _bent(inputs @ self.directions) @ self.heights + inputs @ self.slopes


def fit_hinges(values: Floats, target: Floats, rng: np.random.Generator) -> tuple[Hinges, Floats]:
    """The hinges through a `target` that varies, and each point's error when it is left out."""
    centre, scale = values.mean(axis=0), np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1)
    inputs, mean, size = _with_constant((values - centre) / scale), target.mean(), target.std()
    folds, errors, fits = np.arange(len(values)) % FOLDS, np.zeros(len(values)), []
    for fold in range(FOLDS):
        is_out = folds == fold
        directions, heights, slopes = _train(inputs[~is_out], (target[~is_out] - mean) / size, rng)
        slopes = size * slopes + mean * np.eye(len(slopes))[-1]
        fits.append(Hinges(centre, scale, directions, size * heights, slopes))
        errors[is_out] = target[is_out] - fits[-1].at(values[is_out])
    directions = np.hstack([each.directions for each in fits])
    heights = np.concatenate([each.heights for each in fits]) / FOLDS
    slopes = np.mean([each.slopes for each in fits], axis=0)
    return Hinges(centre, scale, directions, heights, slopes), errors


def _train(inputs: Floats, target: Floats, rng: np.random.Generator) -> list[Floats]:
    """Directions, heights and slopes, by penalised least squares from a random start."""
    from scipy.optimize import minimize  # slow to import

    width = inputs.shape[1]

    def split(flat: Floats) -> list[Floats]:
        directions, heights, slopes = np.split(flat, [width * UNITS, (width + 1) * UNITS])
        return [directions.reshape(width, UNITS), heights, slopes]

    def cost(flat: Floats) -> tuple[float, Floats]:
        directions, heights, slopes = split(flat)
        sums = inputs @ directions
        bent = _bent(sums)
        gaps = bent @ heights + inputs @ slopes - target
        turned = inputs.T @ (gaps[:, None] * sums / bent) * heights
        gradient = np.concatenate([turned.ravel(), gaps @ bent, gaps @ inputs])
        return 0.5 * float(gaps @ gaps + DECAY * flat @ flat), gradient + DECAY * flat

    start = rng.normal(0.0, 0.3 / np.sqrt(width), (width + 1) * UNITS + width)
    options = {"maxiter": ITERATIONS}
    return split(minimize(cost, start, jac=True, method="L-BFGS-B", options=options).x)


def _bent(sums: Floats) -> Floats:
    return np.sqrt(sums * sums + SOFTNESS**2)


def _with_constant(scores: Floats) -> Floats:
    return np.column_stack([scores, np.ones(len(scores))])
