"""A real-world year of a company's treaties, whose flows are the shareholder's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.ageing.market import Year
from solvnest.alm.ageing.new_business import Sales
from solvnest.alm.company import funds_of
from solvnest.alm.fund import Portfolio, plan_fund
from solvnest.alm.products.outside import outside_products
from solvnest.alm.products.policies import Members, concatenate
from solvnest.alm.projection import project
from solvnest.alm.reinsurance.cessions import ceded_shares
from solvnest.alm.reinsurance.recoverables import Recoverables, Reinsurance
from solvnest.alm.reinsurance.treaties import MASS_LAPSE
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats
from solvnest.esg.curve import Curve


@dataclass(frozen=True)
class CededYear:
    """What all the treaties bring in a year."""

    cash: float = 0.0  # received less paid, with interest to the year's end
    reserves: float = 0.0  # the rise in the statutory reserves ceded

    @classmethod
    def of(
        cls, before: Portfolio, sales: Sequence[Sales], after: Portfolio, curve: Curve, year: Year
    ) -> "CededYear":
        """The year that makes the company `before`, with these `sales`, the company `after`.

        What the policies then cede beyond what they did, as by a bonus, is paid for at its reserve.
        """
        written = _of_sales(before, sales)
        old, new = (_first_year(each, curve, year) for each in (before, written))
        value = sum(each.discounted[..., 0].sum() for each in (old, new))
        value -= _single_premiums(written, sales)
        closing = _reinsurance(after, year.curve, 1).stressed().reserves[..., 0].sum()
        joined = closing - (old.reserves + new.reserves)[..., 1].sum()
        cash = value / curve.discount(1)[1] - joined
        return cls(float(cash), float(closing - old.reserves[..., 0].sum()))

    @property
    def result(self) -> float:
        """Its part in the statutory result."""
        return self.cash + self.reserves


def _reinsurance(company: Portfolio, curve: Curve, horizon: int) -> Reinsurance:
    reinsurance = Reinsurance.of(company, curve, horizon)
    assert reinsurance is not None
    return reinsurance


def _first_year(company: Portfolio, curve: Curve, year: Year) -> Recoverables:
    """Mass-lapse cover pays on the whole run-off. The others need no year but the first."""
    central = year.central
    reinsurance = _reinsurance(company, curve, central.horizon if central else 1)
    is_reached = reinsurance.needs_lapse_losses(year.behaviour)
    losses = _lapse_losses(company, curve, year) if is_reached else None
    return reinsurance.stressed(year.behaviour, curve, losses)


def _lapse_losses(company: Portfolio, curve: Curve, year: Year) -> Floats:
    """What the year's mass lapse adds to the best estimate, by `[fund, product]`."""
    if (central := year.central) is None:
        raise ValueError("mass-lapse cover is reached, and needs the year's `central` path")
    found = []
    for held in funds_of(company):
        plan = plan_fund(held.portfolio, curve, central.horizon)
        funds = (plan.stressed(Stress(mass_lapse=x)) for x in (year.behaviour.mass_lapse, 0.0))
        shocked, calm = (project(fund, central).group_values[0] for fund in funds)
        found.append(np.bincount(plan.pooling.groups.product, shocked - calm, len(plan.products)))
    return np.array(found)


def _of_sales(company: Portfolio, sales: Sequence[Sales]) -> Portfolio:
    """The new policies alone. A swap takes them on at their expected payments."""
    outside = outside_products(company.products)
    treaties = tuple(
        replace(
            each,
            products=tuple(
                n for n in each.products if n not in outside and each.kind != MASS_LAPSE
            ),
            fixed_leg=None,
            term=0,
        )
        for each in company.treaties
    )
    rows = concatenate(each.rows for each in sales)
    return replace(company, policies=rows, members=None, treaties=treaties)


def _single_premiums(new: Portfolio, sales: Sequence[Sales]) -> float:
    """The reinsurers' share of the new policies' single premiums, less commission."""
    premiums = np.concatenate([each.premiums for each in sales])
    shares = zip(new.treaties, ceded_shares(new, Members.whole(new.policies)), strict=True)
    return sum(
        (1.0 - treaty.commission_rate) * float(share @ premiums)
        for treaty, share in shares
        if treaty.is_proportional
    )
