"""Valuing the company at outer points, as a graph of tasks. `nested` and the proxies do this."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np
import pandas as pd

from solvnest.alm.controls import Regression
from solvnest.alm.engine.records import LANES
from solvnest.alm.two_level import may_be_large
from solvnest.arrays import Floats, Integers
from solvnest.capital.losses.company import CompanyModel
from solvnest.capital.losses.copula import Risks
from solvnest.capital.losses.inner import (
    Base,
    Level,
    Points,
    Valued,
    regress_controls,
    value_points,
)
from solvnest.capital.losses.parts import parts_of
from solvnest.capital.losses.smoothed_gap import SmoothedGap, points_needed, two_level_note
from solvnest.cluster.futures import Future
from solvnest.errors import InputError
from solvnest.esg.curve import Curve
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.losses import imported_set
from solvnest.pipeline.losses.inputs import (
    extra_rate_fall,
    factor_names,
    read_governments,
    read_moves,
    risks_of,
)
from solvnest.pipeline.market.guards import check_moved_curves
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.pipeline.stage import Job, Output
from solvnest.pipeline.valuation import best_estimate

TASK_PATHS = 32768  # about half a second on the examples
POINT_PATHS = 256  # setting a point up costs about as much as this many paths
PILOT_POINTS, PILOT_INNER, PILOT_TASKS = 64, 128, 4
BASE_PARTS, GAPS_A_TASK = 8, 8
OUTER_POINT, OUTER_POOL = 3e-3, 6e-6  # seconds to set a fund up at a point, and what each pool adds
Weights = Future[list[Floats]] | None  # of the funds' control variates; None if they are off
Work = tuple[Future[CompanyModel], Points, Weights]


def simulation_settings(inputs: Inputs) -> dict[str, Any]:
    """What a nested simulation depends on beyond `shocks` and `calibrate`, for a stage's key."""
    esg = inputs.config.esg
    return best_estimate.portfolio_settings(inputs) | {
        "horizon": esg.horizon,
        "tenors": inputs.tenors,
        "control_variates": esg.control_variates,
    }


def check_simulation(inputs: Inputs) -> None:
    """Refuse settings under which no outer point can be valued."""
    config = inputs.config
    imported_set.check(inputs)
    if config.shocks.timing == "one-year" and config.esg.horizon < 2:
        raise InputError(
            "esg.horizon leaves no year after the first. Raise it, or set shocks.timing = "
            '"instant".'
        )
    inputs.require("shocked_curves")
    if "rates" in factor_names(inputs):
        check_moved_curves(inputs, [("after the fall of the rates factor", _fallen(inputs))])


def _fallen(inputs: Inputs) -> Curve:
    """The curve at a `rates` factor of -1."""
    return Curve(inputs.shocked_curves[1].spot - extra_rate_fall(inputs))


class NestedSimulation:
    """The company and its inner generator on the workers, with the control variates' weights."""

    def __init__(self, job: Job, risks: Risks | None = None) -> None:
        """`risks` are by default all those of the configuration."""
        inputs, config, tasks = job.inputs, job.config, job.tasks
        self.generator, self.parts = imported_set.generator(job), parts_of(inputs.portfolio)
        self.job, self.risks, self.paths = job, risks or risks_of(inputs, self.generator), 0
        self._gap: SmoothedGap | None = None
        self.fenced = [number for number, part in enumerate(self.parts) if part.is_fenced]
        shocked = inputs.shocked_curves[0], _fallen(inputs)
        further = read_governments(inputs), config.rules, read_moves(inputs, self.generator)
        best_estimate.announce_compilation(job)
        given = (
            tasks.share(inputs.portfolio),
            self.generator,
            shocked,
            config.symmetric_adjustment,
        )
        self._model = self._today = tasks.submit(_ready, None, *given, False, *further)
        if config.shocks.timing == "one-year":
            self._model = tasks.submit(_ready, self._today, *given, True, *further)
        pilot = self.risks.design(PILOT_POINTS, config.seed, "pilot")
        self._today, self._model = imported_set.on_imported_set(
            job, self._today, self._model, self.risks.names, pilot
        )
        self._weights = self._fit_controls(self._model, pilot, "pilot")

    def work(
        self,
        values: Floats,
        inner: int,
        purpose: str,
        sharing: int = 1,
        sets: Integers | None = None,
    ) -> list[Work]:
        """The arguments of `value_points`, by task.

        A run of `sharing` points shares paths, or else those with the same number in `sets`.
        """
        blocks = self._cut(values, inner, purpose, sharing, block_size(inner, sharing), sets)
        return [(self._model, points, self._weights) for points in blocks]

    def value(self, values: Floats, inner: int, purpose: str, sharing: int = 1) -> Valued:
        """The company's assets and best estimate at each of these `[point, factor]`."""
        return self._run(purpose, self.work(values, inner, purpose, sharing))

    def value_to_fit(self, values: Floats, inner: int, purpose: str) -> Valued:
        """As `value`, for a regression. A large company's coarse copy is corrected smoothly, by its
        gaps at the first points that this is asked for, which must be well spread."""
        if not self._has_copy:
            return self.value(values, inner, purpose)

        def on(level: Level, work: list[Work], label: str) -> Valued:
            return self._run(label, [(m, replace(x, level=level), w) for m, x, w in work])

        if self._gap is None:
            some, label = values[: points_needed(values.shape[1])], f"{purpose} gap"
            blocks = self._cut(some, LANES, label, 1, GAPS_A_TASK)
            gaps = on("gap", [(self._model, each, self._weights) for each in blocks], label)
            self._gap = SmoothedGap(some, gaps)
        return on("coarse", self.work(values, inner, purpose), purpose) + self._gap.at(values)

    def base(self, inner: int) -> Base:
        """Today's value, without shocks, on `BASE_PARTS` times that many paths."""
        return Base.of(self.unshocked(BASE_PARTS, inner, "base", BASE_PARTS // 2))

    def unshocked(self, runs: int, inner: int, purpose: str, block: int = 0) -> Valued:
        """That many valuations of today's company, each on paths of its own; `block` to a task."""
        still = np.zeros((runs, len(self.risks.factors)))
        blocks = self._cut(still, inner, purpose, 1, block or block_size(inner, 1))
        return self._run(purpose, [(self._today, each, self._weights_today) for each in blocks])

    def today(self, shocks: Sequence[Mapping[str, float]], inner: int, purpose: str) -> Valued:
        """The company under each of these shocks at once, on the same paths.

        They may move any factor. They only explain the figure, so they do not count in `paths`.
        """
        table, seed = pd.DataFrame(list(shocks)).fillna(0.0), self.job.config.seed
        sets = np.zeros(len(table), int)
        points = Points(tuple(table.columns), table.to_numpy(), sets, inner, seed, purpose)
        return self._run(purpose, [(self._today, points, self._weights_today)])

    def table(self, values: Floats, valued: Valued, base: Base) -> pd.DataFrame:
        """Each point's factors, assets, best estimate, net asset value and loss."""
        table = pd.DataFrame(values, columns=self.risks.names)
        table.insert(0, "point", np.arange(1, len(values) + 1))
        for name in ("assets", "best_estimate", "net_asset_value", "standard_error"):
            table[name] = getattr(valued, name)
        return table.assign(loss=base.net_asset_value - valued.net_asset_value)

    def with_set_error(self, output: Output, near: pd.DataFrame) -> Output:
        """The output, with an imported set's own error at these points near the quantile."""
        points = near[list(self.risks.names)]
        if self._has_copy:
            output = replace(output, notes=(*output.notes, two_level_note(self._gap)))
        return imported_set.with_set_error(self.job, self._today, self._model, output, points)

    def _run(self, purpose: str, work: Sequence[Work]) -> Valued:
        return Valued.joined(list(self.job.tasks.each(purpose, value_points, work)))

    @cached_property
    def _has_copy(self) -> bool:
        is_possible = may_be_large(self.job.inputs.portfolio)
        return is_possible and self.job.tasks.ask(_has_copy, self._model)

    @cached_property
    def _weights_today(self) -> Weights:
        """Weights that suit a year on can add noise today."""
        if self._model is self._today:
            return self._weights
        still = np.zeros((PILOT_POINTS, len(self.risks.factors)))
        return self._fit_controls(self._today, still, "base pilot")

    def _fit_controls(self, model: Future[CompanyModel], values: Floats, purpose: str) -> Weights:
        if not self.job.config.esg.control_variates or self.job.config.esg.imported:
            return None
        blocks = self._cut(values, PILOT_INNER, purpose, 1, PILOT_POINTS // PILOT_TASKS)
        parts = self.job.tasks.spread(regress_controls, [(model, each) for each in blocks])
        return self.job.tasks.submit(_weights, *parts)

    def _cut(
        self,
        values: Floats,
        inner: int,
        purpose: str,
        sharing: int,
        size: int,
        sets: Integers | None = None,
    ) -> Iterator[Points]:
        self.paths += len(values) * inner
        seed, sets = (
            self.job.config.seed,
            np.arange(len(values)) // sharing if sets is None else sets,
        )
        for first in range(0, len(values), size):
            rows = slice(first, first + size)
            yield Points(self.risks.names, values[rows], sets[rows], inner, seed, purpose)


def block_size(inner: int, sharing: int) -> int:
    """Outer points in a task: a power of two, so that runs which share paths are not cut."""
    cost = POINT_PATHS + inner * (2 if sharing == 1 else 1)  # simulating costs as projecting does
    return 1 << max(round(np.log2(TASK_PATHS / cost)), 0)


def outer_size(sizes: Sizes, points: int, inner: int, sharing: int = 1) -> Size:
    """The size of valuing that many outer points, each on `inner` paths."""
    sizes, paths, block = sizes.shocked, points * inner, block_size(inner, sharing)
    set_up = sizes.funds + bool(sizes.config.reinsurance)  # the treaties cost about as a fund does
    each = OUTER_POINT * set_up + OUTER_POOL * sizes.pools
    work = each * points + sizes.drawn(paths) / min(sharing, block)
    return Size(paths, -(-points // block), 0, work + sizes.projected(points * max(inner, 64)))


def base_size(sizes: Sizes, inner: int, runs: int = BASE_PARTS) -> Size:
    """The size of fitting the control variates, and of valuing the fund today."""
    has_controls = sizes.esg.control_variates and not sizes.esg.imported
    pilot = outer_size(sizes, PILOT_POINTS, PILOT_INNER) * has_controls
    pilots = 1 + (sizes.config.shocks.timing == "one-year")
    return pilot * pilots + outer_size(sizes, runs, inner)


def table_size(sizes: Sizes, points: int) -> Size:
    """The size of a stored table of that many outer points."""
    return Size(disk=8 * points * (len(factor_names(sizes.inputs)) + 7))


def _ready(after: CompanyModel | None, *given: Any) -> CompanyModel:
    """Every projection waits for this task, so that one worker alone compiles the engine."""
    model = CompanyModel.of(*given)
    value_points(model, Points((), np.zeros((1, 0)), np.zeros(1, int), 2, 0, "compile"), None)
    return model


def _has_copy(model: CompanyModel) -> bool:
    return model.coarse is not None


def _weights(*blocks: list[Regression]) -> list[Floats]:
    return [reduce(add, fund).weights()[:, 0] for fund in zip(*blocks, strict=True)]
