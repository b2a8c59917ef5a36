"""Shocks to deaths and lapses, each kept to the policies on which it costs (Art. 137 to 143)."""

from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.policy_values.batches import PAID_UP
from solvnest.alm.policy_values.judging import PolicyValues
from solvnest.alm.policy_values.recursion import SPARED
from solvnest.alm.products.policies import Policies, concatenate, label_rows
from solvnest.arrays import Flags, Floats, share_of
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.registry import LIFE_STRESSES


@dataclass(frozen=True)
class Part:
    """Some of the policies, or of the groups, in a best estimate."""

    value: float
    share: float  # of the sizes of all the values

    @classmethod
    def of(cls, values: Floats, chosen: Flags) -> "Part":
        """The chosen ones among these values."""
        sizes = np.abs(values)
        return cls(float(values[chosen].sum()), float(share_of(sizes[chosen].sum(), sizes.sum())))


@dataclass(frozen=True)
class Reach:
    """The policies on which a life shock costs."""

    segments: int  # the pairs of a product and a guaranteed rate with some, and outside products
    policies: float
    best_estimate: Part


def reach_of(rows: Policies, values: PolicyValues, shock: str) -> Reach:
    """How far a life shock reaches."""
    costs = values.ways[shock] >= 0
    reached = np.bincount(values.members.row[costs], minlength=len(rows)) > 0
    outside = values.outside.costs(shock) > 0
    return Reach(
        len(label_rows(rows.product[reached], rows.guaranteed_rate[reached])[1])
        + int(outside.sum()),
        float(values.members.amounts(rows, "count")[costs].sum()),
        Part.of(np.r_[values.best_estimate, values.outside.best_estimate], np.r_[costs, outside]),
    )


def restrict_to_adverse_policies(
    rows: Policies, values: PolicyValues, shock: str
) -> Policies | None:
    """The rows to project under a life shock; None if it is to reach them all as they are.

    Policies on which it would gain are marked as spared. Where stopping premiums costs more than
    surrender, or is the only way out, that share of the policies is made paid-up (Art. 142(6)).
    """
    ways, members = values.ways[shock], values.members
    spared, paid_up = ways == SPARED, ways == PAID_UP
    if not (spared | paid_up).any():
        return None
    stopping = LIFE_STRESSES[shock].leaving(values.mass_lapse_scale)[members.row] * paid_up
    stopped = members.total(
        replace(rows, sum_assured=values.paid_up_share * rows.sum_assured), stopping
    )
    others = concatenate(
        [
            members.total(rows, spared + paid_up - stopping),
            replace(stopped, premium=0 * stopped.premium),
        ]
    )
    reached = members.total(rows, 1.0 * ~(spared | paid_up))
    return concatenate([reached, replace(others, spared=np.ones(len(others), bool))])


def capital_at_risk(values: PolicyValues) -> float:
    """What death would pay beyond the best estimate, floored policy by policy (Art. 251(1)(e)).

    That of an outside product is its catastrophe charge, for each unit of extra deaths.
    """
    outside = values.outside.costs("catastrophe").sum() / law.CATASTROPHE_DEATHS
    return float(np.maximum(values.death_benefit - values.best_estimate, 0.0).sum() + outside)
