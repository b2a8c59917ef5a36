"""Each stage's short summary, from its part of results.json."""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd
from rich.console import Console

from solvnest.report import allocation, losses, recurrent, solvency
from solvnest.report.layout import is_terminal, money_in, plain, show_table

Results = Mapping[str, Any]
MATURITIES = (1, 5, 10, 20, 30, 60)


def messages(quiet: bool = False) -> Console:
    """Where progress goes: standard error."""
    return Console(
        force_terminal=is_terminal(sys.stderr),
        stderr=True,
        quiet=quiet,
        markup=False,
        highlight=False,
        soft_wrap=True,
    )


def show_remarks(notes: Sequence[str], failures: Sequence[str]) -> None:
    for label, style, texts in (("Note", "yellow", notes), ("FAILED", "bold red", failures)):
        for text in texts:
            messages().print(plain(f"{label}: {text}"), style=style)


def show_totals(totals: Mapping[str, pd.DataFrame]) -> None:
    for title, table in totals.items():
        rows = [*table.itertuples(), ("total", *table.sum())]
        show_table(
            title,
            list(table),
            [(row[0], *(f"{x:,.2f}".removesuffix(".00") for x in row[1:])) for row in rows],
        )


def show_fit(factors: Sequence[str], terms: int, details: Results) -> None:
    rows = [
        ("factors", ", ".join(factors)),
        ("points", f"{details['points']:,}"),
        ("terms", f"{terms:,} of {details['terms_considered']:,} considered"),
        ("residual standard deviation", f"{details['residual_deviation']:.4g}"),
    ]
    if "ridge_share" in details:
        rows.append(("share of the value given to ridges", f"{details['ridge_share']:.0%}"))
    show_table("Proxy", [details["method"]], rows)


def show_results(stages: Mapping[str, Results], folder: Callable[[str], str]) -> None:
    print()
    for stage, results in stages.items():
        # Among others, a sample needs no table of its own.
        if stage not in ("scenarios", "shocks") or len(stages) == 1:
            SUMMARIES[stage](results)
    if "scr" in stages:
        print(f"The templates are in {folder('scr')}")
    for stage in ("lsmc", "curve-fit"):
        if stage in stages:
            print(f"The proxies and their tables are in {folder(stage)}")
    if "proxy" in stages:
        print(f"The network is {folder('proxy')}/model.json")
    if "compress" in stages:
        print(f"The model points are in {folder('compress')}/policies.csv")


def curve(results: Results) -> None:
    names = ("basic", "valuation") if results["basic"] != results["valuation"] else ("valuation",)
    rows = [(name, *(f"{results[name][year - 1]:.3%}" for year in MATURITIES)) for name in names]
    show_table("Curve", [f"{year}y" for year in MATURITIES], rows)


def calibrate(results: Results) -> None:
    rates = results["rates"]
    rows = [
        (
            f"  {name.replace('_', ' ')}",
            " ".join(f"{x:.4g}" for x in (value if isinstance(value, list) else [value])),
        )
        for name, value in rates["parameters"].items()
        if not isinstance(value, list) or 0 < len(value) <= 8
    ]
    if rates["quotes"]:
        fit = f"{rates['rmse_bp']:.2f} bp, worst {rates['max_error_bp']:.2f} bp"
        rows.append((f"  error on {rates['quotes']} {rates['instruments']}", fit))
    show_table("Calibration", [rates["model"]], rows)


def scenarios(results: Results) -> None:
    names = ("paths", "horizon", "tenors", "sampling")
    show_table(
        "Scenarios",
        names,
        [
            (
                "imported" if results.get("imported") else "simulated",
                *(results[name] for name in names),
            )
        ],
    )


def validate(results: Results) -> None:
    families: dict[str, list[Results]] = {}
    for test in results["tests"]:
        families.setdefault(test["name"].partition(".")[0], []).append(test)
    rows = []
    for family, tests in families.items():
        apart = family == "repricing" or not all(test["passed"] for test in tests)
        for group in [[test] for test in tests] if apart else [tests]:
            first, used = group[0], max(abs(test["error"]) / test["limit"] for test in group)
            gaps = [
                f"{first[key]:.2%}" if key in first else ""
                for key in ("mean_calibration_error", "mean_sampling_error")
            ]
            verdict = "passed" if first["passed"] else "FAILED"
            rows.append(
                (
                    first["name"] if apart else family,
                    verdict,
                    sum(t["points"] for t in group),
                    f"{used:.0%}",
                    *gaps,
                )
            )
    show_table("Validation", ["", "points", "worst/limit", "fit error", "sampling"], rows)


def project(results: Results) -> None:
    money, unit = money_in(max(results["assets"], abs(results["best_estimate"])))

    def line(label: str, name: str) -> tuple[str, str, str]:
        error = results.get(f"{name}_se")
        return label, money(results[name]), "" if error is None else money(error)

    rows = [
        line("Assets", "assets"),
        line("Best estimate", "best_estimate"),
        line("  guaranteed benefits", "guaranteed_benefits"),
        line("  discretionary benefits", "future_discretionary_benefits"),
        line("  expenses", "expenses"),
        *([line("  less premiums", "premiums")] if results["premiums"] else []),
        line("Certainty-equivalent best estimate", "certainty_equivalent_best_estimate"),
        line("Time value of options and guarantees", "tvog"),
        line("Net asset value", "net_asset_value"),
        line("  value in force", "value_in_force"),
        line("  tax", "tax"),
        line("Reserves left at the horizon, today", "reserve_left"),
        (
            f"Leakage: {results['leakage_grade']}",
            f"{results['leakage']:.3%}",
            f"{results['leakage_se']:.3%}",
        ),
    ]
    show_table(f"Valuation on {results['paths']:,} paths{unit}", ["value", "std error"], rows)


def compress(results: Results) -> None:
    title = f"{results['distinct_rows']:,} distinct rows in {results['model_points']:,} points"
    names = ("value_in_force", "value_in_force_worst_path", "paths_off", "best_estimate")
    rows = [
        (case, *(f"{errors[name]:.4%}" for name in names))
        for case, errors in results["errors"].items()
    ]
    show_table(title, ["value in force", "worst path", "paths off 1%", "best estimate"], rows)


def compare(results: Results) -> None:
    (money, unit), generators = money_in(results["assets"]), results["generators"]
    amounts = {
        "Best estimate": "best_estimate",
        "  standard error": "best_estimate_se",
        "  deviation by path": "best_estimate_deviation",
        "TVOG": "tvog",
        "Value in force": "value_in_force",
        "  deviation by path ": "value_in_force_deviation",
    }
    rows = [("", *(each["equity"] for each in generators))]
    rows += [
        (label, *(money(each[name]) for each in generators)) for label, name in amounts.items()
    ]
    for label, name in (("Leakage", "leakage"), ("  standard error", "leakage_se")):
        rows.append((label, *(f"{each[name]:.3%}" for each in generators)))
    show_table(f"Generators{unit}", [each["rates"] for each in generators], rows)


SUMMARIES = {
    "curve": curve,
    "calibrate": calibrate,
    "scenarios": scenarios,
    "real-world": scenarios,
    "validate": validate,
    "project": project,
    "scr": solvency.scr,
    "shocks": losses.shocks,
    "nested": losses.nested,
    "lsmc": losses.proxy,
    "curve-fit": losses.proxy,
    "proxy": recurrent.proxy,
    "orsa": solvency.orsa,
    "frontier": allocation.frontier,
    "drivers": allocation.drivers,
    "agent": allocation.agent,
    "bridge": solvency.bridge,
    "compress": compress,
    "compare": compare,
}
