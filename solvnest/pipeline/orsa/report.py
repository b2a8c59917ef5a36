"""The section on the years ahead."""

from typing import Any

import pandas as pd

from solvnest.pipeline.solvency.terminal import ORSA_LINES
from solvnest.report.document.drawing import RED, amounts, fan, percent, short_name
from solvnest.report.document.parts import Cell, Chart, Kind, Run, Section, Table

FAN = {
    "p95": "95% of paths are under",
    "p50": "Median",
    "p5": "5% are under",
    "breach": "= Chance of a breach so far",
    "breach_low": "  95% interval, from",
    "breach_high": "  to",
}


def outlook(run: Run) -> Section:
    found, table = run.results["orsa"], run.table("orsa", "years")

    def line(label: str, kind: Kind, key: str, years: Any, *place: str) -> tuple[Cell, ...]:
        return label, *(
            run.figure(kind, "orsa", *place, n, key) if key in year else None
            for n, year in enumerate(years)
        )

    def threshold(axes: Any) -> None:
        axes.axhline(found["threshold"], color=RED, linestyle="--", linewidth=0.8)
        percent(axes.yaxis)

    def draw(panels: list[Any]) -> None:
        for axes, (key, title) in zip(
            panels,
            {"ratio": "Solvency ratio", "own_funds": "Eligible own funds", "scr": "SCR"}.items(),
            strict=True,
        ):
            lines = [
                axes.plot(rows["year"], rows[key], marker=".")[0]
                for _, rows in table.groupby("scenario", sort=False)
            ]
            axes.set(title=title, xlabel="year")
            axes.locator_params(axis="x", integer=True)
            threshold(axes) if key == "ratio" else amounts(axes.yaxis, run.unit)
        names = [short_name(name) for name in found["scenarios"]]
        panels[0].figure.legend(lines, names, loc="outside upper center", ncols=4)

    items: list[Table | Chart] = [
        Chart("By scenario", "The dashed line is the threshold.", draw, 3, wide=True)
    ]
    for name, years in found["scenarios"].items():
        rows = [
            line(
                label,
                "percent" if key in ("ratio", "credited_rate") else "money",
                key,
                years,
                "scenarios",
                name,
            )
            for label, key in ORSA_LINES.items()
        ]
        items.append(
            Table(f"Scenario: {name}", ("Year", *map(str, range(len(years)))), rows, wide=True)
        )
    if "stochastic" in found:
        years = found["stochastic"]["years"]

        def draw_fan(panels: list[Any]) -> None:
            axes = panels[0]
            fan(axes, pd.DataFrame(years))
            axes.locator_params(axis="x", integer=True)
            threshold(axes)

        caption = (
            f"The median, and the middle 50% and 90%, of {found['stochastic']['paths']:,} "
            "real-world paths."
        )
        rows = [
            line(label, "percent", key, years, "stochastic", "years") for key, label in FAN.items()
        ]
        items += [
            Chart("The fan of the ratio", caption, draw_fan, wide=True),
            Table(
                "The ratio over all paths", ("Year", *map(str, range(len(years)))), rows, wide=True
            ),
        ]
    text = "The fund is aged a year at a time, and valued afresh with the whole standard formula."
    return Section("The years ahead", text, items, {"ORSA years": table})
