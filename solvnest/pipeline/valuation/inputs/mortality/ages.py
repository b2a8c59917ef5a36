"""The ages down the side of a table: `60`, `60 ans`, `60-61`, `Y60`, and the open last one."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from solvnest.arrays import Flags, Integers
from solvnest.storage import cells
from solvnest.storage.findings import lines_named
from solvnest.storage.tables import Table
from solvnest.storage.text import key, listed

YEARS = r"(?:\s*(?:years?(?: old)?|yrs?|ans?|jahre?|anni|anno|a[nñ]os?|jaar|år))?"
OVER = r"\+|(?:and|or|et|ou|und|oder|e|y|of|en|&)\s+(?:over|older|more|above|plus|mehr|älter|oltre|più|más|ouder)"  # noqa: E501
AGE = re.compile(
    rf"(?P<open>y_ge|>=|≥)?\s*(?:age\s*|y)?(?P<age>\d{{1,3}})"
    rf"(?:\s*(?:[-\u2013]|to|bis|à)\s*(?P<until>\d{{1,3}}))?{YEARS}\s*(?P<over>{OVER})?{YEARS}",
    re.I,
)
UNDER_ONE = ("ylt1", "under1", "under1year", "lessthan1year", "moinsde1an", "unter1jahr")
HIGHEST = 200


@dataclass(frozen=True)
class Ages:
    """Each row's age."""

    years: Integers
    open_at: int | None = None  # the age that stands for all older ones too, as `110+` does


def read_ages(table: Table, column: str = "age") -> Ages:
    """The ages. Rows that close the table with no age, such as a life expectancy, are left out."""
    rows, texts = table.labels(column)
    is_number = ~np.isnan(cells.numbers(pa.array(texts, pa.string()), ".")[0])
    if is_number.all() or column not in table.places:
        return Ages(table.whole_numbers(column, 0, HIGHEST))
    found = [AGE.fullmatch("0" if key(text) in UNDER_ONE else text) for text in texts]
    is_age = (is_number | np.array([each is not None for each in found]))[rows]
    closing = ~np.maximum.accumulate(is_age[::-1])[::-1] & is_age.any()
    if closing.any() and not _loses_an_age(table, closing, rows, texts):
        labels = dict.fromkeys(filter(None, (texts[row] for row in rows[closing])))
        table.findings.note(
            f"{table.path}, {lines_named(table.piece.lines[closing])}: this is after the last "
            f"age, and is left out{': ' * bool(labels)}{listed(labels, 3)}."
        )
        table.keep(~closing)
        rows = rows[~closing]
    widths = [int(each["until"] or 0) - int(each["age"]) if each else 0 for each in found]
    table.reject(
        column,
        (np.array(widths) > 1)[rows],
        lambda row: f"{table.cell(column, row)} is a band of ages. Give a row for each age.",
    )
    plain = [each["age"] if each else text for each, text in zip(found, texts, strict=True)]
    columns = list(table.piece.columns)
    columns[table.places[column]] = pa.array(plain, pa.string()).take(rows)
    table.piece = replace(table.piece, columns=columns)
    years = table.whole_numbers(column, 0, HIGHEST)
    is_open = np.array([bool(each and (each["open"] or each["over"])) for each in found])[rows]
    return Ages(years, int(years.max()) if is_open[years == years.max()].any() else None)


def _loses_an_age(table: Table, closing: Flags, rows: Integers, texts: list[str]) -> bool:
    """Whether a closing row is rather one whose age is missing or mistyped, as `11O`."""
    first = int(closing.argmax())
    filled = sum(~cells.is_blank(column[first - 1 : first + 1]) for column in table.piece.columns)
    above, own = np.asarray(filled)
    label = texts[rows[first]]
    return bool(own >= above - (not label)) and (not label or label[0].isdigit())
