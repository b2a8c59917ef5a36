"""`drivers`: the SCR as a formula of where the fund stands, fitted to standard-formula runs."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from solvnest.allocation.drivers import REPORTED, errors_of, fit_drivers, held_out_estimates
from solvnest.allocation.static import Mix
from solvnest.alm.assets.lines import CLASSES
from solvnest.alm.projection import Books, project
from solvnest.alm.yearly import accounts_table, cash_flow_table
from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.esg.sampling import stream
from solvnest.esg.scenarios import Scenarios
from solvnest.pipeline.allocation import report, terminal
from solvnest.pipeline.allocation.scr_samples import USUAL_YEARS, Route, samples_size, survey
from solvnest.pipeline.allocation.study import (
    DRIVERS,
    check_study,
    generators,
    limits_of,
    studied,
    study_notes,
    study_settings,
)
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.scenario_sets import stored_set
from solvnest.pipeline.stage import Job, Output, Stage
from solvnest.pipeline.valuation.best_estimate import Prepared, announce_compilation, prepare

LAST_TENTH = 0.1
DURATIONS = (2.0, 18.0)


def settings(inputs: Inputs) -> dict[str, Any]:
    return study_settings(inputs) | {"drivers": inputs.config.drivers}


def check(inputs: Inputs) -> None:
    check_study(inputs)
    years, horizon = inputs.config.drivers.years, inputs.config.esg.horizon
    if years and years > horizon:
        raise InputError(f"drivers.years: {years} is past esg.horizon. Give at most {horizon}.")


def run(job: Job) -> Output:
    announce_compilation(job)
    central, curve = stored_set(job).central, job.inputs.curves.valuation
    ready = job.tasks.submit(prepare, studied(job.inputs), curve, central)
    payments, lasting = job.tasks.ask(_run_off, ready, central)
    years = job.config.drivers.years or min(USUAL_YEARS, lasting)
    runs = survey(job, payments, list(_routes(job, years)))
    rules, standing = job.config.rules, runs.standing
    unseen = held_out_estimates(runs, payments, rules)
    table = pd.DataFrame(
        {"path": runs.path + 1, "year": standing.years.astype(int), "rate": standing.rate}
        | dict(zip(CLASSES, standing.held, strict=True))
        | {f"formula_{name}": runs.figures[name] for name in REPORTED}
        | {f"drivers_{name}": unseen[name] for name in REPORTED}
    )
    results = {
        "assets": float(job.inputs.assets.market_value.sum()),
        "years": years,
        "runs": len(table),
        "errors": errors_of(unseen, runs),
    }
    files = job.folder.write_json(DRIVERS, asdict(fit_drivers(runs, payments, rules)))
    return Output(results, {"runs": table}, files)


def _run_off(prepared: Prepared, central: Scenarios) -> tuple[Floats, int]:
    """The central path's yearly payments, and for how long a tenth of its reserves lasts."""
    fund, books = prepared.fund, Books.blank(prepared.fund, 1)
    project(fund, central, books)
    flows = cash_flow_table(books.totals(), 1).groupby("year")[["benefits", "expenses"]].sum()
    reserves = accounts_table(books.totals(), 1).eval("reserves + unit_linked_reserves")
    return flows.sum(axis=1).to_numpy(), max(int((reserves > LAST_TENTH * fund.reserves).sum()), 1)


def _routes(job: Job, years: int) -> Iterator[Route]:
    """A year before each valuation, the fund trades to a mix drawn within the limits. Half the
    draws of equity and property are in their lowest quarter, where the SCR is least linear."""
    given, limits, real = job.config.drivers, limits_of(job.config), generators(job)[1]
    lowest, highest = np.array([limits.equity, limits.property, limits.cash, DURATIONS]).T
    every, root = min(given.every, years), np.linalg.cholesky(real.driver_correlation)
    for number in range(given.paths):
        random = stream(job.config.seed, "drivers", number)
        draws = root @ random.standard_normal((years, len(root), 1))
        dates = range(number % every + 1, years + 1, every)
        shares = random.random((len(dates), len(lowest))) ** np.array([2, 2, 1, 1])
        mixes = lowest + (highest - lowest) * shares
        trades = {date - 1: Mix(*mix) for date, mix in zip(dates, mixes.tolist(), strict=True)}
        yield Route(number, draws, trades, [*[0] * (0 in trades), *dates])


STAGE = Stage(
    "drivers",
    needs=lambda config: ("scenarios",),
    settings=settings,
    reads=lambda config: ("portfolio",),
    run=run,
    check=check,
    notes=study_notes,
    size=lambda sizes: samples_size(sizes, sizes.config.drivers.paths),
    summary=terminal.drivers,
    sections=(report.drivers,),
    side_settings=("allocation", "drivers"),
)
