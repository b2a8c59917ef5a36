"""What a report is made of. The page and the workbook are two views of the same parts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from solvnest.report.layout import Results

if TYPE_CHECKING:  # matplotlib is slow to import, and only needed once a chart is drawn
    from matplotlib.axes import Axes

Panels = list["Axes"]
Kind = Literal["money", "percent", "fine_percent", "count", "number", "exact"]


@dataclass(frozen=True)
class Figure:
    """A number, with how to show it."""

    value: float
    kind: Kind
    key: tuple[str | int, ...] = ()  # its place in results.json, if it has one


@dataclass(frozen=True)
class Verdict:
    """A check's result. One that did not fail may still have a `grade` short of a pass."""

    passed: bool
    grade: str = ""

    def __str__(self) -> str:
        return (self.grade or "passed") if self.passed else "FAILED"


Cell = Figure | Verdict | str | None


@dataclass(frozen=True)
class Table:
    """Rows of a label and cells. Leading spaces indent a label, and "= " makes it a total."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    wide: bool = False
    names: bool = False  # its labels are users' text, to be left as they are
    dense: bool = False  # a long list, which the page sets in two columns
    alert: bool = False  # the page sets it off in colour

    def label(self, row: Sequence[Cell]) -> tuple[Cell, int, bool]:
        """The row's label, its depth, and whether it is a total."""
        if self.names or not isinstance(text := row[0], str):
            return row[0], 0, False
        bare = text.lstrip(" ")
        return bare.removeprefix("= "), (len(text) - len(bare)) // 2, bare.startswith("= ")


@dataclass(frozen=True)
class Chart:
    """A chart's title and caption, and the function that draws it."""

    title: str
    caption: str
    draw: Callable[[Panels], None]
    panels: int = 1
    wide: bool = False
    short: bool = False


@dataclass(frozen=True)
class Section:
    """One part of the report, with the tables that only the workbook has."""

    title: str
    text: str
    items: Sequence[Table | Chart]
    data: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # behind its charts, by sheet
    templates: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # sheets of amounts


@dataclass(frozen=True)
class Run:
    """A run's results and manifest, and how to get its tables."""

    results: Results
    manifest: Mapping[str, Any]
    table: Callable[[str, str], pd.DataFrame]

    def at(self, *key: str | int) -> Any:
        """What results.json holds at this place."""
        value: Any = self.results
        for step in key:
            value = value[step]
        return value

    def figure(self, kind: Kind, *key: str | int) -> Figure | None:
        """A value of results.json, which remembers where it is from."""
        value = self.at(*key)
        return None if value is None else Figure(value, kind, key)

    def money(self, *key: str | int) -> Figure | None:
        """An amount of results.json, as a figure."""
        return self.figure("money", *key)

    def has_table(self, stage: str, name: str) -> bool:
        """Whether the stage wrote this table."""
        return f"{name}.parquet" in self.manifest["stages"][stage.replace("_", "-")]["files"]

    @property
    def size(self) -> float:
        """The size of the fund, which decides the unit of every amount."""
        found = (each.get("base", each.get("engine", each)) for each in self.results.values())
        sizes = (abs(each.get(name, 0.0)) for each in found for name in ("assets", "best_estimate"))
        return max(sizes, default=0.0) or 1.0

    @property
    def unit(self) -> tuple[float, str]:
        """What amounts are divided by, and its name."""
        return (1e6, "millions") if self.size >= 1e8 else (1.0, "")
