"""Settings of the standard formula."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from solvnest.capital.regulation import MCR_FLOOR
from solvnest.pipeline.settings.fields import (
    Amount,
    Change,
    Decimal,
    Section,
    section,
    setting,
    within,
)

Shift = Annotated[Decimal, within(-0.05, 0.05)]


class GivenModules(Section):
    """`[scr.modules]`: the charges that are worked out elsewhere."""

    health: Amount = setting(0.0, "A charge worked out elsewhere, taken as both gross and net.")
    non_life: Amount = setting(0.0, "Likewise.")
    disability: Amount = setting(0.0, "Likewise.")
    revision: Amount = setting(0.0, "Likewise.")


class SensitivitySettings(Section):
    """One sensitivity: a change in markets or assumptions."""

    rates: Shift = setting(0.0, "A parallel shift of the curve. Bonds are repriced.")
    corporate_spreads: Shift = setting(0.0, "A shift of those bonds' yields.")
    government_spreads: Shift = setting(0.0, "Likewise.")
    equity: Change = setting(0.0, "A relative change in value, such as -0.25.")
    property: Change = setting(0.0, "Likewise.")
    mortality: Change = setting(0.0, "A relative change in expected death rates.")
    lapses: Change = setting(0.0, "A relative change in structural lapse rates.")
    expenses: Change = setting(0.0, "A relative change in every cost, commissions included.")


class ScrSettings(Section):
    """`[scr]`: the rule set, and what the SCR, MCR and own funds need from outside the fund."""

    rules: Annotated[Literal["2026", "2027"], BeforeValidator(str)] | None = setting(
        None, "By default 2027 from 30 January 2027. It also decides how the curve is extrapolated."
    )
    symmetric_adjustment: Annotated[Decimal, within(-0.4, 0.4)] = setting(
        0.0, "Of the equity shocks. Give it before its limit, which each rule set then applies."
    )
    currency: str = setting(
        "EUR", "The fund's: by default that of `curve.area`. An asset in another bears its risk."
    )
    currency_pegs: bool = setting(
        True, "Whether pegged currencies take their own small shocks. `false` gives them 25%."
    )
    hedges_rolled: bool = setting(
        False,
        "Whether a written policy replaces hedges as they expire, so that they count in full.",
    )
    hedges_netted: bool = setting(
        False, "Whether a netting agreement covers the derivatives with each counterparty."
    )
    risk_margin: Literal["projection", "drivers"] = setting(
        "projection", "How future SCRs are found: each charge re-projected, or scaled by a driver."
    )
    earned_premiums: Amount | None = setting(
        None, "Of the last 12 months, units aside. By default the first projected year's."
    )
    prior_earned_premiums: Amount | None = setting(
        None, "Of the 12 months before. By default the same."
    )
    unit_linked_expenses: Amount | None = setting(
        None,
        "Of the last 12 months, commissions on units included. By default year 1's.",
    )
    other_assets: Amount = setting(0.0, "Outside the fund.")
    other_assets_risk: Literal["receivables", "equity", "none"] = setting(
        "receivables", "They bear the type 2 default charge, the type 2 equity shock, or nothing."
    )
    other_liabilities: Amount = setting(0.0, "Outside the fund, subordinated debt aside.")
    share_capital: Amount = setting(
        0.0, "For S.23.01 alone. The rest of tier 1 is the reconciliation reserve."
    )
    restricted_tier_1: Amount = setting(
        0.0, "Subordinated debt, whose proceeds are among the assets."
    )
    tier_2: Amount = setting(0.0, "Likewise.")
    tier_3: Amount = setting(0.0, "Likewise.")
    foreseeable_dividends: Amount = setting(0.0, "Taken off own funds.")
    recoverable_tax: Amount = setting(
        0.0, "The largest net deferred tax asset that evidence of future profit supports."
    )
    mcr_floor: Amount = setting(MCR_FLOOR, "The absolute floor, in the inputs' unit.")
    modules: GivenModules = section(GivenModules)
    sensitivities: dict[str, SensitivitySettings] = section(
        dict, "One table for each. The whole formula is run again."
    )

    def other_assets_as(self, risk: str) -> float:
        """The other assets that bear this risk."""
        return self.other_assets * (self.other_assets_risk == risk)
