"""The report as a workbook: its tables as numbers, its charts' data, and the templates."""

import io
import math
import re
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import pandas as pd

from solvnest.report.document import summary
from solvnest.report.document.parts import Figure, Run, Section, Table

FORMATS = {
    "percent": "0.0%",
    "fine_percent": "0.000%",
    "count": "#,##0",
    "number": "General",
    "exact": "General",
}
LONGEST_TEXT, LONGEST_NAME = 32_767, 31


def render(run: Run, sections: Sequence[Section]) -> bytes:
    """The bytes of report.xlsx: the sections' tables, then their templates, then their data."""
    import xlsxwriter

    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        # A fixed date, so that the same run gives the same bytes.
        book.set_properties({"created": datetime.fromisoformat(run.manifest["valuation_date"])})
        writer = _Writer(book, "#,##0" if run.size >= 1e5 else "#,##0.00")
        title = f"Solvency II close at {run.manifest['valuation_date']}. {summary.verdict(run)[1]}."
        for section in sections:
            if tables := [item for item in section.items if isinstance(item, Table)]:
                text = title if section is sections[0] else section.text
                writer.tables(section.title, text, tables)
        for section in sections:
            for name, template in section.templates.items():
                writer.frame(name, template, writer.money)
        for section in sections:
            for name, table in section.data.items():
                writer.frame(name, table, "General")
    return output.getvalue()


class _Writer:
    """Text is only ever written as text, so none becomes a formula or a link."""

    def __init__(self, book: Any, money: str) -> None:
        self.book, self.money = book, money
        self._styles: dict[str, Any] = {}

    def tables(self, name: str, text: str, tables: Sequence[Table]) -> None:
        sheet = self._sheet(name)
        sheet.set_column(0, 0, 56)
        sheet.set_column(1, 8, 22)
        self._write(sheet, 0, 0, name, bold=True, font_size=14)
        self._write(sheet, 1, 0, text)
        line = 3
        for table in tables:
            for column, header in enumerate([table.title, *table.headers[1:]]):
                align = "right" if column else "left"
                self._write(sheet, line, column, header, bold=True, bottom=1, align=align)
            for line, row in enumerate(table.rows, start=line + 1):  # noqa: B020
                label, depth, total = table.label(row)
                self._write(sheet, line, 0, label, bold=total, indent=depth, align="left")
                for column, cell in enumerate(row[1:], start=1):
                    self._write(sheet, line, column, cell, bold=total, align="right")
            line += 2

    def frame(self, name: str, table: pd.DataFrame, numbers: str) -> None:
        sheet = self._sheet(name)
        sheet.freeze_panes(1, 0)
        for column, (header, values) in enumerate(table.items()):
            cells = values.tolist()
            texts = [len(each) for each in (header, *cells) if isinstance(each, str)]
            sheet.set_column(column, column, min(max(*texts, 15) + 2, 60))
            self._write(sheet, 0, column, header, bold=True, bottom=1)
            for line, cell in enumerate(cells, start=1):
                self._write(sheet, line, column, cell, num_format=numbers)

    def _sheet(self, name: str) -> Any:
        short = re.sub(r"[\[\]:*?/\\]", ",", name)
        return self.book.add_worksheet(
            short if len(short) <= LONGEST_NAME else short.partition(",")[0][:LONGEST_NAME]
        )

    def _write(self, sheet: Any, line: int, column: int, cell: object, **style: object) -> None:
        if isinstance(cell, Figure):
            style["num_format"], cell = FORMATS.get(cell.kind, self.money), cell.value
        if (name := repr(style)) not in self._styles:
            self._styles[name] = self.book.add_format(style)
        if isinstance(cell, bool):
            sheet.write_boolean(line, column, cell)
        elif isinstance(cell, int | float):
            if math.isfinite(cell):
                sheet.write_number(line, column, cell, self._styles[name])
        elif cell is not None:
            text = _not_markup(str(cell))[:LONGEST_TEXT]
            sheet.write_string(line, column, text, self._styles[name])


def _not_markup(text: str) -> str:
    """xlsxwriter takes text between these tags to be its own XML, and would not escape it."""
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
