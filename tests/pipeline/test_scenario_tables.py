"""Another generator's set, in any layout and at any step."""

import numpy as np
import pandas as pd
import pytest

from tests.advice import advised_files
from tests.markets import advised_setting, inputs_of, notes_of, refusal, write_rows

PATHS, HORIZON, TENORS, RATE = 6, 3, (1, 2, 5, 10), 0.03
OUTPUTS = ("deflator", "zero_coupon", "equity", "property")


def simulated(steps):
    """Levels by `[path, step]`, with so many steps in a year."""
    random, times = np.random.default_rng(steps), np.arange(HORIZON * steps + 1) / steps
    levels = {"deflator": np.tile(np.exp(-RATE * times), (PATHS, 1))}
    for name in ("equity", "property"):
        returns = random.normal(RATE / steps, 0.15 / np.sqrt(steps), (PATHS, len(times) - 1))
        levels[name] = np.exp(np.c_[np.zeros(PATHS), returns.cumsum(axis=1)])
    return levels


def bond(path, time, tenor):
    return np.exp(-(RATE + 1e-3 * path * time) * tenor)


def imported(folder, **settings):
    return inputs_of(folder, esg={"horizon": HORIZON, "imported": settings})


def is_the_set(inputs, levels, steps):
    found = inputs.imported
    for ours, name in ((found.deflator, "deflator"), (found.total_return[:, 0], "equity")):
        assert ours == pytest.approx(levels[name][:, ::steps].T)
    assert found.total_return[:, 2] == pytest.approx(levels["property"][:, ::steps].T)
    return found.zero_coupon[2, 4] == pytest.approx(bond(np.arange(PATHS), 2, 5))


def one_file(folder, levels, steps, header="Timestep", label=lambda step: step, cash=False):
    names = ["ESG.EUR.CashTotalReturnIndex" if cash else "ESG.EUR.Deflator"]
    names += ["ESG.EquityAssets.Shares.Index", "ESG.EquityAssets.Property.Index"]
    names += [f"ESG.EUR.{kind}ZCBP(Govt, {t}, 3)" for kind in ("Real", "Nominal") for t in TENORS]
    rows = [["Trial", header, *names]]
    for path, step in np.ndindex(levels["equity"].shape):
        deflator, *indices = (each[path, step] for each in levels.values())
        bonds = [bond(path, step / steps, tenor) for tenor in TENORS]
        rows.append([path, label(step), deflator ** (1 - 2 * cash), *indices, *[1] * 4, *bonds])
    return dict.fromkeys(OUTPUTS, write_rows(folder / "set.csv", rows))


def month_end(step, steps):
    return (pd.Timestamp("2025-12-31") + pd.offsets.MonthEnd(step * 12 // steps)).date()


@pytest.mark.parametrize("steps", [1, 4, 12])
@pytest.mark.parametrize(
    ("header", "label"),
    [
        ("Time", lambda step, steps: round(step / steps, 3)),
        ("Month", lambda step, steps: step * 12 // steps),
        ("Date", month_end),
        ("step", lambda step, steps: f"{step * 12 // steps}M"),
    ],
)
def test_one_file_with_a_column_for_each_output_needs_no_mapping(tmp_path, steps, header, label):
    levels = simulated(steps)
    files = one_file(tmp_path, levels, steps, header, lambda step: label(step, steps))
    assert is_the_set(imported(tmp_path, **files), levels, steps)


@pytest.mark.parametrize("steps", [2, 4, 12])
def test_numbered_steps_that_the_opening_curve_belies_are_asked_about(tmp_path, steps):
    levels = simulated(steps)
    files = one_file(tmp_path, levels, steps)
    message = refusal(imported(tmp_path, **files), "imported")
    advised = advised_setting(message, "esg.imported.steps_per_year")
    assert is_the_set(imported(tmp_path, **files, steps_per_year=advised), levels, steps)


def test_calendar_years_are_counted_from_the_valuation_date(tmp_path):
    files = one_file(tmp_path, simulated(1), 1, "Year", lambda step: 2025 + step)
    assert is_the_set(imported(tmp_path, **files), simulated(1), 1)


def test_a_cash_account_is_asked_about_and_turned_over(tmp_path):
    files = one_file(tmp_path, simulated(1), 1, cash=True)
    message = refusal(imported(tmp_path, **files), "imported")
    quote = advised_setting(message, "esg.imported.deflator_quote")
    assert is_the_set(imported(tmp_path, **files, deflator_quote=quote), simulated(1), 1)


def wide(folder, name, values, labels):
    rows = [["path", *labels], *([path, *row] for path, row in enumerate(values))]
    return write_rows(folder / f"{name}.csv", rows)


def monthly_returns(folder, form, quote="return"):
    levels = simulated(12)
    yearly = {name: each[:, ::12] for name, each in levels.items()}
    settings = one_file(folder, yearly, 1) | {"index_quote": quote}
    for name, each in (("equity", levels["equity"]), ("property", yearly["property"])):
        growth = each[:, 1:] / each[:, :-1]
        steps = range(1, growth.shape[1] + 1)
        labels = map(form.format, steps) if name == "equity" else steps
        settings[name] = wide(
            folder, name, growth - 1 if quote == "return" else np.log(growth), labels
        )
    return settings


@pytest.mark.parametrize("quote", ["return", "log_return"])
@pytest.mark.parametrize("form", ["{}M", "Month {}"])
def test_monthly_returns_are_compounded(tmp_path, form, quote):
    assert is_the_set(
        imported(tmp_path, **monthly_returns(tmp_path, form, quote)), simulated(12), 12
    )


def test_twelve_times_the_deflators_steps_are_asked_about(tmp_path):
    settings = monthly_returns(tmp_path, "{}")
    (settings["equity"],) = advised_files(refusal(imported(tmp_path, **settings), "imported"))
    assert is_the_set(imported(tmp_path, **settings), simulated(12), 12)


def test_a_longer_table_with_a_years_volatility_is_still_read_by_year(tmp_path):
    growth = np.exp(np.random.default_rng(1).normal(0, 0.2, (PATHS, 4 * HORIZON)))
    levels = np.c_[np.ones(PATHS), growth.cumprod(axis=1)]
    files = one_file(tmp_path, simulated(1), 1)
    inputs = imported(tmp_path, **files | {"equity": wide(tmp_path, "e", levels, range(13))})
    assert inputs.imported.total_return[:, 0] == pytest.approx(levels[:, :4].T)
    assert "could be quarters" in notes_of(inputs, "imported")


def test_a_missing_month_is_refused(tmp_path):
    settings = monthly_returns(tmp_path, "{}M")
    table = pd.read_csv(tmp_path / "equity.csv")
    table.drop(columns="15M").to_csv(tmp_path / "equity.csv", index=False)
    assert "steps of year 2 are uneven" in refusal(imported(tmp_path, **settings), "imported")


@pytest.mark.parametrize(("quote", "each"), [("yearly", 0.024), ("per_step", 0.006)])
def test_quarterly_yields_make_a_yearly_one(tmp_path, quote, each):
    income = wide(tmp_path, "income", np.full((PATHS, 12), each), (f"{n}Q" for n in range(1, 13)))
    settings = one_file(tmp_path, simulated(1), 1) | {
        "equity_income": income,
        "income_quote": quote,
    }
    assert imported(tmp_path, **settings).imported.income_yield[:, 0] == pytest.approx(0.024)


def test_yearly_inflation_at_monthly_steps_is_a_warning_that_names_its_quote(tmp_path):
    rates = wide(tmp_path, "cpi", np.full((PATHS, 36), 0.02), (f"{n}M" for n in range(1, 37)))
    settings = one_file(tmp_path, simulated(1), 1) | {"price_index": rates}
    notes = notes_of(imported(tmp_path, **settings, price_index_quote="return"), "imported")
    quote = advised_setting(notes, "esg.imported.price_index_quote")
    prices = imported(tmp_path, **settings, price_index_quote=quote).imported.price_index
    assert prices[-1] == pytest.approx(1.02**3)


def test_curves_take_a_files_options_with_a_file_for_each_year_or_years_across(tmp_path):
    files, levels = one_file(tmp_path, simulated(1), 1), simulated(1)
    for year in range(HORIZON + 1):
        rows = [
            [cy, p, *(100 * bond(p, year, t) for t in TENORS)] for cy in "AB" for p in range(PATHS)
        ]
        write_rows(tmp_path / f"z{year}.csv", [["economy", "path", *TENORS], *rows])
    file = "z{year}.csv"
    for _ in ("the unit", "the rows"):
        inputs = imported(tmp_path, **files | {"zero_coupon": file})
        (file,) = advised_files(refusal(inputs, "imported"))
    assert is_the_set(imported(tmp_path, **files | {"zero_coupon": file}), levels, 1)
    rows = [[p, t, *(bond(p, year, t) for year in range(4))] for p in range(PATHS) for t in TENORS]
    file = write_rows(tmp_path / "across.csv", [["path", "term", 2025, 2026, 2027, 2028], *rows])
    assert is_the_set(imported(tmp_path, **files | {"zero_coupon": file}), levels, 1)


@pytest.mark.parametrize(
    "given",
    [{"equity_2_income": "set.csv"}, {"price_index_quote": "return"}, {"steps_per_year": 12},
     {"income_quote": "per_step"}, {"paths": 100}],
)  # fmt: skip
def test_a_setting_with_nothing_to_apply_to_is_noted(tmp_path, given):
    files = one_file(tmp_path, simulated(12), 12, "Month")
    assert f"esg.imported.{next(iter(given))}" in notes_of(
        imported(tmp_path, **files, **given), "imported"
    )


def test_a_set_with_year_0_alone_is_refused(tmp_path):
    levels = {name: each[:, :1] for name, each in simulated(1).items()}
    files = one_file(tmp_path, levels, 1, "year")
    assert "it ends at year 0" in refusal(imported(tmp_path, **files), "imported")
