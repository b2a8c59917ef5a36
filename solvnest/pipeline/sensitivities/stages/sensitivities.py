"""`sensitivities`: the whole standard formula again, under each of a standard set of changes."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from solvnest.capital.standard_formula.sensitivities import Sensitivity
from solvnest.log import say
from solvnest.pipeline.market.scenario_sets import stored_set
from solvnest.pipeline.sensitivities import report, terminal
from solvnest.pipeline.sensitivities.figures import LABELS, changes, figures_of
from solvnest.pipeline.sensitivities.standard_set import (
    GIVEN,
    Case,
    NotApplicableError,
    Position,
    lapse_law_products,
    moved,
    standard_set,
)
from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.fields import build
from solvnest.pipeline.sizing import Size, Sizes
from solvnest.pipeline.solvency.fund_tasks import ENOUGH_TASKS
from solvnest.pipeline.solvency.standard_formula import Setting, StandardFormulaRun
from solvnest.pipeline.stage import Job, Output, Stage, StageResults
from solvnest.wording import listed


def cases_of(config: Config) -> list[Case]:
    """The standard sensitivities that are asked for, and then those of `scr.sensitivities`."""
    groups = config.sensitivities.groups
    return [case for case in standard_set() if not groups or case.group in groups] + [
        Case(GIVEN, f"Given: {name}", "", partial(moved, build(Sensitivity, given)))
        for name, given in sorted(config.scr.sensitivities.items())
    ]


def run(job: Job) -> Output:
    """The ratio, own funds, the SCR and net asset value in each case, on the draws of `scr`."""
    inputs, scenarios, cases = job.inputs, stored_set(job), cases_of(job.config)
    portfolio = inputs.portfolio_by_policy.with_models(scenarios.models)
    today = Position(inputs, Setting.of(job), scenarios, portfolio, inputs.curves)
    base, found, left_out = figures_of(job.results_of("scr")), list[StageResults](), {}
    for number, case in enumerate(cases, start=1):
        try:
            after = case.apply(today)
        except NotApplicableError as reason:
            left_out[case.name] = str(reason)
            continue
        text = f"sensitivities: {number} of {len(cases)}"
        say(job.tasks.console, "sensitivity", text, case=case.name)
        rerun = StandardFormulaRun(
            job.tasks, after.setting, after.scenarios, after.portfolio, after.curves
        )
        figures = figures_of(rerun.formula(job.config.rules).solved())
        effects = {
            f"{name}_change": x for name, x in changes(base, figures).items() if name in LABELS
        }
        named = {"name": case.name, "group": case.group, "driver": case.driver}
        found.append(named | {"change": case.change} | figures | effects)
    by_name = {each["name"]: each for each in found}
    results: StageResults = {"base": base, "cases": by_name, "not_applicable": left_out}
    if any(each["group"] == "lapse_laws" for each in found):
        results["lapse_law_products"] = lapse_law_products(inputs)
    table = pd.DataFrame([{"name": "Base"} | base, *found], columns=[*found[0]] if found else None)
    table = table.astype({name: float for name in ("ratio", "ratio_change") if name in table})
    return Output(results, {"sensitivities": table}, notes=tuple(_notes(job, results)))


def _notes(job: Job, results: StageResults) -> Iterator[str]:
    """What could not apply, and what is held that would move, with the amount at stake."""
    left_out, groups = results["not_applicable"], {x["group"] for x in results["cases"].values()}
    for reason in dict.fromkeys(left_out.values()):
        names = [f'"{name}"' for name in left_out if left_out[name] == reason]
        yield f"Among the sensitivities, {listed(names)} cannot apply: {reason}."
    curves, scr = job.inputs.curves, job.results_of("scr")
    if curves.is_adjusted and "spreads" in groups:
        bare = scr["sensitivities"]["no volatility adjustment"]["own_funds"]
        yield (
            "In the sensitivities to spreads, the volatility adjustment stays at "
            f"{1e4 * curves.details['volatility_adjustment']:.0f} bp, which adds "
            f"{scr['own_funds'] - bare:,.0f} to own funds. It would follow the spreads of the "
            "whole market, so such a move does less than is shown."
        )
    if "equity" in groups and (outside := job.config.scr.other_assets_as("equity")):
        yield (
            f"In the sensitivities to equity, scr.other_assets of {outside:,.0f} keep their value. "
            "List them among the assets for them to follow it."
        )


def size(sizes: Sizes) -> Size:
    """A whole formula for each case."""
    return (sizes.small_formula(sizes.paths) + Size(tasks=ENOUGH_TASKS)) * len(
        cases_of(sizes.config)
    )


STAGE = Stage(
    "sensitivities",
    needs=lambda config: ("scr",),
    settings=lambda inputs: {"sensitivities": inputs.config.sensitivities},
    reads=lambda config: ("portfolio", "curves"),
    run=run,
    size=size,
    summary=terminal.sensitivities,
    sections=(report.sensitivities,),
    side_settings=("sensitivities",),
)
