"""`project`: the stochastic best estimate, with yearly cash flows and accounts."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from solvnest.alm.convergence import convergence_table
from solvnest.alm.fund import Portfolio
from solvnest.alm.named_funds import of_fund
from solvnest.alm.yearly import accounts_table, cash_flow_table, product_flow_table
from solvnest.esg.sampling import Tally
from solvnest.pipeline.market.guards import check_imported_fitness
from solvnest.pipeline.market.scenario_sets import stored_set
from solvnest.pipeline.stage import Job, Output, Stage, StageResults
from solvnest.pipeline.valuation import report, terminal
from solvnest.pipeline.valuation.asset_notes import asset_notes
from solvnest.pipeline.valuation.best_estimate import (
    Prepared,
    residual_failures,
    valuation_settings,
    valuation_size,
)
from solvnest.pipeline.valuation.company import submit_company, value_company
from solvnest.pipeline.valuation.company_notes import fund_notes, treaty_notes
from solvnest.pipeline.valuation.totals import valued_tables
from solvnest.pipeline.valuation.treaty_tables import (
    treaty_results,
    treaty_tables,
    with_reinsurance,
)

MUCH_LEFT = 0.05  # of the assets, in reserves that are paid out at the horizon


def run(job: Job) -> Output:
    """The best estimate, FDB, TVOG, VIF and leakage, with the mean yearly flows and accounts."""
    scenarios, ask = stored_set(job), job.tasks.ask
    company = submit_company(job, scenarios)
    valued, portfolio = value_company(job, scenarios, company), company.portfolio
    results, projected, paths = valued.results, valued.projected, valued.results["paths"]
    results["policy_rows"] = job.inputs.policies.lines
    by_line = cash_flow_table(projected.years, paths)
    accounts = accounts_table(projected.years, paths)
    names = [fund.name for fund in company.funds]
    held = _by_fund(names, (ask(asset_table, each) for each in company.prepared))
    tables = {
        "cash_flows_by_line": by_line,
        "cash_flows_by_product": product_flow_table(
            projected.product_flows, paths, [each.name for each in portfolio.products]
        ),
        "products": product_table(portfolio, projected.products),
        "assets": held.drop(columns="fund").groupby(["in_funds", "kind"], as_index=False).sum(),
        "convergence": convergence_table(projected.sample, valued.weights, results["assets"]),
    }
    tables |= valued_tables(job, company)
    notes = [*_notes(results), *fund_notes(portfolio, results)]
    for name, prepared in zip(names, company.prepared, strict=True):
        notes += [of_fund(name, note) for note in ask(asset_notes, prepared)]
    if portfolio.funds:
        own = [each.years for each in valued.funds]
        tables["assets_by_fund"] = held
        tables["cash_flows_by_fund"] = _by_fund(names, (cash_flow_table(x, paths) for x in own))
        tables["accounts_by_fund"] = _by_fund(names, (accounts_table(x, paths) for x in own))
    if (ceded := company.recoverables) is not None:
        results |= treaty_results(portfolio, ceded)
        tables |= treaty_tables(portfolio, ceded)
        accounts = with_reinsurance(accounts, ceded)
        curve = job.inputs.curves.valuation
        notes += treaty_notes(portfolio, ceded, results, projected.products.mean, curve)
    flows = by_line.drop(columns="line").groupby(["year", "wind_up"], as_index=False).sum()
    others = ["tax", "shareholder_flow", "deflated_tax", "deflated_shareholder_flow"]
    others += ["reinsurance_flow"] * (ceded is not None)
    tables = {"cash_flows": flows.join(accounts[others]), "accounts": accounts} | tables
    return Output(results, tables, notes=tuple(notes), failures=tuple(_failures(results)))


def _by_fund(names: list[str], tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    joined = pd.concat(list(tables), keys=names, names=["fund"])
    return joined.reset_index(level="fund").reset_index(drop=True)


def product_table(portfolio: Portfolio, values: Tally) -> pd.DataFrame:
    """The best estimate by product, with its standard error from the spread between replicates.

    Plain means, without investment expenses and cash bonuses, which belong to no product.
    """
    names = [each.name for each in portfolio.products]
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
    """One fund's leak could hide another's, so each is tested as well as the company."""
    funds = results["funds"] if len(results.get("funds", ())) > 1 else {}
    for place, each in [("", results), *((f" in {name}", funds[name]) for name in funds)]:
        if not each["leakage_passed"]:
            yield (
                f"leakage fails{place}: {each['leakage']:.2%} of assets is more than a standard "
                f"error of {each['leakage_se']:.2%} explains."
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
