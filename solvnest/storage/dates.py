"""Dates as they are typed, in English or French."""

import re
from datetime import date, timedelta

from solvnest.storage.text import key

TIME = r"(?:[ T:]\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[AP]M|Z|UTC|[-+]\d\d:?\d\d)?)?"
ISO = re.compile(rf"(\d{{4}})([-/.]?)(\d\d?)\2(\d\d?){TIME}")
LOCAL = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}){TIME}")
DAY_THEN_MONTH = re.compile(rf"(\d\d?)(?:er|st|nd|rd|th)?[-/ ]?([^\W\d]+)\.?[-/ ]?(\d{{4}}){TIME}")
MONTH_THEN_DAY = re.compile(r"([^\W\d]+)\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{4})")
SHORT_YEAR = re.compile(r"\d\d?[-/. ](\d\d?|[^\W\d]+\.?)[-/. ]\d\d")
MONTHS = [
    names.split()
    for names in (
        "january janvier", "february fevrier", "march mars", "april avril", "may mai", "june juin",
        "july juillet", "august aout", "september septembre", "october octobre",
        "november novembre", "december decembre",
    )
]  # fmt: skip
# A spreadsheet's own numbers for 1906 to 2173. Smaller ones would be years.
SERIAL = re.compile(r"(\d{4,5})(?:[.,]0+)?")
SERIAL_RANGE = range(2201, 100_000)
SERIAL_ZERO = date(1899, 12, 30)


def day_comes_first(texts: list[str]) -> bool | None:
    """What dates like `31/12/2025` show of their order. None if that matters and is unknown."""
    pairs = [(int(found[1]), int(found[2])) for found in map(LOCAL.fullmatch, texts) if found]
    if any(first > 12 for first, _ in pairs) or all(first == second for first, second in pairs):
        return True
    return False if any(second > 12 for _, second in pairs) else None


def day(text: str, day_first: bool) -> date | None:
    """The date that this text gives, or None. `day_first` settles one like 03/04/2025."""
    text = text.replace("\u00a0", " ").replace("\u202f", " ")
    try:
        if (found := ISO.fullmatch(text)) and (found[2] or len(text) == 8):
            return date(int(found[1]), int(found[3]), int(found[4]))
        if found := LOCAL.fullmatch(text):
            first, second = int(found[1]), int(found[2])
            return date(int(found[3]), *((second, first) if day_first else (first, second)))
        if found := DAY_THEN_MONTH.fullmatch(text):
            return date(int(found[3]), _month(found[2]), int(found[1]))
        if found := MONTH_THEN_DAY.fullmatch(text):
            return date(int(found[3]), _month(found[1]), int(found[2]))
    except ValueError:
        pass
    return None


def serial_day(text: str) -> date | None:
    """The date that a spreadsheet's day number stands for, or None if the text is not one."""
    serial = int(found[1]) if (found := SERIAL.fullmatch(text)) else 0
    return SERIAL_ZERO + timedelta(serial) if serial in SERIAL_RANGE else None


def years_between(start: date, end: date) -> float:
    """The years from `start` to `end`: whole ones by anniversary, then days over 365.25."""
    whole = end.year - start.year
    leap_day = (start.month, start.day) == (2, 29)
    anniversary = date(end.year, start.month, 28 if leap_day else start.day)
    return whole + (end - anniversary).days / 365.25


def _month(name: str) -> int:
    """From the start of its name; 0 if that fits none, or two."""
    start = key(name)
    found = {n for n, names in enumerate(MONTHS, 1) for each in names if each.startswith(start)}
    return found.pop() if len(found) == 1 and len(start) >= 3 else 0
