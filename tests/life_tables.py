"""A known law of mortality, and files to write it in."""

import csv
from datetime import date

import numpy as np
import pytest
from pydantic import TypeAdapter

from solvnest.errors import InputError
from solvnest.pipeline.valuation.inputs.decrements import Decrements
from solvnest.pipeline.valuation.settings.mortality import Tables
from solvnest.storage.reading import Reading
from tests.advice import advised_files

AGES = np.arange(40, 111)
TODAY = date(2025, 12, 31)


def law(sex, ages, year=2026):
    """Gompertz's, to eight decimals, improving by 2% a year. Life ends at 110."""
    rates = (3e-5, 1.6e-5)[sex] * np.exp(0.088 * np.asarray(ages)) * 0.98 ** (year - 2026)
    return np.where(np.asarray(ages) >= 110, 1.0, np.minimum(rates, 0.9).round(8))[()]


def survivors(rates, radix=1e6):
    return radix * np.cumprod(np.r_[1.0, 1.0 - rates[:-1]])


class Files:
    def __init__(self, folder):
        self.folder, self.notes = folder, []

    def write(self, rows, name="table.csv", delimiter=","):
        with (self.folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=delimiter).writerows(rows)
        return name

    def columns(self, columns, name="table.csv", above=()):
        return self.write([*above, list(columns), *zip(*columns.values(), strict=True)], name)

    def read(self, setting, day=TODAY, product="life"):
        given = TypeAdapter(Tables).validate_python(setting, context={"folder": self.folder})
        reading = Reading()
        tables = Decrements(reading, day).mortality(given, product, "mortality")
        reading.findings.stop_on_problems()
        self.notes = reading.findings.notes
        return tables

    def refusal(self, setting):
        """The one message, and the settings that it offers."""
        with pytest.raises(InputError) as error:
            self.read(setting)
        (message,) = str(error.value).splitlines()
        return message, advised_files(message)

    def noted(self, words):
        return any(words in note for note in self.notes)


def course(tables, sex, age=60, years=51, seniority=0):
    return tables.rates(np.array([sex]), np.array([age]), years, np.array([seniority]))[0]


def assert_is_the_law(tables, sexes=(0, 1), rel=1e-9):
    for sex, whose in enumerate(sexes):
        assert course(tables, sex) == pytest.approx(law(whose, np.arange(60, 111)), rel=rel)


SELECTION = (0.5, 0.75, 1.0)


def select_rate(age, seniority):
    return float(law(0, age) * (SELECTION[min(seniority, 2)] if age < 110 else 1.0))


def assert_is_select(tables):
    for seniority in range(4):
        expected = [select_rate(60 + t, seniority + t) for t in range(51)]
        assert course(tables, 0, seniority=seniority) == pytest.approx(expected)
