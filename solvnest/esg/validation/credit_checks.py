"""The martingale and drift tests of risky bonds, with their migrations and defaults."""

from collections.abc import Iterator

import numpy as np

from solvnest.esg.credit import SECTORS, Credit
from solvnest.esg.migration import RATED
from solvnest.esg.risky_bonds import ROLLED_YEARS, RiskyBonds
from solvnest.esg.scenarios import Scenarios
from solvnest.esg.validation.checks import BOND_TENORS, Check, Expectations

INVESTMENT_GRADE = RATED.index("BBB") + 1
# A bond under this share of the risk-free price owes its value to a few paths, and is not tested.
LOWEST_PRICE = 0.3


def credit_checks(scenarios: Scenarios, credit: Credit, wanted: Expectations) -> Iterator[Check]:
    """By sector, bonds that are held and bonds that are rolled; then a portfolio of both sectors.

    The portfolio is of five-year bonds, in equal parts of AAA to BBB, and is rebuilt each year.
    The drift test is of each rating's return over the risk-free bond's, which has little noise.
    """
    deflator, prices = scenarios.deflator, scenarios.zero_coupon
    safe = deflator[1:] * prices[1:, ROLLED_YEARS - 2]
    safe /= deflator[:-1] * prices[:-1, ROLLED_YEARS - 1]
    mixed = np.zeros(safe.shape)
    for sector, name in enumerate(SECTORS):
        bonds = RiskyBonds.of(credit, scenarios, sector)
        yield _held(f"martingale.credit_{name}", bonds, scenarios, wanted)
        growth = bonds.rolled()
        excess = (safe * (growth - 1.0)).mean(axis=1)
        yield Check(f"drift.credit_{name}", RATED, 1.0 + excess, 1.0, wanted.tolerance, "skewed")
        mixed += safe * growth[:INVESTMENT_GRADE].mean(axis=0) / len(SECTORS)
    years = np.arange(1, scenarios.horizon + 1)
    labels, values = [f"year {year}" for year in years], np.cumprod(mixed, axis=0)
    allowance = wanted.tolerance * years
    yield Check(
        "martingale.credit_rolled", labels, values, 1.0, allowance, "lognormal", years=years
    )


def _held(name: str, bonds: RiskyBonds, scenarios: Scenarios, wanted: Expectations) -> Check:
    """Each rating and maturity, valued half way and when it is repaid."""
    longest = min(scenarios.tenors, wanted.curve_years)
    discount, labels, samples, points = wanted.curve.discount(longest), [], [], []
    for maturity in (each for each in BOND_TENORS if each <= longest):
        prices = bonds.today(maturity)
        tested = np.flatnonzero(prices >= min(LOWEST_PRICE, prices.max()))
        for year in sorted(
            {min(each, scenarios.horizon) for each in (-(-maturity // 2), maturity)}
        ):
            price = scenarios.zero_coupon[year, maturity - year - 1] if year < maturity else 1.0
            safe = scenarios.deflator[year] * price / discount[maturity]
            samples.append(safe * bonds.held(maturity, year)[tested])
            labels += [f"{RATED[n]} {maturity}y in year {year}" for n in tested]
            points += [(maturity, year)] * len(tested)
    maturities, years = np.array(points).T
    allowance = wanted.tolerance * maturities
    return Check(name, labels, np.concatenate(samples), 1.0, allowance, "lognormal", years=years)
