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
from solvnest.pipeline.market.real_world_paths import RealPaths
from solvnest.pipeline.market.scenario_sets import stored_set
from solvnest.pipeline.market.stored_paths import MORE_PATHS, StoredPaths
from solvnest.pipeline.stage import Job, Output, Stage
from solvnest.pipeline.valuation.best_estimate import Prepared, announce_compilation, prepare
from solvnest.report.layout import Results


def settings(inputs: Inputs) -> Results:
    """The settings that the stage's key hashes."""
    return study.settings(inputs) | {"drivers": inputs.config.drivers}


def check(inputs: Inputs) -> None:
    """Refuse what no study can use, years past the horizon, and too few imported paths."""
    given, esg = inputs.config.drivers, inputs.config.esg
    if given.years and given.years > esg.horizon:
        raise InputError(
            f"drivers.years: {given.years} is past esg.horizon. Give at most {esg.horizon}."
        )
    study.check(inputs, "The fit of the drivers", given.years or 1, "drivers.years")
    if esg.real_world.imported and given.paths > (
        most := inputs.imported_real_world.paths // 4 * 2
    ):
        raise InputError(
            f"drivers.paths is {given.paths}, but the real-world set can spare only {most}: half "
            "of it is kept to validate and test the agent. Lower it, or export more paths."
        )


def run(job: Job) -> Output:
    """Sample the standard formula, fit the drivers, and measure their errors out of sample."""
    announce_compilation(job)
    stored, curve = stored_set(job), job.inputs.curves.valuation
    portfolio, central = study.portfolio(job.inputs, stored.models), stored.central
    ready = job.tasks.submit(prepare, portfolio, curve, central)
    payments, lasting = job.tasks.ask(_run_off, ready, central)
    real, wanted = study.scenarios(job)[1], job.config.drivers.years or min(USUAL_YEARS, lasting)
    years = min(wanted, real.horizon) if isinstance(real, StoredPaths) else wanted
    runs = sample_scr(job, payments, list(_routes(job, real, years)))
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
    notes = []
    if years < wanted:
        notes.append(
            f"The real-world set ends at year {years}, so the drivers are fitted, and an agent "
            f"decides, for that long in place of {wanted} years."
        )
    if stored.generator is None:
        notes.append(_on_imported_set(job, table, stored.sampling.paths))
    return Output(results, {"runs": table}, files, tuple(notes))


def _on_imported_set(job: Job, table: pd.DataFrame, paths: int) -> str:
    """What the drivers owe to inner paths that have no control variates."""
    shared = "Every run shares the sampling error of [esg.imported], which `scr` measures."
    if (inner := MORE_PATHS * job.config.drivers.inner) >= paths:
        return f"The drivers' standard-formula runs take all {paths:,} paths. {shared}"
    error = ((table["drivers_scr"] - table["formula_scr"]) ** 2).mean() ** 0.5
    return (
        f"The drivers' standard-formula runs each take {inner:,} of the {paths:,} paths. Their "
        f"noise is part of the drivers' error in the SCR, of {error:,.0f}: raise drivers.inner to "
        f"lower it. {shared}"
    )


def _run_off(prepared: Prepared, central: Scenarios) -> tuple[Floats, int]:
    return drivers.run_off(prepared.fund, central)


def _routes(job: Job, real: RealPaths, years: int) -> Iterator[Route]:
    """A year before each valuation, the fund trades to a mix drawn within the limits."""
    given, limits = job.config.drivers, study.limits_of(job.config)
    every = min(given.every, years)
    for number in range(given.paths):
        random = stream(job.config.seed, "drivers", number)
        draws: Floats | int = number
        if not isinstance(real, StoredPaths):
            root = correlation.root(real.driver_correlation)
            draws = root @ random.standard_normal((years, len(root), 1))
        dates = range(number % every + 1, years + 1, every)
        trades = {date - 1: drivers.random_mix(limits, random) for date in dates}
        yield Route(number, draws, trades, [*[0] * (0 in trades), *dates])


STAGE = Stage(
    "drivers",
    needs=study.needs,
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
