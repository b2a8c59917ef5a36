"""Term cover, endowments and outside cash flows, row by row."""

import numpy as np

from . import lives
from .rows import Rows


class Cover(Rows):
    """Each row is some policies that pay, and a paid-up sum with and without its bonuses."""

    def __init__(self, portfolio, chosen, horizon, paths):
        super().__init__(portfolio, chosen, horizon, paths)
        self.matures = self.column(lambda product: product.kind != "term")
        self.earns_bonus = self.participating * self.matures
        self.in_force, self.paying = (self.spread(np.ones_like(self.premium)) for _ in range(2))
        self.paid_up, self.bonus = 0 * self.paying, 0 * self.paying
        self.q = self.table(lambda row, product: self.claims_from(row, product, product.mortality))
        self.total = self.table(lambda row, product: self.by_seniority(row, product.lapses))
        self.stopping = self.table(lambda row, product: self.by_seniority(row, product.paid_ups))
        self.commissions = self.table(
            lambda row, x: self.by_seniority(
                row, [*x.first_commission_rates, x.premium_commission_rate]
            )
        )
        self.premium_commission_rate = 0.0
        self.cover = self.table(self.sums_assured)
        self.reserves = self.table(
            lambda row, x: self.values(row, x, self.sum_assured[row, 0], self.premium[row, 0])
        )
        self.prices = self.table(lambda row, product: self.values(row, product, 1.0, 0.0))

    def claims_from(self, row, product, mortality):
        deaths = self.deaths_from(row, mortality)
        disabled = self.deaths_from(row, product.morbidity) if product.morbidity else 0 * deaths
        return 1 - (1 - deaths) * (1 - disabled * (disabled < 1))

    def sums_assured(self, row, product):
        term, year = self.term[row, 0], np.arange(lives.YEARS)
        rate = product.loan_rate if np.isnan(self.loan_rate[row, 0]) else self.loan_rate[row, 0]
        if rate is None:
            return (1 + product.sum_assured_growth) ** year
        if rate == 0 or term == 0:
            return 1 - (year + 0.5) / max(term, 1)
        grown, at_term = ((1 + rate) ** each for each in (year + 0.5, term))
        return (at_term - grown) / (at_term - 1)

    def values(self, row, product, assured, premium):
        claims = self.claims_from(row, product, lives.reserving_basis(product))
        net = premium * (1 - product.premium_loading)
        net = net * (np.arange(lives.YEARS) < self.premium_term[row, 0])
        cover, term = assured * self.sums_assured(row, product), self.term[row, 0]
        rate = self.guaranteed_rate[row, 0]
        return [
            lives.cover_reserve(product, claims[t:], term - t, cover[t:], net[t:], rate)
            for t in range(self.years)
        ]

    def mid_year(self, fund, year):
        rate, count = self.guaranteed_rate, self.payments_per_year
        held, bonus = self.holdings(year)
        ends, half = year >= self.term, np.sqrt(1 + rate)
        for name in ("in_force", "paying", "paid_up", "bonus"):
            setattr(self, name, getattr(self, name) * ~ends)
        due = self.paying * self.premium * (year < self.premium_term)
        first = due * self.in_advance / count
        issued = (year == 0) * self.is_new * self.issue_expense * self.count * self.in_force
        early = issued + self.commissions[:, year, None] * first
        fund.pay(
            fund.deflator, (ends * held).sum(0), (ends * bonus).sum(0), early.sum(0), first.sum(0)
        )
        fund.cash += (first - early - ends * held).sum(0)

        q, lapsing = self.q[:, year, None], self.total[:, year, None]
        # The mean time since the year's start at which an instalment falls due.
        when = np.array([[np.mean(np.arange(each) / each)] for each in count[:, 0]])
        staying, dying = (1 - q) * (1 - lapsing), q * (1 - when * lapsing)
        exposure = 1 - when * (1 - staying)
        kept = self.matures * (1 - self.charges[:, year, None]) * (1 - staying - dying)
        later = self.holdings(year + 1)
        surrendered = (
            kept * ((1 - when) * after / half + when * now * half)
            for now, after in zip(self.holdings(year), later, strict=True)
        )
        sums = self.paying * self.sum_assured + self.paid_up + self.bonus, self.bonus
        claims, bonus_paid = (
            dying * self.cover[:, year, None] * each + paid
            for each, paid in zip(sums, surrendered, strict=True)
        )
        premiums = due * exposure - first
        per_policy = self.policy_expense * exposure + self.exit_expense * (1 - staying)
        per_policy = per_policy * self.count * self.in_force * fund.price_index
        costs = self.costs(held * ~ends, claims + held * ends, 0, per_policy)
        costs += self.commissions[:, year, None] * premiums
        fund.pay(fund.mid_deflator, claims.sum(0), bonus_paid.sum(0), costs.sum(0), premiums.sum(0))
        fund.mid_year_cash += (premiums - claims - costs).sum(0)

        self.next_price = self.prices[:, year + 1, None]
        stopped = self.paying * self.stopping[:, year, None]
        bought = stopped * lives.divide(self.reserves[:, year + 1, None], self.next_price)
        self.paying, self.paid_up = (
            staying * (self.paying - stopped),
            staying * (self.paid_up + bought),
        )
        self.in_force, self.bonus = staying * self.in_force, staying * self.bonus
        opening, closing = held * ~ends + first * (1 - self.premium_loading), staying * later[0]
        net = premiums * (1 - self.premium_loading) - claims
        self.interest = opening * rate + net * (half - 1)
        self.base, self.mean_reserve = closing / (1 + rate), (opening + closing) / 2
        self.fees = self.fee_rate * self.mean_reserve
        self.underwriting = opening + self.interest + net - closing
        self.expense_result = self.fees + (premiums + first) * self.premium_loading - costs - early

    def credit(self, rate):
        self.bonus += lives.divide(self.base * (rate - self.guaranteed_rate), self.next_price)

    def holdings(self, year):
        price = self.prices[:, year, None]
        guaranteed = self.paying * self.reserves[:, year, None] + self.paid_up * price
        return guaranteed + self.bonus * price, self.bonus * price


class Outside:
    """One product of outside cash flows, which end before the horizon."""

    participating = earns_bonus = profit_share = over_target = fees = interest = np.zeros((1, 1))
    guaranteed_rate = np.zeros((1, 1))

    def __init__(self, product, horizon):
        self.flows = np.pad(product.flows, ((0, 0), (0, horizon + 1)))[:, :, None, None]

    def contracts(self):
        return {}

    def mid_year(self, fund, year):
        (benefits, premiums, expenses, opening), closing = (
            self.flows[:, year],
            self.flows[3, year + 1],
        )
        fund.pay(fund.mid_deflator, benefits[0], 0, expenses[0], premiums[0])
        fund.mid_year_cash += (premiums - benefits - expenses)[0]
        self.base, self.mean_reserve = closing, (opening + closing) / 2
        self.underwriting, self.expense_result = opening + premiums - benefits - closing, -expenses

    def credit(self, rate):
        """It earns no bonus."""

    def holdings(self, year):
        return self.flows[3, year], 0 * self.flows[3, year]
