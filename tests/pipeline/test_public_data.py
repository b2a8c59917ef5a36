"""The product on real files, against figures that others worked out."""

import numpy as np
import pandas as pd
import pytest

from solvnest import InputError
from solvnest.storage.eiopa import read_term_structures

MARKETS = {
    "2022-03-31": ("20220331_swaption_atm_price_bp.csv", "price_bp"),
    "2025-01-31": ("20250210_swaption_atm_normal.csv", "normal_vol"),
    "2016-09-30": ("20160930_swaption_atm_normal.csv", "normal_vol"),
}


def workbook(public, date):
    return public / "eiopa" / f"EIOPA_RFR_{date.replace('-', '')}_Term_Structures.xlsx"


def market(public, date):
    file, unit = MARKETS[date]
    return {
        "valuation_date": date,
        "curve": {"file": workbook(public, date)},
        "market": {"swaptions": public / "market" / file, "swaption_quote": unit},
    }


def named(results, name):
    return next(test for test in results["validate"]["tests"] if test["name"] == name)


@pytest.mark.parametrize(
    ("date", "quotes", "speed", "volatility", "error"),
    [
        ("2022-03-31", 60, 0.04294, 0.010210, 3.43),
        ("2025-01-31", 196, 0.01794, 0.007840, 2.15),
        ("2016-09-30", 154, 0.00035, 0.005680, 9.97),
    ],
)
def test_hull_white_calibrations_equal_quantlibs(
    savings, public, date, quotes, speed, volatility, error
):
    results = savings.run("calibrate", **market(public, date))
    rates = results["calibrate"]["rates"]
    assert rates["quotes"] == quotes
    # At QuantLib's parameters our pricer gives QuantLib's error, and our own fit is no worse.
    fixed = {"mean_reversion": speed, "volatility": volatility}
    theirs = savings.run("calibrate", **market(public, date), esg__calibration__fixed=fixed)[
        "calibrate"
    ]["rates"]
    assert theirs["rmse_bp"] == pytest.approx(error, abs=0.005)
    assert error - 0.02 < rates["rmse_bp"] <= theirs["rmse_bp"]
    # QuantLib's day count moves its figures by a thousandth. In 2016 the best mean reversion is
    # on the bound of zero, which QuantLib's optimiser stops short of.
    slack = 10 if date == "2016-09-30" else 1
    assert rates["parameters"]["mean_reversion"] == pytest.approx(speed, abs=5e-5 * slack)
    assert rates["parameters"]["volatility"] == pytest.approx(volatility, rel=1e-3 * slack)
    assert any("is poor" in note for note in results.notes) == (error > 9)


def test_the_close_runs_on_real_input(savings, public):
    tables = {"M": public / "mortality/TH0002_lx.csv", "F": public / "mortality/TF0002_lx.csv"}
    results = savings.run(
        "close", **market(public, "2022-03-31"), products__euro__mortality=tables, esg__paths=4096
    )
    assert results.passed and results["project"]["leakage_grade"] == "accepted"


def test_annuities_on_the_regulatory_generation_table_equal_their_sum(savings, public):
    table = public / "mortality/TGF05_lx.csv"
    (savings / "policies.csv").write_text(
        "product,sex,age,annuity,guaranteed_rate\na,F,65,1000,0\n"
    )
    product = {"kind": "annuity", "participating": False, "mortality": table}
    results = savings.run(products={"a": product}, fund={})
    alive = pd.read_csv(table, index_col="age")["1960"].loc[65:].to_numpy()
    years = np.arange(1, len(alive))
    expected = (
        1000
        * alive[1:]
        / alive[0]
        @ (1 + np.array(results["curve"]["valuation"])[years - 1]) ** -years
    )
    assert results["project"]["certainty_equivalent_best_estimate"] == pytest.approx(
        expected, rel=1e-12
    )


def test_a_workbook_of_another_date_is_reported_and_any_area_is_found(savings, public):
    curve = {"file": workbook(public, "2022-03-31"), "area": "fr", "volatility_adjustment": True}
    results = savings.run("curve", curve=curve)
    assert "dated 2022-03-31, but the valuation date is 2025-12-31" in results.notes[0]
    assert results["curve"]["area"] == "France"
    assert results["curve"]["valuation"][0] - results["curve"]["basic"][0] == pytest.approx(0.0006)
    done = savings.command(
        "curve", "--set", f"curve.file={curve['file']}", "--set", "curve.area=Frence"
    )
    assert done.exit_code == 2 and "Set curve.area to France" in done.stderr


def test_the_examples_swaps_give_eiopas_curves_with_and_without_va(savings, public):
    basic, adjusted = read_term_structures(workbook(public, "2025-12-31"), "Euro")
    found = savings.run("curve", curve__volatility_adjustment=0.0014)["curve"]
    assert found["alpha"] == pytest.approx(basic.alpha, abs=2e-6)
    assert np.abs(found["basic"] - basic.spot).max() < 0.06e-4
    assert np.abs(found["valuation"] - adjusted.spot).max() < 0.06e-4


def test_the_market_model_fits_and_reprices_the_2022_swaptions(savings, public):
    results = savings.run(
        "validate", **market(public, "2022-03-31"), esg__rates="displaced-lmm", esg__paths=8192
    )
    fit = results.table("calibrate", "fit").iloc[[0, -1]]
    assert fit["market_volatility"].tolist() == pytest.approx([0.00959, 0.00681], abs=5e-6)
    assert fit["market_shifted_volatility"].tolist() == pytest.approx([0.1586, 0.1107], abs=5e-5)
    assert results["calibrate"]["rates"]["max_error_shifted_points"] < 0.30
    assert named(results, "repricing.swaptions")["mean_market_error"] < 0.02
    assert results.failures == []


@pytest.mark.parametrize("rates", ["hull-white", "displaced-lmm"])
@pytest.mark.parametrize("date", ["2016-09-30", "2025-01-31"])
def test_both_models_calibrate_and_validate_on_other_years(savings, public, date, rates):
    results = savings.run("validate", **market(public, date), esg__rates=rates, esg__paths=4096)
    assert results.failures == []


@pytest.mark.parametrize("rates", ["hull-white", "displaced-lmm"])
def test_caps_jumps_and_inflation_swaps_calibrate_and_validate(savings, public, rates):
    settings = market(public, "2025-01-31")
    settings["market"] = {
        "caps": public / "market/20250210_cap_normal.csv",
        "inflation_swaps": public / "market/20250210_zc_inflation.csv",
    }
    equity = {
        "history": public / "market/cac40_monthly.csv",
        "implied_volatilities": "equity_volatilities.csv",
    }
    results = savings.run(
        "validate", **settings, esg__rates=rates, esg__equity="merton", esg__indices__equity=equity,
        esg__inflation="jarrow-yildirim", esg__paths=2048,
    )  # fmt: skip
    assert results.failures == []
    assert not any("is poor" in note for note in results.notes)
    assert named(results, "repricing.caps")["points"] == 14
    assert named(results, "repricing.calls")["mean_calibration_error"] < 1e-9
    assert named(results, "martingale.inflation")["passed"]
    assert results["calibrate"]["indices"]["equity"]["jumps"]["mean"] < 0


def test_sialms_long_scenario_tables_get_a_verdict(savings, public):
    folder = public / "portfolios/sialm/esg"
    names = {
        "deflator": "coefActu", "zero_coupon": "CTZ_Nom", "equity": "EqIndex",
        "property": "ImIndex",
        "equity_income": "EqDividends", "property_income": "ImLoyer", "price_index": "Inflation",
    }  # fmt: skip
    imported = {key: folder / f"{name}.csv" for key, name in names.items()}
    imported |= {
        "zero_coupon_quote": "rate",
        "index_quote": "return",
        "price_index_quote": "return",
    }
    results = savings.run("close", curve={}, market={}, esg={"horizon": 50, "imported": imported})
    assert results["curve"]["valuation"][:2] == pytest.approx([-0.001758, -0.001289], abs=5e-7)
    assert (
        results["scenarios"]["paths"] == 100
        and named(results, "martingale.deflator")["points"] == 50
    )
    assert results["project"]["accounting_residual"] < 1e-9


def test_simbels_wide_tables_get_a_verdict_with_tenors_read_by_label(savings, public):
    folder = public / "portfolios/simbel/parametres/esg/ESG"
    imported = {
        "deflator": folder / "Simulation_Deflateurs/Deflateur.csv",
        "zero_coupon": folder / "Simulation_CourbeDesTaux/Courbe_Taux_dans_{year}_an_*.csv",
        "zero_coupon_quote": "rate",
        "equity": folder / "Simulation_Indices/ActionsGlobales.csv",
        "equity_2": folder / "Simulation_Indices/ActionsAutres.csv",
        "property": folder / "Simulation_Indices/Immobilier.csv",
        "price_index": folder / "Simulation_Indices/Inflation.csv",
    }
    with pytest.raises(InputError, match=r"esg\.imported\.paths"):  # its tables differ in length
        savings.run("validate", curve={}, market={}, esg={"horizon": 10, "imported": imported})
    imported["paths"] = 30
    results = savings.run(
        "validate", curve={}, market={}, esg={"horizon": 10, "imported": imported}
    )
    opening = pd.read_csv(
        next((folder / "Simulation_CourbeDesTaux").glob("*_0_an*")), sep=";", decimal=","
    )
    assert results["curve"]["valuation"][9] == pytest.approx(opening["10"][0])
    assert (
        results["scenarios"]["paths"] == 30
        and named(results, "martingale.deflator")["points"] == 10
    )
