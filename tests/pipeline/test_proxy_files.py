"""`fit` and `predict`, as a user runs them."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from tests.conftest import invoke


@pytest.fixture
def files(tmp_path):
    points = pd.DataFrame(
        np.random.default_rng(0).uniform(-1, 1, (200, 2)), columns=["rates", "equity"]
    )
    points.index = pd.Index([f"s{n}" for n in range(200)], name="name")
    points.to_csv(tmp_path / "x.csv")
    (2 + points["rates"] ** 2 * points["equity"])[::-1].rename("nav").to_csv(
        tmp_path / "y.csv", sep=";", decimal=","
    )
    return tmp_path


def fit(folder, *options, inputs="x.csv", outputs="y.csv"):
    return invoke(
        "fit",
        "--inputs",
        folder / inputs,
        "--outputs",
        folder / outputs,
        "--out",
        folder / "model.json",
        *options,
    )


def test_rows_are_matched_by_id_and_factors_by_name(files):
    assert fit(files).exit_code == 0
    (files / "new.csv").write_text("id,equity,rates\n007,0.5,-0.2\n=1+1,0.1,3\n")
    done = invoke("predict", files / "model.json", files / "new.csv")
    found = pd.read_csv(io.StringIO(done.stdout), dtype={"id": str})
    assert found["id"].tolist() == ["007", "'=1+1"]
    assert found["prediction"].tolist() == pytest.approx([2.02, 2.9])
    assert '1 row, from line 3, has "rates" outside the fitted range' in done.stderr


def test_a_version_1_model_written_by_hand_opens(tmp_path):
    model = {
        "format": "solvnest-polynomial", "version": 1, "target": "v", "basis": "legendre",
        "weighted": False, "factors": [{"name": "x", "lowest": 0, "highest": 4}],
        "terms": [{"degrees": {}, "coefficient": 1}, {"degrees": {"x": 2}, "coefficient": 8}],
    }  # fmt: skip
    (tmp_path / "x.csv").write_text("x\n3\n")
    for changes, says in (
        ({}, "id,prediction\n1,0.0\n"),
        ({"version": 4}, "version 4"),
        ({"terms": 3}, "not a usable model"),
    ):
        (tmp_path / "model.json").write_text(json.dumps(model | changes))
        done = invoke("predict", tmp_path / "model.json", tmp_path / "x.csv")
        assert done.exit_code == 2 * bool(changes) and says in done.output


@pytest.mark.parametrize(
    ("file", "old", "new", "options", "says"),
    [
        ("y.csv", "s7;", "other;", (), "line 9: its id is not in"),
        ("y.csv", "s7;", "s8;", (), "given twice"),
        ("x.csv", "s3,", "s3,x", (), 'line 5, column "rates"'),
        ("y.csv", "", "", ("--target", "be"), '--target: "nav"'),
        ("y.csv", "", "", ("--method", "full", "--degree", 20), "231 terms"),
    ],
)
def test_bad_points_are_refused_and_no_model_is_written(files, file, old, new, options, says):
    (files / file).write_text((files / file).read_text().replace(old, new, 1))
    done = fit(files, *options)
    assert done.exit_code == 2 and says in done.stderr
    assert not (files / "model.json").exists()


@pytest.mark.parametrize(("portfolio", "cubic"), [(1, 0.0235), (2, 0.0122), (3, 0.0298)])
@pytest.mark.slow
def test_the_defaults_beat_the_full_cubic_on_three_insurers_models(
    public, tmp_path, portfolio, cubic
):
    """The fitting inputs are a reconstruction, and share places with the validation points."""
    folder = public / f"lsmc/portfolio{portfolio}"

    def error(*options):
        files = {
            "inputs": folder / "train_input_RECONSTRUCTED.csv",
            "outputs": folder / "train_result.csv",
        }
        assert fit(tmp_path, *options, **files).exit_code == 0
        printed = invoke("predict", tmp_path / "model.json", folder / "validation_input.csv").stdout
        truth = pd.read_csv(folder / "validation_result.csv").iloc[:, 1]
        return (pd.read_csv(io.StringIO(printed))["prediction"] - truth).abs().mean()

    assert error("--method", "full", "--degree", 3) == pytest.approx(cubic, abs=5e-5)
    assert error() < cubic
