"""Charts as SVG, in one style."""

import io
import re
from typing import TYPE_CHECKING, Any

import pandas as pd

from solvnest.report.document.parts import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

BLUE, ORANGE, GREEN, RED = "#1f5f99", "#d9822b", "#2e8b6a", "#c0392b"
GREY, PALE = "#6b7480", "#d5e3f0"
COLOURS = (BLUE, ORANGE, GREEN, "#7d5ba6", GREY, "#b5a21b", "#4aa3c7", RED)
WIDTH, WIDE, HEIGHT, PANEL_HEIGHT, COLUMNS = 4.7, 9.6, 2.9, 2.2, 4  # inches
STYLE: Any = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans"],
    "font.size": 8,
    "axes.titlesize": 8.5,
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
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    rows = -(-chart.panels // COLUMNS)
    columns = -(-chart.panels // rows)
    height = rows * PANEL_HEIGHT if rows > 1 else 0.6 * HEIGHT if chart.short else HEIGHT
    size = WIDE if chart.wide else WIDTH, height
    own = {"svg.hashsalt": name, "axes.prop_cycle": cycler(color=COLOURS)}
    with style.context(["default", STYLE | own]):
        figure, output = Figure(size, dpi=72, layout="constrained"), io.StringIO()
        FigureCanvasSVG(figure)
        chart.draw([figure.add_subplot(rows, columns, n + 1) for n in range(chart.panels)])
        ConstrainedLayoutEngine().execute(figure)  # savefig would draw it all twice to do this
        figure.set_layout_engine(None)
        figure.savefig(
            output, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    text = output.getvalue()
    text = text[text.index("<svg") :]
    text = re.sub(r"<defs>\s*<style.*?</style>\s*</defs>", "", text, count=1, flags=re.S)
    return re.sub(r'<g id="[^"]*"', "<g", text).replace("'DejaVu Sans'", "'DejaVu Sans', Verdana")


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
