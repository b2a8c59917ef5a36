"""The three kinds of policy, row by row."""

from collections import defaultdict

import numpy as np

from . import lives


class Rows:
    """Rows of one kind. Each attribute of a policy or of its product is a column vector."""

    def __init__(self, portfolio, chosen, horizon, paths):
        policies = portfolio.policies
        self.products = [portfolio.products[number] for number in policies.product[chosen]]
        for name, column in vars(policies).items():
            setattr(self, name, column[chosen][:, None])
        for name in (
            "participating", "technical_share", "pool_results", "carry_losses", "premium_loading",
            "annuity_loading", "revaluation_rate", "in_advance", "expense_rate", "policy_expense",
            "claim_expense_rate", "commission_rate", "premium_commission_rate", "switches",
            "unit_linked_fee_rate", "floor_at_death", "floor_at_term", "surrender_charge",
            "later_guaranteed_rate", "social_levy_rate",
        ):  # fmt: skip
            setattr(self, name, self.column(lambda product, name=name: getattr(product, name)))
        self.years, self.paths = horizon + 1, paths
        self.earns_bonus = self.participating
        self.is_select = True
        self.carried_loss = defaultdict(float)

    def column(self, read):
        return np.array([read(product) for product in self.products], float)[:, None]

    def spread(self, column):
        return np.repeat(column, self.paths, axis=1).astype(float)

    def table(self, per_row):
        rows = [per_row(row, product) for row, product in enumerate(self.products)]
        return np.array([row[: self.years] for row in rows], float).reshape(-1, self.years)

    def deaths_from(self, row, mortality):
        seniority = self.seniority[row, 0] if self.is_select else lives.YEARS
        return lives.death_rates(mortality, self.sex[row, 0], self.age[row, 0], seniority)

    def by_seniority(self, row, rates):
        by_age, found = np.atleast_2d(rates), []
        for t in range(self.years):
            line = by_age[min(self.age[row, 0] + t, len(by_age) - 1)]
            found.append(line[min(self.seniority[row, 0] + t, len(line) - 1)])
        return found

    def contracts(self):
        """Rows that share a contractual profit-sharing account."""
        accounts = defaultdict(list)
        for row in range(len(self.products)):
            if self.profit_share[row, 0] > 0 or self.technical_share[row, 0] > 0:
                accounts[self.contract_key(row)].append(row)
        return accounts

    def contract_key(self, row):
        columns = (self.product, self.guaranteed_rate, self.fee_rate, self.profit_share)
        return tuple(column[row, 0] for column in columns)

    def costs(self, reserve, claims, premiums, per_policy):
        return (
            (self.expense_rate + self.commission_rate) * reserve
            + self.claim_expense_rate * claims
            + self.premium_commission_rate * premiums
            + per_policy
        )


class Savings(Rows):
    def __init__(self, portfolio, chosen, horizon, paths, market_rate):
        super().__init__(portfolio, chosen, horizon, paths)
        is_gross = self.column(lambda product: product.guarantee == "gross")
        self.first_rate = self.guaranteed_rate - is_gross * self.fee_rate
        self.later_rate = self.later_guaranteed_rate - is_gross * self.fee_rate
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
        terms = (self.first_rate, self.guarantee_years, self.only_units)
        return (*super().contract_key(row), last, *(each[row, 0] for each in terms))

    def dynamic_lapses(self, fund, year):
        self.guaranteed_rate = np.where(
            year < self.guarantee_years, self.first_rate, self.later_rate
        )
        self.fund, extra = fund, np.zeros_like(self.euros)
        for number in set(self.product[:, 0]):
            rule = fund.portfolio.products[number].dynamic_lapses
            rows = ((self.product == number) & ~self.only_units)[:, 0]
            if hasattr(rule, "alpha"):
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
        on_euros = dynamic * np.where(self.switches, 1 - self.unit_linked_share, 1)
        persisting, units_persisting = (
            (1 - q) * (1 - np.clip(self.total[:, year, None] + extra, 0, 1))
            for extra in (on_euros, on_euros * self.switches)
        )
        staying = persisting * (1 - self.partial[:, year, None])
        per_policy = premiums = unit_premiums = 0.0
        if self.policy_expense.any() or self.premium.any():
            policies = self.count * (self.in_force + self.units_in_force)
            per_policy = self.policy_expense * policies * fund.price_index
            self.in_force = self.in_force * persisting
            self.units_in_force = self.units_in_force * units_persisting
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
        charged = self.surrender_charge * (1 - staying - q) * half
        claims = left * half - opening * charged
        bonus_paid = (opening - self.guaranteed) * ((1 - staying) * half - charged)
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
        self.interest = self.base * (1 + g) + left * half - opening - net
        self.mean_reserve = opening + (net - left) / 2
        self.fees = self.fee_rate * self.mean_reserve
        self.underwriting = np.zeros_like(opening)
        self.expense_result = self.fees + premiums - net + opening * charged - costs

    def mid_year_of_units(self, fund, q, staying, paid_in, per_policy):
        cash, fee = fund.half_growth**2, self.unit_linked_fee_rate
        growth = self.mix @ fund.returns + (1 - self.mix.sum(1))[:, None] * cash
        for row, product in enumerate(self.products):
            growth[row] += fund.unit_bonds(product, fund.year)
        at_death = self.units * (cash + (growth - cash) / np.sqrt(2)) / fund.half_growth
        due = self.euros * np.sqrt(1 + self.guaranteed_rate) + at_death * (1 - fee / 2)
        top_up = self.floor_at_death * q * np.maximum(self.floor - due, 0)
        sold = self.units * (1 - staying) * fund.half_growth
        surrendered = sold - self.units * q * fund.half_growth
        claims = (sold - self.surrender_charge * surrendered) * (1 - fee / 2)
        costs = self.costs(self.units, claims + self.matured_units, paid_in, per_policy)
        held = self.units * staying * growth
        bought = paid_in * (1 - self.premium_loading) * fund.half_growth
        fees = fee * held + fee / 2 * bought
        self.units = held + bought - fees
        received = (paid_in + 0 * fee).sum(0)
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


class TermCover(Rows):
    def __init__(self, portfolio, chosen, horizon, paths):
        super().__init__(portfolio, chosen, horizon, paths)
        self.earns_bonus = 0 * self.participating
        self.in_force = self.spread(np.ones_like(self.premium))
        self.q = self.table(lambda row, product: self.deaths_from(row, product.mortality))
        self.total = self.table(lambda row, product: self.by_seniority(row, product.lapses))
        self.cover = self.table(self.sums_assured)
        self.reserves = self.table(self.reserves_per_policy)

    def sums_assured(self, row, product):
        today, term, year = self.sum_assured[row, 0], self.term[row, 0], np.arange(lives.YEARS)
        if product.loan_rate is None:
            return today * (1 + product.sum_assured_growth) ** year
        if product.loan_rate == 0 or term == 0:
            return today * (1 - (year + 0.5) / max(term, 1))
        grown, at_term = ((1 + product.loan_rate) ** each for each in (year + 0.5, term))
        return today * (at_term - grown) / (at_term - 1)

    def reserves_per_policy(self, row, product):
        deaths = self.deaths_from(row, lives.reserving_basis(product))
        net = self.premium[row, 0] * (1 - product.premium_loading)
        net = net * (np.arange(lives.YEARS) < self.premium_term[row, 0])
        cover, term, rate = (
            self.sums_assured(row, product),
            self.term[row, 0],
            self.guaranteed_rate[row, 0],
        )
        return [
            lives.term_reserve(deaths[t:], term - t, cover[t:], net[t:], rate)
            for t in range(self.years)
        ]

    def mid_year(self, fund, year):
        covered, q, rate = (
            self.in_force * (year < self.term),
            self.q[:, year, None],
            self.guaranteed_rate,
        )
        opening = covered * self.reserves[:, year, None]
        premiums = covered * self.premium * (year < self.premium_term)
        claims = covered * q * self.cover[:, year, None]
        per_policy = self.policy_expense * self.count * covered * fund.price_index
        costs = self.costs(opening, claims, premiums, per_policy)
        fund.pay(fund.mid_deflator, claims.sum(0), 0, costs.sum(0), premiums.sum(0))
        fund.mid_year_cash += (premiums - claims - costs).sum(0)
        self.in_force = covered * (1 - q) * (1 - self.total[:, year, None])
        closing = self.in_force * self.reserves[:, year + 1, None]
        net = premiums * (1 - self.premium_loading) - claims
        self.interest = opening * rate + net * (np.sqrt(1 + rate) - 1)
        self.base, self.mean_reserve = closing / (1 + rate), (opening + closing) / 2
        self.fees = self.fee_rate * self.mean_reserve
        self.underwriting = opening + self.interest + net - closing
        self.expense_result = self.fees + premiums * self.premium_loading - costs

    def credit(self, rate):
        """Term cover earns no bonus."""

    def holdings(self, year):
        reserves = self.in_force * self.reserves[:, year, None]
        return reserves, 0 * reserves
