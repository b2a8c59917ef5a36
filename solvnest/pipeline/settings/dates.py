"""A valuation date that follows the calendar, and names that follow the valuation date."""

import re
from datetime import date, timedelta

LAST_QUARTER_END = "last quarter end"
PLACEHOLDER = re.compile(r"\{(quarter|date)(?::([^{}]+))?\}")


def last_quarter_end(today: date) -> date:
    """The last before today. A quarter has not ended on its own last day."""
    return date(today.year, today.month - (today.month - 1) % 3, 1) - timedelta(days=1)


def dated(text: str, valuation: date) -> str:
    """Fill in `{date}`, `{date:%Y%m%d}` or any other format, and `{quarter}`, as 2025Q4."""

    def filled(found: re.Match[str]) -> str:
        if found[1] == "quarter":
            return f"{valuation.year}Q{(valuation.month + 2) // 3}"
        return valuation.strftime(found[2] or "%Y-%m-%d")

    return PLACEHOLDER.sub(filled, text)
