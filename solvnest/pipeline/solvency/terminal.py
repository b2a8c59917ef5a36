"""The summaries of the standard formula."""

from solvnest.capital.regulation import BASIC, LIFE, MARKET
from solvnest.report.layout import Results, as_percent, money_in, show_table

PARTS = {"market": MARKET, "life": LIFE}
TREE = [(name, name != module) for module in BASIC for name in (module, *PARTS.get(module, ()))]


def scr(results: Results) -> None:
    money, unit = money_in(results["assets"])
    rows: list[tuple[str, ...]] = []
    for name, inner in TREE:
        module, label = results["modules"][name], "  " * inner + name.replace("_", "-")
        if name in results["binding"]:
            label += f" ({results['binding'][name].partition('_')[2]})"
        if module["gross"] or module["net"]:
            given = " (given)" * (name in results["given_modules"])
            rows.append(
                (label + given, *(money(module[key]) for key in ("gross", "net", "contribution")))
            )
    rows.append(("Basic SCR", money(results["bscr"]), *[money(results["net_bscr"])] * 2))
    show_table(
        f"Standard formula, {results['rules']} rules{unit}", ["gross", "net", "contribution"], rows
    )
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


def bridge(results: Results) -> None:
    sides = [results["2026"], results["2027"]]
    money, unit = money_in(sides[0]["best_estimate"])
    amounts = {
        "Best estimate": "best_estimate",
        "Risk margin": "risk_margin",
        "Own funds": "own_funds",
        "SCR": "scr",
    }
    rows = [(label, *(money(side[key]) for side in sides)) for label, key in amounts.items()]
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
