"""How the business runs off: what the risk margin needs to know of each later year."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from solvnest.alm.yearly import LINE_NAMES, running_costs
from solvnest.arrays import Floats, remaining, share_of
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.registry import SUBMODULES
from solvnest.esg.curve import Curve


@dataclass(frozen=True)
class RunOff:
    """The business in each later year, by `[line, year]` and in the money of that date."""

    charges: Mapping[str, Floats]  # of each life shock, were it to strike at that date
    provisions: Floats
    premiums: Floats  # of the year that starts then
    running_costs: Floats
    drivers: Mapping[str, Floats]  # [year], from 1 today; "other" is that of all benefits

    def driver(self, module: str) -> Floats:
        """The run-off that a module follows, by year and from 1 today."""
        return self.drivers.get(module, self.drivers["other"])


def run_off(flows: pd.DataFrame, charges: Mapping[str, Floats], curve: Curve) -> RunOff:
    """The run-off, from the central path's flows by year and line and the policies' `charges`."""
    by_line = {
        name: flows[name].to_numpy().reshape(-1, len(LINE_NAMES)).T
        for name in flows.select_dtypes(float)
    }
    horizon = by_line["benefits"].shape[1] - 1
    prices = curve.discount(horizon)
    paid_at = np.r_[np.sqrt(prices[:-1] * prices[1:]), prices[-1]]

    def valued(deflated: Floats) -> Floats:
        return (remaining(deflated) / prices)[..., :horizon]

    def driver(*names: str) -> Floats:
        value = valued(paid_at * sum(by_line[name].sum(axis=0) for name in names))
        return share_of(value, value[0])

    own = {name: driver(*each.driver) for name, each in SUBMODULES.items() if each.driver}
    drivers = {name: found for name, found in own.items() if found[0]}
    drivers["other"] = driver("benefits" if by_line["benefits"].any() else "expenses")

    costs = by_line["deflated_expenses"]
    inflating = costs * share_of(by_line["expenses"], by_line["expenses"] + by_line["commissions"])
    index = (1.0 + law.EXPENSE_INFLATION) ** np.arange(horizon + 1)
    shocked = valued(inflating * index) / index[:horizon] + valued(costs - inflating)
    return RunOff(
        {name: charge[:, :horizon] for name, charge in charges.items()}
        | {"expense": law.EXPENSE_SCALE * shocked - valued(costs)},
        valued(by_line["deflated_benefits"] + costs - by_line["deflated_premiums"]),
        by_line["premiums"][:, :horizon],
        running_costs(by_line)[:, :horizon],
        drivers,
    )
