"""Rates that are not written as decimals: how to tell, and what to say."""

import numpy as np

from solvnest.arrays import Floats
from solvnest.storage.columns import has_word

UNITS = {100: "in percent", 1000: "per thousand", 10_000: "in basis points"}


def explain_rate(value: float, lowest: float, highest: float) -> str:
    """Why a rate is out of range, and how to write it if it looks like a percentage."""
    if lowest <= (meant := value / 100) <= highest:
        return f"{value:g} would be a rate of {value * 100:g}%. Write {meant:g} or {value:g}%."
    return f"{value:g} is out of range. Give a decimal from {lowest:g} to {highest:g}."


def unit_of(header: str, values: Floats, lowest: float, highest: float) -> int | None:
    """What a whole column that is out of range should be divided by, if that can be told.

    The header may say. Otherwise most of the rates must be out of range, and none once divided.
    """
    given = values[np.abs(values) > 0]
    if "\u2030" in header or has_word(header, ("per mille", "permil", "per thousand", "per 1000")):
        return 1000
    if has_word(header, ("bp", "bps", "basis points")):
        return 10_000
    if len(given) < 2 or np.mean((given < lowest) | (given > highest)) < 0.5:
        return None
    units = (100, 1000) if highest == 1 else (100, 10_000)
    fit = (unit for unit in units if lowest <= given.min() / unit and given.max() / unit <= highest)
    return next(fit, None)
