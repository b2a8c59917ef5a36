"""Charts as SVG, in one style."""

import io
import re
from typing import TYPE_CHECKING, Any

import pandas as pd

from solvnest.report.document.parts import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

BLUE, ORANGE, GREEN, RED = "#1f5f99", "#d9822b", "#2e8b6a", "#c0392b"
GREY, PALE = "#6b7480", "#d5e3f0"
COLOURS = (BLUE, ORANGE, GREEN, "#7d5ba6", GREY, "#b5a21b", "#4aa3c7", RED)
WIDTH, WIDE, HEIGHT, PANEL_HEIGHT, COLUMNS = 4.7, 9.6, 2.9, 2.2, 4  # inches
LETTER, LINE, LONG_LABEL = 0.072, 0.19, 11  # inches, inches, letters
STYLE: Any = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans"],
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titley": 1.0,  # or else each title is placed by measuring all that is under it
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#9aa3ad",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8ebee",
    "xtick.color": "#48505a",
    "ytick.color": "#48505a",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
}


def to_svg(chart: Chart, name: str) -> str:
    """The chart as SVG, always to the same bytes. `name` keeps its ids apart from others'."""
    from cycler import cycler
    from matplotlib import style
    from matplotlib.backends.backend_svg import FigureCanvasSVG
    from matplotlib.figure import Figure

    rows = -(-chart.panels // COLUMNS)
    columns = -(-chart.panels // rows)
    height = rows * PANEL_HEIGHT if rows > 1 else 0.6 * HEIGHT if chart.short else HEIGHT
    size = WIDE if chart.wide else WIDTH, height
    own = {"svg.hashsalt": name, "axes.prop_cycle": cycler(color=COLOURS)}
    with style.context(["default", STYLE | own]):
        figure, output = Figure(size, dpi=72, layout="constrained"), io.StringIO()
        FigureCanvasSVG(figure)
        chart.draw([figure.add_subplot(rows, columns, n + 1) for n in range(chart.panels)])
        _lay_out(figure, rows, columns, chart.panels)
        figure.savefig(
            output, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    text = output.getvalue()
    text = text[text.index("<svg") :]
    text = re.sub(r"<defs>\s*<style.*?</style>\s*</defs>", "", text, count=1, flags=re.S)
    return re.sub(r'<g id="[^"]*"', "<g", text).replace("'DejaVu Sans'", "'DejaVu Sans', Verdana")


def _lay_out(figure: "Figure", rows: int, columns: int, panels: int) -> None:
    """Leave room for the labels. Counting their letters costs far less than measuring them, which
    is kept for legends outside the panels, colour bars and long labels."""
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    def letters(axis: "Axis") -> int:
        labels = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
        return max(map(len, labels), default=0)

    every, (width, height) = figure.axes, figure.get_size_inches()
    beside = max(letters(axes.yaxis) for axes in every)
    figure.set_layout_engine(None)
    legends = [each for axes in every if (each := axes.get_legend())]
    is_outside = any(x.get_bbox_to_anchor() is not x.axes.bbox for x in legends if x.axes)
    if figure.legends or is_outside or len(every) > panels or beside > LONG_LABEL:
        ConstrainedLayoutEngine().execute(figure)
        return
    slanted = [letters(x.xaxis) for x in every if x.xaxis.majorTicks[0].label1.get_rotation()]
    left = LETTER * max(beside, 3) + LINE * (1 + any(axes.get_ylabel() for axes in every))
    under = LINE * (1.4 + any(axes.get_xlabel() for axes in every))
    under += 0.5 * LETTER * max(slanted, default=0)
    over = LINE * (0.4 + any(axes.get_title() for axes in every))
    across, up = (width - LINE) / columns - left, height / rows - under - over
    for place, axes in enumerate(every):
        row, column = divmod(place, columns)
        corner = left + column * (left + across), height - (row + 1) * height / rows + under
        axes.set_position((corner[0] / width, corner[1] / height, across / width, up / height))


def percent(axis: "Axis") -> None:
    """Label an axis of decimals in percent."""
    axis.set_major_formatter(lambda value, _: f"{round(100 * value, 8) + 0.0:g}%")


def amounts(axis: "Axis", unit: tuple[float, str]) -> None:
    """Label an axis of amounts in the report's unit, which is a divisor and its name."""
    axis.set_major_formatter(lambda value, _: f"{round(value / unit[0], 6) + 0.0:,.10g}")
    axis.set_label_text(unit[1])


def few_labels(axes: "Axes", labels: list[str], most: int = 8) -> None:
    """Label the horizontal axis with at most `most` of these, evenly spaced."""
    places = range(0, len(labels), -(-len(labels) // most))
    axes.set_xticks(places, [labels[place] for place in places], rotation=30, ha="right")


def short_name(text: str) -> str:
    """A user's name for something, fit for a legend or a title."""
    return "".join(filter(str.isprintable, text))[:40]


def fan(axes: "Axes", rows: pd.DataFrame) -> None:
    """Draw the median by year, within a band for each pair of percentiles that `rows` has."""
    for low, high, shade in (("p1", "p99", 0.12), ("p5", "p95", 0.2), ("p25", "p75", 0.35)):
        if low in rows:
            axes.fill_between(
                rows["year"], rows[low], rows[high], color=BLUE, alpha=shade, linewidth=0
            )
    axes.plot(rows["year"], rows["p50"])
    axes.set_xlabel("year")
