from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvnest.allocation.drivers import errors_of, held_out_estimates
from solvnest.allocation.frontier import efficient
from solvnest.allocation.static import Mix, mix_of, par_durations, reallocated
from solvnest.allocation.strategies import fixed
from solvnest.alm.assets.lines import CASH, EQUITY_1, GOVERNMENT
from solvnest.alm.fund import build_fund
from solvnest.alm.management import ProfitSharing
from solvnest.alm.products.base import Product
from solvnest.alm.projection import project
from solvnest.capital.regulation import RULES
from solvnest.esg.curve import Curve
from tests.allocation.conftest import PAYMENTS, textbook_runs
from tests.allocation.test_game import plain_fund, played
from tests.builders import (
    CURVE,
    assets,
    books_by_path,
    generator,
    portfolio,
    portfolios,
    simulate,
)

mixes = st.builds(
    Mix,
    st.sampled_from([0.0, 0.05, 0.3]),
    st.sampled_from([0.0, 0.2]),
    st.sampled_from([-0.1, 0.0, 0.1]),
    st.sampled_from([1.5, 4.0, 7.3, 15.0]),
)


def test_a_par_bonds_duration_is_macaulays_on_a_flat_curve():
    years = np.arange(1, 31)
    assert par_durations(Curve.flat(0.04), 30) == pytest.approx(1.04 / 0.04 * (1 - 1.04**-years))


@settings(max_examples=25)
@given(portfolios, mixes)
def test_trading_reaches_the_mix_keeps_book_equity_and_leaks_nothing(before, mix):
    free = replace(before, management=replace(before.management, transaction_costs=(0.0,) * 5))
    moved = reallocated(free, CURVE, mix, 30)
    assert astuple(mix_of(moved.assets, CURVE)) == pytest.approx(astuple(mix), abs=1e-9)
    assert moved.assets.market_value.sum() == pytest.approx(before.assets.market_value.sum())

    old, new = (
        build_fund(each, CURVE, 6) for each in (before, reallocated(before, CURVE, mix, 30))
    )
    assert new.book_equity == pytest.approx(old.book_equity, abs=1e-9)
    scenarios = simulate(generator(6), 4)
    assert np.abs(project(new, scenarios).residual(new.assets(CURVE))).max() < 1e-9
    books = books_by_path(new, scenarios)
    held = sum(books[name][0] for name in ("bonds_book", "equity_book", "property_book", "cash"))
    owed = ("reserves", "profit_sharing_reserve", "capitalisation_reserve", "liquidity_provision")
    assert held == pytest.approx(sum(books[name][0] for name in (*owed, "book_equity")))


@settings(max_examples=10)
@given(portfolios)
def test_todays_own_mix_takes_no_trade(before):
    after = reallocated(before, CURVE, mix_of(before.assets, CURVE), 30)
    assert after.brought_forward.realised_gains == pytest.approx(0, abs=1e-9)
    assert after.assets.book_value.sum() == pytest.approx(before.assets.book_value.sum())


def test_gains_on_equity_sold_are_the_first_years_income_less_the_costs():
    costs = (0.001, 0.0, 0.01, 0.0, 0.0)
    rules = {"transaction_costs": costs, "profit_sharing": ProfitSharing(realisable_gains=0.0)}
    before = portfolio(Product("p", "savings"), {"reserve": 80.0}, **rules)
    before = replace(before, assets=assets((EQUITY_1, 60, 40), (CASH, 40, 40)))
    after = reallocated(before, CURVE, Mix(0.3, 0.0, 0.2, 5.0), 30)
    cost = 0.01 * 30 + 0.001 * 50
    assert after.brought_forward.realised_gains == pytest.approx(30 * (1 - 40 / 60) - cost)
    held = after.assets.by_class(after.assets.market_value)
    assert held[[GOVERNMENT, EQUITY_1, CASH]] == pytest.approx([50, 30, 20 - cost])
    scenarios = simulate(generator(2), 2)
    forgetful = replace(after, brought_forward=before.brought_forward)
    with_them, without = (
        books_by_path(build_fund(each, CURVE, 2), scenarios)["realised_gains"]
        for each in (after, forgetful)
    )
    assert (with_them - without)[0] == pytest.approx(10 - cost)


def test_the_efficient_set_is_what_no_allowed_point_betters():
    risk, gain = np.array([[1, 2, 2, 3, 4, 0.5, 1, 5], [1, 3, 2, 2.5, 4, 9, 1, 4]])
    assert np.flatnonzero(efficient(risk, gain, gain < 9)).tolist() == [0, 1, 4, 6]


def test_drivers_recover_a_standard_formula_that_is_written_out_by_hand(drivers):
    unseen = textbook_runs(2, 300)
    errors = errors_of(drivers.estimate(unseen.position), unseen)
    assert all(each["rmse"] < 0.02 for each in errors.values()), errors


def test_the_stated_error_of_drivers_is_out_of_sample():
    runs, noise = textbook_runs(3, 60), np.exp(np.random.default_rng(0).normal(0, 0.2, 60))
    runs = replace(runs, figures=runs.figures | {"scr": noise * runs.figures["scr"]})
    stated = errors_of(held_out_estimates(runs, PAYMENTS, RULES["2026"]), runs)["scr"]["rmse"]
    assert stated > np.log(noise).std()  # an error in sample would be smaller than the noise


@pytest.mark.parametrize("duration", [2.0, 5.0, 9.0])
def test_a_mix_keeps_its_duration_over_the_years(game_on, duration):
    fund = reallocated(plain_fund(), CURVE, Mix(0.1, 0.1, 0.0, duration), 30)
    record, _ = played(game_on(fund, 15), simulate(generator(15), 64), fixed)
    assert np.abs(record.mixes[:, -1] - duration).max() <= 0.5  # maturities are whole years
