"""From the fund's values under each shock to the solvency ratio."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from solvnest.arrays import Floats
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.aggregation import GROSS, NET, Value, aggregate, lac_tp, loss
from solvnest.capital.standard_formula.operational import Volumes, operational_risk
from solvnest.capital.standard_formula.own_funds import eligible, minimum_capital
from solvnest.capital.standard_formula.risk_margin import RiskMargin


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


def losses_of(values: Mapping[str, Value], given: Mapping[str, float]) -> dict[str, Floats]:
    """Gross and net, by shock and by given module, from the values under `base` and each shock."""
    losses = {name: loss(values["base"], value) for name, value in values.items() if name != "base"}
    return losses | {name: np.full(2, amount) for name, amount in given.items()}


def solvency_position(
    values: Mapping[str, Value],
    lines: Mapping[str, float],
    risk_margin: RiskMargin,
    company: ScrInputs,
    rules: law.RuleSet,
) -> dict[str, Any]:
    """The SCR, LAC TP, LAC DT, MCR, own funds and the ratio.

    `values` are those under `base` and each shock, and `lines` the best estimate by line.
    """
    base, margin = values["base"], risk_margin.total
    losses = losses_of(values, company.given_modules)
    losses["default"] = np.full(2, company.default_charge)  # the shareholder bears it all
    modules = aggregate(losses, rules)
    basic, not_linked = modules.charges["basic"], base.best_estimate - lines["unit_linked"]
    operational = float(operational_risk(company.volumes, basic[GROSS], not_linked))
    by_provisions = lac_tp(basic, base.discretionary)

    # A tax asset, today or after the loss, counts only as far as it is shown to be recoverable.
    net_assets = base.assets - base.best_estimate - margin
    deferred_tax = max(
        company.tax_rate * (net_assets - company.statutory_own_funds), -company.recoverable_tax
    )
    before_tax = basic[GROSS] + by_provisions + operational
    lac_dt = 0.0 - min(company.tax_rate * before_tax, deferred_tax + company.recoverable_tax)
    scr = before_tax + lac_dt

    amounts = {
        "guaranteed": lines["with_profit"] - base.discretionary,
        "discretionary": base.discretionary,
    }
    minimum = minimum_capital(
        amounts | dict(lines) | {"capital_at_risk": company.capital_at_risk}, scr, company.mcr_floor
    )
    debt = company.restricted_tier_1 + company.tier_2 + company.tier_3
    tax_asset = max(-deferred_tax, 0.0)
    excess = net_assets - deferred_tax + company.other_assets - company.other_liabilities - debt
    available = {
        "tier_1": excess - tax_asset - company.foreseeable_dividends,
        "restricted_tier_1": company.restricted_tier_1,
        "tier_2": company.tier_2,
        "tier_3": company.tier_3 + tax_asset,
    }
    for_scr, for_mcr = eligible(available, scr, False), eligible(available, minimum["mcr"], True)
    own_funds = sum(for_scr.values())
    return {
        "rules": rules.name,
        "scr": scr,
        "bscr": basic[GROSS],
        "net_bscr": basic[NET],
        "operational": operational,
        "adjustment_technical_provisions": by_provisions,
        "adjustment_deferred_taxes": lac_dt,
        "risk_margin": margin,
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
        "modules": {
            name: _both(modules.charges[name], "gross", "net")
            | _both(share, "gross_contribution", "contribution")
            for name, share in modules.contributions.items()
            if name != "basic"
        },
        "binding": modules.binding,
        "shocks": {
            name: vars(values[name]) | _both(losses[name], "gross", "net")
            for name in values
            if name != "base"
        },
        "given_modules": sorted(company.given_modules),
        "tiers": {"available": available, "scr": for_scr, "mcr": for_mcr},
        "mcr_calculation": minimum,
        "future_scr": risk_margin.future_scr.tolist(),
    }


def _both(pair: Floats, gross: str, net: str) -> dict[str, float]:
    return {gross: float(pair[GROSS]), net: float(pair[NET])}
