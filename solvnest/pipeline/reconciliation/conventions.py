"""The conventions that would explain the gaps: a shift of years, a unit, a sign, another item.

They are only named. Each is tried on the years of one item of one product, and is likely if it
takes away most of the misfit: the sum of the gaps' sizes, over the sum of both sides' sizes.
"""

from collections.abc import Iterator
from itertools import product as combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from solvnest.arrays import Floats
from solvnest.pipeline.reconciliation.gaps import Row
from solvnest.pipeline.reconciliation.theirs import DEFLATED, Conventions
from solvnest.wording import counted, listed

SHIFTS = (1, -1, 2, -2)
UNITS = {
    1e3: "theirs are in thousands",
    1e6: "theirs are in millions",
    1e9: "theirs are in billions",
    1e-2: "theirs are in cents",
    1e-3: "ours are in thousands",
    1e-6: "ours are in millions",
}
MOST_LEFT = 0.25  # of the misfit, once a convention is applied
CLOSE = 0.1  # a misfit under which two series are alike: a gap of about a fifth
FEWEST_YEARS = 3  # in which a steady ratio must show
ITEMS = {
    "commissions": "their expenses include commissions, which ours have in a column of their own",
    "no_commissions": "theirs leave out commissions, which our deflated_expenses include",
    "deflated": "theirs are present values, to be headed deflated_ or pv_",
    "undeflated": "theirs are not discounted",
}


class Hint(NamedTuple):
    """A convention: `shift`, `unit`, `sign`, `ratio`, or one of `ITEMS`."""

    kind: str
    value: float | None = None


def likely_conventions(
    cells: pd.DataFrame, ours: pd.Series, by_year: bool, given: Conventions
) -> list[Row]:
    """Each with the items and products that it fits, and the option that would apply it."""
    ours_by_series = {at: x.droplevel([0, 1]) for at, x in ours.groupby(["item", "product"])}
    series = dict(iter(cells.groupby(["item", "product"], sort=False)))
    parting = [at for at, rows in series.items() if rows["parts"].any() and at in ours_by_series]
    found: dict[Hint, list[tuple[str, str]]] = {}
    for item, name in parting:
        own = dict(_readings(item, name, ours_by_series))
        for hint in _hints(series[item, name], own, by_year):
            found.setdefault(hint, []).append((item, name))
    return [_described(hint, places, parting, given) for hint, places in found.items()]


def _readings(
    item: str, name: str, ours: dict[tuple[str, str], pd.Series]
) -> Iterator[tuple[str, pd.Series]]:
    """Our series for an item, under "", and those that another model might mean by it."""
    yield "", (own := ours[item, name])
    if item == "expenses":
        yield "commissions", own + ours["commissions", name]
    if item == f"{DEFLATED}expenses":
        costs = ours["expenses", name] + ours["commissions", name]
        yield "no_commissions", (own * ours["expenses", name] / costs).fillna(0.0)
    if (DEFLATED + item, name) in ours:
        yield "deflated", ours[DEFLATED + item, name]
    if item.startswith(DEFLATED):
        yield "undeflated", ours[item.removeprefix(DEFLATED), name]


def _hints(rows: pd.DataFrame, readings: dict[str, pd.Series], by_year: bool) -> list[Hint]:
    """The unit and the sign come first, since they dwarf all else. Then the best of the rest."""
    theirs, years = rows["theirs"].to_numpy(), rows["year"].to_numpy()

    def at(reading: str, shift: int) -> Floats:
        return np.asarray(readings[reading].reindex(years + shift, fill_value=0.0), float)

    shifts = (0, *SHIFTS) if by_year else (0,)
    tried = {pair: at(*pair) for pair in combinations(readings, shifts)}
    factors = [sign * unit for unit in (1.0, *UNITS) for sign in (1.0, -1.0)]
    factor = min(factors, key=lambda x: min(_misfit(x * theirs, own) for own in tried.values()))
    theirs, own = factor * theirs, tried["", 0]
    # Of two that fit alike, the simpler is the likelier.
    reading, shift = best = min(
        tried, key=lambda x: _misfit(theirs, tried[x]) + 1e-9 * sum(map(bool, x))
    )
    before, after = _misfit(theirs, own), _misfit(theirs, tried[best])
    hints = [Hint("unit", abs(factor))] * (abs(factor) != 1.0) + [Hint("sign")] * (factor < 0)
    ratio = float(theirs.sum() / own.sum()) if own.sum() else 0.0
    is_long = ratio > 0 and np.count_nonzero(own) >= FEWEST_YEARS
    steady = _misfit(theirs, ratio * own) if is_long else np.inf
    if after < min(MOST_LEFT * before, CLOSE) and after <= steady + 1e-9:
        return hints + [Hint("shift", shift)] * bool(shift) + [Hint(reading)] * bool(reading)
    if hints:
        return hints if before < CLOSE else []
    return [Hint("ratio", round(ratio, 3))] if steady < MOST_LEFT * before else []


def _misfit(theirs: Floats, ours: Floats) -> float:
    size = np.abs(theirs).sum() + np.abs(ours).sum()
    return float(np.abs(theirs - ours).sum() / size) if size else 1.0


def _described(
    hint: Hint, places: list[tuple[str, str]], parting: list[tuple[str, str]], given: Conventions
) -> Row:
    items, products = (list(dict.fromkeys(each)) for each in zip(*places, strict=True))
    value, option, reached = hint.value or 0.0, None, parting
    if hint.kind == "shift":
        text = f"a shift of {counted(abs(int(value)), 'year')}: their year "
        text += f"{1 - value - given.shift:g} is our year 1"
        option = f"--shift {given.shift + value:g}"
    elif hint.kind == "unit":
        text, option = f"a unit: {UNITS[value]}", f"--scale {given.scale * value:.12g}"
    elif hint.kind == "sign":
        text, reached = "the opposite sign", [each for each in parting if each[0] in items]
        if not set(items) & set(given.flipped):
            option = " ".join(f"--flip {item}" for item in items)
    elif hint.kind == "ratio":
        text = f"a steady ratio: theirs are about {value:g} times ours, year after year"
    else:
        text = ITEMS[hint.kind]
    where = f"{listed(items)} of {listed(products[:6])}" + ", among others" * (len(products) > 6)
    return {
        "convention": hint.kind,
        "value": hint.value,
        "items": items,
        "products": products,
        "text": f"{text} ({where})",
        "option": option if len(places) == len(reached) else None,
    }
