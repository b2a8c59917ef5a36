"""`frontier`: over a grid of asset mixes, real-world value against the standard formula."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import reduce
from operator import add
from typing import Any

import numpy as np
import pandas as pd

from solvnest.allocation.static import (
    Mix,
    bond_share,
    efficient,
    mix_of,
    reallocated,
)
from solvnest.alm.fund import Fund, Portfolio, build_fund
from solvnest.alm.projection import project
from solvnest.arrays import Flags
from solvnest.capital.regulation import RuleSet
from solvnest.cluster.tasks import Inline
from solvnest.esg.sampling import Sampling, Tally
from solvnest.pipeline.allocation import report, terminal
from solvnest.pipeline.allocation.study import (
    SLACK,
    check_study,
    generators,
    grid,
    studied,
    study_notes,
    study_settings,
)
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.inputs.curve import Curves
from solvnest.pipeline.market.scenario_sets import Block, ScenarioSet
from solvnest.pipeline.settings import Config
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.pipeline.solvency.standard_formula import Setting, StandardFormulaRun
from solvnest.pipeline.stage import Job, Output, Stage
from solvnest.pipeline.valuation.best_estimate import (
    Prepared,
    prepare,
    residual_failures,
    submit_controls,
)

MODULES = ("interest", "equity", "property", "spread")


def settings(inputs: Inputs) -> dict[str, Any]:
    return study_settings(inputs) | {"frontier": inputs.config.frontier}


def check(inputs: Inputs) -> None:
    check_study(inputs)
    grid(inputs)


def notes(inputs: Inputs) -> Iterator[str]:
    """What the study leaves out, and whether the fund starts outside its limits."""
    yield from study_notes(inputs)
    today = mix_of(inputs.assets, inputs.curves.valuation)
    if not _within_limits(pd.DataFrame([asdict(today)]), inputs.config)[0]:
        yield "Today's mix is outside allocation.limits."


@dataclass(frozen=True)
class Study:
    portfolio: Portfolio
    curves: Curves
    setting: Setting
    rules: RuleSet
    neutral: ScenarioSet
    real: ScenarioSet
    longest: int
    target_ratio: float


def run(job: Job) -> Output:
    inputs, config, tasks = job.inputs, job.config, job.tasks
    sampling = Sampling(config.frontier.paths, config.seed, config.esg.sampling)
    (neutral, real), curve = generators(job), inputs.curves.valuation
    study = Study(
        studied(inputs), inputs.curves, Setting.of(job), config.rules,
        ScenarioSet.simulated(neutral, sampling),
        ScenarioSet.simulated(real, replace(sampling, purpose="frontier")),
        config.allocation.longest_bond, config.allocation.target_ratio,
    )  # fmt: skip
    ready = tasks.submit(prepare, study.portfolio, curve, study.neutral.central)
    weights = submit_controls(tasks, ready, study.neutral, config.esg.control_variates)
    shared, mixes = tasks.share(study), [None, *grid(inputs)]
    found = list(tasks.each("mixes", _assess, [(shared, weights, ready, mix) for mix in mixes]))
    mixes[0] = mix_of(inputs.assets, curve)
    points = [
        {"bonds": bond_share(mix), **asdict(mix), **figures, "today": number == 0}  # type: ignore[arg-type]
        | _paired(tally, found[0][1])
        for number, (mix, (figures, tally)) in enumerate(zip(mixes, found, strict=True))
    ]
    table = _judged(pd.DataFrame(points), config)
    residual = float(table.pop("accounting_residual").max())
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    chosen = table[table["allowed"]]
    best = {
        f"best_{name}": rows[chosen[name].idxmax()] if chosen[name].notna().any() else None
        for name in ("value", "return_on_capital")
    }
    on_frontier = table[table["efficient"]].sort_values("market_scr", kind="stable").index
    results = {
        "assets": float(inputs.assets.market_value.sum()),
        "mixes": len(table) - 1,
        "allowed": len(chosen),
        "paths": sampling.paths,
        "today": rows[0],
        **best,
        "efficient": [rows[number] for number in on_frontier],
    }
    failures = residual_failures(residual, "for some mix")
    return Output(
        results, {"mixes": table}, notes=tuple(_outcome_notes(table, config)), failures=failures
    )


def _assess(
    study: Study, weights: Any, ready: Prepared, mix: Mix | None
) -> tuple[dict[str, Any], Tally]:
    """The whole standard formula, and the real-world value. All mixes have the same paths."""
    curve, portfolio = study.curves.valuation, study.portfolio
    today = ready.fund
    if mix is not None:
        portfolio = reallocated(portfolio, curve, mix, study.longest)
    position = StandardFormulaRun(
        Inline(), study.setting, study.neutral, portfolio, study.curves, weights
    )
    formula, fund = position.results(study.rules), build_fund(portfolio, curve, today.horizon)
    tally = reduce(add, (_real_world(fund, block) for block in study.real.blocks()))
    value, reserve_years = tally.mean.tolist()
    capital_years = study.target_ratio * formula["scr"] * reserve_years / (today.reserves or np.inf)
    profit = value - today.book_equity - today.management.capitalisation_reserve
    return {
        "value": value,
        "return_on_capital": float(profit / capital_years) if capital_years > 0 else np.nan,
        "market_scr": formula["modules"]["market"]["net"],
        **{f"{name}_scr": formula["modules"][name]["net"] for name in MODULES},
        **{name: formula[name] for name in ("scr", "scr_se", "own_funds", "accounting_residual")},
        "ratio": np.nan if formula["ratio"] is None else formula["ratio"],
    }, tally


def _real_world(fund: Fund, block: Block) -> Tally:
    """Deflated: all that the shareholder gets, and the reserves at the start of each year."""
    outcome = project(fund, block.load()[0], None, block.first_path)
    held = outcome.exposures[:, :-1]
    years = (held["reserves"] + held["unit_linked"]).sum(axis=1).ravel()
    value = outcome.values["shareholder"]
    return Tally.of(np.array([value, years[: len(value)]]), block.sampling, block.number)


def _paired(tally: Tally, today: Tally) -> dict[str, float]:
    gain = Tally(tally.counts, tally.totals - today.totals)
    return {
        "value_se": float(tally.standard_error[0]),
        "gain": float(gain.mean[0]),
        "gain_se": float(gain.standard_error[0]),
    }


def _within_limits(mixes: pd.DataFrame, config: Config) -> Flags:
    limits = config.allocation.limits
    return np.all(
        [mixes[name].between(low - SLACK, high + SLACK) for name, (low, high) in limits], axis=0
    )


def _judged(table: pd.DataFrame, config: Config) -> pd.DataFrame:
    within = _within_limits(table, config)
    solvent = table["own_funds"] >= config.allocation.solvency_floor * table["scr"]
    allowed = within & solvent.to_numpy()
    risk, gain = table["market_scr"].to_numpy(), table["value"].to_numpy()
    return table.assign(
        within_limits=within, solvent=solvent, allowed=allowed,
        efficient=efficient(risk, gain, allowed),
    )  # fmt: skip


def _outcome_notes(table: pd.DataFrame, config: Config) -> Iterator[str]:
    if not table["allowed"].any():
        yield (
            "No mix is within allocation.limits with a ratio of "
            f"{config.allocation.solvency_floor:.0%} or more, so the frontier is empty."
        )


def size(sizes: Sizes) -> Size:
    """The standard formula and a real-world projection, for today's mix and each of the grid's."""
    paths = sizes.config.frontier.paths
    each = sizes.small_formula(paths) + Size(paths, 1, 0, sizes.projected(paths))
    return each * (1 + len(grid(sizes.inputs)))


STAGE = Stage(
    "frontier",
    needs=lambda config: ("scenarios",),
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
