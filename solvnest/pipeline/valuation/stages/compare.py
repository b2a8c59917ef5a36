"""`compare`: the company under both rate models with both equity models."""

from itertools import product

import pandas as pd

from solvnest.esg.calibration import PARAMETERS
from solvnest.esg.sampling import Sampling
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.calibration import (
    MODEL_READS,
    calibration_size,
    fit_rates,
    fit_the_rest,
)
from solvnest.pipeline.market.fit_notes import other_notes, rate_notes
from solvnest.pipeline.market.guards import check_models
from solvnest.pipeline.market.models import build_generator
from solvnest.pipeline.market.scenario_sets import ScenarioSet
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.pipeline.stage import Job, KeySettings, Output, Stage
from solvnest.pipeline.valuation import report, terminal
from solvnest.pipeline.valuation.best_estimate import valuation_settings, valuation_size
from solvnest.pipeline.valuation.company import submit_company, value_company

EQUITY_MODELS = ("black-scholes", "merton")
COMPARED = (
    "best_estimate", "best_estimate_se", "tvog", "value_in_force", "leakage", "leakage_se",
    "best_estimate_deviation", "value_in_force_deviation",
)  # fmt: skip


def settings(inputs: Inputs) -> KeySettings:
    """What the four valuations depend on beyond the curve, for the stage's key."""
    config = inputs.config
    generators = {"seed": config.seed, "market": config.market, "esg": config.esg}
    return valuation_settings(inputs) | generators


def check(inputs: Inputs) -> None:
    """Refuse inputs to which one of the four generators cannot be fitted."""
    for rate_model, equity in product(PARAMETERS, EQUITY_MODELS):
        check_models(inputs, rate_model, equity)


def run(job: Job) -> Output:
    """The best estimate, TVOG and VIF under each of the four generators.

    The scenarios are made on the workers as they are needed, and not stored.
    """
    sampling = Sampling(job.config.esg.paths, job.config.seed, job.config.esg.sampling)
    rows, company, notes = [], None, list[str]()
    for rate_model in PARAMETERS:
        rates = fit_rates(job.inputs, job.tasks, rate_model)
        notes += rate_notes(job.inputs, rates)
        for equity in EQUITY_MODELS:
            models = fit_the_rest(job.inputs, rates, equity)
            notes += other_notes(job.inputs, models)
            generator = build_generator(job.inputs, models)
            scenarios = ScenarioSet.simulated(generator, sampling)
            company = company or submit_company(job, scenarios)  # they share their central path
            results = value_company(job, scenarios, company).results
            figures = {name: results[name] for name in COMPARED}
            rows.append({"rates": rate_model, "equity": equity} | figures)
    summary = {"assets": results["assets"], "paths": sampling.paths, "generators": rows}
    return Output(summary, {"generators": pd.DataFrame(rows)}, notes=tuple(dict.fromkeys(notes)))


def size(sizes: Sizes) -> Size:
    """The size of two calibrations and four valuations, whose paths are drawn as they go."""
    fits = sum((calibration_size(sizes, model) for model in PARAMETERS), Size())
    return fits + (valuation_size(sizes) + Size(work=2 * sizes.drawn(sizes.paths))) * 4


STAGE = Stage(
    "compare",
    needs=lambda config: ("curve",),
    settings=settings,
    reads=lambda config: (*MODEL_READS, "portfolio", "tenors"),
    run=run,
    check=check,
    size=size,
    summary=terminal.compare,
    sections=(report.generators,),
    is_annex=True,
)
