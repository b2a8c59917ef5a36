"""Figures other than amounts, as text. None is written with a power of ten."""

import numpy as np

from solvnest.report.document.parts import Figure


def digits(value: float, most: int = 4) -> str:
    """A number to this many significant digits, or to the unit if it has more before the point."""
    if abs(value) >= 10 ** min(most, 3) and (most <= 4 or value == round(value)):
        return f"{value:,.0f}"
    rounded = round(value, 12) + 0.0
    return np.format_float_positional(rounded, precision=most, fractional=False, trim="-")


def as_text(figure: Figure) -> str:
    """The figure as its kind says."""
    value = figure.value
    match figure.kind:
        case "percent":
            return f"{round(value, 3) + 0.0:.1%}"
        case "fine_percent":
            return f"{round(value, 5) + 0.0:.3%}"
        case "rate":
            return f"{digits(100 * value, 10)}%"
        case "bp":
            return f"{round(1e4 * value, 2) + 0.0:,.2f} bp"
        case "count":
            return f"{value:,.0f}"
        case "number":
            return digits(value)
        case _:
            return digits(value, 15)
