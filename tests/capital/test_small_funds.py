"""The standard formula on funds that can be worked by hand, at a flat 3%."""

from dataclasses import replace

import numpy as np
import pytest

from solvnest.alm.ageing.year import roll_forward
from solvnest.alm.assets.lines import CASH, CORPORATE, GOVERNMENT
from solvnest.alm.fund import Portfolio
from solvnest.alm.management import Management, ProfitSharing
from solvnest.alm.products.base import Corridor, Product
from solvnest.alm.products.mortality import Mortality, MortalityTable
from solvnest.alm.products.rows import merge_alike
from solvnest.capital.orsa import Plan
from solvnest.capital.regulation import RULES
from solvnest.capital.standard_formula.sensitivities import Sensitivity, apply_sensitivity
from solvnest.esg.curve import Curve
from tests import builders
from tests.builders import PERIOD, assets, generator, policies, portfolio, position

FLAT, V = Curve.flat(0.03), 1 / 1.03
PLAIN = Product("s", participating=False)


def solvency(held, horizon=12, **scr):
    return builders.solvency(held, horizon, FLAT, **scr)


def net(found, *modules):
    return [found["modules"][name]["net"] for name in modules]


def dying(rate):
    return Mortality(MortalityTable.flat(rate), MortalityTable.flat(rate))


def mid_years(count, staying=1.0):
    """The value of 1 a year, paid at mid-year while a policy lasts."""
    return sum(staying**year * V ** (year + 0.5) for year in range(count))


def test_the_expense_shock_reaches_commissions_and_transaction_costs_without_inflating_them():
    product = replace(PLAIN, commission_rate=0.004)
    held = portfolio(product, {"reserve": 1000.0, "term": 7}, cash=1200.0)
    assert net(solvency(held), "expense") == pytest.approx([0.1 * 4 * mid_years(7)])
    held = portfolio(
        PLAIN, {"reserve": 1000.0, "term": 1}, cash=1500.0,
        transaction_costs=(0, 0, 0, 0, 0.02), allocation={1: {"property": 0.4, "cash": 0.6}},
    )  # fmt: skip
    assert net(solvency(held, 1), "expense") == pytest.approx([0.1 * 0.02 * 0.4 * 1500])


def test_operational_risk_counts_commissions_on_units_but_not_those_on_premiums():
    product = replace(PLAIN, expense_rate=0.001, commission_rate=0.005, premium_commission_rate=0.1)
    held = portfolio(product, {"unit_linked_reserve": 2000.0, "premium": 300.0, "term": 5})
    assert solvency(held)["operational"] == pytest.approx(0.25 * 0.006 * 2000)


def test_a_lapse_is_judged_on_each_policy_even_where_rows_add_them_up():
    """The two differ only in size. The small one's expenses exceed what it earns."""
    product = replace(PLAIN, policy_expense=10.0)
    held = portfolio(
        product, {"reserve": 5000.0, "term": 6}, {"reserve": 100.0, "term": 6}, cash=6e3
    )
    rows, members = merge_alike(held.policies, held.products)
    assert len(rows) == 1
    profit = 5000 * (1 - V**6) - 10 * mid_years(6, 1.02)
    for each in (held, replace(held, policies=rows, members=members)):
        shock = solvency(each)["shocks"]["lapse_mass"]
        assert (shock["net"], shock["policies"]) == pytest.approx((0.4 * profit, 1))
        assert shock["exposed_liabilities"] == pytest.approx(5000 - profit)


def test_a_policy_that_cannot_be_surrendered_can_only_be_made_paid_up():
    locked = replace(PLAIN, surrenderable=False)
    row = {"reserve": 1000.0, "term": 8}
    assert net(solvency(portfolio(locked, row)), "lapse") == [0]
    profit = 50 * (mid_years(8) - 8 * V**8)
    paying = portfolio(locked, row | {"premium": 50.0})
    assert net(solvency(paying), "lapse") == pytest.approx([0.4 * profit])


def test_a_mass_lapse_takes_the_dearer_of_surrender_and_stopping_premiums():
    """The guarantee of 5% loses money on the reserve, and the loading earns it on premiums."""
    product = replace(PLAIN, guaranteed_rate=0.05, premium_loading=0.3)
    held = portfolio(product, {"reserve": 100.0, "premium": 50.0, "term": 4})
    benefits = sum(0.7 * 50 * 1.05 ** (3.5 - year) for year in range(4)) * V**4
    assert net(solvency(held), "lapse") == pytest.approx([0.4 * (50 * mid_years(4) - benefits)])


def test_capital_at_risk_is_the_death_benefit_less_the_best_estimate_of_each_policy():
    products = (replace(PLAIN, name="a"), Product("t", "term", False, dying(0.02)))
    rows = policies(
        products,
        {"reserve": 400.0, "term": 5},
        {"reserve": 300.0, "term": 5, "guaranteed_rate": 0.06},
        {"product": 1, "sum_assured": 1000.0, "premium": 30.0, "term": 5},
    )
    found = solvency(Portfolio(products, rows, assets((CASH, 900, 900)), Management()))
    expected = 400 * (1 - V**5) + 0 + 1000 + (30 - 20) * mid_years(5, 0.98)
    assert found["mcr_calculation"]["capital_at_risk"] == pytest.approx(expected)


def holding(*lines, **columns):
    held = portfolio(PLAIN, {"reserve": 1e-9, "term": 1})
    named = {
        name: np.array(values, bool if name == "domestic" else object)
        for name, values in columns.items()
    }
    return replace(held, assets=replace(assets(*lines), **named))


def test_a_bill_is_discounted_at_its_own_date_under_a_rate_shock():
    held = holding((GOVERNMENT, 100, 100, 100 * 1.03**0.25, 0, 0.25, 1))
    assert net(solvency(held, 2), "interest") == pytest.approx([100 - 100 * (1.03 / 1.051) ** 0.25])


def test_a_bond_keeps_its_spread_under_a_rate_shock_and_in_a_sensitivity():
    held, years = holding((CORPORATE, 100, 100, 100, 0.09, 4, 4)), np.arange(1, 5)
    flows, up = np.array([9, 9, 9, 109]), 0.03 * np.array([1.7, 1.7, 1.64, 1.59])
    expected = 100 - flows @ ((1 + up) * 1.09 / 1.03) ** -years
    assert net(solvency(held, 2), "interest") == pytest.approx([expected])
    moved = apply_sensitivity(
        held, Sensitivity(rates=0.01), FLAT, Curve.flat(0.04)
    ).assets.market_value
    assert moved[0] == pytest.approx(flows @ (1.04 * 1.09 / 1.03) ** -years)


def test_only_eea_states_in_their_own_currency_are_exempt():
    """Seven-year zeros at no yield, so each duration is 7. The base for concentration is 600."""
    bonds = [(GOVERNMENT, 100, 100, 100, 0, 7, rating) for rating in (3, 1, 3, 2, 7, 0)]
    held = holding(
        *bonds,
        country=["IT", "GB", "MX", "CZ", "EG", "XA"],
        domestic=[True, True, True, False, True, True],
    )
    spread = 100 * ((0.07 + 2 * 0.007) * 2 + (0.15 + 2 * 0.017))
    concentration = np.linalg.norm([0.21 * (100 - 9), 0.21 * (100 - 18), 0.73 * (100 - 9)])
    assert net(solvency(held, 2), "spread", "concentration") == pytest.approx(
        [spread, concentration]
    )


def test_a_pegged_currency_takes_its_own_shock():
    held = holding((CASH, 100, 100), (CASH, 50, 50), (CASH, 8, 8), currency=["EUR", "XOF", "XPF"])
    assert net(solvency(held, 2), "currency") == pytest.approx([0.0218 * 50 + 0.25 * 8])
    assert net(solvency(held, 2, currency="dkk"), "currency") == pytest.approx([0.39 + 1.31 + 2])
    assert net(solvency(held, 2, currency_pegs=False), "currency") == pytest.approx([0.25 * 58])


def test_assets_outside_the_fund_are_charged_as_what_they_are():
    held = holding((CASH, 100, 100, 0, 0, 0, 2))
    bank = 300 * np.sqrt(0.0005 * 0.9995)
    charges = [
        net(solvency(held, 2, other_assets=40.0, other_assets_risk=risk), "default", "equity")
        for risk in ("receivables", "equity", "none")
    ]
    both = np.sqrt(bank**2 + 1.5 * bank * 6 + 6**2)
    assert np.ravel(charges) == pytest.approx([both, 0, bank, 0.49 * 40, bank, 0])


def test_the_risk_margin_holds_each_years_charges_on_the_policies_on_which_they_then_cost():
    """Level premiums on rising deaths: lapses cost at first, and later their absence does."""
    product = Product("t", "term", False, PERIOD, lapses=np.array([0.05]))
    row = {"age": 55, "sum_assured": 1000.0, "premium": 22.0, "term": 20}
    deaths = PERIOD.men.death_rates[55:75, 0]

    def value(start, scale=1.0, lapse=0.05, extra=0.0):
        total, living = 0.0, 1.0
        for year in range(20 - start):
            rate = scale * deaths[start + year] + extra * (year == 0)
            total += living * (1000 * rate - 22) * V ** (year + 0.5)
            living *= (1 - rate) * (1 - lapse)
        return total

    in_force, future, signs = np.r_[1, np.cumprod((1 - deaths) * 0.95)], [], set()
    for year in range(20):
        base = value(year)
        mortality, catastrophe = value(year, 1.15) - base, value(year, extra=0.0015) - base
        lapse = max(
            -0.4 * base, value(year, lapse=0.075) - base, value(year, lapse=0.025) - base, 0
        )
        life = in_force[year] * np.sqrt(
            mortality**2 + lapse**2 + catastrophe**2 + 0.5 * catastrophe * (mortality + lapse)
        )
        volume = max(0.04 * 22 * in_force[max(year - 1, 0)], 0.0045 * base * in_force[year])
        future.append(life + min(0.3 * life, volume))
        signs.add(base > 0)
    found = solvency(portfolio(product, row), 25)
    assert signs == {True, False}
    assert found["future_scr"][:20] == pytest.approx(future, rel=1e-9)
    assert found["risk_margin"] == pytest.approx(0.06 * V ** np.arange(1, 21) @ future)


def test_drivers_run_each_of_todays_charges_off_with_its_flows():
    held = portfolio(PLAIN, {"reserve": 100.0, "term": 5})
    future = solvency(held, risk_margin="drivers")["future_scr"]
    assert np.array(future[:7]) / future[0] == pytest.approx([*1.03 ** np.arange(6), 0])


def test_the_margin_goes_to_the_lines_that_bear_the_risk():
    products = (
        Product("a", "annuity", False, PERIOD),
        replace(PLAIN, name="u", unit_linked_mix=(0.0, 0.0, 0.0)),
    )
    rows = policies(
        products, {"annuity": 5.0, "age": 80}, {"product": 1, "unit_linked_reserve": 9e3}
    )
    found = solvency(Portfolio(products, rows, assets((CASH, 90, 90)), Management()), 35)
    assert list(found["risk_margin_by_line"].values()) == pytest.approx(
        [0, 0, found["risk_margin"]]
    )
    assert found["risk_margin"] > 0


def test_a_with_profit_funds_later_charges_are_near_those_of_the_fund_once_aged():
    product = Product(
        "e", mortality=PERIOD, lapses=np.array([0.04]), dynamic_lapses=Corridor(), fee_rate=0.008,
        expense_rate=0.002,
    )  # fmt: skip
    rows = [
        {"reserve": 300.0, "age": age, "guaranteed_rate": rate}
        for age, rate in ((45, 0.0), (70, 0.01))
    ]
    held = portfolio(product, *rows, cash=680.0, profit_sharing=ProfitSharing(target_share=0.7))
    model = generator(40, 0.005, 0.0, FLAT)
    future = position(held, FLAT, model, 256).results(RULES["2026"], False)["future_scr"]
    for year, each in enumerate(
        Plan(model.certainty_equivalent(), None, 1.0).along(FLAT, [{}] * 11), 1
    ):
        held = roll_forward(held, FLAT, each).portfolio
        if year in (5, 11):
            later = position(held, FLAT, replace(model, horizon=40 - year), 256)
            aged = later.results(RULES["2026"], False)["future_scr"][0]
            assert future[year] == pytest.approx(aged, rel=0.05)
