"""Savings and pensions, row by row."""

from types import SimpleNamespace

import numpy as np

from . import lives
from .rows import Rows


class Savings(Rows):
    def __init__(self, portfolio, chosen, horizon, paths, market_rate):
        super().__init__(portfolio, chosen, horizon, paths)
        is_gross = self.column(lambda product: product.guarantee == "gross")
        self.first_rate = self.guaranteed_rate - is_gross * self.fee_rate
        self.later_rate = self.later_guaranteed_rate - is_gross * self.fee_rate
        usual = self.column(lambda product: product.unit_linked_fee_rate)
        self.unit_fee = np.where(
            np.isnan(self.unit_linked_fee_rate), usual, self.unit_linked_fee_rate
        )
        self.over_target = np.nan_to_num(self.unit_bonus)
        self.only_units = (self.unit_linked_share == 1) & (self.reserve == 0)
        self.has_units = bool((self.unit_linked_reserve + self.unit_linked_share).any())
        self.has_units |= bool((self.floor_at_death + self.floor_at_term).any())
        self.euros, self.guaranteed = self.spread(self.reserve), self.spread(self.reserve)
        self.units = self.spread(self.unit_linked_reserve)
        self.floor = self.spread(self.sum_assured)
        # A policy is two sub-contracts, each with its part of the count and of the premium.
        self.in_force = self.spread(1 - self.unit_linked_share)
        self.units_in_force = self.spread(self.unit_linked_share)
        self.unhappy = self.spread(np.zeros_like(self.reserve))
        last = self.last_credited_rate
        self.credited = self.spread(np.where(np.isnan(last), market_rate, last))
        self.q = self.table(lambda row, product: self.deaths_from(row, product.mortality))
        self.total = self.table(lambda row, product: self.by_seniority(row, product.lapses))
        self.partial = self.table(lambda row, p: self.by_seniority(row, p.partial_lapses))
        self.mix = np.array([product.unit_linked_mix for product in self.products]).reshape(-1, 3)

    def contract_key(self, row):
        last = np.nan_to_num(self.last_credited_rate[row, 0], nan=-9.0)
        terms = (
            self.first_rate,
            self.guarantee_years,
            self.only_units,
            self.unit_fee,
            self.over_target,
        )
        return (*super().contract_key(row), last, *(each[row, 0] for each in terms))

    def dynamic_lapses(self, fund, year):
        self.guaranteed_rate = np.where(
            year < self.guarantee_years, self.first_rate, self.later_rate
        )
        self.fund, extra = fund, np.zeros_like(self.euros)
        for number in set(self.product[:, 0]):
            rule = fund.portfolio.products[number].dynamic_lapses
            rows = ((self.product == number) & ~self.only_units)[:, 0]
            if callable(rule):
                rows = self.product[:, 0] == number
                floor = self.floor * np.maximum(self.floor_at_death, self.floor_at_term)
                moneyness = lives.divide(floor, self.euros + self.units)[rows]
                extra[rows] = rule(
                    SimpleNamespace(moneyness=moneyness, credited_rate=self.credited[rows])
                )
            elif hasattr(rule, "alpha"):
                gap = self.credited[rows] - fund.market_rate
                corners = [rule.alpha, rule.beta, rule.gamma, rule.delta]
                extra[rows] = np.interp(gap, corners, [rule.highest, 0, 0, rule.lowest])
            elif rule is not None and year > 0:
                expected = (fund.inflation + fund.market_rate) / 2
                score = (
                    rule.wealth_weight * (fund.wealth - rule.wealth_level)
                    + rule.rate_weight * (self.credited[rows] - expected + rule.rate_tolerance)
                    + rule.guarantee_weight * (self.guaranteed_rate[rows] - rule.guarantee_level)
                    - rule.fee_weight * (self.fee_rate[rows] - rule.fee_level)
                )
                unhappy = np.where(score < 0, self.unhappy[rows] + 1, 0)
                extra[rows] = np.where(unhappy == rule.years, rule.lapse_rate, 0.0)
                self.unhappy[rows] = unhappy % rule.years
        return extra

    def start_of_year(self, fund, year, annuities):
        for row in np.flatnonzero(self.switches):
            whole = self.euros[row] + self.units[row]
            moved = np.abs(self.euros[row] - whole * (1 - self.unit_linked_share[row]))
            whole = whole - self.switch_charge[row] * moved
            fund.cash += self.switch_charge[row] * moved
            fund.result += self.switch_charge[row] * moved
            euros = whole * (1 - self.unit_linked_share[row])
            bonus = self.euros[row] - self.guaranteed[row]
            fund.cash += euros - self.euros[row]
            self.euros[row], self.units[row] = euros, whole - euros
            self.guaranteed[row] = euros - bonus
        self.matured, self.matured_units = 0.0, 0.0
        for row in np.flatnonzero(self.term <= year):
            self.mature(fund, year, row, annuities)

    def mature(self, fund, year, row, annuities):
        rule, since = self.products[row].at_term, year - self.term[row, 0]
        leavers = rule.lump_sum + rule.annuity
        if leavers == 0 or since not in (0, rule.extension_years):
            return
        staying = rule.extension if since == 0 else 0.0
        leaving, whole = 1 - staying, self.euros[row] + self.units[row]
        converted = leaving * rule.annuity / leavers
        bonus = self.euros[row] - self.guaranteed[row]
        count = self.count[row] * (self.in_force[row] + self.units_in_force[row])
        if converted and not annuities.buy(row, year, converted, whole, bonus, count):
            converted = 0.0
        paid = leaving - converted
        top_up = leaving * self.floor_at_term[row] * np.maximum(self.floor[row] - whole, 0)
        fund.pay(fund.deflator, benefits=paid * whole + top_up, discretionary=paid * bonus)
        fund.cash += converted * self.units[row] - paid * self.euros[row] - top_up
        fund.result -= top_up
        mine = np.arange(len(self.euros))[:, None] == row
        self.matured = self.matured + mine * paid * self.euros[row]
        self.matured_units = self.matured_units + mine * paid * self.units[row]
        for name in ("euros", "guaranteed", "units", "floor", "in_force", "units_in_force"):
            getattr(self, name)[row] *= staying

    def mid_year(self, fund, year, dynamic):
        q, g = self.q[:, year, None], self.guaranteed_rate
        half = np.sqrt(1 + g)
        # The credited rate moves euros alone. Switches refill them, so the whole policy shares it.
        # A user's rule takes the whole policy.
        is_own = self.column(lambda product: callable(product.dynamic_lapses)) > 0
        on_euros = dynamic * np.where((self.switches > 0) & ~is_own, 1 - self.unit_linked_share, 1)
        persisting, units_persisting = (
            (1 - q) * (1 - np.clip(self.total[:, year, None] + extra, 0, 1))
            for extra in (on_euros, on_euros * np.maximum(self.switches, is_own))
        )
        offered = self.leavers_share * self.credited
        offered = np.where(self.leavers_share * self.participating > 0, offered, g)
        self.served, self.charge = np.sqrt(1 + np.maximum(g, offered)), self.charges[:, year, None]
        staying = persisting * (1 - self.partial[:, year, None])
        per_policy = premiums = unit_premiums = 0.0
        if self.policy_expense.any() or self.exit_expense.any() or self.premium.any():
            policies = self.count * (self.in_force + self.units_in_force)
            self.in_force = self.in_force * persisting
            self.units_in_force = self.units_in_force * units_persisting
            exits = policies - self.count * (self.in_force + self.units_in_force)
            per_policy = (
                self.policy_expense * policies + self.exit_expense * exits
            ) * fund.price_index
            due = self.premium * (year < self.premium_term)
            premiums, unit_premiums = due * self.in_force, due * self.units_in_force
        if self.has_units:
            units_staying = units_persisting * (1 - self.partial[:, year, None])
            whole, kept = self.euros + self.units, self.euros * staying + self.units * units_staying
            floor = self.floor * np.where(whole > 0, lives.divide(kept, whole), units_staying)
            self.mid_year_of_units(
                fund, q, units_staying, unit_premiums, per_policy * self.only_units
            )
            self.floor = floor + (premiums + unit_premiums) * (1 - self.premium_loading)
            per_policy = per_policy * ~self.only_units
        opening, net = self.euros, premiums * (1 - self.premium_loading)
        left = opening * (1 - staying)
        charged = self.charge * (1 - staying - q) + self.death_charge * q
        claims = opening * (1 - staying - charged) * self.served
        bonus_paid = claims - self.guaranteed * (1 - staying - charged) * half
        costs = self.costs(opening, claims + self.matured, premiums, per_policy)
        paid, spent = claims.sum(0), costs.sum(0)
        received = (premiums + 0 * g).sum(0)
        fund.pay(fund.mid_deflator, paid, bonus_paid.sum(0), spent, received)
        fund.mid_year_cash += received - paid - spent
        self.base = opening * staying + net / half
        self.paid_in, self.sure_paid_in = opening * staying + net, self.guaranteed * staying + net
        # Under a negative guarantee, the levy takes a premium at what it enters the base for.
        self.paid_in, self.sure_paid_in = (
            each + np.maximum(net / half - net, 0) for each in (self.paid_in, self.sure_paid_in)
        )
        self.guaranteed = (self.guaranteed * staying + net / half) * (1 + g)
        self.interest = self.base * (1 + g) + left * self.served - opening - net
        self.mean_reserve = opening + (net - left) / 2
        self.fees = self.fee_rate * self.mean_reserve
        self.underwriting = np.zeros_like(opening)
        self.expense_result = self.fees + premiums - net + opening * charged * self.served - costs

    def mid_year_of_units(self, fund, q, staying, paid_in, per_policy):
        cash, fee = fund.half_growth**2, self.unit_fee + self.fund_charge_rate
        growth = self.mix @ fund.returns + (1 - self.mix.sum(1))[:, None] * cash
        for row, product in enumerate(self.products):
            growth[row] += fund.unit_bonds(product, fund.year)
        at_death = self.units * (cash + (growth - cash) / np.sqrt(2)) / fund.half_growth
        due = (self.euros * self.served + at_death * (1 - fee / 2)) * (1 - self.death_charge)
        top_up = self.floor_at_death * q * np.maximum(self.floor - due, 0)
        sold = self.units * (1 - staying) * fund.half_growth
        surrendered = sold - self.units * q * fund.half_growth
        charges = self.charge * surrendered + self.death_charge * (sold - surrendered)
        claims = (sold - charges) * (1 - fee / 2)
        costs = self.costs(self.units, claims + self.matured_units, paid_in, per_policy)
        held = self.units * staying * growth
        bought = paid_in * (1 - self.premium_loading) * fund.half_growth
        fees = fee * held + fee / 2 * bought
        self.units = held + bought - fees
        managers = self.fund_charge_rate * (1 - self.retrocession_share)
        costs, late = costs + managers / 2 * sold, managers * (held + bought / 2)
        fund.pay(fund.end_deflator, expenses=late.sum(0))
        fees, received = fees - late, (paid_in + 0 * fee).sum(0)
        fund.pay(fund.mid_deflator, (claims + top_up).sum(0), 0, costs.sum(0), received)
        margin = (paid_in * self.premium_loading + sold - claims - costs - top_up).sum(0)
        fund.mid_year_cash += margin
        fund.year_end_cash += fees.sum(0)
        fund.result += margin + fees.sum(0)

    def credit(self, rate):
        self.credited = rate
        self.euros = self.base * (1 + rate)
        levy = self.social_levy_rate * np.maximum(self.euros - self.paid_in, 0)
        sure = self.social_levy_rate * np.where(
            self.guaranteed_rate > 0, self.guaranteed - self.sure_paid_in, 0
        )
        self.euros, self.guaranteed = self.euros - levy, self.guaranteed - sure
        self.fund.pay(self.fund.end_deflator, levy.sum(0), (levy - sure).sum(0))
        self.fund.cash -= levy.sum(0)

    def holdings(self, year):
        return self.euros, self.euros - self.guaranteed
