"""The policies and assets of the three examples."""

from itertools import product

import numpy as np
import pandas as pd

from solvnest.arrays import Floats
from solvnest.examples.holdings import assets


def spread(count: int, step: float) -> Floats:
    """Evenly scattered numbers between 0 and 1. They are the same under any library version."""
    return (0.5 + np.arange(count) * np.sqrt(step)) % 1.0


def savers(count: int, reserve: float, name: str) -> pd.DataFrame:
    """Savings model points aged 30 to 89, 55 on average, whose guarantees rise with seniority."""
    age = 30 + np.floor(60 * spread(count, 2) ** 1.35).astype(int)
    seniority = np.minimum(1 + np.floor(25 * spread(count, 3)).astype(int), age - 18)
    size = 0.3 + spread(count, 5) ** 2
    amounts = (reserve * size / size.sum()).round(-2).astype(np.int64)
    old = np.array([0.005, 0.0075, 0.01, 0.01])[np.arange(count) % 4]
    return pd.DataFrame(
        {
            "product": name,
            "sex": np.where(spread(count, 7) < 0.5, "M", "F"),
            "age": age,
            "seniority": seniority,
            "count": np.maximum(amounts // 40_000, 1),
            "reserve": amounts,
            "guaranteed_rate": np.where(seniority > 12, old, 0.0),
        }
    )


def policy_file(*parts: pd.DataFrame) -> pd.DataFrame:
    """These rows as one policy file, numbered from 1."""
    table = pd.concat(parts, ignore_index=True).convert_dtypes()
    table.insert(0, "id", table.index + 1)
    return table


def new_business(reserve: float, name: str) -> pd.DataFrame:
    """A year's new savers, with no guarantee above zero."""
    table = savers(6, reserve, name).assign(seniority=0, guaranteed_rate=0.0)
    return policy_file(table.assign(age=32 + 5 * table.index))


def savings() -> dict[str, pd.DataFrame]:
    """The files of the `savings` example: 100 model points of with-profit euro savings."""
    return {
        "policies.csv": policy_file(savers(100, 29.3e9, "euro")),
        "new_business.csv": new_business(1.5e9, "euro"),
        "assets.csv": assets(33.0e9, (0.81, 0.10, 0.07, 0.02), 20, 0.127),
    }


def pension() -> dict[str, pd.DataFrame]:
    """The files of the `pension` example: 608 points that accumulate and 308 in payment.

    They cover every set of contractual terms.
    """

    def points(name: str, ages: range, rates: tuple[float, ...]) -> pd.DataFrame:
        grid = product(ages, rates, (0.003, 0.007), (0.95, 1.0))
        table = pd.DataFrame(grid, columns=["age", "guaranteed_rate", "fee_rate", "profit_share"])
        table.insert(0, "product", name)
        table.insert(1, "sex", np.where(table["age"] % 2, "F", "M"))
        table.insert(3, "seniority", (table["age"] - 27) // 2)
        table.insert(4, "count", 400)
        return table

    saving = points("accumulation", range(29, 67), (0.0, 0.005, 0.01, 0.02))
    retired = points("in_payment", range(67, 78), (0.0, 0.005, 0.01, 0.015, 0.02, 0.025, 0.03))
    saving["reserve"], retired["annuity"] = 14_500_000, 900_000
    return {
        "policies.csv": policy_file(saving, retired),
        "new_business.csv": new_business(0.3e9, "accumulation"),
        "assets.csv": assets(15.2e9, (0.805, 0.085, 0.075, 0.035), 30, 0.38),
    }


def mixed() -> dict[str, pd.DataFrame]:
    """The files of the `mixed` example: euro savings, units, pensions, annuities and term cover."""
    euro = savers(60, 2.4e9, "euro")
    euro["premium"] = (euro.reserve * 0.02 * (euro.age < 50)).round()
    euro["term"] = 90 - euro.age

    multi = savers(40, 0.9e9, "multi_support").assign(guaranteed_rate=0.0)
    multi["unit_linked_reserve"] = multi.reserve / 2

    units = savers(20, 0.4e9, "unit_linked").assign(guaranteed_rate=0.0)
    units = units.assign(unit_linked_reserve=units.reserve, reserve=0, term=3 + units.index % 10)

    working = savers(40, 0.7e9, "pension")
    working["age"] = 30 + working.index * 7 % 33
    working["seniority"] = (working.age - 26) // 2
    working["premium"] = (working.reserve * 0.05).round()

    retired = savers(30, 0.5e9, "annuity").assign(guaranteed_rate=0.01)
    retired["age"] = 64 + retired.index * 7 % 25
    retired["annuity"] = (retired.pop("reserve") / 15).round()

    cover = savers(30, 2.0e9, "term").assign(guaranteed_rate=0.01)
    cover["age"] = 30 + cover.index * 7 % 28
    cover["term"] = np.minimum(65 - cover.age, 20)
    cover["sum_assured"] = cover.pop("reserve")
    cover["premium"] = (cover.sum_assured * 0.0022 * np.exp(0.055 * (cover.age - 30))).round()
    return {
        "policies.csv": policy_file(euro, multi, units, working, retired, cover),
        "new_business.csv": new_business(0.2e9, "euro"),
        "assets.csv": assets(5.35e9, (0.79, 0.11, 0.07, 0.03), 25, 0.2),
    }
