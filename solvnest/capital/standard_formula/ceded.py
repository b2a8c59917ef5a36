"""Reinsurance in the standard formula: what is recoverable, and how much risk it takes away."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np

from solvnest.alm.fund import Portfolio
from solvnest.alm.policy_values.judging import PolicyValues
from solvnest.alm.reinsurance.cessions import ceded_shares
from solvnest.alm.reinsurance.recoverables import Recoverables
from solvnest.arrays import Floats
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.aggregation import GROSS, aggregate
from solvnest.esg.curve import Curve


@dataclass(frozen=True)
class Ceded:
    """What a fund can recover under one shock, or under none. Funds add up."""

    value: Floats  # [treaty, line], after expected default
    # The rest is before it.
    outstanding: Floats  # [treaty, line, year], at the year's start and in the money of that date
    by_product: Floats  # [product]
    flows: Floats  # [year]
    reserves: float  # the statutory ones that are ceded

    @classmethod
    def by_fund(cls, found: Recoverables, curve: Curve) -> list["Ceded"]:
        """Each fund's part of the company's recoverables, which were valued on `curve`."""
        value, outstanding = found.after_default, found.outstanding(curve)
        products, flows, reserves = (
            each.sum(axis=0) for each in (found.by_product, found.flows, found.reserves)
        )
        return [
            cls(value[:, n], outstanding[:, n], products[n], flows[n], float(reserves[n, 0]))
            for n in range(len(flows))
        ]

    def __add__(self, other: "Ceded") -> "Ceded":
        return Ceded(*(getattr(self, x.name) + getattr(other, x.name) for x in fields(self)))


def ceded_capital_at_risk(fund: Portfolio, values: PolicyValues) -> float:
    """The quota shares' and surpluses' part of each policy's capital at risk (Art. 251(1)(e))."""
    if not fund.treaties:
        return 0.0
    at_risk = np.maximum(values.death_benefit - values.best_estimate, 0.0)
    outside = values.outside.costs("catastrophe") / law.CATASTROPHE_DEATHS
    return sum(
        float(
            share @ at_risk
            + treaty.share * outside @ np.isin(values.outside.numbers, treaty.products)
        )
        for treaty, share in zip(fund.treaties, ceded_shares(fund, values.members), strict=True)
        if treaty.is_proportional
    )


def treaty_effects(
    losses: Mapping[str, Floats],
    gains: Mapping[str, Floats],
    given: Mapping[str, float],
    rules: law.RuleSet,
) -> Floats:
    """By treaty, the gross life charge without it less that with it, floored at zero (Art. 196).

    `losses` are `[gross, net]` by shock, after reinsurance and with gains negative. `gains` are
    `[treaty]` by shock, and `given` the modules that are amounts.
    """

    def life(without: Mapping[str, float]) -> float:
        found = {name: np.maximum(x + without.get(name, 0.0), 0.0) for name, x in losses.items()}
        found |= {name: found.get(name, np.zeros(2)) + x for name, x in given.items()}
        return float(aggregate(found, rules).charges["life"][GROSS])

    treaties = range(len(next(iter(gains.values()))))
    without = [life({name: gain[treaty] for name, gain in gains.items()}) for treaty in treaties]
    return np.maximum(np.array(without) - life({}), 0.0)
