"""The summary of the ORSA."""

from solvnest.report.layout import Results, as_percent, money_in, show_table

ORSA_LINES = {
    "Premiums": "premiums",
    "Benefits": "benefits",
    "Credited rate": "credited_rate",
    "Credit losses": "credit_losses",
    "Result of reinsurance": "reinsurance_result",
    "Profit after tax": "profit",
    "Dividend": "dividend",
    "Capital paid in": "capital",
    "Assets": "assets",
    "Recoverables": "recoverables",
    "Best estimate": "best_estimate",
    "Risk margin": "risk_margin",
    "Transitional deduction": "transitional_deduction",
    "Surplus funds": "surplus_funds",
    "Restricted by ring fences": "ring_fenced_restriction",
    "Eligible own funds": "own_funds",
    "SCR": "scr",
    "= Solvency ratio": "ratio",
}
RATES = ("ratio", "credited_rate")  # the other lines are amounts


def lines_of(years: list[Results]) -> dict[str, str]:
    """The lines that a scenario has. Some, such as credit losses, are there only if they apply."""
    return {label: key for label, key in ORSA_LINES.items() if key in years[-1]}


def orsa(results: Results) -> None:
    """Print each scenario's accounts and solvency ratio by year, then the ratio's fan."""
    for name, years in results["scenarios"].items():
        (money, unit), rows = money_in(years[0]["assets"]), []
        for label, key in lines_of(years).items():
            shown = as_percent if key in RATES else money
            cells = (shown(year[key]) if key in year else "" for year in years)
            rows.append((label.removeprefix("= "), *cells))
        show_table(f"{name}, by year{unit}", [str(year["year"]) for year in years], rows)
    if stochastic := results.get("stochastic"):
        lines = {"95th percentile": "p95", "Median": "p50", "5th percentile": "p5"}
        lines |= {f"Under {results['threshold']:.0%} so far": "breach"}
        lines |= {"  95% from": "breach_low", "  to": "breach_high"}
        years, title = stochastic["years"], f"The ratio on {stochastic['paths']:,} paths"
        rows = [(label, *(as_percent(year[key]) for year in years)) for label, key in lines.items()]
        show_table(title, [str(year["year"]) for year in years], rows)
