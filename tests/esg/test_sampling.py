import numpy as np
import pytest
from scipy import stats

from solvnest.esg.sampling import Sampling, Tally

METHODS = ("sobol", "antithetic", "plain")


def tally(sampling, measure):
    parts = [
        Tally.of(measure(sampling.draws(block, 4, (1.0, 0.5))), sampling, block)
        for block in range(sampling.blocks)
    ]
    return sum(parts[1:], parts[0])


@pytest.mark.parametrize("method", METHODS)
def test_a_draw_depends_on_seed_purpose_and_block_alone(method):
    def draws(seed=1, purpose="a", block=1):
        return Sampling(4096, seed, method, purpose).draws(block, 3, (1.0,))

    np.testing.assert_array_equal(draws(), draws())
    for other in (draws(seed=2), draws(purpose="b"), draws(block=2)):
        assert not np.isin(other, draws()).any()


def test_antithetic_paths_come_in_opposite_pairs():
    draws = Sampling(11, method="antithetic").draws(0, 5, (1.0, 1.0))
    np.testing.assert_array_equal(draws[..., :10:2], -draws[..., 1::2])


def test_a_sobol_replicate_longer_than_a_block_is_one_sequence():
    sampling = Sampling(65536)
    uniform = stats.norm.cdf(
        np.concatenate([sampling.draws(block, 1, (1.0,))[0, 0] for block in (2, 3)])
    )
    assert sampling.replicate_size == 2048
    assert sorted(np.floor(2048 * uniform)) == list(range(2048))


@pytest.mark.parametrize("paths", [4, 5, 63, 1025, 2500])
@pytest.mark.parametrize("method", METHODS)
def test_any_number_of_paths_gives_the_plain_mean(method, paths):
    sampling = Sampling(paths, method=method)
    everything = np.concatenate(
        [sampling.draws(block, 4, (1.0, 0.5)) for block in range(sampling.blocks)], axis=-1
    )
    found = tally(sampling, lambda draws: np.exp(draws[0]))
    assert (everything.shape[-1], found.counts.sum()) == (paths, paths)
    assert found.mean == pytest.approx(np.exp(everything[0]).mean(axis=-1))


@pytest.mark.parametrize("method", METHODS)
def test_means_are_unbiased_and_stated_errors_agree_with_the_spread(method):
    runs = [
        tally(Sampling(300, seed, method), lambda draws: np.abs(draws.sum(axis=0)[:1]))
        for seed in range(60)
    ]
    errors = np.array([run.mean[0] - 2 * np.sqrt(2 / np.pi) for run in runs])
    stated = np.mean([run.standard_error[0] ** 2 for run in runs])
    assert abs(errors.mean()) < 4 * np.sqrt(stated / 60)
    assert stats.chi2.ppf(1e-4, 60) < (errors**2).sum() / stated < stats.chi2.isf(1e-4, 60)
