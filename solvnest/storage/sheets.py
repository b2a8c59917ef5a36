"""From a CSV, spreadsheet, parquet or XTbML file to columns of raw cells, in pieces."""

import atexit
import csv
import re
import time
import weakref
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from solvnest.errors import InputError
from solvnest.storage import aligned, cells, prophet, soa, xtbml
from solvnest.storage.archives import unpacked
from solvnest.storage.findings import likewise
from solvnest.storage.headers import find_header, read_header
from solvnest.storage.piece import SAMPLE_LINES, Piece
from solvnest.storage.source import options_of
from solvnest.storage.text import encoding_of, shown
from solvnest.storage.workbooks import is_workbook
from solvnest.storage.worksheets import read_sheet
from solvnest.wording import counted

DELIMITERS = (";", "\t", ",", "|")
PIECE_BYTES = 16 << 20
BLOCK_BYTES = 1 << 20  # Arrow reads 32 blocks ahead, so a piece is put together from small ones
PIECE_ROWS = 250_000
MOST_RAGGED, LISTED_RAGGED = 100_000, 100
TOTAL = re.compile(r"\W*(grand )?(totals?|totaux|somme|sum)\b", re.I)
_HANDLERS: weakref.WeakSet[object] = weakref.WeakSet()  # of uneven rows, while Arrow holds them


@atexit.register
def _wait_for_arrow() -> None:
    """One of Arrow's threads lets go of a handler, and aborts the process if Python has ended."""
    deadline = time.monotonic() + 0.5
    while _HANDLERS and time.monotonic() < deadline:
        time.sleep(0.002)


def read_pieces(path: Path, known: Collection[str]) -> Iterator[Piece]:
    """A file's rows, a piece at a time. Its content decides the format.

    The header is the first row with the most `known` keys.
    """
    with unpacked(path) as table:
        yield from _by_format(table, known)


def _by_format(path: Path, known: Collection[str]) -> Iterator[Piece]:
    if is_workbook(path):
        yield read_sheet(path, known)
        return
    with path.open("rb") as file:
        parquet = file.read(4) == b"PAR1"
    try:
        if parquet:
            yield from _from_parquet(path)
        elif publication := xtbml.read_publication(path):
            yield soa.as_piece(path, publication)
        else:
            with ExitStack() as cleanup:
                yield from _from_text(path, known, cleanup)
    except (pa.ArrowException, UnicodeError, csv.Error, OSError) as error:
        cause = str(error).splitlines()[0][:120]
        raise InputError(
            f"{path}: it cannot be read as a table ({cause!a}). Export it again as CSV, xlsx or "
            "parquet, or set the file's `encoding`."
        ) from None


def _from_parquet(path: Path) -> Iterator[Piece]:
    # Buffered in advance, all that has been read would stay in memory.
    file, line = pyarrow.parquet.ParquetFile(path, buffer_size=BLOCK_BYTES, pre_buffer=False), 1
    for batch in file.iter_batches(PIECE_ROWS):
        columns = []
        for column in batch.columns:
            if pa.types.is_timestamp(column.type):
                column = column.cast(pa.date32(), safe=False)
            numeric = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
            columns.append(column if numeric else column.cast(pa.string()))
        yield Piece(batch.schema.names, columns, line + np.arange(len(batch)), ".")
        line += len(batch)


def _from_text(path: Path, known: Collection[str], cleanup: ExitStack) -> Iterator[Piece]:
    encoding = options_of(path).encoding or encoding_of(path)
    with path.open(encoding=encoding) as file:
        lines = [line.rstrip("\n").lstrip("\ufeff") for line in islice(file, SAMPLE_LINES)]
    splits = {delimiter: _split(lines, delimiter) for delimiter in DELIMITERS}
    found = {delimiter: find_header(rows, known) for delimiter, rows in splits.items()}
    # A decimal comma splits the rows but not the header, so the header's own width decides.
    delimiter = max(
        DELIMITERS,
        key=lambda d: (found[d][0][0], found[d][0][1] > 1 and d != ",", found[d][0][1]),
    )
    place, layout = found[delimiter][1], prophet.find_layout(lines)
    source, rows = path, splits[delimiter]
    if layout:
        delimiter, place, rows = layout.delimiter, layout.header, splits[layout.delimiter]
    elif spacing := aligned.find_spacing(lines, known, found[delimiter][0]):
        source = Path(cleanup.enter_context(TemporaryDirectory()), "tabs")
        with path.open(encoding=encoding) as file, source.open("w", encoding=encoding) as tabs:
            tabs.writelines(spacing.as_tabs(file))
        delimiter, place, rows = "\t", spacing.header, spacing.rows(lines)
    if not any(map(any, rows)):
        raise InputError(f"{path}: it is empty. It needs a row of column names, then the rows.")
    header = read_header(rows[: place + 1] if layout else rows, place)
    headers = header.names
    body = [row for row in rows[header.last + 1 :] if any(map(str.strip, row))]
    if not body and len(lines) < SAMPLE_LINES:
        return
    mark = cells.decimal_mark([cell for row in body for cell in row])
    if mark is None and delimiter == "," and not any("," in cell for row in body for cell in row):
        mark = "."
    width = len(headers)
    if body and all(len(row) == len(body[0]) and not any(row[width:]) for row in body):
        # A delimiter may end every row but not the header, or the header alone.
        width = len(body[0]) if not any(headers[len(body[0]) :]) else width
    headers = (headers + [""] * width)[:width]
    guessed = encoding == "cp1252" and not options_of(path).encoding
    note = f"{path} is not UTF-8, and is read as Windows-1252. If it is not, set its `encoding`."
    blank = Piece(
        headers, [], np.arange(0), mark, notes=(note,) * guessed + header.notes(path),
        stacks=header.stacks[:width], preamble=header.preamble,
    )  # fmt: skip
    longest = 16 << max(map(len, lines)).bit_length()  # a block must hold a line with ease
    size = min(max(BLOCK_BYTES, longest), PIECE_BYTES)
    pieces = _stream(path, source, encoding, delimiter, header.last + 1, blank, size)
    yield from prophet.model_points(path, layout, pieces) if layout else pieces


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    """Line by line, so that an open quote does not swallow the lines after it."""
    readers = (csv.reader([line], delimiter=delimiter, skipinitialspace=True) for line in lines)
    return [next(reader, []) for reader in readers]


def _in_pieces(blocks: Iterator[pa.RecordBatch], count: int) -> Iterator[list[pa.Array]]:
    """The columns of each run of that many blocks."""
    while parts := [block.columns for block in islice(blocks, count)]:
        columns = list(map(pa.concat_arrays, zip(*parts, strict=True)))
        del parts
        yield columns


def _stream(
    path: Path,
    source: Path,
    encoding: str,
    delimiter: str,
    skipped: int,
    blank: Piece,
    block_size: int,
) -> Iterator[Piece]:
    """The rows, in pieces like `blank`. A last, empty one tells of the lines that are no rows."""
    ignored: list[int] = []
    odd: dict[int, tuple[str, int]] = {}
    width = len(blank.headers)

    def uneven(row: pyarrow.csv.InvalidRow) -> str:
        if text := row.text.strip(f" \t\x1a{delimiter}"):
            odd[row.number] = text, row.actual_columns
        ignored.append(row.number)
        return "skip" if len(odd) <= MOST_RAGGED else "error"

    _HANDLERS.add(uneven)
    names = [str(number) for number in range(width)]
    reader = pyarrow.csv.open_csv(
        source,
        pyarrow.csv.ReadOptions(
            use_threads=False, block_size=block_size, skip_rows=skipped, column_names=names,
            encoding=encoding,
        ),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False,
            invalid_row_handler=uneven,
        ),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()), null_values=[""],
            strings_can_be_null=True
        ),
    )  # fmt: skip
    line = last = skipped + 1
    for columns in _in_pieces(reader, PIECE_BYTES // block_size):
        rows = len(columns[0])
        candidates = line + np.arange(rows + len(ignored))
        numbers = candidates[~np.isin(candidates, ignored)][:rows]
        if rows:
            line = int(numbers[-1]) + 1
            last = max([last, *numbers[cells.flags(columns[0].is_valid())][-1:]])
            yield replace(blank, columns=columns, lines=numbers)
    ragged, notes = [], []
    for number, (text, count) in odd.items():
        is_footer = number > last and (TOTAL.match(text) or (count == 1 and " " in text))
        if not (is_footer or text.startswith("#")):
            ragged.append(number)
        elif text != "##END##":
            notes.append(f"{path}, line {number}: {shown(text)} is not a row, and is left out.")
    problems = tuple(
        f"{path}, line {first}: it has {counted(odd[first][1], 'cell')} where the header has "
        f'{width}. Complete it, or put quotes round any cell that holds a "{delimiter}".'
        + likewise(np.array(ragged), LISTED_RAGGED)
        for first in ragged[:1]
    )
    empty, told = [pa.array([], pa.string())] * width, (*blank.notes, *notes[:20])
    yield replace(blank, columns=empty, problems=problems, ragged=len(ragged), notes=told)
