"""A valuation date that follows the calendar, and names that follow the valuation date."""

import re
from collections.abc import Iterator
from datetime import date, timedelta

LAST_QUARTER_END = "last quarter end"
PLACEHOLDER = re.compile(r"\{(quarter|date)(?::([^{}]+))?\}")


class MovingDate(date):
    """A date that was taken from the calendar, and that nobody wrote."""


def last_quarter_end(today: date) -> date:
    """The last quarter end before today. A quarter has not ended on its own last day."""
    return MovingDate(today.year, today.month - (today.month - 1) % 3, 1) - timedelta(days=1)


def with_placeholders(value: object, name: str = "") -> Iterator[str]:
    """The dotted name of each setting, as written, that holds `{date}` or `{quarter}`."""
    if isinstance(value, dict | list | tuple):
        for part, each in value.items() if isinstance(value, dict) else enumerate(value, start=1):
            yield from with_placeholders(each, f"{name}.{part}".lstrip("."))
    elif PLACEHOLDER.search(str(value)):
        yield name


def dated(text: str, valuation: date) -> str:
    """Fill in `{date}`, `{date:%Y%m%d}` or any other format, and `{quarter}`, as 2025Q4."""

    def filled(found: re.Match[str]) -> str:
        if found[1] == "quarter":
            return f"{valuation.year}Q{(valuation.month + 2) // 3}"
        return valuation.strftime(found[2] or "%Y-%m-%d")

    return PLACEHOLDER.sub(filled, text)
