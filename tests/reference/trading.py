"""The fund's sales and purchases at the end of a year."""

import numpy as np

from .bonds import BoughtBond, ratings_bought
from .lives import divide

CLASSES = ("government_bonds", "corporate_bonds", "equity", "equity_2", "property", "cash")


def rebalance(fund, year):
    """Trade to the target weights, and book the gains, costs and provisions that follow."""
    prices, time = fund.scenarios.zero_coupon[year + 1], year + 1
    fund.bonds = [bond for bond in fund.bonds if bond.last > time]
    priced = [(bond, bond.market_value(time, prices)) for bond in fund.bonds]
    total = fund.cash + fund.value.sum(0) + sum(value for _, value in priced)
    fund.injected = np.maximum(-total, 0)
    fund.cash += fund.injected
    fund.equity = fund.equity + fund.injected
    targets = direct_weights(fund, year)[:, None] * (total + fund.injected)
    trades, gains = [], np.array([fund.zero, fund.zero])  # in income, and for the reserve
    for sector in (0, 1):
        mine = [(bond, value) for bond, value in priced if bond.sector == sector]
        held = sum((value for _, value in mine), fund.zero)
        trades.append(targets[sector] - held)
        sold = divide(np.maximum(-trades[-1], 0), held)
        for bond, value in mine:
            gains[int(bond.feeds_reserve)] += sold * (value - bond.book_value(time))
            bond.held = bond.held * (1 - sold)
    bought = np.maximum(trades, 0)
    maturities, swapped = purchases(fund, time, prices, bought.sum(0), targets[:2].sum(0))
    for bond in fund.bonds:
        gain = bond.market_value(time, prices) - bond.book_value(time)
        gains[int(bond.feeds_reserve)] += swapped * gain
        bond.held = bond.held * (1 - swapped)
    renewed = swapped * (targets[:2] - bought)
    bought = bought + renewed
    for sector in (0, 1):
        for years in np.unique(maturities[bought[sector] > 0]):
            nominal = bought[sector] * (maturities == years)
            terms = fund.rules.zero_coupon_purchases, fund.risks
            mix = ratings_bought(fund.portfolio.assets, sector)
            fund.bonds.append(BoughtBond(sector, nominal, time, years, prices, *terms, mix))
    reserve = fund.is_french * np.maximum(fund.capitalisation + gains[1], 0)
    fund.income += gains.sum(0) - (reserve - fund.capitalisation)
    fund.capitalisation = reserve
    for lots, held, target in zip(fund.lots, fund.value, targets[2:], strict=False):
        fund.income -= lots.trade(held, target)
    trades = np.vstack([trades, targets[2:] - fund.value])
    sold = divide(np.maximum(-trades[2:], 0), fund.value)
    fund.income += (sold * (fund.value - fund.book)).sum(0)
    fund.value, fund.book = targets[2:], fund.book * (1 - sold) + np.maximum(trades[2:], 0)
    rates = fund.rules.transaction_costs
    costs = np.array([*rates, fund.funds.mix[:5] @ rates]) @ np.abs(trades)
    costs += 2 * np.array(fund.rules.transaction_costs[:2]) @ renewed
    fund.cash -= trades.sum(0) + costs
    fund.investment_costs = fund.investment_costs + costs
    loss = np.maximum((fund.book - fund.value).sum(0) - fund.impaired(), 0)
    provision = fund.is_french * np.minimum(fund.provision + loss / 3, loss)
    fund.income -= provision - fund.provision + fund.investment_costs
    fund.provision = provision


def class_weights(fund, year):
    """The target weight of each of `CLASSES`: by the rules, or else as today."""
    started = [first for first in fund.rules.allocation if first <= year + 1]
    if not started:
        return fund.today / fund.today.sum() if fund.today.sum() > 0 else np.zeros(6)
    named = fund.rules.allocation[max(started)]
    weights = np.array([named.get(name, 0.0) for name in CLASSES])
    corporate = divide(fund.today[1], fund.today[:2].sum())
    weights[:2] += named.get("bonds", 0.0) * np.array([1 - corporate, corporate])
    if "equity_2" not in named:
        second = divide(fund.today[3], fund.today[2:4].sum())
        weights[2:4] = weights[2] * np.array([1 - second, second])
    return weights


def direct_weights(fund, year):
    """Of the two sectors, the indices and the funds, which count by what they hold."""
    weights, mix = class_weights(fund, year), fund.funds.mix
    weights[5] = 1 - weights[:5].sum()
    funds = min([divide(fund.funds.value, fund.today.sum()), *weights[mix > 0] / mix[mix > 0]])
    return np.array([*np.maximum(weights - funds * mix, 0)[:5], max(funds, 0)])


def purchases(fund, time, prices, bought, total):
    """The maturity to buy on each path once the sales are made, and the share to swap too."""
    longest, wanted = fund.rules.purchase_maturity, fund.rules.bond_duration
    if wanted is None:
        return np.full(len(total), longest), fund.zero
    kept = sum((bond.market_value(time, prices, True) for bond in fund.bonds), fund.zero)
    is_zero = fund.rules.zero_coupon_purchases
    offers = [BoughtBond(0, 1.0, time, years + 1, prices, is_zero) for years in range(longest)]
    durations = np.array([each.market_value(time, prices, True) for each in offers])
    misses = kept + bought * durations - wanted * total
    too_short, too_long = misses.max(0) < 0, misses.min(0) > 0
    choice = np.select([too_short, too_long], [durations.argmax(0), 0], np.abs(misses).argmin(0))
    paths = np.arange(len(total))
    miss, all_swapped = misses[choice, paths], (durations[choice, paths] - wanted) * total
    helps = np.abs(miss - all_swapped) > 1e-9 * total
    share = helps * miss / np.where(helps, miss - all_swapped, 1)
    return choice + 1, np.clip(share, 0, 1) * (too_short | too_long)
