"""The passes of `nested` over its outer points. Each stores the points' mean cash flows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from solvnest.arrays import Floats, Integers
from solvnest.capital.losses.company import CompanyModel
from solvnest.capital.losses.inner import KEPT_FLOWS, Base, Points, Valued, value_points
from solvnest.pipeline.losses.nested_simulation import NestedSimulation, block_size
from solvnest.storage.folder import Folder, Receipt

# Simulating paths costs as much as projecting them, so this many outer points share a set. They
# are unrelated scenarios, so it is rare for two of them to be in the tail.
SHARING = 16


class Passes:
    """Values the company on the workers, and keeps the receipts of the `files` that they write."""

    def __init__(self, simulation: NestedSimulation, is_weighted: bool = False) -> None:
        self.simulation, self.is_weighted, self.files = simulation, is_weighted, Receipt()
        self._stored: list[tuple[str, Integers, int]] = []  # a group, its points and its block

    @property
    def paths(self) -> int:
        """The inner paths spent so far."""
        return self.simulation.paths

    def pilot(self, values: Floats, inner: int, purpose: str) -> Valued:
        """The company at points that only serve to aim, so nothing is stored."""
        return self.simulation.value(values, inner, purpose, SHARING)

    def points(
        self, values: Floats, numbers: Integers, sets: Integers, inner: int, purpose: str
    ) -> Valued:
        """The company at the points of these `numbers`, from 0. Those of one set share paths.

        Each task writes their mean cash flows to the store itself.
        """
        job, group = self.simulation.job, _group(purpose)
        sharing = int(np.unique(sets, return_counts=True)[1].max())
        years, block = range(1, job.config.esg.horizon + 2), block_size(inner, sharing)
        labels = {"year": years, "flow": tuple(KEPT_FLOWS), "point": (numbers + 1).tolist()}
        axes: dict[str, tuple[str, ...]] = {"mean": ("flow", "year", "point")}
        axes |= {"weight": ("point",)} if self.is_weighted else {}
        self.files |= job.folder.create_arrays(group, axes, labels, block)
        self._stored.append((group, numbers, block))
        blocks = self.simulation.work(values, inner, purpose, sharing, sets)
        work = [(job.folder, group, number, *each) for number, each in enumerate(blocks)]
        parts = []
        for valued, receipt in job.tasks.each(purpose, value_block, work):
            parts.append(valued)
            self.files |= receipt
        return Valued.joined(parts)

    def today(self, runs: int, inner: int, purpose: str) -> Valued:
        """That many independent valuations of today's company."""
        return self.simulation.unshocked(runs, inner, purpose)

    def each(
        self, label: str, function: Callable[..., Any], arguments: Sequence[Sequence[Any]]
    ) -> Iterator[Any]:
        """The function's result for each set of arguments, from the workers or the journal."""
        return self.simulation.job.tasks.each(label, function, arguments)

    def store_weights(self, weights: Floats) -> None:
        """Write each point's weight beside its cash flows. The last round settles the weights."""
        folder = self.simulation.job.folder
        for group, numbers, size in self._stored:
            for block, first in enumerate(range(0, len(numbers), size)):
                own = weights[numbers[first : first + size]]
                self.files |= folder.write_block(group, block, {"weight": own})

    def tables(self, values: Floats, valued: Valued, base: Base) -> list[pd.DataFrame]:
        """The table of these points for the company, then for each of its parts."""
        pairs = zip((valued, *valued.parts), (base, *base.parts), strict=True)
        return [self.simulation.table(values, *each) for each in pairs]


def _group(purpose: str) -> str:
    """`cash_flows.zarr` for `nested`, and `tail_cash_flows_round_2.zarr` for `tail round 2`."""
    kind, *later = purpose.split()
    return "_".join([*[kind] * (kind != "nested"), "cash_flows", *later]) + ".zarr"


def value_block(
    folder: Folder,
    group: str,
    block: int,
    model: CompanyModel,
    points: Points,
    weights: list[Floats] | None,
) -> tuple[Valued, Receipt]:
    """Value one block of points, and write their mean cash flows."""
    valued = value_points(model, points, weights, keep_flows=True)
    assert valued.flows is not None
    return replace(valued, flows=None), folder.write_block(group, block, {"mean": valued.flows})
