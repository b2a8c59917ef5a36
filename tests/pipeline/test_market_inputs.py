"""Other forms of the same market give the same models, and scenarios travel through CSV."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from tests.conftest import invoke

SERIES = ("deflator", "zero_coupon", "equity", "equity_2", "property", "price_index")
INCOMES = ("equity_income", "equity_2_income", "property_income")


@pytest.mark.parametrize("unit", ["price_bp", "shifted_black_vol"])
def test_prices_and_black_volatilities_in_long_form_give_the_same_fit(savings, unit):
    results, rows = savings.run("calibrate"), []
    prices = results.table("curve", "curve").set_index("maturity")["discount"]
    for (expiry, tenor), normal in (
        pd.read_csv(savings / "swaptions.csv", index_col=0).stack().items()
    ):
        start, end = int(expiry[:-1]), int(expiry[:-1]) + int(tenor[:-1])
        annuity = prices.loc[start + 1 : end].sum()
        rate = (prices[start] - prices[end]) / annuity
        price = ql.bachelierBlackFormula(ql.Option.Call, rate, rate, normal * start**0.5, annuity)
        black = ql.blackFormulaImpliedStdDev(
            ql.Option.Call, rate, rate, price, annuity, 0.03, 0.2, 1e-13
        )
        rows.append((tenor, start, 1e4 * price if unit == "price_bp" else black / start**0.5))
    pd.DataFrame(rows[::-1], columns=["tenor", "expiry", "quote"]).to_csv(
        savings / "long.csv", index=False
    )
    other = savings.run(
        "calibrate", market={"swaptions": "long.csv", "swaption_quote": unit, "shift": 0.03}
    )
    assert other["calibrate"]["rates"]["parameters"] == pytest.approx(
        results["calibrate"]["rates"]["parameters"], rel=1e-5
    )


def test_weights_choose_the_quotes_and_piecewise_volatility_fits_each_expiry(savings):
    (savings / "weights.csv").write_text("expiry,10Y\n1Y,1\n5Y,1\n10Y,2\n")
    calibration = {"piecewise": True, "fixed": {"mean_reversion": 0.05}}
    rates = savings.run(
        "calibrate", market__swaption_weights="weights.csv", esg__calibration=calibration
    )["calibrate"]["rates"]
    assert (rates["quotes"], rates["parameters"]["knots"]) == (3, [1, 5])
    assert rates["max_error_bp"] < 1e-3


def test_a_synthetic_curve_goes_through_its_two_rates_to_the_ufr(savings):
    spot = savings.run(
        "curve", curve={"synthetic": {"one_year": -0.005, "thirty_year": 0.01}, "ufr": 0.036}
    )["curve"]["basic"]
    assert (spot[0], spot[29]) == pytest.approx((-0.005, 0.01))
    assert (1 + spot[149]) ** 150 / (1 + spot[148]) ** 149 == pytest.approx(1.036, abs=1e-6)


@pytest.mark.parametrize(
    ("key", "table"),
    [
        ("real_yields", "maturity,rate\n2,0.002\n5,0.006\n10,0.009\n20,0.011\n"),
        (
            "index_linked_bonds",
            "maturity,coupon_rate,price\n2028-07-25,0.001,99.6\n7,0.007,100\n2045-07-25,0.018,113\n",
        ),
    ],
)
def test_fisher_inflation_is_fitted_validated_and_drives_expenses(savings, key, table):
    (savings / "real.csv").write_text(table)
    settings = {
        "products__euro__policy_expense": 100,
        "esg__inflation": "fisher",
        f"market__{key}": "real.csv",
    }
    results = savings.run("close", **settings)
    assert results.passed and results["calibrate"]["inflation"]["rmse_bp"] < 3
    assert "martingale.inflation" in [test["name"] for test in results["validate"]["tests"]]
    still = savings.run(products__euro__policy_expense=100, esg__price_index__rate=0.0)
    assert results["project"]["expenses"] > 1.03 * still["project"]["expenses"]


def test_real_world_scenarios_earn_the_premium_over_their_own_horizon(savings):
    results = savings.run(
        "real-world",
        esg__real_world={"paths": 1024, "horizon": 90},
        esg__indices__property={"volatility": 0.0, "risk_premium": 0.02},
    )
    moments = results.table("real-world", "moments")
    excess = moments["property_mean"][1:].to_numpy() - moments["one_year_rate_mean"][:-1]
    assert excess.tolist() == pytest.approx([np.log(1.02)] * 90)


def exported(folder, layout, **settings):
    results = folder.run("close", out=folder / "ours", esg__control_variates=False, **settings)
    assert (
        invoke("export", folder / "ours", "--scenarios", layout, "--to", folder / "csv").exit_code
        == 0
    )
    return results, {name: f"csv/{name}.csv" for name in SERIES + INCOMES}


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_exported_scenarios_come_back_to_the_same_valuation(example, layout):
    mixed, size = example("mixed"), {"esg__paths": 1030, "esg__horizon": 12}
    ours, files = exported(mixed, layout, **size)
    theirs = mixed.run("close", esg__imported=files, **size)
    assert theirs.failures == [] and "calibrate" not in theirs
    for name in ("best_estimate", "best_estimate_se", "tvog"):
        assert theirs["project"][name] == pytest.approx(ours["project"][name], rel=1e-8)


def test_an_imported_set_on_another_curve_is_refused_or_rebased(savings):
    _, files = exported(savings, "wide", esg__horizon=15)
    shocked = {"curve__credit_risk_adjustment": 0.008, "esg__horizon": 15}
    options = ["--set=curve.credit_risk_adjustment=0.008", "--set=esg.horizon=15"]
    options += [f"--set=esg.imported.{name}={file}" for name, file in files.items()]
    assert savings.command("validate", *options).exit_code == 3
    done = savings.command("project", *options)
    assert done.exit_code == 2 and "esg.imported.rebase" in done.stderr
    rebased = savings.run("close", esg__imported=files | {"rebase": True}, **shocked)
    assert rebased.failures == []
    assert abs(rebased["project"]["leakage"]) < 4 * rebased["project"]["leakage_se"]


def test_an_imported_table_with_a_gap_is_refused(savings):
    _, files = exported(savings, "long", esg__horizon=5)
    table = pd.read_csv(savings / "csv/equity.csv")
    table.drop(index=9).to_csv(savings / "csv/equity.csv", index=False)
    options = [f"--set=esg.imported.{name}={file}" for name, file in files.items()]
    assert (
        "path '2' lacks a value in year 3"
        in savings.command("check", "--set=esg.horizon=5", *options).stderr
    )
    assert "Set esg.horizon" in savings.command("check", *options).stderr


def test_tables_are_exported_as_they_are_stored(savings):
    results = savings.run()
    assert invoke("export", results.location, "--to", savings / "csv").exit_code == 0
    pd.testing.assert_frame_equal(
        pd.read_csv(savings / "csv/project_accounts.csv"), results.table("project", "accounts")
    )


def test_imported_paths_are_matched_by_name_however_a_number_is_written(savings):
    _, files = exported(savings, "long", esg__horizon=5)
    options = [
        "--set=esg.horizon=5",
        *(f"--set=esg.imported.{name}={file}" for name, file in files.items()),
    ]
    table = pd.read_csv(savings / "csv/equity.csv")
    table.astype(float).to_csv(savings / "csv/equity.csv", index=False)
    assert savings.command("check", *options).exit_code == 0
    table.assign(path=table["path"] + 1000).to_csv(savings / "csv/equity.csv", index=False)
    done = savings.command("check", *options)
    assert done.exit_code == 2 and "none of its paths has a deflator" in done.stderr


def test_a_grid_reads_alike_in_any_column_order_and_with_remarks(savings):
    before, grid = savings.run("calibrate")["calibrate"], pd.read_csv(savings / "swaptions.csv")
    grid[grid.columns[::-1]].assign(Remarks="mid").to_csv(savings / "swaptions.csv", index=False)
    after = savings.run("calibrate")
    assert after["calibrate"] == before and '"Remarks" has no number' in after.notes[0]
