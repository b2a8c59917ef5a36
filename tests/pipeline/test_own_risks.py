"""Outer points from a file, a history or the real-world generator, on funds worked by hand."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

from solvnest.errors import InputError
from solvnest.pipeline.keys import Keys
from solvnest.pipeline.losses.inputs import fitted_points, fitted_risks, read_points
from solvnest.pipeline.losses.own_risks.notes import source_notes
from solvnest.pipeline.losses.own_risks.sources import OwnRisks
from solvnest.pipeline.runner import Request
from solvnest.pipeline.unused_settings import unused_notes
from tests.pipeline.test_risk_factors import (
    ASSETS,
    CASH,
    FIXED,
    POLICIES,
    Run,
    amounts,
    fund,
    government,
)
from tests.stage_keys import KeyAudit

__all__ = ["fund"]

NOMINAL, OWED = 900 * 1.025**8, 500 * 1.04**8
EQUITY = CASH + "equity,1000,1000,,,,,\n"
NORMALS = ndtri((np.arange(1000) + 0.5) / 1000)


def inputs_with(config, text, setting="file", options=None, **overrides):
    path = config.parent / f"{setting}.csv"
    path.write_text(text if isinstance(text, str) else pd.DataFrame(text).to_csv(index=False))
    overrides = {name.replace("__", "."): value for name, value in overrides.items()}
    named = {f"shocks.{setting}": {"file": path.name, **(options or {})}}
    return Request(config, overrides | named).inputs()


def said(inputs):
    return "\n".join(source_notes(OwnRisks.of(inputs)))


@pytest.mark.parametrize("timing", ["instant", "one-year"])
@pytest.mark.parametrize("header", ["rate_{}", "Change {}Y"])
def test_a_zero_coupon_bond_and_a_guarantee_take_each_of_a_files_curves(fund, timing, header):
    config, changes = fund(FIXED, government(0)), np.array([[0, 0], [0.01, 0.02], [0.004, -0.011]])
    cells = changes + 0.025 * header.startswith("rate")
    inputs_with(config, {header.format(years): cells[:, n] for n, years in enumerate((5, 10))})
    run = Run(config, "nested", shocks__file="file.csv", shocks__timing=timing)
    left = 8 if timing == "instant" else 7
    rate = 0.025 + changes[:, 0] + (changes[:, 1] - changes[:, 0]) * (left - 5) / 5
    price = (1 + rate) ** -left / 1.025 ** (8 - left)
    points = run.tables["points"]
    assert points["assets"].to_numpy() == pytest.approx(NOMINAL * price)
    assert points["loss"].to_numpy() == pytest.approx(
        (NOMINAL - OWED) * (1.025**-8 - price), abs=1e-6
    )
    assert run["nested"]["standard_formula"]["same_sizes"] is False


def test_changes_are_from_todays_curve_so_a_steep_one_does_not_roll_up_as_well(fund):
    config = fund(FIXED, "bond,1000,1000,1368.56905040527,0,8,AA,government\n")
    (config.parent / "curve.csv").write_text("maturity,rate\n1,0.01\n7,0.035\n8,0.04\n150,0.04\n")
    inputs_with(config, "rate_change_7\n0\n0.01\n-0.01\n")
    assets = Run(config, "nested", shocks__file="file.csv").tables["points"]["assets"]
    assert assets.to_numpy() == pytest.approx(
        1000 * 1.04**8 / np.r_[1.035, 1.045, 1.025] ** 7 / 1.01
    )


def test_beyond_the_last_maturity_changes_stay_level_or_fade_and_the_gap_is_said(fund):
    config = fund(FIXED, government(0))
    inputs_with(config, "rate_change_2,rate_change_4\n0,0.01\n0,-0.01\n")
    given = {"shocks__file": "file.csv", "shocks__timing": "instant"}
    level, fading = (Run(config, "nested", **given, shocks__beyond=x) for x in ("level", "fading"))
    assert level.tables["points"]["assets"][0] == pytest.approx(NOMINAL / 1.035**8)
    assert fading.tables["points"]["assets"][0] == pytest.approx(NOMINAL / 1.03**8)
    gap = (level.tables["points"]["loss"] - fading.tables["points"]["loss"]).abs().max()
    assert amounts(level, "Beyond 4 years")[-1] == round(gap)


@pytest.mark.parametrize("source", ["standard", "history", "real_world"])
def test_the_points_that_shocks_writes_read_back_to_the_same_losses(fund, source):
    config = fund(FIXED, EQUITY + government(0.01))
    inputs_with(config, history(np.arange(0, 3650, 30))[0], "history")
    given = {
        "standard": {},
        "history": {"shocks__history": "history.csv"},
        "real_world": {"shocks__real_world": True, "esg__indices__equity__volatility": 0.2},
    }[source]
    Run(config, "shocks", **given).tables["points"].to_csv(config.parent / "p.csv", index=False)
    drawn, read = (
        Run(config, "nested", **given, **more) for more in ({}, {"shocks__file": "p.csv"})
    )
    first, second = (run.tables["points"] for run in (drawn, read))
    assert first["assets"].std() > 50
    assert second["assets"].to_numpy() == pytest.approx(first["assets"].to_numpy(), rel=1e-12)
    noise = np.hypot(first["standard_error"], second["standard_error"])
    assert (np.abs(second["loss"] - first["loss"]) <= 1e-6 + 6 * noise).all()


def test_every_fund_of_a_company_takes_the_files_curves(fund):
    config = fund(FIXED)
    funds = {"open": {}, "fenced": {"ring_fenced": True}}
    for name, header, row in (("policies", POLICIES, FIXED), ("assets", ASSETS, government(0))):
        rows = "".join(f"{each},{row}" for each in funds)
        (config.parent / f"{name}.csv").write_text(f"fund,{header}{rows}")
    inputs_with(config, "rate_change_8\n0.01\n-0.01\n")
    run = Run(config, "nested", funds=funds, shocks__file="file.csv", shocks__timing="instant")
    losses = (NOMINAL - OWED) * (1.025**-8 - np.r_[1.035, 1.015] ** -8)
    assert run.tables["points"]["loss"].to_numpy() == pytest.approx(2 * losses)
    assert run["nested"]["ring_fencing"]["undiversified_scr"] == pytest.approx(2 * losses[0])


def test_a_total_return_does_not_earn_the_risk_free_rate_again(fund):
    config = fund(FIXED, EQUITY)
    inputs_with(config, "equity_return\n0.025\n-0.3\n")
    losses = Run(config, "nested", shocks__file="file.csv").tables["points"]["loss"]
    assert losses.to_numpy() == pytest.approx([0, 1000 * (1 - 0.7 / 1.025)], abs=1e-6)


@pytest.mark.parametrize("stage", ["lsmc", "curve-fit"])
def test_a_proxy_is_read_on_the_files_weighted_points_and_says_what_reducing_loses(fund, stage):
    config, rng = fund(FIXED, government(0)), np.random.default_rng(1)
    level, twist = 0.01 * NORMALS, 0.001 * rng.standard_normal(1000)
    weights = np.where(NORMALS > 0, 1.0, 3.0)
    inputs_with(config, {"d_1": level - twist, "d_8": level + twist, "weight": weights})
    given = {"shocks__file": "file.csv", "shocks__timing": "instant"}
    losses = (NOMINAL - OWED) * (1.025**-8 - (1.025 + level + twist) ** -8)
    ends = np.quantile(losses, [0.994, 0.996], weights=weights, method="inverted_cdf")
    whole = Run(config, stage, **given, shocks__components=2)
    assert whole[stage]["scenarios"] == 1000
    assert whole.passed and ends[0] <= whole[stage]["scr"] <= ends[1]
    reduced = Run(config, stage, **given, shocks__components=1)
    worst = (NOMINAL - OWED) * 8 * 1.025**-9 * np.abs(twist).max()
    assert amounts(reduced, "fit worst")[-1] == pytest.approx(worst, rel=0.25, abs=1)


def test_a_file_with_other_headers_units_and_decimal_commas_gives_the_same_points(fund):
    text = "Scenario;Equity;Lapse %;Poids;Delta 10Y (bp)\n1;-20,5%;10;3;-50\n2;0,1;-25;1;120,5\n"
    points = read_points(inputs_with(fund(FIXED), text))
    assert points.names == ("equity", "lapse", "rate_change_10")
    assert points.values == pytest.approx(np.array([[-0.205, 0.1, -0.005], [0.1, -0.25, 0.01205]]))
    assert points.weights == pytest.approx([0.75, 0.25])


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"equity": 15 * NORMALS}, "in percent.*scale = 0.01"),
        ({"equity": np.exp(0.15 * NORMALS)}, "look to be levels"),
        ({"rate_5": 2.5 + NORMALS / 2, "rate_9": 2.6 + NORMALS / 2}, "in percent.*scale = 0.01"),
        ({"rate_5": 0.2 + NORMALS / 20}, "in percent.*scale = 0.01"),
        ({"rate_change_5": NORMALS}, "in percent.*scale = 0.01"),
        ({"rate_change_5": 0.025 + NORMALS / 100}, "headed as changes, but look like levels"),
        ({"5": NORMALS / 100, "10": NORMALS / 100}, "headed as levels, but look like changes"),
        ({"6": [0.02, 0.03], "12": 0.02, "24": 0.02, "60": 0.03}, "months or years"),
        ({"forward_5": NORMALS / 100}, "forward rates or prices"),
        ({"rate_12M": [0.02, 0.03], "rate_1Y": [0.02, 0.03]}, "have one maturity"),
        ({"equity": [0.1, 0.2], "equity_return": [0.1, 0.2]}, "are one risk"),
        ({"equity": [0.1, 0.2], "weight": [1, -1]}, "line 3, column .weight.: -1 is out of range"),
        ({"equity": [0.1, 0.2], "weight": [0, 0]}, "weights are zero"),
        ({"equity": ["x"] * 50}, "In all, 50 lines have this fault"),
        ({"curve_factor_1": NORMALS}, "without the shocks.history"),
        ({"shares": NORMALS}, "none of its columns is a risk factor"),
    ],
)
def test_a_file_that_cannot_be_meant_is_refused_in_one_message(fund, columns, words):
    with pytest.raises(InputError, match=words) as error:
        read_points(inputs_with(fund(FIXED), columns))
    assert len(str(error.value).splitlines()) == 1


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"equity": NORMALS / 7, "fx": NORMALS}, "ignored.*fx"),
        ({"equity": NORMALS / 7, "vol_1": NORMALS, "vol_5": NORMALS}, "ignored.*vol_1"),
        ({"rates": NORMALS / 100}, "usual 99.5% shock is 1 "),
        ({"inflation": 0.02 + NORMALS / 200}, "like a level"),
        ({"equity": NORMALS[::10] / 7}, "100 points, too few.* 61% of the time"),
        ({"equity": NORMALS / 7, "weight": np.exp(NORMALS)}, "equally likely ones, too few"),
        ({"rates": NORMALS / 3, "rate_change_5": NORMALS / 100}, "counts twice"),
    ],
)
def test_a_file_that_may_not_be_meant_is_warned_of(fund, columns, words):
    assert re.search(f"Warning: .*{words}", said(inputs_with(fund(FIXED), columns)))


def test_the_advice_settles_each_doubt_and_a_plain_file_draws_no_remark(fund):
    config = fund(FIXED)
    assert said(inputs_with(config, {"id": range(1000), "equity": NORMALS / 7})) == ""
    scaled = {"columns": {"curve": {"scale": 0.01}}, "ignore": ["fx"]}
    inputs = inputs_with(config, {"5": NORMALS, "fx": 1}, "file", scaled, shocks__curves="changes")
    assert read_points(inputs).values[:, 0] == pytest.approx(NORMALS / 100)
    assert "Warning" not in said(inputs)


def test_a_proxy_drops_a_column_of_zeros_and_its_scores_give_the_values_back(fund):
    columns = {"lapse": 0.0, "equity": NORMALS / 7, "mass_lapse": np.maximum(-NORMALS, 0) / 7}
    inputs = inputs_with(fund(FIXED), columns | {"expense": 0.1, "mortality": -0.1})
    points = fitted_points(inputs)
    assert points.names == ("equity", "mass_lapse", "expense", "mortality")
    assert fitted_risks(inputs).values(points.scores) == pytest.approx(points.values)


def test_many_long_maturities_do_not_hide_a_move_of_the_short_ones(fund):
    twist = 0.002 * np.random.default_rng(2).standard_normal(1000)
    columns = {f"d_{n}": NORMALS / 150 + twist * (n == 1) for n in range(1, 41)}
    assert fitted_points(inputs_with(fund(FIXED), columns)).names[1:] == ("curve_factor_2",)


@pytest.mark.parametrize("setting", ["file", "history"])
def test_a_files_bytes_are_in_the_keys(fund, setting):
    config, table = fund(FIXED), history(np.arange(0, 3650, 30))[0]
    keys = [Keys(inputs_with(config, table[n:], setting)).of("lsmc") for n in (0, 1, 0)]
    assert keys[0] == keys[2] != keys[1]


@pytest.mark.parametrize("source", ["file", "history", "real_world"])
def test_every_setting_that_these_risks_read_is_in_a_key(fund, monkeypatch, source):
    config = fund(FIXED)
    inputs_with(config, {"equity_return": [0.1, -0.1], "rate_5": [0.02, 0.03]})
    inputs_with(config, history(np.arange(0, 3650, 30))[0], "history")
    audit = KeyAudit(monkeypatch)
    Run(config, "nested", shocks={source: source == "real_world" or f"{source}.csv", "points": 4})
    harmless = audit.left_out["curve"]  # read only to refuse a curve that is too short
    assert audit.left_out["shocks"] | audit.left_out["nested"] <= harmless


def test_settings_that_a_file_overrules_are_named(fund):
    inputs = inputs_with(fund(FIXED), {"equity": NORMALS / 7}, shocks__sizes={"equity": 0.3})
    (note,) = [note for note in unused_notes(inputs.config, ["nested"]) if "shocks.file" in note]
    assert "shocks.sizes.equity" in note and "nested.outer" in note


LOADINGS = np.array([[0.006, 0.007, 0.007, 0.006], [-0.003, -0.001, 0.001, 0.003]])


def history(days):
    """Rates that take a random walk with a trend on these days, and its yearly covariance."""
    years = np.diff(days, prepend=days[0])[:, None] / 365.25
    draws = np.random.default_rng(3).standard_normal((len(days), 2))
    rates = 0.1 + np.cumsum(np.sqrt(years) * draws @ LOADINGS + 0.001 * years, axis=0)
    table = pd.DataFrame(rates, columns=["1Y", "5Y", "10Y", "30Y"])
    dates = pd.Timestamp("2025-12-31") + pd.to_timedelta(days - days[-1], "D")
    table.insert(0, "date", dates.strftime("%Y-%m-%d"))
    return table, LOADINGS.T @ LOADINGS


@pytest.mark.parametrize(
    "days",
    [
        np.flatnonzero(np.arange(7300) % 7 < 5),
        np.round(np.arange(600) * 30.4375),
        np.round(np.arange(100) * 365.25),
    ],
    ids=["working days", "months", "years"],
)
def test_a_known_covariance_is_recovered_whatever_the_step(fund, days):
    table, covariance = history(days)
    own = OwnRisks.of(inputs_with(fund(FIXED), table[::-1], "history"))
    loadings, variances = own.components.loadings, np.diag(covariance)
    error = np.sqrt(1.4 * (np.outer(variances, variances) + covariance**2) / len(days))
    assert len(loadings) == 2 and (np.abs(loadings.T @ loadings - covariance) < 3 * error).all()


def test_a_historys_components_move_a_bond_by_their_normal_quantile(fund):
    config, table = fund(FIXED, government(0)), history(np.round(np.arange(40) * 365.25))[0]
    table["date"] = np.arange(1986, 2026)
    inputs_with(config, table, "history")
    given = {"shocks__factors": ["rates"], "shocks__timing": "instant", "losses__points": 65536}
    run = Run(config, "lsmc", shocks__history="history.csv", **given)
    rise = ndtri(0.995) * (0.4 * table["5Y"] + 0.6 * table["10Y"]).diff().std()
    expected = (NOMINAL - OWED) * (1.025**-8 - (1.025 + rise) ** -8)
    assert run["lsmc"]["scr"] == pytest.approx(expected, rel=0.01)
    shares = np.linalg.eigvalsh(table.iloc[:, 1:].diff().cov())
    first = run["shocks"]["components"]["curve_factor_1"]["share"]
    assert first == pytest.approx(shares[-1] / shares.sum(), rel=1e-3)
    assert run["lsmc"]["standard_formula"]["shocks"] == {"curve_factor_1": "interest_up"}
    assert amounts(run, "10-year rate moves")


def test_a_history_in_percent_or_of_changes_or_with_gaps_is_not_read_in_silence(fund):
    config, table = fund(FIXED), history(np.arange(0, 3650, 30))[0].set_index("date")

    def remarks(table):
        return said(inputs_with(config, table.to_csv(), "history"))

    assert "Warning" not in remarks(table)
    with pytest.raises(InputError, match="in percent"):
        remarks(100 * table)
    assert "look to be changes" in remarks(table.diff()[1:])
    assert "few for a 1-in-200 year" in remarks(table[-24:])
    table.iloc[:60, 3], table.iloc[70, 0], table.iloc[90, 1] = np.nan, np.nan, 0.3
    found = remarks(table)
    assert 'left out: "30Y"' in found and "missing on line 72" in found and "line 92" in found


def test_equity_loses_its_lognormal_quantile_with_the_premium_and_the_drift_once(fund):
    given = {"shocks__real_world": True, "shocks__factors": ["equity"], "losses__points": 65536}
    given |= {"esg__indices__equity": {"volatility": 0.2, "risk_premium": 0.05}}
    run = Run(fund(FIXED, EQUITY), "lsmc", **given)
    kept = 1.05 * np.exp(-0.2 * ndtri(0.995) - 0.02)
    assert run["lsmc"]["scr"] == pytest.approx(1000 * (1 - kept), rel=0.003)
    assert run["lsmc"]["standard_formula"]["same_risks"] == pytest.approx(390)
    assert any(f"equity moves by {kept - 1:+.1%}, against -39.0%" in note for note in run.notes)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"timing": "instant"}, "one-year"),
        ({"copula": "student"}, "own copula"),
        ({"history": "h.csv"}, "both move the curve"),
        ({"factors": ["rates", "slope"]}, "Take slope out"),
    ],
)
def test_settings_that_contradict_the_generator_are_refused(fund, given, words):
    with pytest.raises(InputError, match=words):
        Request(fund(FIXED), {"shocks": given | {"real_world": True}}).inputs()
