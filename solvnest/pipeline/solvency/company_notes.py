"""What the formula checks and assumes of ring fences, treaties, surplus funds and transitionals."""

import math
from collections.abc import Iterator
from typing import Any

from solvnest.alm.reinsurance.treaties import MASS_LAPSE
from solvnest.alm.two_level import FEWEST_PATHS
from solvnest.arrays import Floats
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.surplus_funds import eligible_reserves
from solvnest.errors import InputError
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.stage import StageResults
from solvnest.wording import WARNING, listed


def _eligible(inputs: Inputs, committed: float = 0.0) -> Floats:
    funds = inputs.portfolio.funds or [inputs.portfolio]
    return eligible_reserves([each.management.regime for each in funds], committed)


def check_own_funds(inputs: Inputs) -> None:
    """Refuse a transitional that has ended, and more committed reserve than there is."""
    given, year = inputs.config.scr, inputs.config.valuation_date.year
    if given.transitional_deduction and not law.transitional_share(year):
        raise InputError(
            f"scr.transitional_deduction: the transitional ended on 1 January "
            f"{law.TRANSITIONAL_END}, before this close. Remove it."
        )
    if (committed := given.surplus_funds.committed) and committed > _eligible(inputs).sum():
        raise InputError(
            f"scr.surplus_funds.committed: {committed:,.0f} is more than the profit-sharing "
            f"reserve has beyond its oldest vintage, {_eligible(inputs).sum():,.0f}. Lower it."
        )


def check_deduction(results: StageResults) -> None:
    """Refuse a transitional deduction that is more than the provisions that it comes off."""
    owed = results["best_estimate"] + results["risk_margin"]
    if (deduction := results.get("transitional_deduction", 0.0)) > max(owed, 0.0):
        raise InputError(
            f"scr: the transitional deduction of {deduction:,.0f} is more than the technical "
            f"provisions, {owed:,.0f}. Give it in the unit of the policies."
        )


def company_notes(inputs: Inputs) -> Iterator[str]:
    """Those that are known before anything is projected."""
    given, company, today = inputs.config.scr, inputs.portfolio, inputs.config.valuation_date
    volumes = ("earned_premiums", "prior_earned_premiums", "unit_linked_expenses")
    shared = [f"scr.{name}" for name in volumes if getattr(given, name)]
    if shared and any(each.ring_fenced for each in company.funds):
        most = 2 * law.OPERATIONAL_PREMIUMS * (given.earned_premiums or 0.0)
        most += law.OPERATIONAL_UNIT_EXPENSES * (given.unit_linked_expenses or 0.0)
        yield (
            f"For the notional SCRs, the funds share {listed(shared)} by their "
            f"policies' premiums and costs. Operational risk on them is up to {most:,.0f}."
        )
    if given.transitional_base:
        now, soon = given.deduction(today.year), given.deduction(today.year, 1)
        yield (
            f"The transitional deduction is {now:,.0f}, which is its share during {today.year}."
            + f" On 1 January it falls to {soon:,.0f}. If your year-end close already takes that "
            "step, give scr.transitional_deduction instead."
            * ((today.month, today.day) == (12, 31) and soon < now)
        )
    if given.surplus_funds.is_wanted and not _eligible(inputs).any():
        yield (
            f"{WARNING}scr.surplus_funds: no fund has a profit-sharing reserve beyond its oldest "
            "vintage, so there are no surplus funds."
        )
    elif given.surplus_funds.is_wanted and "committed" not in given.surplus_funds.model_fields_set:
        yield (
            "scr.surplus_funds.committed is not set, so all the profit-sharing reserve but its "
            f"oldest vintage is eligible: {_eligible(inputs).sum():,.0f}. What is allotted "
            "already, or backs a guarantee, is not."
        )


def result_notes(inputs: Inputs, results: StageResults) -> Iterator[str]:
    """Those that need the amounts which the formula has found."""
    if results.get("two_level"):
        yield (
            "A fund has so many pools that a coarse copy stands in for it on most paths of each "
            f"shock, given {FEWEST_PATHS:,} paths. The gap between the two is added back, which is "
            "unbiased, and its noise is in the SCR's standard error of "
            f"{results.get('scr_se', 0.0):,.0f}. The copy and bands of age also serve to find on "
            "whom a life shock costs, and how that runs off. This can move the risk margin of "
            f"{results['risk_margin']:,.0f} by tenths of a percent. portfolio.two_level = false "
            "uses the fund alone."
        )
    funds: dict[str, Any] = results.get("funds", {"": results})
    for name, fund in funds.items():
        place = f" of {name}" if name else ""
        if fund.get("surplus_funds") and fund["future_discretionary_benefits"] <= 0.0:
            yield (
                f"{WARNING}The surplus funds{place} are held at {fund['surplus_funds']:,.0f}, "
                "which is all the future discretionary benefits that they come out of. None are "
                "left to absorb a loss."
            )
        if fund.get("ring_fenced") and fund["future_transfers"]:
            lost = max(fund["own_funds"] - fund["scr"], 0.0) - fund["restriction"]
            yield (
                f"Own funds{place} beyond its book equity, capitalisation reserve and surplus "
                f"funds, {fund['future_transfers']:,.0f}, are taken to be future transfers to the "
                "shareholder, which a ring fence does not restrict (Art. 80(2)). If they were "
                f"restricted, own funds would be {lost:,.0f} lower."
            )
    if (added := results["risk_margin"] - results.get("risk_margin_unfenced", math.inf)) >= 0.5:
        yield (
            "The risk margin keeps the ring fences in the reference undertaking. Without them it "
            f"would be {added:,.0f} lower."
        )
    if surplus := results.get("surplus_funds", 0.0) * inputs.portfolio.management.tax_rate:
        yield (
            "Surplus funds are taken to bear no deferred tax, since they will go to "
            f"policyholders. At the tax rate it would be {surplus:,.0f}."
        )
    exposures = results["counterparty_default"].get("treaties", {})
    if lost := sum(each["loss_given_default"] for each in exposures.values()):
        yield (
            f"Reinsurers' loss given default of {lost:,.0f} counts no collateral or deposit, and "
            "no claim that is due and unpaid. It takes under 60% of their assets to be pledged "
            "(Art. 192(2))."
        )
    for treaty in inputs.portfolio.treaties:
        if treaty.kind == MASS_LAPSE and (
            effect := exposures[treaty.name]["risk_mitigating_effect"]
        ):
            yield (
                f"reinsurance.{treaty.name} lowers the life charge by {effect:,.0f}. It counts in "
                "full, with no basis risk (Art. 210), and in the risk margin only until its term."
            )
