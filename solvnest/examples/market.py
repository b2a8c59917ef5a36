"""The market and the decrement tables that the examples share."""

import numpy as np
import pandas as pd

from solvnest.arrays import Floats, Integers
from solvnest.esg import smith_wilson
from solvnest.esg.curve import Curve

# Euro par swap rates in percent, from EIOPA's worked example of its 2027 extrapolation.
SWAPS = {
    1: 2.176, 2: 2.2621, 3: 2.3795, 4: 2.48, 5: 2.569, 6: 2.651, 7: 2.732, 8: 2.8, 9: 2.8631,
    10: 2.927, 11: 2.979, 12: 3.027, 13: 3.0779, 15: 3.143, 20: 3.233, 25: 3.25, 30: 3.2431,
    40: 3.206, 50: 3.131,
}  # fmt: skip
# Makeham's law, a + b exp(c age), fitted by eye to French population mortality around 2000.
MAKEHAM = {"men": (0.0009, 3.2e-5, 0.096), "women": (0.0004, 5.0e-6, 0.111)}
IMPROVEMENT = 0.011  # a year, for annuitants, whose mortality also starts lower
LAST_AGE = 120


def curve() -> Curve:
    """A curve near enough to the examples' own to give their bonds sensible prices."""
    years, rates = np.array([pair for pair in SWAPS.items() if pair[0] <= 20]).T
    swaps = smith_wilson.Instruments.par_swaps(years, rates / 100 - 0.001)
    return smith_wilson.extrapolate(swaps, 0.033, 0.07)


def death_rates(sex: str, ages: Integers, scale: Floats | float = 1.0) -> Floats:
    """Yearly death rates q(x) by Makeham's law, with the force of mortality times `scale`."""
    a, b, c = MAKEHAM[sex]
    return np.where(ages >= LAST_AGE, 1.0, -np.expm1(-scale * (a + b * np.exp(c * ages)))).round(6)


def tables() -> dict[str, pd.DataFrame]:
    """The market, mortality, surrender and ORSA files that the examples share, by name."""
    expiry = np.array([1, 2, 3, 5, 7, 10, 15, 20])[:, None]
    tenor = np.array([1, 2, 5, 10, 15, 20, 30])
    surface = 0.0079 * np.exp(-0.0085 * tenor - 0.007 * expiry)
    surface -= 0.0009 * np.exp(-0.35 * expiry - 0.2 * tenor)
    swaptions = pd.DataFrame(surface.round(5), columns=[f"{years}Y" for years in tenor])
    swaptions.insert(0, "expiry", [f"{years}Y" for years in expiry[:, 0]])
    found = {
        "swap_rates.csv": pd.DataFrame(
            {"maturity": list(SWAPS), "par_rate": [round(r / 100, 6) for r in SWAPS.values()]}
        ),
        "swaptions.csv": swaptions,
        "equity_volatilities.csv": pd.DataFrame(
            {"maturity": [1, 2, 3, 5, 10], "volatility": [0.16, 0.165, 0.17, 0.175, 0.185]}
        ),
        # Lapses peak at eight years, when the tax on French savings falls.
        "lapses.csv": pd.DataFrame(
            {"seniority": [0, 1, 4, 8, 9, 10], "rate": [0.01, 0.02, 0.03, 0.09, 0.07, 0.055]}
        ),
        "orsa_scenarios.csv": orsa_scenarios(),
    }
    ages, generations = np.arange(LAST_AGE + 1), np.arange(1900, 2026)
    for sex in MAKEHAM:
        by_age = pd.DataFrame({"age": ages})
        found[f"mortality_{sex}.csv"] = by_age.assign(qx=death_rates(sex, ages))
        improved = 0.75 * (1.0 - IMPROVEMENT) ** np.maximum(generations + ages[:, None] - 2000, 0)
        rates = pd.DataFrame(death_rates(sex, ages[:, None], improved), columns=generations)
        found[f"annuitants_{sex}.csv"] = by_age.join(rates.rename(columns=str))
    return found


def orsa_scenarios() -> pd.DataFrame:
    """A central and an adverse ORSA scenario, of four years each.

    The second has the returns and the rises in rates of a published scenario for 2022 to 2025, from
    our own curve. Its rises in lapses are ours.
    """
    years = np.arange(1, 5)
    central = {"equity": 0.06, "property": 0.045, "one_year_rate": 0.021, "thirty_year_rate": 0.033}
    adverse = {
        "equity": [-0.022, 0.011, 0.021, 0.011],
        "equity_2": [0.001, 0.010, 0.024, 0.010],
        "property": [-0.012, -0.011, 0.001, -0.020],
        "one_year_rate": (0.021 + np.array([0.0008, 0.0016, 0.0028, 0.0043])).round(4),
        "thirty_year_rate": (0.033 + 0.0012 * years).round(4),
        "lapse": [0.0, 0.1, 0.2, 0.2],
    }
    named = {"central": central, "rising rates, falling property": adverse}
    table = pd.concat(
        pd.DataFrame({"scenario": name, "year": years} | each) for name, each in named.items()
    )
    return table[["scenario", "year", *adverse]]
