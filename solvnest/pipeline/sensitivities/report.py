"""The section on the standard sensitivities."""

from typing import Any

from solvnest.pipeline.sensitivities.figures import LABELS
from solvnest.report.document.drawing import BLUE, GREY, RED, percent, short_name
from solvnest.report.document.parts import Cell, Chart, Part, Run, Section, Table
from solvnest.report.layout import Results
from solvnest.wording import listed

STAGE = "sensitivities"
SMALLEST_BAR = 0.0005  # of the ratio
GAP = 0.45  # between drivers, in lines
AMOUNTS = [*LABELS][1:]


def sensitivities(run: Run) -> Section:
    """The tornado of the ratio, every case's figures, and what cannot apply."""
    found = run.results[STAGE]
    items: list[Table | Chart] = [*_tornado(found), _table(run)]
    if left_out := found["not_applicable"]:
        rows = [(name, f"{why[0].upper()}{why[1:]}.") for name, why in left_out.items()]
        items.append(Table("What cannot apply", ("", "Why"), rows, wide=True, names=True))
    text = (
        "Each is a sudden change, after which the whole standard formula is run again on the same "
        "random numbers. The volatility adjustment is held, and so is the symmetric adjustment "
        "unless it is named. Net asset value is assets and recoverables less the best estimate, "
        "before the risk margin and tax."
    )
    if products := found.get("lapse_law_products"):
        text += f" A lapse law replaces the one in use for these products: {listed(products)}."
    return Section("Sensitivities", text, items, part=Part.SENSITIVITIES)


def _table(run: Run) -> Table:
    ratio = run.figure("percent", STAGE, "base", "ratio")
    amounts = (cell for name in AMOUNTS for cell in (run.money(STAGE, "base", name), None))
    rows: list[tuple[Cell, ...]] = [("= Base", ratio, None, *amounts)]
    for case in run.results[STAGE]["cases"]:
        cells = (
            run.figure("percent" if name == "ratio" else "money", STAGE, "cases", case, key)
            for name in LABELS
            for key in (name, f"{name}_change")
        )
        rows.append((case, *cells))
    labels = (f"{label[0].upper()}{label[1:]}" for label in LABELS.values())
    headers = ("", *(each for label in labels for each in (label, "Change")))
    return Table("Every sensitivity", headers, rows, wide=True)


def _tornado(found: Results) -> list[Chart]:
    """A row for each driver that moves the ratio, the widest first; no chart if none does."""
    base, drivers = found["base"]["ratio"], dict[str, list[Results]]()
    for case in found["cases"].values():
        if abs(case["ratio_change"] or 0.0) >= SMALLEST_BAR:
            drivers.setdefault(case["driver"], []).append(case)

    def ends(driver: str) -> tuple[float, float]:
        effects = [0.0, *(case["ratio_change"] for case in drivers[driver])]
        return min(effects), max(effects)

    order = sorted(drivers, key=lambda driver: ends(driver)[0] - ends(driver)[1])

    def draw(panels: list[Any]) -> None:
        axes = panels[0]
        top, middles = 0.0, []
        for driver in order:  # cases that go the same way each take a line of the row
            cases = sorted(drivers[driver], key=lambda each: -abs(each["ratio_change"]))
            sides = [[x for x in cases if way * x["ratio_change"] > 0] for way in (-1, 1)]
            for side in sides:
                for line, case in enumerate(side):
                    _bar(axes, top + line + 0.5, base, case)
            lines = max(map(len, sides))
            middles.append(top + lines / 2)
            top += lines + GAP
        axes.figure.set_figheight(0.6 + 0.17 * top)
        lowest, highest = (pick(x for each in order for x in ends(each)) for pick in (min, max))
        room = 0.3 * (highest - lowest)
        axes.set_xlim(base + lowest - room, base + highest + room)
        axes.axvline(base, color=GREY, linewidth=1)
        axes.set_yticks(middles, [short_name(each) for each in order])
        axes.set_ylim(top, -GAP)
        axes.grid(axis="y", visible=False)
        percent(axes.xaxis)

    caption = (
        "The line is the ratio at the close. Beside each bar are the change made and its effect "
        "in points. Effects under 0.05 points are only in the table."
    )
    return [Chart("What moves the solvency ratio", caption, draw, wide=True)] if order else []


def _bar(axes: Any, level: float, base: float, case: Results) -> None:
    effect = case["ratio_change"]
    bars = axes.barh(level, effect, 0.9, base, color=BLUE if effect > 0 else RED)
    label = f"{case['change']}{': ' * bool(case['change'])}{100 * effect:+.1f}"
    axes.bar_label(bars, [label], padding=4)
