"""Annuities, row by row."""

import numpy as np

from . import lives
from .rows import Rows


class Annuities(Rows):
    """Annuities in payment, or (`future`) those that each saver may come to hold."""

    def __init__(self, portfolio, chosen, horizon, paths, future=False):
        super().__init__(portfolio, chosen, horizon, paths)
        if future:
            self.is_select = False
            technical = self.column(
                lambda p: np.nan if p.technical_rate is None else p.technical_rate
            )
            ended = (self.guarantee_years <= self.term) & (self.guarantee_years < 999)
            at_term = np.where(ended, self.later_guaranteed_rate, self.guaranteed_rate)
            self.guaranteed_rate = np.where(np.isnan(technical), at_term, technical)
        self.amount = self.spread(self.annuity * (not future))
        self.guaranteed = self.amount.copy()
        self.policies = self.spread(self.count * (not future))
        # Savers join in any year, so their amounts follow deaths. Others' tables hold the deaths.
        each = [
            (self.when_bought if future else self.in_payment)(row, product)
            for row, product in enumerate(self.products)
        ]
        self.living, self.people, self.factor, *self.paid = (
            self.table(lambda row, _, place=place: each[row][place]) for place in range(6)
        )

    def when_bought(self, row, product):
        living = 1 - self.deaths_from(row, lives.experience_of_annuitants(product))
        deaths, rate = (
            self.deaths_from(row, lives.reserving_basis(product)),
            self.guaranteed_rate[row, 0],
        )
        factors = [lives.annuity_factor(product, deaths[t:], rate) for t in range(self.years)]
        alive = np.array([1 + 0 * living, (1 + living) / 2, living])
        return living, alive[0], factors, *(lives.moments(product)[:, None] * alive)

    def in_payment(self, row, product):
        """A later reserve is for lives that die as expected until then, and as reserved after."""
        expected, reserved = (
            np.array(
                [
                    self.deaths_from(row, table),
                    lives.death_rates(table, self.spouse_sex[row, 0], self.spouse_age[row, 0]),
                ]
            )
            for table in (lives.experience_of_annuitants(product), lives.reserving_basis(product))
        )
        names = ("reversion_rate", "deferral", "years_certain", "term")
        terms, factors = [getattr(self, name)[row, 0] for name in names], []
        for t in range(self.years):
            paid, _ = lives.payments(product, *np.c_[expected[:, :t], reserved[:, t:]], *terms)
            factors.append(
                lives.annuity_reserve(product, paid[:, t:], self.guaranteed_rate[row, 0])
            )
        paid, people = lives.payments(product, *expected, *terms)
        return np.ones(self.years), people, factors, *paid

    def buy(self, row, year, share, capital, bonus, count):
        if self.factor[row, year] == 0:
            return False
        self.amount[row] += share * capital / self.factor[row, year]
        self.guaranteed[row] += share * (capital - bonus) / self.factor[row, year]
        self.policies[row] += share * count
        return True

    def mid_year(self, fund, year):
        living, rate = self.living[:, year, None], self.guaranteed_rate
        opening = self.amount * self.factor[:, year, None]
        bonus = self.amount - self.guaranteed
        early, middle, late = (each[:, year, None] for each in self.paid)
        fund.pay(fund.mid_deflator, (middle * self.amount).sum(0), (middle * bonus).sum(0))
        fund.mid_year_cash -= (middle * self.amount).sum(0)
        fund.pay(fund.deflator, (early * self.amount).sum(0), (early * bonus).sum(0))
        fund.pay(fund.end_deflator, (late * self.amount).sum(0), (late * bonus).sum(0))
        fund.cash -= (early * self.amount).sum(0)
        fund.year_end_cash -= (late * self.amount).sum(0)
        paid, people = (early + middle + late) * self.amount, self.people[:, year, None]
        per_policy = self.policy_expense * self.policies * people * fund.price_index
        costs = self.costs(opening, paid, 0, per_policy)
        fund.pay(fund.mid_deflator, expenses=costs.sum(0))
        fund.mid_year_cash -= costs.sum(0)
        loaded = self.amount * (1 + self.annuity_loading)
        self.mean_reserve = opening - (early + middle / 2) * loaded
        self.interest = (
            rate * (opening - early * loaded) - (np.sqrt(1 + rate) - 1) * middle * loaded
        )
        self.amount = self.amount * living * (1 + self.revaluation_rate)
        self.guaranteed = self.guaranteed * living * (1 + self.revaluation_rate)
        self.policies = self.policies * living
        closing = self.amount * self.factor[:, year + 1, None]
        self.base = closing / (1 + rate)
        self.fees = self.fee_rate * self.mean_reserve
        self.underwriting = opening + self.interest - paid * (1 + self.annuity_loading) - closing
        self.expense_result = self.fees + self.annuity_loading * paid - costs

    def credit(self, rate):
        self.amount = self.amount * (1 + rate) / (1 + self.guaranteed_rate)

    def holdings(self, year):
        factor = self.factor[:, year, None]
        return self.amount * factor, (self.amount - self.guaranteed) * factor
