"""The tables that explain the TVOG, and the value in force with and without book equity."""

from functools import partial

from solvnest.report.document.parts import Cell, Figure, Run, Table
from solvnest.report.document.reconciling import ROUNDING, UNEXPLAINED, Line, Total, reconciliation
from solvnest.wording import listed

PARTS = {
    "guaranteed_benefits": "guaranteed benefits",
    "future_discretionary_benefits": "discretionary benefits",
    "expenses": "expenses",
    "premiums": "premiums",
}


def capitalisation_reserve(run: Run) -> float:
    """That of all the funds at the valuation date, as the settings give it."""
    settings, found = run.manifest["settings"], run.results["project"]
    tables = [f"funds.{name}" for name in found.get("funds", ())] or ["fund"]
    return float(sum(settings.get(f"{table}.capitalisation_reserve", 0.0) for table in tables))


def value_in_force(run: Run) -> Table:
    """From net asset value to the value in force, and then without today's own funds."""
    found, money = run.results["project"], partial(run.money, "project")
    leakage = found["controlled_leakage"] * (found["assets"] or 1.0)
    steps: list[Line | Total] = [
        Line("Net asset value", money("net_asset_value")),
        Line("present value of projected tax", money("tax"), -1),
        Line("leakage, after control variates", leakage - found.get("leakage_added", 0.0), -1),
        Total("Value in force, with book equity", money("value_in_force")),
        Line("book equity", money("book_equity"), -1),
        Total("Value in force, without book equity"),
    ]
    if reserve := capitalisation_reserve(run):
        steps += [Line("capitalisation reserve", reserve, -1), Total("Without either")]
    note = (
        "With book equity, it is the value of all that the shareholder is paid after tax. Value in "
        "force in the usual sense leaves that equity out."
    )
    if found["value_in_force"] < found["book_equity"] + reserve:
        note += (
            " It is then negative: future margins do not pay for the guarantees and for the tax "
            "on what today's own funds earn."
        )
    return reconciliation(run, "Value in force", steps, note)


def time_value(run: Run) -> Table:
    """The best estimate's parts, over all scenarios and on the certainty-equivalent one."""
    found, money = run.results["project"], partial(run.money, "project")
    stored = run.table("project", "certainty_equivalent").set_index("quantity")["present_value"]
    benefits = stored["best_estimate"] - stored["expenses"] + stored["premiums"]
    amounts = benefits - stored["discretionary"], *stored[["discretionary", "expenses", "premiums"]]
    rows: list[tuple[Cell, ...]] = []
    gaps = {}
    for (key, label), certain in zip(PARTS.items(), amounts, strict=True):
        gap = found[key] - certain
        gaps[label] = -gap if key == "premiums" else gap
        if found[key] or certain:
            cells = money(key), Figure(certain, "money"), Figure(gap, "money")
            rows.append((f"  {'less ' * (key == 'premiums')}{label}", *cells))
    if abs(left := found["tvog"] - sum(gaps.values())) > ROUNDING * run.size:
        rows.append((f"  {UNEXPLAINED}", None, None, Figure(left, "money")))
    total = "best_estimate_before_leakage" if "leakage_added" in found else "best_estimate"
    totals = map(money, (total, "certainty_equivalent_best_estimate", "tvog"))
    rows.append((f"= {total.replace('_', ' ').capitalize()}", *totals))
    headers = ("", "Mean of all scenarios", "Certainty-equivalent scenario", "Time value (TVOG)")
    note = (
        "The certainty-equivalent scenario is the one in which everything earns the forward rates. "
        f"The best estimate has a standard error of {run.in_words(found['best_estimate_se'])}."
    )
    if found["tvog"] < -ROUNDING * run.size:
        note += f" {_why_negative(run, gaps)}"
    title = "The best estimate, and the time value of options and guarantees"
    return Table(title, headers, rows, wide=True, note=note)


def _why_negative(run: Run, gaps: dict[str, float]) -> str:
    found = run.results["project"]
    lower = [f"{label} ({run.in_words(-gap)})" for label, gap in gaps.items() if gap < 0]
    higher = sum(gap for gap in gaps.values() if gap > 0)
    text = (
        f"The TVOG is negative: when markets vary, the best estimate falls through {listed(lower)}."
    )
    if higher:
        text += f" Its other parts rise by only {run.in_words(higher)}."
    if -found["tvog"] < 2 * found["best_estimate_se"]:
        return f"{text} That is within two standard errors of nil, so it may be sampling noise."
    return (
        f"{text} That is more than sampling noise. The TVOG holds all that responds to markets, "
        "and not the policyholders' options alone: management rules, dynamic lapses and charges on "
        "reserves can favour the insurer. Review those rules."
    )
