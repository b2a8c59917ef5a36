"""The risk-mitigating effect of each derivative on the market charge (Art. 196)."""

from collections.abc import Mapping

import numpy as np

from solvnest.arrays import Floats
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.aggregation import GROSS, NET, combine
from solvnest.capital.standard_formula.registry import SUBMODULES


def mitigating_effects(
    losses: Mapping[str, Floats], gains: Mapping[str, Floats], rules: law.RuleSet
) -> Floats:
    """By contract, the gross market charge without it less that with it, floored at zero.

    `losses` are `[gross, net]` by shock, with gains negative; `gains` are `[contract]` by shock.
    Without a contract, each shock is taken to lose that contract's gain as well.
    """
    none = np.zeros(len(next(iter(gains.values()))))
    cases = {
        name: np.maximum(lost[:, None] + np.r_[0.0, gains.get(name, none)], 0.0)
        for name, lost in losses.items()
    }
    charges = market_charges(cases, rules)
    return np.maximum(charges[1:] - charges[0], 0.0)


def market_charges(losses: Mapping[str, Floats], rules: law.RuleSet) -> Floats:
    """The gross market charge that `aggregate` gives, for many cases at once.

    `losses` are by shock, as `[gross or net, case]`.
    """
    nothing = 0.0 * next(iter(losses.values()))
    suffixes = {"".join(name.partition(":")[1:]) for name in losses}
    charges, first_binds = [], {}
    for each in (SUBMODULES[name] for name in law.MARKET):
        parts = [losses.get(name, nothing)[GROSS] for name in each.parts or (each.name,)]
        parts[-1] = parts[-1] + sum(losses.get(name, nothing)[GROSS] for name in each.added)
        charge = combine(parts, each.correlations) if each.parts else parts[0]
        for suffix in sorted(suffixes) if each.worst_of else ():
            rivals = np.array([losses.get(name + suffix, nothing) for name in each.worst_of])
            worst = np.lexsort((-rivals[:, GROSS], -rivals[:, NET]), axis=0)[0]
            charge = charge + np.choose(worst, rivals[:, GROSS])
            first_binds[each.name + suffix] = worst == 0
        charges.append(charge)
    falling, rising = (combine(charges, law.market_correlation(rules, x)) for x in (True, False))
    return np.where(first_binds["interest"], falling, rising)
