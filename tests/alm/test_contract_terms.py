"""The debit balance, fees, floors and dynamic lapses, on funds that can be worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from solvnest.alm.assets.lines import CASH, EQUITY_1
from solvnest.alm.fund import build_fund
from solvnest.alm.management import ProfitSharing
from solvnest.alm.products.base import Corridor, Product
from solvnest.alm.products.mortality import Mortality, MortalityTable
from solvnest.esg.curve import Curve
from solvnest.esg.indices import IndexModel
from tests.builders import assets, books_by_path, generator, portfolio, simulate, values

FLAT, NIL = Curve.flat(0.04), Curve.flat(0.0)


def central(years, curve=FLAT):
    return generator(
        years, curve=curve, indices=(IndexModel((0.0,), 0.0),) * 3
    ).certainty_equivalent()


def legal_minimums(guarantee=0.0, equity_at_cost=150.0, **sharing):
    """500 of reserves. Equity worth 100 is sold in year 1, and the fund then earns 4% in cash."""
    held = portfolio(
        Product("e", guaranteed_rate=guarantee), {"reserve": 500.0},
        allocation={1: {"cash": 1.0}}, profit_sharing=ProfitSharing("contractual"), **sharing,
    )  # fmt: skip
    cash = 500 - equity_at_cost
    held = replace(held, assets=assets((CASH, cash, cash), (EQUITY_1, 100, equity_at_cost)))
    return books_by_path(build_fund(held, FLAT, 4), central(4))["legal_minimum"][:3, 0]


def test_a_debit_of_the_legal_account_is_paid_off_before_any_later_bonus():
    debit = 0.85 * (150 - 104 - 0.04 * 350)
    assert legal_minimums() == pytest.approx([0, 0, 2 * 0.85 * 20 - debit])
    assert legal_minimums(carry_debit=False)[:2] == pytest.approx([0, 0.85 * 20])


def test_an_opening_debit_counts_and_guaranteed_interest_makes_none():
    assert legal_minimums(equity_at_cost=100, debit_balance=5.0)[0] == pytest.approx(17 - 5)
    held = portfolio(Product("e", guaranteed_rate=0.06), {"reserve": 100.0})
    assert not books_by_path(build_fund(held, FLAT, 4), central(4))["debit_balance"].any()


def test_units_pay_their_fee_for_the_part_of_the_year_that_they_are_held():
    product = Product("u", participating=False, lapses=np.array([0.3]), unit_linked_fee_rate=0.02)
    row = {"unit_linked_reserve": 1000.0, "premium": 100.0}
    found = values(portfolio(product, row), central(1, NIL), NIL).best_estimate[0]
    assert 1000 - found == pytest.approx(700 * 0.02 + 300 * 0.01 + 70 * 0.01)


@pytest.mark.parametrize("floor", [100.0, 110.0])
def test_a_floor_at_death_is_a_put_to_the_middle_of_the_year(floor):
    dying = Mortality(MortalityTable.flat(0.2), MortalityTable.flat(0.2))
    product = Product("u", participating=False, mortality=dying, floor_at_death=True)
    held = portfolio(product, {"unit_linked_reserve": 100.0, "sum_assured": floor})
    found = values(held, simulate(generator(1, 0.0, 0.15, NIL), 1024, method="sobol"), NIL)
    deviation = 0.15 * np.sqrt(0.5)
    high = np.log(floor / 100) / deviation + deviation / 2
    put = floor * norm.cdf(high) - 100 * norm.cdf(high - deviation)
    cost = found.best_estimate - found.values["gains"] - 100
    assert cost.mean() == pytest.approx(0.2 * put, rel=0.01)


@pytest.mark.parametrize(
    "terms",
    [{}, {"switches": True}, {"floor_at_term": True}, {"policy_expense": 30.0}],
)
def test_one_euro_beside_the_units_moves_the_best_estimate_by_about_one_euro(terms):
    product = Product(
        "m", participating=False, dynamic_lapses=Corridor(), last_credited_rate=0.0,
        lapses=np.array([0.03]), unit_linked_fee_rate=0.012, **terms,
    )  # fmt: skip
    row = {"unit_linked_reserve": 5e4, "premium": 900.0, "term": 15}
    none, one = (
        values(portfolio(product, row | {"reserve": euros}), central(20), FLAT).best_estimate[0]
        for euros in (0.0, 1.0)
    )
    assert 0.5 < one - none < 1.5


def test_dynamic_lapses_take_euros_and_leave_units_unless_the_rule_is_the_users():
    def left(rule):
        product = Product("m", participating=False, dynamic_lapses=rule, last_credited_rate=-0.04)
        held = portfolio(product, {"reserve": 60.0, "unit_linked_reserve": 40.0})
        books = books_by_path(build_fund(held, FLAT, 2), central(2))
        return books["reserves"][0, 0], books["unit_linked_reserves"][0, 0] / 1.04

    assert left(Corridor()) == pytest.approx((60 * 0.7, 40))
    assert left(lambda view: 0.3) == pytest.approx((60 * 0.7, 40 * 0.7))
