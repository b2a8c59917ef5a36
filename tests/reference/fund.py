"""The fund's year."""

import numpy as np

from . import hedges
from .annuities import Annuities
from .bonds import BoughtBond, OpeningBond, ratings_bought
from .cover import Cover, Outside
from .credit import Risks
from .holdings import Funds, Impairment, rolled_growth
from .lives import divide
from .savings import Savings

CLASSES = ("government_bonds", "corporate_bonds", "equity", "equity_2", "property", "cash")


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
            self.rebalance(year)
            (self.share_profits if self.is_french else self.share_by_contract)(year)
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

    def weights(self, year):
        started = [first for first in self.rules.allocation if first <= year + 1]
        if not started:
            return self.today / self.today.sum() if self.today.sum() > 0 else np.zeros(6)
        named = self.rules.allocation[max(started)]
        weights = np.array([named.get(name, 0.0) for name in CLASSES])
        corporate = divide(self.today[1], self.today[:2].sum())
        weights[:2] += named.get("bonds", 0.0) * np.array([1 - corporate, corporate])
        if "equity_2" not in named:
            second = divide(self.today[3], self.today[2:4].sum())
            weights[2:4] = weights[2] * np.array([1 - second, second])
        return weights

    def direct_weights(self, year):
        """Of the two sectors, the indices and the funds, which count by what they hold."""
        weights, mix = self.weights(year), self.funds.mix
        weights[5] = 1 - weights[:5].sum()
        funds = min([divide(self.funds.value, self.today.sum()), *weights[mix > 0] / mix[mix > 0]])
        return np.array([*np.maximum(weights - funds * mix, 0)[:5], max(funds, 0)])

    def rebalance(self, year):
        prices, time = self.scenarios.zero_coupon[year + 1], year + 1
        self.bonds = [bond for bond in self.bonds if bond.last > time]
        priced = [(bond, bond.market_value(time, prices)) for bond in self.bonds]
        total = self.cash + self.value.sum(0) + sum(value for _, value in priced)
        self.injected = np.maximum(-total, 0)
        self.cash += self.injected
        self.equity = self.equity + self.injected
        targets = self.direct_weights(year)[:, None] * (total + self.injected)
        trades, gains = [], np.array([self.zero, self.zero])  # in income, and for the reserve
        for sector in (0, 1):
            mine = [(bond, value) for bond, value in priced if bond.sector == sector]
            held = sum((value for _, value in mine), self.zero)
            trades.append(targets[sector] - held)
            sold = divide(np.maximum(-trades[-1], 0), held)
            for bond, value in mine:
                gains[int(bond.feeds_reserve)] += sold * (value - bond.book_value(time))
                bond.held = bond.held * (1 - sold)
        bought = np.maximum(trades, 0)
        maturities, swapped = self.purchases(time, prices, bought.sum(0), targets[:2].sum(0))
        for bond in self.bonds:
            gain = bond.market_value(time, prices) - bond.book_value(time)
            gains[int(bond.feeds_reserve)] += swapped * gain
            bond.held = bond.held * (1 - swapped)
        renewed = swapped * (targets[:2] - bought)
        bought = bought + renewed
        for sector in (0, 1):
            for years in np.unique(maturities[bought[sector] > 0]):
                nominal = bought[sector] * (maturities == years)
                terms = self.rules.zero_coupon_purchases, self.risks
                mix = ratings_bought(self.portfolio.assets, sector)
                self.bonds.append(BoughtBond(sector, nominal, time, years, prices, *terms, mix))
        reserve = self.is_french * np.maximum(self.capitalisation + gains[1], 0)
        self.income += gains.sum(0) - (reserve - self.capitalisation)
        self.capitalisation = reserve
        for lots, held, target in zip(self.lots, self.value, targets[2:], strict=False):
            self.income -= lots.trade(held, target)
        trades = np.vstack([trades, targets[2:] - self.value])
        sold = divide(np.maximum(-trades[2:], 0), self.value)
        self.income += (sold * (self.value - self.book)).sum(0)
        self.value, self.book = targets[2:], self.book * (1 - sold) + np.maximum(trades[2:], 0)
        rates = self.rules.transaction_costs
        costs = np.array([*rates, self.funds.mix[:5] @ rates]) @ np.abs(trades)
        costs += 2 * np.array(self.rules.transaction_costs[:2]) @ renewed
        self.cash -= trades.sum(0) + costs
        self.investment_costs = self.investment_costs + costs
        loss = np.maximum((self.book - self.value).sum(0) - self.impaired(), 0)
        provision = self.is_french * np.minimum(self.provision + loss / 3, loss)
        self.income -= provision - self.provision + self.investment_costs
        self.provision = provision

    def purchases(self, time, prices, bought, total):
        """The maturity to buy on each path once the sales are made, and the share to swap too."""
        longest, wanted = self.rules.purchase_maturity, self.rules.bond_duration
        if wanted is None:
            return np.full(len(total), longest), self.zero
        kept = sum((bond.market_value(time, prices, True) for bond in self.bonds), self.zero)
        is_zero = self.rules.zero_coupon_purchases
        offers = [BoughtBond(0, 1.0, time, years + 1, prices, is_zero) for years in range(longest)]
        durations = np.array([each.market_value(time, prices, True) for each in offers])
        misses = kept + bought * durations - wanted * total
        too_short, too_long = misses.max(0) < 0, misses.min(0) > 0
        choice = np.select(
            [too_short, too_long], [durations.argmax(0), 0], np.abs(misses).argmin(0)
        )
        paths = np.arange(len(total))
        miss, all_swapped = misses[choice, paths], (durations[choice, paths] - wanted) * total
        helps = np.abs(miss - all_swapped) > 1e-9 * total
        share = helps * miss / np.where(helps, miss - all_swapped, 1)
        return choice + 1, np.clip(share, 0, 1) * (too_short | too_long)

    def set_targets(self, year):
        before, after = self.scenarios.zero_coupon[year], self.scenarios.zero_coupon[year + 1]
        self.market_rate = (1 - before[9]) / before[:10].sum(0)
        if self.sharing.rule == "competitor":
            rival = self.sharing.competitor
            bond = (after[rival.duration - 2] if rival.duration > 1 else 1) / before[
                rival.duration - 1
            ]
            earned = rival.bonds * (bond - 1) + rival.equity * (self.returns[0] - 1)
            earned += rival.property * (self.returns[2] - 1)
            weight = 1 / rival.smoothing_years
            self.rival_return = weight * earned + (1 - weight) * self.rival_return
            self.market_rate = np.maximum(rival.share * self.rival_return - rival.fee_rate, 0)
        usual = self.sharing.target_share * self.market_rate + self.sharing.target_spread
        for rows in self.books:
            own = rows.guaranteed_rate if self.sharing.rule == "contractual" else usual
            rows.target = own + rows.over_target

    def total(self, amount):
        return sum(amount(rows).sum(0) for rows in self.books)

    def share_profits(self, year):
        self.set_targets(year)
        stock, law = sum(self.vintages), self.law
        usable = sum(self.vintages[law.due_vintage_on_top :])
        reserves = self.total(lambda rows: rows.participating * rows.mean_reserve)
        funds = self.total(lambda rows: rows.mean_reserve) + stock + self.own_funds
        share = divide(reserves + stock, funds)
        interest = self.total(lambda rows: rows.participating * (rows.interest + rows.fees))
        technical = self.total(lambda r: r.participating * (r.underwriting + r.expense_result))

        def account():
            shared = np.where(technical > 0, law.legal_technical_share * technical, technical)
            return law.legal_financial_share * share * self.income + shared - self.debit

        def legal():
            return account() - interest

        wanted = self.total(
            lambda r: r.earns_bonus * r.base * np.maximum(r.target - r.guaranteed_rate, 0)
        )
        short = np.maximum(np.maximum(wanted - usable, 0) - legal(), 0)
        reach = law.legal_financial_share * share
        self.realise(divide(short, reach * (reach > 1e-12)))

        for rows in self.books:
            rows.owed = self.contractual_rates(rows, divide(self.income, funds))
        contractual = self.total(lambda rows: rows.base * (rows.owed - rows.guaranteed_rate))
        charge = np.maximum(legal(), contractual)
        if law.contracts_through_reserve:
            contractual = 0
            for rows in self.books:
                rows.owed = rows.guaranteed_rate + self.zero
        wanted = self.total_gap()
        self.debit = law.carry_debit * np.maximum(-account(), 0)
        margin = share * self.income + technical - interest - charge
        spare = np.maximum(margin - self.sharing.minimum_margin * reserves, 0)
        charge = charge + np.clip(wanted - (charge - contractual) - usable, 0, spare)
        met = np.minimum(wanted, charge - contractual + usable)
        forced = self.draw_on_reserve(met, charge - contractual)

        base = self.total(lambda rows: rows.earns_bonus * rows.base)
        in_cash = np.maximum(forced - base, 0)
        self.pay(self.end_deflator, in_cash, in_cash)
        self.cash -= in_cash
        extra, reached = divide(forced - in_cash, base), divide(met, wanted)
        self.credit(year, charge, reached, extra)

    def share_by_contract(self, year):
        """The contractual regime. At market value, the fund must hold no derivative."""
        self.set_targets(year)
        reserves = self.total(lambda rows: rows.mean_reserve)
        if self.law.income == "market":
            over_cash = (
                self.grown - self.investment_costs - self.opening_value * self.half_growth**2
            )
            invested = np.maximum(self.opening_value, reserves / 1000)
            earned = self.half_growth**2 - 1 + divide(over_cash, invested)
        else:

            def asked(rows):
                bonus = rows.base * np.maximum(rows.target - rows.guaranteed_rate, 0)
                return (
                    rows.earns_bonus * (rows.profit_share > 0) * (bonus + rows.interest + rows.fees)
                )

            funds = reserves + self.own_funds
            reach = self.total(lambda r: r.earns_bonus * r.profit_share * r.mean_reserve)
            short = divide(self.total(asked), reach) * funds - self.income
            self.realise((reach > 0) * np.maximum(short, 0))
            earned = divide(self.income, funds)
        for rows in self.books:
            rows.owed = self.contractual_rates(rows, earned)
        owed = self.total(lambda rows: rows.base * (rows.owed - rows.guaranteed_rate))

        def margin(rows):
            financial = (earned - self.sharing.minimum_margin) * rows.mean_reserve - rows.interest
            return rows.participating * (
                financial - rows.fees + rows.underwriting + rows.expense_result
            )

        wanted = self.total_gap()
        met = wanted if self.law.binding_target else np.clip(self.total(margin) - owed, 0, wanted)
        self.credit(year, owed + met, divide(met, wanted), 0)

    def total_gap(self):
        """What the target asks beyond the rates that are owed."""
        for rows in self.books:
            rows.gap = rows.earns_bonus * np.maximum(rows.target - rows.owed, 0)
        return self.total(lambda rows: rows.base * rows.gap)

    def realise(self, needed):
        gains = self.value - self.book
        realised = np.minimum(needed, self.sharing.realisable_gains * np.maximum(gains.sum(0), 0))
        gains = np.maximum(gains, 0)
        gains = gains * divide(realised, gains.sum(0))
        self.book = self.book + gains
        for lots, amount in zip(self.lots, gains, strict=False):
            lots.realise(amount)
        self.income += realised

    def credit(self, year, charge, reached, extra):
        for rows in self.books:
            rows.credit(rows.owed + reached * rows.gap + rows.earns_bonus * extra)
        self.result += self.income - charge
        self.result += self.total(lambda r: r.underwriting + r.expense_result - r.interest - r.fees)
        self.inflation = self.scenarios.price_index[year + 1] / self.price_index - 1

    def draw_on_reserve(self, wanted, fresh):
        """Pay from the vintage that is due, then this year's money, then the rest by age."""
        due, *younger = self.vintages
        used = 0 if self.law.due_vintage_on_top else np.minimum(due, wanted)
        still, kept = wanted - used, []
        for source in (fresh, *younger):
            taken = np.minimum(source, still)
            kept.append(source - taken)
            still = still - taken
        self.vintages = [*kept[1:], kept[0]]
        return due - used

    def contractual_rates(self, rows, book_yield):
        owed = rows.guaranteed_rate + self.zero
        for key, members in rows.contracts().items():
            first = members[0]
            if not rows.earns_bonus[first, 0]:
                continue
            financial = rows.profit_share[members] * book_yield * rows.mean_reserve[members]
            financial = (financial - rows.fees[members] - rows.interest[members]).sum(0)
            financial = np.maximum(financial, 0) * (rows.profit_share[first] > 0)
            technical = rows.technical_share[first] * rows.underwriting[members].sum(0)
            technical -= rows.carried_loss[key]
            if rows.pool_results[first, 0]:
                bonus, loss = np.maximum(financial + technical, 0), -(financial + technical)
            else:
                bonus, loss = financial + np.maximum(technical, 0), -technical
            rows.carried_loss[key] = rows.carry_losses[first] * np.maximum(loss, 0)
            owed[members] += np.minimum(divide(bonus, rows.base[members].sum(0)), 1)
        return owed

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
