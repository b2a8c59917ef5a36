"""Scenario sets written as another generator's tables."""

import numpy as np
import pandas as pd

from solvnest.esg.scenarios import INDEX_NAMES, Scenarios


def lognormal(paths, years, rate, volatility, seed=1, premium=0.0, tenors=10):
    """A flat, certain curve, and three equal indices that earn `premium` over cash."""
    normals = np.random.default_rng(seed).standard_normal((years, paths))
    growth = (1 + rate) * (1 + premium) * np.exp(volatility * normals - volatility**2 / 2)
    index, ones = np.vstack([np.ones(paths), growth.cumprod(axis=0)]), np.ones((years + 1, paths))
    deflator = ones / (1 + rate) ** np.arange(years + 1)[:, None]
    prices = ones[:, None] / (1 + rate) ** np.arange(1, tenors + 1)[:, None]
    indices = np.stack([index] * 3, axis=1)
    return Scenarios(deflator, prices, indices, 0 * indices, ones)


def write_set(folder, scenarios, prefix="", deflator=True):
    """Wide tables. Gives the settings that name them."""
    series = dict(zip(INDEX_NAMES, scenarios.total_return.transpose(1, 0, 2), strict=True))
    series |= {"deflator": scenarios.deflator} if deflator else {}
    tables = {name: pd.DataFrame(each.T).rename_axis("path") for name, each in series.items()}
    keys = [range(scenarios.paths), range(scenarios.horizon + 1)]
    tables["zero_coupon"] = pd.DataFrame(
        scenarios.zero_coupon.transpose(2, 0, 1).reshape(-1, scenarios.tenors),
        pd.MultiIndex.from_product(keys, names=["path", "year"]),
        map(str, range(1, scenarios.tenors + 1)),
    )
    for name, table in tables.items():
        table.rename(columns=str).reset_index().to_parquet(folder / f"{prefix}{name}.parquet")
    return {name: f"{prefix}{name}.parquet" for name in tables}
