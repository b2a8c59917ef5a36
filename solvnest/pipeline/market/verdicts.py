"""The tests of a scenario set in words: those that fail, and those that can detect nothing."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from solvnest.report.document.parts import Verdict
from solvnest.report.document.terms import of_test
from solvnest.report.layout import Results
from solvnest.wording import WARNING, counted, listed

if TYPE_CHECKING:  # a subject's settings can only be imported after `Config`
    from solvnest.pipeline.market.settings import ValidateSettings

EXTREMES, OF_RATES = "rates.extremes", "martingale.deflator"


def verdict_of(tests: Sequence[Results]) -> Verdict:
    """The result of some tests together. Where they have no power, it is short of a pass."""
    years = [test["no_power_from_year"] for test in tests if "no_power_from_year" in test]
    blind, grade = sum(test.get("points_without_power", 0) for test in tests), ""
    if years:
        grade = f"no power from year {min(years)}"
    elif blind:
        grade = f"no power at {counted(blind, 'point')}"
    return Verdict(all(test["passed"] for test in tests), grade)


def failure(test: Results, limits: "ValidateSettings") -> str:
    """What is said of a test that fails."""
    opening = f"{test['name']} fails at {test['failures']} of {counted(test['points'], 'point')}."
    if test["name"] != EXTREMES:
        return (
            f"{opening} The worst is {test['worst_point']}: an error of {test['error']:.3g} "
            f"against a limit of {test['limit']:.3g}."
        )
    return (
        f"{opening} In {test['worst_point']}, the one-year rate is out of the range from "
        f"{100 * limits.lowest_rate:g}% to {100 * limits.highest_rate:g}% on {test['error']:.0%} "
        f"of paths, where validate.extreme_share allows {100 * limits.extreme_share:g}%. If such "
        "rates are ordinary in this currency, widen validate.highest_rate or validate.lowest_rate. "
        "If not, check the curve and the volatility."
    )


def _in_words(test: str) -> str:
    family, _, subject = of_test(test).lower().partition(": ")
    return f"{subject} ({family})" if subject else family


def power_notes(tests: Sequence[Results], points: pd.DataFrame) -> Iterator[str]:
    """Where the limit is so wide that a price of zero would pass, and the errors there."""
    blind = points[~points["has_power"]].assign(size=lambda rows: rows["error"].abs())
    late = {test["name"]: test.get("no_power_from_year") for test in tests}
    parts = [
        f"{_in_words(str(name))} from year {late[name]} (errors of up to {rows['size'].max():.0%})"
        for name, rows in blind.groupby("test", sort=False)
        if late[name] is not None
    ]
    if parts:
        yield (
            f"{WARNING if late.get(OF_RATES) else ''}These tests have no power, since their limit "
            f"is over 100% and a value of zero would pass: {listed(parts)}. Values that far ahead "
            "are not validated. Lower esg.horizon if little is paid then, or raise esg.paths."
        )
    for name, rows in blind[blind["year"].isna()].groupby("test", sort=False):
        yield (
            f"The test of {_in_words(str(name))} has no power at {len(rows):,} of "
            f"{(points['test'] == name).sum():,} points, such as {rows['point'].iloc[0]}. So few "
            "paths end in the money that the limit is "
            f"over 100% of the price. The largest error there is {1e4 * rows['size'].max():.3g} bp "
            "of notional. To narrow the limits, raise esg.paths."
        )
