"""Rounded and perfect correlations and high rates are accepted; shocks get a curve's checks."""

import shutil

import numpy as np
import pytest
from scipy.special import ndtri

from solvnest.capital.losses.uses import Losses, most_likely_breach
from solvnest.errors import InputError
from solvnest.esg.correlation import root
from solvnest.pipeline.losses.inputs import read_risks
from solvnest.pipeline.registry import STAGES
from tests.inline import inputs_of, run_inline

GIVEN = {"fixed": {"mean_reversion": 0.05, "volatility": 0.01}}
SAME = [[1, 0.1, 0.1, 0.1], [0.1, 1, 1, 0.5], [0.1, 1, 1, 0.5], [0.1, 0.5, 0.5, 1]]
THREE = ["rates", "equity", "property"]


@pytest.mark.parametrize("rank", [1, 2, 4, 6])
def test_the_root_of_a_matrix_of_any_rank_is_triangular_and_gives_it_back(rank):
    loadings = np.random.default_rng(rank).normal(size=(6, rank))
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    lower = root(matrix := loadings @ loadings.T)
    assert lower @ lower.T == pytest.approx(matrix, abs=1e-9) and not np.triu(lower, 1).any()


def test_indices_correlated_at_one_are_one_index_even_if_printed_with_noise(tmp_path):
    noisy = SAME + 1e-15 * np.random.default_rng(0).normal(size=(4, 4))
    esg = {"paths": 64, "horizon": 5, "calibration": GIVEN, "correlation": noisy.tolist()}
    esg["indices"] = {"equity": {"volatility": 0.2}, "equity_2": {"volatility": 0.2}}
    moments = run_inline(tmp_path, "scenarios", esg=esg).tables["moments"]
    assert moments["equity_2_mean"].to_numpy() == pytest.approx(moments["equity_mean"], abs=1e-8)
    assert not [*STAGES["calibrate"].notes(inputs_of(tmp_path, esg=esg))]


def test_a_singular_matrix_rounded_to_two_decimals_is_accepted_with_a_note(tmp_path):
    rounded = [[1, 0.71, 0.71], [0.71, 1, 0], [0.71, 0, 1]]  # the root of a half is 0.7071
    inputs = inputs_of(tmp_path, shocks={"factors": THREE, "correlation": rounded})
    assert read_risks(inputs.config).correlation[0, 1] == pytest.approx(0.5**0.5, abs=1e-3)
    assert "up to rounding" in next(iter(STAGES["shocks"].notes(inputs)))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([[1, 0.75, 0], [0.76, 1, 0], [0, 0, 1]], "not symmetric"),
        ([[1, 0, 0], [0, 0.99, 0], [0, 0, 1]], "1 on the diagonal"),
        ([[1, 0.73, 0.73], [0.73, 1, 0], [0.73, 0, 1]], "not positive definite"),
    ],
)
def test_more_than_rounding_is_still_refused(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_risks(inputs_of(tmp_path, shocks={"factors": THREE, "correlation": rows}).config)


def test_factors_correlated_at_one_move_as_one_in_the_sample_and_in_the_likeliest_breach(tmp_path):
    rows = [[1, 0, 0], [0, 1, 1], [0, 1, 1]]
    risks = read_risks(inputs_of(tmp_path, shocks={"factors": THREE, "correlation": rows}).config)
    scores = risks.scores(256, "sobol", 1, "test")
    assert scores[:, 1] == pytest.approx(scores[:, 2])
    joint = risks.at_distance(risks.scores(8, "ellipsoid", 1, "test"), 3.0)
    assert np.hypot(joint[:, 0], joint[:, 1]) == pytest.approx(3.0)
    # Only equity costs, and it loses 39% at its 99.5% quantile.
    breach = most_likely_breach(Losses(risks, lambda values: values[:, 1], 0.0), 0.39, scores)
    assert breach == pytest.approx([0, ndtri(0.995), ndtri(0.995)], abs=0.01)


def test_a_high_rate_is_taken_when_written_as_its_refusal_advises(tmp_path):
    with pytest.raises(InputError, match='If you do mean 35%, write "35%"'):
        inputs_of(tmp_path, esg__price_index__rate=0.35)
    assert inputs_of(tmp_path, esg__price_index__rate="35%").config.esg.price_index.rate == 0.35
    with pytest.raises(InputError, match="Give a rate from 0% to 9%"):
        inputs_of(tmp_path, fund__investment_expense_rate="12%")


@pytest.mark.parametrize(
    ("stage", "settings", "where"),
    [
        ("scr", {"scr__rules": "2027"}, "after the fall in rates of the 2027 rules"),
        ("scr", {"scr__sensitivities__low": {"rates": -0.01}}, "in scr.sensitivities.low"),
        ("bridge", {}, "after the fall in rates of the 2027 rules"),
        ("lsmc", {}, "after the fall of the rates factor"),
        ("orsa", {"orsa__scenarios": "fall.csv"}, "in year 1 of the scenario fall"),
    ],
)
def test_a_shocked_curve_under_the_shift_is_refused_until_the_advice_is_taken(
    examples, tmp_path, stage, settings, where
):
    folder = shutil.copytree(examples / "savings", tmp_path / "fund")
    rates = "".join(f"{year},-0.005\n" for year in range(1, 51))
    (folder / "low.csv").write_text(f"maturity,rate\n{rates}")
    (folder / "fall.csv").write_text("scenario,year,one_year_rate\nfall,1,-0.02\n")
    settings |= {
        "curve": {"file": "low.csv", "ufr": 0.033, "last_liquid_point": 20},
        "esg__rates": "displaced-lmm",
    }
    inputs = inputs_of(folder, esg__calibration__shift=0.01, **settings)
    STAGES["calibrate"].check(inputs)
    with pytest.raises(InputError, match=where) as refusal:
        STAGES[stage].check(inputs)
    advised = float(str(refusal.value).removesuffix(" or more.").split()[-1])
    STAGES[stage].check(inputs_of(folder, esg__calibration__shift=advised, **settings))
