from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import ncx2

from solvnest.esg.credit import Premium
from solvnest.esg.credit_fitting import Spreads, fit_premium, lowest_mean
from solvnest.esg.generator import RiskPremia, credit_loadings
from solvnest.esg.implied_credit import imply_premium
from solvnest.esg.imported_sets import fit_hull_white, fit_indices, return_correlation
from solvnest.esg.inflation import Vasicek
from solvnest.esg.migration import USUAL_TRANSITIONS, Modes, loss_generator
from solvnest.esg.risky_bonds import RiskyBonds
from solvnest.esg.sampling import Sampling
from solvnest.esg.validation.checks import Expectations
from solvnest.esg.validation.credit_checks import credit_checks
from solvnest.esg.validation.verdict import judge, measure
from tests.builders import generator

# Jarrow, Lando and Turnbull (1997), table 3: Standard & Poor's transitions of 1981 to 1991.
JLT = np.array(
    [
        [0.8910, 0.0963, 0.0078, 0.0019, 0.0030, 0.0000, 0.0000, 0.0000],
        [0.0086, 0.9010, 0.0747, 0.0099, 0.0029, 0.0029, 0.0000, 0.0000],
        [0.0009, 0.0291, 0.8894, 0.0649, 0.0101, 0.0045, 0.0000, 0.0009],
        [0.0006, 0.0043, 0.0656, 0.8427, 0.0644, 0.0160, 0.0018, 0.0045],
        [0.0004, 0.0022, 0.0079, 0.0719, 0.7764, 0.1043, 0.0127, 0.0241],
        [0.0000, 0.0019, 0.0031, 0.0066, 0.0517, 0.8246, 0.0435, 0.0685],
        [0.0000, 0.0000, 0.0116, 0.0116, 0.0203, 0.0754, 0.6493, 0.2319],
    ]
)
MODES, LAW = Modes.of(), Premium(3.0, 2.0, 0.1, 0.75)
CREDIT = replace(MODES.priced_at(Premium(5.0, 4.0, 0.2, 0.5), LAW), equity_correlation=-0.5)
CORRELATION = np.eye(6)
for pair, value in {(0, 1): 0.4, (1, 2): 0.6, (0, 4): 0.5, (1, 5): 0.3}.items():
    CORRELATION[pair] = CORRELATION[pair[::-1]] = value
FISHER = Vasicek(0.01, 0.005, 0.1, 0.008).inflation()


def model(**changes):
    return replace(
        generator(horizon=12), **{"credit": CREDIT, "correlation": CORRELATION} | changes
    )


def paths_of(models, method="plain"):
    return models.simulate(models.draw(Sampling(1024, method=method), 0))


def test_five_year_spreads_are_those_worked_out_apart_for_the_published_matrix():
    law = Premium(2.0, 2.0, 0.1, 0.75)
    spreads = -1e4 * np.log(Modes.of(JLT, 0.4).priced_at(law, law).discounts(5)[1, :7, 5]) / 5
    wanted = [30.94, 55.74, 101.55, 212.74, 489.39, 846.66, 1644.66]
    assert spreads == pytest.approx(wanted, abs=0.005)


def test_prices_are_the_mean_of_matrix_exponentials_over_two_years_of_draws():
    nodes, weights = np.polynomial.hermite_e.hermegauss(16)
    draws = np.array(np.meshgrid(nodes, nodes)).reshape(2, -1)
    chances = np.outer(weights, weights).ravel() / (2 * np.pi)
    exposure, rates = LAW.simulate(draws)[1:].sum(axis=0), loss_generator(USUAL_TRANSITIONS, 0.4)
    mean = chances @ expm(exposure[:, None, None] * rates).sum(axis=2)
    assert CREDIT.discounts(2)[1, :7, 2] == pytest.approx(mean, rel=1e-9)


def test_a_government_keeps_its_rating_and_an_unrated_bond_is_a_blend():
    steady = Premium(1.0, 1.0, 0.1, 0.0)
    prices = MODES.priced_at(steady, steady).discounts(20)
    after_ten = expm(10 * loss_generator(USUAL_TRANSITIONS, 0.4)).sum(axis=1)
    assert prices[0, :7, 20] == pytest.approx(after_ten**2, rel=1e-10)
    assert prices[0, 7] == pytest.approx(prices[0, 1])
    assert prices[1, 7] == pytest.approx(0.75 * prices[1, 3] + 0.25 * prices[1, 4])
    assert (MODES.weights[0] != 0).sum(axis=1).tolist() == [1] * 8
    assert not MODES.weights[0][:, MODES.sector == 1].any()
    assert not MODES.weights[1][:, MODES.sector == 0].any()


def test_a_matrix_in_which_ratings_go_round_in_a_circle_is_refused():
    circle = np.column_stack([0.8 * np.eye(7) + 0.19 * np.roll(np.eye(7), 1, 1), [0.01] * 7])
    with pytest.raises(ValueError, match="complex"):
        Modes.of(circle)


def test_the_premium_has_the_mean_of_a_cir_process_and_nearly_its_variance():
    levels = LAW.simulate(np.random.default_rng(1).standard_normal((10, 200_000)))[-1]
    scale = 0.75**2 * (1 - np.exp(-1.0)) / 0.4
    exact = ncx2(0.4 * 2.0 / 0.75**2, 3.0 * np.exp(-1.0) / scale, scale=scale)
    assert abs(levels.mean() - exact.mean()) < 4 * exact.std() / np.sqrt(len(levels))
    assert levels.var() == pytest.approx(exact.var(), rel=0.05) and levels.min() >= 0


@pytest.mark.parametrize("method", ["sobol", "antithetic", "plain"])
def test_credit_leaves_the_other_draws_alone_and_moves_with_equity_but_not_rates(method):
    models, sampling = model(inflation=FISHER), Sampling(1024, method=method)
    draws = models.draw(sampling, 0)
    assert np.array_equal(draws[:, :6], replace(models, credit=None).draw(sampling, 0))
    found = np.corrcoef(draws.transpose(1, 0, 2).reshape(8, -1))
    limit = 4 / np.sqrt(draws[:, 0].size / 2)
    assert found[6:, [0, 1, 4, 5]] == pytest.approx(np.tile([0, -0.5, 0, 0], (2, 1)), abs=limit)
    assert found == pytest.approx(models.driver_correlation, abs=limit)
    assert draws[:, 6:].std() == pytest.approx(1.0, abs=limit)


def test_further_sobol_draws_do_not_move_with_the_first_within_a_replicate():
    sampling = Sampling(32 * 1024)
    first, further = sampling.draws(0, 1, (1.0, 1.0)), sampling.further_draws(0, 1, 2, "credit")
    assert np.abs((first * further).mean(axis=2)).max() < 4 / np.sqrt(1024)


def test_a_correlation_with_equity_that_rates_leave_no_room_for_is_refused():
    with pytest.raises(ValueError, match=r"at most 0\.91"):  # the root of 1 - 0.4²
        credit_loadings(CORRELATION[:4, :4], -0.95)


def verdicts(scenarios, credit):
    measured = measure(
        credit_checks(scenarios, credit, Expectations(model().curve)), Sampling(1024), 0
    )
    return judge(measured, 0.01).groupby("test")["passed"].all().to_dict()


def test_risky_bonds_are_martingales_and_the_tests_see_losses_that_are_a_fifth_short():
    scenarios = paths_of(model(), "sobol")
    assert len(found := verdicts(scenarios, CREDIT)) == 5 and all(found.values())
    short = verdicts(replace(scenarios, credit_intensity=0.8 * scenarios.credit_intensity), CREDIT)
    assert [name for name, passed in short.items() if passed] in ([], ["martingale.credit_rolled"])
    none = replace(scenarios, credit_intensity=0.0 * scenarios.credit_intensity)
    assert not any(verdicts(none, CREDIT).values())


def test_real_world_losses_are_those_of_history_while_prices_keep_the_premium():
    neutral, real = paths_of(model()), paths_of(model(premia=RiskPremia()))
    assert np.array_equal(real.credit_premium, neutral.credit_premium)
    by_path = real.credit_intensity[1:].mean(axis=0)
    assert (abs(by_path.mean(axis=1) - 1) < 4 * by_path.std(axis=1) / np.sqrt(1024)).all()
    # An AA government loses 7.25 bp a year by history, and is paid for 4.5 times that on average.
    excess = RiskyBonds.of(CREDIT, real, 0).rolled()[1].mean(axis=0) - 1
    wanted = 7.25e-4 * (3.0 + np.exp(-0.2 * np.arange(1, 13)).mean())
    assert abs(excess.mean() - wanted) < 4 * excess.std() / np.sqrt(1024)


def test_the_certainty_equivalent_path_has_no_credit_series():
    central = model().certainty_equivalent()
    assert central.certain and central.credit_premium is None and central.credit_intensity is None


def test_the_real_price_is_what_a_year_of_indexation_is_worth():
    scenarios = paths_of(model(inflation=FISHER, credit=None))
    linked = scenarios.deflator * scenarios.price_index
    assert linked[1:] / linked[:-1] == pytest.approx(scenarios.real_price[:-1])
    last = linked[-1] * scenarios.real_price[-1]
    wanted = Vasicek(0.01, 0.005, 0.1, 0.008).discount_at(np.array([13.0]))[0]
    assert abs(last.mean() - wanted) < 4 * last.std() / np.sqrt(1024)
    assert paths_of(model()).real_price is None


def quotes(ratings, maturities, spreads):
    return Spreads(
        np.array(ratings), np.array(maturities), np.array(spreads), np.ones(len(ratings))
    )


def test_the_fit_finds_the_premium_that_made_the_spreads():
    ratings, years = np.repeat([1, 3, 4], 3), np.tile([2, 5, 15], 3)
    spreads = -np.log(CREDIT.discounts(15)[1, ratings, years]) / years
    found = fit_premium(MODES, 1, quotes(ratings, years, spreads), 0.1, 0.75)
    assert (found.start, found.mean) == pytest.approx((3.0, 2.0), rel=1e-6)


def test_what_spreads_leave_open_is_settled_by_rule():
    one = fit_premium(MODES, 0, quotes([3], [5.0], [3 * MODES.decay[3]]), 0.1, 0.0)
    assert (one.start, one.mean) == pytest.approx((3.0, 3.0))
    negative = fit_premium(MODES, 0, quotes([0, 0], [2.0, 9.0], [-0.003, -0.002]), 0.1, 0.75)
    assert (negative.start, negative.mean) == (0.0, lowest_mean(0.1, 0.75))
    assert negative.mean == pytest.approx(1.40625) and negative.steps[0] >= 0


def test_the_law_and_the_premium_are_implied_from_one_ratings_spreads():
    levels = LAW.simulate(np.random.default_rng(1).standard_normal((30, 2000)))
    level, slope = (each[7:, 5, None, None] for each in CREDIT.exponents(5))
    weights = MODES.weights[1, 2, 7:]
    spreads = -np.log(np.tensordot(weights, np.exp(-level - slope * levels), 1)) / 5
    law, implied, _ = imply_premium(spreads, weights, MODES.decay[7:], 5, Premium(1, 1, 0.5, 0.1))
    # The standard error of the mean reversion is about 0.003.
    assert law.mean_reversion == pytest.approx(0.1, abs=0.012)
    assert (law.start, law.mean, law.volatility) == pytest.approx((3.0, 2.0, 0.75), rel=0.08)
    assert implied.min() >= 0 and np.corrcoef(implied.ravel(), levels.ravel())[0, 1] > 0.9999


def test_spreads_that_are_mere_noise_imply_no_premium():
    spreads = 0.01 + 0.002 * np.random.default_rng(1).standard_normal((30, 200))
    spreads[0] = 0.01
    with pytest.raises(ValueError, match="too fast"):
        imply_premium(spreads, MODES.weights[1, 2, 7:], MODES.decay[7:], 5, LAW)


def test_the_stand_in_for_an_imported_set_finds_the_models_that_made_it():
    models = model(credit=None)
    scenarios, limit = paths_of(models), 4 / np.sqrt(10 * 1024)
    rates = fit_hull_white(scenarios)
    assert rates.mean_reversion == pytest.approx(models.rates.mean_reversion, abs=0.0011)
    assert rates.volatilities == pytest.approx(models.rates.volatilities, rel=limit)
    for found, index in zip(fit_indices(scenarios), models.indices, strict=True):
        assert found.by_year(12).mean() == pytest.approx(index.by_year(12).mean(), rel=limit)
    assert return_correlation(scenarios)[:4, :4] == pytest.approx(CORRELATION[:4, :4], abs=limit)
