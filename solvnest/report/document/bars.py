"""Where the bars of a chart go, for the page to draw as SVG."""

from collections.abc import Iterator
from dataclasses import dataclass

from solvnest.report.document.parts import Bar, Bars

WIDTH, WIDE, ROW = 338, 691, 19  # points, as for the other charts
LETTER, VALUE, LONGEST_LABEL = 5.3, 52, 36


@dataclass(frozen=True)
class Placed:
    """A bar with its label, its left end and its length, and the top of its row."""

    bar: Bar
    label: str
    left: float
    length: float
    top: int


def size(chart: Bars) -> tuple[int, int]:
    """The chart's width and height."""
    return WIDE if chart.wide else WIDTH, ROW * len(chart.bars)


def placed(chart: Bars) -> Iterator[Placed]:
    """Each bar, on a scale that holds zero, with room for labels before and values after."""
    spans = [sorted((bar.start, bar.start + bar.figure.value)) for bar in chart.bars]
    low, high = min(0.0, *(span[0] for span in spans)), max(0.0, *(span[1] for span in spans))
    labels = [bar.label[:LONGEST_LABEL] for bar in chart.bars]
    margin = LETTER * max(map(len, labels)) + 8
    scale = (size(chart)[0] - margin - VALUE) / (high - low or 1.0)
    for row, (bar, label, (first, last)) in enumerate(zip(chart.bars, labels, spans, strict=True)):
        left, length = margin + scale * (first - low), scale * (last - first)
        yield Placed(bar, label, round(left, 1), round(length, 1), ROW * row)
