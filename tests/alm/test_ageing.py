"""A fund that is aged and opened afresh goes on as the engine would have, had it never stopped."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from solvnest.alm.ageing.year import Year, roll_forward
from solvnest.alm.assets.ladders import neutral_scale
from solvnest.alm.assets.lines import CASH, CORPORATE, EQUITY_1
from solvnest.alm.fund import build_fund
from solvnest.alm.products.base import Product
from solvnest.alm.stress import Stress
from solvnest.esg.curve import YEARS, Curve
from tests import builders
from tests.builders import CURVE

HORIZON = 14


def year_of(path, time, **others):
    return Year(
        Curve.from_discount(path.zero_coupon[time, :, 0]),
        path.total_return[time, :, 0] / path.total_return[time - 1, :, 0] - 1,
        path.income_yield[time, :, 0],
        path.price_index[time, 0] / path.price_index[time - 1, 0] - 1,
        **others,
    )


def without_spreads(portfolio):
    held, prices = portfolio.assets, portfolio.assets.market_value.copy()
    prices[held.is_bond] /= neutral_scale(held, CURVE)
    return replace(portfolio, assets=replace(held, market_value=prices))


@settings(max_examples=50)
@given(builders.portfolios, builders.seeds)
def test_ageing_year_by_year_gives_the_accounts_of_one_unbroken_projection(portfolio, seed):
    products = tuple(
        replace(each, participating=False) if each.at_term.annuity else each
        for each in portfolio.products
    )
    compare(replace(portfolio, products=products), seed, 1e-9)


@settings(max_examples=20)
@given(builders.portfolios, builders.seeds)
def test_annuities_bought_at_term_share_profits_as_a_group_of_their_own_at_little_cost(
    portfolio, seed
):
    """The unbroken projection revalues them with those bought later, so it is not the same."""
    compare(portfolio, seed, 1e-3)


def compare(portfolio, seed, share_of_assets):
    # A policy whose last euro is switched to units no longer reacts to the credited rate at the
    # next valuation, while one projection keeps each policy in its opening group. So keep some.
    rows = portfolio.policies
    shares = np.where(
        rows.reserve > 0, np.minimum(rows.unit_linked_share, 0.9), rows.unit_linked_share
    )
    portfolio = without_spreads(
        replace(portfolio, policies=replace(rows, unit_linked_share=shares))
    )
    path = builders.simulate(builders.generator(HORIZON, tenors=YEARS), 2, seed).select([0])
    fund = build_fund(portfolio, CURVE, HORIZON)
    books, curve, close = (
        builders.books_by_path(fund, path),
        CURVE,
        share_of_assets * fund.assets(CURVE),
    )
    for time in range(1, 9):
        expected = {name: values[time - 1, 0] for name, values in books.items()}
        profit = expected["result"] - expected["tax"]
        year = year_of(path, time, capital=max(-profit, 0.0))  # as the engine's shareholder does
        aged = roll_forward(portfolio, curve, year)
        portfolio, curve = aged.portfolio, year.curve
        opened = build_fund(portfolio, curve, 1)
        held = sum(
            expected[name]
            for name in (
                "bonds_market",
                "equity_market",
                "property_market",
                "cash",
                "unit_linked_assets",
            )
        )
        assert [
            aged.accounts["profit"],
            opened.assets(curve),
            opened.book_equity,
            opened.liabilities.reserves,
        ] == pytest.approx(
            [profit, held, expected["book_equity"], expected["reserves"]], abs=close
        ), time


FLAT = Curve.flat(0.03)
STILL = Year(FLAT, np.full(3, 0.03), np.zeros(3), 0.0)


def test_a_bond_pays_its_true_flows_until_it_matures_and_widens_with_its_spread():
    flows, rate = np.array([5, 5, 105.0]), np.log(1.03) + 0.02
    value = flows @ np.exp(-rate * np.arange(1, 4))
    fund = builders.portfolio(
        Product("p", participating=False), {"reserve": 1e-9}, investment_rule=None
    )
    fund = replace(fund, assets=builders.assets((CORPORATE, value, 100, 100, 0.05, 3, 3)))
    first = roll_forward(fund, FLAT, STILL)
    lines = first.portfolio.assets
    assert first.accounts["profit"] == pytest.approx(5)
    assert lines.market_value.sum() == pytest.approx(value * np.exp(rate) - 5)
    assert roll_forward(first.portfolio, FLAT, STILL).accounts["profit"] == pytest.approx(5)
    wider = roll_forward(fund, FLAT, replace(STILL, spreads=(0.5, 0.01))).portfolio.assets
    exact = flows[1:] @ np.exp(-(rate + 0.01) * np.arange(1, 3))
    assert wider.market_value.sum() == pytest.approx(exact)


def test_new_business_dividends_and_capital_move_book_equity_by_hand_sums():
    product = Product(
        "p",
        participating=False,
        premium_loading=0.04,
        premium_commission_rate=0.01,
        lapses=np.array([0.1]),
    )
    fund = builders.portfolio(product, {"reserve": 100.0}, cash=120.0, tax_rate=0.25)
    new = builders.policies((product,), {"reserve": 48.0, "seniority": 0})
    year = replace(
        STILL, new_business=new, dividend_share=0.4, capital=7.0, behaviour=Stress(lapse_scale=2.0)
    )
    aged = roll_forward(fund, FLAT, year)
    margin, lapsed = 50 * 0.03, 0.2 * 148
    interest = 0.03 * (120 + 48 + 0.75 * margin) - lapsed * (1.03**0.5 - 1)
    profit = 0.75 * (margin + interest)
    found = aged.accounts
    assert [
        found[name] for name in ("premiums", "benefits", "profit", "dividend")
    ] == pytest.approx([50, lapsed, profit, 0.4 * profit])
    assert build_fund(aged.portfolio, FLAT, 1).book_equity == pytest.approx(20 + 0.6 * profit + 7)
    assert aged.portfolio.policies.seniority.tolist() == [1, 6]
    assert roll_forward(aged.portfolio, FLAT, STILL).accounts["benefits"] == pytest.approx(
        0.1 * 0.8 * 148
    )


def test_the_allocation_does_not_drift_with_new_premiums_or_retained_profit():
    product = Product("p", participating=False)
    fund = builders.portfolio(product, {"reserve": 100.0})
    fund = replace(fund, assets=builders.assets((EQUITY_1, 30, 30), (CASH, 90, 90)))
    new = builders.policies((product,), {"reserve": 500.0})
    for year in (replace(STILL, new_business=new, dividend_share=0.0, capital=50.0), STILL):
        fund = roll_forward(fund, FLAT, year).portfolio
    assert build_fund(fund, FLAT, 3).tables.years["allocation"][:, EQUITY_1] == pytest.approx(0.25)
