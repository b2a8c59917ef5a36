"""Durations as markets label them."""

import re

import numpy as np

UNITS = {"d": 365, "j": 365, "w": 52, "m": 12, "y": 1, "a": 1}
TENOR = re.compile(r"([\d.,]+) ?(d|days?|j|w|weeks?|m|months?|mois|y|yrs?|years?|a|ans?)", re.I)


def years_in(text: str) -> float:
    """A duration such as `10`, `2.5`, `6M` or `10Y`, in years; NaN if it is none."""
    found = TENOR.fullmatch(text.rpartition("/")[2].strip())  # a vendor's key may end in its tenor
    try:
        number = float((found[1] if found else text).replace(",", "."))
    except ValueError:
        return np.nan
    return number / (UNITS[found[2][0].lower()] if found else 1) if np.isfinite(number) else np.nan
