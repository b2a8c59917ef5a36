"""The fund's year: its opening position, its income, its tax and its wind-up."""

import numpy as np

from . import hedges
from .annuities import Annuities
from .bonds import OpeningBond
from .cover import Cover, Outside
from .credit import Risks
from .holdings import Funds, Impairment, rolled_growth
from .lives import divide
from .profit_sharing import share_by_contract, share_profits
from .savings import Savings
from .trading import rebalance


def project(portfolio, curve, scenarios, horizon, sure_flows=()):
    """Deflated totals by name, each `[path]`.

    Derivatives must end by the horizon. `sure_flows`, by time, are paid beside their payoffs.
    """
    return Fund(portfolio, curve, scenarios, horizon, sure_flows).run()


class Fund:
    def __init__(self, portfolio, curve, scenarios, horizon, sure_flows=()):
        self.portfolio, self.scenarios, self.horizon = portfolio, scenarios, horizon
        self.rules, self.sharing = portfolio.management, portfolio.management.profit_sharing
        paths, assets = scenarios.deflator.shape[1], portfolio.assets
        self.zero = np.zeros(paths)
        discount = (1 + curve.spot[:10]) ** -np.arange(1.0, 11)
        market_rate = self.sharing.last_market_rate
        if market_rate is None:
            market_rate = (1 - discount[-1]) / discount.sum()
        self.market_rate = self.zero + market_rate
        rival = self.sharing.competitor
        self.rival_return = (self.market_rate + rival.fee_rate) / rival.share

        products = [portfolio.products[number] for number in portfolio.policies.product]
        kind = np.array([product.kind for product in products])
        saves = (kind == "savings") | (kind == "pension")
        converts = any(product.at_term.annuity > 0 for product in products)
        self.savings = Savings(portfolio, saves, horizon, paths, market_rate)
        self.bought = Annuities(portfolio, saves & converts, horizon, paths, future=True)
        others = [
            self.bought,
            Annuities(portfolio, kind == "annuity", horizon, paths),
            Cover(portfolio, ~saves & (kind != "annuity"), horizon, paths),
        ]
        self.others = [rows for rows in others if rows.products]
        self.others += [Outside(x, horizon) for x in portfolio.products if hasattr(x, "flows")]
        self.books = [self.savings, *self.others]

        self.open_assets(assets, curve, sure_flows)
        self.law = law = self.rules.regime
        self.is_french = type(law).__name__ == "French"
        self.vintages, self.capitalisation, self.provision = [], self.zero, self.zero
        if self.is_french:
            self.vintages = [self.zero + amount for amount in law.profit_sharing_reserve]
            self.capitalisation = self.zero + law.capitalisation_reserve
            self.provision = self.zero + law.liquidity_provision
            self.debit = self.zero + law.debit_balance
        reserves = sum(rows.holdings(0)[0].sum(0) for rows in self.books)
        self.equity = assets.book_value.sum() - self.impaired() - reserves - sum(self.vintages)
        self.equity -= self.capitalisation + self.provision
        self.tax_loss = self.zero
        names = ("benefits", "discretionary", "expenses", "premiums", "tax", "shareholder")
        self.totals = dict.fromkeys(names, self.zero)

    def open_assets(self, assets, curve, sure_flows):
        """`value` and `book` are by holding: the three indices, then investment funds."""
        scenarios, direct = self.scenarios, assets.parent == ""
        self.risks = Risks(assets, scenarios, self.rules.corporate_spread)
        lines = np.flatnonzero((assets.asset_class < 2) & direct)
        self.bonds = [OpeningBond(assets, line, curve, scenarios, self.risks) for line in lines]
        self.funds = Funds(assets, curve, scenarios, self.risks)
        self.today = np.array(
            [assets.market_value[assets.asset_class == k].sum() for k in range(6)]
        )
        holdings = [*((assets.asset_class == k) & direct for k in (2, 3, 4)), ~direct]
        self.value, self.book = (
            np.array([amounts[mine].sum() + self.zero for mine in holdings])
            for amounts in (assets.market_value, assets.book_value)
        )
        self.cash = self.zero + assets.market_value[(assets.asset_class == 5) & direct].sum()
        self.lots = [
            Impairment(assets.market_value[mine], assets.book_value[mine], threshold, self.zero)
            for mine in holdings
            if (threshold := self.rules.impairment_threshold)
        ]
        mine = assets.asset_class == 6
        self.hedge_flows = hedges.payoffs(assets, scenarios)
        self.hedge_flows[: len(sure_flows)] += np.reshape(sure_flows, (-1, 1))
        left = np.maximum(1 - np.arange(self.horizon + 1)[:, None] / assets.maturity[mine], 0)
        self.premiums_spent = -np.diff(left @ assets.book_value[mine])

    def impaired(self):
        return sum(lots.provision.sum(0) for lots in self.lots)

    def unit_bonds(self, product, year):
        """What its bonds add to the growth of a product's units."""
        excess = self.zero
        for held in product.unit_bonds:
            terms = held.sector, [(held.rating, 1)], held.duration, held.duration
            excess = excess + held.share * (rolled_growth(self, year, *terms) - self.half_growth**2)
        return excess

    def pay(self, deflator, benefits=0.0, discretionary=0.0, expenses=0.0, premiums=0.0, **others):
        named = {"benefits": benefits, "discretionary": discretionary, "expenses": expenses}
        for name, amount in (named | {"premiums": premiums} | others).items():
            self.totals[name] = self.totals[name] + deflator * amount

    def run(self):
        for year in range(self.horizon):
            self.open_year(year)
            self.read_returns(year)
            dynamic = self.savings.dynamic_lapses(self, year)
            self.savings.start_of_year(self, year, self.bought)
            self.savings.mid_year(self, year, dynamic)
            for rows in self.others:
                rows.mid_year(self, year)
            self.accrue(year)
            rebalance(self, year)
            (share_profits if self.is_french else share_by_contract)(self, year)
            self.close()
        self.wind_up()
        return self.totals

    def open_year(self, year):
        self.deflator = self.scenarios.deflator[year]
        self.price_index = self.scenarios.price_index[year]
        prices = self.scenarios.zero_coupon[year]
        self.bonds = [bond for bond in self.bonds if bond.last > year]
        self.opening_value = self.cash + self.value.sum(0)
        self.opening_value += sum(bond.market_value(year, prices) for bond in self.bonds)
        self.opening_book = self.cash + self.book.sum(0)
        self.opening_book += sum(bond.book_value(year) for bond in self.bonds)
        self.opening_cash = self.cash.copy()
        self.wealth = 1 + divide(self.opening_value - self.opening_book, self.opening_book)
        self.own_funds = np.maximum(self.equity + self.capitalisation + self.provision, 0)
        self.result, self.mid_year_cash, self.year_end_cash = (self.zero.copy() for _ in range(3))

    def read_returns(self, year):
        self.year = year
        self.end_deflator = self.scenarios.deflator[year + 1]
        self.half_growth = np.sqrt(self.deflator / self.end_deflator)
        self.mid_deflator = self.deflator / self.half_growth
        self.returns = self.scenarios.total_return[year + 1] / self.scenarios.total_return[year]

    def accrue(self, year):
        self.investment_costs = self.rules.investment_expense_rate * np.maximum(
            self.opening_value, 0
        )
        cash = self.cash * self.half_growth**2 + self.mid_year_cash * self.half_growth
        self.income = cash - self.cash - self.mid_year_cash
        self.cash = before_income = cash + self.year_end_cash
        self.cash = self.cash.copy()
        for bond in self.bonds:
            flow = bond.flow(year + 1)
            self.cash += flow
            self.income += flow + bond.book_value(year + 1) - bond.book_value(year)
        self.cash += self.hedge_flows[year + 1]
        self.income += self.hedge_flows[year + 1] - self.premiums_spent[year]
        growth, distribution = self.funds.year(self, year)
        with_income = self.value * np.vstack([self.returns, growth])
        prices = self.returns / (1 + self.scenarios.income_yield[year + 1])
        self.value = self.value * np.vstack([prices, growth - distribution])
        self.cash += (with_income - self.value).sum(0) - self.investment_costs
        self.income += (with_income - self.value).sum(0)
        # What the assets held at the start have become, before any cost.
        prices = self.scenarios.zero_coupon[year + 1]
        alive = [bond for bond in self.bonds if bond.last > year + 1]
        self.grown = self.opening_cash * self.half_growth**2 + self.value.sum(0)
        self.grown += self.cash - before_income + self.investment_costs
        self.grown += sum(bond.market_value(year + 1, prices) for bond in alive)

    def total(self, amount):
        return sum(amount(rows).sum(0) for rows in self.books)

    def tax(self):
        taxable = self.result - self.tax_loss
        self.tax_loss = np.maximum(-taxable, 0)
        return self.rules.tax_rate * np.maximum(taxable, 0)

    def close(self):
        tax = self.tax()
        kept = self.result - tax if not self.is_french and self.law.retain_results else 0
        self.equity = self.equity + kept
        self.cash -= self.result - kept
        dividend = self.result - tax - kept - self.injected
        self.pay(self.end_deflator, expenses=self.investment_costs, tax=tax, shareholder=dividend)

    def wind_up(self):
        year = self.horizon
        self.open_year(year)
        invested = self.opening_value - self.cash
        self.savings.start_of_year(self, year, self.bought)
        reserves = self.total(lambda rows: rows.holdings(year)[0])
        bonus = self.total(lambda rows: rows.holdings(year)[1])
        shared = self.total(lambda rows: rows.participating * rows.holdings(year)[0])
        stock, gains = sum(self.vintages), self.opening_value - self.opening_book + self.impaired()
        funds = reserves + stock + self.own_funds
        if self.is_french:
            share = self.law.legal_financial_share * divide(shared + stock, funds)
            shared_gains = np.maximum(share * gains - self.debit, 0)
        else:
            theirs = self.total(lambda r: r.earns_bonus * r.profit_share * r.holdings(year)[0])
            shared_gains = (
                (self.law.income == "book") * divide(theirs, funds) * np.maximum(gains, 0)
            )
        self.result += gains + self.provision - shared_gains
        tax, paid = self.tax(), reserves + stock + shared_gains
        benefits, rest = paid + self.savings.units.sum(0), invested + self.cash - paid - tax
        self.pay(self.deflator, benefits, bonus + stock + shared_gains, tax=tax, shareholder=rest)
