"""Lapse tables."""

from pathlib import Path

import numpy as np
import pandas as pd

from solvnest.alm.products.mortality import OLDEST_AGE
from solvnest.arrays import Floats, Integers
from solvnest.errors import InputError
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Table, is_repeat

LAPSES = {
    "seniority": ("anc", "anciennete", "duration", "year"),
    "policy_year": ("pol_year", "policy_yr", "contract_year", "annee_police", "versicherungsjahr"),
    "age": ("attained_age", "age_atteint"),
    "rate": ("lapse_rate", "lapse", "lapses", "taux", "taux_rachat", "rx"),
}
SUSPECTS = ("partial*", "partiel*", "dynamic*", "shock*", "surrender*", "rachat*", "factor")


def read_lapses(reading: Reading, path: Path) -> Floats:
    """Rates by seniority from 0, or by `[age, seniority]`. A row's rate holds until the next row,
    and the last for ever."""
    ages, seniority, rates = lapse_rows(reading.table(path, LAPSES))
    (rows, row), (columns, column) = (
        np.unique(each, return_inverse=True) for each in (ages, seniority)
    )
    grid = np.full((len(rows), len(columns)), np.nan)
    grid[row, column] = rates
    grid = pd.DataFrame(grid).ffill(axis=1).to_numpy()  # only seniorities above the age are missing
    places = (
        np.maximum(np.searchsorted(each, np.arange(OLDEST_AGE + 1), side="right") - 1, 0)
        for each in (rows, columns)
    )
    grid = grid[np.ix_(*places)]
    return grid if len(rows) > 1 else grid[0]


def lapse_rows(table: Table) -> tuple[Integers, Integers, Floats]:
    """Each row's attained age, its seniority in completed years, and its rate."""
    if "age" in table and "seniority" not in table and "policy_year" not in table:
        table.note_unused(SUSPECTS)
        table.require("rate")
        ages, rates = table.whole_numbers("age", 0, 999), table.rates("rate", 0.0, 1.0)
        table.reject("age", is_repeat(ages), "this age is given twice. Keep one row.")
        table.findings.stop_on_problems()
        return _noted(table, ages), 0 * ages, rates
    if "policy_year" not in table:
        table.take_unnamed_first("seniority")
    is_by_year = "seniority" not in table or bool(table.given("policy_year").header)
    column = "policy_year" if is_by_year and "policy_year" in table else "seniority"
    table.places.pop("seniority" if column == "policy_year" else "policy_year", None)
    # Beside seniorities that each come once, an age only says whom the rates were measured on.
    if column not in table or len(table.labels(column)[1]) == len(table):
        table.places.pop("age", None)
    table.note_unused(SUSPECTS)
    table.require(column, "rate")
    years, rates = table.whole_numbers(column, 0, 999), table.rates("rate", 0.0, 1.0)
    ages = table.whole_numbers("age", 0, 999) if "age" in table else 0 * years
    table.reject(column, is_repeat(ages, years), "this seniority is given twice. Keep one row.")
    table.findings.stop_on_problems()
    _require_grid(table, ages, years)
    return _noted(table, ages), _completed(table, column, years), rates


def _require_grid(table: Table, ages: Integers, years: Integers) -> None:
    given, first, last = set(zip(ages, years, strict=True)), years.min(), ages.max()
    bands = np.unique(ages)
    for age, next_age in zip(bands, [*bands[1:], last + 1], strict=True):
        for year in np.unique(years):
            if (age, year) not in given and (year < next_age or year == first):
                raise InputError(
                    f"{table.path}: there is no rate for age {age} in year {year}. Give each age "
                    "a row for each seniority that it can have."
                )


def _noted(table: Table, ages: Integers) -> Integers:
    if ages.min() > 0:
        table.findings.note(
            f"{table.path} starts at age {ages.min()}. Younger lives take that rate."
        )
    return ages


def _completed(table: Table, column: str, years: Integers) -> Integers:
    first, header = int(years.min()), table.header(column)
    if column == "policy_year" and first > 0:
        table.findings.note(f"{table.path}: policy year 1 is a policy's first, at seniority 0.")
        years, first = years - 1, first - 1
    elif first == 1 and not table.given(column).header:
        table.findings.warn(
            f"{table.path} starts at seniority 1, in completed years, and newer policies take "
            "that rate. If 1 is a policy's first year, name the file as "
            f"{table.advised('policy_year', header=header)}; if not, as "
            f"{table.advised('seniority', header=header)}."
        )
        return years
    if first > 0:
        table.findings.note(
            f"{table.path} starts at seniority {first}. Newer policies take that rate."
        )
    return years
