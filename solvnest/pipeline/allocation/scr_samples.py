"""Standard-formula runs along real-world paths, under given mixes: what drivers are fitted to."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from solvnest.allocation.alm_position import alm_position_of
from solvnest.allocation.drivers import Runs, figures_of
from solvnest.allocation.static import Mix, reallocated
from solvnest.alm.ageing.year import roll_forward
from solvnest.alm.fund import build_fund
from solvnest.alm.fund_state import open_fund
from solvnest.arrays import Floats
from solvnest.capital.orsa import Plan
from solvnest.cluster.tasks import Inline
from solvnest.errors import InputError
from solvnest.esg.curve import YEARS
from solvnest.esg.sampling import Sampling
from solvnest.esg.scenarios import Scenarios
from solvnest.pipeline.allocation import study
from solvnest.pipeline.market.real_world_paths import RealPaths
from solvnest.pipeline.market.scenario_sets import ScenarioSet, stored_set
from solvnest.pipeline.market.stored_paths import StoredPaths, inner_paths, inner_sample
from solvnest.pipeline.orsa.later_years import OrsaStart
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.pipeline.solvency.standard_formula import StandardFormulaRun
from solvnest.pipeline.stage import Job
from solvnest.pipeline.valuation.best_estimate import Prepared, prepare, submit_controls

USUAL_YEARS = 30  # for which drivers are fitted
AGEING = 0.03  # seconds to roll the fund forward a year


@dataclass(frozen=True)
class ScrSampler:
    """Today's fund, and all that a worker needs to run the standard formula along a path."""

    opening: OrsaStart
    neutral: ScenarioSet
    inner: Sampling
    longest: int
    payments: Floats


@dataclass(frozen=True)
class Route:
    """One real-world path. The fund trades to each mix at its time, and is then valued if due."""

    number: int
    draws: Floats | int  # [year, driver, 1]; or the path's number in an imported set
    mixes: Mapping[int, Mix]
    dates: Collection[int]


def sample_scr(job: Job, payments: Floats, routes: list[Route]) -> Runs:
    """Run the standard formula along these routes. `payments` are those expected on policies."""
    (neutral, real), stored, tasks = study.scenarios(job), stored_set(job), job.tasks
    config, curves = job.config, job.inputs.curves
    portfolio = study.portfolio(job.inputs, neutral.models)
    sampler = ScrSampler(
        OrsaStart(portfolio, curves, study.setting(job), config.rules, 0.0),
        neutral,
        Sampling(config.drivers.inner, config.seed, config.esg.sampling),
        config.allocation.longest_bond,
        payments,
    )
    ready = tasks.submit(prepare, portfolio, curves.valuation, stored.central)
    weights = submit_controls(tasks, ready, stored, config.esg.control_variates)
    common = tasks.share(sampler), tasks.share(real), weights, ready
    return tasks.total("standard formula", _follow, [(*common, route) for route in routes])


def samples_size(sizes: Sizes, paths: int) -> Size:
    """The size of ageing the fund along that many paths, with the standard formula on the way."""
    given = sizes.config.drivers
    years = min(given.years or USUAL_YEARS, sizes.esg.horizon)
    ageing = Size(tasks=1, work=AGEING * years)
    return (
        ageing + sizes.small_formula(inner_paths(sizes, given.inner)) * -(-years // given.every)
    ) * paths


def _path_of(real: RealPaths, route: Route) -> Scenarios:
    """The route's path, with prices at every maturity."""
    if isinstance(real, StoredPaths):
        return real.with_long_end(real.until(max(route.dates)).numbered(np.array([route.draws])))
    draws = np.asarray(route.draws)
    return replace(real, horizon=len(draws), tenors=YEARS).simulate(draws)


def _follow(
    sampler: ScrSampler, real: RealPaths, weights: Floats | None, _compiled: Prepared, route: Route
) -> Runs:
    """Each path has its own inner scenarios, so that their noise averages out in the fit."""
    opening, path = sampler.opening, _path_of(real, route)
    sampling = replace(sampler.inner, purpose=f"drivers {route.number}")
    inner = inner_sample(sampler.neutral, opening.curves.valuation, sampling, route.number)
    portfolio, curve, found = opening.portfolio, opening.curves.valuation, []
    # All of each profit is paid out, as in the engine.
    years, aged = list(Plan(inner.central, None, 1.0).on_path(curve, path, 0)), []
    for time in range(max(route.dates) + 1):
        if time:
            aged.append(roll_forward(portfolio, curve, year := years[time - 1]))
            portfolio, curve = aged[-1].portfolio, year.curve
            if not len(portfolio.policies):
                raise InputError(f"drivers.years: no policy is left after year {time}. Lower it.")
        if time in route.mixes and portfolio.assets.market_value.sum() > 0:
            portfolio = reallocated(portfolio, curve, route.mixes[time], sampler.longest)
        if time not in route.dates:
            continue
        if time:
            prior = replace(opening, earned_premiums=aged[-2:][0].accounts["euro_premiums"])
            held = replace(aged[-1], portfolio=portfolio)
            (formula,) = prior.formula_runs(Inline(), inner, [year], [held], [{}], weights)
        else:
            formula = StandardFormulaRun(
                Inline(), opening.setting, inner, portfolio, opening.curves, weights
            )
        fund = build_fund(portfolio, curve, 1)
        position = alm_position_of(
            fund, open_fund(fund, 1), sampler.payments, curve.discount(YEARS)
        )
        figures = figures_of(formula.results(opening.rules, with_errors=False))
        found.append(Runs(np.array([route.number]), position, figures))
    return sum(found[1:], found[0])
