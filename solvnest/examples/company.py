"""The `company` example: a mid-sized insurer with three funds, its own assets and reinsurance."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from solvnest.arrays import Floats, Integers
from solvnest.errors import InputError
from solvnest.examples.asset_returns import asset_files
from solvnest.examples.funds import new_business, policy_file, spread

MODEL_POINTS = 300
# By product: its fund, its policies, and their mean account, yearly annuity or sum assured.
BOOKS = {
    "euro": ("general", 75_000, 40_000),
    "multi_support": ("general", 45_000, 50_000),
    "retirement": ("pensions", 35_000, 20_000),
    "annuity": ("pensions", 10_000, 2_400),
    "term": ("protection", 35_000, 120_000),
    "loan_cover": ("protection", 50_000, 90_000),
}
POLICIES = sum(count for _, count, _ in BOOKS.values())
# The amounts in company.toml.
AMOUNTS = {
    "general_reserve": 170e6,
    "general_capitalisation": 70e6,
    "pensions_reserve": 18e6,
    "pensions_capitalisation": 10e6,
    "lapse_premium": 0.6e6,
}


def generate(settings: str, size: int | None) -> tuple[dict[str, pd.DataFrame], str]:
    """The company's files and its part of close.toml, with `size` rows of policies.

    Up to its own number of policies, the rows are model points. Beyond that, the company grows.
    """
    size = MODEL_POINTS if size is None else size
    if size < len(BOOKS):
        raise InputError(f"The company has {len(BOOKS)} products. Ask for that many policies.")
    scale = max(size / POLICIES, 1.0)
    shares = np.cumsum([0, *(count for _, count, _ in BOOKS.values())]) / POLICIES
    rows = 1 + np.diff(np.round(shares * (size - len(BOOKS)))).astype(int)
    books = [
        _book(name, int(points), scale * count, mean).assign(fund=fund)
        for (name, (fund, count, mean)), points in zip(BOOKS.items(), rows, strict=True)
    ]
    tables = {
        "policies.csv": policy_file(*books),
        "new_business.csv": new_business(scale * 250e6, "euro").assign(fund="general"),
    }
    amounts = {name: round(scale * amount) for name, amount in AMOUNTS.items()}
    for name, amount in amounts.items():
        settings = settings.replace(f"<{name}>", f"{amount:_}")
    return tables | asset_files(scale), settings


def _book(name: str, points: int, policies: float, mean: float) -> pd.DataFrame:
    """Rows of one product. A few policies are several times the size of most."""
    count = max(round(policies / points), 1)
    sizes = np.exp(3.0 * spread(points, 5) ** 2)
    amounts = count * np.maximum((sizes * policies * mean / count / sizes.sum()).round(-2), 100)
    table = pd.DataFrame({"product": name, "sex": np.where(spread(points, 7) < 0.5, "M", "F")})
    terms = TERMS[name](amounts, spread(points, 2), spread(points, 3))
    return table.assign(count=count, guaranteed_rate=0.0).assign(**terms)


def _between(lowest: int, highest: int, places: Floats) -> Integers:
    return lowest + np.floor((highest + 1 - lowest) * places).astype(np.int64)


Columns = dict[str, Floats | Integers | float]


def _euro(amounts: Floats, first: Floats, second: Floats) -> Columns:
    age = _between(35, 89, first)
    seniority = np.minimum(_between(1, 30, second), age - 18)
    guarantee = np.select([seniority > 26, seniority > 18], [0.025, 0.01], 0.0)
    return {"age": age, "seniority": seniority, "reserve": amounts, "guaranteed_rate": guarantee}


def _multi_support(amounts: Floats, first: Floats, second: Floats) -> Columns:
    ages = {"age": _between(30, 79, first), "seniority": _between(0, 12, second)}
    return {**ages, "reserve": 0.4 * amounts, "unit_linked_reserve": 0.6 * amounts}


def _retirement(amounts: Floats, first: Floats, second: Floats) -> Columns:
    ages = {"age": _between(32, 63, first), "seniority": _between(0, 6, second)}
    return {**ages, "reserve": 0.75 * amounts, "unit_linked_reserve": 0.25 * amounts}


def _annuity(amounts: Floats, first: Floats, second: Floats) -> Columns:
    age = _between(64, 88, first)
    return {"age": age, "annuity": amounts, "guaranteed_rate": 0.015 * (age > 75)}


def _cover(amounts: Floats, first: Floats, second: Floats) -> Columns:
    age = _between(28, 57, first)
    term = np.minimum(_between(4, 20, second), 68 - age)
    rate = (0.0012 + 0.0008 * np.exp(0.085 * (age + 0.3 * term - 35))).round(4)
    cover = {"sum_assured": amounts, "premium": (rate * amounts).round(2)}
    return {"age": age, "term": term, "guaranteed_rate": 0.01, **cover}


def _loan_cover(amounts: Floats, first: Floats, second: Floats) -> Columns:
    level = _cover(amounts, first, second)
    return level | {"premium": np.round(0.6 * level["premium"], 3)}


TERMS: dict[str, Callable[[Floats, Floats, Floats], Columns]] = {
    "euro": _euro,
    "multi_support": _multi_support,
    "retirement": _retirement,
    "annuity": _annuity,
    "term": _cover,
    "loan_cover": _loan_cover,
}
