"""`project`: the stochastic best estimate, with yearly cash flows and accounts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from solvnest.alm.convergence import convergence_table
from solvnest.alm.yearly import accounts_table, cash_flow_table
from solvnest.esg.sampling import Tally
from solvnest.pipeline.market.guards import check_imported_fitness
from solvnest.pipeline.market.scenario_sets import stored_set
from solvnest.pipeline.stage import Job, Output, Stage, StageResults
from solvnest.pipeline.valuation import report, terminal
from solvnest.pipeline.valuation.asset_notes import asset_notes
from solvnest.pipeline.valuation.best_estimate import (
    Prepared,
    residual_failures,
    submit_fund,
    valuation_settings,
    valuation_size,
    value,
)

MUCH_LEFT = 0.05  # of the assets, in reserves that are paid out at the horizon


def run(job: Job) -> Output:
    """The best estimate, FDB, TVOG, VIF and leakage, with the mean yearly flows and accounts."""
    scenarios = stored_set(job)
    prepared = submit_fund(job, scenarios)
    results, projected, weights = value(job, prepared, scenarios)
    results["policy_rows"] = job.inputs.policies.lines
    by_line = cash_flow_table(projected.years, results["paths"])
    accounts = accounts_table(projected.years, results["paths"])
    flows = by_line.drop(columns="line").groupby(["year", "wind_up"], as_index=False).sum()
    others = ["tax", "shareholder_flow", "deflated_tax", "deflated_shareholder_flow"]
    tables = {
        "cash_flows": flows.join(accounts[others]),
        "cash_flows_by_line": by_line,
        "accounts": accounts,
        "products": job.tasks.ask(product_table, prepared, projected.products),
        "assets": job.tasks.ask(asset_table, prepared),
        "convergence": convergence_table(projected.sample, weights, results["assets"]),
    }
    notes = (*_notes(results), *job.tasks.ask(asset_notes, prepared))
    return Output(results, tables, notes=notes, failures=tuple(_failures(results)))


def product_table(prepared: Prepared, values: Tally) -> pd.DataFrame:
    """The best estimate by product, with its standard error from the spread between replicates.

    Plain means, without investment expenses and cash bonuses, which belong to no product.
    """
    names = [each.name for each in prepared.fund.products]
    return pd.DataFrame(
        {"product": names, "best_estimate": values.mean, "best_estimate_se": values.standard_error}
    )


def asset_table(prepared: Prepared) -> pd.DataFrame:
    """What was valued, by kind of asset, with the lines held through funds apart."""
    assets = prepared.fund.holdings.plan.assets
    coupons = np.array(["", "floating ", "indexed "], object)[assets.coupon_type]
    lines = pd.DataFrame(
        {
            "kind": coupons + assets.kind,
            "in_funds": assets.in_fund,
            "lines": 1,
            "market_value": assets.market_value,
            "book_value": assets.book_value,
        }
    )
    return lines.groupby(["in_funds", "kind"], as_index=False).sum()


def _notes(results: StageResults) -> Iterator[str]:
    if results["leakage_grade"] != "accepted" and results["leakage_passed"]:
        yield (
            f'Leakage of {results["leakage"]:.2%} is graded "{results["leakage_grade"]}", with a '
            f"standard error of {results['leakage_se']:.2%}. Raise esg.paths."
        )
    if results["reserve_left"] > MUCH_LEFT * np.abs(results["assets"]):
        yield (
            f"Reserves worth {results['reserve_left']:,.0f} today are still there at the horizon, "
            "and are paid out at their statutory value. Raise esg.horizon."
        )


def _failures(results: StageResults) -> Iterator[str]:
    if not results["leakage_passed"]:
        yield (
            f"leakage fails: {results['leakage']:.2%} of assets is more than a standard error of "
            f"{results['leakage_se']:.2%} explains."
        )
    yield from residual_failures(results["accounting_residual"], "on some path")


STAGE = Stage(
    "project",
    needs=lambda config: ("scenarios",),
    settings=valuation_settings,
    reads=lambda config: ("portfolio",),
    run=run,
    check=check_imported_fitness,
    size=valuation_size,
    summary=terminal.project,
    sections=(report.assets, report.cash_flows, report.convergence),
)
