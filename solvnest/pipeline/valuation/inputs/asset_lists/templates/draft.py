"""A list by CIC code while it is turned into our columns. Its rows keep their line numbers."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from solvnest.alm.assets.lines import Texts
from solvnest.arrays import Flags, Floats
from solvnest.pipeline.valuation.inputs.parts import place_of, worth
from solvnest.storage import cells
from solvnest.storage.tables import Table

OPTION = re.compile(r"(\d{1,2})(?:[.,]0+)?(?![\d.,])")


class Draft(Table):
    """A table in which some columns are worked out from others.

    The user's `values` went into such a column, and their `scale` into one of numbers. Neither is
    applied again.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.template = ""  # its name, unless it only has CIC codes
        self.fields: set[int] = set()  # the template's own columns, whether or not they are read
        self.worked_out: dict[str, int] = {}
        self.scaled: set[str] = set()  # those of them that are numbers

    def __contains__(self, name: str) -> bool:
        return name in self.worked_out or super().__contains__(name)

    @property
    def unused(self) -> dict[int, str]:
        """The headers that are neither ours nor the template's, by position."""
        return {n: text for n, text in super().unused.items() if n not in self.fields}

    def raw(self, column: str | int) -> pa.Array:
        """The column's cells, as worked out or else as the file has them."""
        return super().raw(self.worked_out.get(str(column), column))

    def rates(
        self, column: str | int, lowest: float, highest: float, needed: Flags | bool = True
    ) -> Floats:
        """Rates that were worked out are decimals, whatever their header says."""
        read = self.numbers if column in self.scaled else super().rates
        return read(column, lowest, highest, needed)

    def _factor(self, column: str | int, needed: Flags) -> Floats | float:
        return 1.0 if column in self.scaled else super()._factor(column, needed)

    def blank(self, name: str) -> Flags:
        """Which rows have nothing in this column."""
        return cells.is_blank(self.raw(name))

    def amounts(self, name: str) -> Floats:
        """The column's numbers; NaN where it has none."""
        return self.numbers(name, needed=False)

    def read_as(self, name: str, meaning: Callable[[str], Any]) -> NDArray[Any]:
        """What each row's text means. A blank is an empty text."""
        rows, texts = self.labels(name)
        blank = cells.is_blank(pa.array(texts, pa.string()))
        return np.array([meaning("" if b else t) for t, b in zip(texts, blank, strict=True)])[rows]

    def put_numbers(self, name: str, values: Floats) -> None:
        """Make these the whole column."""
        self.scaled.add(name)
        self._put(name, pa.array(values, pa.float64(), from_pandas=True))

    def put(self, name: str, texts: Texts | str, rows: Flags) -> None:
        """Write these texts in these rows."""
        if rows.any():
            self._put(name, pa.array(np.where(rows, texts, self.texts(name)), pa.string()))

    def fill(self, name: str, texts: Texts | str, rows: Flags | bool = True) -> None:
        """Write these texts in those of these rows that are blank."""
        if np.any(rows):
            self.put(name, texts, rows & self.blank(name) & (texts != ""))

    def tell(self, rows: Flags, text: str, is_warning: bool = False) -> None:
        """Say how these rows are taken, if there are any. `{}` is their count and value."""
        if rows.any():
            amount = worth(rows, self.amounts("market_value"), "line")
            say = self.findings.warn if is_warning else self.findings.note
            say(f"{place_of(self, rows)}: {text.replace('{}', amount)}")

    def _put(self, name: str, column: pa.Array) -> None:
        piece = self.piece
        self.worked_out[name] = len(piece.columns)
        self.rivals.pop(name, None)
        self.piece = replace(piece, headers=[*piece.headers, ""], columns=[*piece.columns, column])


def option(text: str) -> int:
    """The number that an option of a closed list starts with, as in `2 - Neither`; or else -1."""
    return int(found[1]) if (found := OPTION.match(text)) else -1
