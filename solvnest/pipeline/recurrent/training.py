"""Training the recurrent proxy on the workers: one task for each candidate and round.

A round streams some blocks from the store. Its checkpoint is the task's result, so the journal
keeps it and an interrupted run goes on from there.
"""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any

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
from solvnest.proxy.recurrent.scaling import Errors, Survey
from solvnest.proxy.recurrent.training_data import Checkpoint, Course

ROUND_BLOCKS, TASK_BLOCKS = 32, 8


def predict(model: Model, rows: Rows) -> Floats:
    """Deflated flows, by `[year, kind, row]`."""
    learn_versions()
    return import_module("solvnest.proxy.recurrent.network").predict(model, rows)


def read(shelves: Sequence[StoredBlock]) -> Rows:
    return Rows.joined([shelf.read() for shelf in shelves])


def in_tasks(shelves: Sequence[StoredBlock]) -> list[Sequence[StoredBlock]]:
    return [shelves[first : first + TASK_BLOCKS] for first in range(0, len(shelves), TASK_BLOCKS)]


def train(job: Job, library: TrainingSets) -> tuple[list[Checkpoint], Survey]:
    given, seed, blocks = job.config.proxy, job.config.seed, library.sets["training"]
    survey = job.tasks.total("scaling", _survey, [(each,) for each in in_tasks(blocks)])
    designs = dict.fromkeys(
        Design(network, cell, given.units, given.layers)
        for network in given.networks
        for cell in given.cells
    )
    models = [
        Model(each, library.shocks, survey.limits, survey.scaling(each.improved), {})
        for each in designs
    ]
    points = [Checkpoint(model) for model in models]
    rounds = [
        [blocks[number] for number in part]
        for epoch in range(given.epochs)
        for part in np.array_split(
            stream(seed, "rounds", epoch).permutation(len(blocks)), -(-len(blocks) // ROUND_BLOCKS)
        )
    ]
    course = Course(len(rounds), given.learning_rate, given.bias_penalty, given.patience, seed)
    unit = float(np.abs(survey.flows.mean[:, 0]).sum()) or 1.0
    unseen, versions = library.sets["validation"][:ROUND_BLOCKS], learn_versions()
    for number, shelves in enumerate(rounds, start=1):
        going = [place for place, point in enumerate(points) if not point.is_finished(course)]
        if not going:
            break
        work = [(versions, points[place], course, shelves, unseen, unit) for place in going]
        for place, point in zip(going, job.tasks.each("training", _round, work), strict=True):
            points[place] = point
        losses = ", ".join(
            f"{points[n].best.design.name} {points[n].validation[-1]:.2e}" for n in going
        )
        text = f"proxy: round {number} of {len(rounds)}, validation loss: {losses}"
        say(job.tasks.console, "progress", text, done=number, blocks=len(rounds))
    return [replace(each, best=_corrected(job, library, each.best)) for each in points], survey


def _corrected(job: Job, library: TrainingSets, model: Model) -> Model:
    """Move into the trend what the shocks and the opening curve explain of the errors.

    It removes the bias that stochastic descent leaves, which no number of paths would average out.
    Before training it would do harm: it would fit the paths' noise, which the network then keeps.
    """
    if not model.design.improved:
        return model
    shared = job.tasks.share(model)
    seen, unseen = (
        job.tasks.total("trend", _errors, [(shared, each) for each in in_tasks(library.sets[name])])
        for name in ("training", "validation")
    )
    trend = model.scaling.trend + seen.correction(unseen)
    return replace(model, scaling=replace(model.scaling, trend=trend))


def _survey(shelves: Sequence[StoredBlock]) -> Survey:
    return Survey.of(read(shelves))


def _errors(model: Model, shelves: Sequence[StoredBlock]) -> Errors:
    rows = read(shelves)
    return Errors.of(model.scaling, rows, predict(model, rows))


def _round(
    versions: dict[str, str],
    point: Checkpoint,
    course: Course,
    shelves: Sequence[StoredBlock],
    unseen: Sequence[StoredBlock],
    unit: float,
) -> Any:
    refuse_if_different("A worker", learn_versions(), versions)
    training = import_module("solvnest.proxy.recurrent.training")
    return training.train_round(point, course, read(shelves), read(unseen), unit)
