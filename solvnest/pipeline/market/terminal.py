"""The summaries of the curve, the calibration and the scenarios."""

from solvnest.pipeline.market import credit_views
from solvnest.pipeline.market.verdicts import verdict_of
from solvnest.report.layout import Results, show_table

MATURITIES = (1, 5, 10, 20, 30, 60)
REPRICING_ERRORS = ("mean_calibration_error", "mean_sampling_error")


def curve(results: Results) -> None:
    """Print the spot rates at a few maturities."""
    names = ("basic", "valuation") if results["basic"] != results["valuation"] else ("valuation",)
    rows = [(name, *(f"{results[name][year - 1]:.3%}" for year in MATURITIES)) for name in names]
    show_table("Curve", [f"{year}y" for year in MATURITIES], rows)


def calibrate(results: Results) -> None:
    """Print the parameters of the model of rates, and its error on the quotes."""
    rates = results["rates"]
    rows = []
    for name, value in rates["parameters"].items():
        if 0 < len(values := value if isinstance(value, list) else [value]) <= 8:
            rows.append((f"  {name.replace('_', ' ')}", " ".join(f"{x:.4g}" for x in values)))
    if rates["quotes"]:
        fit = f"{rates['rmse_bp']:.2f} bp, worst {rates['max_error_bp']:.2f} bp"
        rows.append((f"  error on {rates['quotes']} {rates['instruments']}", fit))
    show_table("Calibration", [rates["model"]], rows)
    if "credit" in results:
        credit_views.show_model(results["credit"])


def scenarios(results: Results) -> None:
    """Print a set's size, and how it was made."""
    names = ("paths", "horizon", "tenors", "sampling")
    origin = "imported" if results.get("imported") else "simulated"
    show_table("Scenarios", names, [(origin, *(results[name] for name in names))])
    if "credit" in results.get("stand_in", ()):
        credit_views.show_model(results["stand_in"]["credit"])
    if "credit" in results:
        credit_views.show_returns(results["credit"])


def validate(results: Results) -> None:
    """Print each family of tests: test by test if it is of repricing, or if any failed."""
    families: dict[str, list[Results]] = {}
    for test in results["tests"]:
        families.setdefault(test["name"].partition(".")[0], []).append(test)
    rows = []
    for family, tests in families.items():
        apart = family == "repricing" or not all(test["passed"] for test in tests)
        for group in [[test] for test in tests] if apart else [tests]:
            worst = max(group, key=lambda test: abs(test["error"]) / test["limit"])
            error, limit = abs(worst["error"]), worst["limit"]
            sizes = f"{worst['error']:.3g}", f"{limit:.3g}", f"{error / limit:.0%}"
            gaps = (f"{worst[key]:.2%}" if key in worst else "" for key in REPRICING_ERRORS)
            name, points = worst["name"] if apart else family, sum(each["points"] for each in group)
            rows.append((name, verdict_of(group), points, *sizes, *gaps))
    headers = ["", "points", "worst error", "its limit", "worst/limit", "fit error", "sampling"]
    show_table("Validation", headers, rows)
