"""Which of the standard formula's shocks the risk factors stand for, and which they leave out."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvnest.capital import regulation as law
from solvnest.capital.losses.factors import FACTORS, Factor, moves_curve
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
SELECTIVE = ("mass_lapse", "lapse", "mortality")  # `scr` keeps them to the policies where they cost
MATERIAL, LARGE = 0.01, 0.05  # of the net basic SCR: a charge, and a gap between two of them
NOISE_ERRORS = 2.0


def standard_names(names: Sequence[str]) -> dict[str, str]:
    """The standard factor that each of these is, or stands in for.

    Of several that move the curve, the first stands for them all.
    """
    first = next(filter(moves_curve, names), "")
    leaders = {first: "rates", "credit_companies": "spread"}
    leaders = {name: standard for name, standard in leaders.items() if standard not in names}
    return {name: leaders.get(name, name) for name in names}


def net_charges(results: Mapping[str, Any], inflation_share: float = 0.0) -> dict[str, float]:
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
    def standard(self) -> dict[str, str]:
        """The standard factor that each factor is, or stands in for."""
        return standard_names([factor.name for factor in self.factors])

    @property
    def shocks(self) -> dict[str, str]:
        """The shock that each factor stands for: the costlier, if it reaches two."""
        found, standard = {}, self.standard
        for factor in self.factors:
            if ways := SHOCKS.get(standard[factor.name]):
                way = max(ways, key=lambda way: (self.charges[ways[way]], way == factor.adverse))
                found[factor.name] = ways[way]
        return found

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


def is_material(results: Mapping[str, Any], amount: float, share: float = MATERIAL) -> bool:
    """Whether an amount is above that share of the net basic SCR, in the results of `scr`."""
    return bool(amount > max(share * results["net_bscr"], 1e-9 * abs(results["assets"])))


def single_shocks(
    results: Mapping[str, Any], names: tuple[str, ...], rates_fall_further: bool
) -> dict[str, dict[str, float]]:
    """The shocks whose loss `scr` cannot tell, as the factors make them: on all policies."""
    charges, points = net_charges(results), dict[str, dict[str, float]]()
    if charges["expense"] > 0:
        points["expense"] = level = {"expense": FACTORS["expense"].rise}
        points["expense and inflation"] = level | {"inflation": FACTORS["inflation"].rise}
    if rates_fall_further:
        points["interest_down"] = {"rates": -1.0}
    for factor in (FACTORS[name] for name in SELECTIVE if name in names):
        for way, shock in SHOCKS[factor.name].items():
            if is_material(results, charges[shock]):
                points[shock] = {factor.name: factor.rise if way == "up" else -factor.fall}
    return points


def inflation_share(losses: Mapping[str, float]) -> float:
    """The part of the expense charge that comes from inflation, by the single shocks' losses."""
    if (whole := losses.get("expense and inflation", 0.0)) <= 0:
        return 0.0
    # Profit sharing can turn a small part into a gain, which is no charge.
    return float(np.clip(1.0 - losses["expense"] / whole, 0.0, 1.0))


def turned_factors(
    results: Mapping[str, Any], found: Counterparts, losses: Mapping[str, float]
) -> Iterator[Factor]:
    """The factors whose shock binds, materially, the other way from their adverse direction."""
    costs = {**found.charges, **losses}
    for factor in found.factors:
        shocks = SHOCKS.get(found.standard[factor.name], {})
        shock = shocks.get(factor.opposite, "")
        adverse = max(costs.get(shocks.get(factor.adverse, ""), 0.0), 0.0)
        binds = shock == found.shocks.get(factor.name) and costs[shock] > adverse
        if binds and is_material(results, found.charges[shock]):
            yield factor


def is_offset(results: Mapping[str, Any], charge: float, loss: float, noise: float) -> bool:
    """Whether a shock's loss on all policies is well under its charge, beyond the `noise`."""
    return is_material(results, charge - max(loss, 0.0) - NOISE_ERRORS * noise, LARGE)
