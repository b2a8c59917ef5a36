"""EIOPA's monthly Term_Structures workbook: whole, in its zip, trimmed, or one sheet as CSV.

Sheets, rows and areas are found by their labels.
"""

import csv
import difflib
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.storage import cells
from solvnest.storage.advice import named_with
from solvnest.storage.archives import unpacked
from solvnest.storage.eiopa_areas import area_named
from solvnest.storage.source import options_of
from solvnest.storage.text import key, read_text, shown
from solvnest.storage.workbooks import is_workbook, workbook_rows

Rows = list[list[Any]]

WITHOUT_VA, WITH_VA = "rfrspotnova", "rfrspotwithva"
IN_ITS_ZIP = re.compile(r"term[ _-]?structures[^/]*$", re.I)
IDENTIFIER = re.compile(r"([A-Z]{2,3})_(?:(\d\d?)_(\d\d?)_(\d{4})_)?")
DATE_IN_NAME = re.compile(r"RFR_(\d{8})", re.I)
OTHER_LABELS = {"alphafit": "alpha"}
LARGEST_SHEET = 10**6  # bytes of CSV; EIOPA's takes under a tenth of that
YEARS = 150


@dataclass(frozen=True)
class PublishedCurve:
    """One area's column. Rates are decimals, whatever the workbook's unit."""

    area: str
    date: date | None
    spot: Floats  # from year 1; to year 150, unless the sheet is cut short
    last_liquid_point: float
    convergence_period: float
    ufr: float
    alpha: float
    credit_risk_adjustment: float
    volatility_adjustment: float | None  # None where EIOPA publishes none


def read_term_structures(
    path: Path, area: str
) -> tuple[PublishedCurve, PublishedCurve | None] | None:
    """The curves without and with the volatility adjustment; None if the file is another kind.

    The second is None where its sheet has been removed.
    """
    with unpacked(path, IN_ITS_ZIP) as file:
        sheets = {name: rows for name, rows in _sheets(file).items() if _anchor(rows)}
        curves = {name: _read_sheet(file, name, rows, area) for name, rows in sheets.items()}
    if not curves:
        return None
    adjusted = [name for name, curve in curves.items() if _has_adjustment(name, curve)]
    basic = [name for name in curves if name not in adjusted]
    if not basic:
        raise InputError(
            f"{path}: it has only the curve with the volatility adjustment. The shocks and the "
            "risk margin need the basic curve: keep the sheet RFR_spot_no_VA too."
        )
    if len(basic) > 1 or len(adjusted) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(map(shown, curves))} each hold EIOPA's curves. Choose "
            f"a basic one, as in {named_with(path, sheet=basic[0])}; or name the two that you "
            "want RFR_spot_no_VA and RFR_spot_with_VA."
        )
    return curves[basic[0]], curves[adjusted[0]] if adjusted else None


def areas_in(path: Path) -> list[str]:
    """The areas that have a curve, as the file names them. There are none in another kind."""
    with unpacked(path, IN_ITS_ZIP) as file:
        for rows in _sheets(file).values():
            if anchor := _anchor(rows):
                return list(_areas(rows[: anchor[0]], anchor[1] + 1).values())
    return []


def _sheets(path: Path) -> dict[str, Rows]:
    """EIOPA's two sheets; failing those, any that could be one of them under another name."""
    options, workbook = options_of(path), is_workbook(path)
    if workbook and (named := workbook_rows(path, (WITHOUT_VA, WITH_VA))):
        return named
    if options.columns or options.rows:
        return {}
    if workbook:
        return workbook_rows(path, None if options.sheet is None else [key(options.sheet)])
    if path.stat().st_size <= LARGEST_SHEET:
        with suppress(InputError, csv.Error):
            text = read_text(path)
            if found := re.search(r'\bLLP"? *([;,\t|])', text, re.I):
                rows = list(csv.reader(text.splitlines(), delimiter=found[1]))[: 2 * YEARS]
                width = max(map(len, rows))
                return {"": [[*row, *[""] * (width - len(row))] for row in rows]}
    return {}


def _has_adjustment(sheet: str, curve: PublishedCurve) -> bool:
    if key(sheet) in (WITHOUT_VA, WITH_VA):
        return key(sheet) == WITH_VA
    return bool(curve.volatility_adjustment)


def _anchor(rows: Rows) -> tuple[int, int] | None:
    """The row and column of the label LLP, in a column that also has the label UFR."""
    corner = [[key(cell) for cell in row[:10]] for row in rows[:30]]
    for column, labels in enumerate(zip(*corner, strict=False)):
        if "llp" in labels[1:] and "ufr" in labels:
            return labels.index("llp", 1), column
    return None


def _number(cell: object) -> float:
    if isinstance(cell, str):
        return cells.number(cell) if re.search(r"\d", cell) else np.nan
    return float(cell) if isinstance(cell, int | float) else np.nan


def _areas(above: Rows, first: int) -> dict[int, str]:
    """By column, the names in that row above the parameters which names the most areas."""

    def known(row: list[Any]) -> int:
        return sum(area_named(str(cell)) is not None for cell in row[first:])

    names = max(above, key=lambda row: (known(row), sum(map(bool, row[first:]))))
    return {c: str(names[c]).strip() for c in range(first, len(names)) if names[c]}


def _column_of(place: str, above: Rows, first: int, area: str) -> tuple[int, str]:
    """The area's column and its name there."""

    def codes(column: int) -> list[str]:
        found = (IDENTIFIER.match(str(row[column])) for row in above)
        return [code[1] for code in found if code]

    areas = _areas(above, first)
    for spelling in (key, area_named):
        for column, name in areas.items():
            if spelling(area) and spelling(area) in map(spelling, (name, *codes(column))):
                return column, name
    near = difflib.get_close_matches(area, list(areas.values()), 1) or areas.values()
    raise InputError(
        f"{place}: there is no area {shown(area)}. Set curve.area to {', '.join(near)}."
    )


def _date_of(path: Path, identifiers: list[Any]) -> date | None:
    """The date in the curve's identifier, or else in the file's name."""
    with suppress(ValueError):
        for code in map(IDENTIFIER.match, map(str, identifiers)):
            if code and code[2]:
                return date(int(code[4]), int(code[3]), int(code[2]))
    with suppress(ValueError):
        if named := DATE_IN_NAME.findall(str(path).removeprefix(str(path.parent))):
            return date.fromisoformat(named[-1])
    return None


def _read_sheet(path: Path, sheet: str, rows: Rows, area: str) -> PublishedCurve:
    place, anchor = f"{path}, sheet {sheet}" if sheet else str(path), _anchor(rows)
    assert anchor is not None
    above = rows[: anchor[0]]
    column, name = _column_of(place, above, anchor[1] + 1, area)
    values: dict[object, float] = {}
    for row in rows[anchor[0] :]:
        label, year = key(row[anchor[1]]), _number(row[anchor[1]])
        values.setdefault(
            OTHER_LABELS.get(label, label) if np.isnan(year) else year, _number(row[column])
        )

    def value(label: object) -> float:
        if np.isnan(found := values.get(label, np.nan)):
            raise InputError(
                f"{place}: {name} has no number in the row labelled {label}. Use the workbook as "
                "downloaded, or choose another curve.area."
            )
        return found

    # A sheet may be cut short after the liquid rates, but may have no gap.
    last = max(year for year in range(YEARS + 1) if not year or year in values)
    years = range(1, int(np.clip(value("llp"), max(last, 1), YEARS)) + 1)
    spot, ufr = np.array([value(year) for year in years]), value("ufr")
    if not (np.abs(spot) < 1).all():
        raise InputError(
            f"{place}: {name} has a rate of {spot[np.abs(spot).argmax()]:g}, where EIOPA gives "
            "decimals. Use the workbook as downloaded."
        )
    adjustment = values.get("va", np.nan)
    return PublishedCurve(
        name,
        _date_of(path, [row[column] for row in above]),
        spot,
        value("llp"),
        value("convergence"),
        round(ufr / 100 if abs(ufr) > 0.2 else ufr, 10),  # a cell formatted as 3.3% holds 0.033
        round(value("alpha"), 10),
        value("cra") / 1e4,
        None if np.isnan(adjustment) else adjustment / 1e4,
    )
