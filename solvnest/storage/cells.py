"""Numbers as they are typed, read a whole column at a time."""

import re
from datetime import date, datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvnest.arrays import Flags, Floats, Integers

BLANKS = pa.array(["", "na", "n/a", "nan", "null", "none", "-", "\u2013"])
NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
AMBIGUOUS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
GROUPED = {
    ",": r"^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$",
    ".": r"^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$",
}
WHOLE = re.compile(r"\d+([.,])00?")


def trimmed(cells: pa.Array) -> pa.Array:
    """The texts without spaces or invisible marks at either end."""
    return pc.utf8_trim(cells, " \t\r\n\u00a0\u202f\u200b\ufeff\x1a")


def distinct(cells: pa.Array) -> tuple[Integers, pa.Array]:
    """Which text each cell has, and those distinct texts. An empty cell has an empty text."""
    encoded = pc.dictionary_encode(pc.cast(cells, pa.string()).fill_null(""))
    return encoded.indices.to_numpy().astype(np.int64), encoded.dictionary


def flags(condition: pa.Array) -> Flags:
    """An Arrow condition as a NumPy mask, in which a null is false."""
    return condition.fill_null(False).to_numpy(zero_copy_only=False)


def is_blank(cells: pa.Array) -> Flags:
    """Which cells hold nothing: null, NaN, or a text such as `n/a` or `-`."""
    if not pa.types.is_string(cells.type):
        return flags(pc.is_null(cells, nan_is_null=True))
    blank = flags(cells.is_null())
    others = np.flatnonzero(~blank & ~flags(pc.ascii_is_decimal(cells)))
    blank[others] = flags(pc.is_in(pc.utf8_lower(trimmed(cells.take(others))), BLANKS))
    return blank


def decimal_mark(cells: list[str]) -> str | None:
    """The mark that a sample of cells shows beyond doubt, if it shows just one."""
    seen = set()
    for cell in cells[:: len(cells) // 5000 * 2 + 1]:
        text = re.sub(r"[\s'%€$£]", "", cell)
        found = re.fullmatch(r"[-+]?(\d[\d.,]*)?([.,])\d+([eE][-+]?\d+)?", text)
        if found and not re.match(AMBIGUOUS, text) and text.count(found[2]) == 1:
            seen.add(found[2])
    return seen.pop() if len(seen) == 1 else None


def numbers(cells: pa.Array, mark: str | None) -> tuple[Floats, Flags]:
    """The values, NaN where there is none; and the cells, like `1,234`, that need the mark."""
    doubtful = np.zeros(len(cells), bool)
    is_text = pa.types.is_string(cells.type)
    by_commas = is_text and mark == "," and not pc.any(pc.match_substring(cells, ".")).as_py()
    if mark == "." or by_commas or not is_text:
        try:
            plain = pc.replace_substring(cells, ",", ".") if by_commas else cells
            values = pc.cast(plain, pa.float64(), safe=False).to_numpy(zero_copy_only=False)
            return np.where(np.isfinite(values), values, np.nan), doubtful
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            pass
    rows, texts = distinct(cells)
    text = pc.replace_substring_regex(trimmed(texts), "[\u20ac$\u00a3]|^EUR |EUR$", "")
    text = pc.replace_substring_regex(text, "[ '\u2019\u00a0\u202f\u2009](\\d{3}|%|$)", r"\1")
    text = pc.replace_substring(trimmed(text), "\u2212", "-")
    text = pc.replace_substring_regex(text, r"^\((.*)\)$|^([\d.,]+)-$", r"-\1\2")
    percent = pc.ends_with(text, "%")
    text = pc.utf8_rtrim(text, "%")
    ambiguous = pc.match_substring_regex(text, AMBIGUOUS)
    for separator, pattern in GROUPED.items():
        grouped = pc.match_substring_regex(text, pattern)
        if mark in (separator, None):
            grouped = pc.and_not(grouped, ambiguous)
        ungrouped = pc.replace_substring(text, separator, "")
        text = pc.if_else(pc.and_not(grouped, percent), ungrouped, text)
    text = pc.replace_substring(text, ",", ".")
    text = pc.if_else(percent, pc.binary_join_element_wise(text, "e-2", ""), text)
    text = pc.if_else(pc.match_substring_regex(text, NUMBER), text, None)
    values = pc.cast(pc.utf8_ltrim(text, "+"), pa.float64()).to_numpy(zero_copy_only=False)
    if mark is None:
        doubtful = flags(pc.and_not(ambiguous, percent))[rows]
    return np.where(np.isfinite(values), values, np.nan)[rows], doubtful


def number(text: str) -> float:
    """The number in one cell, such as a header, in which a lone comma is a decimal mark."""
    return float(numbers(pa.array([text]), "," if "," in text else ".")[0][0])


def as_text(cell: object) -> str:
    """A workbook's cell as the text that a CSV file would hold."""
    if isinstance(cell, float):
        text = str(int(cell)) if cell.is_integer() else repr(cell)
        return text + "0" if re.match(AMBIGUOUS, text) else text  # a number is never in doubt
    return cell.isoformat()[:10] if isinstance(cell, date | datetime) else str(cell)


def as_code(text: str) -> str:
    """A code without the decimals that a spreadsheet adds: 7.0 and 7,00 are both 7."""
    return text.partition(found[1])[0] if (found := WHOLE.fullmatch(text)) else text
