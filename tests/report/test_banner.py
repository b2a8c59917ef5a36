"""The banner says the worst that is known of a run."""

import pytest

from solvnest.report.document.parts import Run
from solvnest.report.document.summary import verdict


def run_with(own_funds=200.0, mcr_ratio=4.0, grade="accepted", failures=(), notes=()):
    results = {
        "validate": {},
        "project": {"leakage_grade": grade, "leakage_passed": not failures},
        "scr": {"own_funds": own_funds, "scr": 100.0, "mcr_ratio": mcr_ratio},
    }
    return Run(results, {"stages": {"project": {"failures": failures, "notes": notes}}}, None)


@pytest.mark.parametrize(
    ("given", "passed", "text"),
    [
        ({}, True, "Every check passed"),
        ({"own_funds": 100.0, "mcr_ratio": None}, True, "Every check passed"),
        ({"notes": ["A line is left out."]}, True, "Every check passed"),
        ({"notes": ["Warning: a column is ignored."]}, None, "1 warning may bear on the figures"),
        ({"grade": "to review"}, None, 'Leakage is graded "to review"'),
        (
            {"grade": "failed"},
            False,
            'Leakage is graded "failed", though sampling noise could explain it',
        ),
        ({"grade": "failed", "failures": ["leakage fails"]}, False, "1 check failed"),
        ({"own_funds": 99.0}, False, "The SCR is not covered"),
        ({"mcr_ratio": 0.9}, False, "The MCR is not covered"),
        (
            {"own_funds": -5.0, "mcr_ratio": -0.2, "grade": "to review"},
            False,
            'The SCR is not covered. The MCR is not covered. Leakage is graded "to review"',
        ),
    ],
)
def test_the_banner_follows_the_worst_grade_and_the_cover(given, passed, text):
    assert verdict(run_with(**given)) == (passed, text)
