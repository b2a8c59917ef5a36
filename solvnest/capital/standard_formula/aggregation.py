"""From each shock's loss to the basic SCR, gross and net of profit sharing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Floats, share_of
from solvnest.capital import regulation as law

GROSS, NET = range(2)


@dataclass(frozen=True)
class Value:
    """The fund under one shock, or under none."""

    assets: float
    best_estimate: float
    discretionary: float


@dataclass(frozen=True)
class Modules:
    charges: dict[str, Floats]  # [gross, net], for every shock, module and "basic"
    contributions: dict[str, Floats]  # to the basic SCR, by Euler's rule
    binding: dict[str, str]  # the shock that counts, where a module has several


def loss(base: Value, shocked: Value) -> Floats:
    """Gross and net. The gross figure holds the value of discretionary benefits at its base."""
    net = (base.assets - base.best_estimate) - (shocked.assets - shocked.best_estimate)
    return np.maximum([net + (base.discretionary - shocked.discretionary), net], 0.0)


def combine(charges: Sequence[Floats], correlation: Floats) -> Floats:
    stacked = np.array(charges)
    return np.sqrt(np.einsum("i...,ij,j...->...", stacked, correlation, stacked))


def euler_shares(charges: Sequence[Floats], correlation: Floats) -> Floats:
    """Each charge's share of their combination, by Euler's rule. The shares add up to 1."""
    stacked = np.array(charges)
    products = stacked * (correlation @ stacked)
    return share_of(products, products.sum(axis=0))


def aggregate(losses: Mapping[str, Floats], rules: law.RuleSet) -> Modules:
    """`losses` are by shock, or by module where that is an amount. Those left out are zero."""
    nothing = np.zeros(2)
    names = (*law.MARKET, *law.LIFE, *law.BASIC, "equity_1", "equity_2")
    charges, binding = dict.fromkeys(names, nothing) | dict(losses), {}

    def worst(module: str, *shocks: str) -> Floats:
        """Chosen on net figures, also for the gross one (Art. 142, 165, 188)."""
        binding[module] = max(
            shocks, key=lambda name: tuple(charges.setdefault(name, nothing)[::-1])
        )
        return charges[binding[module]]

    charges["interest"] = worst("interest", "interest_down", "interest_up")
    charges["lapse"] = worst("lapse", "lapse_mass", "lapse_up", "lapse_down")
    for foreign in sorted({name.partition(":")[2] for name in losses} - {""}):
        moves = (f"currency_down:{foreign}", f"currency_up:{foreign}")
        charges["currency"] = charges["currency"] + worst(f"currency:{foreign}", *moves)
    tree = {
        "equity": (("equity_1", "equity_2"), np.where(np.eye(2), 1.0, law.EQUITY_CORRELATION)),
        "market": (
            law.MARKET,
            law.market_correlation(rules, binding["interest"] == "interest_down"),
        ),
        "life": (law.LIFE, law.LIFE_CORRELATION),
        "basic": (law.BASIC, law.BASIC_CORRELATION),
    }
    for module, (parts, correlation) in tree.items():
        if module not in losses:
            charges[module] = combine([charges[part] for part in parts], correlation)
    contributions = {"basic": charges["basic"]}
    for module, (parts, correlation) in reversed(tree.items()):
        shares = euler_shares([charges[part] for part in parts], correlation)
        contributions |= dict(zip(parts, shares * contributions[module], strict=True))
    return Modules(charges, contributions, binding)


def lac_tp(charge: Floats, discretionary: float) -> float:
    """What profit sharing absorbs of a gross and net charge, as a negative amount (Art. 206)."""
    return 0.0 - max(0.0, min(float(charge[GROSS] - charge[NET]), discretionary))
