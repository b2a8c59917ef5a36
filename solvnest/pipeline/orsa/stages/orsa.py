"""`orsa`: the company aged along real-world scenarios, with the standard formula each year."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from solvnest.alm.ageing.year import MOST_AGED_APART, Aged, Year, check_ageable
from solvnest.alm.company import funds_of
from solvnest.arrays import Floats
from solvnest.capital.orsa import Plan, Row, central_scenario, moved_curve
from solvnest.capital.ratio_fan import anchored_on_today, ratio_fan
from solvnest.cluster.futures import Future
from solvnest.cluster.tasks import Inline
from solvnest.errors import InputError
from solvnest.esg.curve import YEARS, Curve
from solvnest.esg.sampling import Sampling
from solvnest.esg.scenarios import Scenarios
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market import real_world_paths
from solvnest.pipeline.market.guards import check_moved_curves, with_shocks
from solvnest.pipeline.market.scenario_sets import ScenarioSet, stored_set
from solvnest.pipeline.market.stored_paths import StoredPaths, inner_paths, inner_sample
from solvnest.pipeline.orsa import report, terminal
from solvnest.pipeline.orsa.later_years import FundWeights, OrsaStart
from solvnest.pipeline.orsa.notes import asset_notes, treaty_notes
from solvnest.pipeline.settings import Config
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.pipeline.solvency.sizing import scr_size
from solvnest.pipeline.solvency.standard_formula import Setting, StandardFormulaRun
from solvnest.pipeline.stage import Job, KeySettings, Output, Stage, StageResults
from solvnest.pipeline.valuation.best_estimate import Prepared, prepare, residual_failures

HEADLINES = ("assets", "best_estimate", "risk_margin", "own_funds", "scr", "mcr", "ratio")
DETAILS = ("bscr", "net_bscr", "operational", "ratio_se")
MODULES = ("market", "default", "life")
# Those that only some companies have.
OPTIONAL = ("recoverables", "surplus_funds", "transitional_deduction", "ring_fenced_restriction")
PATHS_A_TASK, FEWEST_PATHS = 2, 20


def settings(inputs: Inputs) -> KeySettings:
    """What the years ahead depend on beyond `scr`, for the stage's key."""
    return {"orsa": inputs.config.orsa} | real_world_paths.settings(inputs.config)


def needs(config: Config) -> tuple[str, ...]:
    """`scr`, and for the fan any imported real-world set."""
    return ("scr", *(real_world_paths.needs(config) if config.orsa.paths else ()))


def check(inputs: Inputs) -> None:
    """Refuse a fund that cannot be rolled forward, and a stochastic mode that can give no fan."""
    company, new = inputs.portfolio, inputs.new_business
    tables = {f"funds.{fund.name}": fund.management for fund in company.funds}
    for table, rules in (tables or {"fund": company.management}).items():
        check_ageable(rules, table)
    if new is not None and (new.fund >= max(len(tables), 1)).any():
        raise InputError(
            "orsa.new_business: it has rows of the fund shareholder, which holds nothing today. "
            "Name another fund, or give that one an asset."
        )
    paths = inputs.config.orsa.paths
    if paths:
        real_world_paths.check(
            inputs, "The fan of orsa.paths", inputs.config.orsa.years, "orsa.years"
        )
    if (held := _fan_paths(inputs)) < min(paths, FEWEST_PATHS):
        raise InputError(
            f"[esg.real_world.imported]: its {held} paths make no fan. Give at least "
            f"{FEWEST_PATHS}, or set orsa.paths to 0."
        )
    if 0 < paths < FEWEST_PATHS:
        raise InputError(f"orsa.paths: {paths} make no fan. Give at least {FEWEST_PATHS}.")
    check_moved_curves(inputs, _later_curves(inputs))


def _fan_paths(inputs: Inputs) -> int:
    """Those asked for, or all of a smaller imported set."""
    asked, imported = inputs.config.orsa.paths, inputs.config.esg.real_world.imported
    return min(asked, inputs.imported_real_world.paths) if asked and imported else asked


def _later_curves(inputs: Inputs) -> Iterator[tuple[str, Curve]]:
    """The curve of each year of each given scenario, with its shocks."""
    inputs.require("shocked_curves")
    for name, rows in inputs.orsa_scenarios.items():
        curve = inputs.curves.valuation
        for year, row in enumerate(rows, start=1):
            rates = row.get("one_year_rate"), row.get("thirty_year_rate")
            curve = moved_curve(curve.forward(1), *rates)
            where = f"in year {year} of the scenario {name}"
            yield from with_shocks(inputs.curves.at(curve), inputs.config.rules, where)


def input_notes(inputs: Inputs) -> Iterator[str]:
    """What ageing simplifies in this company: its assets, its treaties and a large policy file."""
    yield from asset_notes(inputs)
    yield from treaty_notes(inputs)
    if asked := inputs.config.orsa.paths:
        yield from real_world_paths.notes(inputs)
    if (held := _fan_paths(inputs)) < asked:
        yield f"orsa.paths is {asked:,}, but the real-world set has only {held:,}."
    file = inputs.policies
    if file.labels is not None and file.lines > MOST_AGED_APART:
        yield (
            f"The {file.lines:,} policies are aged as {len(file.rows):,} rows of like terms. After "
            "year 0, a life shock is judged on each row as a whole, which can only lower its "
            "charge."
        )


def run(job: Job) -> Output:
    """The accounts, own funds, SCR and solvency ratio in each year of each scenario."""
    inputs, given, stored = job.inputs, job.config.orsa, stored_set(job)
    today, curves, rules = job.results_of("scr"), inputs.curves, job.config.rules
    premiums = today["earned_premiums"]
    portfolio = inputs.portfolio_by_policy.with_models(stored.models)
    start = OrsaStart(portfolio, curves, Setting.of(job), rules, premiums)
    plan = Plan(stored.central, inputs.new_business, given.dividend_share)
    premia = {name: index.risk_premium for name, index in job.config.esg.indices}
    central = {"central": central_scenario(curves.valuation, premia, given.years)}
    first = funds_of(portfolio)[0].portfolio
    prepared = job.tasks.submit(prepare, first, curves.valuation, stored.central)
    shared, scenarios, residual = job.tasks.share(start), {}, 0.0
    for name, rows in (inputs.orsa_scenarios or central).items():
        years = list(plan.along(curves.valuation, rows))
        aged = job.tasks.ask(_age, shared, years, prepared)
        scenarios[name] = [_figures(0, today)]
        for number, formula in enumerate(start.formula_runs(job.tasks, stored, years, aged, rows)):
            found = formula.results(rules)
            scenarios[name].append(_figures(number + 1, found) | aged[number].accounts)
            residual = max(residual, found["accounting_residual"])
    results: StageResults = {"scenarios": scenarios, "threshold": given.threshold}
    by_year = [{"scenario": name} | year for name, years in scenarios.items() for year in years]
    tables = {"years": pd.DataFrame(by_year)}
    notes: list[str] = []
    if given.paths:
        tables["paths"], notes = _simulate(job, start, shared, plan, stored, prepared)
        ratios = tables["paths"].pivot(index="path", columns="year", values="ratio").to_numpy()
        results["stochastic"] = {"paths": len(ratios), "years": ratio_fan(ratios, given.threshold)}
    notes += [
        f"In the scenario {name}, the ratio is {year['ratio']:.0%} in year {year['year']}, under "
        f"the threshold of {given.threshold:.0%}."
        for name, years in scenarios.items()
        for year in [
            each for each in years if each["ratio"] is not None and each["ratio"] < given.threshold
        ][:1]
    ]
    failures = residual_failures(residual, "in a later year")
    return Output(results, tables, notes=tuple(notes), failures=failures)


def _age(start: OrsaStart, years: list[Year], _compiled: Prepared) -> list[Aged]:
    return start.aged(years)


def _figures(year: int, found: StageResults) -> StageResults:
    modules = {name: found["modules"][name]["net"] for name in MODULES}
    figures = {name: found[name] for name in (*HEADLINES, *DETAILS)} | modules
    return {"year": year} | figures | {name: found[name] for name in OPTIONAL if name in found}


def _simulate(
    job: Job,
    start: OrsaStart,
    shared: Future[OrsaStart],
    plan: Plan,
    stored: ScenarioSet,
    prepared: Future[Prepared],
) -> tuple[pd.DataFrame, list[str]]:
    """Own funds, SCR and ratio by real-world path and year, all valued on a few inner paths; and
    any note on those."""
    given, esg, seed, tasks = job.config.orsa, job.config.esg, job.config.seed, job.tasks
    sampling = Sampling(given.inner, seed, esg.sampling, "orsa inner")
    inner = inner_sample(stored, start.curves.valuation, sampling)
    today = StandardFormulaRun(tasks, start.setting, stored, start.portfolio, start.curves)
    weights = tasks.submit(_listed, *today.weights)
    common = shared, inner, weights, prepared
    shared_plan = tasks.share(plan)
    work = [
        (shared_plan, paths.select(slice(first, first + PATHS_A_TASK)), *common)
        for paths in _real_world(job, stored)
        for first in range(0, paths.paths, PATHS_A_TASK)
    ]
    later = np.concatenate(list(tasks.each("real-world paths", _follow, work)))
    rough, exact = tasks.ask(_today, *common), _cover(job.results_of("scr"))
    values = anchored_on_today(later, rough, exact)
    path, year = np.indices(values.shape[:2]).reshape(2, -1)
    own_funds, scr = values.reshape(-1, 2).T
    if (scr <= 0).any():
        raise InputError(
            "orsa.paths: the SCR falls to nothing on some path, which has no ratio. Lower "
            "orsa.years, or raise orsa.inner."
        )
    table = pd.DataFrame({"path": path + 1, "year": year, "own_funds": own_funds, "scr": scr})
    note = (
        f"The fan's valuations all take the first {inner.sampling.paths:,} of the "
        f"{stored.sampling.paths:,} paths of [esg.imported]. Against the whole set, those put "
        f"today's own funds out by {rough[0] - exact[0]:,.0f} and the SCR by "
        f"{rough[1] - exact[1]:,.0f}, which is taken off every year. Part of it comes back as the "
        "company changes: raise orsa.inner to lower that."
    )
    is_part = stored.generator is None and inner.sampling.paths < stored.sampling.paths
    return table.assign(ratio=own_funds / scr), [note] * is_part


def _real_world(job: Job, stored: ScenarioSet) -> Iterator[Scenarios]:
    """The fan's paths a block at a time, with prices at every maturity."""
    assert stored.models is not None
    real = real_world_paths.real_paths(job, stored.models).until(job.config.orsa.years)
    outer = Sampling(_fan_paths(job.inputs), job.config.seed, "plain", "orsa")
    for block in range(outer.blocks):
        if isinstance(real, StoredPaths):
            yield real.with_long_end(replace(real, starts={"orsa": 0}).paths(outer, block))
        else:
            yield replace(real, tenors=YEARS).paths(outer, block)


def _listed(*weights: Floats | None) -> FundWeights:
    return list(weights)


def _cover(found: StageResults) -> Floats:
    return np.array([found["own_funds"], found["scr"]])


def _today(
    start: OrsaStart, inner: ScenarioSet, weights: FundWeights, _compiled: Prepared
) -> Floats:
    run = StandardFormulaRun(Inline(), start.setting, inner, start.portfolio, start.curves, weights)
    return _cover(run.results(start.rules, with_errors=False))


def _follow(
    plan: Plan,
    paths: Scenarios,
    start: OrsaStart,
    inner: ScenarioSet,
    weights: FundWeights,
    _compiled: Prepared,
) -> Floats:
    """Own funds and the SCR, by `[path, year, figure]`."""
    found, curve = [], Curve(start.curves.valuation.spot)
    for path in range(paths.paths):
        years = list(plan.on_path(curve, paths, path))
        aged, rows = start.aged(years), list[Row]([{}] * len(years))
        runs = start.formula_runs(Inline(), inner, years, aged, rows, weights)
        found.append([_cover(run.results(start.rules, with_errors=False)) for run in runs])
    return np.array(found)


def size(sizes: Sizes) -> Size:
    """The size of a standard formula for each year of each scenario and of each path."""
    given = sizes.config.orsa
    years = sum(map(len, sizes.inputs.orsa_scenarios.values())) or given.years
    on_paths = sizes.small_formula(inner_paths(sizes, given.inner)) * (given.paths * given.years)
    return scr_size(sizes) * years + on_paths + Size(tasks=given.paths // PATHS_A_TASK)


STAGE = Stage(
    "orsa",
    needs=needs,
    settings=settings,
    reads=lambda config: ("portfolio", "curves", "orsa_scenarios", "new_business"),
    run=run,
    check=check,
    notes=input_notes,
    size=size,
    summary=terminal.orsa,
    sections=(report.outlook,),
    side_settings=("orsa",),
)
