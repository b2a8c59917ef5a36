"""A set of scenarios that tasks take a block at a time: from the store, or made on the spot."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from solvnest.arrays import Floats
from solvnest.esg.credit import SECTORS
from solvnest.esg.curve import Curve
from solvnest.esg.generator import Generator, certainty_equivalent
from solvnest.esg.sampling import BLOCK, Sampling
from solvnest.esg.scenarios import AXES, INDEX_NAMES, OPTIONAL_AXES, Scenarios
from solvnest.esg.sources import PathSource
from solvnest.pipeline.market.stand_in import build_stand_in
from solvnest.pipeline.stage import Job
from solvnest.storage.folder import Folder, Receipt

GROUP = "scenarios.zarr"


@dataclass(frozen=True)
class Block:
    """A block of a scenario set: all that a task needs to get its paths."""

    number: int
    sampling: Sampling
    generator: Generator | None  # None for an imported set
    folder: Folder | None  # None to simulate
    move: tuple[Curve, Curve] | None = None  # from the set's own curve onto another
    optional: tuple[str, ...] = ()  # which of `OPTIONAL_AXES` are stored
    source: PathSource | None = None  # of a sample from an imported set

    @property
    def first_path(self) -> int:
        """The place of its first path in the whole set, from 0."""
        return self.sampling.span(self.number).start

    def load(self) -> tuple[Scenarios, Floats | None]:
        """The paths, and the draws behind them if they are ours."""
        scenarios, draws = self._own()
        return (scenarios.rebased(*self.move) if self.move else scenarios), draws

    def _own(self) -> tuple[Scenarios, Floats | None]:
        if self.source is not None:
            return self.source.paths(self.sampling, self.number), None
        if self.folder is None:
            assert self.generator is not None
            draws = self.generator.draw(self.sampling, self.number)
            return self.generator.simulate(draws), draws
        read = partial(self.folder.read_block, GROUP, self.number)
        series: dict[str, Any] = {name: read(name) for name in (*AXES, *self.optional)}
        return Scenarios(**series), read("draws") if self.generator else None


@dataclass(frozen=True)
class ScenarioSet:
    """Scenarios that are stored or still to be drawn. It holds no path but the central one."""

    sampling: Sampling
    central: Scenarios  # the certainty-equivalent path
    generator: Generator | None
    folder: Folder | None = None
    move: tuple[Curve, Curve] | None = None
    optional: tuple[str, ...] = ()  # which of `OPTIONAL_AXES` are stored
    stand_in: Generator | None = None  # for an imported set
    source: PathSource | None = None  # if it is only a sample from one

    @property
    def models(self) -> Generator | None:
        """The models that price linkers, options and credit on these paths."""
        return self.generator or self.stand_in

    @classmethod
    def simulated(cls, generator: Generator, sampling: Sampling) -> "ScenarioSet":
        """A set that is never stored: each task draws its own block."""
        return cls(sampling, generator.certainty_equivalent(), generator)

    def on(self, own: Curve, other: Curve) -> "ScenarioSet":
        """The same draws on another opening curve."""
        if np.array_equal(own.spot, other.spot):
            return self
        return replace(self, central=self.central.rebased(own, other), move=(own, other))

    def blocks(self) -> list[Block]:
        """Its blocks, in the order in which their results are added."""
        size = self.sampling.blocks
        folders = self.folder.by_block(size) if self.folder else [None] * size
        return [
            Block(
                n, self.sampling, self.generator, folders[n], self.move, self.optional, self.source
            )
            for n in range(size)
        ]

    def pilot(self, paths: int) -> "ScenarioSet":
        """Independent paths of the same generator, on which to fit control variates."""
        sampling = Sampling(paths, self.sampling.seed, "plain", "pilot")
        return replace(self, sampling=sampling, folder=None)


def stored_set(job: Job) -> ScenarioSet:
    """The risk-neutral scenarios that the `scenarios` stage wrote."""
    folder, results, config = job.earlier["scenarios"], job.results_of("scenarios"), job.config
    sampling = Sampling(results["paths"], config.seed, results["sampling"])
    optional = tuple(results.get("optional_series", ()))
    if config.esg.imported is None:
        simulated = ScenarioSet.simulated(job.generator(), sampling)
        return replace(simulated, folder=folder, optional=optional)
    means = folder.read_table("central")
    income = means[list(INDEX_NAMES)].to_numpy()[..., None]
    prices = means[["price_index"]].to_numpy()
    central = certainty_equivalent(job.inputs.curves.valuation, results["tenors"], income, prices)
    models = results.get("stand_in")
    stand_in = models and build_stand_in(models, job.inputs.curves.valuation, central)
    return ScenarioSet(sampling, central, None, folder, None, optional, stand_in)


def lay_out(
    folder: Folder,
    paths: int,
    horizon: int,
    tenors: int,
    drivers: tuple[str, ...],
    optional: tuple[str, ...] = (),
) -> Receipt:
    """Create the empty zarr arrays of a set, with one for its draws if it has `drivers`."""
    labels = {
        "path": range(1, paths + 1),
        "year": range(horizon + 1),
        "tenor": range(1, tenors + 1),
        "index": INDEX_NAMES,
    }
    axes = AXES | {name: OPTIONAL_AXES[name] for name in optional}
    if "credit_premium" in optional:
        labels["sector"] = SECTORS
    if drivers:
        labels |= {"step": range(1, horizon + 1), "driver": drivers}
        axes["draws"] = ("step", "driver", "path")
    return folder.create_arrays(GROUP, axes, labels, BLOCK)
