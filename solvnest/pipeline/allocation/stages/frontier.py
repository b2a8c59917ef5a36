"""`frontier`: over a grid of asset mixes, real-world value against the standard formula."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import reduce
from operator import add

import numpy as np
import pandas as pd

from solvnest.allocation import frontier
from solvnest.allocation.static import Mix, bond_share, mix_of, reallocated
from solvnest.alm.fund import Fund, Portfolio, build_fund
from solvnest.alm.projection import project
from solvnest.arrays import Floats
from solvnest.capital.curves import Curves
from solvnest.capital.regulation import RuleSet
from solvnest.cluster.tasks import Inline
from solvnest.esg.sampling import Sampling, Tally
from solvnest.esg.sources import PathSource
from solvnest.pipeline.allocation import report, study, terminal
from solvnest.pipeline.allocation.settings import AllocationSettings
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.scenario_sets import ScenarioSet
from solvnest.pipeline.market.stored_paths import StoredPaths
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.pipeline.solvency.standard_formula import Setting, StandardFormulaRun
from solvnest.pipeline.stage import Job, Output, Stage
from solvnest.pipeline.valuation import best_estimate
from solvnest.report.layout import Results

MODULES = ("interest", "equity", "property", "spread")
NEAR_ENOUGH = 0.01  # years of duration


def settings(inputs: Inputs) -> Results:
    """The settings that the stage's key hashes."""
    return study.settings(inputs) | {"frontier": inputs.config.frontier}


def check(inputs: Inputs) -> None:
    """Refuse what no study can use, and a grid that cannot be held."""
    study.check(inputs, "The frontier", inputs.config.esg.horizon, "esg.horizon")
    study.grid(inputs)


def notes(inputs: Inputs) -> Iterator[str]:
    """What the study leaves out, and whether the fund starts outside its limits."""
    yield from study.notes(inputs)
    today = mix_of(study.chosen(inputs).portfolio.assets, inputs.curves.valuation)
    if not frontier.within_limits(pd.DataFrame([asdict(today)]), study.limits_of(inputs.config))[0]:
        yield "Today's mix is outside allocation.limits."
    esg, asked = inputs.config.esg, inputs.config.frontier.paths
    if esg.real_world.imported and (held := inputs.imported_real_world.paths) < asked:
        yield f"frontier.paths is {asked:,}, but the real-world set has only {held:,}."


@dataclass(frozen=True)
class MixInputs:
    """All that a worker needs to value a mix, the same for each."""

    portfolio: Portfolio
    curves: Curves
    setting: Setting
    rules: RuleSet
    neutral: ScenarioSet
    real: PathSource
    sampling: Sampling  # of the real-world paths
    allocation: AllocationSettings


def run(job: Job) -> Output:
    """Give every mix its SCR, value and return on capital, and find the efficient ones."""
    inputs, config, tasks = job.inputs, job.config, job.tasks
    sampling = Sampling(config.frontier.paths, config.seed, config.esg.sampling)
    (inner, real), curve = study.scenarios(job), inputs.curves.valuation
    if inner.generator:  # an imported set is taken whole, as it has no control variates
        inner = ScenarioSet.simulated(inner.generator, sampling)
    outer, portfolio = replace(sampling, purpose="frontier"), study.portfolio(inputs, inner.models)
    if isinstance(real, StoredPaths):
        outer = replace(outer, paths=min(outer.paths, real.count), method="plain")
        real = replace(real, horizon=config.esg.horizon, starts={outer.purpose: 0})
    ready = tasks.submit(best_estimate.prepare, portfolio, curve, inner.central)
    weights = best_estimate.submit_controls(tasks, ready, inner, config.esg.control_variates)
    today = mix_of(portfolio.assets, curve)
    given, setting, mixes = config.allocation, study.setting(job), study.grid(inputs, today)
    common = MixInputs(portfolio, inputs.curves, setting, config.rules, inner, real, outer, given)
    shared = tasks.share(common), weights, ready
    found = list(tasks.each("mixes", _assess, [(*shared, mix) for mix in (None, *mixes)]))
    points = [
        {"bonds": bond_share(mix), **asdict(mix), **figures, "today": mix is today}
        | frontier.gain_over(tally, found[0][1])
        for mix, (figures, tally) in zip((today, *mixes), found, strict=True)
    ]
    table = frontier.judged(pd.DataFrame(points), study.limits_of(config), given.solvency_floor)
    residual = float(table.pop("accounting_residual").max())
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    chosen = table[table["allowed"]]
    best = {
        f"best_{name}": rows[chosen[name].idxmax()] if chosen[name].notna().any() else None
        for name in ("value", "return_on_capital")
    }
    on_frontier = table[table["efficient"]].sort_values("market_scr", kind="stable").index
    results = {
        **study.described(inputs),
        "mixes": len(table) - 1,
        "allowed": len(chosen),
        "paths": outer.paths,
        "today": rows[0],
        **best,
        "efficient": [rows[number] for number in on_frontier],
    }
    failures = best_estimate.residual_failures(residual, "for some mix")
    empty = (
        f"No mix is within allocation.limits with a ratio of {given.solvency_floor:.0%} or more, "
        "so the frontier is empty."
    )
    said = (empty,) * chosen.empty + _missed_durations(table, mixes)
    if inner.generator is None:
        said += (_on_imported_set(table, inner.sampling.paths),)
    return Output(results, {"mixes": table}, notes=said, failures=failures)


def _on_imported_set(table: pd.DataFrame, paths: int) -> str:
    return (
        f"Every mix's standard formula is on all {paths:,} paths of [esg.imported], so they share "
        f"its sampling error: a standard error of {table['scr_se'][0]:,.0f} in today's SCR, and of "
        f"up to {table['scr_se'].max():,.0f} in another's."
    )


def _missed_durations(table: pd.DataFrame, mixes: list[Mix]) -> tuple[str, ...]:
    gaps = np.abs(table["duration"].to_numpy()[1:] - [mix.duration for mix in mixes])
    text = (
        f"{np.count_nonzero(gaps)} mixes miss their duration, by up to {gaps.max():.1f} years: the "
        "bonds that can be bought do not reach it beside those of the investment funds. The table "
        "has the duration that is reached."
    )
    return (text,) * bool(gaps.any())


def _assess(
    inputs: MixInputs, weights: Floats | None, ready: best_estimate.Prepared, mix: Mix | None
) -> tuple[dict[str, float], Tally]:
    """The whole standard formula, and the real-world value. All mixes have the same paths."""
    curve, portfolio, missed = inputs.curves.valuation, inputs.portfolio, {}
    if mix is not None:
        portfolio = reallocated(portfolio, curve, mix, inputs.allocation.longest_bond)
        reached = mix_of(portfolio.assets, curve).duration
        if reached and abs(reached - mix.duration) > NEAR_ENOUGH:
            missed["duration"] = reached
    formula = StandardFormulaRun(
        Inline(), inputs.setting, inputs.neutral, portfolio, inputs.curves, weights
    ).results(inputs.rules)
    fund = build_fund(portfolio, curve, ready.fund.horizon)
    tally = reduce(add, (_real_world(fund, inputs, n) for n in range(inputs.sampling.blocks)))
    capital = inputs.allocation.target_ratio * formula["scr"]
    return missed | {
        "value": float(tally.mean[0]),
        "return_on_capital": frontier.return_on_capital(ready.fund, tally, capital),
        "market_scr": formula["modules"]["market"]["net"],
        **{f"{name}_scr": formula["modules"][name]["net"] for name in MODULES},
        **{name: formula[name] for name in ("scr", "scr_se", "own_funds", "accounting_residual")},
        "ratio": np.nan if formula["ratio"] is None else formula["ratio"],
    }, tally


def _real_world(fund: Fund, inputs: MixInputs, block: int) -> Tally:
    sampling = inputs.sampling
    outcome = project(fund, inputs.real.paths(sampling, block), None, sampling.span(block).start)
    return Tally.of(frontier.real_world_values(outcome), sampling, block)


def size(sizes: Sizes) -> Size:
    """The standard formula and a real-world projection, for today's mix and each of the grid's."""
    paths = sizes.config.frontier.paths
    inner = sizes.paths if sizes.esg.imported else paths
    each = sizes.small_formula(inner) + Size(paths, 1, 0, sizes.projected(paths))
    return each * (1 + len(study.grid(sizes.inputs)))


STAGE = Stage(
    "frontier",
    needs=study.needs,
    settings=settings,
    reads=lambda config: ("portfolio",),
    run=run,
    check=check,
    notes=notes,
    size=size,
    summary=terminal.frontier,
    sections=(report.frontier,),
    side_settings=("allocation", "frontier"),
)
