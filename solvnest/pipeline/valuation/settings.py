"""Settings of the portfolio, its products and the fund's management."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ValidationInfo, field_validator, model_validator

from solvnest.alm.management import Competitor, ProfitSharing
from solvnest.alm.products.base import Corridor, Satisfaction
from solvnest.alm.products.registry import PRODUCT_KINDS
from solvnest.alm.regimes.french.records import VINTAGES
from solvnest.pipeline.settings.fields import (
    Amount,
    Change,
    Charge,
    Decimal,
    Interest,
    Loading,
    Section,
    Share,
    beside_the_configuration,
    section,
    setting,
    within,
)
from solvnest.pipeline.settings.files import TableFile
from solvnest.pipeline.user_code import UserRule, find_rule

USUAL_YIELD = 0.03


def _own_rule(text: Any, info: ValidationInfo) -> UserRule:
    return find_rule(text, (info.context or {}).get("folder", ""))


def _rule_or_policy(text: Any, info: ValidationInfo) -> UserRule | Path:
    is_policy = str(text).lower().endswith(".json")
    return beside_the_configuration(text, info) if is_policy else _own_rule(text, info)


Rule = Annotated[UserRule, BeforeValidator(_own_rule)]
RuleOrPolicy = Annotated[UserRule | Path, BeforeValidator(_rule_or_policy)]


class PortfolioSettings(Section):
    """The policy and asset files."""

    policies: TableFile | tuple[TableFile, ...] | None = setting(
        None, "The policy file, or a list of files."
    )
    assets: TableFile | tuple[TableFile, ...] | None = setting(
        None, "The asset file, or a list of files."
    )
    pooling: bool = setting(True, "`false` projects row by row, to the same result.")
    future_policies: Literal["leave_out", "include"] | None = setting(
        None,
        "For policies that start after the valuation date. By default they are left out with a "
        "warning, unless they hold a reserve or an annuity: the run then asks.",
    )


class BySex(Section):
    """A mortality table for each sex."""

    M: Share | TableFile = setting(..., "Men's table.")
    F: Share | TableFile = setting(..., "Women's table.")

    @model_validator(mode="before")
    @classmethod
    def _is_not_one_file(cls, given: Any) -> Any:
        if isinstance(given, dict) and "file" in given:
            raise ValueError(
                "it should be the name of a file"
            )  # the mistake is then looked for there
        return given


Tables = Share | TableFile | BySex


class CorridorSettings(Section):
    """The supervisor's law of dynamic surrenders."""

    alpha: Change = setting(
        Corridor.alpha, "The gap under which extra lapses are at their highest."
    )
    beta: Change = setting(Corridor.beta, "The gap from which there are none.")
    gamma: Change = setting(Corridor.gamma, "The gap above which lapses fall.")
    delta: Change = setting(Corridor.delta, "The gap above which they are at their lowest.")
    lowest: Annotated[Decimal, within(-1.0, 0.0)] = setting(
        Corridor.lowest, "The change in the lapse rate above `delta`."
    )
    highest: Share = setting(Corridor.highest, "The change under `alpha`.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.alpha < self.beta <= self.gamma < self.delta:
            raise ValueError("give alpha < beta <= gamma < delta")
        return self


class SatisfactionSettings(Section):
    """Dynamic surrenders by a score of satisfaction."""

    wealth_weight: Amount = setting(
        Satisfaction.wealth_weight, "On market over book value of assets, less `wealth_level`."
    )
    wealth_level: Amount = setting(Satisfaction.wealth_level, "See `wealth_weight`.")
    rate_weight: Amount = setting(
        Satisfaction.rate_weight,
        "On the credited rate, less the mean of inflation and the market rate, plus "
        "`rate_tolerance`.",
    )
    rate_tolerance: Interest = setting(Satisfaction.rate_tolerance, "See `rate_weight`.")
    guarantee_weight: Amount = setting(
        Satisfaction.guarantee_weight, "On the guaranteed rate less `guarantee_level`."
    )
    guarantee_level: Interest = setting(Satisfaction.guarantee_level, "See `guarantee_weight`.")
    fee_weight: Amount = setting(Satisfaction.fee_weight, "Against the fee rate less `fee_level`.")
    fee_level: Charge = setting(Satisfaction.fee_level, "See `fee_weight`.")
    years: int = setting(
        Satisfaction.years, "Negative scores in a row before policies leave.", ge=1
    )
    lapse_rate: Share = setting(Satisfaction.lapse_rate, "The share that then leaves.")


class AtTermSettings(Section):
    """What policies do at their term."""

    lump_sum: Share = setting(0.0, "The share paid out.")
    annuity: Share = setting(0.0, "The share that buys an annuity.")
    extension: Share = setting(0.0, "The share that stays on, unchanged.")
    extension_years: int = setting(5, "Then it leaves, in the proportions of the first two.", ge=1)

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        if abs((total := self.lump_sum + self.annuity + self.extension) - 1.0) > 1e-9:
            raise ValueError(f"lump_sum, annuity and extension add up to {total:g}. Make that 1")
        return self


class UnitMix(Section):
    """What units are invested in."""

    equity: Share = setting(0.0, "In the type 1 index.")
    equity_2: Share = setting(0.0, "In the type 2 index.")
    property: Share = setting(0.0, "In property. The rest earns the cash rate.")

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        if self.equity + self.equity_2 + self.property > 1.0 + 1e-9:
            raise ValueError("the shares add up to more than 1. Lower them")
        return self


# The settings that have an effect on some kinds of product alone.
OF_SOME_KINDS = {name for kind in PRODUCT_KINDS.values() for name in kind.settings}


class ProductSettings(Section):
    """One table under `[products]`."""

    kind: Literal[tuple(PRODUCT_KINDS)] = setting(  # type: ignore[valid-type]
        "savings", "Unit-linked policies are `savings`."
    )
    participating: bool | None = setting(
        None, "Whether it shares in profits. By default all but `term` do."
    )
    mortality: Tables = setting(0.0, "Expected deaths: a table, one for each sex, or one rate.")
    annuity_mortality: Tables | None = setting(
        None, "Expected deaths after conversion. By default `mortality`."
    )
    reserving_mortality: Tables | None = setting(
        None, "For pricing and reserving annuities and term cover. By default the expected deaths."
    )
    lapses: Share | TableFile = setting(
        0.0,
        "Total lapses (surrenders): one rate, or `seniority, rate`. A row holds until the next.",
    )
    partial_lapses: Share | TableFile = setting(
        0.0, "The share of the holding withdrawn, likewise."
    )
    dynamic_lapses: Literal["none", "corridor", "satisfaction"] | Rule = setting(
        "none", "Or your own rule, as `file.py:function`."
    )
    surrenderable: bool = setting(
        True, "Whether the holder may leave before the term. If not, no mass lapse takes them."
    )
    corridor: CorridorSettings = section(CorridorSettings)
    satisfaction: SatisfactionSettings = section(SatisfactionSettings)
    guaranteed_rate: Interest = setting(
        0.0, "Net of fees; the technical rate of annuities and term cover."
    )
    fee_rate: Charge = setting(0.0, "On the mean euro reserve, taken from what the fund earns.")
    profit_share: Share = setting(
        0.0, "The share of financial income that the contract promises, before fees."
    )
    last_credited_rate: Interest | None = setting(
        None, "For the first year's lapses. By default the market rate."
    )
    technical_share: Share = setting(
        0.0, "The share of the underwriting result that the contract promises."
    )
    pool_results: bool = setting(
        False, "Whether underwriting losses reduce the contractual financial bonus."
    )
    carry_losses: bool = setting(False, "Whether losses that remain are carried forward.")
    unit_linked_share: Share | None = setting(
        None,
        "Of premiums, and of the holding after a switch. By default each policy's opening split.",
    )
    unit_linked_mix: UnitMix | None = setting(
        None, "What units hold. By default type 1 equity alone."
    )
    unit_linked_fee_rate: Charge | None = setting(
        None, "On units, at year end. By default `fee_rate`."
    )
    switches: bool = setting(False, "Whether holdings go back to `unit_linked_share` each year.")
    floor_at_death: bool = setting(
        False, "A death pays at least the floor: `sum_assured`, or today's value."
    )
    floor_at_term: bool = setting(False, "So does reaching the term.")
    term_age: int | None = setting(
        None,
        "The term of policies that give none. By default 64 for `pension`, and none otherwise.",
        ge=1,
        le=130,
    )
    at_term: AtTermSettings | None = setting(
        None, "By default pensions buy an annuity and savings are paid out."
    )
    technical_rate: Interest | None = setting(
        None, "Of annuities bought at term. By default the policy's guarantee."
    )
    annuity_loading: Charge = setting(
        0.0, "The reserve is the value of the payments times 1 plus this."
    )
    revaluation_rate: Interest = setting(
        0.0, "A guaranteed yearly rise in annuities, on top of profit sharing."
    )
    in_advance: bool = setting(False, "Whether annuities are paid at the start of the year.")
    premium_loading: Loading = setting(0.0, "Taken from each premium.")
    expense_rate: Charge = setting(0.0, "On the opening reserve, units included.")
    policy_expense: Amount = setting(0.0, "Per policy and year, at today's prices.")
    claim_expense_rate: Charge = setting(0.0, "On benefits paid.")
    commission_rate: Charge = setting(0.0, "On the opening reserve, units included.")
    premium_commission_rate: Loading = setting(0.0, "On premiums.")

    @model_validator(mode="after")
    def _every_setting_counts(self) -> Self:
        for name in sorted(self.model_fields_set):
            changed = getattr(self, name) != type(self).model_fields[name].get_default(
                call_default_factory=True
            )
            if changed and name in OF_SOME_KINDS.difference(PRODUCT_KINDS[self.kind].settings):
                raise ValueError(
                    f"{name} has no effect on a product of kind {self.kind}. Remove it"
                )
            if changed and name in ("corridor", "satisfaction") and self.dynamic_lapses != name:
                raise ValueError(f'{name} has no effect until you set dynamic_lapses = "{name}"')
        return self


class CompetitorSettings(Section):
    """The rival fund whose rate is the market's."""

    bonds: Share = setting(Competitor.bonds, "Its share of bonds.")
    equity: Share = setting(Competitor.equity, "Its share of equity.")
    property: Share = setting(Competitor.property, "Its share of property.")
    duration: int = setting(Competitor.duration, "Of its bonds.", ge=1, le=50)
    share: Annotated[Decimal, within(0.01, 1.0)] = setting(
        Competitor.share, "Of its return that it credits."
    )
    fee_rate: Charge = setting(Competitor.fee_rate, "Taken off that.")
    smoothing_years: float = setting(
        Competitor.smoothing_years, "Each year's return has a weight of 1 over this.", ge=1
    )

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        if abs(self.bonds + self.equity + self.property - 1.0) > 1e-9:
            raise ValueError("make bonds, equity and property add up to 1")
        return self


class ProfitSharingSettings(Section):
    """The target rate, and the legal account."""

    rule: Literal["ten-year", "competitor", "contractual"] = setting(
        ProfitSharing.rule, "Where the target comes from. `contractual` has none."
    )
    own_rule: Rule | None = setting(None, "Your own target, as `file.py:function`.")
    target_share: Annotated[Decimal, within(0.0, 2.0)] = setting(
        ProfitSharing.target_share, "Of the market rate."
    )
    target_spread: Interest = setting(ProfitSharing.target_spread, "Added to that.")
    realisable_gains: Share = setting(
        ProfitSharing.realisable_gains,
        "The share of unrealised gains that may be realised each year.",
    )
    minimum_margin: Share = setting(
        ProfitSharing.minimum_margin,
        "Of reserves. The insurer gives up its margin down to this; 1 is never.",
    )
    last_market_rate: Interest | None = setting(
        None, "Last year's. By default today's ten-year par yield."
    )
    carry_debit: bool = setting(
        True, "Whether a debit of the legal account is set against later years. `false` waives it."
    )
    debit_balance: Amount = setting(0.0, "Of the legal account, brought forward from last year.")
    competitor: CompetitorSettings = section(CompetitorSettings)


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

    tax_rate: Loading = setting(0.0, "On the result, after losses carried forward.")
    profit_sharing_reserve: Amount | tuple[Amount, ...] = setting(
        0.0, "The PPB. Eight vintages, oldest first; or one amount, spread evenly over them."
    )
    capitalisation_reserve: Amount = setting(0.0, "At the valuation date.")
    liquidity_provision: Amount = setting(0.0, "The PRE at the valuation date.")
    purchase_maturity: int = setting(10, "Of the par bonds that the fund buys.", ge=1, le=50)
    bond_duration: float | None = setting(
        None,
        "A duration to hold. `purchase_maturity` is then the longest bond that is bought for it.",
        ge=1,
        le=50,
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
    def _is_complete(self) -> Self:
        vintages = self.profit_sharing_reserve
        if isinstance(vintages, tuple) and len(vintages) != VINTAGES:
            raise ValueError(
                f"give profit_sharing_reserve as one amount or {VINTAGES}, oldest first"
            )
        reach = (1.0 - (1.0 + USUAL_YIELD) ** -self.purchase_maturity) * (1.0 + 1.0 / USUAL_YIELD)
        if (self.bond_duration or 0.0) > reach + 1e-9:
            raise ValueError(
                f"bonds of {self.purchase_maturity} years have a duration of about {reach:.1f}. "
                "Raise purchase_maturity, or lower bond_duration"
            )
        if len({period.from_year for period in self.allocation}) < len(self.allocation):
            raise ValueError("two allocations start in the same year. Give each its own from_year")
        return self


class CompressSettings(Section):
    """`[compress]`: model points."""

    method: Literal["cash-flows", "k-means", "k-prototypes", "bands"] = setting(
        "cash-flows", "How rows are grouped."
    )
    model_points: int | None = setting(
        None, "How many to aim for. By default a tenth of the distinct rows.", ge=1
    )
    age_band: int = setting(
        10, "For `bands`: the width, in years, of bands of age and of term.", ge=1
    )
    seniority_bands: tuple[int, ...] = setting(
        (4, 8, 9), "For `bands`: the seniorities at which a band starts."
    )
    paths: int = setting(
        1024, "On which the error is measured, if the scenarios have that many.", ge=1
    )
