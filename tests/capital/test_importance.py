"""Weighted outer points, against losses whose distribution is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from solvnest.capital.losses import weighted
from solvnest.capital.losses.aim import Aim, draw_replicate
from solvnest.capital.losses.rounds import Plan, Rounds, precision_of
from solvnest.capital.losses.surface import shared_out
from tests.closed_forms import (
    CLIFF,
    LINEAR,
    NOISY,
    SEVERAL_WAYS,
    STUDENT,
    StandIn,
    covered,
    sampled,
)


def fewest(seeds):
    """Of 95% intervals that hold: three standard errors under the mean."""
    return 0.95 * seeds - 3 * np.sqrt(0.95 * 0.05 * seeds)


def aim_at(form, seed=1000):
    """One pilot serves all of a test's seeds, to save time."""
    return Rounds(StandIn(form, seed), Plan(1024, 256, 64, seed)).aim(form.risks, "sobol")


def is_unbiased(found, exact):
    return abs(np.mean(found) - exact) <= 3 * stats.sem(found)


def test_a_weighted_quantile_and_shortfall_are_those_worked_by_hand():
    losses, weights = np.array([5.0, 40, 10, 20]), np.array([0.896, 0.001, 0.1, 0.003])
    assert weighted.quantile(losses, weights) == 10
    assert weighted.shortfall(losses, weights) == pytest.approx((40 + 3 * 20 + 10) / 5)
    assert weighted.quantile(np.arange(1.0, 1001), np.full(1000, 0.001)) == 995


@pytest.mark.parametrize(("form", "seeds"), [(SEVERAL_WAYS, 60), (STUDENT, 20)], ids=["3", "t"])
def test_intervals_cover_with_several_ways_to_lose(form, seeds):
    aim = aim_at(form)
    figures = [sampled(form, seed, outer=256, aim=aim).figures[0] for seed in range(seeds)]
    assert covered(figures, "scr", form.scr) >= fewest(seeds)
    assert covered(figures, "expected_shortfall", form.shortfall) >= fewest(seeds)
    found = [each["scr"] for each in figures]
    assert is_unbiased(found, form.scr)
    # An interval that is merely wide would cover too.
    errors = np.mean([each["scr_high"] - each["scr_low"] for each in figures]) / (2 * 2.13)
    assert abs(np.log(errors / np.std(found, ddof=1))) < 3 / np.sqrt(2 * seeds)


@pytest.mark.parametrize("seed", range(2))
def test_the_pilot_finds_a_cliff_that_no_risk_reaches_alone(seed):
    """It has a third of the tail. Drawn plainly, 1.8 of 1,024 points would be over it."""
    aim = aim_at(CLIFF, seed)
    drawn = [draw_replicate(CLIFF.risks, aim, n, 64, "sobol", seed, "test") for n in range(16)]
    points, weights = (np.concatenate(each) for each in zip(*drawn, strict=True))
    is_over = 4 * points[:, 5:7].min(axis=1) - 4.2 > CLIFF.scr
    assert is_over.sum() > 10 and weights[is_over].max() < 1 / 64


def test_weights_undo_an_aim_in_the_wrong_direction():
    values = LINEAR.risks.design(64, 0, "pilot")
    aim = Aim.of(values, -LINEAR.loss(values)[None], np.zeros((1, 64)), 0)
    drawn = [draw_replicate(LINEAR.risks, aim, n, 16, "random", 0, "test") for n in range(300)]
    assert np.mean([LINEAR.loss(points).mean() for points, _ in drawn]) < -1
    for level in (-2.6, 0.0, 1.5):
        chances = [weights[LINEAR.loss(points) > level].sum() for points, weights in drawn]
        assert is_unbiased(chances, stats.norm.sf(level))
    assert max(weights.max() for _, weights in drawn) <= 5 / 16


def test_the_jackknife_gives_the_bias_of_normal_noise():
    """Noise of 0.25 on a standard normal multiplies its quantile and shortfall by √1.0625."""
    figures = [sampled(NOISY, seed).figures[0] for seed in range(20)]
    bias = NOISY.scr * (np.sqrt(1.0625) - 1)
    assert np.mean([each["bias"] for each in figures]) == pytest.approx(bias, rel=0.2)
    assert is_unbiased([each["scr"] for each in figures], NOISY.scr)
    assert is_unbiased([each["expected_shortfall"] for each in figures], NOISY.shortfall)


def test_intervals_cover_when_the_run_stops_at_a_precision():
    runs = [sampled(LINEAR, seed, outer=128, precision=0.04) for seed in range(30)]
    figures = [each.figures[0] for each in runs]
    assert max(map(precision_of, figures)) <= 0.04 and len({each.count for each in runs}) > 1
    assert covered(figures, "scr", LINEAR.scr) >= fewest(30)


def test_a_part_that_loses_when_the_company_gains_is_aimed_at_too():
    form = replace(LINEAR, parts=(lambda x: -LINEAR.loss(x),))
    figures = [sampled(form, seed).figures[1] for seed in range(10)]
    assert is_unbiased([each["scr"] for each in figures], LINEAR.scr)
    assert max(map(precision_of, figures)) < 0.06


@pytest.mark.parametrize("shift", [0.0, 2.0])
def test_the_interval_of_given_points_covers_their_source_and_their_own_quantile(shift):
    """With a shift, the points are another model's importance sample."""
    figures, inside = [], 0
    for seed in range(30):
        scores = np.random.default_rng(seed).normal(size=(2000, 4)) + shift / 2
        weights = np.exp(-shift * LINEAR.loss(scores))
        rounds = Rounds(StandIn(LINEAR, seed), Plan(16, 256, 64, seed))
        rounds.take(scores, weights / weights.sum())
        figures.append(found := rounds.figures[0])
        own = weighted.quantile(LINEAR.loss(scores), rounds.weights)
        inside += abs(found["scr"] - own) <= found["valuation_error"]
    assert min(covered(figures, "scr", LINEAR.scr), inside) >= fewest(30)


def test_a_loss_that_never_varies_has_no_interval():
    form = replace(LINEAR, loss=lambda x: np.full(len(x), 3.0), noise=0.0)
    rounds = sampled(form, 0, outer=64, precision=0.01)
    assert {rounds.figures[0][name] for name in ("scr", "scr_low", "scr_high")} == {3.0}
    assert rounds.count == 1


def test_contributions_of_a_linear_loss_are_its_terms_at_the_weighted_points():
    values = np.random.default_rng(0).normal(size=(64, 2))
    values[:2] = [[3.0, 0.0], [0.0, 6.0]]
    weights, is_near = np.r_[3.0, np.ones(63)], np.arange(64) < 2
    parts, unshocked, _ = shared_out(values, values @ [2.0, 1.0] - 1, weights, is_near, 5.0)
    assert [*parts, unshocked] == pytest.approx([4.5, 1.5, -1.0], abs=1e-4)
