"""Nested simulation on an imported risk-neutral set: what it refuses, and what error it leaves."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from solvnest.arrays import Floats
from solvnest.capital.losses.company import CompanyModel
from solvnest.capital.losses.imported_paths import VOLATILITIES, ImportedModel, refusal
from solvnest.capital.losses.tail import SIDE
from solvnest.capital.losses.whole_set import Point, SetError, on_set
from solvnest.cluster.futures import Future
from solvnest.errors import InputError
from solvnest.esg.generator import Generator
from solvnest.esg.scenarios import Scenarios
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.guards import check_imported_fitness
from solvnest.pipeline.market.scenario_sets import Block, stored_set
from solvnest.pipeline.settings import Config
from solvnest.pipeline.stage import Job, Output, StageResults
from solvnest.wording import WARNING

MOST_BYTES = 256 << 20  # of the set, which a worker holds so as to draw from it
PILOT_POINTS = 32  # valued on the whole set
LARGE = 0.05  # of the SCR: an error from the set that is worth a warning
Model = Future[CompanyModel]


def needs(config: Config) -> tuple[str, ...]:
    """The stage that gives inner paths: the fitted models, or the stored set."""
    return ("scenarios",) if config.esg.imported else ("calibrate",)


def check(inputs: Inputs) -> None:
    """Refuse an imported set that does not suit the fund, and factors that it cannot take."""
    if inputs.config.esg.imported is None:
        return
    if names := [name for name in inputs.config.shocks.factors if name in VOLATILITIES]:
        raise InputError("\n".join(f"shocks.factors: {refusal(name)}" for name in names))
    check_imported_fitness(inputs)


def generator(job: Job) -> Generator:
    """The calibrated generator, or the models that stand in for an imported set's."""
    if job.config.esg.imported is None:
        return job.generator()
    models = stored_set(job).stand_in
    assert models is not None
    return models


def on_imported_set(
    job: Job, today: Model, later: Model, names: Sequence[str], pilot: Floats
) -> tuple[Model, Model]:
    """The company today and at the outer points, drawing on the imported set if there is one.

    `pilot` has points that are spread as the outer ones are, by `[point, factor]`.
    """
    if job.config.esg.imported is None:
        return today, later
    stored = stored_set(job)
    blocks = stored.blocks()
    size = blocks[0].sampling.span(0).stop * sum(
        each.nbytes for each in stored.central.series().values()
    )
    points = [dict(zip(names, row, strict=True)) for row in pilot[:PILOT_POINTS].tolist()]
    held = blocks[: max(MOST_BYTES // size, 1)]
    first = job.tasks.submit(_today, today, held, points if later is today else [])
    return first, first if later is today else job.tasks.submit(_later, later, first, points)


def _today(model: CompanyModel, blocks: list[Block], pilot: list[Point]) -> CompanyModel:
    scenarios = Scenarios.joined([block.load()[0] for block in blocks])
    return on_set(model, scenarios, model.generator.curve, pilot)


def _later(model: CompanyModel, today: ImportedModel, pilot: list[Point]) -> CompanyModel:
    return on_set(model, today.scenarios, today.curve, pilot)


def with_set_error(
    job: Job, today: Model, later: Model, output: Output, near: pd.DataFrame
) -> Output:
    """A stage's output, with an imported set's own error in its intervals, results and notes.

    `near` has the factors' values at some points near the quantile, a column for each.
    """
    if job.config.esg.imported is None:
        return output
    error = job.tasks.ask(SetError.at, today, later, near.to_dict("records"))
    reach = float(stdtrit(error.replicates - 1, 1.0 - SIDE)) * error.standard_error
    results = dict(output.results)
    for name in ("scr", "expected_shortfall"):
        if f"{name}_low" in results:
            results |= _widened(results, name, reach)
    results["base"] = results["base"] | {"standard_error": error.base_error}
    results["imported_set"] = {n: x for n, x in asdict(error).items() if n != "replicates"}
    notes = _notes(error, reach, results, job.results_of("scenarios")["paths"])
    return replace(output, results=results, notes=(*output.notes, *notes))


def _widened(results: StageResults, name: str, reach: float) -> dict[str, float]:
    """The interval, with an independent error of this half-width added on each side."""
    value, ends = results[name], {"low": -1.0, "high": 1.0}
    return {
        f"{name}_{end}": value + sign * float(np.hypot(results[f"{name}_{end}"] - value, reach))
        for end, sign in ends.items()
    }


def _notes(error: SetError, reach: float, results: StageResults, stored: int) -> Iterator[str]:
    def weight(amount: float) -> str:
        rounding = 1e-9 * results["base"]["assets"]
        return WARNING * bool(abs(amount) > LARGE * abs(results["scr"]) + rounding)

    funds = " The funds' own intervals leave it out." * bool(results.get("funds"))
    yield (
        f"{weight(reach)}All outer points draw on the same {error.paths:,} imported paths. Their "
        f"sampling error is ±{reach:,.0f} on an SCR of {results['scr']:,.0f}, and is in its 95% "
        f"interval. Only a larger set lowers it.{funds}"
    )
    yield (
        f"{weight(error.leakage)}On the imported set, leakage is {error.base_leakage:,.0f} "
        f"today and {error.base_leakage + error.leakage:,.0f} near the quantile. If all of that "
        f"belongs to policyholders, the SCR is {abs(error.leakage):,.0f} too "
        f"{'low' if error.leakage > 0 else 'high'}. The interval covers only the part that is "
        "sampling error: see `validate`."
    )
    if error.paths < stored:
        yield (
            f"Of the set's {stored:,} paths, outer points and their base take the first "
            f"{error.paths:,}, so that a worker holds at most {MOST_BYTES >> 20} MB of it."
        )
