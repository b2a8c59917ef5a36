"""A warning is heard in `check`, in a quiet run, from a stage that is kept, and atop the report."""

import openpyxl

from tests.books import Book
from tests.conftest import invoke


def test_a_warning_is_shown_wherever_the_figures_are(tmp_path):
    config = tmp_path / "close.toml"
    config.write_text('valuation_date = 2025-12-31\ncurve.file = "c.csv"\nclose.stages = ["curve"]')
    (tmp_path / "c.csv").write_text("maturity,rate,<b>multiplier\n1,0.02,2\n150,0.03,2\n")
    for _ in ("computed", "kept"):
        done = invoke("report", config, "--quiet", "--out", tmp_path / "run")
        (line,) = done.stderr.splitlines()
        assert line.startswith("Warning: ") and "<b>multiplier" in line and done.exit_code == 0
    page = (tmp_path / "run/report.html").read_text().partition("<body>")[2]
    order = (
        "1 warning may bear",
        "<h3>Warnings",
        "&lt;b&gt;multiplier",
        "<h3>Checks",
        "every year",
    )
    assert sorted(order, key=page.index) == list(order) and "<b>multiplier" not in page
    sheet = openpyxl.load_workbook(tmp_path / "run/report.xlsx")["Summary"]
    assert (sheet["A4"].value, sheet["A5"].value) == ("Warnings", line.removeprefix("Warning: "))


def test_check_ends_with_its_warnings_and_counts_them(tmp_path):
    book = Book(tmp_path, "policies")
    book.read("product,sex,age,seniority,reserve,surrender_charge\neuro,M,40,2,90,0.03\n")
    (tmp_path / "assets.csv").write_text("kind,market_value\ncash,100\n")
    done = invoke("check", book.config, "--set", "close.stages=['curve']")
    *notes, last = done.stderr.splitlines()
    assert {note[:6] for note in notes} == {"Note: "} and last.startswith("Warning: ")
    assert done.stdout.endswith("fit to run. But see the 1 warning above.\n")
