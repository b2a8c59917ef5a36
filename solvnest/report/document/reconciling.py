"""Tables that add up, and that say so when they do not."""

from collections.abc import Sequence
from dataclasses import dataclass

from solvnest.report.document.parts import Cell, Figure, Run, Table

UNEXPLAINED = "Not explained by the lines above"
ROUNDING = 1e-8  # of the fund's size


@dataclass(frozen=True)
class Line:
    """An amount that is added to the running total or, with a `sign` of -1, taken from it.

    A line that is nil is left out, unless it is the first.
    """

    label: str
    amount: Figure | float | None
    sign: int = 1


@dataclass(frozen=True)
class Total:
    """A figure of the run that the lines so far should come to. With none, it is their sum."""

    label: str
    amount: Figure | None = None


@dataclass(frozen=True)
class Share:
    """A share of the running total, which takes its place."""

    label: str
    share: float


Step = Line | Total | Share


def reconciliation(run: Run, title: str, steps: Sequence[Step], note: str = "") -> Table:
    """The steps as a table. No line is a balancing item: a gap to a total is shown as such."""
    rows: list[tuple[str, Cell]] = []
    total, rounding = 0.0, ROUNDING * run.size
    for step in steps:
        if isinstance(step, Share):
            total *= step.share
            rows.append((step.label, Figure(total, "money")))
        elif isinstance(step, Total):
            stated = step.amount or Figure(total, "money")
            if abs(gap := stated.value - total) > rounding:
                rows.append((f"  {UNEXPLAINED}", Figure(gap, "money")))
            rows.append((f"= {step.label}", stated))
            total = stated.value
        elif step.amount is not None:
            given = step.amount
            figure = given if isinstance(given, Figure) else Figure(float(given), "money")
            total += step.sign * figure.value
            if not rows:
                rows.append((step.label, figure))
            elif abs(figure.value) > rounding:
                rows.append((f"  {'plus' if step.sign > 0 else 'less'} {step.label}", figure))
    has_gap = any(label.endswith(UNEXPLAINED) for label, _ in rows)
    return Table(title, ("", "Value"), rows, alert=has_gap, note=note)
