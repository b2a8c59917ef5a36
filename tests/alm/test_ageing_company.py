"""A company's year, worked by hand: its tax, its dividend, where its cash goes, its treaties."""

from dataclasses import replace

import numpy as np
import pytest

from solvnest.alm.ageing.year import Year, roll_forward
from solvnest.alm.company import funds_of
from solvnest.alm.fund import build_fund
from solvnest.alm.projection import project
from solvnest.alm.reinsurance.recoverables import Reinsurance
from solvnest.alm.stress import Stress
from solvnest.capital.orsa import Plan
from solvnest.esg.curve import Curve
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.settings.loading import load_config
from tests import builders
from tests.small_company import CASH, COVER, RATE, SAVINGS, treaty, write

ZERO, CURVE = Curve.flat(0.0), Curve.flat(RATE)
STILL = Year(ZERO, np.zeros(3), np.zeros(3), 0.0, dividend_share=0.5)


def company(folder, funds, **settings):
    overrides = {name.replace("__", "."): value for name, value in settings.items()}
    return Inputs(load_config(write(folder, funds), overrides)).portfolio_by_policy


def cover(premium, cash=100):
    """One year's cover, whose claims are 100. Its reserve is whatever the premium lacks."""
    return [f"cover,M,40,0,1,,10000,{premium},,0"], [f"cash,{cash},{cash},,,,"]


def held(portfolio):
    return np.bincount(portfolio.assets.fund, portfolio.assets.market_value).tolist()


def test_one_funds_loss_lowers_the_tax_and_the_dividend_on_anothers_profit(tmp_path):
    """Deaths are double. So a makes 300 - 200, and b 140 - 200."""
    year = replace(STILL, behaviour=Stress(mortality_scale=2.0), capital=7.0)
    funds = {"a": cover(300), "b": cover(140, 300)}
    aged = roll_forward(company(tmp_path, funds | {"shareholder": CASH}), ZERO, year)
    assert [aged.accounts[name] for name in ("profit", "dividend")] == pytest.approx([30, 15])
    assert held(aged.portfolio) == pytest.approx([100, 300, 500 + 15 + 7])
    aged = roll_forward(company(tmp_path, funds), ZERO, year)
    assert held(aged.portfolio) == pytest.approx([100 + 22 / 4, 300 + 22 * 3 / 4])
    aged = roll_forward(company(tmp_path, funds, funds__b__ring_fenced=True), ZERO, year)
    assert held(aged.portfolio) == pytest.approx([122, 300])


def test_the_companys_loss_is_carried_forward_and_met_by_the_shareholder_first(tmp_path):
    two_years = ["cover,M,40,0,2,,10000,150,,0"], ["cash,1000,1000,,,,"]
    small = [], ["cash,30,30,,,,"]
    first = roll_forward(
        company(tmp_path, {"a": two_years, "shareholder": small}),
        ZERO,
        replace(STILL, behaviour=Stress(mortality_scale=1.9)),
    )
    assert first.portfolio.brought_forward.tax_loss == pytest.approx(40)
    assert held(first.portfolio) == pytest.approx([990, 0])
    result = 0.981 * 50
    second = roll_forward(first.portfolio, ZERO, STILL)
    assert second.accounts["profit"] == pytest.approx(result - 0.25 * (result - 40))


def test_a_fund_that_runs_dry_is_refilled_by_the_company_and_not_by_new_capital(tmp_path):
    year = replace(STILL, behaviour=Stress(mortality_scale=3.0))
    aged = roll_forward(company(tmp_path, {"a": cover(150, 10), "shareholder": CASH}), ZERO, year)
    assert aged.accounts["capital"] == 0 and sum(held(aged.portfolio)) == pytest.approx(510 - 150)


def test_each_fund_ages_as_it_would_alone_and_new_business_goes_to_its_own(tmp_path):
    funds = {"a": SAVINGS, "b": SAVINGS, "shareholder": CASH}
    rules = {"funds__b__profit_sharing_reserve": 40, "funds__a__regime": "contractual"}
    whole = company(tmp_path, funds, **rules)
    new = whole.policies[whole.policies.fund == 1]
    year = replace(STILL, curve=Curve.flat(0.03), returns=np.full(3, 0.1))
    aged = roll_forward(whole, CURVE, replace(year, new_business=new)).portfolio
    sales = None, replace(new, fund=0 * new.fund)
    for before, after, sold in zip(funds_of(whole), funds_of(aged), sales, strict=False):
        alone = roll_forward(before.portfolio, CURVE, replace(year, new_business=sold)).portfolio
        assert after.portfolio.management.regime == alone.management.regime
        assert after.portfolio.policies.reserve == pytest.approx(alone.policies.reserve)
        assert after.portfolio.brought_forward.years == 1
    assert np.bincount(aged.policies.fund, aged.policies.reserve)[1] > 1800


def value(portfolio, horizon):
    """Assets and recoverables less the best estimate, on the forward rates."""
    path = builders.generator(horizon, 0.0, 0.0, CURVE).certainty_equivalent()
    funds = [build_fund(each.portfolio, CURVE, horizon) for each in funds_of(portfolio)]
    own = sum(fund.assets(CURVE) - project(fund, path).best_estimate[0] for fund in funds)
    return own + Reinsurance.of(portfolio, CURVE, horizon).stressed().before_default.sum()


@pytest.mark.parametrize(
    "terms",
    [
        treaty("quota-share", "cover", share=0.6, commission_rate=0.1),
        treaty("surplus", "cover", retention=4000),
        treaty("quota-share", "life", share=0.5),
        treaty("longevity-swap", "life", fee_rate=0.05),
        treaty("mass-lapse", "cover", premium=3, term=2),
    ],
)
def test_a_year_as_expected_earns_only_interest_whatever_the_treaty(tmp_path, terms):
    annuity = ["life,F,70,0,5,,,,100,0.01"], CASH[1]
    plain = {"fund__tax_rate": 0, "products__life__participating": False}
    funds = {"a": COVER, "b": annuity, "shareholder": CASH}
    before = company(tmp_path, funds, reinsurance={"first": terms}, **plain)
    year = replace(STILL, curve=CURVE, dividend_share=0.0)
    aged = roll_forward(before, CURVE, year)
    assert aged.accounts["reinsurance_result"] != 0
    assert value(aged.portfolio, 7) == pytest.approx((1 + RATE) * value(before, 8))


def test_a_reinsurer_is_paid_its_share_of_a_new_annuitys_single_premium(tmp_path):
    """An annuity that is priced and reserved on what happens makes no result for either."""
    annuity = ["life,F,70,0,5,,,,100,0"], CASH[1]
    ceded = {"first": treaty("quota-share", "life", share=0.5)}
    before = company(tmp_path, {"": annuity}, reinsurance=ceded)
    plain, selling = (
        roll_forward(before, ZERO, replace(STILL, new_business=new))
        for new in (None, before.policies)
    )
    assert selling.accounts["reinsurance_result"] == pytest.approx(0, abs=1e-9)
    kept = 0.5 * (selling.accounts["premiums"] - plain.accounts["benefits"])
    assert held(selling.portfolio)[0] - held(plain.portfolio)[0] == pytest.approx(kept)


def test_the_reinsurer_is_paid_for_its_share_of_a_bonus(tmp_path):
    """The reserve's 2% goes to the annuitant. The reinsurer earns none, and nor does the treaty."""
    annuity = ["life,F,70,0,5,,,,100,0"], CASH[1]
    ceded = {"first": treaty("quota-share", "life", share=0.5)}
    before = company(tmp_path, {"": annuity}, reinsurance=ceded, fund__tax_rate=0)
    year = replace(STILL, curve=CURVE, dividend_share=0.0)
    net, gross = (
        roll_forward(replace(before, treaties=x), CURVE, year) for x in (before.treaties, ())
    )
    bonus = gross.portfolio.policies.annuity[0] / 95 - 1
    paid = 0.5 * gross.accounts["reserves"] * bonus / (1 + bonus)
    assert bonus > 0.01 and net.accounts["reinsurance_result"] == pytest.approx(0, abs=1e-9)
    assert held(net.portfolio)[0] - held(gross.portfolio)[0] == pytest.approx(0.5 * 95 - paid)


def test_mass_lapse_cover_pays_its_layer_of_the_profit_that_leaves(tmp_path):
    terms = {"first": treaty("mass-lapse", "cover", attachment=0.1, detachment=0.25, premium=2)}
    before = company(tmp_path, {"": COVER}, reinsurance=terms)
    plan = Plan(builders.generator(6).certainty_equivalent(), None, 0.0)
    aged = roll_forward(before, ZERO, plan.year(1, ZERO, {"mass_lapse": 0.3}))
    profits = 50 * (1 + 0.99 + 0.99**2)
    assert aged.accounts["reinsurance_result"] == pytest.approx(0.15 * profits - 2)
    assert aged.portfolio.treaties[0].term == 0
