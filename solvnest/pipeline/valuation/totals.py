"""What was valued, in totals to reconcile with the ledger. `check` prints the same."""

import numpy as np
import pandas as pd

from solvnest.alm.assets.durations import durations_today
from solvnest.alm.assets.lines import CLASSES
from solvnest.alm.company import funds_of
from solvnest.alm.products.rows import provisions
from solvnest.alm.valuation import QUANTITIES, quantities
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.stage import Job
from solvnest.pipeline.valuation.best_estimate import Prepared
from solvnest.pipeline.valuation.company import Company
from solvnest.wording import counted

CLASS_NAMES = dict(enumerate([*CLASSES, "derivatives"]))


def policy_totals(inputs: Inputs) -> dict[str, pd.DataFrame]:
    """The policies' counts and amounts by product, under a title."""
    rows, products = inputs.policies.rows, inputs.products
    amounts = {
        "policies": rows.count,
        "reserve": provisions(rows, products) - rows.unit_linked_reserve,
        "unit-linked": rows.unit_linked_reserve,
        "annuities": rows.annuity,
        "sum assured": rows.sum_assured,
        "premiums": rows.premium,
    }
    totals = {
        name: np.bincount(rows.product, values, len(products))
        for name, values in amounts.items()
        if values.any()
    }
    table = pd.DataFrame(totals, index=[product.name for product in products])
    return {f"Policies ({counted(inputs.policies.lines, 'row')})": table}


def asset_totals(inputs: Inputs) -> dict[str, pd.DataFrame]:
    """The assets by class, then any that are held through funds, each under a title."""
    assets = inputs.assets
    lines = {
        "lines": np.ones(len(assets.market_value)),
        "market value": assets.market_value,
        "book value": assets.book_value,
    }
    held = pd.DataFrame(lines).groupby(assets.asset_class).sum()
    totals = {"Assets": held.rename(index=CLASS_NAMES)}
    if assets.in_fund.any():
        by_fund = pd.DataFrame(lines)[assets.in_fund].groupby(assets.parent[assets.in_fund])
        totals["Of which in funds that are looked through"] = by_fund.sum()
    return totals


def fund_totals(inputs: Inputs) -> dict[str, pd.DataFrame]:
    """A company's policies and assets by fund, under a title. Nothing, if it names no fund."""
    if not inputs.config.funds:
        return {}
    totals = {}
    for fund in funds_of(inputs.portfolio):
        held, rows = fund.portfolio, fund.portfolio.policies
        totals[fund.name + " (ring-fenced)" * fund.ring_fenced] = {
            "policies": rows.count.sum(),
            "reserve": (provisions(rows, held.products) - rows.unit_linked_reserve).sum(),
            "unit-linked": rows.unit_linked_reserve.sum(),
            "market value": held.assets.market_value.sum(),
            "book value": held.assets.book_value.sum(),
        }
    return {"Funds": pd.DataFrame(totals).T}


def valued_tables(job: Job, company: Company) -> dict[str, pd.DataFrame]:
    """The tables of `project` that say what it valued, and its certainty-equivalent values."""
    (policies,) = policy_totals(job.inputs).values()
    assets, *through_funds = asset_totals(job.inputs).values()
    timed, central = zip(*(job.tasks.ask(_of_fund, each) for each in company.prepared), strict=True)
    weighted = pd.concat(timed).groupby(level=0).sum().rename(index=CLASS_NAMES)
    assets["duration"] = weighted / assets["market value"]
    certain = {"quantity": QUANTITIES, "present_value": np.sum(central, axis=0)}
    tables = {
        "policy_totals": _as_stored(policies, "product"),
        "asset_totals": _as_stored(assets, "class"),
        "certainty_equivalent": pd.DataFrame(certain),
    }
    if through_funds:
        tables["look_through_totals"] = _as_stored(through_funds[0], "parent")
    if funds := fund_totals(job.inputs):
        tables["fund_totals"] = _as_stored(funds["Funds"], "fund")
    return tables


def _of_fund(prepared: Prepared) -> tuple[pd.Series, list[float]]:
    """Its bonds' values times their durations, by class; and its certainty-equivalent values."""
    plan = prepared.fund.holdings.plan
    bonds = plan.bonds
    durations = durations_today(bonds, plan.curve.discount(bonds.scale.shape[1] - 1))
    timed = pd.Series(bonds.lines.market_value * durations).groupby(bonds.lines.asset_class).sum()
    return timed, quantities(prepared.certainty_equivalent)[:, 0].tolist()


def _as_stored(totals: pd.DataFrame, first: str) -> pd.DataFrame:
    named = totals.rename(columns=lambda name: name.replace(" ", "_").replace("-", "_"))
    return named.reset_index(names=first)
