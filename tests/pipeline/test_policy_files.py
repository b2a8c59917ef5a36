"""Whole life, later starts and policy years; and columns that serve twice or not at all."""

import numpy as np
import pytest

from solvnest.alm.products.policies import NO_TERM
from solvnest.alm.products.rows import provisions
from tests.advice import advised_files
from tests.books import Book

SAVERS = "product,sex,age,count,reserve"


@pytest.fixture
def book(tmp_path):
    return Book(tmp_path, "policies")


@pytest.mark.parametrize(
    "code", ["999", "9999.0", "99999", "9999-12-31", "12/31/2999", "2958465", "WL", "Viagère"]
)
@pytest.mark.parametrize(("column", "left"), [("term", 10), ("original_term", 8)])
def test_a_code_for_whole_life_leaves_no_term(book, code, column, left):
    rows = book.read(f"{SAVERS},seniority,{column}\neuro,M,60,1,5,2,10\neuro,F,60,1,5,2,{code}\n")
    assert rows.term.tolist() == [left, NO_TERM]
    assert book.notes == [
        "Policies: 1 row has a code for no term, such as 999, and is taken as whole life."
    ]


def test_cover_for_the_whole_of_life_has_the_reserve_of_a_geometric_series(book):
    text = "product,sex,age,count,sum_assured,term,guaranteed_rate\ncover,M,40,1,1000,9999,0.02\n"
    rows = book.read(text, products__cover__mortality=0.3)
    (reserve,) = provisions(rows, book.inputs.products)
    assert reserve == pytest.approx(1000 * 0.3 / 1.02**0.5 / (1 - 0.7 / 1.02))


def test_a_code_yields_to_the_products_age_and_means_nothing_on_an_annuity(book):
    text = f"{SAVERS},seniority,annuity,term\nplan,M,60,1,5,2,,999\nlife,F,70,1,,,9,999\n"
    assert book.read(text).term.tolist() == [4, NO_TERM]
    (note,) = book.notes
    assert "1 row" in note and "term_age" in note


def test_999_months_is_a_term(book):
    named = {"file": "policies.csv", "columns": {"term": {"scale": 1 / 12}}}
    rows = book.read(f"{SAVERS},seniority,term\neuro,M,20,1,5,2,999\neuro,M,20,1,5,2,9999\n", named)
    assert rows.term.tolist() == [83, NO_TERM]


@pytest.mark.parametrize(("column", "code"), [("term", -1), ("term", 888), ("original_term", 0)])
def test_another_code_is_one_message_whose_advice_reads_it(book, column, code):
    text = f"{SAVERS},seniority,{column}\n" + f"euro,M,60,1,5,2,{code}\n" * 40
    message = book.refusal(text)
    assert "40 lines" in message
    assert (book.read(named=advised_files(message)[0]).term == NO_TERM).all()


LATER = {
    "issue_date": ("2023-12-31", "2026-03-15"),
    "months_in_force": (24, -3),
    "seniority": (2, -1),
}


@pytest.mark.parametrize("column", LATER)
def test_later_policies_with_nothing_owed_are_left_out_with_their_amounts(book, column):
    earlier, later = LATER[column]
    text = f"{SAVERS},premium,{column}\neuro,M,60,1,50,0,{earlier}\n"
    text += f"euro,F,,3,,700,{later}\n" * 2  # their other cells need not be filled yet
    rows = book.read(text)
    assert (rows.seniority.tolist(), rows.premium.tolist()) == ([2], [0])
    (warning,) = book.warnings
    assert "lines 3, 4: 2 rows start after" in warning
    assert "6 policies, with yearly premiums of 1,400" in warning
    assert len(book.read(portfolio__future_policies="leave_out")) == 1 and not book.warnings


def test_later_policies_that_hold_money_are_asked_about(book):
    text = "product,sex,entry_age,count,reserve,original_term,months_in_force\n"
    message = book.refusal(text + "euro,M,60,1,50,10,24\neuro,F,45,2,900,10,-14\n")
    assert "line 3" in message and "reserves of 900" in message
    assert 'portfolio.future_policies = "leave_out"; or "include"' in message
    assert book.read(portfolio__future_policies="leave_out").reserve.tolist() == [50]
    rows = book.read(portfolio__future_policies="include")
    assert (rows.age[1], rows.seniority[1], rows.term[1], rows.reserve[1]) == (45, 0, 10, 900)


def test_amounts_for_one_policy_are_left_out_times_the_count(book):
    text = f"{SAVERS},premium,seniority\neuro,M,60,1,50,0,2\neuro,F,30,3,0,700,-1\n"
    book.read(text, {"file": "policies.csv", "per_policy": True})
    assert "premiums of 2,100" in book.warnings[0]


def test_a_file_with_no_policy_in_force_is_refused(book):
    assert "every policy starts after" in book.refusal(f"{SAVERS},seniority\neuro,M,60,1,0,-1\n")


def test_new_business_that_is_dated_later_is_all_written(book):
    (book.folder / "new.csv").write_text(f"{SAVERS},issue_date\neuro,M,40,1,80,2026-01-01\n")
    book.read(f"{SAVERS},seniority\neuro,M,60,1,5,2\n", orsa__new_business="new.csv")
    rows = book.inputs.new_business
    assert (rows.reserve.tolist(), rows.seniority.tolist()) == ([80], [0])


def test_policy_year_one_is_no_completed_year(book):
    text = "product,sex,entry_age,count,reserve,original_term,Policy Year\n"
    rows = book.read(text + "euro,M,40,1,5,10,1\neuro,M,40,1,5,10,8\n")
    assert np.array_equal([rows.seniority, rows.age, rows.term], [[0, 7], [40, 47], [10, 3]])


def test_a_policy_year_of_zero_asks_whether_they_are_completed_years(book):
    message = book.refusal(f"{SAVERS},policy_year\neuro,M,40,1,5,0\neuro,M,40,1,5,8\n")
    assert book.read(named=advised_files(message)[0]).seniority.tolist() == [0, 8]
    assert not book.warnings
    book.read(f"{SAVERS},policy_year\neuro,M,40,1,5,1\n", advised_files(message)[0])
    assert "has no 0" in book.warnings[0]


def test_a_calendar_year_is_no_policy_year_and_is_ignored_beside_a_seniority(book):
    assert "2019 is not a policy year" in book.refusal(
        f"{SAVERS},policy_year\neuro,M,40,1,5,2019\n"
    )
    rows = book.read(f"{SAVERS},policy_year,seniority\neuro,M,40,1,5,2019,6\n")
    assert rows.seniority.tolist() == [6] and 'ignored: "policy_year"' in book.notes[0]


def test_a_guarantee_that_is_mapped_to_another_name_is_not_lost_in_silence(book):
    named = {"file": "policies.csv", "columns": {"last_credited_rate": "guaranteed_rate"}}
    rows = book.read(f"{SAVERS},seniority,guaranteed_rate\neuro,M,40,1,5,2,0.03\n", named)
    assert rows.guaranteed_rate.tolist() == [0.01]
    both, one = advised_files(book.warnings[0])
    assert book.read(named=both).guaranteed_rate.tolist() == [0.03] and not book.warnings
    assert book.read(named=one).guaranteed_rate.tolist() == [0.01] and not book.warnings


def test_a_reserve_that_is_mapped_to_units_is_not_also_euros(book):
    named = {"file": "policies.csv", "columns": {"unit_linked_reserve": "reserve"}}
    rows = book.read(f"{SAVERS},seniority\neuro,M,40,1,500,2\neuro,M,40,1,0,2\n", named)
    assert (rows.reserve.sum(), rows.unit_linked_reserve.sum()) == (0, 500)


@pytest.mark.parametrize(
    "header",
    [
        "surrender_charge", "ReversionRate", "PREM_PAYBL_M", "SMOKER", "tx_rvs", "chgt_rachats",
        "Rückkaufswert", "Rechnungszins", "Tasso garantito", "gastos de gestión", "policy_term",
    ],
)  # fmt: skip
def test_an_ignored_column_that_may_change_a_figure_is_a_warning(book, header):
    text = f"{SAVERS},seniority,broker,Postcode,first name,{header}\neuro,M,40,1,5,2,a,75,Al,"
    book.read(text + "3\n")
    (warning,), (note,) = book.warnings, book.notes
    assert header in warning and '"broker", "Postcode", "first name".' in note
    book.read(named=advised_files(warning)[0])
    assert not book.warnings
    book.read(text + "0\n")
    assert not book.warnings
