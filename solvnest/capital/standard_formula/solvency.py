"""From the company's values under each shock to the solvency ratio."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.aggregation import Value
from solvnest.capital.standard_formula.own_funds import eligible, minimum_capital
from solvnest.capital.standard_formula.requirement import Position, Requirement, ScrInputs
from solvnest.capital.standard_formula.ring_fences import (
    REMAINING,
    Notional,
    shared_absorption,
    worst_for_company,
)
from solvnest.capital.standard_formula.risk_margin import RiskMargin

__all__ = ["Capital", "ScrInputs", "solvency_position"]


@dataclass(frozen=True)
class Capital:
    """A company's SCR, and the notional SCRs that it adds up."""

    diversified: Requirement  # as if no fund were ring-fenced
    parts: dict[str, Notional]  # with no ring fence, the remaining part is the whole company
    deferred_tax: float
    by_tax: float  # the loss-absorbing capacity of deferred taxes, which is negative

    @classmethod
    def of(
        cls,
        whole: Position,
        parts: Mapping[str, Position],
        rules: law.RuleSet,
        binding: Mapping[str, str] | None = None,
    ) -> "Capital":
        """The capital of a company. It has `parts` only if it has a ring-fenced fund.

        `binding` names the shocks that count, if they are not to be the worst.
        """
        given = whole.inputs
        binding = binding or (worst_for_company(whole.values) if parts else None)
        diversified = whole.requirement(rules, binding)
        needs = [each.requirement(rules, binding) for each in parts.values()] or [diversified]
        parts, before_tax = parts or {REMAINING: whole}, np.array([x.before_tax for x in needs])
        # A tax asset, today or after the loss, counts only as far as it is shown to be recoverable.
        owed = max(whole.deferred_tax, -given.recoverable_tax)
        absorbed = min(given.tax_rate * float(before_tax.sum()), owed + given.recoverable_tax)
        own = np.array([each.deferred_tax for each in parts.values()])
        shares = shared_absorption(absorbed, own, given.tax_rate * before_tax).tolist()
        notional = {
            name: Notional(parts[name], need, 0.0 - share, name != REMAINING)
            for name, need, share in zip(parts, needs, shares, strict=True)
        }
        return cls(diversified, notional, owed, 0.0 - absorbed)

    @property
    def before_tax(self) -> float:
        """The parts' requirements, added with no diversification (Art. 217(2))."""
        return sum(each.requirement.before_tax for each in self.parts.values())

    @property
    def scr(self) -> float:
        """The SCR."""
        return self.before_tax + self.by_tax


def solvency_position(
    values: Mapping[str, Value],
    lines: Mapping[str, float],
    risk_margin: RiskMargin,
    company: ScrInputs,
    rules: law.RuleSet,
    parts: Mapping[str, Position] | None = None,
    binding: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """The SCR, LAC TP, LAC DT, MCR, own funds and the ratio.

    `values` are those under `base` and each shock, and `lines` the best estimate by line. `parts`
    are the ring-fenced funds, if there are any, and the remaining part.
    """
    base, whole = values["base"], Position(values, lines, risk_margin.total, company)
    capital = Capital.of(whole, parts or {}, rules, binding)
    scr, deferred_tax = capital.scr, capital.deferred_tax
    net = {name: amount - company.ceded.get(name, 0.0) for name, amount in lines.items()}
    amounts = {
        "guaranteed": net["with_profit"] - base.discretionary,
        "discretionary": base.discretionary,
        "capital_at_risk": company.capital_at_risk,
    }
    minimum = minimum_capital(amounts | net, scr, company.mcr_floor)
    debt = company.restricted_tier_1 + company.tier_2 + company.tier_3
    tax_asset = max(-deferred_tax, 0.0)
    excess = whole.net_assets - deferred_tax + company.other_assets - company.other_liabilities
    excess -= debt
    restriction = sum(each.restriction for each in capital.parts.values())
    available = {
        "tier_1": excess - tax_asset - company.foreseeable_dividends - restriction,
        "restricted_tier_1": company.restricted_tier_1,
        "tier_2": company.tier_2,
        "tier_3": company.tier_3 + tax_asset,
    }
    for_scr, for_mcr = eligible(available, scr, False), eligible(available, minimum["mcr"], True)
    own_funds = sum(for_scr.values())
    found = {
        "rules": rules.name,
        "scr": scr,
        **capital.diversified.results(),
        "adjustment_deferred_taxes": capital.by_tax,
        "risk_margin": risk_margin.total,
        "risk_margin_by_line": risk_margin.by_line,
        "mcr": minimum["mcr"],
        "own_funds": own_funds,
        "ratio": own_funds / scr if scr > 0 else None,
        "mcr_ratio": sum(for_mcr.values()) / minimum["mcr"] if minimum["mcr"] > 0 else None,
        "assets": base.assets,
        "best_estimate": base.best_estimate,
        "future_discretionary_benefits": base.discretionary,
        "by_line": dict(lines),
        "deferred_tax_liability": deferred_tax,
        "excess_of_assets": excess,
        "shocks": whole.shocks(),
        "given_modules": sorted(company.given_modules),
        "tiers": {"available": available, "scr": for_scr, "mcr": for_mcr},
        "mcr_calculation": minimum,
        "future_scr": risk_margin.future_scr.tolist(),
    }
    if company.ceded:
        found |= {"recoverables": base.recoverables, "recoverables_by_line": dict(company.ceded)}
    if company.transitional_deduction:
        found["transitional_deduction"] = company.transitional_deduction
    if parts:
        funds = {name: each.results() for name, each in capital.parts.items()}
        found |= {
            "ring_fenced_adjustment": capital.before_tax - capital.diversified.before_tax,
            "ring_fenced_restriction": restriction,
            "remaining_part": funds.pop(REMAINING),
            "funds": funds,
        }
    return found
