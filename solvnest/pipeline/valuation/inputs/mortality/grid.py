"""One sex's figures by age, from a table in any layout: long or wide, with its sexes or without."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from solvnest.arrays import Flags, Floats, Integers
from solvnest.errors import InputError
from solvnest.pipeline.valuation.inputs.mortality.ages import Ages, read_ages
from solvnest.pipeline.valuation.inputs.mortality.layout import (
    DURATION,
    ON,
    ULTIMATE,
    Kinds,
    Layout,
    find_layout,
)
from solvnest.pipeline.valuation.inputs.sexes import (
    BOTH,
    PEOPLE,
    SEX_REMEDY,
    SEXES,
    WORDS,
    sex_in_name,
    sex_in_title,
)
from solvnest.storage import cells
from solvnest.storage.advice import named_with
from solvnest.storage.columns import has_word
from solvnest.storage.reading import Reading
from solvnest.storage.source import options_of, with_options
from solvnest.storage.tables import Schema, Table, is_repeat
from solvnest.storage.text import key, listed, shown
from solvnest.storage.worksheets import SheetsInDoubtError
from solvnest.wording import counted

AXES = {
    "age": (
        *("x", "age x", "ages", "attained age", "att age", "exact age", "age exact", "age years"),
        *("anb", "alb", "alter", "vollendetes alter", "eta", "edad", "idade", "leeftijd", "alder"),
    ),
    "entry_age": ("issue age", "iss age", "age at entry", "age at issue", "select age"),
    "generation": ("gen", "birth_year", "year of birth", "annee de naissance", "geburtsjahr"),
    "year": ("calendar year", "annee", "jahr", "anno", "time period"),
    "seniority": ("duration", "dur", "anc", "anciennete", "policy_year"),
    "sex": ("sexe", "gender", "geschlecht", "sesso", "sexo"),
}
EITHER = 2  # beside men and women


@dataclass(frozen=True)
class Grid:
    """One sex's figures by `[age from 0, label]`; NaN where the table has none."""

    table: Table
    layout: Layout
    ages: Ages
    rows: Flags  # of the table, those of this sex
    across: str | None  # what the labels are: "generation", "year" or "duration"
    labels: Integers  # rising
    columns: Integers  # of the grid, for each row of a long table or each column of a wide one

    def read(self, cells_of: Callable[[str | int], Floats]) -> Floats:
        """The figures, given how to read one column."""
        age = self.ages.years[self.rows]
        grid = np.full((age.max() + 1, len(self.labels)), np.nan)
        if self.layout.across:
            for place, column in zip(self.layout.places, self.columns, strict=True):
                grid[age, column] = cells_of(place)[self.rows]
        else:
            grid[age, self.columns[self.rows]] = cells_of(self.layout.kind)[self.rows]
        self.table.findings.stop_on_problems()
        return grid

    @property
    def stated_sex(self) -> int | None:
        """The sex that the figures are for, if the file says."""
        if "sex" in self.table:
            return None
        title = self.table.piece.preamble
        return sex_in_title(title) if self.layout.sex is None else self.layout.sex


def open_table(reading: Reading, path: Path, sex: int, schema: Schema) -> Table:
    """The table. Of a workbook's like sheets, it is the one that is named after this sex."""
    try:
        return reading.table(path, schema, several=schema)
    except SheetsInDoubtError as error:
        named = [[each for each in error.sheets if sex_in_name(each) == n] for n in (0, 1)]
        if [len(each) for each in named] != [1, 1]:
            raise
    (sheet,) = named[sex]
    reading.findings.note(f"{path}: {PEOPLE[sex]} take the sheet {shown(sheet)}.")
    chosen = with_options(path, replace(options_of(path), sheet=sheet))
    return reading.table(chosen, schema, several=schema)


def find_grid(table: Table, sex: int, kinds: Kinds, suspects: Collection[str] = ()) -> Grid | None:
    """Where this sex's figures are; `None` if no column could hold them."""
    if "entry_age" not in table:
        table.take_unnamed_first("age")
    if "age" not in table.rivals and "entry_age" not in {*table.places, *table.rivals}:
        table.require("age")
    if (layout := find_layout(table, sex, kinds)) is None:
        return None
    column = _settle_columns(table, layout, kinds)
    # A block may be shorter than the one beside it.
    blank = [cells.is_blank(each) for each in (table.raw(column), *map(table.raw, layout.places))]
    table.keep(~np.all(blank, axis=0) | np.all(blank))
    ages = read_ages(table, column)
    rows = _rows_of(table, sex)
    across, labels = layout.across, np.array(layout.labels or [0] * len(table))
    if not across:
        across, labels = _label_rows(table, ages.years, rows)
    distinct, columns = np.unique(labels, return_inverse=True)
    if not layout.across:
        distinct = np.unique(labels[rows])
        columns = np.searchsorted(distinct, labels)
    _refuse_repeats(table, rows, ages.years, 0 * ages.years if layout.across else labels)
    used = {
        *layout.places,
        *layout.others,
        *(n for name in AXES for n in table.rivals.get(name, ())),
    }
    table.note_unused(suspects, used)
    return Grid(table, layout, ages, rows, across, distinct, columns)


def _settle_columns(table: Table, layout: Layout, kinds: Kinds) -> str:
    """Keep the chosen figures alone, and the ages nearest on their left. Gives the ages' name."""
    for kind in kinds:
        table.places.pop(kind, None)
    if layout.places and not layout.across:
        table.places[layout.kind] = layout.places[0]
    if "age" in table.places and table.places["age"] > min(layout.places, default=np.inf):
        headers = set(map(key, table.names["age"]))
        table.rivals["age"] = [
            place for place, header in enumerate(table.piece.headers) if key(header) in headers
        ] or [table.places["age"]]
    for name, places in table.rivals.items():
        left = [place for place in places if place < min(layout.places, default=0)]
        if name in AXES and name != "sex":
            table.places[name] = left[-1] if left else places[0]
    if "sex" in table.rivals:
        raise table.in_doubt("sex", table.rivals["sex"])
    is_select = layout.across == "duration" or "seniority" in table
    if "entry_age" in table and is_select and not table.given("age").header:
        return "entry_age"
    table.require("age")
    table.places.pop("entry_age", None)
    return "age"


def _rows_of(table: Table, sex: int) -> Flags:
    """Rows for both sexes together serve only a sex that has none of its own."""
    if "sex" not in table:
        return np.ones(len(table), bool)
    sexes = table.choices("sex", WORDS | {"W": 1} | SEXES | dict.fromkeys(BOTH, EITHER), SEX_REMEDY)
    table.findings.stop_on_problems()
    mine, either = sexes == sex, sexes == EITHER
    if not (mine | either).any():
        raise InputError(f"{table.path}: it has no row for {PEOPLE[sex]}. Add them.")
    if either.any():
        rows = f"the {counted(int(either.sum()), 'row')} for both sexes together"
        if not mine.any():
            table.findings.note(f"{table.path}: {PEOPLE[sex]} take {rows}.")
        elif (sexes == 1 - sex).any():
            table.findings.note(f"{table.path}: each sex has its own rows, so {rows} go unused.")
    return mine if mine.any() else either


def _label_rows(table: Table, ages: Integers, rows: Flags) -> tuple[str | None, Integers]:
    """What a long table has besides ages. A year or duration counts only where it parts rows."""
    repeats = is_repeat(ages[rows]).any()
    found: tuple[str | None, Integers] = None, 0 * ages
    if "generation" in table:
        found = "generation", table.whole_numbers("generation", 1800, 2200)
    elif repeats and "seniority" in table and _varies(table, "seniority", rows):
        found = "duration", _durations(table)
    elif repeats and "year" in table and _varies(table, "year", rows):
        if np.isnan(cells.numbers(table.raw("year"), table.piece.decimal_mark)[0]).any():
            raise choose_rows(table, table.places["year"], rows)
        found = "year", table.whole_numbers("year", 1700, 2300)
    for name, across in (("seniority", "duration"), ("year", "year")):
        if across != found[0]:
            table.places.pop(name, None)
    return found


def _varies(table: Table, column: str | int, rows: Flags) -> bool:
    return bool(np.ptp(table.labels(column)[0][rows]))


def _durations(table: Table) -> Integers:
    rows, texts = table.labels("seniority")
    labels = []
    for text in texts:
        found = DURATION.fullmatch(cells.as_code(text))
        is_ultimate = not text or has_word(text, ULTIMATE) or bool(found and found["on"])
        labels.append(ON if is_ultimate else int(found[1]) if found and found[1] else -1)
    durations = np.array(labels)[rows]
    table.reject("seniority", durations < 0, 'give a whole number of years, or "ultimate".')
    table.findings.stop_on_problems()
    return durations


def _refuse_repeats(table: Table, rows: Flags, ages: Integers, labels: Integers) -> None:
    """If another column tells the repeats apart, the file holds several tables."""
    repeats = is_repeat(ages, labels, rows) & rows
    if not repeats.any():
        return
    cell = np.column_stack([ages, labels])[rows]
    for place in table.unused:
        codes = table.labels(place)[0][rows]
        is_label = 1 < len(set(codes)) <= len(codes) // 2
        if is_label and is_repeat(*cell.T, codes).sum() <= repeats.sum() // 2:
            raise choose_rows(table, place, rows)
    column = "entry_age" if "entry_age" in table else "age"
    table.reject(column, repeats, "this age is given twice. Keep one row.")
    table.findings.stop_on_problems()


def choose_rows(table: Table, place: int, rows: Flags, otherwise: str = "") -> InputError:
    """The error that asks which of the tables in a file to read. Of years, it offers the last."""
    header = table.piece.name_of(place)
    texts = list(dict.fromkeys(table.texts(place)[rows]))
    is_year = all(text[:4].isdigit() and text[:2] in ("17", "18", "19", "20") for text in texts)
    texts = sorted(texts, reverse=True) if is_year else texts
    first = int(texts[0]) if texts[0].isascii() and texts[0].isdigit() else texts[0]
    return InputError(
        f"{table.path}: it holds a table for each {shown(header)}: {listed(texts, 6)}. Choose one "
        f"under `rows`, as in {named_with(table.path, rows={header: first})}.{otherwise}"
    )
