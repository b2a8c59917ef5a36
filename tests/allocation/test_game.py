from dataclasses import replace

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers.vector import RecordEpisodeStatistics
from hypothesis import given, settings

from solvnest.allocation.environment import FundEnvironment, SingleFundEnvironment
from solvnest.allocation.episodes import Episodes
from solvnest.allocation.explanation import imitate
from solvnest.allocation.moves import COUNT, Limits, Moves
from solvnest.allocation.observations import OBSERVATIONS
from solvnest.allocation.policy import Policy
from solvnest.allocation.q_network import QNetwork
from solvnest.allocation.strategies import REFERENCES, Following, play
from solvnest.alm.assets.lines import CASH, EQUITY_1, GOVERNMENT, PROPERTY
from solvnest.alm.fund import build_fund
from solvnest.alm.products.base import Product
from solvnest.alm.projection import project
from solvnest.esg.sampling import Sampling, Tally
from tests.builders import (
    CURVE,
    KINDS,
    assets,
    books_by_path,
    generator,
    portfolio,
    portfolios,
    random_portfolio,
    simulate,
)

NAMES = Moves().names
COSTS = (0.008, 0.008, 0.002, 0.002, 0.01)  # the paper's


def plain_fund(costs=COSTS):
    held = assets(
        (GOVERNMENT, 75, 72, 72, 0.03, 12), (EQUITY_1, 12, 9), (PROPERTY, 10, 9), (CASH, 3, 3)
    )
    product = Product("euro", "savings", fee_rate=0.006, lapses=np.array([0.02]))
    return replace(portfolio(product, {"reserve": 88.0}, transaction_costs=costs), assets=held)


def any_network(seed):
    random = np.random.default_rng(seed)
    layers = [(random.normal(size=shape), np.zeros(shape[1])) for shape in ((13, 16), (16, 26))]
    centre = np.array([0.7, 0.1, 0.1, 0, 6, 10, 0.06, 0.02, 0.02, 0.01, 0.005, 1.05, 0.03])
    return QNetwork(centre, 0.3 * centre + 0.01, layers)


def played(game, scenarios, strategy):
    return play(game, scenarios, strategy, np.random.default_rng(1), watch=True)


@pytest.mark.filterwarnings("error", "ignore:.*not having a spec")
def test_the_environment_passes_gymnasiums_checker(game_on):
    environment = SingleFundEnvironment(game_on(plain_fund(), 12, 5), generator(12))
    assert (environment.observation_space.shape, environment.action_space.n) == ((13,), 25)
    check_env(environment)


def test_a_block_is_cut_after_its_years_starts_again_and_refuses_bad_actions(game_on):
    block = FundEnvironment(game_on(plain_fund(), 12, 3), generator(12), 70)
    wrapped, hold = RecordEpisodeStatistics(block), np.zeros(70, int)
    first, _ = wrapped.reset(seed=1)
    steps = [wrapped.step(hold) for _ in range(4)]
    assert [step[3].all() for step in steps] == [False, False, True, False]
    assert steps[2][4]["episode"]["r"] == pytest.approx(sum(step[1] for step in steps))
    assert all(step[0] in block.observation_space for step in steps)
    assert (steps[3][0] != first).any() and (wrapped.reset(seed=1)[0] == first).all()
    for wrong in (hold - 1, hold + COUNT, hold[1:], hold + 0.5):
        with pytest.raises(ValueError, match="0 to 24"):
            block.step(wrong)


@settings(max_examples=15)
@given(portfolios)
def test_under_the_fixed_strategy_it_is_the_engines_ordinary_projection(game_on, fund):
    scenarios, ordinary = simulate(generator(9), 70), build_fund(fund, CURVE, 9)
    environment = FundEnvironment(game_on(fund, 9, 6), generator(9), 70)
    environment.reset(options={"scenarios": scenarios})
    margins = [environment.step(None)[4]["margin"] for _ in range(6)]
    books = books_by_path(ordinary, scenarios)
    assert np.array_equal(margins, (books["result"] - books["tax"])[:6])
    ours, theirs = environment.episodes.projection.wind_up(), project(ordinary, scenarios)
    assert all(np.array_equal(ours.values[name], theirs.values[name]) for name in ours.values)


def test_the_reward_is_the_margin_over_opening_capital_less_the_rate_the_cost_and_the_penalty(
    game_on,
):
    scenarios, terms = simulate(generator(6), 64), {"target_ratio": 2.0, "cost_of_capital": 0.05}
    game = game_on(plain_fund(), 6, insolvency_penalty=0.5, solvency_floor=2.0, **terms)
    environment = FundEnvironment(game, generator(6), 64)
    environment.reset(options={"scenarios": scenarios})
    first, (_, reward, _, _, second) = environment.step(None)[4], environment.step(None)
    short, rate = second["own_funds"] < 2 * second["scr"], scenarios.zero_coupon[1, 9] ** -0.1 - 1
    assert 0 < short.sum() < 64
    assert reward == pytest.approx(
        second["margin"] / (2 * first["scr"]) - rate - 0.05 - 0.5 * short
    )


@pytest.mark.parametrize("action", range(COUNT), ids=NAMES)
def test_each_move_does_what_its_name_says_at_the_stated_cost(game_on, action):
    def after(costs, action):
        episodes = Episodes(game_on(plain_fund(costs), 1), simulate(generator(1, 0.0, 0.0), 2))
        before = episodes.position
        episodes.step(np.full(2, action))
        spent = episodes.projection.state.records.accounts["investment_expenses"][0, 0]
        duration = episodes.closed.timed_bonds[0] / episodes.closed.held[0, 0]
        return before, (episodes.closed.held - before.held)[[0, 2, 4], 0], duration, spent

    name, (before, traded, duration, spent) = NAMES[action], after(COSTS, action)
    step = 0.0 if not action else (1 if "buy" in name else -1) * (0.02 if "2%" in name else 0.08)
    held = before.held[[0, 2, 4], 0]
    shape = [kind in name for kind in ("bonds", "equity", "property")]
    shape = held / held.sum() if "everything" in name else np.array(shape)
    assert traded == pytest.approx(step * shape * before.assets[0], abs=1e-9)
    swapped = 2 * (step < 0 and "," in name) * abs(traded[0])
    assert spent == pytest.approx(np.abs(traded) @ [0.008, 0.002, 0.01] + 0.008 * swapped)
    plain = before.timed_bonds[0] / held[0]
    assert "longer" not in name or duration > plain + 0.1
    assert "shorter" not in name or duration < plain - 0.1


def test_no_run_of_moves_takes_the_fund_past_its_limits():
    moves, random = Moves((0.05, 0.3), Limits((0.02, 0.2), (0, 0.1))), np.random.default_rng(0)
    groups = random.dirichlet([1, 1, 1, 1], 500).T[:3] * (random.random(500) > 0.05)
    for _ in range(20):
        groups = moves.outcome(groups, random.integers(COUNT, size=500))
        assert np.abs(1 - groups.sum(axis=0)).max() <= 0.15 + 1e-12 and groups.min() >= 0
        assert groups[1].min() >= 0.02 and groups[1].max() <= 0.2 and groups[2].max() <= 0.1


def test_the_target_strategy_stays_nearer_the_plan_than_no_action_or_chance(game_on):
    game, scenarios = game_on(plain_fund(), 10), simulate(generator(10), 64)
    plan = np.array([0.75, 0.12, 0.1])[:, None]
    gaps = {
        name: np.abs(played(game, scenarios, strategy)[0].mixes[:, :3] - plan).mean()
        for name, strategy in REFERENCES.items()
    }
    assert gaps["fixed"] < gaps["target"] < min(gaps["no_action"], gaps["random"])


def test_an_observation_knows_nothing_of_later_years(game_on):
    game, model = game_on(plain_fund(), 8), generator(8)
    draws = model.draw(Sampling(8), 0)
    other = np.concatenate([draws[:4], -draws[4:]])
    first, second = (
        played(game, model.simulate(each), Following(any_network(1)))[0].observations
        for each in (draws, other)
    )
    assert np.array_equal(first[:4], second[:4]) and (first[4] != second[4]).any()


@pytest.mark.parametrize("name", [*REFERENCES, "network"])
def test_no_strategy_moves_leakage_from_zero(game_on, name):
    fund = random_portfolio(5, KINDS, "ten-year")
    game = game_on(
        replace(fund, management=replace(fund.management, transaction_costs=COSTS)), 15, 12
    )
    strategy = REFERENCES.get(name, Following(any_network(2)))
    worth, sampling, model = game.fund.assets(CURVE), Sampling(1024), generator(15)
    outcome = played(game, model.simulate(model.draw(sampling, 0)), strategy)[1]()
    leakage = Tally.of(1 - outcome.paid_out[None] / worth, sampling, 0)
    assert abs(leakage.mean[0]) < 4 * leakage.standard_error[0] < 0.01
    assert np.abs(outcome.residual(worth)).max() < 1e-10 * worth
    # With no volatility there is no noise for a mispriced trade to hide in.
    still = played(game, simulate(generator(15, 0.0, 0.0), 64), strategy)[1]()
    assert still.paid_out == pytest.approx(worth, rel=1e-11)


def test_the_audit_would_catch_a_strategy_that_saw_the_future(game_on):
    game, sampling, model = game_on(plain_fund(), 10, 9), Sampling(1024), generator(10)
    scenarios = model.simulate(model.draw(sampling, 0))

    def cheat(episodes, random):
        now, later = scenarios.total_return[episodes.year + 1 :][:2, 0]
        return np.where(later > now, NAMES.index("buy 8% equity"), NAMES.index("sell 8% equity"))

    leakage = Tally.of(1 - played(game, scenarios, cheat)[1]().paid_out[None] / 100, sampling, 0)
    assert leakage.mean[0] < -10 * leakage.standard_error[0]


def test_a_policy_as_the_investment_rule_is_the_same_as_in_the_game(game_on, drivers):
    fund, scenarios = random_portfolio(7, KINDS, "competitor"), simulate(generator(12), 130)
    policy = Policy.from_dict(Policy(any_network(3), drivers, Moves(), 8).to_dict())
    record, wind_up = played(game_on(fund, 12, 8), scenarios, Following(any_network(3)))
    ruled = replace(fund, management=replace(fund.management, manager=policy))
    assert len(np.unique(record.actions)) > 3
    assert project(build_fund(ruled, CURVE, 12), scenarios).paid_out == pytest.approx(
        wind_up().paid_out, rel=1e-12
    )


def test_the_tree_finds_a_policy_that_is_a_tree():
    seen = np.random.default_rng(0).random((4000, 13))
    equity, wealth = (seen[:, OBSERVATIONS.index(name)] for name in ("equity", "wealth"))
    taken = np.where(equity > 0.5, 7, np.where(wealth > 0.25, 0, 21))
    tree = imitate(seen[:3000], taken[:3000], 3)
    assert np.mean(tree.choose(seen[3000:]) == taken[3000:]) > 0.99
    assert [(str(leaf), leaf.action) for leaf in tree.leaves][-1] == ("equity > 0.5", 7)
