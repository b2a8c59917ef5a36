"""The policies and assets of the three examples."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from solvnest.arrays import Floats
from solvnest.examples.holdings import assets


def spread(count: int, step: float) -> Floats:
    """Evenly scattered numbers between 0 and 1. They are the same under any library version."""
    return (0.5 + np.arange(count) * np.sqrt(step)) % 1.0


def savers(count: int, reserve: float, name: str) -> pd.DataFrame:
    """Aged 30 to 89 and 55 on average, with guarantees that rise with seniority."""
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
    table = pd.concat(parts, ignore_index=True).convert_dtypes()
    table.insert(0, "id", table.index + 1)
    return table


def new_business(reserve: float, name: str) -> pd.DataFrame:
    """A year's new savers, with no guarantee above zero."""
    table = savers(6, reserve, name).assign(seniority=0, guaranteed_rate=0.0)
    return policy_file(table.assign(age=32 + 5 * table.index))


def savings() -> dict[str, pd.DataFrame]:
    return {
        "policies.csv": policy_file(savers(100, 29.3e9, "euro")),
        "new_business.csv": new_business(1.5e9, "euro"),
        "assets.csv": assets(33.0e9, (0.81, 0.10, 0.07, 0.02), 20, 0.127),
    }


def pension() -> dict[str, pd.DataFrame]:
    """608 points that accumulate and 308 in payment, over every set of contractual terms."""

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
    return {
        "policies.csv": policy_file(
            saving.assign(reserve=14_500_000), retired.assign(annuity=900_000)
        ),
        "new_business.csv": new_business(0.3e9, "accumulation"),
        "assets.csv": assets(15.2e9, (0.805, 0.085, 0.075, 0.035), 30, 0.38),
    }


def mixed() -> dict[str, pd.DataFrame]:
    def changed(table: pd.DataFrame, **columns: Any) -> pd.DataFrame:
        return table.assign(**columns).round(
            {name: 0 for name in columns if name != "guaranteed_rate"}
        )

    euro = changed(
        savers(60, 2.4e9, "euro"),
        premium=lambda t: t.reserve * 0.02 * (t.age < 50),
        term=lambda t: 90 - t.age,
    )
    multi = changed(
        savers(40, 0.9e9, "multi_support"),
        unit_linked_reserve=lambda t: t.reserve / 2,
        guaranteed_rate=0.0,
    )
    units = changed(
        savers(20, 0.4e9, "unit_linked"),
        unit_linked_reserve=lambda t: t.reserve, reserve=0, guaranteed_rate=0.0,
        term=lambda t: 3 + t.index % 10,
    )  # fmt: skip
    working = savers(40, 0.7e9, "pension")
    working = changed(
        working,
        age=lambda t: 30 + t.index * 7 % 33,
        seniority=lambda t: (t.age - 26) // 2,
        premium=lambda t: t.reserve * 0.05,
    )
    retired = changed(
        savers(30, 0.5e9, "annuity"),
        age=lambda t: 64 + t.index * 7 % 25, annuity=lambda t: t.reserve / 15, guaranteed_rate=0.01,
    ).drop(columns="reserve")  # fmt: skip
    cover = changed(
        savers(30, 2.0e9, "term"),
        age=lambda t: 30 + t.index * 7 % 28, term=lambda t: np.minimum(65 - t.age, 20),
        sum_assured=lambda t: t.reserve, guaranteed_rate=0.01,
        premium=lambda t: t.reserve * 0.0022 * np.exp(0.055 * (t.age - 30)),
    ).drop(columns="reserve")  # fmt: skip
    return {
        "policies.csv": policy_file(euro, multi, units, working, retired, cover),
        "new_business.csv": new_business(0.2e9, "euro"),
        "assets.csv": assets(5.35e9, (0.79, 0.11, 0.07, 0.03), 25, 0.2),
    }
