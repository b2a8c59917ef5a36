"""Ring-fenced funds: their notional SCRs, and the restriction on own funds (Art. 81, 217)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvnest.arrays import Floats, share_of
from solvnest.capital.standard_formula.aggregation import Value, signed_loss, worst_shocks
from solvnest.capital.standard_formula.requirement import Position, Requirement

REMAINING = ""  # the name of the remaining part: all that is not ring-fenced


def worst_for_company(values: Mapping[str, Value]) -> dict[str, str]:
    """The shocks under which the whole company loses most, or gains least (Art. 217(6), (7))."""
    return worst_shocks({name: signed_loss(values["base"], x) for name, x in values.items()})


def shared_absorption(total: float, owed: Floats, most: Floats) -> Floats:
    """Each part's share of what the company's deferred tax absorbs, of which it can use `most`.

    A part first uses the tax that it has `owed` itself. The rest goes by the room that is left.
    """
    own = np.clip(owed, 0.0, most)
    if total <= own.sum():
        return total * share_of(own, own.sum())
    return own + (total - own.sum()) * share_of(most - own, (most - own).sum())


@dataclass(frozen=True)
class Notional:
    """A ring-fenced fund, or the remaining part, with its notional SCR."""

    position: Position
    requirement: Requirement
    by_tax: float  # its share of the loss-absorbing capacity of deferred taxes, which is negative
    ring_fenced: bool

    @property
    def scr(self) -> float:
        """The notional SCR."""
        return self.requirement.before_tax + self.by_tax

    @property
    def own_funds(self) -> float:
        """Its excess of assets over liabilities."""
        return self.position.net_assets - self.position.deferred_tax

    @property
    def future_transfers(self) -> float:
        """The value of future transfers to the shareholder, which are not restricted (Art. 80(2)).

        They are the profits still to be earned: own funds beyond the statutory ones and the surplus
        funds.
        """
        held = self.position.inputs
        return max(self.own_funds - max(held.statutory_own_funds, 0.0) - held.surplus_funds, 0.0)

    @property
    def restricted(self) -> float:
        """The own funds that can cover only this fund's losses."""
        return max(self.own_funds - self.future_transfers, 0.0) * self.ring_fenced

    @property
    def restriction(self) -> float:
        """What comes off the reconciliation reserve: restricted own funds beyond the SCR."""
        return max(self.restricted - self.scr, 0.0)

    def results(self) -> dict[str, Any]:
        """Its entry among the results of `scr`."""
        base = self.position.values["base"]
        found = {"scr": self.scr} | self.requirement.results()
        found |= {
            "adjustment_deferred_taxes": self.by_tax,
            "assets": base.assets,
            "best_estimate": base.best_estimate,
            "future_discretionary_benefits": base.discretionary,
            "risk_margin": self.position.risk_margin,
            "own_funds": self.own_funds,
            "shocks": self.position.shocks(),
        }
        if self.position.inputs.ceded:
            found["recoverables"] = base.recoverables
        if self.ring_fenced:
            found["future_transfers"] = self.future_transfers
            found |= {"restricted_own_funds": self.restricted, "restriction": self.restriction}
        return found
