"""An imported real-world set in the studies of allocation, the environment and the ORSA's fan."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import solvnest
from solvnest.errors import InputError
from solvnest.esg.curve import YEARS, Curve
from solvnest.esg.sampling import Sampling
from solvnest.pipeline.market.models import build_generator, with_premia
from solvnest.pipeline.market.stored_paths import StoredPaths
from solvnest.pipeline.runner import Request
from tests.imported_sets import lognormal, write_set
from tests.small_company import RATE, SAVINGS

REAL = "esg__real_world__imported"
AGENT = {
    "episodes": 64, "layers": [[8]], "discounts": [0.5], "steps": [[0.02, 0.08]], "seeds": 1,
    "validation": 16, "checks": 1,
}  # fmt: skip


@pytest.fixture
def fund(small_company):
    return small_company({"": SAVINGS})


def own_paths(fund, sampling, **sizes):
    """The real-world paths that our own generator draws for this purpose."""
    inputs = Request(fund.config, {}).inputs()
    neutral = build_generator(inputs, fund.run("calibrate")["calibrate"])
    real = replace(with_premia(inputs.config, neutral), **sizes)
    return write_set(fund.path, real.paths(sampling, 0), deflator=False)


def real_set(fund, paths=96, years=6, rate=RATE, volatility=0.2, premium=0.06, tenors=30):
    scenarios = lognormal(paths, years, rate, volatility, premium=premium, tenors=tenors)
    return {REAL: write_set(fund.path, scenarios, "real_", deflator=False)}


def neutral_set(fund, paths=512):
    return {"esg__imported": write_set(fund.path, lognormal(paths, 6, RATE, 0.2, 2, tenors=30))}


def test_the_frontier_on_our_own_paths_imported_again_is_the_same(fund):
    files = own_paths(fund, Sampling(64, purpose="frontier"))
    own = fund.run("frontier").table("frontier", "mixes")
    again = fund.run("frontier", fund / "again", **{REAL: files}).table("frontier", "mixes")
    pd.testing.assert_frame_equal(own, again, rtol=1e-8)


def test_the_fan_on_our_own_paths_imported_again_is_the_same(fund):
    files = own_paths(fund, Sampling(20, 1, "plain", "orsa"), horizon=1, tenors=YEARS)
    own = fund.run("orsa", orsa__years=1, orsa__paths=20).table("orsa", "paths")
    again = fund.run("orsa", fund / "again", orsa__years=1, orsa__paths=50, **{REAL: files})
    pd.testing.assert_frame_equal(own, again.table("orsa", "paths"), rtol=1e-8)
    assert any("orsa.paths is 50, but the real-world set has only 20" in n for n in again.notes)


def test_a_path_of_the_fan_is_the_scenario_with_its_returns(fund):
    """Both sets are imported. The scenario is valued on the whole set, and so is the fan here."""
    returns = lognormal(20, 1, RATE, 0.2, premium=0.06).total_return[1, 0] - 1
    rows = [f"{n},1,{returns[n]}" for n in (returns.argmin(), returns.argmax())]
    (fund / "years.csv").write_text("\n".join(["scenario,year,equity", *rows]))
    given = {"years": 1, "paths": 20, "inner": 16, "scenarios": "years.csv"}
    real = {REAL: real_set(fund, 20, 1)[REAL] | {"steps_per_year": 1}}
    results = fund.run("orsa", orsa=given, **real, **neutral_set(fund, 256))
    fan = results.table("orsa", "paths").query("year == 1")["ratio"].to_numpy()
    for name, years in results["orsa"]["scenarios"].items():
        assert fan[int(name)] == pytest.approx(years[1]["ratio"])


def test_training_validation_and_test_take_different_paths(fund, monkeypatch):
    pytest.importorskip("jax")
    taken, paths, numbered = {}, StoredPaths.paths, StoredPaths.numbered
    latest = []
    monkeypatch.setattr(StoredPaths, "numbered", lambda *a: latest.append(a[1]) or numbered(*a))

    def recorded(self, sampling, block):
        found = paths(self, sampling, block)
        taken.setdefault(sampling.purpose, set()).update(latest[-1].tolist())
        return found

    monkeypatch.setattr(StoredPaths, "paths", recorded)
    sets = real_set(fund) | neutral_set(fund)
    results = fund.run("agent", agent=AGENT, **sets)
    assert taken["agent validation"] == {*range(56, 72)} and taken["agent test"] == {*range(72, 96)}
    assert results["agent"]["scenarios"] == {"validation": 16, "test": 24, "audit": 512}
    assert taken["drivers 1"] == {*range(256, 512)} and taken["drivers 2"] == {*range(256)}
    overrides = {name.replace("__", "."): each for name, each in sets.items()} | {"agent": AGENT}
    environment = solvnest.environment(fund.config, 56, client=fund.client, overrides=overrides)
    environment.reset(seed=1)
    assert np.isfinite(environment.step(None)[1]).all() and taken["game"] == {*range(56)}


@pytest.mark.parametrize(
    ("stage", "changes", "settings", "said"),
    [
        ("frontier", {"years": 4}, {}, "read to year 4, but the frontier needs 6 years"),
        ("frontier", {"tenors": 20}, {}, "end at 20 years.*lower allocation.longest_bond"),
        ("frontier", {"rate": 0.025}, {}, r"50.0 bp away.*real_world\.imported\.rebase"),
        ("drivers", {"paths": 12}, {}, "can spare only 6"),
        ("agent", {"paths": 40}, {}, "40 paths are too few"),
        ("orsa", {"paths": 12}, {"orsa__paths": 20}, "12 paths make no fan"),
        ("orsa", {"years": 1}, {"orsa__paths": 20}, "needs 2 years.*lower orsa.years"),
        ("real-world", {"volatility": 0.05}, {}, r"real_world\.imported\.steps_per_year to 12"),
        ("real-world", {}, {"esg__real_world__horizon": 9}, r"Set esg\.real_world\.horizon"),
    ],
)
def test_a_set_that_cannot_serve_is_refused(fund, stage, changes, settings, said):
    with pytest.raises(InputError, match=said):
        fund.run(stage, **real_set(fund, **changes), **settings)


def test_a_risk_neutral_set_alone_is_refused_with_the_table_to_add(fund):
    with pytest.raises(InputError, match=r"under \[esg\.real_world\.imported\]"):
        fund.run("frontier", **neutral_set(fund))


@pytest.mark.parametrize("premium", [0.0, 0.06])
def test_the_premium_is_measured_and_a_set_with_none_is_warned_of(fund, premium):
    results = fund.run("real-world", **real_set(fund, 1100, premium=premium))
    found = results["real_world"]["risk_premia"]["equity"]
    assert found == pytest.approx(premium, abs=4 * 0.22 / np.sqrt(6 * 1100))
    assert any("looks risk-neutral" in note for note in results.notes) == (premium == 0)


def test_a_rebased_set_starts_on_todays_curve_and_keeps_its_premium(fund):
    files = real_set(fund, rate=0.03, volatility=0.0)[REAL] | {"rebase": True, "steps_per_year": 1}
    results = fund.run("real-world", **{REAL: files})
    medians = results.table("real_world", "fans").query("year == 2").set_index("series")["p50"]
    assert medians["equity"] == pytest.approx(((1 + RATE) * 1.06) ** 2)
    assert any("100.0 bp away" in note for note in results.notes)


def test_past_a_sets_last_tenor_forward_rates_stay_at_todays():
    today, paths = Curve(np.linspace(0.01, 0.04, YEARS)), lognormal(4, 3, 0.05, 0.2)
    prices = StoredPaths((), today, 3).with_long_end(paths).zero_coupon[2, :, 0]
    assert prices[9] == pytest.approx(1.05**-10) and len(prices) == YEARS
    assert prices[39] / prices[9] == pytest.approx(today.discount(42)[42] / today.discount(12)[12])
