"""Prices, yields and spreads in place of values; units that differ; coupons that are not fixed."""

import numpy as np
import pytest
import QuantLib as ql

from solvnest.alm.assets.lines import FIXED, FLOATING, INDEXED
from tests.advice import advised_files
from tests.books import Book

TERMS = "kind,sector,coupon_rate,maturity,rating"
GOVERNMENT, COMPANY = "bond,government,0.025,10,AA", "bond,corporate,0.035,6,A"


@pytest.fixture
def book(tmp_path):
    return Book(tmp_path, "assets")


def two_bonds(first, second, columns="market_value,book_value,nominal", cash="20000,20000,"):
    return f"{TERMS},{columns}\n{GOVERNMENT},{first}\n{COMPANY},{second}\ncash,,,,,{cash}\n"


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ("98.5,99000,100000", "103.2,50500,50000", "market values are prices per 100"),
        ("98500,99,100000", "51600,101,50000", "book values are prices per 100"),
        ("98.5,99,100000", "103.2,101,50000", "market values and book values are prices"),
        ("98500,99000,100", "51600,50500,50", "nominals are in thousands"),
        ("98500,99000,0.1", "51600,50500,0.05", "nominals are in millions"),
    ],
)
def test_amounts_in_two_units_are_one_message_whose_advice_mends_them(book, first, second, cause):
    message = book.refusal(two_bonds(first, second))
    assert "line 2" in message and "2 bonds" in message and cause in message
    (advice,) = advised_files(message)
    held = book.read(named=advice)
    assert held.market_value == pytest.approx([98500, 51600, 20000])
    assert held.book_value == pytest.approx([99000, 50500, 20000])
    assert held.nominal == pytest.approx([100000, 50000, 0]) and not book.warnings


def test_values_a_thousandth_of_their_nominals_are_offered_both_ways(book):
    message = book.refusal(two_bonds("985,990,1000000", "5160,5050,5000000", cash="20,20,"))
    up, down = advised_files(message)
    assert book.read(named=up).market_value == pytest.approx([985e3, 5160e3, 20e3])
    assert book.read(named=down).nominal == pytest.approx([1000, 5000, 0])


def test_a_nominal_for_one_bond_finds_the_column_that_counts_them(book):
    columns = "market_value,book_value,nominal,lot,Stück"
    text = two_bonds("98500,99000,100,7,1000", "5160,5050,100,8,50", columns, "1,1,,,")
    held = book.read(named=advised_files(book.refusal(text))[0])
    assert held.nominal.tolist() == [100000, 5000, 0]


def test_advice_keeps_the_users_own_headers_and_scales(book):
    text = two_bonds("98.5,99,0.1", "51.6,50.5,0.05", "VM,VC,Face", "20,20,")
    mapped = {"market_value": "VM", "book_value": "VC", "nominal": "Face"}
    columns = {name: {"header": header, "scale": 1000} for name, header in mapped.items()}
    advice = advised_files(book.refusal(text, columns__assets=columns))[0]
    assert book.read(named=advice, columns__assets=columns).nominal == pytest.approx([1e5, 5e4, 0])


def test_one_price_among_amounts_has_no_setting_but_may_be_confirmed(book):
    message = book.refusal(two_bonds("98500,99000,100000", "103.2,50500,50000"))
    assert "line 3" in message and "nominal of 50,000" in message and not advised_files(message)
    assert "give nominal a scale of 1" in message
    held = book.read(columns__assets={"nominal": {"scale": 1}})
    assert held.market_value[1] == 103.2 and "used as they stand" in book.notes[0]


@pytest.mark.parametrize(
    ("terms", "price", "warned"),
    [
        ("0,50,AA", 12, False),
        ("0,100,AA", 0.4, False),
        ("0,100,AAA", 160, False),
        ("0.08,30,AA", 310, False),
        ("0,10,BB", 5, False),
        ("0.06,5,", 12, False),
        ("0.06,5,CCC", 0.5, False),
        ("0.06,5,D", 0.1, True),
        ("0.06,5,", 1, True),
        ("0.06,5,A", 12, True),
        ("0.01,5,A", 300, True),
    ],
)
def test_long_dear_and_distressed_bonds_pass(book, terms, price, warned):
    text = f"{TERMS},market_value,book_value,nominal\nbond,corp,{terms},{1000 * price},90000,1e5\n"
    assert book.read(text).market_value.tolist() == [1000 * price]
    assert bool(book.warnings) == warned


def quantlib_bond():
    """A coupon of 4% each 31 March to 2031, on a count of days that makes a quarter 0.25."""
    ql.Settings.instance().evaluationDate = ql.Date(30, 12, 2025)
    dates = ql.Schedule([ql.Date(30, 3, year) for year in range(2025, 2032)])
    days = ql.Thirty360(ql.Thirty360.European)
    return ql.FixedRateBond(0, 100.0, dates, [0.04], days), days


def test_a_price_a_yield_and_a_spread_give_quantlibs_value(book):
    bond, days = quantlib_bond()
    today, years = ql.Date(30, 12, 2025), range(1, 8)
    spots = [0.01 + 0.004 * year for year in years]
    discounts = [1.0, *((1 + rate) ** -year for year, rate in zip(years, spots, strict=True))]
    curve = ql.DiscountCurve([today + ql.Period(n, ql.Years) for n in range(8)], discounts, days)
    rows = "".join(f"{year},{rate}\n" for year, rate in zip(years, spots, strict=True))
    (book.folder / "curve.csv").write_text(f"maturity,rate\n{rows}20,0.035\n")
    accrued = bond.accruedAmount()
    expected = [
        101.0,
        97.0 + accrued,
        bond.dirtyPrice(0.031, days, ql.Compounded, ql.Annual),
        ql.BondFunctions.cleanPrice(bond, curve, 0.012, days, ql.Compounded, ql.Annual) + accrued,
        55.5,
    ]
    quotes = (",101,90,0.09,0.09", ",,97,0.09,0.09", ",,,3.1%,0.09", ",,,,0.012", "55500,x,x,x,x")
    text = "kind,sector,coupon,maturity,nominal,book_price,market_value,dirty_price,price,YTM,OAS\n"
    text += "".join(f"bond,corp,0.04,5.25,100000,99,{each}\n" for each in quotes)
    held = book.read(text, curve__volatility_adjustment=0.003, curve__ufr=0.033)
    assert held.market_value / 1000 == pytest.approx(expected, rel=2e-6)
    assert held.book_value / 1000 == pytest.approx([99 + accrued] * 5)
    assert "Accrued interest of 3,000 is added" in book.notes[1] and len(book.notes) == 5


@pytest.mark.parametrize(
    ("column", "first", "second", "asks"),
    [
        ("yield", 2.5, 3.5, True),
        ("yield", 250, 350, True),
        ("Yield (%)", 2.5, 3.5, False),
        ("spread", 0, 100, True),
        ("spread", 0, 1, True),
        ("Spread (bp)", 0, 100, False),
        ("price", 1, 1, True),
        ("price", 1000, 1000, True),
        ("price", "100%", "100%", False),
    ],
)
def test_bonds_at_par_are_at_par_in_any_unit(book, column, first, second, asks):
    columns = f"market_value,book_value,nominal,{column}"
    text = two_bonds(f",9e4,1e5,{first}", f",5e4,5e4,{second}", columns, "7,7,,")
    held = book.read(text, advised_files(book.refusal(text))[0] if asks else None)
    assert held.market_value == pytest.approx([1e5, 5e4, 7])


def test_stand_ins_are_ignored_beside_a_market_value(book):
    columns = "market_value,book_value,nominal,oas,spread_bp,price"
    text = two_bonds("98,99,100,x,40,1", "51,50,50,x,70,1", columns, "7,7,,,,")
    assert book.read(text, curve__file="absent.csv").market_value.tolist() == [98, 51, 7]
    assert 'ignored: "oas", "spread_bp", "price"' in book.notes[0] and not book.warnings


def test_a_line_with_nothing_to_value_it_by_is_named(book):
    text = two_bonds("99,100,0.03", "50,50,", "book_value,nominal,yield", "7,,")
    assert "only on a bond" in book.refusal(text.replace("50,50,", "50,50,0.03"))
    assert 'line 3, column "market_value": it is empty' in book.refusal(text.rpartition("cash")[0])


def test_market_values_serve_as_book_values_on_advice(book):
    named = {"file": "assets.csv", "columns": {"market_value": {"scale": 1000}}}
    message = book.refusal("kind,VM\nequity,30\nproperty,70\n", named)
    assert "may serve twice" in message
    held = book.read(named=advised_files(message)[0])
    assert held.book_value.tolist() == held.market_value.tolist() == [30000, 70000]


def with_coupons(*types, header="coupon_type"):
    lines = (f"bond,gov,0.02,7.25,AA,1000,1000,1000,{each}\n" for each in types)
    return f"{TERMS},market_value,book_value,nominal,{header}\n{''.join(lines)}"


@pytest.mark.parametrize(
    ("header", "fixed", "floating", "indexed"),
    [
        ("coupon_type", "", "floating", "inflation-linked"),
        ("CPN_TYP", "ZERO COUPON", "Fixed to Float", "INDEXED"),
        ("Type de taux", "Fixe", "Révisable", "Indexé"),
        ("Zinsart", "festverzinslich", "variabel", "inflationsindexiert"),
    ],
)
def test_floaters_and_linkers_are_never_fixed_unless_the_user_says(
    book, header, fixed, floating, indexed
):
    held = book.read(with_coupons(fixed, floating, floating, indexed, header=header))
    assert held.coupon_type.tolist() == [FIXED, FLOATING, FLOATING, INDEXED]
    assert held.maturity.tolist() == [7.25] * 4 and "2 floaters worth 2,000" in book.notes[0]
    (warning,) = book.warnings
    assert "line 5: with no index_ratio, 1 linker worth 1,000" in warning
    codes = {"coupon_type": {"values": {floating: "next reset", indexed: "fixed"}}}
    held = book.read(named={"file": "assets.csv", "columns": codes})
    assert held.maturity.tolist() == [7.25, 0.25, 0.25, 7.25] and not held.coupon_type.any()
    floaters, linkers = book.warnings
    assert "too little spread risk (2 bonds worth 2,000)" in floaters and "line 5" in linkers


def test_a_floater_in_its_last_period_needs_no_margin(book):
    held = book.read(with_coupons("floating,x", header="coupon_type,margin").replace("7.25", ".75"))
    assert held.maturity.tolist() == [0.75] and held.margin.tolist() == [0]


@pytest.mark.parametrize(
    ("header", "cell"),
    [("coupon_type", "annual"), ("name", "XYZ FRN 03/33"), ("Libellé", "OAT€i 0.1% 2033")],
)
def test_a_coupon_that_may_not_be_fixed_is_a_warning_until_it_is_settled(book, header, cell):
    held = book.read(with_coupons("fixed", cell, header=header))
    (warning,) = book.warnings
    assert "line 3" in warning and "1 bond worth 1,000" in warning and cell in warning
    assert np.array_equal(book.read(named=advised_files(warning)[0]).maturity, held.maturity)
    assert not book.warnings


def test_a_fund_that_is_recoded_as_equity_is_not_type_1_in_silence(book):
    named = {"file": "assets.csv", "columns": {"kind": {"values": {"fund": "equity"}}}}
    book.read("kind,market_value,book_value,equity_type\nfund,5,5,\nfund,9,9,2\n", named)
    (warning,) = book.warnings
    assert "line 2: type 1 equity includes 1 fund worth 5" in warning


@pytest.mark.parametrize(
    "header",
    ["accrued_interest", "IsCallable", "fx_rate", "Stückzinsen", "rateo", "tx_action_strat"],
)
def test_an_ignored_column_that_may_change_a_figure_is_a_warning(book, header):
    book.read(f"kind,market_value,book_value,custodian,{header}\nequity,5,5,x,2\n")
    (warning,) = book.warnings
    assert header in warning and "custodian" not in warning
