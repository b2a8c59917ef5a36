"""Our Sobol points against SciPy's."""

import numpy as np
import pytest
from scipy.stats.qmc import Sobol

from solvnest.esg import sobol
from solvnest.esg.sampling import stream


@pytest.mark.parametrize(("size", "dimensions"), [(1, 3), (2, 1), (1000, 1500), (2**20 + 1, 2)])
@pytest.mark.parametrize("scrambled", [False, True])
def test_the_points_are_scipys_bit_for_bit(size, dimensions, scrambled):
    engine = Sobol(dimensions, scramble=scrambled, rng=stream(1, "outer", 0))
    ours = sobol.sobol_points(size, dimensions, stream(1, "outer", 0) if scrambled else None)
    assert np.array_equal(ours, engine.random_base2((size - 1).bit_length())[:size])


def test_the_points_are_the_same_if_scipy_has_moved_its_table(monkeypatch, tmp_path):
    usual = sobol.sobol_points(100, 9, stream(2, "outer", 0))
    monkeypatch.setattr(sobol, "TABLE", tmp_path / "absent")
    assert np.array_equal(sobol.sobol_points(100, 9, stream(2, "outer", 0)), usual)
