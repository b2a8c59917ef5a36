"""The columns that say when premiums and guarantees end, whom an annuity pays, and the like."""

from collections import Counter
from datetime import date
from typing import Any

import numpy as np

from solvnest.alm.products.mortality import OLDEST_AGE
from solvnest.alm.products.policies import NO_TERM
from solvnest.arrays import Flags, Floats, Integers
from solvnest.pipeline.settings.fields import CHARGE, INTEREST
from solvnest.pipeline.valuation.inputs import policy_dates
from solvnest.pipeline.valuation.inputs.parts import only, set_aside
from solvnest.pipeline.valuation.inputs.sexes import SEX_REMEDY, SEXES
from solvnest.storage import cells
from solvnest.storage.tables import Table

AT_STAKE = " at stake"  # ends the name under which a remark's amount is totalled
PERIODS = ("deferral", "years_certain")
TERMS = (*PERIODS, "reversion_rate")
OWN_RATES = {"unit_linked_fee_rate": CHARGE, "unit_bonus": INTEREST, "loan_rate": INTEREST}


def annuity_terms(
    table: Table, annuity: Flags, sex: Integers, amounts: Floats, on: date, remarks: Counter[str]
) -> dict[str, Any]:
    """Those of `Policies`' columns that the table gives. They are read on annuities alone."""
    given = [name for name in TERMS if name in table]
    for name in given:
        count_idle(table, name, ~annuity, remarks)
    if not given or not annuity.any():
        return {}
    part, found = only(table, annuity), dict[str, Any]()
    for name in (each for each in PERIODS if each in table):
        years = np.nan_to_num(part.years(name, False, on if name == "deferral" else None))
        remedy = f"give the years still to go, from 0 to {OLDEST_AGE}, or empty the cell."
        part.reject(name, (years < 0) | (years > OLDEST_AGE), remedy)
        _count(remarks, "period", np.floor(years) < years, amounts[annuity])
        found[name] = _spread(np.floor(years + 0.5).astype(np.int64), annuity)
    if "reversion_rate" in table:
        rate = np.nan_to_num(part.rates("reversion_rate", 0.0, 1.0, needed=False))
        found["reversion_rate"] = _spread(rate, annuity)
        if (joint := found["reversion_rate"] > 0).any():
            age, second = _spouses(only(table, joint), sex[joint], on, remarks)
            found |= {"spouse_age": _spread(age, joint), "spouse_sex": _spread(second, joint)}
    return found


def years_to_go(
    table: Table, column: str, rows: Flags, amounts: Floats, on: date, remarks: Counter[str]
) -> Integers:
    """The years until premiums or the guarantee end, read on these rows alone; or `NO_TERM`."""
    found = np.full(len(table), NO_TERM)
    if rows.any():
        part = only(table, rows)
        years, _ = policy_dates.terms(part, column, np.zeros(len(part), bool), on)
        policy_dates.reject_terms(part, column, (years < 0) | (years > OLDEST_AGE))
        _count(remarks, column, np.floor(years) < years, amounts[rows])
        _count(remarks, f"no_{column}", years < 0.5, amounts[rows])
        found[rows] = np.floor(np.nan_to_num(years, nan=NO_TERM) + 0.5)
    return found


def own_rates(table: Table, column: str, rows: Flags, remarks: Counter[str]) -> dict[str, Floats]:
    """A column of rates that replace the product's, read on these rows alone."""
    count_idle(table, column, ~rows, remarks)
    if not rows.any():
        return {}
    found = np.full(len(table), np.nan)
    found[rows] = only(table, rows).rates(column, *OWN_RATES[column], needed=False)
    return {column: found}


def count_idle(table: Table, column: str, rows: Flags, remarks: Counter[str]) -> None:
    """Count these rows, which have no use for the column, if they give a figure in it.

    If no row has a use for it, it is an ignored column like any other.
    """
    if rows.any():
        codes, texts = only(table, rows).labels(column)
        says = np.array([cells.as_code(text) not in ("", "0") for text in texts], bool)
        if rows.all() and says.any():
            set_aside(table, column)
        else:
            remarks[f"idle_{column}"] += int(says[codes].sum())


def _count(remarks: Counter[str], name: str, rows: Flags, amounts: Floats) -> None:
    remarks[name] += int(rows.sum())
    remarks[name + AT_STAKE] += round(np.nansum(amounts[rows]))


def _spouses(
    table: Table, sex: Integers, on: date, remarks: Counter[str]
) -> tuple[Integers, Integers]:
    age = policy_dates.ages(table, on, "spouse_age", "spouse_birth_date")
    second = np.full(len(table), -1)
    if "spouse_sex" in table:
        second = table.choices("spouse_sex", SEXES, SEX_REMEDY, False)
    remarks["spouse_sex"] += int((second < 0).sum())
    remarks["child"] += int((age < 18).sum())
    return np.floor(np.nan_to_num(age) + 0.5).astype(np.int64), np.where(
        second < 0, 1 - sex, second
    )


def _spread(values: Any, rows: Flags) -> Any:
    whole = np.zeros(len(rows), values.dtype)
    whole[rows] = values
    return whole
