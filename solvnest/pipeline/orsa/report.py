"""The section on the years ahead."""

import pandas as pd

from solvnest.pipeline.orsa.terminal import RATES, lines_of
from solvnest.report.document.drawing import RED, amounts, fan, percent, short_name
from solvnest.report.document.parts import Chart, Kind, Panels, Part, Run, Section, Table
from solvnest.report.layout import Results

PANELS = {"ratio": "Solvency ratio", "own_funds": "Eligible own funds", "scr": "SCR"}
FAN = {
    "95% of paths are under": "p95",
    "Median": "p50",
    "5% are under": "p5",
    "= Chance of a breach so far": "breach",
    "  95% interval, from": "breach_low",
    "  to": "breach_high",
}


def outlook(run: Run) -> Section:
    """The ORSA's section: each scenario's accounts and solvency ratio by year, and the fan."""
    found, table = run.results["orsa"], run.table("orsa", "years")

    def by_year(title: str, lines: dict[str, str], years: list[Results], *place: str) -> Table:
        rows = []
        for label, key in lines.items():
            kind: Kind = "percent" if key in RATES or key in FAN.values() else "money"
            cells = (
                run.figure(kind, "orsa", *place, n, key) if key in year else None
                for n, year in enumerate(years)
            )
            rows.append((label, *cells))
        return Table(title, ("Year", *map(str, range(len(years)))), rows, wide=True)

    def threshold(panels: Panels) -> None:
        """Mark the threshold on the first panel, which is the ratio's."""
        panels[0].axhline(found["threshold"], color=RED, linestyle="--", linewidth=0.8)
        percent(panels[0].yaxis)

    def draw(panels: Panels) -> None:
        for axes, (key, title) in zip(panels, PANELS.items(), strict=True):
            lines = [
                axes.plot(rows["year"], rows[key], marker=".")[0]
                for _, rows in table.groupby("scenario", sort=False)
            ]
            axes.set(title=title, xlabel="year")
            axes.locator_params(axis="x", integer=True)
            threshold(panels) if key == "ratio" else amounts(axes.yaxis, run.unit)
        names = [short_name(name) for name in found["scenarios"]]
        panels[0].figure.legend(lines, names, loc="outside upper center", ncols=4)

    items: list[Table | Chart] = [
        Chart("By scenario", "The dashed line is the threshold.", draw, 3, wide=True)
    ]
    for name, years in found["scenarios"].items():
        items.append(by_year(f"Scenario: {name}", lines_of(years), years, "scenarios", name))
    if "stochastic" in found:
        years = found["stochastic"]["years"]

        def draw_fan(panels: Panels) -> None:
            fan(panels[0], pd.DataFrame(years))
            panels[0].locator_params(axis="x", integer=True)
            threshold(panels)

        caption = (
            f"The median, and the middle 50% and 90%, of {found['stochastic']['paths']:,} "
            "real-world paths."
        )
        items.append(Chart("The fan of the ratio", caption, draw_fan, wide=True))
        items.append(by_year("The ratio over all paths", FAN, years, "stochastic", "years"))
    text = "Each fund is aged a year at a time, and valued afresh with the whole standard formula."
    return Section("The years ahead", text, items, {"ORSA years": table}, part=Part.OUTLOOK)
