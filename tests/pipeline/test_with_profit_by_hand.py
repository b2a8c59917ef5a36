"""With-profit funds whose figures are worked out on paper, with the letters of docs/model.md.

The three-year fund, on a flat 4% with no volatility, deaths, surrenders or expenses:

- Two policies hold 400 for two years and 600 for three. The guarantee is 1%, the fee 0.5%, the
  target 4% and the minimum margin 0.2%. So T = 0.5% R, G = 1.5% R and W = 3% R. C is zero.
- The profit-sharing reserve (PPB) is 50 and book equity 200, so φ = (R + S) / (R + S + 200).
- Its one asset is a building worth 1,300 that cost 1,250. It is sold at the end of year 1, for
  cash. From then on I is the one-year rate on R + S + 200.
"""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import solvnest

SETTINGS = """
    valuation_date = 2025-12-31
    curve.file = "curve.csv"
    portfolio = { policies = "policies.csv", assets = "assets.csv" }
    products.euro = { kind = "savings", surrenderable = false }
    [esg]
    paths = 64
    calibration.fixed = { volatility = 0, mean_reversion = 0.1 }
    indices.property = { volatility = 0, income_yield = 0 }
    indices.equity = { volatility = 0.2, income_yield = 0 }
"""
SOLD = {"fund.allocation": [{"from_year": 1, "cash": 1.0}]}
TARGET = {"fund.profit_sharing": {"target_share": 0, "target_spread": 0.04}}


def run(folder, client, stage, policies, asset, settings):
    files = {
        "close.toml": SETTINGS,
        "curve.csv": "maturity,rate\n" + "".join(f"{year},0.04\n" for year in range(1, 151)),
        "policies.csv": "product,sex,age,seniority,reserve,guaranteed_rate,term\n"
        + "".join(f"euro,F,40,0,{policy}\n" for policy in policies),
        "assets.csv": f"kind,market_value,book_value\n{asset}\n",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    return solvnest.run(folder / "close.toml", stage, client=client, overrides=settings)


def on_paper(*figures):
    """Four decimals, with the rounding that a few steps add up."""
    return pytest.approx(figures, abs=2e-4)


@pytest.fixture(scope="module")
def three_years(tmp_path_factory, client):
    settings = SOLD | TARGET | {"esg.horizon": 3, "products.euro.fee_rate": 0.005}
    settings |= {"fund.tax_rate": 0.25, "fund.profit_sharing_reserve": [0] * 7 + [50]}
    policies, folder = ["400,0.01,2", "600,0.01,3"], tmp_path_factory.mktemp("three_years")
    return run(folder, client, "scr", policies, "property,1300,1250", settings)


def test_each_years_profit_sharing_is_that_worked_by_hand(three_years):
    """
    Year  R       S        I                        φI       L = 0.85 φI + 0.9 T - G
    1     1000    50       1352 - 1250 = 102        85.68    72.828 + 4.5 - 15 = 62.328
    2     1040    82.328   4% 1322.328 = 52.8931    44.8931  38.1592 + 4.68 - 15.6 = 27.2392
    3     648.96  78.3672  4% 927.3272 = 37.0931    29.0931  24.7291 + 2.9203 - 9.7344 = 17.9150

    The target is met each year, and the PPB moves by L - W. The result is I - 1% R - L.
    """
    accounts = three_years.table("project", "accounts").query("not wind_up")
    expected = {
        "financial_income": (102, 52.8931, 37.0931),
        "legal_minimum": (62.328, 27.2392, 17.9150),
        "profit_sharing": (62.328, 27.2392, 17.9150),
        "bonus_credited": (30, 31.2, 19.4688),
        "profit_sharing_reserve": (82.328, 78.3672, 76.8134),
        "reserves": (1040, 1081.6, 674.9184),
        "result": (29.672, 15.2539, 12.6885),
    }
    for name, figures in expected.items():
        assert tuple(accounts[name]) == on_paper(*figures), name


def test_the_year_in_the_docs_is_the_funds_first(three_years):
    """Each row of that table that names a column of the accounts ends with its figure."""
    page = (Path(__file__).parents[2] / "docs/model.md").read_text("utf-8")
    table = page.partition("## One year in numbers")[2].partition("\n## ")[0]
    rows = re.findall(r"\| `(\w+)` \|.*\| ([\d,.]+) \|", table)
    shown = {name: float(amount.replace(",", "")) for name, amount in rows}
    first = three_years.table("project", "accounts").iloc[0]
    assert len(shown) == 11 and tuple(first[list(shown)]) == on_paper(*shown.values())


def test_discretionary_benefits_are_all_that_is_paid_beyond_the_guarantee(three_years):
    """
    Paid        432.64 / 1.04² + (674.9184 + the last PPB, 76.8134) / 1.04³ = 1068.2868
    Guaranteed  400 (1.01 / 1.04)² + 600 (1.01 / 1.04)³ = 377.2559 + 549.5603 = 926.8162
    FDB         24.6 / 1.04² + (56.7378 + 76.8134) / 1.04³ = 22.7441 + 118.7265 = 141.4706
    Results     29.672 / 1.04 + 15.2539 / 1.04² + 12.6885 / 1.04³ = 53.9139, of which 25% is tax
    Shareholder 40.4354, and book equity of 200 / 1.04³ = 177.7993
    """
    names = ("best_estimate", "guaranteed_benefits", "future_discretionary_benefits", "tax")
    found = tuple(three_years["project"][name] for name in (*names, "value_in_force", "tvog"))
    assert found == on_paper(1068.2868, 926.8162, 141.4706, 13.4785, 218.2347, 0)


def test_lower_bonuses_absorb_part_of_a_fall_in_property(three_years):
    """The building loses 325, and is sold for 1,014. The legal account is in debit from then on, so
    L is zero. The target takes the PPB, then the margin M = φI + T - G - 0.2% R.

    Year  R       φI             Debit     W        From the PPB  M        Given up
    1     1000    0.84 of -236   164.004   30       30            0        0
    2     1040    42.4           123.284   31.2     20            29.92    11.2
    3     648.96  25.9584        98.299    19.4688  0             18.1709  18.1709

    The second policy gets 648.96 + 6.4896 + 18.1709 = 673.6205, of which 55.4399 is bonus.
    FDB = 22.7441 + 55.4399 / 1.04³ = 72.0299, which is 69.4407 less than before.
    """
    shock = three_years["scr"]["shocks"]["property"]
    found = tuple(shock[name] for name in ("discretionary", "gross", "net"))
    assert found == on_paper(72.0299, 325, 325 - 69.4407)


def test_lower_bonuses_absorb_part_of_a_fall_in_rates(three_years):
    """Spot rates fall by 75%, 65% and 56%, to 1%, 1.4% and 1.76%. The PPB still meets the target.

    Year  One-year rate  φI          L       W        Closing PPB
    1     1%             0.84 of 63  34.482  30       54.482
    2     1.8016%        19.7180     5.8403  31.2     29.1223
    3     2.4838%        16.8425     7.5020  19.4688  17.1555

    Guaranteed  408.04 / 1.014² + 618.1806 / 1.0176³ = 983.5072, which is 56.6909 more
    FDB         24.6 / 1.014² + (56.7378 + 17.1555) / 1.0176³ = 94.0506, which is 47.4200 less
    """
    shock = three_years["scr"]["shocks"]["interest_down"]
    found = tuple(shock[name] for name in ("discretionary", "gross", "net"))
    assert found == on_paper(94.0506, 56.6909, 56.6909 - 47.4200)


def test_the_adjustment_for_technical_provisions_is_the_gross_less_the_net_basic_scr(three_years):
    """Nothing else costs anything, and property has a correlation of 0.5 with a fall in rates.

    Gross  √(325² + 56.6909² + 325 * 56.6909) = 356.7400
    Net    √(255.5593² + 9.2709² + 255.5593 * 9.2709) = 260.3186

    The gap is under the FDB of 141.4706, so all of it counts (Art. 206).
    """
    names = ("bscr", "net_bscr", "adjustment_technical_provisions")
    found = tuple(three_years["scr"][name] for name in names)
    assert found == on_paper(356.7400, 260.3186, -96.4214)


@pytest.mark.parametrize(
    ("realisable", "realised", "bonus"), [(1.0, 47.0588, 30), (0.25, 36, 20.6 + 3.4)]
)
def test_gains_are_realised_as_far_as_the_target_needs_them(
    tmp_path, client, realisable, realised, bonus
):
    """The building is kept, and has no rent, so I is only what is realised of its gain of 144.

    With φ = 1, G = 10 and W = 30, that needs 40 / 0.85 = 47.0588. If only a quarter may be, 36,
    then L = 30.6 - 10 = 20.6, and the insurer gives up M = 36 - 10 - 20.6 - 2 = 3.4.
    """
    settings = TARGET | {"esg.horizon": 1, "fund.profit_sharing.realisable_gains": realisable}
    results = run(tmp_path, client, "project", ["1000,0.01,"], "property,1100,1000", settings)
    first = results.table("project", "accounts").iloc[0]
    assert (first["realised_gains"], first["bonus_credited"]) == on_paper(realised, bonus)


@pytest.mark.parametrize(
    ("guarantee", "strike", "trades"), [(0.017, 102, SOLD), (0.0, 100, {})], ids=["sold", "held"]
)
def test_a_years_participation_in_equity_is_a_black_scholes_call(
    tmp_path, client, guarantee, strike, trades
):
    """A reserve of 100 is all in equity, which ends the year at X. Sold or held to the wind-up, it
    pays 100 (1 + g) + max(0.85 (X - 100) - 100 g, 0): 0.85 of a call struck at 100 + 100 g / 0.85.
    """
    settings = trades | {"esg.horizon": 1, "esg.paths": 4096}
    settings |= {"fund.profit_sharing.rule": "contractual"}
    results = run(tmp_path, client, "project", [f"100,{guarantee},"], "equity,100,100", settings)
    upper = np.log(104 / strike) / 0.2 + 0.1
    call = 100 * norm.cdf(upper) - strike / 1.04 * norm.cdf(upper - 0.2)
    found, intrinsic = results["project"], 100 - strike / 1.04
    limit = 4 * found["best_estimate_se"]
    assert limit < 0.005 * call
    assert found["guaranteed_benefits"] == pytest.approx(100 * (1 + guarantee) / 1.04)
    assert found["future_discretionary_benefits"] == pytest.approx(0.85 * call, abs=limit)
    assert found["tvog"] == pytest.approx(0.85 * (call - intrinsic), abs=limit)
