"""Columns that few lines need, and whose names a file may use for something else."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvnest.arrays import Flags, Floats, Integers
from solvnest.pipeline.valuation.inputs.parts import offers, only, place_of, set_aside, worth
from solvnest.storage import cells
from solvnest.storage.tables import Table
from solvnest.storage.text import listed, shown

UNKNOWN = -99
# A fixed bond can do without these, so no doubt about them stops a run.
REFINEMENTS = ("frequency", "repayment", "call_date", "call_price", "category")


def applies(table: Table, name: str, rows: Flags) -> bool:
    """Whether the file has this column and these rows need it. If not, it counts as ignored."""
    ignored = {place for each in table.options.ignore for place in table.piece.places_of(each)}
    if rows.any() and offers(table, name) and table.places.get(name) not in ignored:
        if name not in table.rivals:
            return True
        if not ignored.issuperset(table.rivals[name]):
            doubt = table.in_doubt(name, table.rivals[name])
            if name not in REFINEMENTS:
                raise doubt
            table.findings.warn(f"{doubt} Until then, none of them is read.")
    set_aside(table, name)
    return False


def filled(table: Table, name: str, rows: Flags) -> Flags:
    """Those of these rows that have something in the column."""
    return rows & applies(table, name, rows) & ~cells.is_blank(table.raw(name))


def among(table: Table, rows: Flags, read: Callable[[Table], NDArray[Any]]) -> Floats:
    """What `read` gives for these rows alone, and NaN for the others."""
    values = np.full(len(table), np.nan)
    if rows.any():
        values[rows] = read(only(table, rows))
    return values


def coded(table: Table, name: str, rows: Flags, code: Callable[[str], int], usual: int) -> Integers:
    """Each row's code, which may be `UNKNOWN`; `usual` for a blank, and outside `rows`."""
    if not (given := filled(table, name, rows)).any():
        return np.full(len(table), usual)
    places, texts = table.labels(name)
    return np.where(given, np.array([code(text) for text in texts])[places], usual)


def warn_of_unknown(table: Table, name: str, rows: Flags, market: Floats, then: str) -> None:
    """Warn that these rows' cells were not understood. `then` says what follows, and the remedy."""
    if rows.any():
        texts = listed(dict.fromkeys(table.texts(name)[rows]))
        table.findings.warn(
            f"{place_of(table, rows)}: the column {shown(table.header(name) or name)} has {texts}, "
            f"which cannot be used for {worth(rows, market, 'line')}. {then}"
        )
