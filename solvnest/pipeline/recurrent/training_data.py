"""The recurrent proxy's three sets of rows, written to the store a block at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvnest.capital.cases import REAL_YEARS, SHOCKS, Case, ReferenceModel, build_reference
from solvnest.cluster.futures import Future
from solvnest.esg.sampling import BLOCK, Sampling, stream
from solvnest.pipeline.allocation.one_fund import OneFund
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.recurrent.inputs import TrainingData
from solvnest.pipeline.stage import Job
from solvnest.pipeline.valuation.best_estimate import announce_compilation
from solvnest.proxy.recurrent.rows import AXES, KINDS, SERIES, TENORS, Rows
from solvnest.storage.folder import Folder, Receipt, Written

SIDE = 4  # a block is this many markets, by this many shocks, by the paths that fill it
AGED = 0.3  # the share of training markets that start with real-world years
VALIDATION_SHARE, MOST_VALIDATION_BLOCKS = 1 / 16, 8
NAMES = (*SHOCKS, REAL_YEARS)


@dataclass(frozen=True)
class StoredBlock:
    """A block of one set, with the checksums to read it by."""

    folder: Folder
    name: str
    number: int

    def read(self) -> Rows:
        """The block's rows, from the store."""
        group = f"{self.name}.zarr"
        return Rows(*(self.folder.read_block(group, self.number, name) for name in AXES))


@dataclass(frozen=True)
class TrainingSets:
    """The stored blocks of the training, validation and test sets."""

    shocks: tuple[str, ...]
    sets: dict[str, list[StoredBlock]]
    files: Receipt


def chosen_fund(inputs: Inputs) -> OneFund:
    """The fund that the engine teaches."""
    return OneFund.of(inputs.portfolio, inputs.config.proxy.fund, "proxy.fund")


def submit_reference(job: Job) -> Future[ReferenceModel]:
    """A future of the engine on the user's fund, as the reference model."""
    config, inputs, generator = job.config, job.inputs, job.generator()
    announce_compilation(job)
    generator = replace(generator, tenors=max(generator.tenors, *TENORS))
    fund = chosen_fund(inputs).portfolio
    parts = fund, generator, inputs.shocked_curves, config.symmetric_adjustment
    return job.tasks.submit(_ready, *parts, config.rules)


def _ready(*parts: Any) -> ReferenceModel:
    """Every block waits for this task, so that one worker alone compiles the engine."""
    reference = build_reference(*parts)
    reference.project(Case({}), Sampling(2, method="plain"))
    return reference


def rows_of(
    reference: ReferenceModel, case: Case, sampling: Sampling, number: int = 0
) -> tuple[Rows, float]:
    """Project one case with the engine. Give its rows, and the market value of its assets."""
    paths, flows, assets = reference.project(case, sampling)
    return Rows.of(paths, case.shocks, flows, number), assets


def block_counts(paths: int) -> dict[str, int]:
    """How many blocks the training and validation sets have, for that many training paths."""
    blocks = -(-paths // BLOCK)
    validation = int(np.clip(blocks * VALIDATION_SHARE, 1, MOST_VALIDATION_BLOCKS))
    return {"training": blocks, "validation": validation}


def generate(job: Job, reference: Future[ReferenceModel]) -> TrainingSets:
    """Make the three sets with the engine, and store them."""
    given, seed, horizon = job.config.proxy, job.config.seed, job.config.esg.horizon
    data = TrainingSets(NAMES, {}, {})
    for name, blocks in block_counts(given.paths).items():
        work = [(reference, seed, name, number) for number in range(blocks)]
        _store_set(job, data, name, (horizon, blocks * BLOCK, BLOCK), _crossed, work)
    cases, paths = given.test_markets * given.test_shocks, given.test_paths
    tests = [(reference, seed, given.test_shocks, paths, number) for number in range(cases)]
    _store_set(job, data, "test", (horizon, cases * paths, paths), _test, tests)
    return data


def store(job: Job, imported: TrainingData) -> TrainingSets:
    """Store another model's three sets, shuffled, since a round sees only some of the blocks."""
    data = TrainingSets(imported.shocks, {}, {})
    for name, rows in imported.sets.items():
        order = stream(job.config.seed, name, 0).permutation(len(rows))
        work = [(rows[order[first : first + BLOCK]],) for first in range(0, len(rows), BLOCK)]
        _store_set(job, data, name, (len(rows.flows), len(rows), BLOCK), _as_given, work)
    return data


def _store_set(
    job: Job,
    data: TrainingSets,
    name: str,
    shape: tuple[int, int, int],
    make: Callable[..., Rows],
    work: Sequence[tuple[object, ...]],
) -> None:
    (horizon, rows, block), folder = shape, job.folder
    labels = {
        "year": range(horizon + 1), "step": range(1, horizon + 1), "series": SERIES, "kind": KINDS,
        "shock": data.shocks, "row": range(1, rows + 1),
    }  # fmt: skip
    files = folder.create_arrays(f"{name}.zarr", AXES, labels, block, "f4")
    tasks = [(folder, name, number, make, *each) for number, each in enumerate(work)]
    for written in job.tasks.each(f"{name} set", _write, tasks):
        files |= written
    folders = Folder(folder.url, files).by_block(len(work))
    data.sets[name] = [StoredBlock(each, name, number) for number, each in enumerate(folders)]
    data.files.update(files)


def _write(
    folder: Folder, name: str, number: int, make: Callable[..., Rows], *given: object
) -> Written:
    return folder.write_block(f"{name}.zarr", number, vars(make(*given)))


def _as_given(rows: Rows) -> Rows:
    return rows


def _crossed(reference: ReferenceModel, seed: int, name: str, block: int) -> Rows:
    """No other block has any of its markets, shocks or paths."""
    purpose, parts = f"proxy {name} {block}", list[Rows]()
    shocks = reference.shocks(seed, purpose, SIDE, training=True)
    for number, market in enumerate(reference.markets(stream(seed, purpose, 0, 2), SIDE, AGED)):
        sampling = Sampling(BLOCK // SIDE**2, seed, "plain", f"{purpose} {number}")
        for shock in shocks:
            case = replace(market, point={**market.point, **shock})
            parts.append(rows_of(reference, case, sampling, block * SIDE**2 + len(parts))[0])
    return Rows.joined(parts)


def _test(reference: ReferenceModel, seed: int, shocks: int, paths: int, number: int) -> Rows:
    purpose = f"proxy test {number // shocks}"
    (market,) = reference.markets(stream(seed, purpose, 0, 2), 1, 0.0)
    shock = reference.shocks(seed, "proxy test", shocks, training=False)[number % shocks]
    sampling = Sampling(paths, seed, "antithetic", purpose)
    return rows_of(reference, Case({**market.point, **shock}), sampling, number)[0]
