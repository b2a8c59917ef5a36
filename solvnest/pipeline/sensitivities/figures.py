"""The figures that a sensitivity or an estimate gives, and how the terminal shows them."""

from collections.abc import Iterable, Mapping
from typing import Any

from solvnest.report.layout import Money, Results, as_percent

LABELS = {
    "ratio": "ratio",
    "own_funds": "own funds",
    "scr": "SCR",
    "net_asset_value": "net asset value",
}
Figures = dict[str, Any]


def figures_of(solved: Mapping[str, Any]) -> Figures:
    """The headlines of a solvency position.

    Net asset value is the assets and recoverables less the best estimate, before tax.
    """
    net = solved["assets"] + solved.get("recoverables", 0.0) - solved["best_estimate"]
    named = ("ratio", "own_funds", "scr", "best_estimate", "risk_margin", "mcr")
    return {name: solved[name] for name in named} | {"net_asset_value": net}


def changes(before: Figures, after: Figures) -> Figures:
    """Each figure's change. A ratio has none if there is no SCR on either side."""
    return {
        name: None if None in (before[name], after[name]) else after[name] - before[name]
        for name in before
    }


def level_cells(figures: Results, money: Money) -> list[str]:
    """The headline figures as text."""
    return [(as_percent if name == "ratio" else money)(figures[name]) for name in LABELS]


def change_cells(figures: Results, money: Money) -> list[str]:
    """Their changes as text, each with its sign. The ratio's is in points."""

    def signed(text: str) -> str:
        return text if text[0] == "-" or not text.strip("0.,") else f"+{text}"

    points = figures["ratio"]
    ratio = "" if points is None else signed(f"{round(100 * points, 1) + 0.0:.1f}")
    return [ratio, *(signed(money(figures[name])) for name in [*LABELS][1:])]


def largest(figures: Iterable[Results]) -> float:
    """The largest amount among the headlines, which decides their unit."""
    return max(abs(each[name]) for each in figures for name in [*LABELS][1:])
