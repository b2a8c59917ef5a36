"""Lapse tables."""

from pathlib import Path

import numpy as np

from solvnest.alm.products.mortality import OLDEST_AGE
from solvnest.arrays import Floats, Integers
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Table, is_repeat

LAPSES = {
    "seniority": ("anc", "anciennete", "duration", "year"),
    "policy_year": ("pol_year", "policy_yr", "contract_year", "annee_police", "versicherungsjahr"),
    "rate": ("lapse_rate", "lapse", "lapses", "taux", "taux_rachat", "rx"),
}
SUSPECTS = ("partial*", "partiel*", "dynamic*", "shock*", "surrender*", "rachat*", "factor")


def read_lapses(reading: Reading, path: Path) -> Floats:
    """Rates by seniority from 0. A row's rate holds until the next row, and the last for ever."""
    seniority, rates = lapse_rows(reading.table(path, LAPSES))
    order = np.argsort(seniority)
    place = np.searchsorted(seniority[order], np.arange(OLDEST_AGE + 1), side="right") - 1
    return rates[order][np.maximum(place, 0)]


def lapse_rows(table: Table) -> tuple[Integers, Floats]:
    """Each row's seniority in completed years, and its rate."""
    if "policy_year" not in table:
        table.take_unnamed_first("seniority")
    is_by_year = "seniority" not in table or bool(table.given("policy_year").header)
    column = "policy_year" if is_by_year and "policy_year" in table else "seniority"
    table.places.pop("seniority" if column == "policy_year" else "policy_year", None)
    table.note_unused(SUSPECTS)
    table.require(column, "rate")
    years, rates = table.whole_numbers(column, 0, 999), table.rates("rate", 0.0, 1.0)
    table.reject(column, is_repeat(years), "this seniority is given twice. Keep one row.")
    table.findings.stop_on_problems()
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
        return years, rates
    if first > 0:
        table.findings.note(
            f"{table.path} starts at seniority {first}. Newer policies take that rate."
        )
    return years, rates
