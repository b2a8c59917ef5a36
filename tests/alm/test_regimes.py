"""Generated funds under each regime: the reference model, the accounting identities and ageing."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvnest.alm.ageing.year import roll_forward
from solvnest.alm.assets.lines import CASH, EQUITY_1
from solvnest.alm.fund import build_fund
from solvnest.alm.fund_state import open_fund
from solvnest.alm.management import ProfitSharing
from solvnest.alm.products.base import Product
from solvnest.alm.projection import advance, project
from solvnest.alm.regimes.contractual.regime import Contractual
from solvnest.esg.curve import Curve
from solvnest.esg.inflation import CurveInflation
from tests import builders, reference
from tests.alm.test_ageing import FLAT, STILL, compare
from tests.alm.test_identities import stresses
from tests.alm.test_real_books import models_for
from tests.alm.test_reference import assert_matches_reference
from tests.builders import CURVE, books_by_path, generator, markets, portfolios, simulate
from tests.real_books import paths_with_credit, real_book


def under(held, regime):
    return replace(held, management=replace(held.management, regime=regime))


def with_french_terms(held, years, financial, technical, on_top, through_reserve):
    law = held.management.regime
    return under(
        held,
        replace(
            law,
            profit_sharing_reserve=tuple(np.resize(law.profit_sharing_reserve, years)),
            legal_financial_share=financial,
            legal_technical_share=technical,
            due_vintage_on_top=on_top,
            contracts_through_reserve=through_reserve,
        ),
    )


flags, shares = st.booleans(), st.sampled_from([0.6, 1.0, 0.0])
terms = st.builds(Contractual, st.sampled_from(["book", "market"]), flags, flags)
years = st.sampled_from([15, 3, 1, 20])
FUNDS = {
    "contractual": st.builds(under, portfolios, terms),
    "french": st.builds(with_french_terms, portfolios, years, shares, shares, flags, flags),
}
each_regime = pytest.mark.parametrize("regime", FUNDS)


@each_regime
@settings(max_examples=40)
@given(st.data(), markets)
def test_the_engine_equals_the_reference(regime, data, scenarios):
    assert_matches_reference(data.draw(FUNDS[regime]), scenarios)


@each_regime
@settings(max_examples=30)
@given(st.data(), markets, stresses)
def test_nothing_leaks_and_the_balance_sheet_balances(regime, data, scenarios, stress):
    fund = build_fund(data.draw(FUNDS[regime]), CURVE, scenarios.horizon, stress)
    assets, books = fund.assets(CURVE), books_by_path(fund, scenarios)
    assert np.abs(project(fund, scenarios).residual(assets)).max() < 1e-9 * assets
    statutory = ("profit_sharing_reserve", "capitalisation_reserve", "liquidity_provision")
    owned = sum(books[name] for name in ("bonds_book", "equity_book", "property_book", "cash"))
    owed = sum(books[name] for name in ("reserves", "book_equity", *statutory))
    np.testing.assert_allclose(owned, owed, rtol=0, atol=1e-10 * (np.abs(owned).max() + assets))
    if regime == "contractual":
        assert not any(books[name].any() for name in (*statutory, "legal_minimum"))


@each_regime
@settings(max_examples=8)
@given(st.data(), builders.seeds)
def test_ageing_gives_the_accounts_of_one_unbroken_projection(regime, data, seed):
    held = data.draw(FUNDS[regime])
    if regime == "contractual":  # the comparison pays out every result
        held = under(held, replace(held.management.regime, retain_results=False))
    products = tuple(
        replace(each, participating=False) if each.at_term.annuity else each
        for each in held.products
    )
    compare(replace(held, products=products), seed, 1e-9)


@pytest.mark.parametrize("seed", range(10))
def test_a_contractual_fund_of_every_kind_of_asset_equals_the_reference(seed):
    """The reference does not price derivatives, so a fund that has some is at book value."""
    models = models_for(seed, inflation=CurveInflation(Curve.flat(0.01)))
    held, scenarios = real_book(seed, models), paths_with_credit(models, 8, seed)
    hedged = held.assets.is_hedge.any()
    fund = build_fund(held := under(held, Contractual("book" if hedged else "market")), CURVE, 12)
    sure = fund.holdings.sleeves(CURVE)[-1].sure_flows if hedged else ()
    found, limit = project(fund, scenarios).values, 1e-10 * held.assets.market_value.sum()
    for name, by_path in reference.project(held, CURVE, scenarios, 12, sure).items():
        np.testing.assert_allclose(found[name], by_path, rtol=0, atol=limit, err_msg=name)


def test_the_market_return_is_the_cash_rate_and_the_gains_over_it_derivatives_included():
    """The engine's `gains` come from prices and holdings, and the return from the accounts."""
    models, saver = models_for(1), builders.portfolio(Product("euro"), {"reserve": 50.0})
    books = (real_book(seed, models) for seed in range(20))
    held = next(each for each in books if each.assets.is_hedge.any())
    held = under(
        replace(held, products=saver.products, policies=saver.policies), Contractual("market")
    )
    fund, scenarios = build_fund(held, CURVE, 12), paths_with_credit(models, 8)
    state, assets, before = open_fund(fund, 8), held.assets.market_value.sum(), 0.0
    records, read, deflator = state.records, state.by_path, scenarios.deflator
    for year in range(1, 13):
        advance(fund, state, scenarios, year)
        gains, accounts = read(records.values["gains"]), records.accounts
        excess = (gains - before) / deflator[year] - read(accounts["investment_expenses"])
        expected = deflator[year - 1] / deflator[year] - 1 + excess / assets
        np.testing.assert_allclose(read(records.balance["book_yield"]), expected, atol=1e-10)
        classes = ("bonds", "equity", "property", "funds", "hedges")
        assets = read(sum(accounts[f"{name}_market"] for name in classes) + accounts["cash"])
        before = gains


def test_a_fund_that_retains_its_results_is_aged_with_the_plans_dividend():
    """120 earns 3.6, of which policies take 2.4. After 25% tax, 40% of 0.9 is paid out."""
    held = builders.portfolio(
        Product("p", profit_share=0.8), {"reserve": 100.0}, cash=120.0, tax_rate=0.25,
        profit_sharing=ProfitSharing("contractual"),
    )  # fmt: skip
    year = replace(STILL, dividend_share=0.4)
    aged = roll_forward(under(held, Contractual(retain_results=True)), FLAT, year).portfolio
    assert aged.assets.market_value.sum() == pytest.approx(123.6 - 0.3 - 0.36)
    assert build_fund(aged, FLAT, 1).book_equity == pytest.approx(20.54)


def test_discretionary_benefits_meet_gach_and_hochgerners_identity():
    """FDB = SF + s (LP + UG - GB + COG) - (1 - s) (II + III), in docs/regimes.md.

    With no guaranteed interest, fee, debit carried or book equity, the French minimum is the share
    s of each positive gross surplus. No bonus is forfeited, so II is zero.
    """
    share, horizon, paths = 0.8, 14, 1024
    held = builders.portfolio(
        Product("euro"), {"reserve": 400.0, "term": 5}, {"reserve": 600.0, "term": horizon},
        profit_sharing_reserve=(10.0,) * 8, legal_financial_share=share, carry_debit=False,
        allocation={1: {"cash": 1.0}}, profit_sharing=ProfitSharing(minimum_margin=1.0),
    )  # fmt: skip
    held = replace(held, assets=builders.assets((EQUITY_1, 330, 300), (CASH, 780, 780)))
    scenarios = simulate(generator(horizon), paths, method="plain")
    fund, deflator = build_fund(held, CURVE, horizon), scenarios.deflator
    books, values = books_by_path(fund, scenarios), project(fund, scenarios).values

    guaranteed = 400 * deflator[5] + 600 * deflator[horizon]
    losses = (deflator[1:] * np.maximum(-books["financial_income"][:-1], 0)).sum(axis=0)
    reserves = np.vstack([np.full(paths, 1000.0), books["reserves"][:-2]])
    reserves[5] *= 0.6
    bonuses = reserves - np.where(np.arange(horizon) < 5, 1000, 600)[:, None]
    bonuses += np.vstack([np.full(paths, 80.0), books["profit_sharing_reserve"][:-2]])
    interest = (-np.diff(deflator, axis=0) * bonuses).sum(axis=0)
    identity = 80 + share * (1000 + 30 - guaranteed + losses) - (1 - share) * interest

    gap = values["discretionary"] - identity
    error = gap.std() / paths**0.5
    assert abs(gap.mean()) < 4 * error < min(share * losses.mean(), (1 - share) * interest.mean())
    # On each path, what is left is the share of the assets' gains over cash, whose mean is zero.
    np.testing.assert_allclose(gap, share * values["gains"], rtol=0, atol=1e-9)
