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
DEFAULT_LINES = {
    "Type 1: cash and derivatives": "type_1",
    "Type 2: receivables and mortgages": "type_2",
}


def has_counterparties(results: Results) -> bool:
    """Whether the default charge is on more than cash. Results of earlier versions do not say."""
    found = results.get("counterparty_default")
    return bool(found and (found["type_2"] or results["hedge_gains"]))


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
    amounts = {
        "Basic SCR": "bscr",
        "  absorbed by profit sharing": "adjustment_technical_provisions",
        "  operational risk": "operational",
        "  absorbed by deferred tax": "adjustment_deferred_taxes",
        "SCR": "scr",
        "MCR": "mcr",
        "Risk margin": "risk_margin",
        "Deferred tax liability": "deferred_tax_liability",
        "Eligible own funds": "own_funds",
    }
    rows = [
        (label, money(results[key]), money(results["scr_se"]) * (key == "scr"))
        for label, key in amounts.items()
    ]
    rows.append(("Solvency ratio", as_percent(results["ratio"]), as_percent(results["ratio_se"])))
    show_table(f"Solvency{unit}", ["value", "std error"], rows)
    if results["sensitivities"]:
        rows = [
            (name, as_percent(found["ratio"]), money(found["own_funds"]), money(found["scr"]))
            for name, found in results["sensitivities"].items()
        ]
        show_table("Sensitivities", ["ratio", "own funds", "SCR"], rows)


def _counterparties(results: Results) -> None:
    (money, unit), found = money_in(results["assets"]), results["counterparty_default"]
    rows = [
        (label, money(found[f"{key}_loss_given_default"]), money(found[key]))
        for label, key in DEFAULT_LINES.items()
    ]
    show_table(f"Counterparty default{unit}", ["loss given default", "charge"], rows)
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
