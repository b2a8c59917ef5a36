"""Martingale control variates.

A control is a sum over years of (a function of the fund at the start of the year) times (a
function of that year's draws with mean zero). Its mean is exactly zero whatever the models do, so
subtracting it adds no bias and hides no error, provided its weight is fitted on other paths.
"""

from dataclasses import dataclass

import numpy as np

from solvnest.alm.engine.records import LANES, Records, numbers
from solvnest.alm.engine.state import Exposure
from solvnest.alm.fund_state import by_path, in_blocks
from solvnest.arrays import Floats
from solvnest.compiled import entry_kernel

TIME_SCALE = 20.0
RATE_CENTRE, RATE_SCALE = 0.03, 0.025
RIDGE = 1e-5  # on standardised controls, many of which are nearly collinear
SLIGHT = 3e-4  # of the largest control's size. All are amounts of money, so their sizes compare


def control_totals(exposures: Records[Exposure], innovations: Floats, size: int) -> Floats:
    """The controls, totalled over each run of `size` paths, by `[run, control]`."""
    years, kinds, paths = innovations.shape
    states = by_path(np.concatenate(_states(exposures, years), axis=2), paths)
    if spare := -paths % size:
        states, innovations = (
            np.pad(x, ((0, 0), (0, 0), (0, spare))) for x in (states, innovations)
        )
    states = states.reshape(years, states.shape[1], -1, size).transpose(0, 2, 1, 3)
    products = states @ innovations.reshape(years, kinds, -1, size).transpose(0, 2, 3, 1)
    totals: Floats = np.tensordot(_time_shapes(years), products, axes=1)
    return totals.transpose(1, 0, 2, 3).reshape(totals.shape[1], -1)


@dataclass(frozen=True)
class WeightedControls:
    """Weights applied to a set's draws once, for any number of funds projected on that set."""

    loadings: Floats  # [year, function of the fund, block, lane]

    @classmethod
    def of(cls, weights: Floats, innovations: Floats) -> "WeightedControls":
        """From one target's weights."""
        years, kinds, _ = innovations.shape
        shapes = _time_shapes(years)
        by_year = np.tensordot(shapes.T, weights.reshape(len(shapes), -1, kinds), axes=1)
        return cls(in_blocks(by_year @ innovations))

    def by_path(self, exposures: Records[Exposure], only: range) -> Floats:
        """What to take off the value of each of these paths."""
        fields = numbers(exposures)
        level, total = _level(fields, len(self.loadings)), np.zeros((len(fields), LANES))
        _weigh(fields, level, np.tanh(level), self.loadings, only.start // LANES, total)
        return total.ravel()[: len(only)]


@entry_kernel
def _weigh(
    fields: Floats, level: Floats, bent: Floats, loadings: Floats, start: int, total: Floats
) -> None:
    """The `_states` times their loadings from block `start` on, in one pass."""
    blocks, years, width = level.shape
    first, held = fields.shape[1] - 1 - years, fields.shape[2] - 1
    for block in range(blocks):
        for year in range(years):
            amounts = fields[block, first + year]
            weights, at, sums = loadings[year], start + block, total[block]
            for row in range(held):
                for lane in range(width):
                    sums[lane] += amounts[row, lane] * weights[row, at, lane]
            for lane in range(width):
                rate = level[block, year, lane]
                shape = rate * (weights[held, at, lane] + rate * weights[held + 1, at, lane])
                shape += bent[block, year, lane] * weights[held + 2, at, lane]
                sums[lane] += amounts[0, lane] * shape


def _level(fields: Floats, years: int) -> Floats:
    level = fields[:, -1 - years : -1, -1] - RATE_CENTRE
    level /= RATE_SCALE
    return np.clip(level, -6.0, 6.0, out=level)


def _states(exposures: Records[Exposure], years: int) -> tuple[Floats, Floats]:
    """The fund's amounts, and its reserves times functions of the rate, in the last `years` years
    before the wind-up. Both are by `[block, year, function, lane]`."""
    fields = numbers(exposures)
    held, level = fields[:, -1 - years : -1, :-1], _level(fields, years)
    shapes = np.empty((*level.shape[:2], 3, level.shape[2]))
    np.multiply(held[:, :, 0], level, out=shapes[:, :, 0])
    np.multiply(shapes[:, :, 0], level, out=shapes[:, :, 1])
    np.multiply(held[:, :, 0], np.tanh(level, out=level), out=shapes[:, :, 2])
    return held, shapes


def _time_shapes(years: int) -> Floats:
    return (np.arange(years) / (np.arange(years) + TIME_SCALE)) ** np.arange(3)[:, None]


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
        """By `[control, target]`.

        A control that is slight on these paths, such as a reserve that is seldom used, gets little
        weight. Least squares would fit noise with a vast one, and a shock can fill that reserve.
        """
        squares = np.diag(self.gram)
        penalty = np.maximum(RIDGE * squares, SLIGHT**2 * squares[1:].max()) + np.finfo(float).tiny
        penalty[0] = 0.0
        scale = 1.0 / np.sqrt(squares + penalty)[:, None]
        system = scale * (self.gram + np.diag(penalty)) * scale.T
        return (scale * np.linalg.solve(system, scale * self.moments))[1:]
