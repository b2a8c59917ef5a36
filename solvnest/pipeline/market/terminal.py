"""The summaries of the curve, the calibration and the scenarios."""

from solvnest.pipeline.market import credit_views
from solvnest.pipeline.market.verdicts import verdict_of
from solvnest.report.document.parts import Kind
from solvnest.report.layout import Results, money_in, show_table

MATURITIES = (1, 5, 10, 20, 30, 60)
REPRICING_ERRORS = ("mean_calibration_error", "mean_sampling_error")

ADJUSTMENT = "= Volatility adjustment: the ratio times the notional one"
WORKINGS: dict[str, tuple[str, Kind]] = {
    "risk_corrected_spread": ("Risk-corrected spread", "fine_percent"),
    "notional_adjustment": ("Notional adjustment: 85% of it", "fine_percent"),
    "fixed_income": ("Bonds and loans", "money"),
    "fixed_income_fall": ("  their fall if spreads widen by that", "money"),
    "best_estimate": ("Best estimate on the basic curve", "money"),
    "best_estimate_fall": ("  its fall under the notional adjustment", "money"),
    "best_estimate_fall_se": ("  standard error of that", "money"),
    "sensitivity_ratio": ("Credit spread sensitivity ratio, at most 100%", "fine_percent"),
}


def curve(results: Results) -> None:
    """Print the spot rates at a few maturities."""
    names = ("basic", "valuation") if results["basic"] != results["valuation"] else ("valuation",)
    rows = [(name, *(f"{results[name][year - 1]:.3%}" for year in MATURITIES)) for name in names]
    show_table("Curve", [f"{year}y" for year in MATURITIES], rows)
    if own := results.get("own_adjustment"):
        money, unit = money_in(max(own["fixed_income"], abs(own["best_estimate"])))
        forms = {"money": money, "fine_percent": "{:.4%}".format}
        workings = [(label, forms[kind](own[name])) for name, (label, kind) in WORKINGS.items()]
        workings.append((ADJUSTMENT, f"{results['volatility_adjustment']:.4%}"))
        show_table(f"Own volatility adjustment{unit}", [""], workings)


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
