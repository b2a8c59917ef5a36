"""The sections on the best estimate: what it is made of, and how precise it is."""

from collections.abc import Iterator, Mapping

import numpy as np

from solvnest.alm.valuation import ACCEPTED_LEAKAGE
from solvnest.pipeline.valuation.terminal import (
    ERRORS,
    FUND_COLUMNS,
    LEAKAGE_LINES,
    TREATY_COLUMNS,
    rows_in_points,
)
from solvnest.report.document.drawing import GREY, PALE, amounts, percent
from solvnest.report.document.parts import Cell, Chart, Figure, Panels, Run, Section, Table
from solvnest.wording import counted

OF_NO_PRODUCT = "(the fund's own expenses and final bonuses, and noise)"
RATE_YEARS = 30  # later means are those of the few paths with the highest rates
SHEETS = {
    "cash_flows_by_fund": "Cash flows by fund",
    "accounts_by_fund": "Accounts by fund",
    "ceded_flows": "Ceded flows",
}


def cash_flows(run: Run) -> Section:
    """The section on the best estimate: its parts, FDB, TVOG and VIF, and its yearly cash flows."""
    found, flows = run.results["project"], run.table("project", "cash_flows")
    accounts, products = run.table("project", "accounts"), run.table("project", "products")

    def line(label: str, key: str) -> tuple[Cell, ...]:
        error = run.money("project", f"{key}_se") if f"{key}_se" in found else None
        return label, run.money("project", key), error

    rows = [
        line("  guaranteed benefits", "guaranteed_benefits"),
        line("  discretionary benefits", "future_discretionary_benefits"),
        line("  expenses", "expenses"),
        line("  less premiums", "premiums"),
        *(line(label, key) for key, label in LEAKAGE_LINES.items() if key in found),
        line("= Best estimate", "best_estimate"),
        line("  on the certainty-equivalent path", "certainty_equivalent_best_estimate"),
        line("  time value of options and guarantees", "tvog"),
        *([line("Reinsurance recoverables", "recoverables")] if "recoverables" in found else []),
        line("= Net asset value", "net_asset_value"),
        line("  value in force", "value_in_force"),
        line("  tax (the two add up to it, but for noise)", "tax"),
    ]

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

    by_line = []
    for name in found["by_line"]:
        label = name.replace("_", "-").capitalize().replace("Other-", "Other ")
        by_line.append((label, run.money("project", "by_line", name)))
    # Products have plain means, and no share of investment expenses or the wind-up's bonuses.
    rest = found["best_estimate"] - products["best_estimate"].sum()
    by_product: list[tuple[Cell, ...]] = [
        (name, *(Figure(each, "money") for each in figures))
        for name, *figures in products.itertuples(index=False)
    ]
    has_errors = "best_estimate_se" in products  # a stored run may be from before it had them
    by_product.append((OF_NO_PRODUCT, Figure(rest, "money"), *[None] * has_errors))
    of_products = ("", "Value", "Standard error") * has_errors
    of_flows = "Mean deflated flows. The last is the wind-up at the horizon."
    of_rates = "Means over the risk-neutral paths."
    items: list[Table | Chart] = [
        Table("Valuation", ("", "Value", "Standard error"), rows),
        Chart("Cash flows", of_flows, draw_flows),
        Chart("Credited rates", of_rates, draw_rates, wide=True, short=True),
        Table("Best estimate by line", (), by_line),
        Table("Best estimate by product", of_products, by_product, names=True),
        *_funds_and_treaties(run),
    ]
    text = (
        f"{counted(found['policy_rows'], 'policy row')} in {counted(found['pools'], 'pool')}, on "
        f"{found['paths']:,} paths."
    )
    data = {"Cash flows": flows, "Accounts": accounts}
    data |= {
        sheet: run.table("project", n) for n, sheet in SHEETS.items() if run.has_table("project", n)
    }
    return Section("Cash flows and credited rates", text, items, data)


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
        headers = ("", *texts.values(), *(amounts[name].capitalize() for name in shown))
        return Table(title, headers, rows, wide=True, names=True)

    if "funds" in found:
        parts = {"future_discretionary_benefits": "discretionary benefits"}
        yield table(
            "Valuation by fund", "funds", {"ring_fenced": "Ring-fenced"}, FUND_COLUMNS | parts
        )
    if "treaties" in found:
        texts = {"kind": "Kind", "reinsurer": "Reinsurer", "rating": "Rating"}
        yield table("Recoverables by treaty", "treaties", texts, TREATY_COLUMNS)


def assets(run: Run) -> Section:
    """The section on the assets that were valued, by kind."""
    table = run.table("project", "assets")
    rows: list[tuple[Cell, ...]] = [
        (
            f"{each.kind.capitalize()}{', through funds' * each.in_funds}",
            f"{each.lines:,}",
            Figure(each.market_value, "money"),
            Figure(each.book_value, "money"),
        )
        for each in table.itertuples()
    ]
    headers = ("", "Lines", "Market value", "Book value")
    text = "The assets that back units are implied by the units, and are not listed."
    return Section("Assets", text, [Table("By kind", headers, rows)], {"Assets by kind": table})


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

    residual = run.figure("number", "project", "accounting_residual")
    plain = (run.money("project", key) for key in ("plain_best_estimate", "plain_best_estimate_se"))
    rows = [
        (f"Leakage, graded {found['leakage_grade']}", share("leakage"), share("leakage_se")),
        ("  after control variates", share("controlled_leakage"), share("controlled_leakage_se")),
        ("  on the certainty-equivalent path", share("certainty_equivalent_leakage"), None),
        ("Largest gap in the accounts of any path", residual, None),
        ("Best estimate without control variates", *plain),
        ("Reserves left at the horizon, today", run.money("project", "reserve_left"), None),
    ]
    caption = (
        "As paths are added, with two standard errors. Leakage is accepted between the dashed "
        "lines."
    )
    items: list[Table | Chart] = [
        Chart("Convergence", caption, draw, 2, wide=True),
        Table("Leakage", ("", "Value", "Standard error"), rows, wide=True),
    ]
    text = (
        "Leakage is the assets less the mean of all deflated payments, over the assets. It "
        "should be noise."
    )
    return Section("Convergence and leakage", text, items, {"Convergence": table})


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
        key, label = ("compare", "generators", place), f"{each['rates']}, {each['equity']}"
        money = (run.money(*key, name) for name in names)
        rows.append((label, *money, run.figure("fine_percent", *key, "leakage")))
    headers = ("", "Best estimate", "Standard error", "TVOG", "Value in force", "Leakage")
    return Section("Other generators", "", [Table("The fund under each", headers, rows, wide=True)])
