"""Counts in messages, with the words that agree with them; and what marks a warning."""

from collections.abc import Sequence

WARNING = "Warning: "  # how a note starts, if what it tells of may well change a figure


def parted(notes: Sequence[str]) -> tuple[list[str], list[str]]:
    """The plain notes, and the warnings without their mark."""
    plain = [text for text in notes if not text.startswith(WARNING)]
    return plain, [text.removeprefix(WARNING) for text in notes if text.startswith(WARNING)]


def counted(count: int, one: str, many: str | None = None) -> str:
    """A count with its noun: `counted(1, "row has", "rows have")` is "1 row has".

    By default the plural adds an s.
    """
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listed(items: Sequence[object]) -> str:
    """Items as a sentence has them: "a, b and c"."""
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last
