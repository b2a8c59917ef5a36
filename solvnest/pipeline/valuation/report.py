"""The sections on the best estimate: what it is made of, and how precise it is."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from solvnest.alm.valuation import ACCEPTED_LEAKAGE, LARGEST_RESIDUAL
from solvnest.pipeline.valuation import portfolio_report, value_report
from solvnest.pipeline.valuation.terminal import (
    ERRORS,
    FUND_COLUMNS,
    TREATY_COLUMNS,
    rows_in_points,
)
from solvnest.report.document.drawing import GREY, PALE, amounts, percent
from solvnest.report.document.parts import (
    Cell,
    Chart,
    Figure,
    Panels,
    Part,
    Run,
    Section,
    Table,
)
from solvnest.report.document.reconciling import Line, Total, reconciliation
from solvnest.report.document.terms import term

OF_NO_PRODUCT = "Unallocated: fund expenses, final bonuses and sampling noise"
RATE_YEARS = 30  # later means are those of the few paths with the highest rates
SHEETS = {
    "cash_flows_by_fund": "Cash flows by fund",
    "accounts_by_fund": "Accounts by fund",
    "ceded_flows": "Ceded flows",
}


def assets(run: Run) -> Section:
    """The section on what was valued."""
    return portfolio_report.valued(run)


def cash_flows(run: Run) -> Section:
    """The section on the best estimate: its parts, FDB, TVOG and VIF, and its yearly cash flows."""
    found, flows = run.results["project"], run.table("project", "cash_flows")
    accounts, products = run.table("project", "accounts"), run.table("project", "products")

    money = partial(run.money, "project")
    net = reconciliation(
        run,
        "Net asset value, before risk margin and tax",
        [
            Line("Assets", money("assets")),
            Line("reinsurance recoverables", found.get("recoverables")),
            Line("best estimate", money("best_estimate"), -1),
            Total("Net asset value", money("net_asset_value")),
        ],
    )

    def draw_flows(panels: Panels) -> None:
        axes, below, edges = panels[0], np.zeros(len(flows)), np.arange(len(flows) + 1) + 0.5
        for label, values in {
            "Guaranteed benefits": flows["deflated_benefits"] - flows["deflated_discretionary"],
            "Discretionary benefits": flows["deflated_discretionary"],
            "Expenses": flows["deflated_expenses"],
        }.items():
            axes.stairs(below + values, edges, baseline=below, fill=True, label=label)
            below = below + values
        if flows["deflated_premiums"].any():
            axes.stairs(-flows["deflated_premiums"], edges, fill=True, label="Premiums")
        axes.set_xlabel("year")
        amounts(axes.yaxis, run.unit)
        axes.legend()

    def draw_rates(panels: Panels) -> None:
        axes, shown = panels[0], accounts[~accounts["wind_up"]][:RATE_YEARS]
        credited = shown["credited_rate"].where(shown["credited_rate"] != 0)
        axes.plot(shown["year"], credited, label="Credited, weighted by reserves")
        axes.plot(shown["year"], shown["market_rate"], label="Market rate that policyholders watch")
        axes.set_xlabel("year")
        percent(axes.yaxis)
        axes.legend()

    by_line = [(term(name), money("by_line", name)) for name in found["by_line"]]
    by_line.append(("= Total", money("best_estimate")))
    # Products have plain means, and no share of investment expenses or the wind-up's bonuses.
    rest = found["best_estimate"] - products["best_estimate"].sum()
    by_product: list[tuple[Cell, ...]] = [
        (name, *(Figure(each, "money") for each in figures))
        for name, *figures in products.itertuples(index=False)
    ]
    by_product.append((OF_NO_PRODUCT, Figure(rest, "money"), None))
    by_product.append(("Total", money("best_estimate"), money("best_estimate_se")))
    of_products = ("", "Value", "Standard error")
    of_flows = "Mean deflated flows. The last is the wind-up at the horizon."
    of_rates = "Means over the risk-neutral paths."
    items: list[Table | Chart] = [
        value_report.time_value(run),
        net,
        value_report.value_in_force(run),
        Table("Best estimate by line of business", ("", "Value"), by_line),
        Table("Best estimate by product", of_products, by_product, names=True, totalled=True),
        Chart("Cash flows", of_flows, draw_flows),
        Chart("Credited rates", of_rates, draw_rates),
        *_funds_and_treaties(run),
    ]
    text = f"The mean over {found['paths']:,} risk-neutral scenarios."
    if leakage := found.get("leakage_added"):
        text += f" Leakage of {run.in_words(leakage)} is added to it."
    data = {"Cash flows": flows, "Accounts": accounts}
    data |= {
        sheet: run.table("project", n) for n, sheet in SHEETS.items() if run.has_table("project", n)
    }
    return Section("Best estimate", text, items, data, part=Part.BEST_ESTIMATE)


def _funds_and_treaties(run: Run) -> Iterator[Table]:
    found = run.results["project"]

    def table(title: str, key: str, texts: Mapping[str, str], amounts: Mapping[str, str]) -> Table:
        shown = [name for name in amounts if name in next(iter(found[key].values()))]
        rows = [
            (
                name,
                *({True: "yes", False: "no"}.get(each[text], each[text]) for text in texts),
                *(run.money("project", key, name, amount) for amount in shown),
            )
            for name, each in found[key].items()
        ]
        headers = (
            "",
            *texts.values(),
            *(amounts[name].replace("std", "standard").capitalize() for name in shown),
        )
        return Table(title, headers, rows, wide=True, names=True)

    if "funds" in found:
        parts = {"future_discretionary_benefits": "discretionary benefits"}
        yield table(
            "Valuation by fund", "funds", {"ring_fenced": "Ring-fenced"}, FUND_COLUMNS | parts
        )
    if "treaties" in found:
        texts = {"kind": "Kind", "reinsurer": "Reinsurer", "rating": "Rating"}
        yield table("Recoverables by treaty", "treaties", texts, TREATY_COLUMNS)


def convergence(run: Run) -> Section:
    """The section on the best estimate's sampling error, and on leakage."""
    table, found = run.table("project", "convergence"), run.results["project"]

    def draw(panels: Panels) -> None:
        for axes, name in zip(panels, ("best_estimate", "leakage"), strict=True):
            reach = 2 * table[f"{name}_se"]
            axes.fill_between(table["paths"], table[name] - reach, table[name] + reach, color=PALE)
            axes.plot(table["paths"], table[name], marker="." * (len(table) < 5))
            axes.set(title=name.replace("_", " ").capitalize(), xlabel="paths")
        amounts(panels[0].yaxis, run.unit)
        percent(panels[1].yaxis)
        for edge in (-ACCEPTED_LEAKAGE, ACCEPTED_LEAKAGE):
            panels[1].axhline(edge, color=GREY, linestyle="--", linewidth=0.8)

    def share(key: str) -> Cell:
        return run.figure("fine_percent", "project", key)

    balance = "balance" if found["accounting_residual"] <= LARGEST_RESIDUAL else "do not balance"
    note = f"The accounts {balance} on every path, to a billionth of the assets."
    plain = (run.money("project", key) for key in ("plain_best_estimate", "plain_best_estimate_se"))
    rows = [
        (f"Leakage, graded {found['leakage_grade']}", share("leakage"), share("leakage_se")),
        ("  after control variates", share("controlled_leakage"), share("controlled_leakage_se")),
        ("  on the certainty-equivalent path", share("certainty_equivalent_leakage"), None),
        ("Best estimate without control variates", *plain),
        ("Reserves left at the horizon, today", run.money("project", "reserve_left"), None),
    ]
    caption = (
        "As paths are added, with two standard errors. Leakage is accepted between the dashed "
        "lines."
    )
    items: list[Table | Chart] = [
        Chart("Convergence", caption, draw, 2, wide=True),
        Table("Leakage", ("", "Value", "Standard error"), rows, wide=True, note=note),
    ]
    text = (
        "Leakage is the assets less the mean of all deflated payments, over the assets. It "
        "should be noise."
    )
    return Section("Convergence and leakage", text, items, {"Convergence": table}, part=Part.ANNEX)


def compression(run: Run) -> Section:
    """The section on the errors that model points make."""
    found, rows = run.results["compress"], []
    for case in found["errors"]:
        cells = (run.figure("fine_percent", "compress", "errors", case, key) for key in ERRORS)
        rows.append((case.capitalize(), *cells))
    headers = ("Case", "Value in force", "Worst path", "Paths off by 1%", "Best estimate")
    text = f"{rows_in_points(found)}, by {found['method']}. No other figure uses them."
    return Section("Model points", text, [Table("Errors", headers, rows, wide=True)])


def generators(run: Run) -> Section:
    """The section on the best estimate, TVOG and VIF under each of the four generators."""
    names, rows = ("best_estimate", "best_estimate_se", "tvog", "value_in_force"), []
    for place, each in enumerate(run.results["compare"]["generators"]):
        key, label = (
            ("compare", "generators", place),
            f"{term(each['rates'])}, {term(each['equity'])}",
        )
        money = (run.money(*key, name) for name in names)
        rows.append((label, *money, run.figure("fine_percent", *key, "leakage")))
    headers = ("", "Best estimate", "Standard error", "TVOG", "Value in force", "Leakage")
    return Section("Other generators", "", [Table("The fund under each", headers, rows, wide=True)])
