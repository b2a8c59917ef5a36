"""Which columns of a table by age hold one sex's figures, and what runs across them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from solvnest.errors import InputError
from solvnest.pipeline.valuation.inputs.sexes import PEOPLE, sex_in_name, sex_in_title
from solvnest.storage import cells
from solvnest.storage.columns import has_word
from solvnest.storage.tables import Table
from solvnest.storage.text import key, listed

# For each of our names for the figures, in order of preference: words that a header of it has.
Kinds = Mapping[str, Sequence[str]]
YEAR = re.compile(r"(?:x|y|year|gen|generation|g|[ql][xy]?)?[ _]?(\d{4})(?:[.,]0+)?", re.I)
DURATION = re.compile(
    r"(?:dur(?:ations?|ée|ee)?\.?|(?:policy )?years?|yr|sel(?:ect)?|d|t|x)?[ _]*(\d{1,2})(?:\.0)?"
    r"\s*(?P<on>\+|and over|or more)?"
    r"|q_?\s*(?:\[x(?:\s*-\s*\d+)?\]|(?P<bare>x))(?:\s*\+\s*(\d{1,2}))?",
    re.I,
)
ULTIMATE = ("ult", "ultimate", "ultime")
ON = 999  # the label of a column of ultimate rates


@dataclass(frozen=True)
class Layout:
    """The columns that hold one sex's figures."""

    kind: str  # our name for them
    places: tuple[int, ...]  # none for a constant
    across: str | None = None  # "year" or "duration", if there is a column for each
    labels: tuple[int, ...] = ()  # and each column's
    others: tuple[int, ...] = ()  # the other sex's columns
    sex: int | None = None  # if the headers say


def find_layout(table: Table, sex: int, kinds: Kinds) -> Layout | None:
    """The first of these that the table has, or `None`.

    A column that the user names. One under our name, or its twin for this sex. A column for each
    duration, or for each year. One with a word of our name. One that is named by its sex alone.
    """
    named = [kind for kind in kinds if table.given(kind).header or table.given(kind).value]
    for kind in named:
        if kind in table.rivals:
            raise _in_doubt(table, kind, *(_of_sex(table, n, table.rivals[kind]) for n in (0, 1)))
        table.require(kind)
        if kind not in table.places:
            return Layout(kind, ())
        return Layout(kind, (table.places[kind],), sex=_sex(table, table.places[kind]))
    free = [n for n in range(len(table.piece.headers)) if n not in _taken(table, kinds)]
    if durations := _across(table, sex, "duration", _durations(table, free)):
        return durations
    for kind, words in kinds.items():
        if exact := table.rivals.get(kind) or [
            table.places[n] for n in [kind] if n in table.places
        ]:
            return _one_column(table, sex, kind, _with_twins(table, exact, free, words))
    if years := _across(table, sex, "year", _years(table, free)):
        return years
    figures = [n for n in free if _holds_figures(table, n)]
    for kind, words in kinds.items():
        if worded := _worded(table, figures, words):
            return _one_column(table, sex, kind, worded)
    sexed = [n for n in figures if _sex(table, n) is not None]
    return _one_column(table, sex, "value", sexed) if sexed else None


def _with_twins(table: Table, exact: list[int], free: list[int], words: Sequence[str]) -> list[int]:
    """The columns under our name, with their like for each sex, such as `qy` beside `qx`.

    But beside one for men and one for women, a column under our very name is for both.
    """
    alike = sorted({*exact, *_worded(table, free, words)})
    sexes = [_sex(table, place) for place in alike]
    is_unisex = len(exact) == 1 and _sex(table, exact[0]) is None and {0, 1} <= set(sexes)
    return exact if is_unisex or set(sexes) == {None} else alike


def no_figures(table: Table, kind: str, wanted: str, more: Sequence[int] = ()) -> InputError:
    """The error for a table with no layout. It offers the columns that hold numbers."""
    figures = [n for n in [*more, *table.unused] if _holds_figures(table, n)]
    names = [table.piece.name_of(n) for n in figures[:30]]
    if not names:
        return InputError(f"{table.path}: there is no column {wanted}. Add one.")
    return InputError(
        f"{table.path}: there is no column {wanted}. Name one of {listed(names, 30)}, as in "
        f"{table.advised(kind, header=names[0])}."
    )


def _taken(table: Table, kinds: Kinds) -> set[int]:
    """The columns that hold ages, sexes and the like."""
    own = {place for name, place in table.places.items() if name not in kinds}
    return own.union(*(places for name, places in table.rivals.items() if name not in kinds))


def _holds_figures(table: Table, place: int) -> bool:
    return not np.isnan(cells.numbers(table.raw(place), table.piece.decimal_mark)[0]).all()


def _worded(table: Table, places: Sequence[int], words: Sequence[str]) -> list[int]:
    """Those with one of the words in their own header, or else in a cell above it."""
    own = [n for n in places if has_word(table.piece.header_of(n), words)]
    return own or [n for n in places if any(has_word(c, words) for c in _short(table, n))]


def _short(table: Table, place: int) -> list[str]:
    """A column's header cells that are not titles over the whole table."""
    title = set(table.piece.stack(0)) if place else set()
    return [cell for cell in table.piece.stack(place) if cell not in title]


def _sex(table: Table, place: int) -> int | None:
    """By the lowest of its header cells that names one."""
    stack = table.piece.stack(place)
    found = [sex_in_name(cell) if len(cell) < 25 else sex_in_title(cell) for cell in stack]
    return next((sex for sex in reversed(found) if sex is not None), None)


def _of_sex(table: Table, sex: int, places: Sequence[int]) -> list[int]:
    """Those of this sex; else those of none; else all."""
    sexes = {place: _sex(table, place) for place in places}
    ways = ([place for place in places if sexes[place] == each] for each in (sex, None))
    return next(filter(None, ways), list(places))


def _one_column(table: Table, sex: int, kind: str, places: Sequence[int]) -> Layout:
    men, women = (_of_sex(table, each, places) for each in (0, 1))
    mine, theirs = (women, men) if sex else (men, women)
    if len(mine) > 1:
        raise _in_doubt(table, kind, men, women)
    others = tuple(place for place in theirs if place not in mine)
    return Layout(kind, tuple(mine), others=others, sex=_sex(table, mine[0]))


def _in_doubt(table: Table, kind: str, men: Sequence[int], women: Sequence[int]) -> InputError:
    """It is the same for both sexes, so that it is said once."""
    if men == women:
        return table.in_doubt(kind, men)
    names = [[table.piece.name_of(place) for place in each[:30]] for each in (men, women)]
    lists = " and ".join(
        f"for {who} {listed(each, 30)}" for who, each in zip(PEOPLE, names, strict=True)
    )
    advice = [table.advised(kind, header=each[0]) for each in names]
    return InputError(
        f'{table.path}: several columns could each be "{kind}": {lists}. Name the right ones, as '
        f"in {{ M = {advice[0]}, F = {advice[1]} }}."
    )


def _years(table: Table, places: Sequence[int]) -> dict[int, int]:
    """`qx2020` is a year's column only beside another year's."""
    found = {place: YEAR.fullmatch(table.piece.header_of(place)) for place in places}
    years = {n: int(each[1]) for n, each in found.items() if each and 1700 <= int(each[1]) <= 2300}
    is_bare = all(table.piece.header_of(place)[0].isdigit() for place in years)
    return years if is_bare or len(set(years.values())) > 1 else {}


def _durations(table: Table, places: Sequence[int]) -> dict[int, int]:
    """A select table's columns. They count up by one from 0 or from 1, or there are none."""
    labels = {}
    for place in places:
        header = table.piece.header_of(place)
        if found := DURATION.fullmatch(header):
            is_ultimate = found["on"] or found["bare"]
            labels[place] = ON if is_ultimate else int(found[1] or found[4] or 0)
        elif has_word(header, ULTIMATE):
            labels[place] = ON
        elif key(header) in ("select", "qxselect", "selectqx"):
            labels[place] = 0
    select = sorted(set(labels.values()) - {ON})
    counts_up = bool(select) and select[0] <= 1 and select[-1] - select[0] == len(select) - 1
    # `qx` beside `q[x]` is the ultimate rate. Beside mere numbers, it is the table.
    is_plain = any(key(table.piece.header_of(n)) == "qx" for n in labels if labels[n] == ON)
    is_notation = any("[" in table.piece.header_of(n) for n in labels)
    return labels if counts_up and len(set(labels.values())) > 1 and is_notation >= is_plain else {}


def _across(table: Table, sex: int, across: str, labels: Mapping[int, int]) -> Layout | None:
    if not labels:
        return None
    mine = _of_sex(table, sex, list(labels))
    own = [labels[place] for place in mine]
    if twice := [place for place in mine if own.count(labels[place]) > 1]:
        names = [table.piece.name_of(n) for n in twice if labels[n] == labels[twice[0]]]
        raise InputError(
            f"{table.path}: the columns {listed(names)} are for the same {across}. Keep one table "
            f"in the file, or name one column, as in {table.advised('qx', header=names[0])}."
        )
    others = tuple(place for place in labels if place not in mine)
    return Layout("value", tuple(mine), across, tuple(own), others, _sex(table, mine[0]))
