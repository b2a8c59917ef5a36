"""The TOML that `inspect` prints for a market file reads it to the right figures."""

import tomllib

import pytest

from solvnest.pipeline.inspection.verdict import inspect_file
from solvnest.storage.source import Options
from tests.markets import DAY, inputs_of, write_rows, zero_rate
from tests.pipeline import test_curve_tables as curves
from tests.pipeline import test_eiopa_workbooks as eiopa
from tests.pipeline import test_quote_tables as quotes
from tests.pipeline import test_scenario_tables as scenarios


def pasted(folder, name):
    return tomllib.loads(inspect_file(folder / name, DAY, Options()).best.toml)


def in_percent(folder):
    return curves.columns(folder, maturity=curves.YEARS, rate=100 * zero_rate(curves.YEARS))


def factors(folder):
    return curves.columns(folder, maturity=curves.YEARS, value=curves.factors(curves.YEARS))


@pytest.mark.parametrize(
    "write",
    [lambda folder: curves.bank_of_england(folder)["file"], curves.federal_reserve,
     curves.european_central_bank, in_percent, factors, eiopa.zipped],
)  # fmt: skip
def test_a_curves_toml_gives_the_curve(tmp_path, write):
    inputs = inputs_of(tmp_path, **pasted(tmp_path, write(tmp_path)))
    assert curves.is_the_curve(inputs, within=6e-6)  # EIOPA gives five decimals


@pytest.mark.parametrize("value", [quotes.premium, lambda *pair: 1e4 * quotes.volatility(*pair)])
def test_swaptions_toml_has_their_unit(tmp_path, value):
    market = pasted(tmp_path, write_rows(tmp_path / "q.csv", quotes.grid(value)))["market"]
    assert quotes.read(tmp_path, **market) == pytest.approx(quotes.KNOWN)


@pytest.mark.parametrize(
    ("rows", "setting"),
    [
        ([["maturity", "1%", "3%"], ["2Y", 0.007, 0.008], ["5Y", 0.007, 0.008]], "caps"),
        (
            [["key", "value"], ["ZC_INFLATION/1Y", 0.02], ["ZC_INFLATION/5Y", 0.02]],
            "inflation_swaps",
        ),
        ([["maturity", "real_yield"], [1, 0.01], [5, 0.011]], "real_yields"),
        ([["maturity", "vol"], [1, 0.2], [5, 0.21]], "implied_volatilities"),
    ],
)
def test_other_tables_by_maturity_go_under_their_own_setting(tmp_path, rows, setting):
    tables = pasted(tmp_path, write_rows(tmp_path / "t.csv", rows))
    assert setting in (tables.get("market") or tables["esg"]["indices"]["equity"])


def test_a_monthly_scenario_files_toml_has_its_outputs_and_steps(tmp_path):
    levels = scenarios.simulated(12)
    given = pasted(tmp_path, scenarios.one_file(tmp_path, levels, 12)["equity"])["esg"]["imported"]
    assert scenarios.is_the_set(scenarios.imported(tmp_path, **given), levels, 12)
