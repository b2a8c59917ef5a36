"""A company's portfolio, cut into the funds that the engine projects one by one.

The company is one `Portfolio`, whose policies and asset lines say which fund they are in. So
whatever restates or shocks a fund's rows and lines does the same for a company.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.assets import trading
from solvnest.alm.fund import Portfolio
from solvnest.alm.named_funds import NamedFund
from solvnest.alm.products.base import Product
from solvnest.alm.products.outside import OutsideProduct, outside_products
from solvnest.alm.products.policies import Members, concatenate
from solvnest.alm.stress import Stress
from solvnest.arrays import Flags


@dataclass(frozen=True)
class CompanyFund:
    """One fund as a portfolio of its own. Its products are numbered as the company's."""

    name: str  # empty if the company names no funds
    portfolio: Portfolio
    lines: Flags  # which of the company's asset lines it holds
    ring_fenced: bool = False

    @property
    def has_liabilities(self) -> bool:
        """Whether it can have a best estimate. Assets alone have none, unless they bear costs."""
        held, rules = self.portfolio, self.portfolio.management
        owes = len(held.policies) or outside_products(held.products) or rules.regime.provisions
        return bool(owes or rules.investment_expense_rate or any(rules.transaction_costs))

    def own(self, stress: Stress) -> Stress:
        """A stress on the company's asset lines, as one on this fund's."""
        scale = stress.asset_scale
        return stress if scale is None else replace(stress, asset_scale=scale[self.lines])


def funds_of(company: Portfolio) -> list[CompanyFund]:
    """Each fund of the company. One that names no funds is its own only fund."""
    if not company.funds:
        return [CompanyFund("", company, np.ones(len(company.assets.kind), bool))]
    found = []
    for number, fund in enumerate(company.funds):
        portfolio = replace(
            part_of(company, [number]),
            management=fund.management,
            brought_forward=fund.brought_forward,
            funds=(),
        )
        lines = company.assets.fund == number
        found.append(CompanyFund(fund.name, portfolio, lines, fund.ring_fenced))
    return found


def joined(company: Portfolio, funds: Sequence[Portfolio]) -> Portfolio:
    """The company, made again from its `funds_of` once they have aged or otherwise changed."""
    if not company.funds:
        return replace(funds[0], treaties=company.treaties)
    products = list(funds[0].products)
    for number, product in outside_products(company.products).items():
        own = outside_products(funds[product.fund].products)[number]
        products[number] = replace(own, fund=product.fund)
    rows, lines = [fund.policies for fund in funds], [fund.assets for fund in funds]
    numbers = np.arange(len(funds))
    return replace(
        company,
        products=tuple(products),
        policies=replace(concatenate(rows), fund=numbers.repeat([len(each) for each in rows])),
        assets=replace(trading.joined(lines), fund=numbers.repeat([len(x.kind) for x in lines])),
        members=_joined_members(funds) if any(fund.members for fund in funds) else None,
        funds=tuple(
            replace(named, management=fund.management, brought_forward=fund.brought_forward)
            for named, fund in zip(company.funds, funds, strict=True)
        ),
    )


def _joined_members(funds: Sequence[Portfolio]) -> Members:
    members = [fund.members or Members.whole(fund.policies) for fund in funds]
    firsts = np.cumsum([0, *(len(fund.policies) for fund in funds[:-1])])
    shares = {
        name: np.concatenate([each.shares.get(name, np.zeros(len(each.row))) for each in members])
        for name in dict.fromkeys(name for each in members for name in each.shares)
    }
    rows = [each.row + first for each, first in zip(members, firsts, strict=True)]
    return Members(np.concatenate(rows), shares)


def part_of(company: Portfolio, numbers: Sequence[int]) -> Portfolio:
    """A company of these funds alone, such as all that are not ring-fenced."""
    place = np.full(len(company.funds), -1)
    place[list(numbers)] = range(len(numbers))
    kept = place[company.policies.fund] >= 0
    rows, lines = company.policies[kept], company.assets.only(place[company.assets.fund] >= 0)

    def placed(product: Product) -> Product:
        if not isinstance(product, OutsideProduct):
            return product
        if place[product.fund] < 0:  # it keeps its number, with no flows
            return Product(product.name, product.kind, product.participating)
        return replace(product, fund=int(place[product.fund]))

    funds: tuple[NamedFund, ...] = tuple(company.funds[number] for number in numbers)
    return replace(
        company,
        products=tuple(map(placed, company.products)),
        policies=replace(rows, fund=place[rows.fund]),
        assets=replace(lines, fund=place[lines.fund]),
        members=company.members and company.members.of_rows(kept),
        funds=funds,
    )
