"""What the insurer pays whatever happens: a swap's fixed leg, and premiums for mass-lapse cover.

They are set once, on the policies and the basis of the valuation date, and then only grow older.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.fund import Portfolio
from solvnest.alm.products.outside import outside_products, resized
from solvnest.alm.reinsurance.cessions import Cessions, Cover, covers_of, fund_names
from solvnest.alm.reinsurance.guaranteed import CLAIMS, MOMENTS, START
from solvnest.alm.reinsurance.treaties import LONGEVITY_SWAP, MASS_LAPSE, Treaty
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.arrays import Flags, Floats
from solvnest.esg.curve import YEARS, Curve

Legs = dict[tuple[str, int], Floats]  # as `Treaty.fixed_leg`
ANY_CURVE = Curve.flat(0.0)  # only the shocks given with outside flows are aged on a curve


def with_fixed_legs(company: Portfolio) -> Portfolio:
    """The company, with the fixed leg of each treaty that has none yet set on today's basis."""
    if all(treaty.fixed_leg is not None for treaty in company.treaties):
        return company
    expected, treaties = _expected(company, NO_STRESS), []
    for number, treaty in enumerate(company.treaties):
        if treaty.fixed_leg is None:
            legs = _premiums(company, number) if treaty.kind == MASS_LAPSE else expected[number]
            treaty = replace(treaty, fixed_leg=legs)
        treaties.append(treaty)
    return replace(company, treaties=tuple(treaties))


def aged_treaties(before: Portfolio, after: Portfolio, behaviour: Stress) -> tuple[Treaty, ...]:
    """The treaties of the company `before`, once a year with this behaviour has made it `after`.

    A swap's fixed leg goes on as it was set. What has joined the cover since, by bonuses or new
    business, joins that leg at its expected payments. Expired cover stays, with a term of 0.
    """
    before = with_fixed_legs(before)
    survivors = _expected(before, _FirstYear(**vars(behaviour)))
    covered = _expected(replace(after, treaties=before.treaties), NO_STRESS)
    outside, treaties = outside_products(before.products), []
    for treaty, old, new in zip(before.treaties, survivors, covered, strict=True):
        legs = {at: _a_year_on(leg) for at, leg in (treaty.fixed_leg or {}).items()}
        for at in (each for each in new if each[1] not in outside):
            joined = new[at] - (_a_year_on(old[at]) if at in old else 0.0)
            legs[at] = legs.get(at, 0.0) + joined
        term = max(treaty.term - 1, 0) if treaty.kind == MASS_LAPSE else treaty.term
        treaties.append(replace(treaty, fixed_leg=legs, term=term))
    return tuple(treaties)


@dataclass(frozen=True)
class _FirstYear(Stress):
    """A stress on deaths that lasts for one year."""

    def deaths(self, rates: Floats, reached: Flags) -> Floats:
        """The first year's rates under the stress, and the later ones as they were."""
        return np.hstack([super().deaths(rates[:, :1], reached), rates[:, 1:]])


def _a_year_on(leg: Floats) -> Floats:
    return resized(leg[:, 1:], leg.shape[1])


def _expected(company: Portfolio, stress: Stress) -> list[Legs]:
    """For each treaty: if it is a swap, the payments that it covers, with its fee."""
    found: list[Legs] = [{} for _ in company.treaties]
    swapped = {n for each in company.treaties if each.kind == LONGEVITY_SWAP for n in each.products}
    if not swapped:
        return found
    treaties = tuple(
        replace(each, products=tuple(swapped.intersection(each.products)))
        for each in company.treaties
    )
    cessions = Cessions.of(replace(company, treaties=treaties), ANY_CURVE, YEARS)
    names = fund_names(company)
    for cover, legs in zip(cessions.covers, cessions.legs(stress), strict=True):
        if (treaty := treaties[cover.treaty]).kind == LONGEVITY_SWAP:
            leg = (1.0 + treaty.fee_rate) * legs[CLAIMS]
            found[cover.treaty][names[cover.fund], cover.product] = leg
    return found


def _premiums(company: Portfolio, number: int) -> Legs:
    """The premiums of mass-lapse cover, shared between funds and products by their accounts and
    yearly premiums."""
    rows, treaty, names = company.policies, company.treaties[number], fund_names(company)
    amounts = rows.reserve + rows.unit_linked_reserve + rows.premium

    def size(cover: Cover) -> float:
        return float(amounts @ ((rows.fund == cover.fund) & (rows.product == cover.product)))

    sizes = {cover: size(cover) for cover in covers_of(company) if cover.treaty == number}
    total, leg = sum(sizes.values()), np.zeros((MOMENTS, treaty.term))
    leg[START] = treaty.premium
    return {
        (names[cover.fund], cover.product): leg * (each / total if total else 1.0 / len(sizes))
        for cover, each in sizes.items()
    }
