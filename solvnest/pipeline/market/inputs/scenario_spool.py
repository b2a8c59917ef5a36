"""One output of another generator, read a piece at a time and sorted on disk by block of paths.

The rows may come in any order. Memory holds one piece or one block, and the paths' names.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from solvnest.arrays import Flags, Floats, Integers
from solvnest.errors import InputError
from solvnest.esg.sampling import BLOCK
from solvnest.pipeline.market.inputs import layouts
from solvnest.pipeline.market.inputs import scenario_tables as tables
from solvnest.pipeline.market.inputs.scenario_tables import SCHEMA, Clock, Layout, Output
from solvnest.storage import cells
from solvnest.storage.findings import Findings
from solvnest.storage.piece import Piece
from solvnest.storage.reading import Reading
from solvnest.storage.spool import Slot, Spool
from solvnest.storage.tables import Table
from solvnest.storage.tenors import years_in

MOST_UNREAD = 100_000  # rows whose time cannot be read, which are kept in order to be listed
Choice = Callable[[pd.DataFrame], "Flags | pd.Series"]


@dataclass
class PathNames:
    """The paths of a set, numbered from 0 as its first table has them."""

    numbers: dict[str, int] = field(default_factory=dict)
    source: str = ""  # the output of that table, once it has been read

    def of(self, table: Table, rows_before: int) -> Integers:
        """Each row's path; -1 if the first table lacks it. With no column, a row is a path."""
        if "path" in table:
            codes, texts = table.labels("path")
            names = list(map(cells.as_code, texts))
        else:
            codes = np.arange(len(table))
            names = list(map(str, (codes + rows_before + 1).tolist()))
        if not self.source:
            for name in names:
                self.numbers.setdefault(name, len(self.numbers))
        return np.array([self.numbers.get(name, -1) for name in names])[codes]


@dataclass(frozen=True)
class _File:
    """One file's rows. Each array has their paths, times' codes and tenors, then their values."""

    spool: Spool
    slots: dict[int, list[Slot]]  # by block
    layout: Layout
    times: Floats  # by code, or by column
    given_tenors: Floats  # the distinct ones, rising
    tenors: Floats  # the same as they are read, or by column

    def rows(self, block: int) -> Iterator[pd.DataFrame]:
        layout = self.layout
        for stored in map(self.spool.get, self.slots.get(block, ())):
            paths, codes = stored[:2].astype(np.int32)
            years = self.times[codes] if layout.has_time else self.times[:, None]
            tenors = self.tenors[:, None]
            if not layout.has_tenors_across:
                tenors = self.tenors[np.searchsorted(self.given_tenors, stored[2])]
            yield layout.rows(paths, years, tenors, stored[3:])


@dataclass(frozen=True)
class SpooledOutput:
    """An output whose rows are on disk. In its blocks, a path is its number."""

    heading: Output  # with no rows
    files: Sequence[_File]
    choice: Choice | None = None  # of the rows that are ever wanted

    def block(self, *blocks: int, choice: Choice | None = None) -> Output:
        """The output on the paths of these blocks, with only the rows of any `choice`."""
        parts = []
        for rows in (each for n in blocks for file in self.files for each in file.rows(n)):
            for chosen in filter(None, (self.choice, choice)):
                rows = rows[chosen(rows)]
            parts.append(rows)
        return replace(self.heading, rows=pd.concat(parts)) if parts else self.heading


def spool_output(
    reading: Reading, path: Path, output: str, clock: Clock, names: PathNames, spool: Spool
) -> SpooledOutput:
    """Read one output's file, with the checks of `read_output`. The first file names the paths."""
    pieces = reading.pieces(path, SCHEMA)
    first = list(islice(pieces, 2))
    sample = first[0]
    if len(first) > 1 and tables.has_constant_key(sample):
        sample = _joined(sample, [sample.piece, *map(_ends, _again(reading, path))])
    layout, places = tables.find_layout(sample, output, clock), sample.places
    slots, times, tenors, before = defaultdict[int, list[Slot]](list), _Times(), np.zeros(0), 0
    shell = _joined(sample, [_ends(sample)])
    pieces = chain(_taken(first), pieces)
    del sample
    for table in pieces:
        table.places = places
        own = layout.tenors_of_rows(table)
        paths, tenors = names.of(table, before), np.union1d(tenors, own)
        stored = np.vstack([paths, times.codes(table), own, layout.values(table)])
        for block, rows in _by_block(paths):
            slots[block].append(spool.put(stored[:, rows]))
        before += len(table)
    digest = _joined(shell, times.rows)
    years, is_numbered = layout.times(digest, clock)
    if layout.has_time:
        years = years[np.unique(times.codes(digest), return_index=True)[1]]
    if names.source and not slots:
        has = "has a deflator" if names.source == "deflator" else f"is in the {names.source} table"
        raise InputError(f"{path}: none of its paths {has}. Name them alike in every table.")
    names.source = names.source or output
    file = _File(spool, slots, layout, years, tenors, layout.tenors(digest, tenors))
    heading = Output(
        digest, pd.DataFrame({name: np.zeros(0, int) for name in SCHEMA}), np.unique(years),
        is_numbered, layout.columns, clock.section,
        lambda name: _rows_of_path(reading, path, shell, name),
    )  # fmt: skip
    return SpooledOutput(heading, [file])


@dataclass
class _Times:
    """A file's distinct times, with a row of each, from which they are read all together."""

    numbers: dict[str, int] = field(default_factory=dict)
    rows: list[Piece] = field(default_factory=list)
    unread: int = 0

    def codes(self, table: Table) -> Integers:
        """The code of each row's time. A row is kept if its time is new, or is no time."""
        codes, texts = table.labels("year")
        is_new = np.array([text not in self.numbers for text in texts])
        kept = np.unique(codes, return_index=True)[1][is_new]
        if "year" in table and self.unread < MOST_UNREAD:
            bad = [np.isnan(years_in(text)) and not layouts.day_in(text) for text in texts]
            unread = np.flatnonzero(np.array(bad)[codes])[: MOST_UNREAD - self.unread]
            kept, self.unread = np.union1d(kept, unread), self.unread + len(unread)
        if len(kept):
            self.rows.append(table.piece.take(np.sort(kept)))
        return np.array([self.numbers.setdefault(text, len(self.numbers)) for text in texts])[codes]


def _by_block(paths: Integers) -> Iterator[tuple[int, Integers]]:
    """Each block that these paths are in, with its rows in their order."""
    order = np.argsort(paths // BLOCK, kind="stable")
    blocks, starts = np.unique(paths[order] // BLOCK, return_index=True)
    pairs = zip(blocks.tolist(), np.split(order, starts[1:]), strict=True)
    return ((block, rows) for block, rows in pairs if block >= 0)


def _taken(held: list[Table]) -> Iterator[Table]:
    """Each of these, which the list then lets go of."""
    while held:
        yield held.pop(0)


def _again(reading: Reading, path: Path) -> Iterator[Table]:
    return replace(reading, findings=Findings(), opened=None).pieces(path, SCHEMA)


def _ends(table: Table) -> Piece:
    return table.piece.take(np.unique([0, len(table) - 1]))


def _joined(like: Table, pieces: Iterable[Piece]) -> Table:
    """A table with the same columns, and the rows of these pieces."""
    table, pieces = copy(like), list(pieces)
    columns = list(map(pa.concat_arrays, zip(*(each.columns for each in pieces), strict=True)))
    lines = np.concatenate([piece.lines for piece in pieces])
    table.piece = replace(like.piece, columns=columns, lines=lines)
    return table


def _rows_of_path(reading: Reading, path: Path, like: Table, name: str) -> Table:
    """The file's first piece, and this path's rows from the others: what advice is drawn from."""
    pieces: list[Piece] = []
    for table in _again(reading, path):
        table.places = like.places
        if pieces:
            table.keep(table.ids("path") == name)
        pieces.append(table.piece)
    return _joined(like, pieces)
