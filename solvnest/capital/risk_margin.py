"""The risk margin (Art. 37 to 39), with each future SCR approximated by drivers (Art. 58)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from solvnest.arrays import Floats, share_of
from solvnest.capital import regulation as law
from solvnest.capital.aggregation import GROSS, NET, absorption, combine
from solvnest.esg.curve import Curve

# The flows whose remaining value each charge runs off with. Any other follows all benefits.
WITHOUT_ANNUITIES = ("deaths", "lapses", "maturities", "floors")
DRIVERS = {
    "mortality": ("deaths", "floors"),
    "longevity": ("annuities",),
    "revision": ("annuities",),
    "expense": ("expenses",),
    "lapse": WITHOUT_ANNUITIES,
    "catastrophe": WITHOUT_ANNUITIES,
}


def run_off(flows: pd.DataFrame, curve: Curve) -> dict[str, Floats]:
    """Each driver by year, from 1 at the valuation date, given the central path's yearly flows."""
    horizon = len(flows) - 1
    prices = curve.discount(horizon)
    paid_at = np.r_[np.sqrt(prices[:-1] * prices[1:]), prices[-1]]

    def remaining(*names: str) -> Floats:
        deflated = flows[list(names)].sum(axis=1).to_numpy() * paid_at
        value = (np.cumsum(deflated[::-1])[::-1] / prices)[:horizon]
        return share_of(value, value[0])

    general = remaining("benefits") if flows["benefits"].any() else remaining("expenses")
    drivers = {name: remaining(*columns) for name, columns in DRIVERS.items()}
    return {name: driver for name, driver in drivers.items() if driver[0]} | {"other": general}


def future_requirements(
    charges: Mapping[str, Floats], discretionary: float, drivers: Mapping[str, Floats]
) -> tuple[Floats, float]:
    """A reference undertaking's basic SCR by year after profit sharing, and today's before it.

    It bears underwriting risk, but neither market risk nor the default of our banks.
    """

    def projected(name: str) -> Floats:
        return np.outer(charges[name], drivers.get(name, drivers["other"]))

    parts = {name: projected(name) for name in ("health", "non_life")}
    parts["life"] = combine([projected(name) for name in law.LIFE], law.LIFE_CORRELATION)
    basic = combine(
        [parts.get(name, 0 * parts["life"]) for name in law.BASIC], law.BASIC_CORRELATION
    )
    # Absorption is limited as it is today, and by the same proportion in later years.
    absorbed = share_of(absorption(basic[:, 0], discretionary), basic[GROSS, 0] - basic[NET, 0])
    return basic[GROSS] + absorbed * (basic[GROSS] - basic[NET]), float(basic[GROSS, 0])


def margin(requirements: Floats, basic: Curve, rules: law.RuleSet) -> float:
    weights = np.maximum(rules.margin_decay ** np.arange(len(requirements)), law.LOWEST_WEIGHT)
    return float(
        rules.cost_of_capital * (weights * requirements) @ basic.discount(len(requirements))[1:]
    )
