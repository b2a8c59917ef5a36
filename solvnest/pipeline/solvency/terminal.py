"""The summaries of the standard formula."""

from collections.abc import Iterator

from solvnest.capital.regulation import BASIC, PARTS
from solvnest.report.layout import Results, as_percent, money_in, show_table

BRIDGE_LINES = {
    "Best estimate": "best_estimate",
    "Risk margin": "risk_margin",
    "Own funds": "own_funds",
    "SCR": "scr",
}
CHARGES = ("gross", "net", "contribution")
TREATY_COLUMNS = {
    "recoverables": "recoverables",
    "risk_mitigating_effect": "risk-mitigating effect",
    "loss_given_default": "loss given default",
}
FENCE_COLUMNS = {
    "own_funds": "own funds",
    "future_transfers": "future transfers",
    "restricted_own_funds": "restricted",
    "scr": "notional SCR",
    "restriction": "taken off own funds",
}
# The results that only some companies have.
ADJUSTMENTS = {
    "Recoverables": "recoverables",
    "Leakage added to the best estimate": "leakage_added",
    "Surplus funds, in tier 1": "surplus_funds",
    "Transitional deduction": "transitional_deduction",
    "Restriction on ring-fenced own funds": "ring_fenced_restriction",
}
REMAINING_PART = "(the remaining part)"
FENCE_ADJUSTMENT = "  no diversification across ring fences"


def default_lines(results: Results) -> dict[str, str]:
    """The label and the key of each type of exposure."""
    has_treaties = "treaties" in results["counterparty_default"]
    first = "cash, derivatives and reinsurers" if has_treaties else "cash and derivatives"
    return {f"Type 1: {first}": "type_1", "Type 2: receivables and mortgages": "type_2"}


def ring_fenced(results: Results) -> list[str]:
    """The names of the funds that are ring-fenced."""
    return [name for name, fund in results.get("funds", {}).items() if fund["ring_fenced"]]


def has_counterparties(results: Results) -> bool:
    """Whether the default charge is on more than cash. Results of earlier versions do not say."""
    found = results.get("counterparty_default")
    return bool(found and (found["type_2"] or results["hedge_gains"] or "treaties" in found))


def charged_modules(results: Results) -> Iterator[tuple[str, str]]:
    """The name and label of each module with a charge. A sub-module's label is indented."""
    for module in BASIC:
        for name in (module, *PARTS.get(module, ())):
            label = "  " * (name != module) + name.replace("_", "-")
            if name in results["binding"]:
                label += f" ({results['binding'][name].partition('_')[2]})"
            if results["modules"][name]["gross"] or results["modules"][name]["net"]:
                yield name, label + " (given)" * (name in results["given_modules"])


def scr(results: Results) -> None:
    """Print the SCR by module, LAC TP and LAC DT, the solvency ratio and its sensitivities."""
    money, unit = money_in(results["assets"])
    rows = [
        (label, *(money(results["modules"][name][key]) for key in CHARGES))
        for name, label in charged_modules(results)
    ]
    rows.append(("Basic SCR", money(results["bscr"]), *[money(results["net_bscr"])] * 2))
    show_table(f"Standard formula, {results['rules']} rules{unit}", CHARGES, rows)
    if has_counterparties(results):
        _counterparties(results)
    if "funds" in results:
        _funds(results)
    amounts = {
        "Basic SCR": "bscr",
        "  absorbed by profit sharing": "adjustment_technical_provisions",
        "  operational risk": "operational",
        FENCE_ADJUSTMENT: "ring_fenced_adjustment",
        "  absorbed by deferred tax": "adjustment_deferred_taxes",
        "SCR": "scr",
        "MCR": "mcr",
        "Risk margin": "risk_margin",
        "Deferred tax liability": "deferred_tax_liability",
        **ADJUSTMENTS,
        "Eligible own funds": "own_funds",
    }
    rows = [
        (label, money(results[key]), money(results["scr_se"]) * (key == "scr"))
        for label, key in amounts.items()
        if key in results
    ]
    rows.append(("Solvency ratio", as_percent(results["ratio"]), as_percent(results["ratio_se"])))
    show_table(f"Solvency{unit}", ["value", "std error"], rows)
    if results["sensitivities"]:
        rows = [
            (name, as_percent(found["ratio"]), money(found["own_funds"]), money(found["scr"]))
            for name, found in results["sensitivities"].items()
        ]
        show_table("Sensitivities", ["ratio", "own funds", "SCR"], rows)


def _funds(results: Results) -> None:
    (money, unit), funds = money_in(results["assets"]), results["funds"]
    rows: list[tuple[str, ...]] = [
        (name, money(funds[name]["scr"]) if name in funds else "", money(amount))
        for name, amount in results["capital_by_fund"].items()
    ]
    show_table(f"Capital by fund{unit}", ["notional SCR", "share of the SCR"], rows)
    rows = [(name, money(amount)) for name, amount in results["capital_by_product"].items()]
    show_table(f"Capital by product{unit}", ["share of the SCR"], rows)
    if fenced := ring_fenced(results):
        rows = [(name, *(money(funds[name][key]) for key in FENCE_COLUMNS)) for name in fenced]
        rest = money(results["remaining_part"]["scr"])
        rows.append((REMAINING_PART, *(rest * (key == "scr") for key in FENCE_COLUMNS)))
        show_table(f"Ring-fenced funds{unit}", list(FENCE_COLUMNS.values()), rows)


def _counterparties(results: Results) -> None:
    (money, unit), found = money_in(results["assets"]), results["counterparty_default"]
    rows = [
        (label, money(found[f"{key}_loss_given_default"]), money(found[key]))
        for label, key in default_lines(results).items()
    ]
    show_table(f"Counterparty default{unit}", ["loss given default", "charge"], rows)
    if treaties := found.get("treaties"):
        table = [(name, *(money(x[key]) for key in TREATY_COLUMNS)) for name, x in treaties.items()]
        show_table(f"Treaties{unit}", list(TREATY_COLUMNS.values()), table)
    if results["hedge_gains"]:
        rows = [
            (name.replace("_", " "), money(gain["counted"]), money(gain["left_out"]))
            for name, gain in results["hedge_gains"].items()
        ]
        rows.append(("Risk-mitigating effect", money(found["risk_mitigating_effect"]), ""))
        show_table(f"Derivatives under each shock{unit}", ["gain", "not counted"], rows)


def bridge(results: Results) -> None:
    """Print the two rule sets side by side, and the change in the ratio at each step."""
    sides = [results["2026"], results["2027"]]
    money, unit = money_in(sides[0]["best_estimate"])
    rows = [(label, *(money(side[key]) for side in sides)) for label, key in BRIDGE_LINES.items()]
    for name in ("market", "interest", "equity", "life"):
        label = f"{'  ' * (1 + (name not in PARTS))}{name}, net"
        rows.append((label, *(money(side["modules"][name]["net"]) for side in sides)))
    rows += [
        ("MCR", *(money(side["mcr"]) for side in sides)),
        ("Solvency ratio", *(as_percent(side["ratio"]) for side in sides)),
    ]
    show_table(f"Rule sets{unit}", ["2026", "2027"], rows)
    rows = [
        (
            step["step"],
            money(step["own_funds"]),
            money(step["scr"]),
            as_percent(step["ratio"]),
            "" if not number or step["change"] is None else f"{100 * step['change']:+.1f}",
        )
        for number, step in enumerate(results["steps"])
    ]
    show_table("Step by step", ["own funds", "SCR", "ratio", "points"], rows)
