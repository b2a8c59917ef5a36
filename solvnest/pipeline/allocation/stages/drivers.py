"""`drivers`: the SCR as a formula of where the fund stands, fitted to standard-formula runs."""

from collections.abc import Iterator
from dataclasses import asdict

import pandas as pd

from solvnest.allocation import drivers
from solvnest.alm.assets.lines import CLASSES
from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.esg import correlation
from solvnest.esg.sampling import stream
from solvnest.esg.scenarios import Scenarios
from solvnest.pipeline.allocation import report, study, terminal
from solvnest.pipeline.allocation.scr_samples import USUAL_YEARS, Route, sample_scr, samples_size
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.scenario_sets import stored_set
from solvnest.pipeline.stage import Job, Output, Stage
from solvnest.pipeline.valuation.best_estimate import Prepared, announce_compilation, prepare
from solvnest.report.layout import Results


def settings(inputs: Inputs) -> Results:
    """The settings that the stage's key hashes."""
    return study.settings(inputs) | {"drivers": inputs.config.drivers}


def check(inputs: Inputs) -> None:
    """Refuse what no study can use, and years past the horizon."""
    study.check(inputs)
    years, horizon = inputs.config.drivers.years, inputs.config.esg.horizon
    if years and years > horizon:
        raise InputError(f"drivers.years: {years} is past esg.horizon. Give at most {horizon}.")


def run(job: Job) -> Output:
    """Sample the standard formula, fit the drivers, and measure their errors out of sample."""
    announce_compilation(job)
    stored, curve = stored_set(job), job.inputs.curves.valuation
    portfolio, central = study.portfolio(job.inputs, stored.models), stored.central
    ready = job.tasks.submit(prepare, portfolio, curve, central)
    payments, lasting = job.tasks.ask(_run_off, ready, central)
    years = job.config.drivers.years or min(USUAL_YEARS, lasting)
    runs = sample_scr(job, payments, list(_routes(job, years)))
    rules, position = job.config.rules, runs.position
    unseen = drivers.held_out_estimates(runs, payments, rules)
    table = pd.DataFrame(
        {"path": runs.path + 1, "year": position.years.astype(int), "rate": position.rate}
        | dict(zip(CLASSES, position.held, strict=True))
        | {f"formula_{name}": runs.figures[name] for name in drivers.REPORTED}
        | {f"drivers_{name}": unseen[name] for name in drivers.REPORTED}
    )
    results = {
        **study.described(job.inputs),
        "years": years,
        "runs": len(table),
        "errors": drivers.errors_of(unseen, runs),
    }
    files = job.folder.write_json(study.DRIVERS, asdict(drivers.fit_drivers(runs, payments, rules)))
    return Output(results, {"runs": table}, files)


def _run_off(prepared: Prepared, central: Scenarios) -> tuple[Floats, int]:
    return drivers.run_off(prepared.fund, central)


def _routes(job: Job, years: int) -> Iterator[Route]:
    """A year before each valuation, the fund trades to a mix drawn within the limits."""
    given, limits, real = job.config.drivers, study.limits_of(job.config), study.generators(job)[1]
    every, root = min(given.every, years), correlation.root(real.driver_correlation)
    for number in range(given.paths):
        random = stream(job.config.seed, "drivers", number)
        draws = root @ random.standard_normal((years, len(root), 1))
        dates = range(number % every + 1, years + 1, every)
        trades = {date - 1: drivers.random_mix(limits, random) for date in dates}
        yield Route(number, draws, trades, [*[0] * (0 in trades), *dates])


STAGE = Stage(
    "drivers",
    needs=lambda config: ("scenarios",),
    settings=settings,
    reads=lambda config: ("portfolio",),
    run=run,
    check=check,
    notes=study.notes,
    size=lambda sizes: samples_size(sizes, sizes.config.drivers.paths),
    summary=terminal.drivers,
    sections=(report.drivers,),
    side_settings=("allocation", "drivers"),
)
