"""A policy's age, its years in force and its years to go, in each way that files give them."""

import re
from datetime import date

import numpy as np

from solvnest.alm.products.mortality import OLDEST_AGE
from solvnest.arrays import Flags, Floats
from solvnest.pipeline.valuation.inputs.parts import advised, offers, only, recoded, set_aside
from solvnest.pipeline.valuation.inputs.sources import MAP_IT
from solvnest.storage import cells, dates
from solvnest.storage.columns import has_word
from solvnest.storage.tables import Table
from solvnest.storage.tenors import years_in
from solvnest.storage.text import key, shown

WHOLE_LIFE = "whole life"
LIFE_WORDS = {
    key(word)
    for word in (
        WHOLE_LIFE, "whole of life", "WL", "WOL", "life", "for life", "lifetime", "viager",
        "viagère", "vie entière", "lebenslang", "lebenslänglich", "vita intera", "vitalizia",
        "vitalizio", "vida entera", "vitalicia", "vitalicio", "levenslang",
    )
}  # fmt: skip
NINES = re.compile(r"9{3,}|2958465")  # the last is a spreadsheet's number for 31 December 9999
ENDLESS_YEARS = (2199, 2999, 3000, 9999)  # systems' dates for "never"


def ages(table: Table, on: date, column: str = "age", dated: str = "birth_date") -> Floats:
    """Each row's age on that date, from the column of ages or else that of dates."""
    needed = table.needing(f"{column} or {dated}", np.ones(len(table), bool), MAP_IT)
    given = table.numbers(column, 0.0, OLDEST_AGE, needed & (dated not in table))
    return _or_since(table, given, dated, on, needed, 0.0)


def years_in_force(table: Table, on: date, needed: Flags) -> Floats:
    """The years since each policy's issue: negative if it has yet to start, NaN if not given."""
    columns = ("seniority", "months_in_force", "issue_date")
    if offers(table, "policy_year") and not any(name in table for name in columns):
        return _from_policy_years(table, needed)
    set_aside(table, "policy_year")
    if "seniority" not in table and "months_in_force" in table:
        return _signed(table, "months_in_force", 12 * OLDEST_AGE, needed) / 12
    needed = table.needing("seniority or issue_date", needed, MAP_IT)
    given = _signed(table, "seniority", OLDEST_AGE, needed & ("issue_date" not in table))
    header = table.header("seniority")
    if has_word(header, ("policy_year", "pol_year")) and not (given == 0).any():
        table.findings.warn(
            f"{table.path}: the column {shown(header)} is read as completed years, but has no 0. "
            "If it counts from 1, map it to policy_year under `columns`, in place of seniority; "
            "and likewise in a lapse table."
        )
    return _or_since(table, given, "issue_date", on, needed, -OLDEST_AGE)


def _signed(table: Table, column: str, most: float, needed: Flags | bool) -> Floats:
    values = table.numbers(column, needed=needed)
    outside = np.abs(values) > most
    table.reject(
        column, outside, lambda row: f"{values[row]:g} is out of range. Give from 0 to {most:g}."
    )
    return np.where(outside, np.nan, values) if outside.any() else values


def _or_since(
    table: Table, given: Floats, column: str, on: date, needed: Flags, least: float
) -> Floats:
    """The years that are given; where they are blank, those since the date in `column`."""
    if column not in table:
        return given
    blank = np.isnan(given)
    since = -table.years_since(column, on, needed & blank)
    wrong = blank & ((since < least) | (since > OLDEST_AGE))
    table.reject(column, wrong, f"give a date in the {OLDEST_AGE} years up to the valuation date.")
    return np.where(blank & ~wrong, since, given)


def _from_policy_years(table: Table, needed: Flags) -> Floats:
    """Completed years: a policy in its first year has none."""
    completed = np.full(len(table), np.nan)
    if not (needed := table.needing("policy_year", needed)).any():
        return completed
    part = only(table, needed)
    years = part.numbers("policy_year")
    from_zero = advised(table, {"seniority": {"header": table.header("policy_year")}})
    part.reject(
        "policy_year",
        years == 0,
        "policy years count from 1, and this is 0. If the column holds completed years, name the "
        f"file as {from_zero}.",
    )
    wrong = (years < 0) | (years > OLDEST_AGE) | (years % 1 > 0)
    part.reject(
        "policy_year",
        wrong,
        lambda row: (
            f"{years[row]:g} is not a policy year. Give 1 for a policy in its first year, 2 in "
            "its second, and so on; or give an issue_date."
        ),
    )
    completed[needed] = np.where(wrong | (years == 0), np.nan, years - 1)
    return completed


def terms(table: Table, column: str, needed: Flags, on: date | None) -> tuple[Floats, Flags]:
    """The years in `term` or `original_term`, and which rows have a code for whole life instead.

    Those rows' years are NaN, as are a blank's. Given `on`, a date is the years after it.
    """
    needed, years = table.needing(column, needed, MAP_IT), np.full(len(table), np.nan)
    if column not in table or (table.raw(column).null_count == len(table) and not needed.any()):
        return years, np.zeros(len(table), bool)
    codes, texts = table.labels(column)
    scale = table.given(column).scale or 1.0
    for_life = np.array([_is_for_life(text, scale) for text in texts])[codes]
    if not for_life.any():
        return table.years(column, needed, on), for_life
    if not for_life.all():
        years[~for_life] = only(table, ~for_life).years(column, needed[~for_life], on)
    return years, for_life


def _is_for_life(text: str, scale: float) -> bool:
    if NINES.fullmatch(code := cells.as_code(text)):
        return years_in(code) * scale > OLDEST_AGE  # 999 months is a term like any other
    if any(str(year) in text for year in ENDLESS_YEARS):
        day = dates.day(text, True) or dates.day(text, False)
        return day is not None and day.year in ENDLESS_YEARS
    return text[:1].isalpha() and key(text) in LIFE_WORDS


def reject_terms(table: Table, column: str, wrong: Flags) -> None:
    """Record one problem for terms out of range. If all are alike, they may be a code."""
    if not wrong.any():
        return
    remedy = f'Correct it, or write "{WHOLE_LIFE}" if the policy has no term'
    written = {cells.as_code(text) for text in only(table, wrong).labels(column)[1]}
    if (
        len(written) == 1
        and column in table.places
        and re.fullmatch(r"-?\d+", code := min(written))
    ):
        advice = advised(table, {column: recoded(table, column, {code: WHOLE_LIFE})})
        remedy = f"Correct it, or if {code} is a code for whole life, name the file as {advice}"
    table.reject(column, wrong, f"it must leave from 0 to {OLDEST_AGE} years to go. {remedy}.")
