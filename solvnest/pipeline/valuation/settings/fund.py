"""Settings of the fund's management."""

from dataclasses import fields
from typing import Annotated, Any, Literal, Self

from pydantic import field_validator, model_validator

from solvnest.alm.management import Competitor, ProfitSharing
from solvnest.alm.regimes.french.records import MOST_VINTAGES, VINTAGES
from solvnest.alm.regimes.french.regime import French
from solvnest.alm.regimes.registry import REGIMES, Regime
from solvnest.pipeline.settings.fields import (
    Amount,
    Charge,
    Decimal,
    Interest,
    Loading,
    Section,
    Share,
    section,
    setting,
    within,
)
from solvnest.pipeline.valuation.settings.rules import Rule, RuleOrPolicy
from solvnest.storage.text import key
from solvnest.wording import listed

USUAL_YIELD = 0.03
# The settings of `[fund]` that belong to one regime.
OF_REGIME = {
    "french": (
        "profit_sharing_reserve", "capitalisation_reserve", "liquidity_provision",
        "profit_sharing.carry_debit", "profit_sharing.debit_balance",
        "profit_sharing.legal_financial_share", "profit_sharing.legal_technical_share",
        "profit_sharing.reserve_years", "profit_sharing.due_vintage_on_top",
        "profit_sharing.contracts_through_reserve",
    ),
    "contractual": ("income", "retain_results", "profit_sharing.binding_target"),
}  # fmt: skip


class CompetitorSettings(Section):
    """The rival fund whose rate is the market's."""

    bonds: Share = setting(Competitor.bonds, "Its share of bonds.")
    equity: Share = setting(Competitor.equity, "Its share of equity.")
    property: Share = setting(Competitor.property, "Its share of property.")
    duration: int = setting(Competitor.duration, "Of its bonds.", ge=1, le=50, unit="years")
    share: Annotated[Decimal, within(0.01, 1.0)] = setting(
        Competitor.share, "Of its return that it credits."
    )
    fee_rate: Charge = setting(Competitor.fee_rate, "Taken off that.")
    smoothing_years: float = setting(
        Competitor.smoothing_years,
        "Each year's return has a weight of 1 over this.",
        ge=1,
        unit="years",
    )

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        if abs(self.bonds + self.equity + self.property - 1.0) > 1e-9:
            raise ValueError("make bonds, equity and property add up to 1")
        return self


class ProfitSharingSettings(Section):
    """The target rate, and the legal account."""

    rule: Literal["ten-year", "competitor", "contractual"] = setting(
        ProfitSharing.rule,
        "Where the target comes from. `contractual` has none, and is the default in that regime.",
    )
    own_rule: Rule | None = setting(None, "Your own target, as `file.py:function`.")
    target_share: Annotated[Decimal, within(0.0, 2.0)] = setting(
        ProfitSharing.target_share,
        "Of the market rate.",
        title="Target share of the market rate",
        illustrative=True,
    )
    target_spread: Interest = setting(ProfitSharing.target_spread, "Added to that.")
    realisable_gains: Share = setting(
        ProfitSharing.realisable_gains,
        "The share of unrealised gains that may be realised each year.",
        illustrative=True,
    )
    minimum_margin: Share = setting(
        ProfitSharing.minimum_margin,
        "Of reserves. The insurer gives up its margin down to this; 1 is never.",
        illustrative=True,
    )
    last_market_rate: Interest | None = setting(
        None, "Last year's. By default today's ten-year par yield."
    )
    carry_debit: bool = setting(
        True, "Whether a debit of the legal account is set against later years. `false` waives it."
    )
    debit_balance: Amount = setting(0.0, "Of the legal account, brought forward from last year.")
    legal_financial_share: Share = setting(
        French.legal_financial_share, "French regime: of financial income, in the legal account."
    )
    legal_technical_share: Share = setting(
        French.legal_technical_share, "French regime: of a technical profit, likewise."
    )
    reserve_years: int = setting(
        VINTAGES,
        "French regime: the years within which the PPB is credited. A PER has 15.",
        ge=1,
        le=MOST_VINTAGES,
        unit="years",
    )
    due_vintage_on_top: bool = setting(
        False,
        "French regime: whether a vintage that falls due is credited on top of the target. By "
        "default it counts towards it.",
    )
    contracts_through_reserve: bool = setting(
        False,
        "French regime: whether an allocation to the PPB meets a product's `profit_share` and "
        "`technical_share`. By default they are credited at once.",
    )
    binding_target: bool = setting(
        False, "Contractual regime: whether the target is paid in full, whatever the fund earns."
    )
    competitor: CompetitorSettings = section(CompetitorSettings, illustrative=True)


class Allocation(Section):
    """The target weights of one period."""

    from_year: int = setting(1, "The first year at whose end it applies.", ge=1)
    bonds: Share | None = setting(None, "Split between the two sectors as today.")
    government_bonds: Share | None = setting(None, "In place of `bonds`.")
    corporate_bonds: Share | None = setting(None, "In place of `bonds`.")
    equity: Share | None = setting(
        None, "Split between the two types as today, unless `equity_2` is given."
    )
    equity_2: Share | None = setting(None, "Type 2 equity.")
    property: Share | None = setting(None, "Property.")
    cash: Share | None = setting(None, "Cash. The weights add up to 1.")

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        if abs((total := sum(self.weights().values())) - 1.0) > 1e-6:
            raise ValueError(f"the weights add up to {total:g}. Make that 1, with cash")
        return self

    def weights(self) -> dict[str, float]:
        """The weights that are given, by class."""
        return self.model_dump(exclude={"from_year"}, exclude_none=True)


class TransactionCosts(Section):
    """Costs of trading, by class."""

    government_bonds: Charge = setting(0.0, "On the market value bought or sold.")
    corporate_bonds: Charge = setting(0.0, "Likewise.")
    equity: Charge = setting(0.0, "Likewise, for both types.")
    property: Charge = setting(0.0, "Likewise.")


class FundSettings(Section):
    """`[fund]`: reserves, tax and management rules."""

    regime: Literal["french", "contractual"] = setting(
        "french", "The law on profit sharing. `contractual` has no legal minimum and no reserves."
    )
    income: Literal["book", "market"] = setting(
        "book", "Contractual regime: the value at which the yield that contracts share is measured."
    )
    retain_results: bool = setting(
        False, "Contractual regime: whether profits and losses stay in the fund until the horizon."
    )
    tax_rate: Loading = setting(0.0, "On the result, after losses carried forward.")
    profit_sharing_reserve: Amount | tuple[Amount, ...] = setting(
        0.0,
        "The PPB. One vintage for each of `reserve_years`, oldest first; or one amount, spread "
        "evenly over them.",
        title="Profit-sharing reserve",
    )
    capitalisation_reserve: Amount = setting(0.0, "At the valuation date.")
    liquidity_provision: Amount = setting(
        0.0, "The PRE at the valuation date.", title="Liquidity risk provision"
    )
    purchase_maturity: int = setting(
        10,
        "Of the bonds that the fund buys.",
        ge=1,
        le=50,
        title="Maturity of new bonds",
        unit="years",
        illustrative=True,
    )
    zero_coupon_purchases: bool = setting(False, "Whether those have no coupon, or are at par.")
    corporate_spread: Charge = setting(
        0.0,
        "At which it buys corporate bonds. With `esg.credit`, the model's spreads serve instead.",
    )
    impairment_threshold: Annotated[Decimal, within(0.01, 0.99)] | None = setting(
        None,
        "The fall under cost from which equity, property and funds are impaired (the PDD), such as "
        "0.2. By default none.",
    )
    bond_duration: float | None = setting(
        None,
        "A duration to hold. `purchase_maturity` is then the longest bond that is bought for it.",
        ge=1,
        le=50,
        unit="years",
    )
    investment_expense_rate: Charge = setting(0.0, "On the opening market value, units aside.")
    transaction_costs: TransactionCosts = section(TransactionCosts)
    allocation: tuple[Allocation, ...] = setting(
        (), "Target weights, one table per period. By default today's."
    )
    investment_rule: RuleOrPolicy | None = setting(
        None, "Your own weights, as `file.py:function`; or the `policy.json` that `agent` wrote."
    )
    profit_sharing: ProfitSharingSettings = section(ProfitSharingSettings)

    @field_validator("allocation", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return [value] if isinstance(value, dict) else value

    @model_validator(mode="after")
    def _fits_the_regime(self) -> Self:
        for regime in OF_REGIME.keys() - {self.regime}:
            if given := [name for name in OF_REGIME[regime] if self._asks_for(name)]:
                raise ValueError(
                    f'the regime is "{self.regime}", which has no place for {listed(given)}. '
                    f'Remove {"that" if len(given) == 1 else "those"}, or set regime = "{regime}"'
                )
        return self

    def _asks_for(self, name: str) -> bool:
        """Whether this setting is other than its default. Empty vintages are no reserve."""
        table, _, own = name.rpartition(".")
        holder = self.profit_sharing if table else self
        value = getattr(holder, own)
        total = sum(value) if isinstance(value, tuple) else value
        return bool(total != type(holder).model_fields[own].default)

    @property
    def chosen_regime(self) -> Regime:
        """The regime of the model, from the settings of the same names as its fields."""
        given, years = dict(self) | dict(self.profit_sharing), self.profit_sharing.reserve_years
        if not isinstance(total := self.profit_sharing_reserve, tuple):
            given["profit_sharing_reserve"] = (total / years,) * years
        kind: Any = REGIMES[self.regime]
        regime: Regime = kind(**{field.name: given[field.name] for field in fields(kind)})
        return regime

    @model_validator(mode="before")
    @classmethod
    def _no_target_by_default(cls, given: Any) -> Any:
        """The contractual regime has a target only if one is asked for."""
        if isinstance(given, dict) and key(str(given.get("regime"))) == "contractual":
            sharing = given.get("profit_sharing", {})
            asking = {"rule", "own_rule", "target_share", "target_spread"}
            if isinstance(sharing, dict) and asking.isdisjoint(sharing):
                return given | {"profit_sharing": sharing | {"rule": "contractual"}}
        return given

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        vintages, years = self.profit_sharing_reserve, self.profit_sharing.reserve_years
        if isinstance(vintages, tuple) and len(vintages) != years:
            raise ValueError(f"give profit_sharing_reserve as one amount or {years}, oldest first")
        reach = (1.0 - (1.0 + USUAL_YIELD) ** -self.purchase_maturity) * (1.0 + 1.0 / USUAL_YIELD)
        reach = self.purchase_maturity if self.zero_coupon_purchases else reach
        if (self.bond_duration or 0.0) > reach + 1e-9:
            raise ValueError(
                f"bonds of {self.purchase_maturity} years have a duration of about {reach:.1f}. "
                "Raise purchase_maturity, or lower bond_duration"
            )
        if len({period.from_year for period in self.allocation}) < len(self.allocation):
            raise ValueError("two allocations start in the same year. Give each its own from_year")
        return self
