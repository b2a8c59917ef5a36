"""Swaption and cap quotes in any layout and unit."""

from datetime import date, timedelta
from itertools import product

import numpy as np
import pytest

from tests.advice import advised_files
from tests.markets import DAY, advised_setting, inputs_of, notes_of, refusal, write_rows

EXPIRIES, TENORS = (1, 2, 5, 10), (1, 5, 20)
FLAT = {"synthetic": {"one_year": 0.03, "thirty_year": 0.03}, "ufr": 0.03}
UNITS = {"normal_vol": 1, "normal_vol_bp": 1e4, "normal_vol_percent": 100}


def volatility(expiry, tenor):
    return 0.008 - 1e-4 * expiry - 2e-5 * tenor


KNOWN = [volatility(*pair) for pair in product(EXPIRIES, TENORS)]


def market_of(folder, **market):
    return inputs_of(folder, curve=FLAT, market=market)


def read(folder, **market):
    (quotes,) = market_of(folder, **market).rate_quotes.values()
    return quotes.normal_volatility


def grid(value=volatility, corner="expiry"):
    return [[corner, *TENORS], *([e, *(value(e, t) for t in TENORS)] for e in EXPIRIES)]


def random_table(random, factor):
    form = random.choice(["{y}", "{y}Y", "{y}Yr", "{m}Mo", "{y} YR", "{d}D"])
    expiries, tenors = (random.permutation(each).tolist() for each in (EXPIRIES, TENORS))
    pairs, days = list(product(expiries, tenors)), [DAY - timedelta(1), DAY]

    def label(years):
        return form.format(y=years, m=12 * years, d=round(365.25 * years))

    def value(expiry, tenor, day=DAY):
        return factor * volatility(expiry, tenor) * (1 if day == DAY else 1.1)

    def dated(years):
        return date(2025 + years, 12, 31) + timedelta(2)

    down = random.choice([label, dated])
    layouts = [
        [["", *map(label, tenors)], *([down(e), *(value(e, t) for t in tenors)] for e in expiries)],
        [
            ["Tenor \\ Expiry", *map(label, expiries)],
            *([label(t), *(value(e, t) for e in expiries)] for t in tenors),
        ],
        [
            ["Date", "Expiry", *map(label, tenors)],
            *([d, label(e), *(value(e, t, d) for t in tenors)] for d in days for e in expiries),
        ],
        [
            ["Option expiry", "Swap tenor", "Bid", "Mid"],
            *([down(e), label(t), value(e, t) * 0.9, value(e, t)] for e, t in pairs),
        ],
        [
            ["date", "key", "value"],
            *([d, f"SWAPTION/EUR/{e}Y/{t}Y/ATM", value(e, t, d)] for d in days for e, t in pairs),
        ],
        [
            ["Date", *(f"{e}Yx{t}Y" for e, t in pairs)],
            *([day, *(value(*pair, day) for pair in pairs)] for day in days),
        ],
    ]
    return layouts[random.integers(len(layouts))]


@pytest.mark.parametrize("seed", range(48))
def test_known_quotes_come_back_from_a_random_layout_in_the_advised_unit(tmp_path, seed):
    random = np.random.default_rng(seed)
    unit = random.choice(list(UNITS))
    rows = random_table(random, UNITS[unit])
    market = {"swaptions": write_rows(tmp_path / random.choice(["q.csv", "q.xlsx"]), rows)}
    if unit != "normal_vol":
        message = refusal(market_of(tmp_path, **market), "rate_quotes")
        market["swaption_quote"] = advised_setting(message, "market.swaption_quote")
    assert read(tmp_path, **market) == pytest.approx(KNOWN)


def test_a_scale_applies_to_a_grid(tmp_path):
    name = write_rows(tmp_path / "q.csv", grid(lambda *pair: 1e4 * volatility(*pair)))
    file = {"file": name, "columns": {"quote": {"scale": 1e-4}}}
    assert read(tmp_path, swaptions=file) == pytest.approx(KNOWN)


def premium(expiry, tenor):
    annuity = sum(1.03**-year for year in range(expiry + 1, expiry + tenor + 1))
    return 1e4 * annuity * volatility(expiry, tenor) * np.sqrt(expiry / (2 * np.pi))


@pytest.mark.parametrize(
    ("value", "wrong"),
    [(premium, "normal_vol_bp"), (lambda *pair: 1e4 * volatility(*pair), "price_bp")],
)
def test_premiums_and_volatilities_in_basis_points_are_told_apart(tmp_path, value, wrong):
    file = write_rows(tmp_path / "q.csv", grid(value))
    message = refusal(market_of(tmp_path, swaptions=file, swaption_quote=wrong), "rate_quotes")
    unit = advised_setting(message, "market.swaption_quote")
    assert read(tmp_path, swaptions=file, swaption_quote=unit) == pytest.approx(KNOWN)


def test_black_volatilities_in_percent_are_a_hundred_times_the_decimals(tmp_path):
    def found(size, unit):
        file = write_rows(tmp_path / "q.csv", grid(lambda *pair: size))
        return read(tmp_path, swaptions=file, swaption_quote=unit, shift=0.0)

    assert found(25, "shifted_black_vol_percent") == pytest.approx(found(0.25, "shifted_black_vol"))


def test_a_corner_that_names_the_tenor_is_a_warning_with_both_ways_to_settle_it(tmp_path):
    rows = [list(row) for row in zip(*grid(corner="Tenor"), strict=True)]
    inputs = market_of(tmp_path, swaptions=write_rows(tmp_path / "q.csv", rows))
    tenors_down, expiries_down = advised_files(notes_of(inputs, "rate_quotes"))
    assert read(tmp_path, swaptions=tenors_down) == pytest.approx(KNOWN)
    assert notes_of(market_of(tmp_path, swaptions=expiries_down), "rate_quotes") == ""


def test_of_a_cube_the_advised_rows_are_those_at_the_money(tmp_path):
    rows = [["expiry", "tenor", "offset", "vol"]]
    for offset, expiry, tenor in product((-50, 0, 50), EXPIRIES, TENORS):
        rows.append([expiry, tenor, offset, volatility(expiry, tenor) + abs(offset) / 1e5])
    inputs = market_of(tmp_path, swaptions=write_rows(tmp_path / "q.csv", rows))
    (file,) = advised_files(refusal(inputs, "rate_quotes"))
    assert read(tmp_path, swaptions=file) == pytest.approx(KNOWN)


def test_caps_take_their_atm_column_or_else_strikes_in_percent(tmp_path):
    rows = [["Tenor", "STK", "ATM", "2.00", "4.00"], ["2Y", 3, 65, 60, 80], ["5Y", 3, "", 70, 80]]
    market = {"caps": write_rows(tmp_path / "q.csv", rows), "cap_quote": "normal_vol_bp"}
    assert read(tmp_path, **market) == pytest.approx([0.0065, 0.0075])


def test_a_cap_smile_that_does_not_reach_the_money_is_noted(tmp_path):
    file = write_rows(tmp_path / "q.csv", [["maturity", "1%", "2%"], ["5Y", 0.006, 0.007]])
    assert "outside the strikes" in notes_of(market_of(tmp_path, caps=file), "rate_quotes")


@pytest.mark.parametrize(
    ("name", "value"),
    [("shift", 0.03), ("cap_quote", "price_bp"), ("cap_strikes", "all"), ("real_yields", "r.csv")],
)
def test_a_market_setting_with_nothing_to_apply_to_is_noted(tmp_path, name, value):
    write_rows(tmp_path / "r.csv", [["maturity", "rate"], [5, 0.01]])
    inputs = market_of(tmp_path, swaptions=write_rows(tmp_path / "q.csv", grid()), **{name: value})
    notes = notes_of(inputs, "rate_quotes") + notes_of(inputs, "market_data")
    assert notes.endswith(f"market.{name} went unused.")
