"""Lists by CIC code: the tripartite template, S.06.02 and S.08.01."""

import csv
import io
import re
import tomllib
from datetime import date

import numpy as np
import openpyxl
import pytest

from solvnest.alm.assets import lines as model
from solvnest.errors import InputError
from solvnest.pipeline.inspection.verdict import inspect_file
from solvnest.pipeline.valuation.inputs.asset_lists.templates.cic import MEANINGS
from solvnest.storage.source import Options
from tests.advice import advised_files
from tests.books import Book

TPT = {
    1: "Portfolio_identifying_data", 4: "Portfolio_currency_(B)", 5: "Net_asset_valuation",
    6: "Valuation_date", 12: "CIC_code_of_the_instrument", 13: "Economic_zone", 14: "Code",
    16: "Grouping_code", 18: "Quantity", 19: "Nominal_amount", 20: "Contract_size",
    21: "Quotation_currency_(A)", 22: "Market_valuation_(A)", 24: "Market_valuation_(B)",
    25: "Clean_market_valuation_(B)", 32: "Interest_rate_type", 33: "Coupon_rate", 37: "Margin",
    38: "Coupon_payment_frequency", 39: "Maturity_date", 40: "Redemption_type", 42: "Callable",
    43: "Call_put_date", 45: "Strike_price_for_embedded_options", 46: "Issuer_name",
    49: "Name_of_the_group", 52: "Issuer_country", 55: "Covered", 56: "Securitisation",
    57: "Explicit_guarantee", 59: "Credit_quality_step", 60: "Call_Put_Cap_Floor",
    61: "Strike_price", 72: "Last_valuation_price", 77: "Maturity_date_of_the_underlying",
    90: "Modified_duration", 132: "Infrastructure_investment",
}  # fmt: skip
LABELS = {
    "C0040": "Asset ID Code", "C0090": "Asset held in unit-linked and index-linked contracts",
    "C0130": "Quantity", "C0140": "Par amount", "C0160": "Acquisition value",
    "C0170": "Total Solvency II amount", "C0180": "Accrued interest", "C0200": "Issuer Name",
    "C0270": "Issuer Country", "C0280": "Currency", "C0290": "CIC",
    "C0300": "Infrastructure investment", "C0340": "Credit quality step", "C0360": "Duration",
    "C0390": "Maturity date",
}  # fmt: skip
IN_FIVE = "2030-12-31"


@pytest.fixture
def book(tmp_path):
    return Book(tmp_path, "assets")


def grid(rows, names=None):
    names = names or list(dict.fromkeys(name for row in rows for name in row))
    return [names, *([row.get(name, "") for name in names] for row in rows)]


def text_of(lines, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(lines)
    return text.getvalue()


def tpt(*rows):
    names, *lines = grid(rows)
    return text_of([[f"{number}_{TPT[number]}" for number in names], *lines])


def debt(code, more=()):
    return {12: code, 24: 1000, 19: 1000, 33: 3, 39: IN_FIVE} | dict(more)


def said(book):
    return "\n".join([*book.notes, *book.warnings])


def take_as(error):
    lines = re.findall(r"write (take_as\.\S+ = \S+) under", str(error))
    return tomllib.loads("\n".join(lines))["take_as"]


@pytest.mark.parametrize(
    ("line", "kind", "asset_class", "category", "country"),
    [
        (debt("LU11", {52: "BR"}), "bond", model.GOVERNMENT, "", "BR"),
        (debt("US15"), "bond", model.GOVERNMENT, "", "US"),
        (debt("LU12", {52: "LU"}), "bond", model.GOVERNMENT, "", "XA"),
        (debt("FR14", {57: "N"}), "bond", model.CORPORATE, "", ""),
        (debt("DE27"), "bond", model.CORPORATE, "covered", ""),
        (debt("DE26"), "bond", model.CORPORATE, "", ""),
        (debt("DE26", {55: "C"}), "bond", model.CORPORATE, "covered", ""),
        (debt("XL21", {132: 1}), "bond", model.CORPORATE, "infrastructure_project", ""),
        (debt("IE64"), "bond", model.CORPORATE, "securitisation", ""),
        (debt("IE65", {56: "b"}), "bond", model.CORPORATE, "sts_senior", ""),
        (debt("XT74"), "loan", model.CORPORATE, "", ""),
        (debt("XT84"), "loan", model.CORPORATE, "", ""),
        ({12: "JP31", 24: 1}, "equity", model.EQUITY_1, "", ""),
        ({12: "CN31", 24: 1, 52: "US"}, "equity", model.EQUITY_2, "", ""),
        ({12: "XV31", 24: 1, 13: 2}, "equity", model.EQUITY_1, "", ""),
        ({12: "XV31", 24: 1}, "equity", model.EQUITY_2, "", ""),
        ({12: "XT39", 24: 1, 132: 4}, "equity", model.EQUITY_2, "infrastructure_corporate", ""),
        ({12: "LU43", 24: 1}, "fund", model.EQUITY_2, "", ""),
        ({12: "XT92", 24: 1}, "property", model.PROPERTY, "", ""),
        ({12: "XT73", 24: 1}, "cash", model.CASH, "", ""),
    ],
)
def test_each_code_has_its_treatment(book, line, kind, asset_class, category, country):
    held = book.read(tpt(line))
    found = held.kind[0], held.asset_class[0], held.category[0], held.country[0]
    assert found == (kind, asset_class, category, country)


def test_every_code_is_modelled_or_refused_with_advice_that_loses_no_value(book):
    with pytest.raises(InputError) as error:
        book.read(tpt(*(debt(f"FR{code}") for code in MEANINGS)))
    chosen = take_as(error.value)
    assert {"22", "51", "86", "A1", "B1", "D1", "E2", "F1", "09"} <= chosen.keys()
    assert "convertible bonds (CIC 22) are not modelled (1 line worth 1,000" in str(error.value)
    held = book.read(portfolio__take_as=chosen)
    assert held.market_value.tolist() == [1000] * len(MEANINGS)
    assert sum("by portfolio.take_as" in each for each in book.warnings) == len(chosen)


def test_short_defaulted_and_matured_lines_are_refused_until_settled(book):
    lines = (
        debt("FR21", {24: -9}),
        debt("FR21", {40: "defaulted"}),
        debt("FR21", {39: "2025-11-30"}),
    )
    with pytest.raises(InputError) as error:
        book.read(tpt(*lines, debt("FR21", {24: 0})))
    held = book.read(portfolio__take_as=take_as(error.value))
    assert held.asset_class.tolist() == [model.CASH, model.EQUITY_2, model.CASH]
    assert held.market_value.tolist() == [-9, 1000, 1000] and "no value are left out" in said(book)


def test_a_forwards_legs_taken_as_cash_keep_their_currencies(book):
    legs = {12: "XLE2", 21: "USD", 19: -120, 24: -100}, {12: "XLE2", 21: "EUR", 19: 101, 24: 101}
    held = book.read(tpt(*legs), portfolio__take_as={"E": "cash"})
    assert held.market_value.tolist() == [-100, 101] and held.currency.tolist() == ["USD", "EUR"]


def test_a_line_with_no_value_is_one_problem(book):
    assert 'line 2, column "C0170": it is empty' in book.refusal("C0290,C0170\nFR31,\nFR31,5\n")


def test_a_category_stands_only_for_its_lines_that_are_not_modelled(book):
    text = tpt(debt("FR21"), debt("FR22"), debt("FR14"))
    held = book.read(text, portfolio__take_as={"2": "equity", "14": "bond"})
    assert held.asset_class.tolist() == [model.CORPORATE, model.EQUITY_1, model.CORPORATE]
    with pytest.raises(InputError, match="without its country"):
        book.read(portfolio__take_as={"FR22": "bond"})


def test_a_kind_on_one_line_settles_it_and_a_bad_code_is_named(book):
    text = "CIC,kind,market_value,book_value\nXL22,property,5,4\nFR31,,7,6\nFR3X,,1,1\n"
    assert 'line 4, column "CIC": "FR3X" is no CIC code' in book.refusal(text)
    assert book.read(text.replace("FR3X", "XT71")).kind.tolist() == ["property", "equity", "cash"]


def test_the_tpts_units_become_ours(book):
    dollars = {21: "USD", 22: 1200, 19: 1260, 32: "Floating", 37: 0.5, 38: 4, 59: 9}
    called = {24: 1100, 42: "Cal", 43: "2027-12-31", 45: 101, 59: 3, 46: "Bank", 49: "Group"}
    held = book.read(
        tpt(debt("US21", dollars), debt("FR28", called), debt("FR21", {40: "Sinkable"}))
    )
    assert held.nominal == pytest.approx([1050, 1010, 1000]) and held.margin[0] == 0.005
    assert held.coupon_rate[0] == 0.03 and held.coupon_type[0] == model.FLOATING
    assert held.maturity == pytest.approx([5, 2, 5]) and held.frequency.tolist() == [4, 1, 1]
    assert held.rating.tolist() == [model.UNRATED, 3, model.UNRATED] and held.issuer[1] == "group"
    assert held.repayment[2] == model.LINEAR and not book.warnings


def test_small_coupons_are_in_percent_if_the_accrued_interest_or_the_user_says(book):
    assert book.read(tpt(debt("DE11", {33: 0.1, 25: 999.5}))).coupon_rate[0] == 0.001
    assert book.read(tpt(debt("DE11", {33: 0.1}))).coupon_rate[0] == 0.1
    assert book.read(named=advised_files(book.warnings[0])[0]).coupon_rate[0] == 0.001
    assert not book.warnings


def test_a_tpt_in_another_currency_asks_for_the_rate(book):
    line = debt("US11", {4: "USD", 21: "USD", 22: 1000})
    (advice,) = advised_files(book.refusal(tpt(line)))
    advice["columns"]["market_value"]["scale"] = 0.9
    held = book.read(named=advice)
    assert (held.market_value[0], held.nominal[0], held.currency[0]) == (900, 900, "USD")


def test_the_tpts_derivatives_are_lowered_to_ours(book):
    leg = {12: "XLD1", 16: "s", 39: IN_FIVE}
    held = book.read(
        tpt(
            leg | {24: 1002, 19: 1000, 32: "Floating", 33: 2.2, 37: 0.2},
            leg | {24: -1030, 19: -1000, 32: "Fixed", 33: 3},
            {12: "DEC1", 24: 40, 18: 2, 20: 10, 61: 45, 72: 50, 39: IN_FIVE},
            {12: "DEB1", 24: -9, 19: 600, 61: 60, 72: 50, 39: IN_FIVE},
            {12: "XLB6", 24: 7, 19: 500, 61: 2.5, 39: IN_FIVE, 77: "2040-12-31"},
            {12: "XLC9", 24: 3, 19: 500, 60: "Flr", 61: 1, 39: IN_FIVE},
        )
    )
    assert held.kind.tolist() == ["swap", "put", "call", "swaption", "floor"]
    assert held.market_value.tolist() == [-28, 40, -9, 7, 3]
    assert held.nominal == pytest.approx([1000, 1000, -500, 500, 500])
    assert held.strike == pytest.approx([0.028, 0.9, 1.2, 0.025, 0.01])
    assert held.side[[0, 3]].tolist() == [model.PAYER] * 2 and held.tenor[3] == 10
    assert held.coupon_rate[0] == pytest.approx(0.02)


def test_a_tpt_is_the_look_through_of_a_fund_in_s0602(book):
    inside = debt("FR21", {1: "LU01", 5: 5000}), {1: "LU01", 5: 5000, 12: "US31", 24: 3000}
    (book.folder / "tpt.csv").write_text(tpt(*inside))
    text = "C0040,C0290,C0160,C0170\nISIN/LU01,LU44,20,40\n"
    held = book.read(text, portfolio__look_through="tpt.csv")
    assert held.market_value.tolist() == [10, 30] and held.book_value.tolist() == [5, 15]
    assert "add up to 4,000, but the net asset value is 5,000" in book.warnings[0]


def position(code, **more):
    usual = {"C0040": code, "C0290": code, "C0170": 1000, "C0140": 1000, "C0390": IN_FIVE}
    return usual | more


def test_a_missing_coupon_comes_from_the_accrued_interest_or_the_curve(book):
    lines = (
        position("FR21", C0390="6M", C0180=20),
        position("FR11"),
        position("FR15", C0170=1000 / 1.025**5),
        position("FR28", C0360=0.25),
        position("FR25", C0360=2),
    )
    held = book.read(text_of(grid(lines)))
    assert held.coupon_rate == pytest.approx([0.04, 0.025, 0, 0.025, 0.025], abs=1e-9)
    assert held.coupon_type.tolist() == [0, 0, 0, model.FLOATING, 0]
    assert "line 6: the file's duration is far" in said(book)


def test_unit_linked_assets_are_left_out_only_on_advice(book):
    lines = position("LU41", C0090="1 - Unit-linked"), position("FR31", C0090=2, C0170=7)
    message = book.refusal(text_of(grid(lines)))
    assert "line 2" in message and "1 line worth 1,000" in message
    assert book.read(portfolio__take_as=take_as(message)).market_value.tolist() == [7]


def test_derivatives_of_s0801_need_only_what_it_lacks(book):
    names = ["C0040", "C0380", "C0130", "C0140", "C0240", "C0390", "C0430", "C0260", "C0310"]
    rows = (
        ["s", "XLD1", 900, 5, -4, "", IN_FIVE, "Bank", 2],
        ["p", "XLC1", 900, 2, -9, 45, 1, "", ""],
    )
    with pytest.raises(InputError, match="Give their strike, and the spot"):
        book.read(text_of([names, *rows]))
    held = book.read(
        text_of([[*names, "strike", "spot"], [*rows[0], 0.02, ""], [*rows[1], "", 50]])
    )
    assert held.nominal == pytest.approx([900, -1000]) and held.strike.tolist() == [0.02, 0.9]
    assert (held.side[0], held.issuer[0], held.rating[0]) == (model.RECEIVER, "bank", 2)


def random_lines(rng):
    """Positions of S.06.02, two of them in one asset, and their twin in our own columns."""
    kinds = {"FR11": "bond", "DE21": "bond", "US31": "equity", "XL31": "equity", "XT72": "cash"}
    theirs, ours = [], []
    for number in (0, *range(8)):
        own = np.random.default_rng(number)
        code, step = own.choice(list(kinds)), own.choice([0, 2, 3, 9])
        value = int(rng.integers(950, 1100)) + 0.5
        row = position(
            code, C0040=f"a{number}", C0170=value, C0160=990, C0340=step, C0200=f"i{number}"
        )
        theirs.append(row | {"C0270": code[:2].replace("X", "N"), "C0090": 2, "coupon_rate": 0.03})
        ours.append(
            {
                "kind": kinds[code], "market_value": value, "nominal": 1000, "coupon_rate": 0.03,
                "book_value": value if code == "XT72" else 990, "maturity": 5, "rating": step,
                "sector": "gov" if code == "FR11" else "corp", "country": code[:2],
                "equity_type": 1 + (code == "XL31"), "issuer": f"i{number}",
            }
        )  # fmt: skip
    return theirs, ours


def with_header(lines, style):
    codes, *rows = lines
    labels = [LABELS.get(code, code) for code in codes]
    both = [f"{code} {LABELS[code]}" if code in LABELS else code for code in codes]
    bare = [code if code in LABELS else "" for code in codes]
    return [
        *([codes], [labels], [both], [labels, bare], [["S.06.02.01"], bare, labels])[style],
        *rows,
    ]


@pytest.mark.parametrize("seed", range(15))
def test_any_layout_of_s0602_is_read_as_its_twin(book, seed):
    rng = np.random.default_rng(seed)
    theirs, ours = random_lines(rng)
    twin, names = (
        book.read(text_of(grid(ours))).columns(),
        rng.permutation(list(theirs[0])).tolist(),
    )
    held = [name for name in names if name <= "C0180"]
    described = [name for name in names if name == "C0040" or name > "C0180"]
    parts = (
        [grid(theirs, held), grid(theirs[:0:-1], described)] if seed % 3 else [grid(theirs, names)]
    )
    parts = [with_header(parts[n], seed % 5) for n in rng.permutation(len(parts))]
    if seed % 3 == 2:
        workbook, named = openpyxl.Workbook(), "list.xlsx"
        workbook.active.append(["Basic information"])
        for part in parts:
            sheet = workbook.create_sheet()
            for row in part:
                sheet.append(
                    [each.item() if isinstance(each, np.generic) else each for each in row]
                )
        workbook.save(book.folder / named)
    else:
        named = [f"{n}.csv" for n in range(len(parts))]
        for name, part in zip(named, parts, strict=True):
            text = text_of(part, ";").replace(".5", ",5").replace("0.03", "0,03")
            (book.folder / name).write_text(text if seed % 2 else text_of(part))
    found = book.read(named=named).columns()
    assert [name for name in twin if not np.array_equal(found[name], twin[name])] == []


def test_positions_need_their_descriptions(book):
    assert "need its table of CIC codes" in book.refusal("C0040,C0170\na,5\nb,6\n")
    (book.folder / "codes.csv").write_text("C0040,C0290\na,FR31\n")
    message = book.refusal(named=["assets.csv", "codes.csv"])
    assert "line 3" in message and '"b" is not in' in message


@pytest.mark.parametrize(
    ("text", "kind", "setting"),
    [
        (tpt(debt("FR21")), "tripartite template", "assets"),
        (text_of(grid([position("FR31")])), "S.06.02", "assets"),
        ("id,CIC,market_value\na,FR31,5\n", "by CIC code", "assets"),
        ("parent,kind,market_value\na,equity,5\n", "funds hold", "look_through"),
    ],
)
def test_inspect_knows_each_list(tmp_path, text, kind, setting):
    (tmp_path / "list.csv").write_text(text)
    found = inspect_file(tmp_path / "list.csv", date(2025, 12, 31), Options()).best
    assert kind in found.kind and not found.findings.problems
    assert list(tomllib.loads(found.toml)["portfolio"]) == [setting]
