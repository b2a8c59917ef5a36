"""Martingale control variates.

A control is a sum over years of (a function of the fund at the start of the year) times (a
function of that year's draws with mean zero). Its mean is exactly zero whatever the models do, so
subtracting it adds no bias and hides no error, provided its weight is fitted on other paths.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from solvnest.alm.fund_state import by_path
from solvnest.arrays import Floats

TIME_SCALE = 20.0
RATE_CENTRE, RATE_SCALE = 0.03, 0.025
RIDGE = 1e-5  # on standardised controls, many of which are nearly collinear


def control_totals(exposures: Any, innovations: Floats, size: int) -> Floats:
    """The controls, totalled over each run of `size` paths, by `[run, control]`."""
    years, kinds, paths = innovations.shape
    held = {name: by_path(exposures[name][:, :years], paths) for name in exposures.dtype.names}
    level = np.clip((held.pop("rate") - RATE_CENTRE) / RATE_SCALE, -6.0, 6.0)
    reserves = held["reserves"]
    shapes = [reserves * level, reserves * level**2, reserves * np.tanh(level)]
    states = np.stack([*held.values(), *shapes], axis=1)
    if spare := -paths % size:
        states, innovations = (
            np.pad(x, ((0, 0), (0, 0), (0, spare))) for x in (states, innovations)
        )
    states = states.reshape(years, states.shape[1], -1, size).transpose(0, 2, 1, 3)
    products = states @ innovations.reshape(years, kinds, -1, size).transpose(0, 2, 3, 1)
    time = np.arange(years) / (np.arange(years) + TIME_SCALE)
    totals: Floats = np.tensordot(time ** np.arange(3)[:, None], products, axes=1)
    return totals.transpose(1, 0, 2, 3).reshape(totals.shape[1], -1)


@dataclass(frozen=True)
class Regression:
    """Sums from which the weights are fitted. Blocks add up, so no path is kept."""

    gram: Floats  # of a constant and the controls
    moments: Floats  # [constant and controls, target]

    @classmethod
    def of(cls, controls: Floats, targets: Floats) -> "Regression":
        """From `[path, control]` and `[target, path]`."""
        design = np.column_stack([np.ones(len(controls)), controls])
        return cls(design.T @ design, design.T @ targets.T)

    def __add__(self, other: "Regression") -> "Regression":
        return Regression(self.gram + other.gram, self.moments + other.moments)

    def weights(self) -> Floats:
        """By `[control, target]`."""
        size = np.sqrt(np.diag(self.gram))
        # A control that is rounding dust, such as an index with no volatility, gets no weight.
        scale = np.where(size > 1e-12 * size[1:].max(), 1.0 / np.maximum(size, 1e-300), 0.0)
        scale[0] = 1.0 / size[0]
        system = self.gram * np.outer(scale, scale) + RIDGE * np.diag(np.arange(len(size)) > 0)
        return (scale[:, None] * np.linalg.solve(system, scale[:, None] * self.moments))[1:]
