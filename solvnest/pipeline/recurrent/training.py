"""Training the recurrent proxy on the workers: one task for each candidate and round.

A round streams some blocks from the store. Its checkpoint is the task's result, so the journal
keeps it and an interrupted run goes on from there.
"""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from itertools import product

import numpy as np

from solvnest.arrays import Floats
from solvnest.cluster.connection import refuse_if_different
from solvnest.esg.sampling import stream
from solvnest.log import say
from solvnest.pipeline.extras import learn_versions
from solvnest.pipeline.recurrent.training_data import StoredBlock, TrainingSets
from solvnest.pipeline.stage import Job
from solvnest.proxy.recurrent.model import Design, Model
from solvnest.proxy.recurrent.rows import Rows
from solvnest.proxy.recurrent.scaling import Errors, TrainingStatistics
from solvnest.proxy.recurrent.training_data import Checkpoint, Schedule

ROUND_BLOCKS, TASK_BLOCKS = 32, 8


def predict(model: Model, rows: Rows) -> Floats:
    """The network's deflated flows, by `[year, kind, row]`. This imports JAX."""
    learn_versions()
    return import_module("solvnest.proxy.recurrent.network").predict(model, rows)


def read(blocks: Sequence[StoredBlock]) -> Rows:
    """The rows of these blocks, joined."""
    return Rows.joined([block.read() for block in blocks])


def in_tasks(blocks: Sequence[StoredBlock]) -> list[Sequence[StoredBlock]]:
    """The blocks in groups, one for each task."""
    return [blocks[first : first + TASK_BLOCKS] for first in range(0, len(blocks), TASK_BLOCKS)]


def train(job: Job, data: TrainingSets) -> tuple[list[Checkpoint], TrainingStatistics]:
    """Train every design side by side. Give their checkpoints, and the training set's moments."""
    given, seed, blocks = job.config.proxy, job.config.seed, data.sets["training"]
    statistics = job.tasks.total("scaling", _statistics, [(each,) for each in in_tasks(blocks)])
    imported, points = job.inputs.training_data, []
    followers = imported.coverage.followers if imported and imported.coverage else ()
    left_out = [data.shocks.index(follower.name) for follower in followers]
    for network, cell in dict.fromkeys(product(given.networks, given.cells)):
        design = Design(network, cell, given.units, given.layers)
        scaling = statistics.scaling(design.improved).without(left_out)
        points.append(Checkpoint(Model(design, data.shocks, statistics.limits, scaling, {})))
    rounds = [
        [blocks[number] for number in part]
        for epoch in range(given.epochs)
        for part in np.array_split(
            stream(seed, "rounds", epoch).permutation(len(blocks)), -(-len(blocks) // ROUND_BLOCKS)
        )
    ]
    schedule = Schedule(len(rounds), given.learning_rate, given.bias_penalty, given.patience, seed)
    unit = float(np.abs(statistics.flows.mean[:, 0]).sum()) or 1.0
    unseen, versions = data.sets["validation"][:ROUND_BLOCKS], learn_versions()
    for number, seen in enumerate(rounds, start=1):
        going = [place for place, point in enumerate(points) if not point.is_finished(schedule)]
        if not going:
            break
        work = [(versions, points[place], schedule, seen, unseen, unit) for place in going]
        for place, point in zip(going, job.tasks.each("training", _round, work), strict=True):
            points[place] = point
        losses = (f"{points[n].best.design.name} {points[n].validation[-1]:.2e}" for n in going)
        text = f"proxy: round {number} of {len(rounds)}, validation loss: {', '.join(losses)}"
        say(job.tasks.console, "progress", text, done=number, blocks=len(rounds))
    return [replace(each, best=_corrected(job, data, each.best)) for each in points], statistics


def _corrected(job: Job, data: TrainingSets, model: Model) -> Model:
    """Move into the trend what the shocks and the opening curve explain of the errors.

    It removes the bias that stochastic descent leaves, which no number of paths would average out.
    Before training it would do harm: it would fit the paths' noise, which the network then keeps.
    """
    if not model.design.improved:
        return model
    shared = job.tasks.share(model)
    seen, unseen = (
        job.tasks.total("trend", _errors, [(shared, each) for each in in_tasks(data.sets[name])])
        for name in ("training", "validation")
    )
    trend = model.scaling.trend + seen.correction(unseen)
    return replace(model, scaling=replace(model.scaling, trend=trend))


def _statistics(blocks: Sequence[StoredBlock]) -> TrainingStatistics:
    return TrainingStatistics.of(read(blocks))


def _errors(model: Model, blocks: Sequence[StoredBlock]) -> Errors:
    rows = read(blocks)
    return Errors.of(model.scaling, rows, predict(model, rows))


def _round(
    versions: dict[str, str],
    point: Checkpoint,
    schedule: Schedule,
    blocks: Sequence[StoredBlock],
    unseen: Sequence[StoredBlock],
    unit: float,
) -> Checkpoint:
    refuse_if_different("A worker", learn_versions(), versions)
    training = import_module("solvnest.proxy.recurrent.training")
    return training.train_round(point, schedule, read(blocks), read(unseen), unit)
