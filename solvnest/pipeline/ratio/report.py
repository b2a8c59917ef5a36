"""The section on the ratio as markets move."""

from typing import Any

import pandas as pd

from solvnest.capital.ratio_crossings import TOGETHER
from solvnest.pipeline.ratio.terminal import LABELS, OUTSIDE, SHIFTS, move_of, way_of
from solvnest.report.document.drawing import BLUE, GREY, RED, percent
from solvnest.report.document.parts import Cell, Chart, Kind, Part, Run, Section, Table

STAGE = "ratio_proxy"
DASHED = {"color": RED, "linestyle": "--", "linewidth": 0.8}


def ratio_proxy(run: Run) -> Section:
    """The section on the ratio's profiles, its crossings, and the proxy's validation."""
    found = run.results[STAGE]
    profiles, checks = run.table(STAGE, "profiles"), run.table(STAGE, "validation")
    items: list[Table | Chart] = [_profiles(run, profiles)]
    items += [_crossings(run, threshold) for threshold in found["thresholds"]]
    items += [_errors(run), _validation(checks)]
    adjustment = "follows equity" if found["symmetric_adjustment_responds"] else "is held"
    text = (
        f"A proxy of own funds and the SCR, fitted to {found['points']:,} runs of the whole "
        f"standard formula and checked against {len(checks)} others. Moves are sudden, and the "
        f"symmetric adjustment {adjustment}."
    )
    data = {"Ratio profiles": profiles, "Ratio validation": checks}
    return Section("The ratio as markets move", text, items, data, part=Part.SENSITIVITIES)


def _crossings(run: Run, threshold: float) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for place, each in enumerate(run.results[STAGE]["crossings"]):
        if each["threshold"] == threshold:
            key, label = (STAGE, "crossings", place), way_of(each).capitalize()
            if each["factor"] == TOGETHER and each["move"]:
                label += f": {move_of(each['move'])}"
            kind: Kind = "fine_percent" if each["factor"] in SHIFTS else "percent"
            level = run.figure(kind, *key, "level") or OUTSIDE
            there, end, ratio = (
                run.figure("percent", *key, name)
                for name in ("full_run_ratio", "end_of_range", "ratio_at_end")
            )
            rows.append((label, level, there, end, ratio))
    headers = ("", "At a move of", "Full run there", "Range ends at", "Ratio there")
    return Table(f"Where the ratio crosses {100 * threshold:g}%", headers, rows, wide=True)


def _errors(run: Run) -> Table:
    rows = [
        (
            label + ("" if name == "ratio" else ", over the SCR"),
            *(
                run.figure("fine_percent", STAGE, "validation", name, key)
                for key in ("mean_error", "max_error")
            ),
        )
        for name, label in LABELS.items()
    ]
    return Table("Errors against full runs", ("", "Mean", "Largest"), rows)


def _profiles(run: Run, table: pd.DataFrame) -> Chart:
    found, groups = run.results[STAGE], dict(list(table.groupby("factor", sort=False)))

    def draw(panels: list[Any]) -> None:
        for axes, (name, rows) in zip(panels, groups.items(), strict=True):
            axes.sharey(panels[0])
            for threshold in found["thresholds"]:
                axes.axhline(threshold, **DASHED)
            axes.plot(rows["level"], rows["ratio"], color=BLUE)
            axes.plot(0.0, found["today"]["ratio"], "o", color=GREY, markersize=4)
            axes.set_title(str(name).replace("_", " ").capitalize())
            percent(axes.xaxis)
            percent(axes.yaxis)

    caption = "As one factor moves. The dot is today's, and the dashed lines are the thresholds."
    return Chart("The solvency ratio", caption, draw, len(groups), wide=True)


def _validation(checks: pd.DataFrame) -> Chart:
    def draw(panels: list[Any]) -> None:
        axes, ordered = panels[0], checks.sort_values("ratio")
        for kind, rows in checks.groupby("kind", sort=False):
            label = str(kind).capitalize()
            axes.plot(rows["ratio"], rows["ratio_error"], "o", markersize=3, label=label)
        for side in (-1, 1):
            axes.plot(ordered["ratio"], side * ordered["limit"], **DASHED)
        percent(axes.xaxis)
        percent(axes.yaxis)
        axes.legend(ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1.0))

    caption = "By the ratio of the full run. The dashed lines are the limits, except at a jump."
    return Chart("The proxy's error in the ratio", caption, draw)
