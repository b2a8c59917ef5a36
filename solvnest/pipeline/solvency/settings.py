"""Settings of the standard formula."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from solvnest.capital.regulation import MCR_FLOOR, transitional_share
from solvnest.pipeline.settings.fields import (
    Amount,
    Change,
    Decimal,
    Section,
    Share,
    section,
    setting,
    within,
)

Shift = Annotated[Decimal, within(-0.05, 0.05)]


class GivenModules(Section):
    """`[scr.modules]`: the charges that are worked out elsewhere."""

    health: Amount = setting(0.0, "A charge worked out elsewhere, taken as both gross and net.")
    non_life: Amount = setting(0.0, "Likewise.")
    disability: Amount = setting(0.0, "Likewise. It adds to any charge that is projected.")
    revision: Amount = setting(0.0, "Likewise.")


class SurplusFundsSettings(Section):
    """`[scr.surplus_funds]`: the French profit-sharing reserve (PPB) as tier 1 own funds."""

    share: Share | None = setting(
        None, "Of the eligible PPB: what it is worth, if you work that out elsewhere."
    )
    method: Literal["simplified"] | None = setting(
        None, "In place of a share: the eligible PPB leaves with the benefits after eight years."
    )
    committed: Amount = setting(
        0.0,
        "The PPB that is allotted already or backs a guarantee, and so is not eligible. Leave out "
        "the oldest vintage, which never is.",
    )

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.share is not None and self.method:
            raise ValueError("give either a share or a method, not both")
        if self.committed and not self.is_wanted:
            raise ValueError(
                'committed has no effect alone. Give a share, or method = "simplified"'
            )
        return self

    @property
    def is_wanted(self) -> bool:
        """Whether any of the PPB is to count as own funds."""
        return self.share is not None or self.method is not None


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
    transitional_deduction: Amount = setting(
        0.0, "From technical provisions (Dir. 308d), as approved for this close."
    )
    transitional_base: Amount = setting(
        0.0, "In place of that: the whole difference in provisions, of which 1/16 goes each year."
    )
    surplus_funds: SurplusFundsSettings = section(SurplusFundsSettings)
    modules: GivenModules = section(GivenModules)
    sensitivities: dict[str, SensitivitySettings] = section(
        dict, "One table for each. The whole formula is run again."
    )

    @model_validator(mode="after")
    def _one_transitional(self) -> Self:
        if self.transitional_deduction and self.transitional_base:
            raise ValueError("give either transitional_deduction or transitional_base, not both")
        return self

    def deduction(self, year: int, later: int = 0) -> float:
        """The transitional deduction, so many years `later` than a close in `year`."""
        today, then = transitional_share(year), transitional_share(year + later)
        return self.transitional_base * then + self.transitional_deduction * (then and then / today)

    def of_funds_alone(self) -> "ScrSettings":
        """The same rules, without the amounts that are the whole company's."""
        kept = ("rules", "symmetric_adjustment", "currency", "currency_pegs", "hedges_rolled")
        rules = {name: getattr(self, name) for name in (*kept, "hedges_netted", "risk_margin")}
        surplus = self.surplus_funds.model_copy(update={"committed": 0.0})
        return ScrSettings(**rules, surplus_funds=surplus, mcr_floor=self.mcr_floor)

    def other_assets_as(self, risk: str) -> float:
        """The other assets that bear this risk."""
        return self.other_assets * (self.other_assets_risk == risk)
