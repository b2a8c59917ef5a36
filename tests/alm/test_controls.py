"""Control variates whose weights are fitted on one fund, and used on the same under a shock."""

import numpy as np
import pytest

from solvnest.alm.controls import Regression
from solvnest.alm.valuation import QUANTITIES, Sample
from solvnest.esg.sampling import Sampling, Tally

PATHS, NOISE = 1024, 1e8


def fund(rng, reserve):
    """A value of 0.05 times the first control, plus noise. The others are of a reserve."""
    controls = rng.normal(size=(PATHS, 22))
    controls[:, 0] *= 4e10
    controls[:, 1:] *= reserve[:, None]
    return controls, 0.05 * controls[:, 0] + NOISE * rng.normal(size=PATHS)


@pytest.mark.parametrize("held", [0.0, 1e-6, 1.0, 1e3, 1e6])
@pytest.mark.parametrize("paths_that_hold_it", [5, PATHS])
def test_a_reserve_that_only_a_shock_fills_adds_no_noise(held, paths_that_hold_it):
    rng = np.random.default_rng(1)
    controls, values = fund(rng, held * (np.arange(PATHS) < paths_that_hold_it))
    weights = Regression.of(controls, values[None]).weights()[:, 0]
    assert weights[0] == pytest.approx(0.05, abs=4 * NOISE / 4e10 / PATHS**0.5)
    controls, values = fund(rng, np.full(PATHS, 1e7))
    assert np.std(values - controls @ weights) == pytest.approx(NOISE, rel=4 / (2 * PATHS) ** 0.5)


def test_a_fund_that_holds_nothing_has_no_weights():
    assert not Regression.of(np.zeros((64, 3)), np.ones((1, 64))).weights().any()


@pytest.mark.parametrize(("weight", "deviation"), [(0.05, NOISE), (50.0, np.hypot(2e9, NOISE))])
def test_weights_that_add_much_noise_leave_the_plain_mean(weight, deviation):
    controls, values = fund(np.random.default_rng(1), np.zeros(PATHS))
    tallies = (
        Tally.of(each, Sampling(PATHS), 0)
        for each in (np.tile(values, (len(QUANTITIES), 1)), controls.T[:1])
    )
    sample = Sample(*tallies, squares=None, centre=None, group_values=None, residual=0.0)
    found = sample.controlled(np.full((1, len(QUANTITIES)), weight))
    assert found.standard_error[0] == pytest.approx(deviation / PATHS**0.5, rel=4 / 62**0.5)
