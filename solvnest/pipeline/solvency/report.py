"""The sections on the standard formula."""

from typing import Any

import pandas as pd

from solvnest.capital.regulation import BASIC
from solvnest.capital.standard_formula.qrt import TEMPLATES
from solvnest.pipeline.solvency.terminal import TREE
from solvnest.report.document.drawing import BLUE, GREEN, ORANGE, amounts
from solvnest.report.document.parts import Cell, Chart, Run, Section, Table

STEPS = {
    "Profit sharing": "adjustment_technical_provisions",
    "Operational": "operational",
    "Deferred tax": "adjustment_deferred_taxes",
}


def requirement(run: Run) -> Section:
    found, rows = run.results["scr"], list[tuple[Cell, ...]]()
    for name, inner in TREE:
        module, label = found["modules"][name], name.replace("_", "-")
        if name in found["binding"]:
            label += f" ({found['binding'][name].partition('_')[2]})"
        label += " (given)" * (name in found["given_modules"])
        if module["gross"] or module["net"]:
            cells = (
                run.money("scr", "modules", name, key) for key in ("gross", "net", "contribution")
            )
            rows.append((f"  {label}" if inner else label.capitalize(), *cells))
    net = run.money("scr", "net_bscr")
    rows += [
        ("= Basic SCR", run.money("scr", "bscr"), net, net),
        ("  absorbed by profit sharing", run.money("scr", STEPS["Profit sharing"]), None, None),
        ("  operational risk", run.money("scr", "operational"), None, None),
        ("  absorbed by deferred tax", run.money("scr", STEPS["Deferred tax"]), None, None),
        ("= SCR", run.money("scr", "scr"), None, None),
    ]
    items: list[Table | Chart] = [
        Table("The SCR tree", ("", "Gross", "Net", "Contribution"), rows),
        _waterfall(run),
    ]
    if found["sensitivities"]:
        moved = [
            (
                name,
                run.figure("percent", "scr", "sensitivities", name, "ratio"),
                *(run.money("scr", "sensitivities", name, key) for key in ("own_funds", "scr")),
            )
            for name in found["sensitivities"]
        ]
        items.append(Table("Sensitivities", ("", "Ratio", "Own funds", "SCR"), moved, names=True))
    text = (
        "Net figures are after future profit sharing has fallen. Contributions add up to the net "
        "basic SCR."
    )
    qrts = {name: _as_published(run.table("scr", name)) for name in TEMPLATES}
    return Section("Standard formula", text, items, {"Shocks": run.table("scr", "shocks")}, qrts)


def _as_published(cells: pd.DataFrame) -> pd.DataFrame:
    """A QRT laid out as EIOPA's are, with a column for each column code."""
    grid = cells.pivot(index="row", columns="column", values="value")
    return cells.drop_duplicates("row").set_index("row")[["label"]].join(grid).reset_index()


def _waterfall(run: Run) -> Chart:
    found = run.results["scr"]
    modules = {
        name.replace("_", "-").capitalize(): found["modules"][name]["gross"] for name in BASIC
    }
    steps: dict[str, float | None] = {name: amount for name, amount in modules.items() if amount}
    steps |= {"Diversification": found["bscr"] - sum(modules.values()), "Basic SCR": None}
    steps |= {label: found[key] for label, key in STEPS.items()} | {"SCR": None}

    def draw(panels: list[Any]) -> None:
        axes, level = panels[0], 0.0
        for label, step in steps.items():
            if step is None:
                axes.bar(label, level, color=BLUE)
            else:
                axes.bar(label, step, bottom=level, color=ORANGE if step > 0 else GREEN)
                level += step
        axes.use_sticky_edges = False
        axes.set_ylim(bottom=0.0)
        axes.set_xticks(range(len(steps)), list(steps), rotation=35, ha="right")
        axes.grid(False, axis="x")
        amounts(axes.yaxis, run.unit)

    return Chart("From the gross modules to the SCR", "", draw)


def bridge(run: Run) -> Section:
    rows = [
        (
            step["step"].capitalize(),
            *(
                run.money("bridge", "steps", place, key)
                for key in ("best_estimate", "risk_margin", "own_funds", "scr")
            ),
            run.figure("percent", "bridge", "steps", place, "ratio"),
        )
        for place, step in enumerate(run.results["bridge"]["steps"])
    ]
    headers = ("After the change in", "Best estimate", "Risk margin", "Own funds", "SCR", "Ratio")
    text = "Each row adds one change, and the last is the 2027 rules."
    return Section(
        "From the 2026 rules to 2027", text, [Table("Step by step", headers, rows, wide=True)]
    )
