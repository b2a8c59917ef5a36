"""`scr`: the standard formula, from the best estimate to the solvency ratio and the templates."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from solvnest.alm.valuation import by_name
from solvnest.capital.regulation import RuleSet
from solvnest.capital.standard_formula.qrt import QrtInputs, build_qrts
from solvnest.capital.standard_formula.qrt_rules import broken_rules
from solvnest.capital.standard_formula.sensitivities import Sensitivity, apply_sensitivity
from solvnest.esg.validation.checks import Expectations, drifts, martingales
from solvnest.esg.validation.verdict import Measured, judge, measure, summarise, total
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.scenario_sets import Block, stored_set
from solvnest.pipeline.settings.fields import build
from solvnest.pipeline.solvency import report, terminal
from solvnest.pipeline.solvency.notes import formula_notes
from solvnest.pipeline.solvency.sizing import scr_size
from solvnest.pipeline.solvency.standard_formula import HEADLINES, Setting, StandardFormulaRun
from solvnest.pipeline.stage import Job, Output, Stage
from solvnest.pipeline.valuation.best_estimate import residual_failures
from solvnest.storage.exporting import to_csv
from solvnest.storage.folder import Receipt

WITHOUT_VA = "no volatility adjustment"


def settings(inputs: Inputs) -> dict[str, Any]:
    return {"scr": inputs.config.scr, "validate": inputs.config.validation}


def run(job: Job) -> Output:
    inputs, rules = job.inputs, job.config.rules
    position = StandardFormulaRun(
        job.tasks, Setting.of(job), stored_set(job), inputs.portfolio_by_policy, inputs.curves
    )
    results = position.results(rules)
    others = {name: other.results(rules) for name, other in sensitivities(position)}
    results["sensitivities"] = {
        name: {key: found[key] for key in HEADLINES} for name, found in others.items()
    }
    results["shocked_scenarios"] = tests = dict(check_shocked_sets(job, position, rules))
    templates = build_qrts(filing(job, position, results, others.get(WITHOUT_VA), rules))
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
    }
    failures = [
        f"The scenarios of {name} fail {', '.join(test['failed'])}."
        for name, test in tests.items()
        if test["failed"]
    ]
    failures += residual_failures(results["accounting_residual"], "under a shock")
    failures += [f"The templates break EIOPA's rule {rule}." for rule in broken_rules(templates)]
    return Output(results, tables, files, failures=tuple(failures))


def sensitivities(base: StandardFormulaRun) -> Iterator[tuple[str, StandardFormulaRun]]:
    curves = base.curves
    for name, given in sorted(base.setting.scr.sensitivities.items()):
        moved = curves.shifted(given.rates)
        portfolio = apply_sensitivity(
            base.portfolio, build(Sensitivity, given), curves.valuation, moved.valuation
        )
        yield name, StandardFormulaRun(base.tasks, base.setting, base.stored, portfolio, moved)
    if curves.is_adjusted:
        yield WITHOUT_VA, base.without_adjustment


def check_shocked_sets(
    job: Job, position: StandardFormulaRun, rules: RuleSet
) -> Iterator[tuple[str, dict[str, Any]]]:
    limits = job.config.validation
    shocked = position.curves.shocked(rules)
    for name, curve in zip(("interest_up", "interest_down"), shocked, strict=True):
        wanted = Expectations(curve, position.curves.known_years, tolerance=limits.tolerance)
        blocks = position.stored.on(position.curves.valuation, curve).blocks()
        measured = total(
            job.tasks.each(f"test {name}", _measure, [(block, wanted) for block in blocks])
        )
        failed = [
            test["name"] for test in summarise(judge(measured, limits.level)) if not test["passed"]
        ]
        yield name, {"passed": not failed, "failed": failed}


def _measure(block: Block, wanted: Expectations) -> list[Measured]:
    scenarios = block.load()[0]
    return measure(
        [*martingales(scenarios, wanted), *drifts(scenarios, wanted)], block.sampling, block.number
    )


def filing(
    job: Job, position: StandardFormulaRun, results: dict[str, Any], without_va: Any, rules: RuleSet
) -> QrtInputs:
    mean = by_name(position.runs(rules)["base"].tally.mean)
    # The split of each line's best estimate uses plain means. Benefits take up the controls' part.
    flows = job.earlier["project"].read_table("cash_flows_by_line").groupby("line").sum()
    values = pd.DataFrame(
        {name: flows[f"deflated_{name}"] for name in ("discretionary", "expenses", "premiums")}
    )
    for name, column in values.items():
        values[name] = column * (mean[str(name)] / column.sum() if column.any() else 0.0)
    values["benefits"] = pd.Series(results["by_line"]) - values["expenses"] + values["premiums"]
    portfolio = position.portfolio
    return QrtInputs(
        results, position.company(), portfolio.assets, position.opening.books, values,
        position.opening.central_flows,
        any(product.has_floor for product in portfolio.products),
        job.config.scr.share_capital,
        without_va,
    )  # fmt: skip


STAGE = Stage(
    "scr",
    needs=lambda config: ("project",),
    settings=settings,
    reads=lambda config: ("portfolio", "curves"),
    run=run,
    check=lambda inputs: inputs.shocked_curves,
    notes=lambda inputs: formula_notes(inputs, inputs.config.rules),
    size=scr_size,
    summary=terminal.scr,
    sections=(report.requirement,),
    files_note="The templates are in {}",
    side_settings=("scr.sensitivities", "validate"),
)
