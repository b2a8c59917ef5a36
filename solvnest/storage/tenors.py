"""Durations as markets label them: alone, in pairs, or inside the name of a series."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from solvnest.arrays import Floats

# How many of each unit make a year, with its spellings in English, French and German.
UNITS = {
    365: "days?|dy|d|jours?|j|tage?",
    52: "weeks?|wks?|w|semaines?|sem|wochen?",
    12: "months?|mths?|mois|monate?|mon|mos?|m",
    4: "quarters?|qtrs?|q|trimestres?",
    1: "years?|yrs?|y|ann[eé]es?|ans?|a|jahre?",
}
UNIT = f"(?:{'|'.join(UNITS.values())})(?![a-z])"
PART = re.compile(rf"([\d.,]+)[ -]?({UNIT})", re.I)
TENOR = re.compile(rf"(?:[\d.,]+[ -]?{UNIT} ?){{1,3}}", re.I)
DAYS = {"on": 1, "o/n": 1, "overnight": 1, "tn": 2, "t/n": 2, "sn": 3, "s/n": 3, "sw": 7}
# A duration or a bare number, anywhere in a name.
INSIDE = re.compile(rf"\d+Y\d+M(?![a-z])|\d+(?:\.\d+)?(?:[ -]?{UNIT})?", re.I)
ONE = rf"\d+(?:\.\d+)? ?(?:{'|'.join(UNITS.values())})"
PAIR = re.compile(rf"(?<![\d.])({ONE})[ x\u00d7*/_-]{{0,3}}({ONE})(?![a-z])", re.I)
IN_J = re.compile(r"[1-6]?\d ?j", re.I)
# A series' code in brackets after its title, as the ECB's portal writes it.
CODE = re.compile(r".*\(((?:\w+\.){3,}\w+)\)")
LONGEST_LABEL, LARGEST = 300, 1e12


def years_in(text: str) -> float:
    """A duration such as `10`, `2.5`, `6M`, `1 WK` or `1Y6M`, in years; NaN if it is none."""
    if len(text) > LONGEST_LABEL:
        return np.nan
    text = text.replace("\u00a0", " ").replace("\u202f", " ")
    if days := DAYS.get(text.strip().lower()):
        return days / 365
    last = text.rpartition("/")[2].strip()  # a vendor's key may end in its tenor
    parts = PART.findall(last) if TENOR.fullmatch(last) else [(text, "y")]
    in_a_year = [_in_a_year(unit) for _, unit in parts]
    try:
        numbers = [float(number.replace(",", ".")) for number, _ in parts]
    except ValueError:
        return np.nan
    years = sum(number / count for number, count in zip(numbers, in_a_year, strict=True))
    # `1Y6M` is one duration. `1Y5Y` and `6M5Y` are an option's two.
    return years if abs(years) < LARGEST and in_a_year == sorted(set(in_a_year)) else np.nan


def _in_a_year(unit: str) -> int:
    return next(count for count, names in UNITS.items() if re.fullmatch(names, unit, re.I))


def durations(labels: Sequence[str]) -> Floats:
    """The years of one axis's labels. Where no other unit is a year, `10J` is German, not days."""
    years = np.array([years_in(label) for label in labels], float)
    in_j = np.array([bool(IN_J.fullmatch(label)) for label in labels], bool)
    if in_j.sum() > 1 and not (years >= 1).any():
        years[in_j] = np.round(years[in_j] * 365)
    return years


def unit_named(text: str) -> int | None:
    """How many of this unit make a year: 12 for `MO` or `months`. None if it is no unit."""
    return _in_a_year(text) if re.fullmatch(UNIT, text, re.I) else None


def has_unit(text: str) -> bool:
    """Whether a label holds a duration with its unit, as `6M` does and `6` does not."""
    return bool(PART.search(text[:LONGEST_LABEL]))


def expiry_and_tenor(text: str) -> tuple[float, float]:
    """The two durations of a label such as `1Yx5Y` or `EUR/10Y/5Y/ATM`; NaN if it lacks them."""
    found = PAIR.search(text[:LONGEST_LABEL])
    return (years_in(found[1]), years_in(found[2])) if found else (np.nan, np.nan)


def families(labels: Mapping[int, str]) -> dict[str, dict[int, float]]:
    """The labels that differ only in a duration, with each one's years, by what they share.

    `ZCB(Govt, 1, 3)` and `ZCB(Govt, 5, 3)` are the family `ZCB(Govt, *, 3)`. Labels that are
    durations and nothing else are the family `*`. Any other family has at least two members.
    """
    found: dict[str, dict[int, float]] = defaultdict(dict)
    for (place, label), years in zip(labels.items(), durations([*labels.values()]), strict=True):
        if not np.isnan(years) and label.count("/") < 2:
            found["*"][place] = float(years)
            continue
        label = code[1] if (code := CODE.fullmatch(label[:LONGEST_LABEL])) else label
        for part in INSIDE.finditer(label[:LONGEST_LABEL]):
            name = f"{label[: part.start()]}*{label[part.end() :]}"
            if not np.isnan(years := years_in(part[0])):
                found[name][place] = years
    kept, taken = {}, set[int]()
    for name in sorted(found, key=lambda name: -len(found[name])):
        members = {place: years for place, years in found[name].items() if place not in taken}
        if len(members) > (name != "*"):
            kept[name] = members
            taken.update(members)
    return kept
