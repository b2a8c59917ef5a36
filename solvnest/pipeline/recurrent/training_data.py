"""The recurrent proxy's three sets of rows, written to the store a block at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvnest.alm.fund import plan_fund
from solvnest.capital.cases import (
    FACTORS,
    MOST_REAL_YEARS,
    REAL_YEARS,
    SHOCKS,
    Case,
    ReferenceModel,
)
from solvnest.capital.losses.copula import Risks
from solvnest.capital.losses.factors import choose_factors, regulatory_correlation
from solvnest.capital.losses.outer import build_outer_model
from solvnest.capital.orsa import Plan
from solvnest.esg.sampling import BLOCK, Sampling, stream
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
        group = f"{self.name}.zarr"
        return Rows(*(self.folder.read_block(group, self.number, name) for name in AXES))


@dataclass(frozen=True)
class TrainingSets:
    shocks: tuple[str, ...]
    sets: dict[str, list[StoredBlock]]
    files: Receipt


def submit_teacher(job: Job) -> Any:
    config, inputs = job.config, job.inputs
    announce_compilation(job)
    generator = job.generator()
    generator = replace(generator, tenors=max(generator.tenors, *TENORS))
    factors = choose_factors(FACTORS, {}, {}, config.symmetric_adjustment)
    risks = Risks(factors, regulatory_correlation(factors, config.rules))
    shocked = inputs.shocked_curves
    return job.tasks.submit(
        _teacher, inputs.portfolio, generator, shocked, config.symmetric_adjustment, risks
    )


def _teacher(
    portfolio: Any, generator: Any, shocked: Any, shift: float, risks: Risks
) -> ReferenceModel:
    """Every block waits for this task, so that one worker alone compiles the engine."""
    model = build_outer_model(portfolio, generator, shocked, shift, False)
    horizon = generator.horizon
    plans = [
        replace(
            plan_fund(portfolio, generator.curve, horizon, real_years=n), pooling=model.plan.pooling
        )
        for n in range(1, min(MOST_REAL_YEARS, horizon - 1) + 1)
    ]
    teacher = ReferenceModel(
        model, (model.plan, *plans), risks, Plan(generator.certainty_equivalent(), None, 1.0)
    )
    teacher.project(Case({}), Sampling(2, method="plain"))
    return teacher


def rows_of(
    teacher: ReferenceModel, case: Case, sampling: Sampling, number: int = 0
) -> tuple[Rows, float]:
    """Also the assets."""
    paths, flows, assets = teacher.project(case, sampling)
    return Rows.of(paths, case.shocks, flows, number), assets


def block_counts(paths: int) -> dict[str, int]:
    blocks = -(-paths // BLOCK)
    validation = int(np.clip(blocks * VALIDATION_SHARE, 1, MOST_VALIDATION_BLOCKS))
    return {"training": blocks, "validation": validation}


def generate(job: Job, teacher: Any) -> TrainingSets:
    given, seed, horizon = job.config.proxy, job.config.seed, job.config.esg.horizon
    library = TrainingSets(NAMES, {}, {})
    for name, blocks in block_counts(given.paths).items():
        work = [(teacher, seed, name, number) for number in range(blocks)]
        _shelve(job, library, name, (horizon, blocks * BLOCK, BLOCK), _crossed, work)
    cases = given.test_markets * given.test_shocks
    tests = [(teacher, seed, given.test_shocks, given.test_paths, n) for n in range(cases)]
    _shelve(
        job, library, "test", (horizon, cases * given.test_paths, given.test_paths), _test, tests
    )
    return library


def store(job: Job, lessons: TrainingData) -> TrainingSets:
    """Training rows are shuffled first, since a round sees only some of the blocks."""
    library = TrainingSets(lessons.shocks, {}, {})
    for name, rows in lessons.sets.items():
        order = stream(job.config.seed, name, 0).permutation(len(rows))
        work = [(rows[order[first : first + BLOCK]],) for first in range(0, len(rows), BLOCK)]
        _shelve(job, library, name, (len(rows.flows), len(rows), BLOCK), _as_given, work)
    return library


def _shelve(
    job: Job,
    library: TrainingSets,
    name: str,
    shape: tuple[int, int, int],
    make: Callable[..., Rows],
    work: Sequence[tuple[Any, ...]],
) -> None:
    (horizon, rows, block), folder = shape, job.folder
    labels = {
        "year": range(horizon + 1), "step": range(1, horizon + 1), "series": SERIES, "kind": KINDS,
        "shock": library.shocks, "row": range(1, rows + 1),
    }  # fmt: skip
    files = folder.create_arrays(f"{name}.zarr", AXES, labels, block, "f4")
    tasks = [(folder, name, number, make, *each) for number, each in enumerate(work)]
    for written in job.tasks.each(f"{name} set", _write, tasks):
        files |= written
    folders = Folder(folder.url, files).by_block(len(work))
    library.sets[name] = [StoredBlock(each, name, number) for number, each in enumerate(folders)]
    library.files.update(files)


def _write(
    folder: Folder, name: str, number: int, make: Callable[..., Rows], *given: Any
) -> Written:
    return folder.write_block(f"{name}.zarr", number, vars(make(*given)))


def _as_given(rows: Rows) -> Rows:
    return rows


def _crossed(teacher: ReferenceModel, seed: int, name: str, block: int) -> Rows:
    """No other block has any of its markets, shocks or paths."""
    purpose, parts = f"proxy {name} {block}", list[Rows]()
    shocks = teacher.shocks(seed, purpose, SIDE, training=True)
    for number, market in enumerate(teacher.markets(stream(seed, purpose, 0, 2), SIDE, AGED)):
        sampling = Sampling(BLOCK // SIDE**2, seed, "plain", f"{purpose} {number}")
        for shock in shocks:
            case = replace(market, point={**market.point, **shock})
            parts.append(rows_of(teacher, case, sampling, block * SIDE**2 + len(parts))[0])
    return Rows.joined(parts)


def _test(teacher: ReferenceModel, seed: int, shocks: int, paths: int, number: int) -> Rows:
    purpose = f"proxy test {number // shocks}"
    (market,) = teacher.markets(stream(seed, purpose, 0, 2), 1, 0.0)
    shock = teacher.shocks(seed, "proxy test", shocks, training=False)[number % shocks]
    sampling = Sampling(paths, seed, "antithetic", purpose)
    return rows_of(teacher, Case({**market.point, **shock}), sampling, number)[0]
