"""Counts in messages, with the words that agree with them; and what marks a warning."""

WARNING = "Warning: "  # how a note starts, if what it tells of may well change a figure


def counted(count: int, one: str, many: str | None = None) -> str:
    """A count with its noun: `counted(1, "row has", "rows have")` is "1 row has".

    By default the plural adds an s.
    """
    return f"{count:,} {one if count == 1 else many or one + 's'}"
