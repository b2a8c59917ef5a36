"""Which of a file's columns is which of ours, and what to tell the user about the rest."""

import difflib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from solvnest.arrays import Flags
from solvnest.errors import InputError
from solvnest.storage import cells
from solvnest.storage.advice import named_with
from solvnest.storage.findings import Findings
from solvnest.storage.piece import SAMPLE_LINES, Piece
from solvnest.storage.source import Column, Options
from solvnest.storage.text import key, listed, shown, words

# Each column's own name, and the other headers under which it is recognised.
Schema = Mapping[str, Sequence[str]]
# In any table, an ignored column with one of these words may well change a figure.
SUSPECTS = ("multiplier", "scaling", "adjustment", "loading", "override", "compounding")
NOTHING = {"0", "false", "faux", "no", "non", "n"}


class NamedColumns:
    """The columns of some rows of a file, under the names of a schema.

    Where several columns fit one name, that is an error unless the name is among `several`. They
    are then left in `rivals`, for the reader to choose.
    """

    def __init__(
        self,
        path: Path,
        piece: Piece,
        names: Schema,
        findings: Findings,
        options: Options,
        several: Collection[str] = (),
    ) -> None:
        self.path, self.piece, self.findings, self.options = path, piece, findings, options
        self.names = names
        self.places: dict[str, int] = {}
        self.rivals: dict[str, list[int]] = {}
        mapped = {
            name: piece.places_of(each.header)
            for name, each in options.columns.items()
            if each.header
        }
        claimed = {place for places in mapped.values() for place in places}
        for name in names:
            if self.given(name).value is not None:
                continue
            found = mapped[name] if name in mapped else self._fitting(name, claimed)
            if len(found) == 1:
                self.places[name] = found[0]
            elif found and name in several:
                self.rivals[name] = found
            elif found:
                raise self.in_doubt(name, found)

    def _fitting(self, name: str, claimed: Collection[int] = ()) -> list[int]:
        """By its lowest header cell. Our own name outranks another.

        In actuarial notation case has a meaning, so `lx` as spelt outranks `Lx`.
        """
        free = (n for n in range(len(self.piece.headers)) if n not in claimed)
        headers = {n: self.piece.header_of(n) for n in free}
        known = {key(each) for each in self.names[name]}
        found = [place for place, header in headers.items() if key(header) in known]
        found = [place for place in found if key(headers[place]) == key(name)] or found
        return [place for place in found if headers[place] == name and len(name) == 2] or found

    def __len__(self) -> int:
        return len(self.piece.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.places or self.given(name).value is not None

    def given(self, column: str | int) -> Column:
        """What the configuration says of this column."""
        return self.options.columns.get(str(column), Column())

    def advised(self, name: str, **changes: Any) -> str:
        """The TOML that names this file with these changes to one column, such as a `scale`."""
        column = changes if "value" in changes else asdict(self.given(name)) | changes
        return named_with(
            self.path, columns={name: {k: v for k, v in column.items() if v is not None}}
        )

    def in_doubt(self, name: str, places: Sequence[int]) -> InputError:
        """The error for several columns that could each be `name`, by names that part them."""
        rivals = [self.piece.name_of(place) for place in places[:30]]
        return InputError(
            f'{self.path}: the columns {listed(rivals, 30)} could each be "{name}". Remove all but '
            f"one, or name the right one, as in {self.advised(name, header=rivals[0])}."
        )

    @property
    def unused(self) -> dict[int, str]:
        """The headers that the schema does not know, by position."""
        others = (*self.options.rows, *(each.times for each in self.options.columns.values()))
        used = {place for each in others if each for place in self.piece.places_of(each)}
        used |= set(self.places.values())
        headers = {n: text.strip() for n, text in enumerate(self.piece.headers) if n not in used}
        return {n: text for n, text in headers.items() if text}

    def take_unnamed_first(self, name: str) -> None:
        """Take a first column with no header as `name`, unless another column is."""
        is_free = 0 not in self.places.values() and self.piece.is_unnamed(0)
        if is_free and name not in self and name not in self.rivals and not self.given(name).header:
            self.places[name] = 0
            self.findings.note(
                f"{self.path}: its first column has no name, and is read as the {name}. If it "
                f'only numbers the rows, add a column "{name}".'
            )

    def note_unused(self, suspects: Collection[str] = (), used: Collection[int] = ()) -> None:
        """Tell the user which of the file's columns are ignored, if any are.

        It is a warning for a column that holds something, if its name has a word of `suspects`
        (a `*` stands for any ending) or is nearly that of a column which the file lacks. The
        columns at the places `used` are read in some other way.
        """
        unused = {place: text for place, text in self.unused.items() if place not in used}
        meant = {place for name in self.options.ignore for place in self.piece.places_of(name)}
        lacking = [
            key(each) for name in self.names if name not in self for each in self.names[name]
        ]
        names = {place: self.piece.name_of(place, or_else=text) for place, text in unused.items()}
        doubtful = [
            place
            for place, header in unused.items()
            if place not in meant
            and (has_word(header, (*SUSPECTS, *suspects)) or _is_nearly(key(header), lacking))
            and self._holds_something(place)
        ]
        if plain := [name for place, name in names.items() if place not in doubtful]:
            self.findings.note(f"{self.path}: these columns are ignored: {listed(plain, 60)}.")
        if doubtful:
            suspect = [names[place] for place in doubtful]
            ignore = [*self.options.ignore, *suspect]
            self.findings.warn(
                f"{self.path}: these columns are ignored, though by their names they may change a "
                f"figure: {listed(suspect, 60)}. Map each under `columns` if it is one of ours. If "
                f"they do not matter, name the file as {named_with(self.path, ignore=ignore)}."
            )

    def _holds_something(self, place: int) -> bool:
        """The first rows mostly show it, which spares reading a long column."""
        column = self.piece.columns[place]
        return self._is_something(column[:SAMPLE_LINES]) or self._is_something(column)

    def _is_something(self, column: pa.Array) -> bool:
        texts = cells.trimmed(cells.distinct(column)[1])
        is_zero = cells.numbers(texts, self.piece.decimal_mark or ".")[0] == 0
        others = texts.filter(~(is_zero | cells.is_blank(texts)))[: len(NOTHING) * 3]
        return any(text.casefold() not in NOTHING for text in others.to_pylist())

    def require(self, *names: str, remedy: str = "") -> None:
        """Raise unless each of `names` is there: a column, or one of `age or birth_date`."""
        missing = [name for name in names if not self._has_one_of(name.split(" or "))]
        if missing:
            raise InputError("\n".join(self._lacking(name, remedy) for name in missing))

    def _has_one_of(self, names: Sequence[str]) -> bool:
        """A column that is mapped to another name serves under its own too, if it must."""
        if any(name in self for name in names):
            return True
        for name in names:
            if name in self.rivals:
                raise self.in_doubt(name, self.rivals[name])
            is_free = name in self.names and not self.given(name).header
            if is_free and len(found := self._fitting(name)) == 1:
                other = next((each for each, at in self.places.items() if at == found[0]), name)
                self.places[name] = found[0]
                self.findings.note(
                    f"{self.path}: the column {shown(self.piece.name_of(found[0]))} serves twice, "
                    f"as {name} and as {other}."
                )
                return True
        return False

    def _lacking(self, name: str, remedy: str) -> str:
        ours = name.partition(" or ")[0]
        header = (self.given(name).header or name).replace(" or ", '" or "')
        others = [self.piece.name_of(place) for place in list(self.unused)[:200]]
        near = difflib.get_close_matches(header, others, 1)
        message = f'{self.path}: there is no column "{header}".'
        message += f" Is it {shown(near[0])}?" if near else ""
        if remedy or not others or ours not in self.names:
            return f"{message} Add it{remedy}."
        mapped = self.advised(ours, header=near[0] if near else "YOUR HEADER")
        return f"{message} Add it, or name one of {listed(others, 12)}, as in {mapped}."

    def needing(self, name: str, rows: Flags, remedy: str = "") -> Flags:
        """The rows that must have a cell in this column: none, with a problem, if it is absent."""
        with self.findings.collecting():
            if rows.any():
                self.require(name, remedy=remedy)
            return rows
        return np.zeros(len(self), bool)


def has_word(text: str, wanted: Collection[str]) -> bool:
    """Whether a text has one of these words, or runs of words. A closing `*` is any ending."""
    parts = words(text)
    runs = {"".join(parts[n : n + length]) for n in range(len(parts)) for length in (1, 2, 3)}
    return any(
        any(run.startswith(key(word)) for run in runs) if word.endswith("*") else key(word) in runs
        for word in wanted
    )


def _is_nearly(header: str, names: Sequence[str]) -> bool:
    return len(header) > 4 and bool(difflib.get_close_matches(header[:60], names, 1, 0.85))
