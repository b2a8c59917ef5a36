"""What the valuation simplifies about a company's funds and treaties, with the amounts at stake."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvnest.alm.fund import Portfolio
from solvnest.alm.regimes.french.regime import French
from solvnest.alm.reinsurance.recoverables import Recoverables, Reinsurance
from solvnest.alm.reinsurance.treaties import MASS_LAPSE, Treaty
from solvnest.arrays import Floats
from solvnest.esg.curve import Curve
from solvnest.pipeline.stage import StageResults
from solvnest.wording import listed


def fund_notes(company: Portfolio, results: StageResults) -> Iterator[str]:
    """The note on the French legal minimum, if the law would pool it over several funds."""
    pooled = [fund for fund in company.funds if not fund.ring_fenced]
    bonuses = {
        fund.name: results["funds"][fund.name]["future_discretionary_benefits"]
        for fund in pooled
        if isinstance(fund.management.regime, French)
    }
    if len(pooled) > 1 and (sharing := [name for name, value in bonuses.items() if value >= 0.5]):
        yield (
            "French law sets the minimum profit sharing for the company as a whole, ring-fenced "
            f"funds aside. Here it is taken fund by fund, so {listed([f.name for f in pooled])} "
            "pool neither their yields nor their losses. That bears on the "
            f"{sum(bonuses.values()):,.0f} of discretionary benefits in {listed(sharing)}."
        )


def treaty_notes(
    company: Portfolio, ceded: Recoverables, results: StageResults, values: Floats, curve: Curve
) -> Iterator[str]:
    """What is left out for each treaty on products that share profits.

    `values` are the products' best estimates.
    """
    funds = list(results.get("funds", {"": results}).values())
    bonuses = np.array([each["future_discretionary_benefits"] for each in funds])
    for treaty, worth in zip(company.treaties, ceded.by_product, strict=True):
        shared = [n for n in treaty.products if company.products[n].participating]
        if not shared:
            continue
        place, names = f"reinsurance.{treaty.name}", [company.products[n].name for n in shared]
        yield (
            f"{place}: its result on {listed(names)}, worth {worth[:, shared].sum():,.0f} today, "
            "goes to the shareholder and does not enter profit sharing."
        )
        holding = np.unique(company.policies.fund[np.isin(company.policies.product, shared)])
        if treaty.kind == MASS_LAPSE or bonuses[holding].sum() < 0.5:
            continue
        whole = replace(company, treaties=(Treaty("", products=tuple(shared)),))
        guaranteed = Reinsurance.of(whole, curve, ceded.flows.shape[-1] - 1)
        assert guaranteed is not None
        # What the products cost beyond their guarantees has their expenses in it too.
        beyond = values[shared].sum() - guaranteed.stressed().total
        most = min(bonuses[holding].sum(), beyond if beyond > 0 else np.inf)
        yield (
            f"{place}: only guaranteed payments are ceded, and future bonuses stay with the "
            f"insurer. Its share of those on {listed(names)} is worth up to about "
            f"{treaty.share * most:,.0f}."
        )
