"""A company one real-world year on. One fund is a company too.

Each fund runs the year under its own rules. Tax, the dividend and new capital are the company's.
"""

from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.ageing import shareholder
from solvnest.alm.ageing.fund_year import FundYear, age_fund, with_plan
from solvnest.alm.ageing.market import Year
from solvnest.alm.ageing.new_business import Sales
from solvnest.alm.ageing.treaties import CededYear
from solvnest.alm.assets.trading import with_cash
from solvnest.alm.company import funds_of, joined
from solvnest.alm.fund import Portfolio
from solvnest.alm.management import Management
from solvnest.alm.reinsurance.fixed_legs import aged_treaties
from solvnest.errors import InputError
from solvnest.esg.curve import Curve

__all__ = ["MOST_AGED_APART", "Aged", "Year", "check_ageable", "roll_forward"]

MOST_AGED_APART = 20_000  # policies; more are aged in the rows that add them up
ACCOUNTS = (
    "premiums", "euro_premiums", "benefits", "unit_linked_expenses", "credited_rate", "profit",
    "dividend", "capital", "reserves", "profit_sharing_reserve", "credit_losses",
    "reinsurance_result",
)  # fmt: skip


@dataclass(frozen=True)
class Aged:
    """The portfolio at a year's end, and that year's accounts."""

    portfolio: Portfolio
    accounts: dict[str, float]


def check_ageable(rules: Management, table: str = "fund") -> None:
    """Refuse management rules that cannot be rolled forward. `table` has their settings."""
    if rules.manager is not None:
        raise InputError(
            f"{table}.investment_rule: a fund under an agent's policy cannot be aged, as orsa and "
            "proxy need. Remove the setting for those stages."
        )


def roll_forward(company: Portfolio, curve: Curve, year: Year) -> Aged:
    """The portfolio after one real-world year. `curve` is that at the year's start."""
    past, tax_rate = company.brought_forward, company.management.tax_rate
    funds = [with_plan(fund.portfolio) for fund in funds_of(_by_policy(company))]
    for fund in funds:
        check_ageable(fund.management)
    new = company.policies[:0] if year.new_business is None else year.new_business
    sales = [Sales.of(new[new.fund == number], company.products) for number in range(len(funds))]
    margins = [each.margin for each in sales]
    new_tax, tax_loss = shareholder.taxed(sum(margins), past.tax_loss, tax_rate)
    funds = list(map(Sales.added_to, sales, funds, new_tax * shareholder.pro_rata(margins)))
    years = [age_fund(fund, curve, year) for fund in shareholder.with_tax_loss(funds, tax_loss)]

    ceded, treaties = CededYear(), company.treaties
    if treaties:
        after = joined(company, [each.portfolio for each in years])
        treaties = aged_treaties(company, after, year.behaviour)
        ceded = CededYear.of(company, sales, after, curve, year)
    result = _total(years, "result") + ceded.result
    tax, tax_loss = shareholder.taxed(result, tax_loss, tax_rate)
    profit = result - tax + sum(margins) - new_tax
    dividend = year.dividend_share * max(profit, 0.0)
    held = np.array([each.portfolio.assets.market_value.sum() for each in years])
    injected = np.array([each.books["capital_injected"] for each in years])
    refilled = shareholder.refilled(injected, company.funds, held)
    # The engine has paid each result out, or had a loss made good, unless the fund retains it.
    kept = result - ceded.reserves - tax - _total(years, "retained_result") - dividend
    parts = shareholder.placed(kept + year.capital - refilled, company.funds, held)
    funds = [
        replace(each.portfolio, assets=with_cash(each.portfolio.assets, float(cash)))
        for each, cash in zip(years, parts, strict=True)
    ]
    aged = joined(replace(company, treaties=treaties), shareholder.with_tax_loss(funds, tax_loss))
    if company.funds:
        aged = replace(aged, brought_forward=replace(past, years=past.years + 1, tax_loss=tax_loss))
    accounts = _accounts(years, sales)
    accounts |= {"profit": profit, "dividend": dividend}
    accounts |= {"capital": year.capital + injected.sum() - refilled}
    accounts |= {"reinsurance_result": ceded.result} if treaties else {}
    return Aged(aged, {name: float(accounts[name]) for name in ACCOUNTS if name in accounts})


def _accounts(years: list[FundYear], sales: list[Sales]) -> dict[str, float]:
    """The funds' amounts added up, and their mean credited rate."""
    names = {name for each in years for name in each.totals}
    accounts = {name: sum(each.totals.get(name, 0.0) for each in years) for name in names}
    accounts["premiums"] += sum(each.premiums.sum() for each in sales)
    accounts["euro_premiums"] += sum(each.euro_premiums.sum() for each in sales)
    interest, base = _total(years, "credited_interest"), _total(years, "crediting_base")
    return accounts | {"credited_rate": interest / (base or 1.0)}


def _by_policy(company: Portfolio) -> Portfolio:
    rows, members = company.policies, company.members
    if members is not None and len(members.row) <= MOST_AGED_APART:
        rows = members.one_by_one(rows)
    return replace(company, policies=rows, members=None)


def _total(years: list[FundYear], name: str) -> float:
    return sum(each.books[name] for each in years)
