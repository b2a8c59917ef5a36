"""The capital requirement before tax, of a company or of a part that is treated as one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from solvnest.arrays import Floats
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.aggregation import (
    GROSS,
    NET,
    Modules,
    Value,
    aggregate,
    lac_tp,
    loss,
)
from solvnest.capital.standard_formula.operational import Volumes, operational_risk


@dataclass(frozen=True)
class ScrInputs:
    """What the formula needs beyond the projections. Most are settings of `[scr]`."""

    volumes: Volumes = field(default_factory=Volumes)
    default_charge: float = 0.0
    capital_at_risk: float = 0.0
    tax_rate: float = 0.0
    statutory_own_funds: float = 0.0  # book equity and the capitalisation reserve
    given_modules: Mapping[str, float] = field(default_factory=dict)
    other_assets: float = 0.0
    other_liabilities: float = 0.0
    restricted_tier_1: float = 0.0
    tier_2: float = 0.0
    tier_3: float = 0.0
    foreseeable_dividends: float = 0.0
    recoverable_tax: float = 0.0
    mcr_floor: float = law.MCR_FLOOR
    risk_margin: str = "projection"  # or "drivers"
    surplus_funds: float = 0.0  # which have left the best estimate
    transitional_deduction: float = 0.0
    ceded: Mapping[str, float] = field(default_factory=dict)  # the recoverables, by line

    def of_funds_alone(self) -> "ScrInputs":
        """The same, without all that the company has outside its funds."""
        return ScrInputs(tax_rate=self.tax_rate, risk_margin=self.risk_margin)


def losses_of(values: Mapping[str, Value], given: Mapping[str, float]) -> dict[str, Floats]:
    """Gross and net, by shock, from the values under `base` and each shock.

    A given amount adds to the loss under the shock of its name, if there is one.
    """
    losses = {name: loss(values["base"], value) for name, value in values.items() if name != "base"}
    return losses | {name: losses.get(name, np.zeros(2)) + x for name, x in given.items()}


@dataclass(frozen=True)
class Position:
    """A company, or a part of one, as it has been valued."""

    values: Mapping[str, Value]  # under `base` and each shock
    lines: Mapping[str, float]  # the best estimate
    risk_margin: float
    inputs: ScrInputs

    @property
    def net_assets(self) -> float:
        """The funds' assets and recoverables, less their technical provisions."""
        deduction = self.inputs.transitional_deduction
        return self.values["base"].net_assets - self.risk_margin + deduction

    @property
    def deferred_tax(self) -> float:
        """The tax on what is not yet in statutory own funds, before any limit on a tax asset.

        Surplus funds bear none, since they will go to policyholders.
        """
        untaxed = self.inputs.statutory_own_funds + self.inputs.surplus_funds
        return self.inputs.tax_rate * (self.net_assets - untaxed)

    def shocks(self) -> dict[str, dict[str, Any]]:
        """The values under each shock, and its loss."""
        left_out = () if self.inputs.ceded else ("recoverables",)
        return {
            name: {key: x for key, x in vars(value).items() if key not in left_out}
            | both(loss(self.values["base"], value), "gross", "net")
            for name, value in self.values.items()
            if name != "base"
        }

    def requirement(
        self, rules: law.RuleSet, binding: Mapping[str, str] | None = None
    ) -> "Requirement":
        """Its requirement, under the `binding` shocks or else those that are worst for it."""
        base, given = self.values["base"], self.inputs
        losses = losses_of(self.values, given.given_modules)
        losses["default"] = np.full(2, given.default_charge)  # the shareholder bears it all
        modules = aggregate(losses, rules, binding)
        basic, not_linked = modules.charges["basic"], base.best_estimate - self.lines["unit_linked"]
        operational = float(operational_risk(given.volumes, basic[GROSS], not_linked))
        return Requirement(modules, operational, lac_tp(basic, base.discretionary))


@dataclass(frozen=True)
class Requirement:
    """The modules, and all that leads from them to the SCR but deferred tax (Dir. 103)."""

    modules: Modules
    operational: float
    by_provisions: float  # their loss-absorbing capacity, which is negative

    @property
    def before_tax(self) -> float:
        """The SCR, before the loss-absorbing capacity of deferred taxes."""
        return float(self.modules.charges["basic"][GROSS] + self.by_provisions + self.operational)

    def results(self) -> dict[str, Any]:
        """Its keys among the results of `scr`."""
        charges = self.modules.charges
        return {
            "bscr": charges["basic"][GROSS],
            "net_bscr": charges["basic"][NET],
            "operational": self.operational,
            "adjustment_technical_provisions": self.by_provisions,
            "modules": {
                name: both(charges[name], "gross", "net")
                | both(share, "gross_contribution", "contribution")
                for name, share in self.modules.contributions.items()
                if name != "basic"
            },
            "binding": self.modules.binding,
        }


def both(pair: Floats, gross: str, net: str) -> dict[str, float]:
    """A gross and a net figure, under these names."""
    return {gross: float(pair[GROSS]), net: float(pair[NET])}
