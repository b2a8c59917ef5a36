"""The report as a workbook: its tables as numbers, its charts' data, and the templates."""

import io
import math
import re
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import pandas as pd

from solvnest.report.document import summary
from solvnest.report.document.parts import Figure, Run, Section, Table, Template

FORMATS = {
    "percent": "0.0%",
    "fine_percent": "0.000%",
    "rate": "0.00##%",
    "bp": '#,##0.00" bp"',
    "count": "#,##0",
    "number": "General",
    "exact": "General",
}
LONGEST_TEXT, LONGEST_NAME = 32_767, 31
HEADER = {"bold": True, "bottom": 1}


def render(run: Run, sections: Sequence[Section]) -> bytes:
    """The bytes of report.xlsx: its contents, the sections' tables, their templates, their data."""
    import xlsxwriter

    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        # A fixed date, so that the same run gives the same bytes.
        book.set_properties({"created": datetime.fromisoformat(run.manifest["valuation_date"])})
        writer = _Writer(book, "#,##0" if run.size >= 1e5 else "#,##0.00")
        title = f"{run.title}. {summary.verdict(run)[1]}."
        for section in sections:
            if tables := [item for item in section.items if isinstance(item, Table)]:
                text = title if section is sections[0] else section.text
                writer.tables(section.title, text, tables)
        for section in sections:
            for code, template in section.templates.items():
                writer.template(code, template)
        for section in sections:
            for name, table in section.data.items():
                writer.frame(name, table, f"Data behind: {section.title}")
        writer.list_contents(title, f"Amounts in cells are in {run.currency}, and are not rounded.")
    return output.getvalue()


class _Writer:
    """Users' text is only ever written as text, so none becomes a formula or a link."""

    def __init__(self, book: Any, money: str) -> None:
        self.book, self.money = book, money
        self._styles: dict[tuple[object, ...], Any] = {}
        self._contents, self._listed = book.add_worksheet("Contents"), dict[str, str]()

    def list_contents(self, title: str, text: str) -> None:
        sheet, link = self._contents, self.book.get_default_url_format()
        sheet.set_column(0, 0, 34)
        sheet.set_column(1, 1, 120)
        self._write(sheet, 0, 0, "Contents", bold=True, font_size=14)
        self._write(sheet, 1, 0, title)
        self._write(sheet, 2, 0, text)
        for column, header in enumerate(("Sheet", "What it holds")):
            self._write(sheet, 4, column, header, **HEADER)
        for line, (name, holds) in enumerate(self._listed.items(), start=5):
            quoted = name.replace("'", "''")
            sheet.write_url(line, 0, f"internal:'{quoted}'!A1", link, name)
            self._write(sheet, line, 1, holds, text_wrap=True)

    def tables(self, name: str, text: str, tables: Sequence[Table]) -> None:
        sheet = self._sheet(name, "; ".join(table.title for table in tables))
        sheet.set_column(0, 0, 60)
        sheet.set_column(1, 8, 24)
        self._write(sheet, 0, 0, name, bold=True, font_size=14)
        self._write(sheet, 1, 0, text)
        line = 3
        for table in tables:
            sides = ["left", *("right" if each else "left" for each in table.of_figures[1:])]
            for column, header in enumerate([table.title, *table.headers[1:]]):
                self._write(sheet, line, column, header, **HEADER, align=sides[column])
            for line, row in enumerate(table.rows, start=line + 1):  # noqa: B020
                label, depth, total = table.label(row)
                self._write(sheet, line, 0, label, bold=total, indent=depth, align="left")
                for column, cell in enumerate(row[1:], start=1):
                    side = sides[column] if isinstance(cell, Figure) else "left"
                    self._write(sheet, line, column, cell, bold=total, align=side)
            if table.note:
                self._write(sheet, line := line + 1, 0, table.note, italic=True)
            line += 2

    def template(self, code: str, template: Template) -> None:
        """As EIOPA lays them out, with each column's caption under its code."""
        sheet, cells = self._sheet(code, f"Template: {template.title}"), template.cells
        captions = dict(sorted(zip(cells["column"], cells["column_label"], strict=True)))
        places = {column: place for place, column in enumerate(captions, start=2)}
        lines = {row: line for line, row in enumerate(dict.fromkeys(cells["row"]), start=2)}
        sheet.freeze_panes(2, 2)
        sheet.set_column(1, 1, 60)
        sheet.set_column(2, len(places) + 1, 22)
        sheet.set_row(1, 62)
        headers = {"row": "", "label": template.title} | captions
        for place, (header, caption) in enumerate(headers.items()):
            side = "right" if place > 1 else "left"
            self._write(sheet, 0, place, header, bold=True, align=side)
            style = {"text_wrap": True, "valign": "top", "align": side}
            self._write(sheet, 1, place, caption or None, **HEADER, **style)
        for cell in cells.itertuples():
            line, is_ratio = lines[cell.row], str(cell.label).startswith("Ratio of")
            is_share = is_ratio or cell.column_label == "Probability of default"
            form = FORMATS["fine_percent"] if is_share else self.money
            self._write(sheet, line, 0, cell.row)
            self._write(sheet, line, 1, cell.label)
            self._write(sheet, line, places[cell.column], cell.value, num_format=form)

    def frame(self, name: str, table: pd.DataFrame, holds: str) -> None:
        sheet = self._sheet(name, holds)
        sheet.freeze_panes(1, 0)
        for column, (header, values) in enumerate(table.items()):
            cells = values.tolist()
            texts = [len(each) for each in (header, *cells) if isinstance(each, str)]
            sheet.set_column(column, column, min(max(*texts, 15) + 2, 60))
            self._write(sheet, 0, column, header, **HEADER)
            for line, cell in enumerate(cells, start=1):
                if type(cell) is float and math.isfinite(cell):  # nearly all, so kept short
                    sheet.write_number(line, column, cell)
                else:
                    self._write(sheet, line, column, cell)

    def _sheet(self, name: str, holds: str) -> Any:
        short = re.sub(r"[\[\]:*?/\\]", ",", name)
        short = short if len(short) <= LONGEST_NAME else short.partition(",")[0][:LONGEST_NAME]
        if short.lower() in map(str.lower, self._listed):  # data that is named as its section is
            short = f"{short[: LONGEST_NAME - 6]}, data"
        self._listed[short] = holds
        return self.book.add_worksheet(short)

    def _write(self, sheet: Any, line: int, column: int, cell: object, **style: object) -> None:
        if isinstance(cell, Figure):
            style["num_format"] = FORMATS.get(cell.kind, self.money)
            cell = cell.value * (1e4 if cell.kind == "bp" else 1)
        if (name := tuple(style.items())) not in self._styles:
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
