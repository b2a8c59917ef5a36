"""EIOPA's monthly Term_Structures workbook. Sheets, rows and areas are found by their labels."""

import difflib
import re
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.storage.text import key, shown
from solvnest.storage.workbooks import is_workbook, workbook_rows

WITHOUT_VA, WITH_VA = "rfrspotnova", "rfrspotwithva"
IDENTIFIER = re.compile(r"([A-Z]+)_(\d\d?)_(\d\d?)_(\d{4})_")


@dataclass(frozen=True)
class PublishedCurve:
    """One area's column. Rates are decimals, whatever the workbook's unit."""

    area: str
    date: date | None
    spot: Floats
    last_liquid_point: float
    convergence_period: float
    ufr: float
    alpha: float
    credit_risk_adjustment: float
    volatility_adjustment: float | None  # None where EIOPA publishes none


def read_term_structures(path: Path, area: str) -> tuple[PublishedCurve, PublishedCurve] | None:
    """The curves without and with the volatility adjustment; None if the file is another kind."""
    if not is_workbook(path):
        return None
    found = workbook_rows(path, (WITHOUT_VA, WITH_VA))
    sheets = {key(name): (f"{path}, sheet {name}", rows) for name, rows in found.items()}
    if not sheets:
        return None
    if len(sheets) == 1:
        raise InputError(
            f"{path}: it needs both RFR_spot_no_VA and RFR_spot_with_VA. Use the workbook as "
            "downloaded."
        )
    return _read_sheet(*sheets[WITHOUT_VA], area), _read_sheet(*sheets[WITH_VA], area)


def _read_sheet(place: str, rows: list[list[Any]], area: str) -> PublishedCurve:
    cells = ((r, c, cell) for r, row in enumerate(rows[:30]) for c, cell in enumerate(row[:10]))
    anchor = next(((r, c) for r, c, cell in cells if key(cell) == "llp"), None)
    top = next((r for r, row in enumerate(rows[:30]) if "euro" in map(key, row)), None)
    if anchor is None or top is None:
        raise InputError(
            f'{place}: no row is labelled "LLP" or "Euro". Use the workbook as downloaded.'
        )
    labels, names = [row[anchor[1]] for row in rows], rows[top]
    codes = [IDENTIFIER.match(str(cell)) for cell in rows[top + 1]]
    areas = {c: str(names[c]) for c in range(anchor[1] + 1, len(names)) if names[c]}
    countries = {c: key(code[1]) for c, code in enumerate(codes) if code}
    column = next((c for c in areas if key(area) in (key(areas[c]), countries.get(c))), None)
    if column is None:
        near = difflib.get_close_matches(area, list(areas.values()), 1) or areas.values()
        raise InputError(
            f"{place}: there is no area {shown(area)}. Set curve.area to {', '.join(near)}."
        )

    def value(label: object, required: bool = True) -> float:
        row = next((r for r, text in enumerate(labels) if label in (text, key(text))), None)
        if row is not None and isinstance(cell := rows[row][column], int | float):
            return float(cell)
        if required:
            raise InputError(
                f"{place}: {areas[column]} has no number in the row labelled {label}. Use the "
                "workbook as downloaded, or choose another curve.area."
            )
        return np.nan

    code, adjustment = codes[column], value("va", required=False)
    return PublishedCurve(
        areas[column],
        date(int(code[4]), int(code[3]), int(code[2])) if code else None,
        np.array([value(year) for year in range(1, 151)]),
        value("llp"),
        value("convergence"),
        round(value("ufr") / 100, 10),
        round(value("alpha"), 10),
        value("cra") / 1e4,
        None if np.isnan(adjustment) else adjustment / 1e4,
    )
