"""The terms of bonds, loans and derivatives; and funds that are looked through."""

import numpy as np
import pytest
import QuantLib as ql

from solvnest.alm.assets import lines as model
from solvnest.errors import InputError
from tests.advice import advised_files
from tests.books import Book


@pytest.fixture
def book(tmp_path):
    return Book(tmp_path, "assets")


def table(*rows):
    names = list(dict.fromkeys(name for row in rows for name in row))
    lines = [names, *([row.get(name, "") for name in names] for row in rows)]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def bond(**changes):
    usual = {"kind": "bond", "sector": "corp", "nominal": 1000, "coupon_rate": 0.04, "maturity": 10}
    return usual | {"market_value": 1000, "book_value": 1000} | changes


def hedge(kind, **changes):
    return {
        "kind": kind,
        "market_value": 5,
        "nominal": 1000,
        "maturity": 5,
        "strike": 0.02,
    } | changes


def said(book):
    return "\n".join([*book.notes, *book.warnings])


@pytest.mark.parametrize(("frequency", "months"), [(2, 6), ("quarterly", 3), ("1M", 1)])
def test_prices_and_yields_follow_the_frequency_as_in_quantlib(book, frequency, months):
    ql.Settings.instance().evaluationDate = today = ql.Date(10, 1, 2026)
    days, end = ql.Thirty360(ql.Thirty360.European), ql.Date(28, 5, 2031)
    dates = ql.Schedule([end - ql.Period(n, ql.Months) for n in range(72, -1, -months)])
    theirs = ql.FixedRateBond(0, 1000.0, dates, [0.04], days)
    terms = bond(market_value="", maturity=days.yearFraction(today, end), frequency=frequency)
    held = book.read(table(terms | {"price": 97}, terms | {"yield": 0.031}))
    expected = 97 + theirs.accruedAmount(), theirs.dirtyPrice(0.031, days, ql.Compounded, ql.Annual)
    assert held.market_value / 10 == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("terms", "value"),
    [
        ({"repayment": "linear", "maturity": 2, "yield": 0.1}, 540 / 1.1 + 520 / 1.21),
        ({"repayment": "annuity", "maturity": 2, "yield": 0}, 2 * 40 / (1 - 1.04**-2)),
        ({"maturity": "perpetual", "yield": 0.08}, 500 + 500 / 1.08**150),
        ({"coupon_type": "zero", "coupon_rate": "", "yield": 0.05}, 1000 / 1.05**10),
        ({"coupon_type": "indexed", "index_ratio": 1.25, "yield": 0.04}, 1250),
        ({"coupon_type": "linker", "index_ratio": 1.25, "maturity": 9.5, "price": 90}, 1150),
        # On a curve that is flat at 2.5%, a floater whose margin is its spread is at par.
        ({"coupon_type": "FRN", "coupon_rate": 0.035, "margin": 0.01, "spread": 0.01}, 1000),
        ({"coupon_type": "FRN", "maturity": 2, "margin": 0, "spread": 0}, 1040 / 1.025),
    ],
)
def test_each_schedule_is_priced_as_by_hand(book, terms, value):
    held = book.read(table(bond(market_value="", **terms)))
    assert held.market_value[0] == pytest.approx(value, rel=1e-9)


def test_a_linkers_price_needs_its_indexation(book):
    linker = bond(market_value="", coupon_type="indexed", price=95)
    assert "Give its index_ratio" in book.refusal(table(linker))
    message = book.refusal(table(linker | {"index_ratio": 120}))
    assert book.read(named=advised_files(message)[0]).market_value[0] == pytest.approx(1140)


@pytest.mark.parametrize("never", ["9999-12-31", "31/12/2999", "999", "Perpetual", "2958465"])
def test_a_maturity_of_never_is_a_perpetual(book, never):
    held = book.read(table(bond(maturity=never), bond(maturity=120)))
    assert held.maturity.tolist() == [model.PERPETUAL_YEARS, 120]
    assert held.repayment.tolist() == [model.PERPETUAL, model.BULLET]
    assert "1 perpetual worth 1,000" in said(book)


def test_a_year_is_no_perpetual(book):
    assert "within 120 years" in book.refusal(table(bond(maturity=2099)))


@pytest.mark.parametrize(
    ("written", "counts"), [((12, 6, 3), [1, 2, 4]), ((1, 2, 12), [1, 2, 12]), ("ASQ", [1, 2, 4])]
)
def test_frequencies_are_counts_months_or_words(book, written, counts):
    assert book.read(table(*(bond(frequency=n) for n in written))).frequency.tolist() == counts


@pytest.mark.parametrize(
    ("value", "call_price", "maturity", "redeemed"),
    [(1050, "", 3, 1000), (950, "", 10, 1000), (1050, 102, 3, 1020), (1010, 105, 10, 1000)],
)
def test_a_callable_bond_goes_to_its_worst_date(book, value, call_price, maturity, redeemed):
    held = book.read(table(bond(market_value=value, call_date="2028-12-31", call_price=call_price)))
    assert (held.maturity[0], held.nominal[0]) == pytest.approx((maturity, redeemed))
    assert held.nominal[0] * held.coupon_rate[0] == pytest.approx(40)
    assert f"1 bond worth {value:,}" in said(book)


def test_a_call_that_has_passed_is_at_the_next_coupon_and_a_perpetuals_at_its_date(book):
    past = bond(market_value=1100, maturity=9.5, call_date="2020-06-30")
    held = book.read(table(past, bond(market_value=1100, maturity="perp", call_date=4.25)))
    assert held.maturity == pytest.approx([0.5, 4.25]) and not held.repayment.any()


def test_columns_that_a_file_holds_for_another_purpose_change_nothing(book):
    names = "parent side margin category strike spot tenor underlying collateral distribution cic"
    lines = bond(), {"kind": "equity", "market_value": 7, "book_value": 5}
    plain = book.read(table(*lines)).columns()
    others = dict.fromkeys([*names.split(), "index_ratio", "frequency", "call_date"], "other")
    found = book.read(table(*(each | others for each in lines))).columns()
    assert all(np.array_equal(found[name], plain[name]) for name in plain)


def test_two_columns_for_the_frequency_are_a_warning_until_one_is_chosen(book):
    assert book.read(table(bond(cpn_freq=2, payment_frequency=4))).frequency[0] == 1
    assert book.read(named=advised_files(book.warnings[0])[0]).frequency[0] == 2


def test_a_column_under_ignore_is_not_read(book):
    named = {"file": "assets.csv", "ignore": ["frequency", "call_date"]}
    held = book.read(table(bond(market_value=1100, frequency=4, call_date=2)), named)
    assert (held.frequency[0], held.maturity[0]) == (1, 10) and not book.warnings


def test_derivatives_have_their_terms(book):
    held = book.read(
        table(
            hedge("swap", market_value=-30, side="payer", frequency=2, collateral=4),
            hedge("swaption", side="receiver", tenor="10Y", book_value=3, category="cleared"),
            hedge("floor", strike="-0.5%", side="sold", market_value=-5),
            hedge("put", strike=4500, spot=5000, underlying="equity_2"),
            hedge("call", strike="110%", market_value=0),
        )
    )
    assert held.strike == pytest.approx([0.02, 0.02, -0.005, 0.9, 1.1])
    assert held.nominal.tolist() == [1000, 1000, -1000, 1000, 1000]
    assert held.book_value.tolist() == [0, 3, -5, 5, 0] and held.is_hedge.all()
    assert held.side[:2].tolist() == [model.PAYER, model.RECEIVER] and held.tenor[1] == 10
    assert held.underlying[3:].tolist() == [model.EQUITY_2, model.EQUITY_1]
    assert (held.frequency[0], held.collateral[0], held.category[1]) == (2, 4, "cleared")


@pytest.mark.parametrize(
    ("line", "says"),
    [
        (hedge("swap"), 'no column "side"'),
        (hedge("swap", side="long"), "receiver or payer"),
        (hedge("swap", side="payer", nominal=-1), "above zero"),
        (hedge("swaption", side="payer"), 'no column "tenor"'),
        (hedge("cap", strike=2.5), "250%"),
        (hedge("cap", market_value=-5), "both below"),
        (hedge("cap", maturity="perpetual"), "not a number of years"),
        (hedge("put", strike=95), "column spot"),
        (hedge("put", strike=0.9, spot=5000), "not in the unit of its spot"),
        (hedge("put", strike=0.9, underlying="gold"), "equity or equity_2"),
    ],
)
def test_a_derivative_in_doubt_is_refused(book, line, says):
    assert says in book.refusal(table(line))


def test_a_category_holds_only_for_the_lines_that_it_fits(book):
    equity = {"kind": "equity", "market_value": 7, "book_value": 5, "category": "covered"}
    held = book.read(table(bond(category="Covered bond"), equity))
    assert held.category.tolist() == ["covered", ""] and "line 3" in book.warnings[0]


def fund(name, value, **more):
    return {"id": name, "kind": "fund", "market_value": value} | more


def equity(parent, value):
    return {"parent": parent, "kind": "equity", "market_value": value}


def look_through(book, held, *inside):
    (book.folder / "inside.csv").write_text(table(*inside))
    return book.read(table(*held), portfolio__look_through="inside.csv")


def test_a_fund_of_funds_is_scaled_as_by_hand(book):
    held = look_through(
        book,
        [fund("top", 600, book_value=300), fund("shut", 50, book_value=40)],
        bond(parent="top", market_value=110, nominal=100, book_value="x"),
        fund("inner", 100, parent="top", distribution="Acc"),
        {"parent": "top", "kind": "cash", "market_value": -10},
        equity("inner", 3),
        fund("unknown", 1, parent="inner"),
    )
    assert held.kind.tolist() == ["bond", "equity", "fund", "cash", "fund"]
    assert held.market_value == pytest.approx([330, 225, 75, -30, 50])
    assert held.book_value == pytest.approx([165, 112.5, 37.5, -15, 40])
    assert held.nominal[0] == pytest.approx(300) and held.parent.tolist() == [*["top"] * 4, ""]
    assert held.accumulates.tolist() == [False, True, True, False, False]
    assert "2 funds worth 125 will count as type 2" in said(book)


@pytest.mark.parametrize("seed", range(4))
def test_nested_funds_hold_what_a_linear_system_says(book, seed):
    rng, count = np.random.default_rng(seed), 6
    links = np.triu(rng.integers(0, 3, (count, count)) * rng.integers(1, 90, (count, count)), 1)
    own, bought = rng.integers(1, 90, (2, count))
    inside = [equity(f"f{n}", own[n]) | {"issuer": n} for n in range(count)]
    inside += [fund(f"f{b}", links[a, b], parent=f"f{a}") for a, b in np.argwhere(links)]
    held = [fund(f"f{n}", bought[n], book_value=2 * bought[n]) for n in range(count)]
    lines = look_through(book, held, *(inside[n] for n in rng.permutation(len(inside))))
    totals = links.sum(axis=1) + own
    reached = np.linalg.solve(np.eye(count) - (links / totals[:, None]).T, bought)
    by_issuer = np.bincount(lines.issuer.astype(int), lines.market_value)
    assert by_issuer == pytest.approx(reached * own / totals)
    assert lines.book_value == pytest.approx(2 * lines.market_value)


@pytest.mark.parametrize(
    ("inside", "says"),
    [
        ([equity("a", 1), equity("typo", 2)], 'line 3: no line of kind fund has the id "typo"'),
        ([fund("b", 1, parent="a"), fund("a", 1, parent="b")], "in a circle"),
        ([fund("a", 1, parent="a"), equity("a", 1)], "in a circle"),
        ([equity("a", 0)], "add up to 0"),
        ([{"kind": "equity", "market_value": 1}], 'no column "parent"'),
    ],
)
def test_a_look_through_that_cannot_be_followed_is_refused(book, inside, says):
    with pytest.raises(InputError, match=says):
        look_through(book, [fund("a", 10, book_value=10)], *inside)


def test_linkers_and_derivatives_in_funds_are_told_with_their_amounts(book):
    linker = bond(parent="a", market_value=995, coupon_type="indexed", index_ratio=1)
    look_through(book, [fund("a", 2000, book_value=1)], linker, hedge("cap", parent="a"))
    assert "1 linker worth 1,990" in said(book) and "as nominal bonds" in said(book)
    assert "1 derivative worth 10, on a nominal of 2,000, will be projected as cash" in said(book)
