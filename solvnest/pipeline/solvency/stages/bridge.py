"""`bridge`: both rule sets side by side, and the change in the ratio step by step."""

import pandas as pd

from solvnest.capital.curves import Curves
from solvnest.capital.regulation import RULES, steps_to_2027
from solvnest.capital.standard_formula.submodules.spread import mortgages, securitisations
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.guards import check_imported_fitness, check_moved_curves, with_shocks
from solvnest.pipeline.market.scenario_sets import stored_set
from solvnest.pipeline.solvency import report, terminal
from solvnest.pipeline.solvency.company_notes import check_own_funds
from solvnest.pipeline.solvency.notes import formula_notes
from solvnest.pipeline.solvency.sizing import scr_size
from solvnest.pipeline.solvency.standard_formula import HEADLINES, Setting, StandardFormulaRun
from solvnest.pipeline.stage import Job, Output, Stage, StageResults
from solvnest.pipeline.valuation.best_estimate import valuation_settings


def curves_under(inputs: Inputs, rules: str) -> Curves:
    """The risk-free curves under this rule set. It is an error if they cannot be shocked."""
    scr = inputs.config.scr.model_copy(update={"rules": rules})
    under = Inputs(inputs.config.model_copy(update={"scr": scr}))
    under.require("shocked_curves")
    return under.curves


def check(inputs: Inputs) -> None:
    """Refuse inputs on which the formula cannot be run under both rule sets."""
    check_imported_fitness(inputs)
    check_own_funds(inputs)
    curves = {name: curves_under(inputs, name) for name in RULES}
    moved = (each for name in RULES for each in with_shocks(curves[name], RULES[name]))
    check_moved_curves(inputs, moved)


def run(job: Job) -> Output:
    """The solvency position under each rule set, and after each step from one to the other.

    The stored scenarios are moved onto each rule set's curve, so both use the same draws.
    """
    stored, portfolio, setting = stored_set(job), job.inputs.portfolio_by_policy, Setting.of(job)
    formulas = {
        rules.new_extrapolation: StandardFormulaRun(
            job.tasks, setting, stored, portfolio, curves_under(job.inputs, name)
        )
        for name, rules in RULES.items()
    }
    secured = (securitisations(portfolio.assets) | mortgages(portfolio.assets)).any()
    found = {
        step: formulas[rules.new_extrapolation].results(rules)
        for step, rules in steps_to_2027(bool(secured)).items()
    }
    steps: list[StageResults] = [
        {"step": step} | {name: results[name] for name in HEADLINES}
        for step, results in found.items()
    ]
    for before, after in zip([steps[0], *steps], steps, strict=False):
        known = None not in (before["ratio"], after["ratio"])
        after["change"] = after["ratio"] - before["ratio"] if known else None
    first, *_, last = found.values()
    kept: tuple[str, ...] = (*HEADLINES, "bscr", "net_bscr", "operational", "modules")
    kept += tuple(name for name in ("ring_fenced_adjustment", "surplus_funds") if name in first)
    sides = {results["rules"]: {name: results[name] for name in kept} for results in (first, last)}
    return Output(sides | {"steps": steps}, {"steps": pd.DataFrame(steps)})


STAGE = Stage(
    "bridge",
    needs=lambda config: ("scenarios",),
    settings=lambda inputs: valuation_settings(inputs) | {"scr": inputs.config.scr},
    reads=lambda config: ("portfolio", "curves"),
    run=run,
    check=check,
    notes=lambda inputs: [note for each in RULES.values() for note in formula_notes(inputs, each)],
    size=lambda sizes: scr_size(sizes) * 2,
    summary=terminal.bridge,
    sections=(report.bridge,),
)
