import json

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

from solvnest.proxy.interpolation import interpolate, restore

RNG = np.random.default_rng(0)
NODES, FRESH = RNG.uniform(-1, 1, (60, 3)), RNG.uniform(-0.8, 0.8, (200, 3))


def surface(points):
    return np.log1p(np.exp(3 * points[:, 0] + points[:, 1]))


def test_radial_basis_functions_are_scipys():
    model = interpolate(NODES, surface(NODES), "xyz", "v", "radial-basis")
    oracle = RBFInterpolator(NODES / model.lengths, surface(NODES), kernel="cubic", degree=2)
    assert model(FRESH) == pytest.approx(oracle(FRESH / model.lengths), abs=1e-7)


def test_kriging_passes_through_its_nodes_and_finds_the_idle_factor():
    model = interpolate(NODES, surface(NODES), "xyz", "v", "kriging")
    assert model(NODES) == pytest.approx(surface(NODES), abs=1e-4)
    assert model.lengths.argmax() == 2
    radial = interpolate(NODES, surface(NODES), "xyz", "v", "radial-basis")
    errors = [np.abs(each(FRESH) - surface(FRESH)).mean() for each in (model, radial)]
    assert errors[0] < errors[1]


def test_a_model_comes_back_from_json_or_is_refused():
    model = interpolate(NODES, surface(NODES), "xyz", "v", "kriging")
    described = json.loads(json.dumps(model.describe()))
    assert (restore(described)(FRESH) == model(FRESH)).all()
    for change in ({"version": 2}, {"weights": [1.0]}, {"lengths": [1, 0, 1]}):
        with pytest.raises(ValueError):
            restore(described | change)
