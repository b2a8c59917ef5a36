"""EIOPA's workbook in each of its shapes, and the currency of its areas."""

import time
import zipfile

import numpy as np
import pytest

from solvnest.errors import InputError
from solvnest.pipeline.market.inputs.published import currency_notes
from solvnest.storage.eiopa import read_term_structures
from solvnest.storage.workbooks import workbook_rows
from tests.markets import inputs_of, notes_of, refusal, write_rows, zero_rate

RATES = zero_rate(np.arange(1, 151)).round(5)
AREAS = {"Euro": "EUR", "France": "FR", "Sweden": "SE"}


def sheet(adjustment="", alpha="alpha", day="31_12_2025_", years=150):
    """Each area's rates are 10 bp above those of the one before."""
    terms = {"Coupon_freq": 1, "LLP": 20, "Convergence": 40, "UFR": 3.3, alpha: 0.11, "CRA": 10}
    rows = [[], ["", "Main menu", *AREAS]]
    rows += [["", "", *(f"{code}_{day}SWP_LLP_20_EXT_40_UFR_3.3" for code in AREAS.values())]]
    rows += [["", name, *[value] * 3] for name, value in (terms | {"VA": adjustment}).items()]
    rates = RATES[:years, None] + np.arange(3) / 1e3 + (adjustment or 0) / 1e4
    return rows + [["", year, *each] for year, each in enumerate(rates, start=1)]


def both(**shape):
    return {"RFR_spot_no_VA": sheet(**shape), "RFR_spot_with_VA": sheet(15, **shape)}


def zipped(folder):
    with zipfile.ZipFile(folder / "download.zip", "w") as archive:
        for kind, sheets in (("PD_Cod", [["a"]]), ("Term_Structures", both()), ("Qb_SW", [["b"]])):
            name = write_rows(folder / f"EIOPA_RFR_20251231_{kind}.xlsx", sheets)
            archive.write(folder / name, f"December/{name}")
    return "download.zip"


SHAPES = {
    "of 2015": lambda folder: write_rows(folder / "c.xlsx", both(alpha="alpha_fit")),
    "undated": lambda folder: write_rows(folder / "c.xlsx", both(day="")),
    "one sheet": lambda folder: write_rows(folder / "c.xlsx", {"RFR_spot_no_VA": sheet()}),
    "renamed": lambda folder: write_rows(folder / "c.xlsx", {"A": sheet(15), "B": sheet()}),
    "as CSV": lambda folder: write_rows(folder / "c.csv", sheet(), ";"),
    "zipped": zipped,
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_areas_basic_curve(tmp_path, shape):
    inputs = inputs_of(tmp_path, curve={"file": SHAPES[shape](tmp_path), "area": "FR"})
    assert inputs.curves.basic.spot == pytest.approx(RATES + 0.001)
    assert inputs.curves.details["alpha"] == 0.11


def test_the_sheet_with_the_adjustment_is_needed_only_if_it_is_asked_for(tmp_path):
    curve = {"file": SHAPES["one sheet"](tmp_path), "volatility_adjustment": True}
    assert "as a decimal" in refusal(inputs_of(tmp_path, curve=curve), "curves")
    curves = inputs_of(tmp_path, curve=curve | {"volatility_adjustment": 0.0015}).curves
    assert curves.valuation.spot[:20] == pytest.approx(RATES[:20] + 0.0015)


@pytest.mark.parametrize("years", [20, 60])
def test_a_sheet_that_is_cut_short_is_extended_to_within_2_bp_of_eiopas(tmp_path, public, years):
    whole = public / "eiopa/EIOPA_RFR_20251231_Term_Structures.xlsx"
    (rows,) = workbook_rows(whole, ["rfrspotnova"]).values()
    file = write_rows(tmp_path / "c.csv", [row[:4] for row in rows[: 10 + years]])
    inputs = inputs_of(tmp_path, curve={"file": file})
    theirs = read_term_structures(whole, "Euro")[0].spot
    assert inputs.curves.basic.spot == pytest.approx(theirs, abs=2e-4)
    assert f"end at {years} years" in notes_of(inputs, "curves")


def test_the_areas_currency_is_the_funds_unless_another_is_given(tmp_path):
    curve = {"file": write_rows(tmp_path / "c.xlsx", both()), "area": "Sweden"}
    inputs = inputs_of(tmp_path, curve=curve)
    assert inputs.config.scr.currency == "SEK"
    assert list(currency_notes(inputs.config, inputs.curves)) == []
    inputs = inputs_of(tmp_path, curve=curve, scr={"currency": "EUR"})
    (note,) = currency_notes(inputs.config, inputs.curves)
    assert "in SEK, but the fund's currency is EUR" in note


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        (b"<a>" * 101, "past the limit of 100 levels"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a/>', "declares XML entities"),
        (b" " * (60 * 10**6), "would unpack to 60 MB"),
    ],
    ids=["deep", "entities", "large"],
)
def test_a_workbook_past_a_limit_is_refused_at_once(tmp_path, part, cause):
    path = tmp_path / write_rows(tmp_path / "c.xlsx", [["maturity", "rate"], [1, 0.02]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=9) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", part)
    start = time.process_time()
    with pytest.raises(InputError, match=cause):
        workbook_rows(path, None)
    assert time.process_time() - start < 1
