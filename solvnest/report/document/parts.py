"""What a report is made of. The page and the workbook are two views of the same parts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum, auto
from functools import cached_property
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from solvnest.report.layout import Results, money_in

if TYPE_CHECKING:  # matplotlib is slow to import, and only needed once a chart is drawn
    from matplotlib.axes import Axes

Panels = list["Axes"]
Kind = Literal["money", "percent", "fine_percent", "rate", "bp", "count", "number", "exact"]
UNNAMED = "Unnamed company"


class Part(IntEnum):
    """The parts of the report, in the order of a board paper."""

    SUMMARY = auto()
    VALUED = auto()
    BALANCE_SHEET = auto()
    BEST_ESTIMATE = auto()
    CAPITAL = auto()
    SENSITIVITIES = auto()
    LOSSES = auto()
    OUTLOOK = auto()
    ASSUMPTIONS = auto()  # the technical annex starts here
    ANNEX = auto()
    ORIGIN = auto()


@dataclass(frozen=True)
class Figure:
    """A number, with how to show it. A `rate` is a percentage with all its digits."""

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
    alert: bool = False  # the page sets it off in colour
    note: str = ""  # under it
    totalled: bool = False  # its last row is a total, though its labels are `names`
    hidden: int = 0  # how many of its last columns only the workbook has
    widths: Sequence[int] = ()  # of its columns on the page, in percent

    @property
    def of_figures(self) -> list[bool]:
        """By column, whether it has figures and no words, and so is set to the right."""
        columns = zip_longest([None] * len(self.headers), *self.rows)
        kinds = ({type(cell) for cell in column if cell} for column in columns)
        return [not self.widths and Figure in each and str not in each for each in kinds]

    def label(self, row: Sequence[Cell]) -> tuple[Cell, int, bool]:
        """The row's label, its depth, and whether it is a total."""
        if self.names or not isinstance(text := row[0], str):
            return row[0], 0, self.totalled and row is self.rows[-1]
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
class Bar:
    """One bar of `Bars`. It runs from `start`, for the value that is written beside it."""

    label: str
    figure: Figure
    colour: str
    start: float = 0.0


@dataclass(frozen=True)
class Bars:
    """Horizontal bars, each with its value. The page draws them itself, at next to no cost."""

    title: str
    caption: str
    bars: Sequence[Bar]
    wide: bool = False


Item = Table | Chart | Bars


@dataclass(frozen=True)
class Template:
    """A regulatory template, as `row, column, label, value, column_label`."""

    title: str
    cells: pd.DataFrame


@dataclass(frozen=True)
class Section:
    """One section of the report, with the tables that only the workbook has.

    One that names no `part` follows the section of the stage that ran before its own.
    """

    title: str
    text: str
    items: Sequence[Item]
    data: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # behind its charts, by sheet
    templates: Mapping[str, Template] = field(default_factory=dict)  # by code
    part: Part | None = None


@dataclass(frozen=True)
class Assumption:
    """A setting that a run uses, in words."""

    group: str
    words: str
    value: Figure | str
    unit: str
    meaning: str
    setting: str  # its dotted name
    is_given: bool
    is_illustrative: bool = False  # a default that is our own example, and neither law nor market
    is_nil: bool = False  # a default of zero, or one that turns something off


@dataclass(frozen=True)
class Run:
    """A run's results and manifest, and how to get its tables."""

    results: Results
    manifest: Mapping[str, Any]
    table: Callable[[str, str], pd.DataFrame]
    assumptions: Sequence[Assumption] = ()
    explorer: str = ""  # the name of the page beside this one, if there is one

    @property
    def company(self) -> str:
        """The company's name."""
        return self.manifest["report"]["company"] or UNNAMED

    @property
    def currency(self) -> str:
        """What the inputs' amounts are in."""
        return self.manifest["report"]["currency"]

    @property
    def title(self) -> str:
        """The company, the date and the currency."""
        date = self.manifest["valuation_date"]
        return f"{self.company}: Solvency II close at {date}, in {self.currency}"

    def in_words(self, amount: float) -> str:
        """An amount for a sentence, in the report's unit."""
        return money_in(self.size)[0](amount) + " million" * (self.unit[0] > 1)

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

    @cached_property
    def size(self) -> float:
        """The size of the fund, which decides the unit of every amount."""
        found = (each.get("base", each.get("engine", each)) for each in self.results.values())
        sizes = (abs(each.get(name, 0.0)) for each in found for name in ("assets", "best_estimate"))
        return max(sizes, default=0.0) or 1.0

    @property
    def unit(self) -> tuple[float, str]:
        """What amounts are divided by, and its name."""
        return (1e6, f"{self.currency} millions") if self.size >= 1e8 else (1.0, self.currency)
