"""Ridges and folds: their formulas, their gradient, and the weights of noisy points."""

import numpy as np
import pytest

from solvnest.proxy import networks
from solvnest.proxy.model import Polynomial

RIDGES = {"constant": 1, "slopes": [2], "weights": [3], "offsets": [0.25], "directions": [[0.25]]}
FOLDS = {"weights": [6], "offsets": [-6.0], "directions": [[1.7]], "links": [[4.0]]}


@pytest.mark.parametrize(("version", "value"), [(2, 18.75), (3, 18.75 + 6 * 2.6)])
def test_a_model_written_by_hand_has_the_value_that_the_docs_give(version, value):
    """At x = 2 the ridge is sqrt(1 + 0.75^2) = 1.25, and the fold sqrt(1 + 2.4^2) = 2.6."""
    model = {
        "format": "solvnest-polynomial", "version": version, "target": "v", "basis": "legendre",
        "weighted": False, "factors": [{"name": "x", "lowest": 0.0, "highest": 4.0}],
        "terms": [{"degrees": {}, "coefficient": 10.0}],
        "ridges": RIDGES | ({"folds": FOLDS} if version == 3 else {}),
    }  # fmt: skip
    restored = Polynomial.restore(model)
    assert restored(np.array([[2.0]])) == pytest.approx([value])
    assert restored.describe() == model
    with pytest.raises(ValueError, match="ridge"):
        broken = RIDGES | {"folds": FOLDS | {"links": [[1.0, 2.0]]}}
        Polynomial.restore(model | {"version": 3, "ridges": broken})


def test_the_gradient_is_the_slope_of_the_misfit():
    rng = np.random.default_rng(0)
    block = rng.normal(size=(4, 50)), rng.normal(size=50), rng.random(50)
    training = networks._Training(*block)
    numbers, step = (networks._flat(training.start(rng)) + 0.1 for _ in range(2))
    up, down = (
        networks._misfit(training._split(numbers + h * step), *block)[0] for h in (1e-6, -1e-6)
    )
    gradient = networks._flat(networks._misfit(training._split(numbers), *block)[1])
    assert gradient @ step == pytest.approx((up - down) / 2e-6, rel=1e-6)


def test_a_point_is_trusted_as_one_over_its_variance():
    rng = np.random.default_rng(0)
    factor = rng.uniform(-1.7, 1.7, 20_000)
    variances, fitted = np.exp(factor), rng.normal(size=len(factor))
    inputs = np.vstack([factor, np.ones(len(factor))])
    trust = networks._trust(inputs, fitted, rng.normal(fitted, np.sqrt(variances)))
    expected = 1 / (variances + networks.LEAST_NOISE**2)
    expected /= np.mean(expected * variances)
    # Twelve coefficients on 20,000 points leave about 4% of error in a variance.
    assert np.sqrt(np.mean(np.log(trust / expected) ** 2)) < 0.08
