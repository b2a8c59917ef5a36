"""Small market files, and the inputs that a configuration makes of them, with no cluster."""

import csv
import re
from datetime import date

import numpy as np
import pytest
import xlsxwriter

from solvnest.errors import InputError
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.settings import Config

DAY = date(2025, 12, 31)


def zero_rate(years):
    """The annually compounded curve that the files are written from."""
    return 0.02 + 0.012 * (1 - np.exp(-np.asarray(years) / 8))


def write_rows(path, rows, delimiter=","):
    """As CSV; or as a workbook, where `rows` may be by sheet."""
    if path.suffix != ".xlsx":
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=delimiter).writerows(rows)
        return path.name
    with xlsxwriter.Workbook(path, {"default_date_format": "dd mmm yy"}) as book:
        for name, lines in (rows if isinstance(rows, dict) else {"Sheet": rows}).items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(lines):
                sheet.write_row(number, 0, row)
    return path.name


def inputs_of(folder, **tables):
    document = {"valuation_date": DAY} | tables
    return Inputs(Config.model_validate(document, context={"folder": folder}))


def refusal(inputs, name):
    """The one message with which this input is refused."""
    with pytest.raises(InputError) as error:
        getattr(inputs, name)
    assert "\n" not in str(error.value)
    return str(error.value)


def advised_setting(message, name):
    """The first value that a message gives for a setting."""
    value = re.search(rf'{re.escape(name)} (?:=|to) ("[\w-]+"|\d+)', message)[1]
    return value.strip('"') if value[0] == '"' else int(value)


def notes_of(inputs, name):
    getattr(inputs, name)
    return "\n".join(inputs.notes_on([name]))
