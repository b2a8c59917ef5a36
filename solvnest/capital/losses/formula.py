"""Which of the standard formula's shocks the risk factors stand for, and which they leave out."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvnest.capital import regulation as law
from solvnest.capital.losses.factors import Factor
from solvnest.capital.standard_formula.aggregation import NET, aggregate

# The standard formula's shocks that a factor reaches, by the way that it moves. Its expense shock
# is taken in two parts: `expense` on the level, and `inflation`.
SHOCKS = {
    "rates": {"up": "interest_up", "down": "interest_down"},
    "equity": {"down": "equity"},
    "property": {"down": "property"},
    "spread": {"up": "spread"},
    "mass_lapse": {"up": "lapse_mass"},
    "lapse": {"up": "lapse_up", "down": "lapse_down"},
    "mortality": {"up": "mortality", "down": "longevity"},
    "expense": {"up": "expense"},
    "inflation": {"up": "inflation"},
}
# The sub-modules whose charge is that of the worst of several shocks (Art. 142, 165).
RIVALS = {
    "interest": ("interest_down", "interest_up"),
    "lapse": ("lapse_mass", "lapse_up", "lapse_down"),
}
SUBMODULES = (
    *law.MARKET,
    *law.LIFE,
    *(name for name in law.BASIC if name not in ("market", "life")),
)


def net_charges(results: Mapping[str, Any], inflation_share: float) -> dict[str, float]:
    """The net charge of each shock, from the results of `scr`.

    `inflation_share` is the part of the expense charge that comes from inflation.
    """
    charges = {name: results["modules"][name]["net"] for name in SUBMODULES if name not in RIVALS}
    for name in (shock for shocks in RIVALS.values() for shock in shocks):
        charges[name] = results["shocks"][name]["net"] if name in results["shocks"] else 0.0
    inflation = inflation_share * charges["expense"]
    return charges | {"expense": charges["expense"] - inflation, "inflation": inflation}


@dataclass(frozen=True)
class Counterparts:
    """The risk factors, set against the standard formula's net charges."""

    factors: tuple[Factor, ...]
    charges: Mapping[str, float]  # by shock

    @property
    def shocks(self) -> dict[str, str]:
        """The shock that each factor stands for: the costlier, if it reaches two."""
        return {
            factor.name: self._shock(factor) for factor in self.factors if factor.name in SHOCKS
        }

    @property
    def binding(self) -> dict[str, float]:
        """The charges that count in the basic SCR, from the largest."""
        beaten = {
            shock
            for shocks in RIVALS.values()
            for shock in sorted(shocks, key=lambda name: -self.charges[name])[1:]
        }
        ranked = sorted(self.charges.items(), key=lambda each: -each[1])
        return {shock: charge for shock, charge in ranked if charge > 0 and shock not in beaten}

    @property
    def left_out(self) -> dict[str, float]:
        """The binding charges that no factor stands for."""
        covered = set(self.shocks.values())
        return {shock: charge for shock, charge in self.binding.items() if shock not in covered}

    def charge(self, factor: str) -> float | None:
        """The charge of the factor's shock; None if the standard formula has no such shock."""
        shock = self.shocks.get(factor)
        return None if shock is None else self.charges[shock]

    def same_risks(self, rules: law.RuleSet) -> float:
        """The net basic SCR of a standard formula that had only the factors' shocks."""
        charges = {shock: self.charges[shock] for shock in self.shocks.values()}
        charges["expense"] = charges.get("expense", 0.0) + charges.pop("inflation", 0.0)
        modules = aggregate({name: np.full(2, each) for name, each in charges.items()}, rules)
        return float(modules.charges["basic"][NET])

    def _shock(self, factor: Factor) -> str:
        shocks = SHOCKS[factor.name]
        return shocks[
            max(shocks, key=lambda way: (self.charges[shocks[way]], way == factor.adverse))
        ]
