"""The recurrent proxy in the terminal."""

from solvnest.report.layout import Results, money_in, show_table

ERRORS = {
    "Best estimate, RMSE on unseen cases": "best_estimate_rmse",
    "  worst in the sweeps": "worst_sweep_error",
    "  worst at a later date": "worst_later_error",
    "Basic SCR": "bscr_error",
    "  net of profit sharing": "net_bscr_error",
}
TOTALS = {"basic": "Basic SCR", "market": "Market", "life": "Life"}


def module_label(name: str) -> str:
    """The row label of a module of the standard formula. Sub-modules are indented."""
    return TOTALS.get(name, f"  {name.replace('_', ' ')}")


def proxy(results: Results) -> None:
    """Show each network's errors, and its charges beside the engine's."""
    networks = results["networks"]
    rows = [
        (label, *("" if each[key] is None else f"{each[key]:.2%}" for each in networks.values()))
        for label, key in ERRORS.items()
        if networks[results["chosen"]].get(key) is not None
    ]
    rows += [
        ("Predicting the mean, RMSE", f"{results['rmse_of_the_mean']:.2%}"),
        ("Kept", *("yes" * (name == results["chosen"]) for name in networks)),
    ]
    show_table(f"Errors after {results['paths']:,} paths", list(networks), rows)
    if "engine" not in results:
        return
    every = {"engine": results["engine"]} | networks
    money, unit = money_in(abs(results["engine"]["best_estimate"]))
    for basis in ("gross", "net"):
        rows = [
            (module_label(name), *(money(each["modules"][name][basis]) for each in every.values()))
            for name in results["engine"]["modules"]
        ]
        show_table(f"Charges, {basis}{unit}", list(every), rows)
