"""Tables by maturity in any layout and convention, and which of their rates are fitted."""

import zipfile
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql

from solvnest.errors import InputError
from solvnest.esg import smith_wilson
from solvnest.pipeline.inspection.verdict import inspect_file
from solvnest.storage.source import Options
from solvnest.storage.tenors import durations, years_in
from tests.advice import advised_files
from tests.markets import DAY, advised_setting, inputs_of, notes_of, refusal, write_rows, zero_rate

YEARS = np.array([1, 2, 3, 5, 7, 10, 15, 20])
DAYS = [DAY - timedelta(2), DAY - timedelta(1), DAY, DAY + timedelta(2)]
LABELS = ("{y}", "{y}Y", "{y} YR", "{y}Yr", "{m}MO", "{m} months", "{y} ans", "{y}J")
COMPOUNDING = {
    "annual": (ql.Compounded, ql.Annual),
    "semiannual": (ql.Compounded, ql.Semiannual),
    "quarterly": (ql.Compounded, ql.Quarterly),
    "continuous": (ql.Continuous, ql.Annual),
    "simple": (ql.Simple, ql.Annual),
}


def curve_of(folder, file, **settings):
    return inputs_of(folder, curve={"file": file, "ufr": 0.033} | settings)


def is_the_curve(inputs, years=YEARS, within=1e-9):
    return inputs.curves.basic.spot[years - 1] == pytest.approx(zero_rate(years), abs=within)


def quoted(years, compounding):
    """The curve's rate in another convention, by QuantLib."""
    rate = ql.InterestRate(float(zero_rate(years)), ql.Actual365Fixed(), ql.Compounded, ql.Annual)
    return rate.equivalentRate(*COMPOUNDING[compounding], float(years)).rate()


def random_table(random):
    """The rows of the curve in some layout, and the options that it needs."""
    years, form = random.permutation(YEARS).tolist(), random.choice(LABELS)
    labels = [form.format(y=y, m=12 * y) for y in years]
    compounding, percent = str(random.choice(list(COMPOUNDING))), random.choice([1, 100])

    def values(day=DAY):
        return [float(percent * (quoted(y, compounding) + (day - DAY).days / 1e3)) for y in years]

    days = [DAYS[n] for n in random.permutation(4)]
    layout = random.choice(
        ["long", "dates", "days down", "series", "days across", "stacked", "keys"]
    )
    if layout == "dates":
        labels = [f"{date(2025 + y, 12, 31) + timedelta(int(random.integers(4)))}" for y in years]
    if layout in ("long", "dates"):
        first = random.choice(["maturity", "Tenor", "Maturity of the rate", ""])
        header = [first, random.choice(["rate", "Spot", "Zero coupon EUR"])]
        rows = [header, *zip(labels, values(), strict=True)]
    elif layout == "days across":
        columns = map(values, days)
        rows = [["Term", *map(str, days)], *zip(labels, *columns, strict=True)]
    elif layout in ("stacked", "keys"):
        labels = labels if layout == "stacked" else [f"ZC.EUR.{y}Y.CLOSE" for y in years]
        rows = [["As of date", "key", "value"]]
        rows += [[day, *pair] for day in days for pair in zip(labels, values(day), strict=True)]
    else:
        labels = labels if layout == "days down" else [f"EURZ{y:02} Index" for y in years]
        rows = [["Date", *labels], *([day, *values(day)] for day in days)]
    titles = [["Euro curve"], []] * bool(random.integers(2) and rows[0][0])
    return [*titles, *map(list, rows)], {"compounding": compounding}, percent


@pytest.mark.parametrize("seed", range(60))
def test_a_known_curve_comes_back_from_a_random_layout(tmp_path, seed):
    random = np.random.default_rng(seed)
    rows, options, percent = random_table(random)
    name = write_rows(tmp_path / random.choice(["c.csv", "c.xlsx"]), rows, random.choice([*",;\t"]))
    file = {"file": name} | options
    if percent == 100:
        file = advised_files(refusal(curve_of(tmp_path, file), "curves"))[0]
    assert is_the_curve(curve_of(tmp_path, file))


@pytest.mark.parametrize(
    ("label", "years"),
    [("1 WK", 1 / 52), ("1Mo", 1 / 12), ("1.5 Month", 1 / 8), ("1Y6M", 1.5), ("O/N", 1 / 365)],
)
def test_terminal_labels_are_durations(label, years):
    assert years_in(label) == pytest.approx(years)


def test_a_pair_is_no_duration_and_j_is_days_only_beside_years():
    assert np.isnan(years_in("1Y5Y"))
    assert durations(["1J", "7J", "1A"]) == pytest.approx([1 / 365, 7 / 365, 1])
    assert durations(["6M", "1J", "7J"]) == pytest.approx([0.5, 1, 7])


def test_with_no_row_of_the_valuation_date_the_last_before_it_is_advised(tmp_path):
    rows = [["Date", *YEARS], [DAYS[0], *[0.01] * 8], [DAYS[1], *zero_rate(YEARS)]]
    rows += [[DAY, *[""] * 8], [DAYS[3], *[0.01] * 8]]
    message = refusal(curve_of(tmp_path, write_rows(tmp_path / "c.csv", rows)), "curves")
    inputs = curve_of(tmp_path, advised_files(message)[0])
    assert is_the_curve(inputs) and "is dated 2025-12-30" in notes_of(inputs, "curves")


def test_a_long_history_that_runs_past_the_valuation_date_is_no_list_of_maturities(tmp_path):
    days = [DAY + timedelta(30 * n) for n in range(-1, 100)]
    rows = [["Date", *YEARS], *([day, *zero_rate(YEARS) + (day != DAY) / 100] for day in days)]
    assert is_the_curve(curve_of(tmp_path, write_rows(tmp_path / "c.csv", rows)))


def test_of_several_curves_in_a_table_the_advised_rows_are_one(tmp_path):
    rows = [["scenario", "currency", "maturity", "rate"]]
    for scenario, currency in (("up", "EUR"), ("base", "EUR"), ("up", "SEK"), ("base", "SEK")):
        shift = 0.01 * (scenario == "up") + 0.02 * (currency == "SEK")
        rows += [[scenario, currency, y, zero_rate(y) + shift] for y in YEARS]
    message = refusal(curve_of(tmp_path, write_rows(tmp_path / "c.csv", rows)), "curves")
    assert "24 lines" in message and is_the_curve(curve_of(tmp_path, advised_files(message)[0]))


def test_a_day_that_is_given_once_holds_for_the_rows_under_it(tmp_path):
    rows = [["date", "maturity", "rate"]]
    for day in DAYS:
        rows += [[day if y == 1 else "", y, zero_rate(y) + (day != DAY) / 100] for y in YEARS]
    assert is_the_curve(curve_of(tmp_path, write_rows(tmp_path / "c.csv", rows)))


def test_percentages_near_zero_are_told_by_the_other_days(tmp_path):
    rows = [["Date", "1Y", "10Y"], [date(2024, 1, 2), 1.5, 2.5], [DAY, 0.05, 0.11]]
    message = refusal(curve_of(tmp_path, write_rows(tmp_path / "c.csv", rows)), "curves")
    assert curve_of(tmp_path, advised_files(message)[0]).curves.basic.spot[9] == pytest.approx(
        11e-4
    )


def continuous(years, day=DAY):
    return [100 * quoted(y, "continuous") + (day - DAY).days for y in years]


def bank_of_england(folder):
    def sheet(title, years, shift):
        rows = [["", title], [], ["Maturity"], ["years:", 0.25, *years], ["Refresh"]]
        return rows + [[day, "", *np.add(continuous(years, day), shift)] for day in DAYS]

    halves, months = np.arange(1, 51) / 2, np.arange(4, 61) / 12
    sheets = {
        "2. fwd curve": sheet("UK instantaneous nominal forward curve", halves, 1),
        "3. spot, short end": sheet("UK nominal spot curve, short end", months, 0),
        "4. spot curve": sheet("UK nominal spot curve", halves, 0),
    }
    with zipfile.ZipFile(folder / "latest.zip", "w") as archive:
        archive.write(folder / write_rows(folder / "nominal.xlsx", sheets), "GLC Nominal.xlsx")
        archive.writestr("GLC Real.xlsx", "other")
    return advised_files(refusal(curve_of(folder, "latest.zip"), "curves"))[0]


def federal_reserve(folder):
    names = [f"{series}{y:02}" for series in ("SVENF", "SVENPY", "SVENY") for y in YEARS]
    rows = [["Series", "Compounding Convention"], [], ["Date", "BETA0", "BETA1", *names]]
    rows += [[day, 1, 2, *[9] * 16, *continuous(YEARS, day)] for day in DAYS]
    return write_rows(folder / "feds.csv", rows)


def european_central_bank(folder):
    rows = [["KEY", "FREQ", "TIME_PERIOD", "OBS_VALUE"]]
    for series, shift in (("IF", 1), ("PY", 2), ("SR", 0)):
        for months in range(3, 241, 3):
            label = f"{months // 12}Y" * (months > 11) + f"{months % 12}M" * (months % 12 > 0)
            key = f"YC.B.U2.EUR.4F.G_N_A.SV_C_YM.{series}_{label}"
            rows += [[key, "B", day, continuous([months / 12], day)[0] + shift] for day in DAYS]
    return write_rows(folder / "ecb.csv", rows)


def bank_of_canada(folder):
    header = ["Date", *(f"ZC{100 * y}YR" for y in YEARS)]
    rows = [[day, *np.divide(continuous(YEARS, day), 100)] for day in DAYS]
    return write_rows(folder / "canada.csv", [header, *rows])


@pytest.mark.parametrize(
    "write", [bank_of_england, federal_reserve, european_central_bank, bank_of_canada]
)
def test_a_central_banks_curve_is_read_in_its_own_conventions(tmp_path, write):
    inputs = curve_of(tmp_path, write(tmp_path))
    assert is_the_curve(inputs, within=1e-8)
    assert "with continuous compounding" in notes_of(inputs, "curves")


def test_the_treasurys_par_yields_pay_twice_a_year_unless_told_otherwise(tmp_path):
    header = ["Date", "6 Mo", *(f"{y} Yr" for y in (1, 2, 3, 5, 7, 10, 20, 30))]
    file = write_rows(
        tmp_path / "t.csv", [header, ["12/31/2025", *[4] * 9], ["01/02/2025", *[5] * 9]]
    )
    flat = {"ufr": 0.0404}
    assert curve_of(tmp_path, file, **flat).curves.basic.spot[9] == pytest.approx(1.02**2 - 1)
    yearly = curve_of(tmp_path, file, coupon_frequency=1, **flat)
    assert yearly.curves.basic.par_rate(10) == pytest.approx(0.04)


def factors(years):
    return (1 + zero_rate(years)) ** -np.asarray(years, float)


def columns(folder, **named):
    return write_rows(folder / "c.csv", [list(named), *zip(*named.values(), strict=True)])


@pytest.mark.parametrize("header", ["discount_factor", "Discount", "DF EUR"])
def test_discount_factors_are_known_by_their_header(tmp_path, header):
    years = np.r_[0, YEARS]
    assert is_the_curve(
        curve_of(tmp_path, columns(tmp_path, term=years, **{header: factors(years)}))
    )


def test_factors_under_another_header_are_asked_about(tmp_path):
    file = columns(tmp_path, maturity=YEARS, value=factors(YEARS))
    quote = advised_setting(refusal(curve_of(tmp_path, file), "curves"), "curve.quote")
    assert is_the_curve(curve_of(tmp_path, file, quote=quote))


def test_a_discount_rate_is_a_rate(tmp_path):
    file = columns(tmp_path, maturity=YEARS, discount=zero_rate(YEARS))
    assert is_the_curve(curve_of(tmp_path, file))


@pytest.mark.parametrize("scale", [1, 100])
@pytest.mark.parametrize("compounding", ["continuous", "semiannual"])
def test_factors_beside_rates_settle_their_unit_and_compounding(tmp_path, compounding, scale):
    rates = [scale * quoted(y, compounding) for y in YEARS]
    file = columns(tmp_path, maturity=YEARS, zero_rate=rates, discount=factors(YEARS))
    assert is_the_curve(curve_of(tmp_path, file))


@pytest.mark.parametrize(("others", "warns"), [(factors(YEARS).round(2), 0), (0.9**YEARS, 1)])
def test_rounded_or_foreign_factors_leave_the_rates_alone(tmp_path, others, warns):
    inputs = curve_of(tmp_path, columns(tmp_path, term=YEARS, rate=zero_rate(YEARS), df=others))
    assert is_the_curve(inputs) and notes_of(inputs, "curves").count("Warning") == warns


@pytest.mark.parametrize("first", [0, 1])
def test_forward_rates_are_labelled_by_their_end_unless_they_start_at_zero(tmp_path, first):
    prices = factors(np.arange(21))
    file = columns(tmp_path, year=np.arange(20) + first, forward=prices[:-1] / prices[1:] - 1)
    assert is_the_curve(curve_of(tmp_path, file))


def test_instantaneous_forwards_are_integrated(tmp_path):
    times = np.arange(41) / 2
    file = columns(tmp_path, maturity=times, instantaneous_forward=0.01 + 0.001 * times)
    spot = curve_of(tmp_path, file).curves.basic.spot
    assert spot[YEARS - 1] == pytest.approx(np.expm1(0.01 + 0.0005 * YEARS))


def test_a_title_may_give_the_compounding(tmp_path):
    rows = [["Continuously compounded"], ["maturity", "rate"]]
    rows += [[y, quoted(y, "continuous")] for y in YEARS]
    assert is_the_curve(curve_of(tmp_path, write_rows(tmp_path / "c.csv", rows)))


def test_a_dealers_mid_quotes_are_asked_about_and_take_their_unit_from_beside(tmp_path):
    rates = {"Bid": [0.029] * 3, "Mid": [0.03] * 3}
    file = columns(tmp_path, Term=[12, 2, 10], Unit=["MO", "YR", "YR"], **rates)
    quote = advised_setting(refusal(curve_of(tmp_path, file), "curves"), "curve.quote")
    curve = curve_of(tmp_path, file, quote=quote).curves.basic
    assert [curve.par_rate(years) for years in (1, 2, 10)] == pytest.approx([0.03] * 3)


def test_inflation_and_equity_volatilities_take_the_same_layouts(tmp_path):
    rows = [["Date", *YEARS], *([day, *continuous(YEARS, day)] for day in DAYS)]
    titled = [["", "UK implied inflation spot curve"], *rows]
    surface = [
        ["Expiry", "90%", "100%", "110%"],
        ["2026-12-31", 20, 17, 15],
        ["2030-12-31", 21, 19, 17],
    ]
    equity = {"implied_volatilities": write_rows(tmp_path / "v.csv", surface)}
    market = {"inflation_swaps": write_rows(tmp_path / "i.xlsx", titled)}
    data = inputs_of(tmp_path, market=market, esg={"indices": {"equity": equity}}).market_data
    assert data.expected_inflation.spot[YEARS - 1] == pytest.approx(zero_rate(YEARS))
    assert np.ravel(data.implied["equity"]) == pytest.approx([1, 5, 0.17, 0.19])


def test_a_given_alpha_serves_the_adjusted_curve_too(tmp_path):
    file = columns(tmp_path, maturity=YEARS, rate=zero_rate(YEARS) - 0.015)
    curves = curve_of(tmp_path, file, alpha=0.3, volatility_adjustment=1e-6).curves
    moves = curves.valuation.spot - curves.basic.spot
    assert moves.min() > 0 and moves.max() < 1.01e-6


def test_a_maturity_within_days_of_the_last_liquid_point_is_liquid(tmp_path):
    file = columns(
        tmp_path, maturity=[1.003, 10.008, 20.014, 30.02], rate=[0.005, 0.011, 0.014, 0.05]
    )
    inputs = curve_of(tmp_path, file, last_liquid_point=20)
    price = inputs.curves.basic.discount_at(np.array([20.014]))
    assert price ** (-1 / 20.014) - 1 == pytest.approx(0.014, abs=1e-6)
    assert notes_of(inputs, "curves").count("last liquid point") == 0
    assert "last liquid point is 10.008" in notes_of(
        curve_of(tmp_path, file, last_liquid_point=15), "curves"
    )


def test_the_rounding_of_monthly_rates_does_not_steer_the_extrapolation(tmp_path):
    times = np.arange(1, 241) / 12
    rates = zero_rate(times)
    exact = curve_of(tmp_path, columns(tmp_path, maturity=times, rate=rates))
    long_rate = exact.curves.basic.spot[29]
    assert notes_of(exact, "curves") == ""
    rates[-2] -= 0.5e-4
    file = columns(tmp_path, maturity=times, rate=rates)
    guarded = curve_of(tmp_path, file)
    assert guarded.curves.basic.spot[29] == pytest.approx(long_rate, abs=1e-4)
    fit_on = advised_setting(notes_of(guarded, "curves"), "curve.fit_on")
    assert curve_of(tmp_path, file, fit_on=fit_on).curves.basic.spot[29] > long_rate + 30e-4


def test_high_rates_take_the_lowest_alpha_with_positive_prices(tmp_path):
    years, rates = np.array([1.0, 2, 3, 5, 9]), np.array([0.3, 0.32, 0.33, 0.35, 0.37])
    file = columns(tmp_path, maturity=years, rate=rates)
    curves = curve_of(tmp_path, file, ufr=0.055).curves
    assert curves.basic.spot[8] == pytest.approx(0.37) and curves.basic.discount(150).min() > 0
    lower = curves.details["alpha"] - 1e-6
    bonds = smith_wilson.Instruments.zero_coupon(years, rates)
    assert smith_wilson.forward_gap(bonds, 0.055, lower, 60) > 1e-4


def test_a_rate_over_45_percent_is_taken_once_its_unit_is_stated(tmp_path):
    file = columns(tmp_path, maturity=[1, 2, 5], rate=["49%", "43%", "35%"])
    assert curve_of(tmp_path, file).curves.basic.spot[0] == pytest.approx(0.49)
    file = columns(tmp_path, maturity=[1, 2, 5], rate=[0.49, 0.43, 0.35])
    choices = advised_files(refusal(curve_of(tmp_path, file), "curves"))
    found = [curve_of(tmp_path, each).curves.basic.spot[0] for each in choices]
    assert found == pytest.approx([0.0049, 0.49])
    file = columns(tmp_path, maturity=[1, 2, 5], rate=["49%", "2%", "3%"])
    assert "0.49%" not in refusal(curve_of(tmp_path, file), "curves")


OTHER_VALUES = {
    "quote": "par_swap", "last_liquid_point": 10, "convergence_point": 65, "alpha": 0.3,
    "credit_risk_adjustment": 0.001, "coupon_frequency": 2, "volatility_adjustment": 0.002,
    "forward_weights": {20: 0.5, 30: 0.5}, "convergence_speed": 0.4, "phase_in": True,
    "liquid_rates": "c.csv",
}  # fmt: skip


@pytest.mark.parametrize("name", OTHER_VALUES)
@pytest.mark.parametrize("method", ["2026", "2027", "synthetic"])
def test_a_given_curve_setting_moves_the_curve_or_is_noted(tmp_path, method, name):
    years = np.r_[YEARS, 25, 30, 40, 50]
    source = {"file": columns(tmp_path, maturity=years, rate=zero_rate(years) - 0.01)}
    if method == "synthetic":
        source = {"synthetic": {"one_year": 0.01, "thirty_year": 0.02}}
    scr = {"rules": "2027" if method == "2027" else "2026"}
    plain, given = (
        inputs_of(tmp_path, curve=source | {"ufr": 0.033} | each, scr=scr)
        for each in ({}, {name: OTHER_VALUES[name]})
    )
    moves = not np.array_equal(plain.curves.valuation.spot, given.curves.valuation.spot)
    assert moves != (f"curve.{name} went unused" in notes_of(given, "curves"))


@pytest.mark.parametrize(
    "text",
    [
        "tenor,par_rate\n2Y,0.021\n1e-300,0.027\n",
        "Date,1 Yr,1e308\n12/31/2025,0.02,0.03\n",
        "1Y,0.02\n2Y,0.021\n10Y,0.03\n",
        "maturity,vol\n1,0.2\n5,0.21\n",
        ";;Euro\n;LLP;0\n;Convergence;0\n;UFR;0\n;alpha;0\n;CRA;0\n;1;0\n;2;0\n",
        "maturity,rate\nnan,0.02\nnan,inf\n",
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_what_fuzzing_found_is_refused_with_a_message(tmp_path, text):
    (tmp_path / "c.csv").write_text(text)
    with pytest.raises(InputError, match=r"c\.csv"):
        curve_of(tmp_path, "c.csv").require("curves")
    assert inspect_file(tmp_path / "c.csv", DAY, Options()).best.columns


def test_the_row_of_maturities_is_found_under_a_row_of_tickers(tmp_path):
    rows = [["Security", "S0045Z", "S0046Z"], ["Date", "1\u00a0Yr", "10\u00a0Yr"]]
    rows += [["31\u00a0Dec\u00a02025", *zero_rate([1, 10])]]
    file = {"file": write_rows(tmp_path / "c.csv", rows), "steps_per_year": 12}
    inputs = curve_of(tmp_path, file)
    assert is_the_curve(inputs, np.array([1, 10]))
    assert "`steps_per_year` went unused" in notes_of(inputs, "curves")


@pytest.mark.parametrize("form", ["%d %b %y", "%m/%d/%y", "%Y-%m", "%d.%m.%Y"])
def test_a_history_may_abbreviate_its_days(tmp_path, form):
    days = [date(1999, 12, 31), date(2025, 11, 30), DAY, date(2026, 1, 31)]
    rows = [[day.strftime(form), *zero_rate(YEARS) + (day != DAY) / 100] for day in days]
    assert is_the_curve(curve_of(tmp_path, write_rows(tmp_path / "c.csv", [["", *YEARS], *rows])))
