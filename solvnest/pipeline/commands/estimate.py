"""`estimate`: today's ratio from a finished close, with the movement by cause."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rich.console import Console

from solvnest.capital.ratio_crossings import symmetric_adjustment_after
from solvnest.cluster.connection import Connection
from solvnest.cluster.tasks import Tasks
from solvnest.cluster.worker import one_thread
from solvnest.errors import InputError
from solvnest.esg.calibration import RateModel
from solvnest.log import say
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.keys import Keys
from solvnest.pipeline.market.calibration import fit_rates, fit_the_rest
from solvnest.pipeline.market.guards import check_models, check_shocks
from solvnest.pipeline.market.models import build_generator
from solvnest.pipeline.market.scenario_sets import ScenarioSet, stored_set
from solvnest.pipeline.origin import restore
from solvnest.pipeline.ratio.terminal import level_of
from solvnest.pipeline.results import Results
from solvnest.pipeline.sensitivities.estimate_notes import estimate_notes
from solvnest.pipeline.sensitivities.figures import Figures, changes, figures_of
from solvnest.pipeline.sensitivities.restated import Restated, Since
from solvnest.pipeline.sensitivities.today import ADJUSTMENT, KEYS, Today
from solvnest.pipeline.settings import Config
from solvnest.pipeline.solvency.company_notes import check_deduction
from solvnest.pipeline.solvency.standard_formula import Setting, StandardFormulaRun
from solvnest.pipeline.stage import Job
from solvnest.storage.store import Record, RunStore
from solvnest.wording import WARNING


class Step(NamedTuple):
    """One cause, with the inputs and the symmetric adjustment once it and those before it apply."""

    name: str
    label: str
    inputs: Restated
    adjustment: float  # before its limit


def estimate_run(store: RunStore, today: Today, connection: Connection, console: Console) -> Record:
    """Today's figures, the close's, and the steps between them. The store is only read."""
    run = Results(store)
    if "scr" not in run.manifest["stages"]:
        raise InputError(
            f"{run.location} has no solvency ratio to start from. Run `solvnest scr` first."
        )
    with tempfile.TemporaryDirectory() as folder, one_thread():
        close = Inputs(restore(store, run.manifest, Path(folder)))
        config = today.configuration(close.config, run.manifest, Path(folder))
        job = Job.reading(store, close, Tasks(connection, console))
        return Estimate(run, job).towards(today, config)


class Estimate:
    """A close, to be run again on restated inputs. Each step is a difference of two whole runs."""

    def __init__(self, run: Results, job: Job) -> None:
        self.run, self.job, self.close = run, job, job.inputs
        self.stored = stored_set(job)
        self._rates: dict[bytes, RateModel] = {}  # by the curve that each was fitted on
        if self.stored.generator:
            self._rates[self.close.curves.valuation.spot.tobytes()] = self.stored.generator.rates

    def towards(self, today: Today, config: Config) -> Record:
        """The estimate under today's markets. `config` has today's curve and settings."""
        unmoved = Restated(Since(self.close, self.stored.models), self.close.config)
        start = Step("software", "software", unmoved, self.close.config.scr.symmetric_adjustment)
        steps = list(self._steps(start, today, config))
        for step in steps:  # all that can be refused is, before any work
            self._check(step.inputs)
        stored = level = figures_of(self.run["scr"])
        found, setting = [], Setting.of(self.job)
        for step in [*[start] * self._has_other_software(), *steps]:
            say(
                self.job.tasks.console, "estimating", f"Rerunning for: {step.label}", step=step.name
            )
            before, level = level, self._figures(step, setting)
            if step is not start or level != before:
                found.append({"step": step.name, "label": step.label} | changes(before, level))
        last, limit = [start, *steps][-1], config.rules.symmetric_limit
        notes = [*estimate_notes(last.inputs, today, self.run["scr"])] if steps else []
        notes += [f"{WARNING}The close failed a test: {text}" for text in self.run.failures]
        return level | {
            "symmetric_adjustment": float(np.clip(last.adjustment, -limit, limit)),
            "valuation_date": self.run.manifest["valuation_date"],
            "close": stored,
            "steps": found,
            "notes": notes,
        }

    def _has_other_software(self) -> bool:
        return bool(Keys(self.close).of("scr") != self.run.manifest["stages"]["scr"]["key"])

    def _steps(self, step: Step, today: Today, config: Config) -> Iterator[Step]:
        """The curve, then each move in a fixed order, with the adjustment straight after equity."""
        since, adjustment = step.inputs.since, step.adjustment
        if today.has_curve:
            since = replace(since, day=today.day)
            yield (step := Step("curve", "curve", Restated(since, config), adjustment))
        for name in KEYS:
            if move := today.moves.get(name, 0.0):
                since = replace(since, change=replace(since.change, **{name: move}))
                label = f"{name.replace('_', ' ')} {level_of(name, move)}"
                yield (
                    step := Step(name, label, Restated(since, step.inputs.config), step.adjustment)
                )
            if name == "equity":
                after = float(symmetric_adjustment_after(adjustment, np.array(move)))
                if ADJUSTMENT in today.overrides:
                    after = config.scr.symmetric_adjustment
                if after != adjustment:
                    limit = config.rules.symmetric_limit
                    old, new = np.clip([adjustment, after], -limit, limit)
                    label = f"symmetric adjustment, {old:.2%} to {new:.2%}"
                    yield (step := Step("symmetric_adjustment", label, step.inputs, after))

    def _check(self, inputs: Restated) -> None:
        inputs.require("curves")
        check_shocks(inputs)
        if self.stored.generator:
            check_models(inputs, inputs.config.esg.rates, inputs.config.esg.equity)

    def _figures(self, step: Step, setting: Setting) -> Figures:
        inputs = step.inputs
        scr = setting.scr.model_copy(update={"symmetric_adjustment": step.adjustment})
        scenarios = self._scenarios(inputs)
        setting = replace(setting, scr=scr)
        if scenarios.generator:
            setting = replace(setting, curve=inputs.curves.valuation)
        rerun = StandardFormulaRun(
            self.job.tasks, setting, scenarios, inputs.portfolio_by_policy, inputs.curves
        )
        check_deduction(solved := rerun.formula(inputs.config.rules).solved())
        return figures_of(solved)

    def _scenarios(self, inputs: Restated) -> ScenarioSet:
        """The close's draws, through models that are calibrated again to its quotes.

        An imported set stays on the close's curve here, and the formula moves it onto today's.
        """
        stored, esg, curve = self.stored, inputs.config.esg, inputs.curves.valuation
        if stored.generator is None:
            return replace(
                stored, stand_in=stored.stand_in and replace(stored.stand_in, curve=curve)
            )
        if (key := curve.spot.tobytes()) not in self._rates:
            self._rates[key] = fit_rates(inputs, self.job.tasks, esg.rates)
        models = fit_the_rest(inputs, self._rates[key], esg.equity)
        return ScenarioSet.simulated(build_generator(inputs, models), stored.sampling)
