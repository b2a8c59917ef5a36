"""The books as tables with one row per year. The last row is the wind-up at the horizon."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from solvnest.alm.assets.lines import CLASSES, RATINGS
from solvnest.alm.engine.state import Accounts, Flows
from solvnest.alm.fund import Fund
from solvnest.alm.fund_state import open_fund, opening_balance_sheet
from solvnest.alm.projection import Books, YearlyTotals, advance
from solvnest.arrays import Floats, share_of
from solvnest.esg.scenarios import Scenarios

LINE_NAMES = ("with_profit", "unit_linked", "other_life")
NO_PRODUCT = "(no product)"
BENEFITS = (
    "deaths",
    "lapses",
    "maturities",
    "annuities",
    "floors",
    "cash_bonuses",
    "social_levies",
)


def cash_flow_table(totals: YearlyTotals, paths: int) -> pd.DataFrame:
    """Mean flows by year and line of business."""
    return _flow_table(totals.flows / paths, "line", LINE_NAMES)


def product_flow_table(flows: Floats, paths: int, products: Sequence[str]) -> pd.DataFrame:
    """Mean flows by product and year, from totals by `[field, year, product]`.

    Investment expenses and cash bonuses, if there are any, come last as `NO_PRODUCT`.
    """
    names = [*products, *[NO_PRODUCT] * bool(flows[..., -1].any())]
    table = _flow_table(flows[..., : len(names)] / paths, "product", names)
    table.insert(0, "product", table.pop("product"))
    return table.iloc[np.argsort(table.index % len(names), kind="stable")].reset_index(drop=True)


def _flow_table(means: Floats, column: str, names: Sequence[str]) -> pd.DataFrame:
    years = _years(means.shape[1])
    years = years.loc[years.index.repeat(len(names))].reset_index(drop=True)
    amounts = pd.DataFrame(means.reshape(len(means), -1).T, columns=Flows.dtype.names)
    table = years.assign(**{column: list(names) * means.shape[1]}).join(amounts)
    table.insert(
        table.columns.get_loc("discretionary"), "benefits", table[list(BENEFITS)].sum(axis=1)
    )
    return table


def running_costs(flows: Mapping[str, Floats]) -> Floats:
    """Expenses and commissions, but for those on premiums, which are costs of acquisition."""
    return flows["expenses"] + flows["commissions"] - flows["premium_commissions"]


def accounts_table(totals: YearlyTotals, paths: int) -> pd.DataFrame:
    """The mean income statement and closing balance sheet."""
    table = _years(totals.accounts.shape[1]).join(
        pd.DataFrame(totals.accounts.T / paths, columns=Accounts.dtype.names)
    )
    return table.assign(
        credited_rate=share_of(table.pop("credited_interest"), table.pop("crediting_base"))
    )


def trace_path(fund: Fund, scenarios: Scenarios) -> pd.DataFrame:
    """One path's scenario, flows, income statement and balance sheet. Year 0 is the opening."""
    state, books, holdings = open_fund(fund, 1), Books.blank(fund, 1), []
    classes = [
        f"{CLASSES[s]}_{RATINGS[r] if r >= 0 else 'fixed_rate'}"
        for s, r in zip(fund.ladders.sector, fund.ladders.rating, strict=True)
    ]
    for year in range(1, fund.horizon + 1):
        advance(fund, state, scenarios, year, books)
        holdings.append(state.by_path(state.records.credits["market_value"])[:, 0])
    advance(fund, state, scenarios, fund.horizon + 1, books)
    totals = books.totals()
    flows = cash_flow_table(totals, 1).drop(columns=["line", "wind_up"]).groupby("year").sum()
    opening = pd.DataFrame([{"year": 0, "wind_up": False} | opening_balance_sheet(fund)])
    table = (
        pd.concat([accounts_table(totals, 1).join(flows, on="year"), opening])
        .set_index("year")
        .sort_index()
    )
    market = {
        "deflator": scenarios.deflator[:, 0],
        "one_year_rate": 1.0 / scenarios.zero_coupon[:, 0, 0] - 1.0,
        "ten_year_rate": scenarios.zero_coupon[:, 9, 0] ** -0.1 - 1.0,
        "equity_index": scenarios.total_return[:, 0, 0],
        "property_index": scenarios.total_return[:, 2, 0],
        "price_index": scenarios.price_index[:, 0],
    }
    bonds = pd.DataFrame(holdings, index=range(1, fund.horizon + 1), columns=classes)
    bonds = bonds.T.groupby(level=0, sort=False).sum().T  # a credit model's modes are not ratings
    return (
        table.join(pd.DataFrame(market))
        .join(bonds.loc[:, bonds.any()])
        .rename_axis("year")
        .reset_index()
    )


def _years(count: int) -> pd.DataFrame:
    years = np.arange(1, count + 1)
    return pd.DataFrame({"year": years, "wind_up": years == years[-1]})
