"""What a proxy's points cannot show is settled by a rule, said by `fit`, and seen by `predict`."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from solvnest.proxy.coverage import Coverage
from tests.conftest import invoke

UNIFORM = np.random.default_rng(0).uniform(-1, 1, (200, 3))
NOISE = np.random.default_rng(1).normal(0, 0.05, 200)


def fitted(folder, factors, values, *options):
    """What `fit` says. The files have no id."""
    pd.DataFrame(factors).to_csv(folder / "x.csv", index=False)
    pd.DataFrame({"value": values}).to_csv(folder / "y.csv", index=False)
    files = "--inputs", folder / "x.csv", "--outputs", folder / "y.csv", "--out", folder / "m.json"
    done = invoke("fit", *files, *options)
    assert done.exit_code == 0
    return done.stderr


def predicted(folder, **factors):
    pd.DataFrame(factors).to_csv(folder / "new.csv", index=False)
    done = invoke("predict", folder / "m.json", folder / "new.csv")
    return pd.read_csv(io.StringIO(done.stdout))["prediction"].tolist(), done.stderr


@pytest.mark.parametrize("method", ["adaptive", "full", "backward"])
def test_a_factor_that_follows_two_others_is_left_out_and_rows_that_part_them_are_named(
    tmp_path, method
):
    a, b, _ = UNIFORM.T
    factors = {"a": a, "b": b, "sum": (a + b).round(3)}
    said = fitted(tmp_path, factors, a + 3 * (a + b) + NOISE, "--method", method)
    assert '"sum" always moves with "a" and "b"' in said
    values, said = predicted(tmp_path, a=[0.5, 0.5], b=[-0.2, -0.2], sum=[0.3, 1.0])
    assert values == pytest.approx([1.4, 1.4], abs=0.05)
    assert "1 row, from line 3, has left the fitted points" in said


def test_a_factor_that_is_a_curve_in_a_later_one_is_found(tmp_path):
    rate = UNIFORM[:, 0]
    said = fitted(tmp_path, {"square": (rate**2).round(4), "rate": rate}, rate**2 + NOISE)
    assert '"square" always moves with "rate"' in said
    values, said = predicted(tmp_path, square=[0.25], rate=[-0.5])
    assert values == pytest.approx([0.25], abs=0.02) and not said


def test_a_follower_is_kept_if_the_values_are_precise_enough_to_show_its_own_effect(tmp_path):
    a, b = UNIFORM[:, 0], UNIFORM[:, 0] + 0.01 * UNIFORM[:, 1]
    assert "rests on the little" in fitted(tmp_path, {"a": a, "b": b}, 2 * a + 5 * b)
    values, said = predicted(tmp_path, a=[0.0], b=[0.5])
    assert values == pytest.approx([2.5]) and "left the fitted points" in said


@pytest.mark.parametrize("method", ["adaptive", "full", "forward", "stepwise"])
def test_factors_stressed_alone_add_up(tmp_path, method):
    steps, still = np.linspace(0, 1, 21), np.zeros(21)
    a, b = np.r_[1 + steps, 1 + still], np.r_[still, steps]  # the base of a is 1
    values = -9 * (a - 1) ** 2 - 4 * b**2 - b + NOISE[:42] / 10
    assert 'no point moves "a" with "b"' in fitted(
        tmp_path, {"a": a, "b": b}, values, "--method", method
    )
    values, said = predicted(tmp_path, a=[1.5, 1.5], b=[0.0, 0.5])
    assert values == pytest.approx([-2.25, -3.75], abs=0.02) and "1 row, from line 3" in said


def test_one_joint_point_gives_the_simplest_cross_term(tmp_path):
    steps, still = np.linspace(0, 1, 21), np.zeros(21)
    a, b = np.r_[steps, still, 1], np.r_[still, steps, 1]
    assert "from simpler ones" in fitted(tmp_path, {"a": a, "b": b}, a**2 - b**2 + 2 * a * b)
    assert predicted(tmp_path, a=[0.8], b=[0.3])[0] == pytest.approx([1.03])


def test_three_values_of_a_factor_are_joined_by_a_parabola(tmp_path):
    a, b = np.resize([0.0, 0.1, 1.0], 200), UNIFORM[:, 0]
    fitted(tmp_path, {"a": a, "b": b}, 3 * a**2 + b)
    assert predicted(tmp_path, a=[0.5], b=[0.0])[0] == pytest.approx([0.75])


def test_correlated_and_skewed_factors_have_no_gap():
    normal = np.random.default_rng(2).normal(size=(60, 3))
    points = np.exp(normal @ np.linalg.cholesky(0.95 + 0.05 * np.eye(3)).T / 2)
    assert not Coverage.of(points, "abc").has_gaps


def test_a_damaged_coverage_is_blamed_on_the_model(tmp_path):
    fitted(tmp_path, {"a": UNIFORM[:, 0], "b": -UNIFORM[:, 0]}, NOISE)
    model = json.loads((tmp_path / "m.json").read_text())
    model["coverage"]["apart"] = [["a", "c"]]
    (tmp_path / "m.json").write_text(json.dumps(model))
    done = invoke("predict", tmp_path / "m.json", tmp_path / "x.csv")
    assert done.exit_code == 2 and "not a usable model" in done.stderr


def test_whole_numbers_are_a_factor_if_negative_or_if_the_warning_is_followed(tmp_path):
    shifts = np.random.default_rng(3).permutation(300)[:200]
    assert "taken as the id" not in fitted(tmp_path, {"bp": shifts - 150, "b": NOISE}, shifts / 10)
    assert predicted(tmp_path, bp=[-90], b=[0])[0] == pytest.approx([6])
    said = fitted(tmp_path, {"bp": shifts, "b": NOISE}, shifts / 10)
    assert "Warning" in said and '"bp"' in said and "--no-id" in said
    fitted(tmp_path, {"bp": shifts, "b": NOISE}, shifts / 10, "--no-id")
    assert predicted(tmp_path, bp=[90], b=[0])[0] == pytest.approx([9])


def test_options_that_change_nothing_are_named(tmp_path):
    options = "--weighted", "--ridges", "--method", "full", "--criterion", "aic"
    said = fitted(tmp_path, {"a": UNIFORM[:, 0]}, NOISE, *options)
    assert all(f"--{name} went unused" in said for name in ("weighted", "ridges", "criterion"))
