"""From the funds' projections under each shock to the standard formula's results."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np

from solvnest.capital.regulation import RuleSet
from solvnest.capital.standard_formula.projections import Member, Projections
from solvnest.capital.standard_formula.requirement import Position, ScrInputs
from solvnest.capital.standard_formula.ring_fences import REMAINING
from solvnest.capital.standard_formula.risk_margin import RiskMargin
from solvnest.capital.standard_formula.solvency import Capital, solvency_position
from solvnest.capital.standard_formula.submodules.default import Default


@dataclass(frozen=True)
class Formula:
    """The standard formula of a company, or of a part of one, under one rule set."""

    own: Projections
    basic: Projections  # the life shocks with no volatility adjustment, for the risk margin
    rules: RuleSet

    @cached_property
    def parts(self) -> dict[str, "Formula"]:
        """Each ring-fenced fund and the remaining part; or nothing, if no fund is ring-fenced."""
        basic = self.basic.parts
        return {name: Formula(own, basic[name], self.rules) for name, own in self.own.parts.items()}

    def only(self, numbers: Sequence[int]) -> "Formula":
        """These funds, as if they were a company with nothing else."""
        return Formula(self.own.only(numbers), self.basic.only(numbers), self.rules)

    @cached_property
    def default(self) -> Default:
        """The charge for counterparty default."""
        return self.own.default(self.rules)

    @cached_property
    def inputs(self) -> ScrInputs:
        """What the formula needs beyond the values."""
        return replace(self.own.inputs, default_charge=self.default.total)

    def position(self, margin: float, left_out: int | None = None) -> Position:
        """Its values, with this risk margin."""
        return Position(*self.own.values(left_out), margin, self.inputs)

    def without_transitional(self) -> "Formula":
        """The same projections, with no transitional deduction."""
        given = replace(self.own.given, transitional_deduction=0.0)
        return replace(self, own=replace(self.own, given=given))

    def _margin_and_parts(self, left_out: int | None) -> tuple[RiskMargin, dict[str, Position]]:
        """A ring fence also stands in the reference undertaking, so the parts' margins add up."""
        margins = [x.basic.margin(self.rules, left_out) for x in self.parts.values() or [self]]
        return reduce(add, margins), {
            name: part.position(margin.total, left_out)
            for (name, part), margin in zip(self.parts.items(), margins, strict=False)
        }

    def capital(self) -> Capital:
        """The SCR, and the notional SCRs that it adds up."""
        margin, parts = self._margin_and_parts(None)
        return Capital.of(self.position(margin.total), parts, self.rules)

    def solved(self, left_out: int | None = None) -> dict[str, Any]:
        """The solvency position. The jackknife leaves a replicate out."""
        margin, parts = self._margin_and_parts(left_out)
        return solvency_position(*self.own.values(left_out), margin, self.inputs, self.rules, parts)

    def results(self, with_errors: bool) -> dict[str, Any]:
        """The results of `scr`, with their sampling error by the jackknife over replicates."""
        results, own = self.solved(), self.own
        tallies = [each.tally for each in own.runs["base"].funds if each.tally and with_errors]
        partial = [self.solved(left) for left in range(tallies[0].replicates if tallies else 0)]
        for name in ("scr", "ratio") if with_errors else ():
            results[f"{name}_se"] = _error([each[name] for each in partial or [results]])
        for name, fund in results.get("funds", {}).items() if partial else ():
            fund["scr_se"] = _error([each["funds"][name]["scr"] for each in partial])
        if any(each.name for each in own.members):
            results["funds"] = self._funds(results)
        if self.parts:
            results["risk_margin_unfenced"] = self.basic.margin(self.rules, None).total
        results |= _adjustments(own.members, results["best_estimate"])
        projected = 1
        for name, shock in results["shocks"].items():
            reaches = [each.reach for each in own.runs[name].funds if each.reach]
            shock["segments"] = sum(each.segments for each in reaches) if reaches else None
            shock["policies"] = sum(each.policies for each in reaches) if reaches else None
            shock["exposed_assets"] = float(own.runs[name].shock.exposed)
            shock["exposed_liabilities"] = own.exposed(name)
            projected += shock["segments"] != 0
        if any(each.has_copy for run in own.runs.values() for each in run.funds):
            results["two_level"] = True
        residual = max(each.residual for run in own.runs.values() for each in run.funds)
        return results | {
            "accounting_residual": residual / (results["assets"] or 1.0),
            "projections": projected,
            "earned_premiums": own.inputs.volumes.earned_premiums,
            "counterparty_default": self.default.results(),
            "hedge_gains": {
                name: {"counted": float(shock.hedge_gains.sum()), "left_out": shock.uncounted_gain}
                for name, shock in own.hedged.items()
            },
        }

    def _funds(self, results: dict[str, Any]) -> dict[str, Any]:
        """Each fund's notional SCR. One that shares the remaining part is taken on its own."""
        found, members = {}, self.own.members
        for number, fund in enumerate(members):
            if fund.ring_fenced:
                notional = results["funds"][fund.name]
            elif self.parts and len(self.parts[REMAINING].own.members) == 1:
                notional = results["remaining_part"]
            else:
                alone = self if len(members) == 1 else self.only([number])
                notional = alone.capital().parts[REMAINING].results()
            adjustments = _adjustments([fund], notional["best_estimate"])
            found[fund.name] = {"ring_fenced": fund.ring_fenced} | notional | adjustments
        return {name: each for name, each in found.items() if name}


def _adjustments(funds: Sequence[Member], best_estimate: float) -> dict[str, float]:
    """What has joined the projected best estimate and what has left it, if either is asked for."""
    found, surplus = {}, sum(each.surplus_funds or 0.0 for each in funds)
    if funds[0].surplus_funds is not None:
        found["surplus_funds"] = surplus
    if funds[0].leakage is not None:
        found["leakage_added"] = leakage = sum(each.leakage or 0.0 for each in funds)
        found["best_estimate_before_leakage"] = best_estimate - leakage
    return found


def _error(partial: list[Any]) -> float | None:
    """The jackknife's standard error, from the figures with each replicate left out."""
    return None if None in partial else float(np.std(partial) * np.sqrt(len(partial) - 1))
