"""From each shock's loss to the basic SCR, gross and net of profit sharing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Floats, share_of
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.registry import SUBMODULES

GROSS, NET = range(2)


@dataclass(frozen=True)
class Value:
    """The fund under one shock, or under none."""

    assets: float
    best_estimate: float
    discretionary: float
    recoverables: float = 0.0  # from reinsurers, after expected default

    @property
    def net_assets(self) -> float:
        """Assets and recoverables, less the best estimate."""
        return self.assets + self.recoverables - self.best_estimate


@dataclass(frozen=True)
class Modules:
    """The tree of charges, from the sub-modules up to the basic SCR."""

    charges: dict[str, Floats]  # [gross, net], for every given shock, module and "basic"
    contributions: dict[str, Floats]  # to the basic SCR, by Euler's rule
    binding: dict[str, str]  # the shock that counts, where a module has several

    def marginal(self, name: str) -> Floats:
        """What a unit more of the loss under a shock adds to the basic SCR, as `[gross, net]`."""
        for each in SUBMODULES.values():
            if name.partition(":")[0] in each.worst_of:
                if name not in self.binding.values():
                    return np.zeros(2)
                name = each.name
            elif name in each.added:
                name = each.adds_to
        return share_of(self.contributions[name], self.charges[name])


def signed_loss(base: Value, shocked: Value) -> Floats:
    """The loss of net assets under a shock, as `[gross, net]`. A gain is negative.

    The gross figure holds the value of future discretionary benefits (FDB) at its base.
    """
    net = base.net_assets - shocked.net_assets
    return np.array([net + (base.discretionary - shocked.discretionary), net])


def loss(base: Value, shocked: Value) -> Floats:
    """The same loss, floored at zero (Art. 83)."""
    return np.maximum(signed_loss(base, shocked), 0.0)


def combine(charges: Sequence[Floats], correlation: Floats) -> Floats:
    """The square root of the correlated sum of the charges' products."""
    stacked = np.array(charges)
    return np.sqrt(np.einsum("i...,ij,j...->...", stacked, correlation, stacked))


def euler_shares(charges: Sequence[Floats], correlation: Floats) -> Floats:
    """Each charge's share of their combination, by Euler's rule. The shares add up to 1."""
    stacked = np.array(charges)
    products = stacked * (correlation @ stacked)
    return share_of(products, products.sum(axis=0))


def worst_shocks(losses: Mapping[str, Floats]) -> dict[str, str]:
    """The shock that counts, for each sub-module that has several, and for each currency.

    It is chosen on net figures, also for the gross one (Art. 142, 165, 188).
    """
    suffixes, found = {"".join(name.partition(":")[1:]) for name in losses} - {""}, {}
    for each in SUBMODULES.values():
        for suffix in sorted(suffixes) if each.by_currency else [""] * bool(each.worst_of):
            found[each.name + suffix] = max(
                (name + suffix for name in each.worst_of),
                key=lambda name: tuple(losses.get(name, np.zeros(2))[::-1]),
            )
    return found


def aggregate(
    losses: Mapping[str, Floats], rules: law.RuleSet, binding: Mapping[str, str] | None = None
) -> Modules:
    """Every module's charge and contribution, from losses by shock, or by module where that is an
    amount. Those left out are zero, and one that belongs to no module raises.

    `binding` is by default the `worst_shocks` of these losses.
    """
    known = [name for each in SUBMODULES.values() for name in (each.name, *each.parts)]
    charges = dict.fromkeys((*known, *law.BASIC), np.zeros(2)) | dict(losses)
    binding, tree, used = dict(binding or worst_shocks(losses)), {}, {*known, *law.BASIC}
    for name, worst in binding.items():
        module, colon, currency = name.partition(":")
        charges[module] = losses.get(worst, np.zeros(2)) + (charges[module] if currency else 0.0)
        used |= {shock + colon + currency for shock in SUBMODULES[module].worst_of}
    for each in SUBMODULES.values():
        for name in (name for name in each.added if name in losses):
            charges[each.adds_to] = charges[each.adds_to] + losses[name]
            used.add(name)
        if each.parts:
            tree[each.name] = each.parts, each.correlations
    if stray := set(losses) - used:
        raise ValueError(f"no module takes the loss under {', '.join(sorted(stray))}")
    tree |= {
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
    """The loss-absorbing capacity of technical provisions, as a negative amount (Art. 206).

    It is the gross charge less the net one, up to the future discretionary benefits.
    """
    return 0.0 - max(0.0, min(float(charge[GROSS] - charge[NET]), discretionary))
