"""A setting that is given and has no effect is named, and one that is named has no effect."""

import shutil

import pytest
from rich.console import Console

from solvnest.cluster.connection import Connection
from solvnest.pipeline.commands.inspection import check
from solvnest.pipeline.registry import STAGES
from solvnest.pipeline.runner import Request, plan_stage
from solvnest.pipeline.unused_settings import unused_notes
from tests.inline import inputs_of, run_inline

CLOSE = ("curve", "calibrate", "scenarios", "project")
IMPORTED = dict.fromkeys(("deflator", "zero_coupon", "equity", "property"), "set.csv")


def notes_of(folder, stages=CLOSE, **settings):
    return unused_notes(inputs_of(folder, **settings).config, stages)


@pytest.mark.parametrize("name", ["savings", "pension", "mixed"])
def test_the_examples_use_every_setting(examples, name):
    assert notes_of(examples / name) == notes_of(examples / name, STAGES) == []


def test_settings_that_are_said_to_be_unused_move_no_figure(examples, tmp_path):
    folder = shutil.copytree(examples / "savings", tmp_path / "fund")
    small = {"esg__paths": 64, "esg__horizon": 10, "esg__calibration__starts": 1}
    small |= {"fund__profit_sharing": {"rule": "contractual"}, "products__euro__term_age": 60}
    unused = {
        "esg.calibration.fixed.a": 0.1,
        "esg.calibration.bounds.beta": [0.1, 0.2],
        "esg.calibration.shift": 0.02,
        "esg.calibration.fading": 0.5,
        "esg.indices.property.jumps": {"intensity": 1},
        "esg.price_index.real_volatility": 0.02,
        "esg.price_index.volatility": 0.03,
        "fund.profit_sharing.target_spread": 0.02,
        "fund.profit_sharing.competitor": {"share": 0.5},
        "products.euro.technical_rate": 0.03,
        "products.euro.annuity_loading": 0.05,
        "products.euro.reserving_mortality": 0.2,
    }
    said = " ".join(notes_of(folder, **small, **unused))
    assert [name for name in unused if name not in said] == []
    plain, given = (run_inline(folder, "project", **small, **more) for more in ({}, unused))
    assert plain.results == given.results


@pytest.mark.parametrize(
    ("name", "value", "unused_with", "used_with"),
    [
        ("esg.calibration.fixed.mean_reversion", 0.1, {"esg.rates": "displaced-lmm"}, {}),
        ("esg.calibration.knots", [5], {"esg.calibration.piecewise": False}, {}),
        ("esg.calibration.knots", [5], {"esg.calibration.fixed.volatility": 0.01}, {}),
        ("esg.indices.equity.history", "h.csv", {}, {"esg.equity": "merton"}),
        ("esg.price_index.rate", 0.03, {"market.inflation_swaps": "s.csv"}, {}),
        ("esg.price_index.elasticity", 0.5, {"esg.inflation": "jarrow-yildirim"}, {}),
        ("esg.sampling", "plain", {"esg.imported": IMPORTED}, {}),
        ("validate.price_tolerance", 0.2, {}, {"esg.imported": IMPORTED}),
        ("products.euro.profit_share", 0.9, {"products.euro.participating": False}, {}),
        ("shocks.degrees_of_freedom", 4, {}, {"shocks.copula": "student"}),
        ("nested.rough_inner", 32, {"nested.importance": False}, {}),
        ("nested.accelerated", True, {}, {"nested.importance": False}),
        ("nested.budget", 10**6, {}, {"nested.precision": 0.01}),
        ("lsmc.weighted", True, {}, {"lsmc.basis": "hermite"}),
        ("compress.model_points", 10, {"compress.method": "bands"}, {}),
        ("orsa.inner", 64, {}, {"orsa.paths": 100}),
    ],
)
def test_a_setting_is_named_until_its_method_is_in_use(
    examples, name, value, unused_with, used_with
):
    def is_named(others):
        notes = notes_of(examples / "savings", ["project"], **others, **{name: value})
        return any(name in note.partition(", so ")[2] for note in notes)

    assert is_named(unused_with) and not is_named(used_with)


def test_the_other_model_s_settings_are_used_by_compare(examples):
    assert notes_of(examples / "savings", ["compare"], esg__calibration__shift=0.03) == []


def test_the_note_follows_the_settings_even_when_no_stage_runs_again(tmp_path):
    def notes(**settings):
        inputs = inputs_of(tmp_path, **settings)
        plan = plan_stage(Request(tmp_path / "flat.toml", {}), inputs, "curve")
        with Connection(workers=1, spawn=False) as unopened:
            return plan.carry_out(unopened, Console(quiet=True)).notes

    assert notes() == []
    (note,) = notes(esg__calibration__fixed={"a": 0.1})
    assert "fixed.a went unused" in note and "write mean_reversion" in note
    assert notes() == []


def test_check_names_them_too(examples):
    config = inputs_of(examples / "savings", close__stages=["curve"], lsmc__weighted=True).config
    assert "lsmc.weighted went unused" in check(config).notes[0]
