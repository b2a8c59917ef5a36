"""`orsa`: the fund aged along real-world scenarios, with the whole standard formula each year."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from solvnest.alm.ageing.year import MOST_AGED_APART, Aged, Year, check_ageable
from solvnest.arrays import Floats
from solvnest.capital.orsa import Plan, Row
from solvnest.capital.regulation import RuleSet
from solvnest.cluster.tasks import Inline
from solvnest.errors import InputError
from solvnest.esg.curve import YEARS, Curve
from solvnest.esg.sampling import Sampling
from solvnest.esg.scenarios import INDEX_NAMES, Scenarios
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.models import with_premia
from solvnest.pipeline.market.scenario_sets import ScenarioSet, stored_set
from solvnest.pipeline.orsa import report, terminal
from solvnest.pipeline.orsa.later_years import Opening
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.pipeline.solvency.sizing import scr_size
from solvnest.pipeline.solvency.standard_formula import Setting, StandardFormulaRun
from solvnest.pipeline.stage import Job, Output, Stage
from solvnest.pipeline.valuation.best_estimate import (
    residual_failures,
    submit_controls,
    submit_fund,
)

FIGURES = (
    "assets",
    "best_estimate",
    "risk_margin",
    "own_funds",
    "scr",
    "mcr",
    "ratio",
    "bscr",
    "net_bscr",
    "ratio_se",
)
MODULES = ("market", "default", "life")
PERCENTILES = (5, 25, 50, 75, 95)
PATHS_A_TASK, FEWEST_PATHS = 2, 20


def settings(inputs: Inputs) -> dict[str, Any]:
    esg = inputs.config.esg
    return {
        "orsa": inputs.config.orsa,
        "indices": esg.indices,
        "term_premium": esg.real_world.term_premium,
    }


def check(inputs: Inputs) -> None:
    check_ageable(inputs.management)
    paths = inputs.config.orsa.paths
    if paths and inputs.config.esg.imported:
        raise InputError(
            "orsa.paths: the stochastic mode needs a calibrated generator, not an imported set. "
            "Set it to 0."
        )
    if 0 < paths < FEWEST_PATHS:
        raise InputError(f"orsa.paths: {paths} make no fan. Give at least {FEWEST_PATHS}.")


def input_notes(inputs: Inputs) -> Iterator[str]:
    file = inputs.policies
    if file.labels is not None and file.lines > MOST_AGED_APART:
        yield (
            f"The {file.lines:,} policies are aged as {len(file.rows):,} rows of like terms. After "
            "year 0, a life shock is judged on each row as a whole, which can only lower its "
            "charge."
        )


def run(job: Job) -> Output:
    inputs, given, stored = job.inputs, job.config.orsa, stored_set(job)
    today = job.results_of("scr")
    opening = Opening(
        inputs.portfolio_by_policy,
        inputs.curves,
        Setting.of(job),
        job.config.rules,
        today["earned_premiums"],
    )
    plan = Plan(stored.central, inputs.new_business, given.dividend_share)
    ready = submit_fund(job, stored)
    shared, scenarios, residual = job.tasks.share(opening), {}, 0.0
    for name, rows in (inputs.orsa_scenarios or {"central": _central(job, plan)}).items():
        years = list(plan.along(inputs.curves.valuation, rows))
        aged = job.tasks.ask(_age, shared, years, ready)
        scenarios[name] = [{"year": 0} | _figures(today)]
        for number, position in enumerate(opening.positions(job.tasks, stored, years, aged, rows)):
            found = position.results(opening.rules)
            scenarios[name].append({"year": number + 1} | _figures(found) | aged[number].accounts)
            residual = max(residual, found["accounting_residual"])
    results: dict[str, Any] = {"scenarios": scenarios, "threshold": given.threshold}
    tables = {
        "years": pd.DataFrame(
            [{"scenario": name} | year for name, years in scenarios.items() for year in years]
        )
    }
    if given.paths:
        tables["paths"] = _simulate(job, shared, plan, stored, ready, today)
        results["stochastic"] = _fan(tables["paths"], given.threshold)
    notes = [
        f"In the scenario {name}, the ratio is {year['ratio']:.0%} in year {year['year']}, under "
        f"the threshold of {given.threshold:.0%}."
        for name, years in scenarios.items()
        for year in [
            each for each in years if each["ratio"] is not None and each["ratio"] < given.threshold
        ][:1]
    ]
    failures = residual_failures(residual, "in a later year")
    return Output(results, tables, notes=tuple(notes), failures=failures)


def _age(opening: Opening, years: list[Year], _compiled: Any) -> list[Aged]:
    return opening.aged(years)


def _central(job: Job, plan: Plan) -> list[Row]:
    prices = job.inputs.curves.valuation.discount(job.config.orsa.years)
    premia = {name: getattr(job.config.esg.indices, name).risk_premium for name in INDEX_NAMES}
    return [
        {name: growth * (1.0 + premium) - 1.0 for name, premium in premia.items()}
        for growth in prices[:-1] / prices[1:]
    ]


def _figures(found: dict[str, Any]) -> dict[str, Any]:
    return {name: found[name] for name in FIGURES} | {
        name: found["modules"][name]["net"] for name in MODULES
    }


def _simulate(
    job: Job, opening: Any, plan: Plan, stored: ScenarioSet, ready: Any, today: dict[str, Any]
) -> pd.DataFrame:
    """Every valuation uses the same few inner paths. Their error today is taken off each year."""
    given, seed = job.config.orsa, job.config.seed
    assert stored.generator is not None
    real = replace(with_premia(job.config, stored.generator), horizon=given.years, tenors=YEARS)
    sampling = Sampling(given.paths, seed, "plain", "orsa")
    inner = ScenarioSet.simulated(
        stored.generator, Sampling(given.inner, seed, job.config.esg.sampling, "orsa inner")
    )
    common = (
        opening,
        job.tasks.share(plan),
        inner,
        submit_controls(job.tasks, ready, stored, job.config.esg.control_variates),
        ready,
    )
    work = [
        (*common, paths.select(slice(first, first + PATHS_A_TASK)))
        for paths in (real.simulate(real.draw(sampling, block)) for block in range(sampling.blocks))
        for first in range(0, paths.paths, PATHS_A_TASK)
    ]
    values = np.concatenate(list(job.tasks.each("real-world paths", _follow, work)))
    exact = np.array([today["own_funds"], today["scr"]])
    values = values + (exact - job.tasks.ask(_today, *common))
    values = np.concatenate([np.broadcast_to(exact, (len(values), 1, 2)), values], axis=1)
    path, year = np.indices(values.shape[:2]).reshape(2, -1)
    table = pd.DataFrame(
        {
            "path": path + 1,
            "year": year,
            "own_funds": values[..., 0].ravel(),
            "scr": values[..., 1].ravel(),
        }
    )
    if (table["scr"] <= 0).any():
        raise InputError(
            "orsa.paths: the SCR falls to nothing on some path, which has no ratio. Lower "
            "orsa.years, or raise orsa.inner."
        )
    return table.assign(ratio=table["own_funds"] / table["scr"])


def _cover(position: StandardFormulaRun, rules: RuleSet) -> list[float]:
    found = position.results(rules, with_errors=False)
    return [found["own_funds"], found["scr"]]


def _today(
    opening: Opening, _plan: Plan, inner: ScenarioSet, weights: Any, _compiled: Any
) -> Floats:
    position = StandardFormulaRun(
        Inline(), opening.setting, inner, opening.portfolio, opening.curves, weights
    )
    return np.array(_cover(position, opening.rules))


def _follow(
    opening: Opening, plan: Plan, inner: ScenarioSet, weights: Any, _compiled: Any, paths: Scenarios
) -> Floats:
    """Own funds and the SCR, by `[path, year, figure]`."""
    found, start = [], Curve(opening.curves.valuation.spot)
    for path in range(paths.paths):
        years = list(plan.on_path(start, paths, path))
        positions = opening.positions(
            Inline(), inner, years, opening.aged(years), [{}] * len(years), weights
        )
        found.append([_cover(position, opening.rules) for position in positions])
    return np.array(found)


def _fan(table: pd.DataFrame, threshold: float) -> dict[str, Any]:
    """The chance of a breach at any year end so far, with Clopper and Pearson's 95% interval."""
    ratios = table.pivot(index="path", columns="year", values="ratio").to_numpy()
    paths, years = len(ratios), []
    for year, count in enumerate(
        np.maximum.accumulate(ratios < threshold, axis=1).sum(axis=0).tolist()
    ):
        low = betaincinv(count, paths - count + 1, 0.025) if count else 0.0
        high = betaincinv(count + 1, paths - count, 0.975) if count < paths else 1.0
        fan = {f"p{each}": np.percentile(ratios[:, year], each) for each in PERCENTILES}
        low, high = (low, high) if year else (count / paths,) * 2
        years.append(
            {"year": year} | fan | {"breach": count / paths, "breach_low": low, "breach_high": high}
        )
    return {"paths": paths, "years": years}


def size(sizes: Sizes) -> Size:
    """The size of a standard formula for each year of each scenario and of each path."""
    given = sizes.config.orsa
    years = sum(map(len, sizes.inputs.orsa_scenarios.values())) or given.years
    on_paths = sizes.small_formula(given.inner) * (given.paths * given.years)
    return scr_size(sizes) * years + on_paths + Size(tasks=given.paths // PATHS_A_TASK)


STAGE = Stage(
    "orsa",
    needs=lambda config: ("scr",),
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
