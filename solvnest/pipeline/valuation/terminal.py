"""The summaries of the best estimate."""

from solvnest.report.layout import Results, money_in, show_table
from solvnest.wording import counted

ERRORS = ("value_in_force", "value_in_force_worst_path", "paths_off", "best_estimate")
LEAKAGE_LINES = {
    "best_estimate_before_leakage": "  before leakage",
    "leakage_added": "  leakage added",
}
FUND_COLUMNS = {
    "assets": "assets",
    "recoverables": "recoverables",
    "best_estimate": "best estimate",
    "best_estimate_se": "std error",
    "net_asset_value": "net asset value",
}
TREATY_COLUMNS = {
    "before_default": "before default",
    "expected_default": "expected default",
    "recoverables": "recoverables",
}


def project(results: Results) -> None:
    """Print the best estimate and its parts, the TVOG, the VIF and the leakage."""
    money, unit = money_in(max(results["assets"], abs(results["best_estimate"])))

    def line(label: str, name: str) -> tuple[str, str, str]:
        error = results.get(f"{name}_se")
        return label, money(results[name]), "" if error is None else money(error)

    leakage = (f"{results[name]:.3%}" for name in ("leakage", "leakage_se"))
    rows = [
        line("Assets", "assets"),
        *([line("Reinsurance recoverables", "recoverables")] if "recoverables" in results else []),
        line("Best estimate", "best_estimate"),
        line("  guaranteed benefits", "guaranteed_benefits"),
        line("  discretionary benefits", "future_discretionary_benefits"),
        line("  expenses", "expenses"),
        *([line("  less premiums", "premiums")] if results["premiums"] else []),
        *(line(label, name) for name, label in LEAKAGE_LINES.items() if name in results),
        line("Certainty-equivalent best estimate", "certainty_equivalent_best_estimate"),
        line("Time value of options and guarantees", "tvog"),
        line("Net asset value", "net_asset_value"),
        line("  value in force", "value_in_force"),
        line("  tax", "tax"),
        line("Reserves left at the horizon, today", "reserve_left"),
        (f"Leakage: {results['leakage_grade']}", *leakage),
    ]
    show_table(f"Valuation on {results['paths']:,} paths{unit}", ["value", "std error"], rows)
    for key, title, columns in (
        ("funds", "Funds", FUND_COLUMNS),
        ("treaties", "Treaties", TREATY_COLUMNS),
    ):
        if parts := results.get(key):
            shown = [name for name in columns if name in next(iter(parts.values()))]
            table = [(name, *(money(parts[name][each]) for each in shown)) for name in parts]
            show_table(f"{title}{unit}", [columns[each] for each in shown], table)


def rows_in_points(results: Results) -> str:
    """How far `compress` went, in words."""
    rows, points = results["distinct_rows"], results["model_points"]
    return f"{counted(rows, 'distinct row')} in {counted(points, 'point')}"


def compress(results: Results) -> None:
    """Print the model points' errors in each case."""
    title, cases = rows_in_points(results), results["errors"]
    rows = [(case, *(f"{cases[case][name]:.4%}" for name in ERRORS)) for case in cases]
    show_table(title, ["value in force", "worst path", "paths off 1%", "best estimate"], rows)


def compare(results: Results) -> None:
    """Print the four generators' valuations side by side."""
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
