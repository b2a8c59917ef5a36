"""From a CSV, spreadsheet or parquet file to columns of raw cells, in pieces."""

import csv
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from solvnest.arrays import Integers
from solvnest.errors import InputError
from solvnest.storage import cells
from solvnest.storage.text import encoding_of, key, require_file

DELIMITERS = (";", "\t", ",", "|")
SAMPLE_LINES = 500
PIECE_BYTES = 16 << 20
PIECE_ROWS = 250_000


@dataclass(frozen=True)
class Piece:
    headers: list[str]
    columns: list[Any]  # Arrow arrays
    lines: Integers  # each row's line in the file
    decimal_mark: str | None


def is_workbook(path: Path) -> bool:
    require_file(path)
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_pieces(path: Path, known: Collection[str]) -> Iterator[Piece]:
    """The header is the first row with the most `known` keys. Content decides the format."""
    if is_workbook(path):
        yield _from_workbook(path, known)
        return
    with path.open("rb") as file:
        parquet = file.read(4) == b"PAR1"
    try:
        yield from _from_parquet(path) if parquet else _from_text(path, known)
    except (pa.ArrowException, UnicodeError, csv.Error, OSError) as error:
        cause = str(error).splitlines()[0][:120]
        raise InputError(
            f"{path}: it cannot be read as a table ({cause!a}). Export it again as CSV, xlsx or "
            "parquet."
        ) from None


def workbook_rows(path: Path, wanted: Collection[str] | None = None) -> dict[str, list[list[Any]]]:
    """The rows of every sheet, or of those whose name has one of the `wanted` keys."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
            return {
                name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                for name in book.sheet_names
                if wanted is None or key(name) in wanted
            }
    except CalamineError as error:
        raise InputError(
            f"{path}: the workbook cannot be opened ({error}). Save it again."
        ) from None


def _header(rows: list[list[str]], known: Collection[str]) -> tuple[tuple[int, int], int]:
    """How much the best candidate looks like a header, and its place."""
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    usual = int(np.median([width for width in widths if width] or [0]))

    # A table of two columns may have no header over the first, as pandas writes its index.
    if usual == 2 and widths and widths[0] == 1 and len(rows[0]) == 2 and not rows[0][0].strip():
        widths[0] = 2

    def merit(place: int) -> tuple[int, int]:
        wide = widths[place] >= min(usual - 1, 2 * usual // 3) and widths[place] >= min(usual, 2)
        return wide * (
            1 + sum(key(cell) in known for cell in rows[place] if not cell[:1].isdigit())
        ), usual

    best = max(range(min(len(rows), 50)), key=merit, default=0)
    return (merit(best) if rows else (0, 0)), best


def _from_workbook(path: Path, known: Collection[str]) -> Piece:
    sheets = {
        name: [[_as_text(cell) for cell in row] for row in rows]
        for name, rows in workbook_rows(path).items()
    }
    found = {name: _header(rows[:SAMPLE_LINES], known) for name, rows in sheets.items()}
    top = max((merit[0] for merit, _ in found.values()), default=0)
    best = [name for name, (merit, _) in found.items() if merit[0] == top and sheets[name]]
    if len(best) != 1:
        cause = f"the sheets {', '.join(best)} could each be the table" if best else "it is empty"
        raise InputError(f"{path}: {cause}. Save the table in a workbook of its own.")
    rows, place = sheets[best[0]], found[best[0]][1]
    body = rows[place + 1 :]
    columns = [pa.array([row[n] for row in body], pa.string()) for n in range(len(rows[place]))]
    mark = cells.decimal_mark([cell for row in body[:SAMPLE_LINES] for cell in row])
    return Piece(rows[place], columns, place + 2 + np.arange(len(body)), mark)


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        text = str(int(cell)) if cell.is_integer() else repr(cell)
        return text + "0" if re.match(cells.AMBIGUOUS, text) else text  # a number is never in doubt
    return cell.isoformat()[:10] if isinstance(cell, date | datetime) else str(cell)


def _from_parquet(path: Path) -> Iterator[Piece]:
    file, line = pyarrow.parquet.ParquetFile(path), 1
    for batch in file.iter_batches(PIECE_ROWS):
        columns = []
        for column in batch.columns:
            if pa.types.is_timestamp(column.type):
                column = column.cast(pa.date32(), safe=False)
            numeric = pa.types.is_integer(column.type) or pa.types.is_floating(column.type)
            columns.append(column if numeric else column.cast(pa.string()))
        yield Piece(batch.schema.names, columns, line + np.arange(len(batch)), ".")
        line += len(batch)


def _from_text(path: Path, known: Collection[str]) -> Iterator[Piece]:
    encoding = encoding_of(path)
    with path.open(encoding=encoding) as file:
        lines = [line.rstrip("\n").lstrip("\ufeff") for line in islice(file, SAMPLE_LINES)]
    splits = {
        delimiter: [
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            for line in lines
        ]
        for delimiter in DELIMITERS
    }
    found = {delimiter: _header(rows, known) for delimiter, rows in splits.items()}
    # A decimal comma splits the rows but not the header, so the header's own width decides.
    delimiter = max(
        DELIMITERS,
        key=lambda d: (found[d][0][0], found[d][0][1] > 1 and d != ",", found[d][0][1]),
    )
    rows, place = splits[delimiter], found[delimiter][1]
    if not any(map(any, rows)):
        raise InputError(f"{path}: it is empty. It needs a row of column names, then the rows.")
    headers, body = rows[place], [row for row in rows[place + 1 :] if any(map(str.strip, row))]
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
    for columns, numbers in _stream(path, encoding, delimiter, place + 1, width):
        yield Piece(headers, columns, numbers, mark)


def _stream(
    path: Path, encoding: str, delimiter: str, skipped: int, width: int
) -> Iterator[tuple[list[Any], Integers]]:
    ignored: list[int] = []
    ragged: list[str] = []

    def uneven(row: Any) -> str:
        text = row.text.strip(f" \t\x1a{delimiter}")
        if text and not text.startswith("#"):
            ragged.append(
                f"{path}, line {row.number}: it has {row.actual_columns} cells where the header "
                "has "
                f'{width}. Complete it, or put quotes round any cell that holds a "{delimiter}".'
            )
        ignored.append(row.number)
        return "skip"

    names = [str(number) for number in range(width)]
    reader = pyarrow.csv.open_csv(
        path,
        pyarrow.csv.ReadOptions(
            use_threads=False, block_size=PIECE_BYTES, skip_rows=skipped, column_names=names,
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
    line = skipped + 1
    for batch in reader:
        candidates = line + np.arange(len(batch) + len(ignored))
        numbers = candidates[~np.isin(candidates, ignored)][: len(batch)]
        if len(batch) and not ragged:
            line = int(numbers[-1]) + 1
            yield batch.columns, numbers
    if ragged:
        raise InputError("\n".join(ragged[:10]))
