"""`scr`: the standard formula, from the best estimate to the solvency ratio and the templates."""

from collections.abc import Iterator

import pandas as pd

from solvnest.capital.curves import under_sensitivity
from solvnest.capital.standard_formula.fund_runs import added, added_flows
from solvnest.capital.standard_formula.near_ties import other_shocks
from solvnest.capital.standard_formula.present_values import split_present_values
from solvnest.capital.standard_formula.qrt import QrtInputs, build_qrts
from solvnest.capital.standard_formula.qrt_rules import broken_rules
from solvnest.capital.standard_formula.sensitivities import Sensitivity
from solvnest.capital.standard_formula.statements import Statement
from solvnest.esg.validation.checks import Expectations, drifts, martingales
from solvnest.esg.validation.verdict import Measured, judge, measure, summarise, total
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.guards import check_moved_curves, with_shocks
from solvnest.pipeline.market.scenario_sets import Block, stored_set
from solvnest.pipeline.settings.fields import build
from solvnest.pipeline.solvency import balance_report, report, shocks_report, terminal
from solvnest.pipeline.solvency.capital_tables import capital_results, capital_table
from solvnest.pipeline.solvency.company_notes import check_deduction, check_own_funds, result_notes
from solvnest.pipeline.solvency.notes import formula_notes
from solvnest.pipeline.solvency.sizing import scr_size
from solvnest.pipeline.solvency.standard_formula import HEADLINES, Setting, StandardFormulaRun
from solvnest.pipeline.stage import Job, Output, Stage, StageResults
from solvnest.pipeline.valuation.best_estimate import residual_failures
from solvnest.storage.exporting import to_csv
from solvnest.storage.folder import Receipt

WITHOUT_VA, INTEREST_SHOCKS = "no volatility adjustment", ("interest_up", "interest_down")
WITHOUT_TRANSITIONAL = "no transitional deduction"


def check(inputs: Inputs) -> None:
    """Refuse curves that cannot be shocked, or that the model of rates cannot take once shocked."""
    inputs.require("shocked_curves")
    check_own_funds(inputs)
    config, curves = inputs.config, {"": inputs.curves}
    for name, given in config.scr.sensitivities.items():
        curves[f"in scr.sensitivities.{name}"] = inputs.curves.shifted(given.rates)
    moved = (each for where in curves for each in with_shocks(curves[where], config.rules, where))
    check_moved_curves(inputs, moved)


def run(job: Job) -> Output:
    """The SCR, MCR, risk margin, own funds and solvency ratio, with the sensitivities and QRTs."""
    inputs, rules = job.inputs, job.config.rules
    base = StandardFormulaRun(
        job.tasks, Setting.of(job), stored_set(job), inputs.portfolio_by_policy, inputs.curves
    )
    results = (formula := base.formula(rules)).results(with_errors=True)
    check_deduction(results)
    others = {name: other.formula(rules).solved() for name, other in sensitivities(base)}
    if "transitional_deduction" in results:
        others[WITHOUT_TRANSITIONAL] = formula.without_transitional().solved()
    results |= capital_results(capital := capital_table(formula, base.portfolio))
    results["other_shocks"] = other_shocks(Statement.of(formula), results)
    results["sensitivities"] = {
        name: {key: found[key] for key in HEADLINES} for name, found in others.items()
    }
    results["shocked_scenarios"] = tests = dict(check_shocked_sets(job, base))
    templates = build_qrts(qrt_inputs(job, base, results))
    files: Receipt = {}
    for name, table in templates.items():
        files |= job.folder.write(f"{name}.csv", to_csv(table))
    up, down = inputs.shocked_curves
    curves = {"base": inputs.curves.valuation.spot, "up": up.spot, "down": down.spot}
    tables = templates | {
        "modules": pd.DataFrame(results["modules"]).T.reset_index(names="module"),
        "shocks": pd.DataFrame(results["shocks"]).T.astype(float).reset_index(names="shock"),
        "curves": pd.DataFrame({"maturity": range(1, len(up.spot) + 1)} | curves),
        "future_scr": pd.DataFrame(enumerate(results.pop("future_scr")), columns=["year", "scr"]),
        "capital": capital,
    }
    failures = [
        f"The scenarios of {name} fail {', '.join(test['failed'])}."
        for name, test in tests.items()
        if test["failed"]
    ]
    failures += residual_failures(results["accounting_residual"], "under a shock")
    failures += [f"The templates break EIOPA's rule {rule}." for rule in broken_rules(templates)]
    return Output(
        results, tables, files, notes=tuple(result_notes(inputs, results)), failures=tuple(failures)
    )


def sensitivities(base: StandardFormulaRun) -> Iterator[tuple[str, StandardFormulaRun]]:
    """The standard formula under each of the user's sensitivities, and then without the VA."""
    for name, given in sorted(base.setting.scr.sensitivities.items()):
        moved = under_sensitivity(base.portfolio, base.curves, build(Sensitivity, given))
        yield name, StandardFormulaRun(base.tasks, base.setting, base.stored, *moved)
    if base.curves.is_adjusted:
        yield WITHOUT_VA, base.without_adjustment


def check_shocked_sets(job: Job, base: StandardFormulaRun) -> Iterator[tuple[str, StageResults]]:
    """The martingale tests of the scenarios on each of the two shocked interest rate curves."""
    limits, curves = job.config.validation, base.curves
    for name, curve in zip(INTEREST_SHOCKS, job.inputs.shocked_curves, strict=True):
        wanted = Expectations(curve, curves.known_years, tolerance=limits.tolerance)
        work = [(block, wanted) for block in base.stored.on(curves.valuation, curve).blocks()]
        points = judge(total(job.tasks.each(f"test {name}", _measure, work)), limits.level)
        failed = [test["name"] for test in summarise(points) if not test["passed"]]
        yield name, {"passed": not failed, "failed": failed}


def _measure(block: Block, wanted: Expectations) -> list[Measured]:
    scenarios = block.load()[0]
    tests = [*martingales(scenarios, wanted), *drifts(scenarios, wanted)]
    return measure(tests, block.sampling, block.number)


def qrt_inputs(job: Job, base: StandardFormulaRun, results: StageResults) -> QrtInputs:
    """What the quantitative reporting templates (QRTs) are filled from."""
    rules, portfolio = job.config.rules, base.portfolio
    formula = base.formula(rules)
    runs, funds = formula.own.runs, [each.unshocked for each in formula.own.members]
    flows = job.earlier["project"].read_table("cash_flows_by_line")
    totals = runs["base"].means() | {"discretionary": results["future_discretionary_benefits"]}
    managements = [each.management for each in portfolio.funds] or [portfolio.management]
    bare = base.without_adjustment.formula(rules).without_transitional()
    return QrtInputs(
        results, formula.inputs, portfolio.assets, added(each.books for each in funds),
        split_present_values(flows, totals, results["by_line"]),
        added_flows(each.central_flows for each in funds),
        any(product.has_floor for product in portfolio.products),
        job.config.scr.share_capital,
        bare.solved() if base.curves.is_adjusted else None,
        {name: run.shock for name, run in runs.items()},
        [each.impairment_threshold for each in managements],
        formula.without_transitional().solved() if "transitional_deduction" in results else None,
        runs["base"].ceded,
    )  # fmt: skip


STAGE = Stage(
    "scr",
    needs=lambda config: ("project",),
    settings=lambda inputs: {"scr": inputs.config.scr, "validate": inputs.config.validation},
    reads=lambda config: ("portfolio", "curves"),
    run=run,
    check=check,
    notes=lambda inputs: formula_notes(inputs, inputs.config.rules),
    size=scr_size,
    summary=terminal.scr,
    sections=(
        balance_report.balance_sheet,
        report.requirement,
        shocks_report.shocks,
        report.sensitivities,
    ),
    files_note="The templates are in {run}/templates",
    side_settings=("scr.sensitivities", "validate"),
)
