"""Settings of the products."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solvnest.alm.assets.lines import RATINGS
from solvnest.alm.engine.terms import SCHEDULE
from solvnest.alm.products.base import Corridor, Satisfaction
from solvnest.alm.products.registry import PRODUCT_KINDS
from solvnest.pipeline.settings.fields import (
    Amount,
    Change,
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
from solvnest.pipeline.settings.files import TableFile
from solvnest.pipeline.valuation.settings.mortality import Tables
from solvnest.pipeline.valuation.settings.rules import Rule

Commission = Annotated[Decimal, within(0.0, 3.0)]  # a first year's may exceed its premium


class CorridorSettings(Section):
    """The supervisor's law of dynamic surrenders."""

    alpha: Change = setting(
        Corridor.alpha, "The gap under which extra lapses are at their highest."
    )
    beta: Change = setting(Corridor.beta, "The gap from which there are none.")
    gamma: Change = setting(Corridor.gamma, "The gap above which lapses fall.")
    delta: Change = setting(Corridor.delta, "The gap above which they are at their lowest.")
    lowest: Annotated[Decimal, within(-1.0, 0.0)] = setting(
        Corridor.lowest, "The change in the lapse rate above `delta`.", title="Lowest change"
    )
    highest: Share = setting(Corridor.highest, "The change under `alpha`.", title="Highest change")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.alpha < self.beta <= self.gamma < self.delta:
            raise ValueError("give alpha < beta <= gamma < delta")
        return self


class SatisfactionSettings(Section):
    """Dynamic surrenders by a score of satisfaction."""

    wealth_weight: Amount = setting(
        Satisfaction.wealth_weight,
        "On market over book value of assets, less `wealth_level`.",
        unit="",
    )
    wealth_level: Amount = setting(Satisfaction.wealth_level, "See `wealth_weight`.", unit="")
    rate_weight: Amount = setting(
        Satisfaction.rate_weight,
        "On the credited rate, less the mean of inflation and the market rate, plus "
        "`rate_tolerance`.",
        unit="",
    )
    rate_tolerance: Interest = setting(Satisfaction.rate_tolerance, "See `rate_weight`.")
    guarantee_weight: Amount = setting(
        Satisfaction.guarantee_weight, "On the guaranteed rate less `guarantee_level`.", unit=""
    )
    guarantee_level: Interest = setting(Satisfaction.guarantee_level, "See `guarantee_weight`.")
    fee_weight: Amount = setting(
        Satisfaction.fee_weight, "Against the fee rate less `fee_level`.", unit=""
    )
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
    extension_years: int = setting(
        5, "Then it leaves, in the proportions of the first two.", ge=1, unit="years"
    )

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        if abs((total := self.lump_sum + self.annuity + self.extension) - 1.0) > 1e-9:
            raise ValueError(f"lump_sum, annuity and extension add up to {total:g}. Make that 1")
        return self


class UnitMix(Section):
    """What units are invested in."""

    equity: Share = setting(0.0, "In the type 1 index.")
    equity_2: Share = setting(0.0, "In the type 2 index.")
    property: Share = setting(0.0, "In property.")
    government_bonds: Share = setting(0.0, "In government bonds that bear no spread charge.")
    corporate_bonds: Share = setting(0.0, "In corporate bonds. The rest earns the cash rate.")
    duration: float | None = setting(
        None, "The modified duration of those bonds.", ge=1, le=30, unit="years"
    )
    rating: Literal[RATINGS] | None = setting(  # type: ignore[valid-type]
        None, "Of the corporate bonds."
    )
    currencies: dict[Annotated[str, Field(pattern="^[A-Za-z]{3}$")], Share] = section(
        dict, "The share that is in each foreign currency: `{ USD = 0.4 }`."
    )

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        bonds = self.government_bonds + self.corporate_bonds
        if (
            max(self.equity + self.equity_2 + self.property + bonds, sum(self.currencies.values()))
            > 1.0 + 1e-9
        ):
            raise ValueError("the shares add up to more than 1. Lower them")
        for name, held in (("duration", bonds), ("rating", self.corporate_bonds)):
            if bool(held) != (getattr(self, name) is not None):
                raise ValueError(
                    f"add the bonds' {name}"
                    if held
                    else f"{name} has no bonds to apply to. Remove it"
                )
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
    mortality: Tables = setting(
        0.0,
        "Expected deaths: a table, one for each sex, or one rate. Each may be adjusted, as below.",
    )
    annuity_mortality: Tables | None = setting(
        None, "Expected deaths after conversion. By default `mortality`."
    )
    reserving_mortality: Tables | None = setting(
        None, "For pricing and reserving all but savings. By default the expected deaths."
    )
    morbidity: Tables | None = setting(
        None, "Rates of a disability on which the sum assured is paid, given as `mortality` is."
    )
    lapses: Share | TableFile = setting(
        0.0,
        "Total lapses (surrenders): one rate, or a table by seniority, by age, or by both.",
    )
    partial_lapses: Share | TableFile = setting(
        0.0, "The share of the holding withdrawn, likewise."
    )
    paid_ups: Share | TableFile = setting(
        0.0,
        "The endowments that stop their premiums, for the sum that their reserve buys; likewise.",
    )
    dynamic_lapses: Literal["none", "corridor", "satisfaction"] | Rule = setting(
        "none", "Or your own rule, as `file.py:function`."
    )
    surrenderable: bool = setting(
        True, "Whether the holder may leave before the term. If not, no mass lapse takes them."
    )
    group_pension: bool = setting(
        False, "Whether a pension scheme or a company holds it, so that its mass lapse is 70%."
    )
    surrender_charge: Loading | Annotated[tuple[Share, ...], Field(min_length=1)] = setting(
        0.0,
        "The share of each total or partial surrender that the insurer keeps: one rate, or a list "
        "by seniority from 0, whose last goes on.",
    )
    death_charge: Loading = setting(0.0, "The share of savings that the insurer keeps at a death.")
    corridor: CorridorSettings = section(
        CorridorSettings, title="Dynamic lapse corridor", illustrative=True
    )
    satisfaction: SatisfactionSettings = section(
        SatisfactionSettings, title="Satisfaction score", illustrative=True
    )
    guaranteed_rate: Interest = setting(
        0.0, "The lowest credited rate; the technical rate of all but savings."
    )
    guarantee: Literal["net", "gross"] = setting(
        "net", "Whether that floor is after fees, or before them, so that capital may fall."
    )
    later_guaranteed_rate: Interest = setting(0.0, "After a policy's `guarantee_years`.")
    leavers_share: Share = setting(
        0.0, "Of last year's credited rate, which leavers are served if it beats their guarantee."
    )
    unit_bonus: dict[Share, Interest] = section(
        dict,
        'Added to the target rate from each share in units: `{ "20%" = 0.002, "40%" = 0.005 }`.',
    )
    social_levy_rate: Share = setting(
        0.0, "Taken from the interest on euros as it is credited, and paid to the state."
    )
    fee_rate: Charge = setting(0.0, "On the mean euro reserve, taken from what the fund earns.")
    profit_share: Share = setting(
        0.0, "The share of financial income that the contract promises, before fees."
    )
    last_credited_rate: Interest | None = setting(
        None, "For the first year's lapses and leavers. By default the market rate."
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
        None, "What units hold. By default type 1 equity alone.", title="Mix of units"
    )
    unit_linked_fee_rate: Charge | None = setting(
        None, "On units, at year end. By default `fee_rate`."
    )
    fund_charge_rate: Charge = setting(
        0.0, "What the units' own funds take from them, beside that."
    )
    retrocession_share: Share = setting(0.0, "Of that charge, which the insurer gets and keeps.")
    switches: bool = setting(False, "Whether holdings go back to `unit_linked_share` each year.")
    switch_charge: Charge = setting(0.0, "On the amount that a switch moves.")
    floor_at_death: bool = setting(
        False, "A death pays at least the floor: `sum_assured`, or today's value."
    )
    floor_at_term: bool = setting(False, "So does reaching the term.")
    term_age: int | None = setting(
        None,
        "The term of policies that give none. By default 64 for `pension`, and none otherwise.",
        ge=1,
        le=130,
        unit="years",
    )
    at_term: AtTermSettings | None = setting(
        None, "By default pensions buy an annuity and savings are paid out."
    )
    technical_rate: Interest | None = setting(
        None, "Of annuities bought at term. By default the policy's guarantee then."
    )
    annuity_loading: Charge = setting(
        0.0, "The reserve is the value of the payments times 1 plus this."
    )
    revaluation_rate: Interest = setting(
        0.0, "A guaranteed yearly rise in annuities, on top of profit sharing."
    )
    in_advance: bool = setting(
        False,
        "Whether annuities, or the premiums for a sum assured, are paid as each period starts.",
    )
    payments_per_year: Literal[1, 2, 3, 4, 6, 12] = setting(
        1, "Their instalments. A policy's `annuity` or `premium` is still a whole year's."
    )
    revisable: bool = setting(
        False, "Whether the law or the annuitant's health can raise the annuity: revision risk."
    )
    sum_assured_growth: Annotated[Decimal, within(-0.5, 0.15)] = setting(
        0.0, "The yearly rise in the sum assured, or its fall. Premiums stay level."
    )
    loan_rate: Interest | None = setting(
        None,
        "Makes term cover follow a loan at this rate, repaid in level instalments by the term.",
    )
    premium_loading: Loading = setting(0.0, "Taken from each premium.")
    expense_rate: Charge = setting(0.0, "On the opening reserve, units included.")
    policy_expense: Amount = setting(0.0, "Per policy and year, at today's prices.")
    exit_expense: Amount = setting(0.0, "Per death or total lapse, at today's prices.")
    issue_expense: Amount = setting(0.0, "Per policy that starts at the valuation date.")
    claim_expense_rate: Charge = setting(0.0, "On benefits paid.")
    commission_rate: Charge = setting(0.0, "On the opening reserve, units included.")
    premium_commission_rate: Loading | Annotated[tuple[Commission, ...], Field(min_length=1)] = (
        setting(
            0.0, "On premiums. Where there is a sum assured, it may be such a list by seniority."
        )
    )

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
        for name, need in (
            ("switch_charge", "switches"),
            ("retrocession_share", "fund_charge_rate"),
        ):
            if getattr(self, name) and not getattr(self, need):
                raise ValueError(f"{name} has no effect until you set {need}")
        is_listed = isinstance(self.premium_commission_rate, tuple)
        if is_listed and PRODUCT_KINDS[self.kind].primitive != SCHEDULE:
            raise ValueError(f"a product of kind {self.kind} takes one premium_commission_rate")
        if self.loan_rate is not None and self.sum_assured_growth:
            raise ValueError("a loan's balance sets the sum assured. Remove sum_assured_growth")
        return self
