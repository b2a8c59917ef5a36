"""The sections on the standard formula."""

from collections.abc import Iterator

import pandas as pd

from solvnest.capital.regulation import BASIC
from solvnest.capital.standard_formula.qrt import TEMPLATES
from solvnest.pipeline.solvency.terminal import (
    BRIDGE_LINES,
    CHARGES,
    FENCE_ADJUSTMENT,
    FENCE_COLUMNS,
    REMAINING_PART,
    TREATY_COLUMNS,
    charged_modules,
    default_lines,
    has_counterparties,
    ring_fenced,
)
from solvnest.report.document.drawing import BLUE, GREEN, ORANGE, amounts
from solvnest.report.document.parts import Cell, Chart, Figure, Panels, Run, Section, Table

STEPS = {
    "Profit sharing": "adjustment_technical_provisions",
    "Operational": "operational",
    "Ring fences": "ring_fenced_adjustment",
    "Deferred tax": "adjustment_deferred_taxes",
}


def requirement(run: Run) -> Section:
    """The section on the SCR: modules, LAC TP, LAC DT and sensitivities, with the QRTs."""
    found, rows = run.results["scr"], list[tuple[Cell, ...]]()
    for name, label in charged_modules(found):
        cells = (run.money("scr", "modules", name, key) for key in CHARGES)
        rows.append((label[0].upper() + label[1:], *cells))
    net = run.money("scr", "net_bscr")
    rows += [
        ("= Basic SCR", run.money("scr", "bscr"), net, net),
        ("  absorbed by profit sharing", run.money("scr", STEPS["Profit sharing"]), None, None),
        ("  operational risk", run.money("scr", "operational"), None, None),
        *(
            (FENCE_ADJUSTMENT, run.money("scr", key), None, None)
            for key in found.keys() & {STEPS["Ring fences"]}
        ),
        ("  absorbed by deferred tax", run.money("scr", STEPS["Deferred tax"]), None, None),
        ("= SCR", run.money("scr", "scr"), None, None),
    ]
    tree = Table("The SCR tree", ("", "Gross", "Net", "Contribution"), rows)
    items: list[Table | Chart] = [tree, _waterfall(run), *_capital(run), *_ring_fences(run)]
    if has_counterparties(found):
        items += _counterparties(run)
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
    if ring_fenced(found):
        text += (
            " Modules are as if no fund were ring-fenced, and a later step adds what fences cost."
        )
    # A run stored by an earlier version has no S.26.02.
    stored = [name for name in TEMPLATES if name != "S.26.02" or "counterparty_default" in found]
    qrts = {name: _as_published(run.table("scr", name)) for name in stored}
    data = {
        name.capitalize(): run.table("scr", name)
        for name in ("shocks", "capital")
        if run.has_table("scr", name)
    }
    return Section("Standard formula", text, items, data, qrts)


def _capital(run: Run) -> Iterator[Table]:
    """The SCR by fund, and by product if there are several."""
    found = run.results["scr"]
    for kind in ("fund", "product"):
        shares = found.get(f"capital_by_{kind}", {})
        if len(shares) < 2:
            continue
        rows: list[tuple[Cell, ...]] = []
        for name, amount in shares.items():
            alone = (
                run.money("scr", "funds", name, "scr") if name in found.get("funds", ()) else None
            )
            share = Figure(amount / found["scr"], "percent") if found["scr"] else None
            cells = run.money("scr", f"capital_by_{kind}", name), share
            rows.append((name, *[alone] * (kind == "fund"), *cells))
        headers = ("", *["Notional SCR"] * (kind == "fund"), "Capital", "Of the SCR")
        yield Table(f"Capital by {kind}, by Euler's rule", headers, rows, names=True)


def _ring_fences(run: Run) -> Iterator[Table]:
    if fenced := ring_fenced(run.results["scr"]):
        rows = [
            (name, *(run.money("scr", "funds", name, key) for key in FENCE_COLUMNS))
            for name in fenced
        ]
        rest = run.money("scr", "remaining_part", "scr")
        rows.append((REMAINING_PART, *(rest if key == "scr" else None for key in FENCE_COLUMNS)))
        headers = ("", *(each[0].upper() + each[1:] for each in FENCE_COLUMNS.values()))
        yield Table("Ring-fenced funds", headers, rows, wide=True, names=True)


def _counterparties(run: Run) -> Iterator[Table]:
    key = ("scr", "counterparty_default")
    rows: list[tuple[Cell, ...]] = [
        (label, run.money(*key, f"{name}_loss_given_default"), run.money(*key, name))
        for label, name in default_lines(run.results["scr"]).items()
    ]
    yield Table("Counterparty default", ("", "Loss given default", "Charge"), rows)
    if treaties := run.at(*key).get("treaties"):
        rows = [
            (name, *(run.money(*key, "treaties", name, each) for each in TREATY_COLUMNS))
            for name in treaties
        ]
        headers = ("", *(each.capitalize() for each in TREATY_COLUMNS.values()))
        yield Table("Exposure to reinsurers, by treaty", headers, rows, names=True)
    if shocks := run.results["scr"]["hedge_gains"]:
        rows = [
            (
                name[0].upper() + name[1:].replace("_", " "),
                *(run.money("scr", "hedge_gains", name, part) for part in ("counted", "left_out")),
            )
            for name in shocks
        ]
        rows.append(("= Risk-mitigating effect", run.money(*key, "risk_mitigating_effect"), None))
        yield Table("Derivatives under each shock", ("", "Gain", "Not counted"), rows)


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
    steps |= {label: found[key] for label, key in STEPS.items() if key in found} | {"SCR": None}

    def draw(panels: Panels) -> None:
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
    """The section on the change from the 2026 rules to those of 2027."""
    rows = []
    for place, step in enumerate(run.results["bridge"]["steps"]):
        key = ("bridge", "steps", place)
        cells = (run.money(*key, name) for name in BRIDGE_LINES.values())
        rows.append((step["step"].capitalize(), *cells, run.figure("percent", *key, "ratio")))
    headers = ("After the change in", *BRIDGE_LINES, "Ratio")
    text = "Each row adds one change, and the last is the 2027 rules."
    table = Table("Step by step", headers, rows, wide=True)
    return Section("From the 2026 rules to 2027", text, [table])
