"""The section on what was valued: the policies, the assets, their durations, and the tiers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from solvnest.report.document.drawing import BLUE
from solvnest.report.document.parts import Bar, Bars, Cell, Figure, Item, Part, Run, Section, Table
from solvnest.report.document.terms import term
from solvnest.wording import counted, listed

POLICIES = {
    "policies": "Policies",
    "reserve": "Reserves, units aside",
    "unit_linked": "Unit-linked reserves",
    "annuities": "Annuities a year",
    "sum_assured": "Sums assured",
    "premiums": "Premiums a year",
}
HELD = {"lines": "Lines", "market_value": "Market value", "book_value": "Book value"}
TIERS = {
    "tier_1": "Tier 1, unrestricted",
    "restricted_tier_1": "Tier 1, restricted",
    "tier_2": "Tier 2",
    "tier_3": "Tier 3",
}
COUNTS = ("policies", "lines")


def valued(run: Run) -> Section:
    """The section of the totals that `check` prints, with the asset mix, durations and tiers."""
    found, policies = run.results["project"], run.table("project", "policy_totals")
    classes, kinds = run.table("project", "asset_totals"), run.table("project", "assets")
    classes["class"] = classes["class"].replace("equity", "equity_1").map(term)
    kinds = kinds.assign(
        label=kinds["kind"].map(term) + np.where(kinds["in_funds"], ", through funds", "")
    )
    items: list[Item] = [
        _totals("Policies by product", policies, "product", POLICIES, wide=True),
        _totals("Assets by class", classes, "class", HELD, note=_of_units(run)),
        *_mix(classes),
        *_durations(run, classes),
        *_tiers(run),
    ]
    if kinds["in_funds"].any() or not set(kinds["kind"]) <= {"bond", "equity", "property", "cash"}:
        items.append(_totals("Assets by kind", kinds, "label", HELD))
    if run.has_table("project", "look_through_totals"):
        held = run.table("project", "look_through_totals")
        items.append(_totals("Of which in funds that are looked through", held, "parent", HELD))
    if run.has_table("project", "fund_totals"):
        funds, columns = run.table("project", "fund_totals"), POLICIES | HELD
        items.append(_totals("Policies and assets by fund", funds, "fund", columns, wide=True))
    text = (
        f"{counted(found['policy_rows'], 'row')} of policies and "
        f"{counted(int(classes['lines'].sum()), 'line')} of assets, at "
        f"{run.manifest['valuation_date']}. These are the totals that solvnest check prints, to "
        "agree with the ledger."
    )
    products = run.table("project", "products")["product"]
    if outside := [name for name in products if name not in set(policies["product"])]:
        text += f" Beside them are cash flows from another model: {listed(outside)}."
    data = {"Assets by kind": kinds.drop(columns="label")}
    return Section("What was valued", text, items, data, part=Part.VALUED)


def _totals(
    title: str, table: pd.DataFrame, first: str, columns: dict[str, str], wide: bool = False,
    note: str = "",
) -> Table:  # fmt: skip
    shown = [name for name in columns if name in table]

    def cells(row: pd.Series) -> list[Figure]:
        return [Figure(float(row[name]), "count" if name in COUNTS else "money") for name in shown]

    rows = [(row[first], *cells(row)) for _, row in table.iterrows()]
    rows.append(("Total", *cells(table[shown].sum())))
    headers = ("", *(columns[name] for name in shown))
    return Table(title, headers, rows, wide, names=True, note=note, totalled=True)


def _of_units(run: Run) -> str:
    units = run.table("project", "policy_totals").get("unit_linked")
    if units is None:
        return ""
    return (
        f"The balance sheet also has the {run.in_words(units.sum())} that backs the units, and so "
        f"has assets of {run.in_words(run.results['project']['assets'])}."
    )


def _mix(classes: pd.DataFrame) -> Iterator[Bars]:
    if (total := classes["market_value"].sum()) > 0:
        shares = zip(classes["class"], classes["market_value"] / total, strict=True)
        bars = [Bar(name, Figure(share, "percent"), BLUE) for name, share in shares]
        yield Bars("Asset mix", "By market value, looking through funds, and units aside.", bars)


def _durations(run: Run, classes: pd.DataFrame) -> Iterator[Table]:
    def years(weights: pd.Series, times: pd.Series) -> Figure:
        return Figure(round(float(weights @ times / weights.sum()), 1), "number")

    bonds, rows = classes.dropna(subset="duration"), list[tuple[Cell, Cell]]()
    for _, each in bonds.iterrows():
        rows.append((f"  {each['class'].lower()}", Figure(round(each["duration"], 1), "number")))
    if rows:
        rows.insert(0, ("Bonds and loans", years(bonds["market_value"], bonds["duration"])))
    flows = run.table("project", "cash_flows")
    if (paid := flows["deflated_benefits"] + flows["deflated_expenses"]).sum() > 0:
        times = flows["year"] - np.where(flows["wind_up"], 1.0, 0.5)
        rows.append(("Benefits and expenses", years(paid, times)))
    note = (
        "The mean time to the cash flows, weighted by their present values. Benefits and expenses "
        "are taken at mid-year. They respond to rates, so this is not their sensitivity to rates."
    )
    if rows:
        yield Table("Durations", ("", "Years"), rows, note=note)


def _tiers(run: Run) -> Iterator[Table]:
    if "scr" not in run.results:
        return
    tiers, uses = run.results["scr"]["tiers"], ("available", "scr", "mcr")
    rows: list[tuple[Cell, ...]] = [
        (label, *(run.money("scr", "tiers", use, tier) for use in uses))
        for tier, label in TIERS.items()
    ]
    rows.append(("= Total", *(Figure(sum(tiers[use].values()), "money") for use in uses)))
    headers = ("", "Available", "Eligible for the SCR", "Eligible for the MCR")
    yield Table("Own funds by tier", headers, rows)
