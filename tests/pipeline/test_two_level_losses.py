"""The loss distribution through a copy whose floor is far off, against Black-Scholes."""

from dataclasses import replace

import numpy as np
import pytest

import solvnest
from solvnest.capital.losses import company
from solvnest.pipeline.losses import nested_simulation
from tests import floored
from tests.imported_sets import write_set
from tests.pipeline.test_imported_inner_paths import a_set

SIZES = {"nested": {"importance": True, "outer": 256, "inner": 256}, "lsmc": {"outer": 256}}


@pytest.fixture(autouse=True)
def poor_copy(monkeypatch):
    def lower_floor(held, width):
        rows = replace(held.policies, sum_assured=0.8 * held.policies.sum_assured)
        return replace(held, policies=rows, two_level=False), np.arange(len(held.assets.kind))

    monkeypatch.setattr(nested_simulation, "may_be_large", lambda held: True)
    monkeypatch.setattr(company, "is_slow_to_stress", lambda held: held.two_level)
    monkeypatch.setattr(company, "coarse_company", lower_floor)


@pytest.mark.parametrize(("stage", "imported"), [("lsmc", False), ("nested", True)])
def test_the_loss_is_the_funds_and_not_the_copys(tmp_path, client, stage, imported):
    settings = {stage: SIZES[stage]}
    if imported:
        settings["esg.imported"] = write_set(tmp_path, a_set())
    results = solvnest.run(floored.write(tmp_path), stage, client=client, overrides=settings)
    found, exact = results[stage], floored.loss(-0.39)
    width = found["scr_high"] - found["scr_low"]  # about four standard errors
    assert abs(found["scr"] - exact) < width < 0.3 * exact  # the copy's is 43% lower
    assert any("coarse copy" in note for note in results.notes)
