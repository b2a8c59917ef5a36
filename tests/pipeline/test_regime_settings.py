"""Regimes through the public settings: funds worked by hand, closed forms and a paper's table."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from solvnest.errors import InputError
from solvnest.pipeline.unused_settings import unused_notes
from tests.inline import inputs_of, run_inline

SETTINGS = """
    valuation_date = 2025-12-31
    curve.file = "curve.csv"
    portfolio = { policies = "policies.csv", assets = "assets.csv" }
    products.euro = { kind = "savings", surrenderable = false, guaranteed_rate = 0 }
    [esg]
    paths = 64
    calibration.fixed = { volatility = 0, mean_reversion = 0.1 }
    indices.equity = { volatility = 0, income_yield = 0 }
"""
CONTRACTUAL = {"fund.regime": "contractual"}
AT_MARKET = CONTRACTUAL | {"fund.income": "market", "fund.retain_results": True}
SHARING = "fund.profit_sharing"


def write(folder, assets="cash,1000,1000", rate=0.03, term=10, reserve=1000):
    """One policy, and a flat curve. The horizon is the policy's term."""
    files = {
        "close.toml": f"{SETTINGS}horizon = {term}\n",
        "curve.csv": "maturity,rate\n" + "".join(f"{year},{rate:.17f}\n" for year in range(1, 151)),
        "policies.csv": f"product,sex,age,seniority,reserve,term\neuro,F,40,0,{reserve},{term}\n",
        "assets.csv": f"kind,market_value,book_value\n{assets}\n",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def project(folder, settings):
    return run_inline(folder, "project", **settings)


def clause(share, guarantee=0.0):
    return {"products.euro.profit_share": share, "products.euro.guaranteed_rate": guarantee}


def target(rate):
    return {f"{SHARING}.target_share": 0, f"{SHARING}.target_spread": rate}


@pytest.mark.parametrize("income", ["book", "market"])
def test_a_contract_gets_its_share_and_no_legal_minimum(tmp_path, income):
    found = project(write(tmp_path), CONTRACTUAL | clause(0.8) | {"fund.income": income})
    assert found.results["best_estimate"] == pytest.approx(1000 * (1.024 / 1.03) ** 10)


def test_gains_are_realised_for_the_target_and_the_rest_is_shared_at_the_horizon(tmp_path):
    """Equity of 1,100 cost 1,000. An 80% share pays 2% if income is 25, then 25.5.

    The shareholder's 5 is borrowed at 3%, so year 2 realises 25.65. At term, the policy goes and
    leaves a gain of 100 + 33 + 33.99 - 50.65. A horizon of one year finds it there, with 108.
    """
    folder = write(tmp_path, "equity,1100,1000", term=2)
    found = project(folder, CONTRACTUAL | clause(0.8) | target(0.02))
    assert list(found.tables["accounts"]["realised_gains"]) == pytest.approx([25, 25.65, 116.34])
    assert found.results["best_estimate"] == pytest.approx(1040.4 / 1.03**2)
    cut = project(folder, CONTRACTUAL | clause(0.8) | target(0.02) | {"esg.horizon": 1})
    assert cut.results["best_estimate"] == pytest.approx((1020 + 0.8 * 108) / 1.03)


def test_a_shock_is_part_of_the_first_years_market_return(tmp_path):
    """Equity of 1,000 falls by 39%, so the year's bonus of 80% of 3% is lost."""
    folder = write(tmp_path, "equity,1000,1000", term=1)
    found = run_inline(folder, "scr", **AT_MARKET, **clause(0.8), scr__symmetric_adjustment=0)
    assert found.results["adjustment_technical_provisions"] == pytest.approx(-24 / 1.03)


def test_a_yearly_cliquet_equals_its_closed_form(tmp_path):
    rate, volatility, guarantee, share = 0.03, 0.1, 0.01, 0.8
    strike = 1 + guarantee / share
    d = (rate + volatility**2 / 2 - np.log(strike)) / volatility
    call = norm.cdf(d) - strike * np.exp(-rate) * norm.cdf(d - volatility)
    exact = 1000 * (np.exp(-rate) * (1 + guarantee) + share * call) ** 10
    market = {"esg.indices.equity.volatility": volatility, "esg.paths": 4096}
    folder = write(tmp_path, "equity,1000,1000", np.expm1(rate))
    found = project(folder, AT_MARKET | clause(share, guarantee) | market).results
    assert abs(found["best_estimate"] - exact) < 4 * found["best_estimate_se"] < 0.003 * exact


# Grosen and Jørgensen (2000), Table 4, without surrender: by rate, for each (alpha, gamma).
POLICIES = ((0.0, 0.0), (0.25, 0.15), (1.0, 0.0))
TABLE_4 = {
    0.08: (48.69, 77.04, 109.73),
    0.06: (72.64, 93.57, 125.19),
    0.04: (108.37, 122.31, 152.02),
}


@pytest.mark.parametrize("rate", TABLE_4)
@pytest.mark.parametrize("column", range(3))
def test_grosen_and_jorgensens_values_are_met_by_the_rule_in_the_docs(tmp_path, rate, column):
    page = (Path(__file__).parents[2] / "docs/regimes.md").read_text("utf-8")
    (rule,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    (tmp_path / "rules.py").write_text(f"{rule}\nALPHA, GAMMA = {POLICIES[column]}\n")
    settings = AT_MARKET | clause(0.0, 0.045) | {"esg.indices.equity.volatility": 0.15}
    settings |= {SHARING: {"own_rule": "rules.py:from_the_buffer", "binding_target": True}}
    folder = write(tmp_path, "equity,100,100", np.expm1(rate), term=20, reserve=100)
    found = project(folder, settings | {"esg.paths": 4096}).results
    published, error = TABLE_4[rate][column], found["best_estimate_se"]
    assert abs(found["best_estimate"] - published) < 4 * error + 0.005 < 0.015 * published


def test_the_legal_shares_are_settings(tmp_path):
    """60% of the income of 30 and half the fee of 5, less that fee."""
    shares = {f"{SHARING}.legal_financial_share": 0.6, f"{SHARING}.legal_technical_share": 0.5}
    found = project(write(tmp_path), shares | {"products.euro.fee_rate": 0.005})
    assert found.tables["accounts"]["legal_minimum"][0] == pytest.approx(18 + 2.5 - 5)


def test_a_pension_fund_credits_its_reserve_over_fifteen_years(tmp_path):
    settings = {SHARING: {"rule": "contractual", "reserve_years": 15}}
    found = project(
        write(tmp_path, "cash,1150,1150", term=17), settings | {"fund.profit_sharing_reserve": 150}
    )
    credited = found.tables["accounts"]["bonus_credited"]
    assert list(credited[:16]) == pytest.approx([10] * 15 + [0.85 * 0.03 * 1150])


@pytest.mark.parametrize(("on_top", "bonus"), [(False, 20), (True, 30)])
def test_a_vintage_that_falls_due_counts_towards_the_target_or_comes_on_top(
    tmp_path, on_top, bonus
):
    settings = target(0.02) | {f"{SHARING}.due_vintage_on_top": on_top}
    found = project(
        write(tmp_path, "cash,1080,1080"), settings | {"fund.profit_sharing_reserve": 80}
    )
    first = found.tables["accounts"].iloc[0]
    assert first["bonus_credited"] == pytest.approx(bonus)
    assert first["profit_sharing_reserve"] == pytest.approx(80 + 0.85 * 0.03 * 1080 - bonus)


def test_a_clause_may_be_met_through_the_reserve(tmp_path):
    """Year 1 earns 27 on cash and 106 on equity, of which the clause owes 90%."""
    settings = clause(0.9) | target(0.025) | {f"{SHARING}.contracts_through_reserve": True}
    folder = write(tmp_path, "cash,900,900\nequity,200,100", term=4)
    accounts = project(folder, settings | {"fund.allocation": {"cash": 1}}).tables["accounts"]
    assert list(accounts["credited_rate"][:4]) == pytest.approx([0.025] * 4)
    assert accounts["profit_sharing_reserve"][0] == pytest.approx(0.9 * 133 - 25)


@pytest.mark.parametrize(
    ("regime", "name", "value"),
    [
        ("contractual", "profit_sharing_reserve", [0] * 7 + [1]),
        ("contractual", "capitalisation_reserve", 5),
        ("contractual", "liquidity_provision", 5),
        ("contractual", "profit_sharing.debit_balance", 5),
        ("contractual", "profit_sharing.carry_debit", False),
        ("contractual", "profit_sharing.reserve_years", 15),
        ("french", "income", "market"),
        ("french", "retain_results", True),
        ("french", "profit_sharing.binding_target", True),
    ],
)
def test_another_regimes_setting_is_refused(tmp_path, regime, name, value):
    with pytest.raises(InputError, match=f"no place for {name}. Remove that, or set regime"):
        inputs_of(write(tmp_path), **{"fund.regime": regime, f"fund.{name}": value})


def test_settings_that_a_regime_does_not_use_are_named(tmp_path):
    idle = {"fund.capitalisation_reserve": 0, f"{SHARING}.realisable_gains": 0.5}
    idle |= {f"{SHARING}.minimum_margin": 0.01, f"{SHARING}.binding_target": True}
    said = " ".join(unused_notes(inputs_of(write(tmp_path), **AT_MARKET, **idle).config, []))
    assert [name for name in idle if name not in said] == []
