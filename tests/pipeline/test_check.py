"""`check` refuses and notes what the close would, and says when an input looks wrong."""

import shutil
from datetime import date
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from solvnest.errors import InputError
from solvnest.pipeline.commands.inspection import check
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.settings.loading import load_config
from solvnest.storage.store import RunStore
from tests.conftest import Folder

AGES = np.arange(20, 111)
DEATHS = np.minimum(2e-5 * 1.1**AGES, 0.9)
GIVEN_RATES = {"esg.calibration.fixed": {"volatility": 0.007, "mean_reversion": 0.03}}


@pytest.fixture
def fund(examples, tmp_path):
    """The savings example, with no cluster."""
    return Folder(shutil.copytree(examples / "savings", tmp_path / "fund"), None)


def checked(folder, overrides=None, store=None):
    return check(load_config(folder.config, GIVEN_RATES | (overrides or {})), store)


def new_notes(folder, overrides=None):
    """Those that are not about the standard formula's defaults."""
    found = checked(folder, {"close.stages": ["validate", "project"]} | (overrides or {}))
    assert found.problems == []
    return [note for note in found.notes if "is poor" not in note]


def scale(path, factor, columns=None):
    table = pd.read_csv(path)
    columns = columns or list(table)[1:]
    table[columns] = table[columns] * factor
    table.to_csv(path, index=False)


@pytest.mark.parametrize("name", ["savings", "pension", "mixed"])
def test_an_example_has_nothing_implausible(examples, name):
    assert new_notes(SimpleNamespace(config=examples / name / "close.toml")) == []


def test_check_and_the_close_give_the_same_notes(example):
    mixed = example("mixed")
    mixed.edit("close.toml", "lapses = 0.04", "")
    mixed.edit("swap_rates.csv", "0.02651", "0.002651")
    scale(mixed / "assets.csv", 0.8, ["market_value", "book_value", "nominal"])
    settings = GIVEN_RATES | {"esg.horizon": 3, "close.stages": ["validate", "project"]}
    settings |= {"esg.indices.property.volatility": 0.001, "esg.paths": 16}
    settings["esg.calibration.fixed"] = {"volatility": 0.002, "mean_reversion": 0.03}
    results = mixed.run("close", **settings)
    before = [note for note in results.notes if not note.endswith(("paths.", "horizon."))]
    assert sorted(checked(mixed, settings).notes) == sorted(before) and len(before) == 5
    assert f"book assets by {-results['project']['book_equity']:,.0f}." in " ".join(before)


@pytest.mark.parametrize(
    ("file", "factor", "says"),
    [
        ("assets.csv", 1e-3, "The asset file is likely in thousands"),
        ("assets.csv", 1e-6, "The asset file is likely in millions"),
        ("assets.csv", 100, "The asset file may be in cents"),
        ("policies.csv", 1e-3, "The policy file is likely in thousands"),
        ("policies.csv", 1e-6, "The policy file is likely in millions"),
        ("policies.csv", 100, "The policy file may be in cents"),
    ],
)
def test_a_gap_between_assets_and_reserves_names_the_likely_unit(fund, file, factor, says):
    amounts = ["reserve"] if file == "policies.csv" else ["market_value", "book_value", "nominal"]
    scale(fund / file, factor, amounts)
    assert says in new_notes(fund)[0]


def test_reserves_for_one_policy_are_recognised(fund):
    rows = pd.read_csv(fund / "policies.csv")
    rows.assign(reserve=rows["reserve"] / rows["count"]).to_csv(fund / "policies.csv", index=False)
    assert "per_policy = true" in new_notes(fund)[0]


@pytest.mark.parametrize(
    ("kind", "amounts"),
    [
        ("savings", {"reserve": 0, "unit_linked_reserve": 9e9}),
        ("savings", {"reserve": 1e5, "unit_linked_reserve": 2e9}),
        ("term", {"sum_assured": 3e9, "term": 1}),
    ],
)
def test_units_and_term_cover_are_no_gap_in_units(fund, kind, amounts):
    row = {"product": "p", "sex": "F", "age": 40, "seniority": 2, "count": 9, "guaranteed_rate": 0}
    pd.DataFrame([row | amounts]).to_csv(fund / "policies.csv", index=False)
    (fund / "assets.csv").write_text("kind,market_value\ncash,50000000\n")
    product = {"kind": kind, "mortality": 1e-4, "lapses": 0.03}
    assert new_notes(fund, {"products": {"p": product}, "fund": {}}) == []


@pytest.mark.parametrize(
    ("setting", "says"),
    [("lapses = ", "lapses is not set"), ("mortality = ", "mortality is not set")],
)
def test_a_missing_decrement_is_noted_unless_it_is_set_to_zero(fund, setting, says):
    fund.edit("close.toml", f"\n{setting}", "\n# ")
    (note,) = new_notes(fund)
    assert says in note and "products.euro" in note
    assert new_notes(fund, {f"products.euro.{setting.split()[0]}": 0}) == []


@pytest.mark.parametrize(
    ("overrides", "says"),
    [
        ({"products.euro.lapses": 0.95}, "a typical rate is 95.0%"),
        ({"products.euro.mortality": 0.99}, "death rate up to age 70 is 99.0%"),
        ({"esg.indices.equity_2.volatility": 0.0022}, "equity_2: a volatility of 0.22%"),
        ({"esg.calibration.fixed": {"volatility": 7e-5, "mean_reversion": 0}}, "of 0.7 bp"),
    ],
)
def test_an_implausible_setting_is_noted(fund, overrides, says):
    (note,) = new_notes(fund, overrides)
    assert says in note


@pytest.mark.parametrize(
    ("file", "old", "new", "says"),
    [
        ("policies.csv", ",F,53,13,", ",F,13,53,", "1 row has a seniority above its age"),
        ("policies.csv", "\n2,", "\n1,", "1 row repeats the id"),
        ("swap_rates.csv", "0.02176", "0.002176", "line 2: 0.218% at maturity 1 is far"),
        ("swap_rates.csv", "0.022621", "0.0022621", "line 3: 0.226% at maturity 2 is far"),
        ("swap_rates.csv", "0.02927", "-0.02927", "line 11: -2.927% at maturity 10 is far"),
        ("swap_rates.csv", "0.03233", "0.003233", "line 16: 0.323% at maturity 20 is far"),
        ("swap_rates.csv", "0.03131", "0.3131", "line 20: 31.310% at maturity 50 is far"),
        ("swaptions.csv", "\n1Y,0.00", "\n1Y,0.000", "1 quote is far under"),
    ],
)
def test_one_odd_cell_is_noted_once_and_in_the_singular(fund, file, old, new, says):
    fund.edit(file, old, new)
    (note,) = new_notes(fund)
    assert says in note


@pytest.mark.parametrize(
    "rates",
    [
        "1,0.002\n5,0.025\n10,0.038\n30,0.045",
        "1,0.051\n2,0.044\n5,0.038\n10,0.037\n20,0.040",
        "1,0.02\n10,0.033\n50,0.024",
        "1,0.31\n2,0.27\n3,0.25\n5,0.255\n10,0.22",
    ],
)
def test_a_steep_inverted_humped_or_high_curve_has_no_outlier(fund, rates):
    (fund / "zero.csv").write_text(f"maturity,rate\n{rates}\n")
    config = load_config(fund.config, {"curve": {"file": "zero.csv", "ufr": 0.04}})
    inputs = Inputs(config)
    inputs.require("curves")
    assert inputs.notes_on(["curves"]) == []


@pytest.mark.parametrize("factor", [0.1, 0.01])
def test_small_swaption_volatilities_are_noted(fund, factor):
    scale(fund / "swaptions.csv", factor)
    (note,) = new_notes(fund)
    assert "swaptions.csv" in note and "implausibly small" in note


def mortality_problems(fund, columns, **options):
    pd.DataFrame(columns).to_csv(fund / "deaths.csv", index=False)
    overrides = {"products.euro.mortality": {"file": "deaths.csv"} | options, "esg.horizon": 5}
    return " ".join(checked(fund, overrides | {"close.stages": ["project"]}).problems)


@pytest.mark.parametrize(
    "columns",
    [
        {"qx": 1 - DEATHS},
        {"value": 1 - DEATHS},
        {"qx": 1000 * (1 - DEATHS)},
        {"qx": np.cumprod(1 - DEATHS)},
        {"1950": 1 - DEATHS, "1990": 1 - 0.8 * DEATHS},
    ],
)
def test_chances_of_survival_are_refused_as_death_rates(fund, columns):
    assert "chances of survival" in mortality_problems(fund, {"age": AGES} | columns)


@pytest.mark.parametrize("header", ["qx", "value", "1970"])
@pytest.mark.parametrize(
    ("unit", "level", "last", "says"),
    [(1000, 1, 110, "per thousand"), (1000, 0.5, 70, "per thousand"), (100, 1, 110, "in percent")],
)
def test_death_rates_in_another_unit_are_recognised_and_the_advice_works(
    fund, header, unit, level, last, says
):
    ages, rates = AGES[last >= AGES], level * DEATHS[last >= AGES]
    problems = mortality_problems(fund, {"age": ages, header: unit * rates})
    column = "value" if header == "value" else "qx"
    assert says in problems and f"{column} = {{ scale = {1 / unit:g} }}" in problems
    table = {"file": "deaths.csv", "columns": {column: {"scale": 1 / unit}}}
    (product,) = Inputs(load_config(fund.config, {"products.euro.mortality": table})).products
    assert product.mortality.men.death_rates[ages, 0] == pytest.approx(rates)


def test_one_wrong_death_rate_is_named_and_a_header_in_percent_is_believed(fund):
    wrong = mortality_problems(fund, {"age": AGES, "qx": np.where(AGES == 60, 1.5, DEATHS)})
    assert "line 42" in wrong and "scale" not in wrong
    assert mortality_problems(fund, {"age": AGES, "qx (%)": 100 * DEATHS}) == ""


@pytest.mark.parametrize(("header", "rates"), [("rate \u2030", [20, 40]), ("rate", [60, 120])])
def test_lapses_per_thousand_are_recognised(fund, header, rates):
    pd.DataFrame({"seniority": [0, 8], header: rates}).to_csv(fund / "lapses.csv", index=False)
    (problem,) = checked(fund).problems
    assert "scale = 0.001" in problem


def test_check_applies_the_limits_of_size(fund, monkeypatch):
    monkeypatch.setattr("solvnest.pipeline.sizing.MOST_UNPOOLED_ROWS", 99)
    (problem,) = checked(fund, {"portfolio.pooling": False}).problems
    assert "100 rows are too many" in problem
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=10**6))
    (problem,) = checked(fund, store=RunStore(fund / "runs/x")).problems
    assert "1 MB free" in problem and not (fund / "runs").exists()


@pytest.mark.parametrize(
    ("overrides", "says"),
    [
        ({"esg.property": "merton", "esg.indices.property.volatility": 0.03}, "its jumps alone"),
        ({"close.stages": ["compare"], "market": {}}, "nothing to calibrate"),
        ({"esg.indices.equity.implied_volatilities": "falling.csv"}, "lower than what earlier"),
    ],
)
def test_check_refuses_models_that_cannot_be_fitted(fund, overrides, says):
    (fund / "falling.csv").write_text("maturity,volatility\n1,0.3\n2,0.15\n")
    (problem,) = checked(fund, overrides).problems
    assert says in problem


def test_check_refuses_an_imported_set_on_another_curve_or_with_short_tenors(fund):
    rows = pd.MultiIndex.from_product([range(1, 5), range(3)], names=["path", "year"]).to_frame()
    rows.assign(value=1.01 ** -rows["year"]).to_csv(fund / "deflator.csv", index=False)
    rows.assign(value=1.01 ** rows["year"]).to_csv(fund / "index.csv", index=False)
    rows.assign(**{str(n): 1.01**-n for n in range(1, 13)}).to_csv(fund / "zero.csv", index=False)
    files = {"deflator": "deflator.csv", "zero_coupon": "zero.csv"}
    files |= {"equity": "index.csv", "property": "index.csv"}
    settings = {"esg.imported": files, "esg.horizon": 2, "close.stages": ["project"]}
    curve, tenors = checked(fund, settings).problems
    assert "esg.imported.rebase" in curve and "end at 12 years, but the fund needs 20" in tenors
    assert checked(fund, settings | {"close.stages": ["validate"]}).problems == []


def test_check_notes_a_mix_outside_the_limits_of_a_study(fund):
    settings = {"close.stages": ["frontier"], "allocation.limits.equity": [0.0, 0.02]}
    assert new_notes(fund, settings) == ["Today's mix is outside allocation.limits."]


@pytest.mark.parametrize(
    ("text", "line", "advice"),
    [
        ("a = 1.2%", 0, '"1.2%"'),
        ("a = { b = 1, c = 2,5 % }", 0, '"2,5 %"'),
        ("a = [\n1,\n2%,\n]", 2, '"2%"'),
        ("[scr]\na = 1\n[scr]", 2, "Merge the two tables"),
        ("a = 1\na = 2", 1, "Keep one"),
        ("a = 0,012", 0, "with a point: 0.012"),
        ("a = 5 000 000", 0, "no thousands separator"),
        ("a = False", 0, "in lower case"),
        ("a = my_file.csv  # it's mine", 0, '"my_file.csv"'),
        ("a = \u201cx\u201d", 0, "curly quotes"),
        ('a = "x\nb = 1', 0, "quote is not closed"),
        ("a = 'x\nb = 1", 0, "quote is not closed"),
        ("a = 'x\nb = 'y'", 0, "quote is not closed"),
        ("a = [1,2\nb = 3", 0, "Add the ]"),
        ("a = { b = 1,\nc = 2 }", 0, "on the same line"),
        ("a =", 0, "value is missing"),
        ("a: 1", 0, "not a colon"),
        ("a = 30/06/2025", 0, '"30/06/2025"'),
        ("a = 2025-06-31", 0, "a date that exists"),
        ("[products.épargne]", 0, "accents in quotes"),
        ('a = "C:\\data"', 0, "Write /"),
    ],
)
def test_a_syntax_error_shows_its_line_and_the_remedy_that_fits(tmp_path, text, line, advice):
    (path := tmp_path / "close.toml").write_text(f"seed = 1\n{text}\n", "utf-8")
    with pytest.raises(InputError) as refusal:
        load_config(path, {})
    place, remedy = str(refusal.value).splitlines()
    assert place == f"{path}, line {line + 2}: {text.splitlines()[line]}" and advice in remedy


@pytest.mark.parametrize(
    "text", ["30/06/2025", "06/30/2025", "30.06.2025", "30 juin 2025", "June 30, 2025", 20250630]
)
def test_the_valuation_date_may_be_written_as_in_a_table(fund, text):
    assert load_config(fund.config, {"valuation_date": text}).valuation_date == date(2025, 6, 30)


def test_a_valuation_date_in_doubt_is_not_guessed(fund):
    with pytest.raises(InputError, match=r"input\.day_first"):
        load_config(fund.config, {"valuation_date": "01/07/2025"})
    for first, month in ((True, 7), (False, 1)):
        settings = {"valuation_date": "01/07/2025", "input.day_first": first}
        assert load_config(fund.config, settings).valuation_date.month == month


def test_a_choice_may_be_in_any_case(fund):
    choices = {
        "products.euro.kind": ("pension", "PENSION"),
        "products.euro.dynamic_lapses": ("none", "None"),
        "esg.rates": ("displaced-lmm", "Displaced LMM"),
        "curve.quote": ("par_swap", "PAR_SWAP"),
        "shocks.factors": (["rates", "equity"], ["Rates", "EQUITY"]),
        "shocks.adverse": ({"equity": "up"}, {"Equity": "Up"}),
        "close.stages": (["scr", "curve-fit"], ["SCR", "Curve_Fit"]),
        "input.decimal": (",", ","),
    }
    listed, typed = ({name: pair[side] for name, pair in choices.items()} for side in (0, 1))
    assert load_config(fund.config, typed) == load_config(fund.config, listed)
    with pytest.raises(InputError, match="given twice"):
        load_config(fund.config, {"shocks.adverse": {"equity": "up", "Equity": "down"}})
