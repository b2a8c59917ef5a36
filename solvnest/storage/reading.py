"""The one reader under every table: from a file to the rows that are wanted, a piece at a time."""

import difflib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from solvnest.errors import InputError
from solvnest.storage import cells
from solvnest.storage.findings import Findings
from solvnest.storage.piece import Piece
from solvnest.storage.sheets import TOTAL, read_pieces
from solvnest.storage.source import Column, Options, options_of
from solvnest.storage.tables import Schema, Table
from solvnest.storage.tenors import years_in
from solvnest.storage.text import key, listed, shown

FLAGS = {
    True: ("true", "t", "1", "yes", "y", "vrai", "oui", "o", "wahr", "ja"),
    False: ("false", "f", "0", "no", "n", "faux", "non", "falsch", "nein"),
}


@dataclass(frozen=True)
class Reading:
    """How to read users' files, unless a file's own options say otherwise."""

    findings: Findings = field(default_factory=Findings)
    decimal_mark: str | None = None
    day_first: bool | None = None
    columns: Mapping[str, Column] = field(default_factory=dict)
    opened: list[Table] | None = None  # if given, it is left with the first table that is read

    def pieces(self, path: Path, schema: Schema, several: Collection[str] = ()) -> Iterator[Table]:
        """The table a piece at a time, without its blank rows or its total."""
        own = options_of(path)
        for name in sorted(own.columns.keys() - schema.keys()):
            raise unknown_column(f"{path}, columns", name, schema)
        given = {**self.columns, **own.columns}
        options = replace(
            own,
            columns={name: each for name, each in given.items() if name in schema},
            decimal=own.decimal or self.decimal_mark,
            day_first=self.day_first if own.day_first is None else own.day_first,
        )
        names = {name: [name, *others] for name, others in schema.items()}
        names |= {name: [each.header] for name, each in options.columns.items() if each.header}
        rows, dropped, whole = 0, 0, None
        for piece in read_pieces(path, {key(name) for each in names.values() for name in each}):
            for problem in piece.problems:
                self.findings.problem(problem)
            for note in piece.notes:
                self.findings.note(note)
            filled = self._without_total(path, _without_blanks(piece))
            piece, whole = _chosen(path, filled, options), filled if len(filled.lines) else whole
            rows, dropped = rows + len(piece.lines), dropped + len(filled.lines) - len(piece.lines)
            if len(piece.lines):
                table = Table(path, piece, names, self.findings, options, several)
                if self.opened == []:
                    self.opened.append(table)
                yield table
        if not rows:
            self.findings.stop_on_problems()
            which = "its only row lacks" if dropped == 1 else f"none of its {dropped:,} rows has"
            if whole is not None:
                held = "; ".join(_held(path, whole, header) for header in options.rows)
                raise InputError(f"{path}: {which} the values under `rows`. Correct them: {held}.")
            raise InputError(f"{path}: it has no rows under its header. Export it again.")

    def table(self, path: Path, schema: Schema, several: Collection[str] = ()) -> Table:
        """The whole table. For the names in `several`, more than one column may fit."""
        first, *others = self.pieces(path, schema, several)
        pieces = [table.piece for table in (first, *others)]
        columns = list(map(pa.concat_arrays, zip(*(each.columns for each in pieces), strict=True)))
        lines = np.concatenate([piece.lines for piece in pieces])
        first.piece = replace(first.piece, columns=columns, lines=lines)
        return first

    def _without_total(self, path: Path, piece: Piece) -> Piece:
        """A last row that starts with "Total", and is not of the same kind as the row above."""
        if len(piece.lines) < 2:
            return piece
        blank = np.array([cells.is_blank(column[-2:]) for column in piece.columns])
        above, label = map(str, piece.columns[int(blank[:, 1].argmin())][-2:].to_pylist())
        gaps = [piece.columns[place][-2:-1] for place in np.flatnonzero(blank[:, 1] & ~blank[:, 0])]
        if TOTAL.fullmatch(label.strip(" :")):
            is_total = bool(gaps) or not np.isnan(years_in(above))
        else:
            values = (cells.numbers(each, piece.decimal_mark)[0][0] for each in gaps)
            is_total = any(map(np.isnan, values)) and bool(TOTAL.match(label))
        if not is_total:
            return piece
        self.findings.note(f"{path}, line {piece.lines[-1]}: it is a total, and is left out.")
        return piece.take(np.arange(len(piece.lines) - 1))


def unknown_column(place: str, name: str, schema: Schema) -> InputError:
    """The error for a name under `columns` that is not ours, with the nearest that is."""
    near = difflib.get_close_matches(name, list(schema), 1) or schema
    return InputError(
        f"{place}: we have no column {shown(name)}. Put our name on the left and yours on the "
        f"right. Ours: {', '.join(near)}."
    )


def _without_blanks(piece: Piece) -> Piece:
    blank = np.arange(len(piece.lines))
    for column in piece.columns:
        blank = blank[cells.is_blank(column.take(blank))]
    return piece.take(np.delete(np.arange(len(piece.lines)), blank)) if len(blank) else piece


def _chosen(path: Path, piece: Piece, options: Options) -> Piece:
    for header, wanted in options.rows.items():
        rows, texts = cells.distinct(piece.columns[piece.place_of(header, path, "rows")])
        values = wanted if isinstance(wanted, tuple) else (wanted,)
        codes = {code for each in values for code in _spellings(each)}
        kept = np.array([_code(text) in codes for text in texts.to_pylist()], bool)
        piece = piece.take(np.flatnonzero(kept[rows]))
    return piece


def _held(path: Path, piece: Piece, header: str) -> str:
    texts = cells.distinct(piece.columns[piece.place_of(header, path, "rows")])[1]
    return f"{shown(header)} holds {listed(texts.to_pylist())}"


def _spellings(value: object) -> tuple[str, ...]:
    return FLAGS[value] if isinstance(value, bool) else (_code(value),)


def _code(value: object) -> str:
    return cells.as_code(str(value).strip()).casefold()
