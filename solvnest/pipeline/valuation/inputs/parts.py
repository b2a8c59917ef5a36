"""Some of a table's rows or columns: reading them alone, naming them, and advice on them."""

import copy
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from solvnest.arrays import Flags, Floats
from solvnest.storage.advice import named_with
from solvnest.storage.findings import lines_named
from solvnest.storage.tables import Table
from solvnest.wording import counted


def only(table: Table, rows: Flags) -> Table:
    """The table with these rows alone, so that no cell of the others is read or refused."""
    part = copy.copy(table)
    part.piece = table.piece.take(np.flatnonzero(rows))
    return part


def offers(table: Table, name: str) -> bool:
    """Whether one column, or several, could be `name`."""
    return name in table or name in table.rivals


def set_aside(table: Table, name: str) -> None:
    """Count a column that stands in for another as unknown, since this file had no need of it."""
    table.places.pop(name, None)
    table.names = {each: headers for each, headers in table.names.items() if each != name}


def place_of(table: Table, rows: Flags) -> str:
    """How a message on these rows starts, such as `assets.csv, lines 2, 7 to 9`."""
    return f"{table.path}, {lines_named(table.piece.lines[rows], table.findings.listed)}"


def worth(rows: Flags, values: Floats, noun: str = "bond") -> str:
    """What is at stake, such as `2 bonds worth 150,000`."""
    return f"{counted(int(rows.sum()), noun)} worth {np.nansum(values[rows]):,.0f}"


def advised(table: Table, changes: Mapping[str, Mapping[str, Any]]) -> str:
    """The TOML that names the file with changes to several columns, keeping their other options."""
    columns = {name: asdict(table.given(name)) | dict(each) for name, each in changes.items()}
    given = {
        name: {option: value for option, value in column.items() if value is not None}
        for name, column in columns.items()
    }
    return named_with(table.path, columns=given)


def recoded(table: Table, name: str, codes: Mapping[str, str]) -> dict[str, Any]:
    """The change, for `advised`, that reads some of a column's cells as other texts."""
    return {"values": {**table.given(name).values, **codes}}
