"""What the valuation simplifies about a company's funds and treaties, with the amounts at stake."""

from collections.abc import Iterator

import numpy as np

from solvnest.alm.fund import Portfolio
from solvnest.alm.regimes.french.regime import French
from solvnest.alm.reinsurance.recoverables import Recoverables
from solvnest.alm.reinsurance.treaties import MASS_LAPSE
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


def treaty_notes(company: Portfolio, ceded: Recoverables, results: StageResults) -> Iterator[str]:
    """What is left out for each treaty on products that share profits."""
    funds = list(results.get("funds", {"": results}).values())
    bonuses = np.array([each["future_discretionary_benefits"] for each in funds])
    for treaty, values in zip(company.treaties, ceded.by_product, strict=True):
        shared = [n for n in treaty.products if company.products[n].participating]
        if not shared:
            continue
        place, names = f"reinsurance.{treaty.name}", [company.products[n].name for n in shared]
        yield (
            f"{place}: its result on {listed(names)}, worth {values[:, shared].sum():,.0f} today, "
            "goes to the shareholder and does not enter profit sharing."
        )
        holding = np.unique(company.policies.fund[np.isin(company.policies.product, shared)])
        if treaty.kind != MASS_LAPSE and (value := bonuses[holding].sum()) >= 0.5:
            yield (
                f"{place}: only guaranteed payments are ceded, and future bonuses stay with the "
                f"insurer. If the treaty covers them too, up to {treaty.share * value:,.0f} of "
                "claims on it are left out: its share of all the discretionary benefits of the "
                "funds that it covers."
            )
