"""Static mixes, positions and episodes of funds that hold every kind of asset."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from solvnest.allocation.episodes import Episodes
from solvnest.allocation.static import Mix, mix_of, reallocated
from solvnest.allocation.strategies import at_random, play
from solvnest.alm.assets.lines import FLOATING
from solvnest.alm.fund import build_fund
from solvnest.alm.projection import project
from solvnest.esg.generator import RiskPremia
from tests.alm.test_ageing_assets import FLAT, UNFITTED, holding
from tests.builders import CURVE, books_by_path, generator, simulate
from tests.real_books import real_book, small_credit


def models_for(seed):
    return generator(6, credit=small_credit() if seed % 2 else None)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("mix", [Mix(0.25, 0.15, 0.1, 9.0), Mix(0.01, 0.0, -0.05, 5.0)])
def test_trading_reaches_the_mix_keeps_book_equity_and_leaves_hedges_alone(seed, mix):
    before = real_book(seed, models_for(seed))
    before = replace(before, management=replace(before.management, transaction_costs=(0.0,) * 5))
    after = reallocated(before, CURVE, mix, 30)
    assert astuple(mix_of(after.assets, CURVE)) == pytest.approx(astuple(mix), abs=1e-9)
    old, new = (build_fund(each, CURVE, 6) for each in (before, after))
    assert new.assets(CURVE) == pytest.approx(old.assets(CURVE))
    assert new.book_equity == pytest.approx(old.book_equity, abs=1e-9)
    hedges = [each.assets.nominal[each.assets.is_hedge].tolist() for each in (before, after)]
    assert hedges[0] == hedges[1]


def test_funds_are_sold_as_far_as_equity_has_no_room_and_a_floaters_gain_is_income():
    in_fund = {"parent": "f", "market_value": 20.0, "book_value": 15.0}
    floater = {"market_value": 60.0, "book_value": 54.0, "coupon_type": FLOATING}
    before = holding(
        in_fund | {"kind": "equity"},
        in_fund | {"maturity": 1.0},
        floater | {"coupon_rate": 0.03, "maturity": 8.0},
    )
    assert astuple(mix_of(before.assets, FLAT)) == pytest.approx((0.2, 0, 0, 1))
    after = reallocated(before, FLAT, Mix(0.05, 0.0, 0.6, 1.0), 30)
    assert after.assets.market_value == pytest.approx([5, 5, 30, 60])
    assert after.brought_forward.realised_gains == pytest.approx(0.75 * 10 + 0.5 * 6)
    assert after.management.regime.equity == 0


@pytest.mark.parametrize("seed", range(6))
def test_the_agent_sees_the_whole_balance_sheet_and_its_moves_leak_nothing(game_on, seed):
    held = real_book(seed, models := models_for(seed))
    game, paths = game_on(held, 6), simulate(models, 4, seed)
    episodes, books = Episodes(game, paths), books_by_path(build_fund(held, CURVE, 6), paths)
    assert episodes.closed.assets == pytest.approx(held.assets.market_value.sum())
    episodes.step(None)
    for found, side in ((episodes.closed.assets, "market"), (episodes.closed.book_assets, "book")):
        parts = (f"{name}_{side}" for name in ("bonds", "equity", "property", "funds", "hedges"))
        expected = sum(books[name][0] for name in (*parts, "cash"))
        expected -= (side == "book") * books["impairment_provision"][0]
        assert found == pytest.approx(expected)
    outcome = play(game, paths, at_random, np.random.default_rng(seed))[1]()
    assert np.abs(outcome.residual(game.fund.assets(CURVE))).max() < 1e-9


def test_a_positions_duration_counts_ladders_sleeves_and_funds_after_sales(game_on):
    """Zero-coupon bonds of 8 years and, in a fund, of 4; and a floater. Half are then sold."""
    worth = {"market_value": 30.0, "rating": 3}
    held = holding(
        worth | {"maturity": 8.0},
        worth | {"maturity": 4.0, "parent": "f"},
        worth | {"maturity": 9.0, "coupon_type": FLOATING, "coupon_rate": 0.02},
        allocation={1: {"corporate_bonds": 0.5, "cash": 0.5}},
    ).with_models(models := generator(3, 0.0, 0.0, credit=UNFITTED))
    episodes = Episodes(game_on(held, 3), models.certainty_equivalent())
    assert episodes.closed.timed_bonds == pytest.approx([30 * (8 + 4 + 1)], rel=0.02)
    episodes.step(None)
    sleeve = episodes.projection.state.records.sleeves["held"][0, 0, 0]
    assert sleeve == pytest.approx(0.25, rel=0.03)
    closed = episodes.closed
    assert closed.timed_bonds / closed.assets == pytest.approx([4 / 3 + (7 + 1) / 12], rel=0.02)


def test_real_world_credit_earns_its_spread_less_its_losses():
    """A year's bond, bought at twice the historical losses, with a premium that stays there."""
    sure = replace(UNFITTED.premia[1], start=2.0, mean=2.0, volatility=0.0)
    credit = replace(UNFITTED, premia=(sure, sure))
    models = generator(1, 0.0, 0.0, FLAT, credit=credit, premia=RiskPremia())
    left = [credit.weights[1, 4] @ np.exp(-times * credit.decay) for times in (1, 2)]
    bond = {"market_value": 100 * left[1] / 1.03, "nominal": 100, "maturity": 1.0, "rating": 4}
    fund = build_fund(holding(bond).with_models(models), FLAT, 1)
    value = project(fund, simulate(models, 2)).values["shareholder"]
    assert value == pytest.approx(100 * left[0] / 1.03)
    assert bond["market_value"] < value[0] < 100 / 1.03
