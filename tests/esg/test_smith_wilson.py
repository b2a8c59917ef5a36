import numpy as np
import pytest

from solvnest.esg import smith_wilson
from solvnest.esg.curve import Curve
from solvnest.esg.smith_wilson import Instruments
from solvnest.storage.eiopa import read_term_structures
from solvnest.storage.workbooks import workbook_rows

DATES = ["20160930", "20210831", "20220331", "20250131", "20251231"]
YEARS = np.array([1.0, 2, 3, 5, 7, 10, 15, 20])
RATES = np.array([-0.004, -0.002, 0.001, 0.005, 0.009, 0.013, 0.017, 0.018])


def workbook(public, date):
    return public / "eiopa" / f"EIOPA_RFR_{date}_Term_Structures.xlsx"


def test_zero_rates_and_par_swaps_are_repriced():
    curve = smith_wilson.extrapolate(Instruments.zero_coupon(YEARS, RATES), 0.033, 0.1)
    assert curve.spot[YEARS.astype(int) - 1] == pytest.approx(RATES, abs=1e-12)
    curve = smith_wilson.extrapolate(Instruments.par_swaps(YEARS, RATES), 0.033, 0.1)
    assert [curve.par_rate(int(year)) for year in YEARS] == pytest.approx(RATES, abs=1e-12)


def test_half_yearly_swaps_on_a_curve_flat_at_the_ufr_give_it_back():
    swaps = Instruments.par_swaps(YEARS, np.full(8, 2 * (1.033**0.5 - 1)), 2)
    assert smith_wilson.extrapolate(swaps, 0.033, 0.1).spot == pytest.approx(0.033, abs=1e-12)
    assert smith_wilson.find_alpha(swaps, 0.033, 60) == 0.05


def test_alpha_is_the_lowest_that_converges_within_a_basis_point():
    swaps = Instruments.par_swaps(YEARS, RATES)
    alpha = smith_wilson.find_alpha(swaps, 0.033, 60)
    assert smith_wilson.forward_gap(swaps, 0.033, alpha - 1e-6, 60) > 1e-4
    prices = smith_wilson.extrapolate(swaps, 0.033, alpha).discount(61)
    assert np.log(1.033) - np.log(prices[59] / prices[61]) / 2 == pytest.approx(1e-4, rel=0.01)


def test_forward_rates_are_constant_between_and_after_given_maturities():
    prices = Curve.through(np.array([2.0, 6.0]), np.array([0.01, 0.03])).discount(200)
    forwards = prices[:-1] / prices[1:]
    assert forwards[:2] == pytest.approx(1.01)
    assert forwards[2:] == pytest.approx((1.03**6 / 1.01**2) ** 0.25)


@pytest.mark.parametrize("date", DATES)
def test_every_area_of_a_workbook_reads_to_the_published_cells(public, date, monkeypatch):
    sheets = workbook_rows(workbook(public, date), ("rfrspotnova", "rfrspotwithva"))
    monkeypatch.setattr("solvnest.storage.eiopa.workbook_rows", lambda *_: sheets)
    for column, area in enumerate(sheets["RFR_spot_no_VA"][1][2:], start=2):
        if not area or sheets["RFR_spot_no_VA"][10][column] == "":
            continue
        for curve, rows in zip(
            read_term_structures(workbook(public, date), area), sheets.values(), strict=True
        ):
            assert curve.spot.tolist() == [row[column] for row in rows[10:160]]
            assert f"{curve.date:%Y%m%d}" == date


@pytest.mark.parametrize("date", DATES)
def test_a_refit_on_twenty_rates_gives_the_published_rest(public, date):
    for published in read_term_structures(workbook(public, date), "Euro"):
        liquid = Instruments.zero_coupon(np.arange(1.0, 21), published.spot[:20])
        curve = smith_wilson.extrapolate(liquid, published.ufr, published.alpha)
        assert np.abs(curve.spot - published.spot).max() < 0.5e-4
        assert smith_wilson.find_alpha(liquid, published.ufr, 60) == pytest.approx(
            published.alpha, abs=0.005
        )
