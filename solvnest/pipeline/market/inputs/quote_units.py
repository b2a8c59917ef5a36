"""The units of swaption and cap quotes, and how to tell that a file is in another."""

from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Floats

HIGHEST_NORMAL_VOLATILITY = 0.04


@dataclass(frozen=True)
class Unit:
    """A value of `market.swaption_quote` or `market.cap_quote`."""

    formula: str  # "normal", "black" or "price"
    in_one: float  # how many of the unit make 1
    lowest: float  # that a typical quote can be, short of being in another unit
    highest: float  # that any quote can be
    usual: tuple[float, float]  # the range of a typical quote in most markets
    meaning: str


UNITS = {
    "normal_vol": Unit(
        "normal", 1, 0, HIGHEST_NORMAL_VOLATILITY, (0, 0.025), "normal volatilities as decimals"
    ),
    "normal_vol_bp": Unit("normal", 1e4, 4, 400, (35, 400), "normal volatilities in basis points"),
    "normal_vol_percent": Unit("normal", 100, 0.04, 4, (0.4, 4), "normal volatilities in percent"),
    "shifted_black_vol": Unit("black", 1, 0.025, 2, (0.025, 0.4), "Black volatilities as decimals"),
    "shifted_black_vol_percent": Unit(
        "black", 100, 2.5, 200, (4, 35), "Black volatilities in percent"
    ),
    "price_bp": Unit("price", 1e4, 1, 10_000, (400, 10_000), "premiums in basis points"),
}
# An at-the-money premium grows in proportion to the tenor, and a volatility hardly at all. These
# are powers of the tenor.
LEAST_OF_A_PRICE, MOST_OF_A_VOLATILITY = 0.3, 0.75


def growth_with_tenor(expiry: Floats, tenor: Floats, values: Floats) -> float:
    """The power of the tenor with which the quotes of one expiry grow. NaN if none shows it."""
    powers = []
    for each in np.unique(expiry[expiry >= 1]):
        row = (expiry == each) & (tenor >= 1) & (values > 0)
        if row.any() and tenor[row].max() >= 4 * tenor[row].min():
            powers.append(np.polyfit(np.log(tenor[row]), np.log(values[row]), 1)[0])
    return float(np.median(powers)) if powers else np.nan


def is_possible(unit: Unit, typical: float, growth: float) -> bool:
    """Whether quotes of this median and this `growth_with_tenor` can be in the unit."""
    in_range = unit.lowest <= typical <= unit.highest
    if unit.formula == "price":
        return in_range and not growth < LEAST_OF_A_PRICE
    return in_range and (unit.in_one == 1 or not growth > MOST_OF_A_VOLATILITY)


def likely_units(typical: float, growth: float) -> list[str]:
    """The units in which such quotes can be, with the likeliest first."""
    possible = [name for name, unit in UNITS.items() if is_possible(unit, typical, growth)]
    if growth > MOST_OF_A_VOLATILITY and "price_bp" in possible:
        return ["price_bp"]
    return sorted(possible, key=lambda n: not UNITS[n].usual[0] <= typical < UNITS[n].usual[1])


def ask_for_unit(kind: str, unit: str, typical: float, growth: float) -> str:
    """Why these quotes are not in `unit`, and the setting for each unit that they can be in."""
    if not UNITS[unit].lowest <= typical <= UNITS[unit].highest:
        size = "high" if typical > UNITS[unit].highest else "low"
        cause = f"a typical quote of {typical:g} is too {size} to be a {unit}"
    elif unit == "price_bp":
        cause = "its quotes do not grow with the tenor, as premiums do"
    else:
        cause = "its quotes grow in proportion to the tenor, as premiums do"
    names = likely_units(typical, growth)
    if not names:
        return f"{cause}, or in any unit of market.{kind}_quote. Write 75 bp as 0.0075."
    others = "".join(f'; for {UNITS[name].meaning}, "{name}"' for name in names[1:])
    return (
        f'{cause}. For {UNITS[names[0]].meaning}, set market.{kind}_quote = "{names[0]}"{others}.'
    )
