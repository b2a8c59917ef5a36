"""Investment funds, the bonds in units, and the impairment provision."""

import math

import numpy as np

from .bonds import FLOATING, OpeningBond
from .lives import divide


def rolled_growth(fund, year, sector, ratings, duration, spread_duration):
    """Of zero-coupon bonds that are bought at the year's start and sold at its end."""
    before, after = fund.scenarios.zero_coupon[year], fund.scenarios.zero_coupon[year + 1]

    def growth(tenor):
        return (after[tenor - 2] if tenor > 1 else 1) / before[tenor - 1]

    short, due = math.floor(duration), year + max(round(spread_duration), 1)
    rates = (1 - duration % 1) * growth(short) + (duration % 1) * growth(math.ceil(duration))
    bought, sold = (
        sum(share * fund.risks.left(sector, rating, year, time, due) for rating, share in ratings)
        for time in (year, year + 1)
    )
    return rates * sold / bought


class Funds:
    def __init__(self, assets, curve, scenarios, risks):
        mine = assets.parent != ""
        self.value, self.book = assets.market_value[mine].sum(), assets.book_value[mine].sum()
        share = divide(assets.market_value * mine, self.value)
        self.mix = np.array([share[assets.asset_class == k].sum() for k in range(6)])
        paying = share * ~assets.accumulates
        self.paying = [paying[assets.asset_class == k].sum() for k in range(6)]
        self.bonds = {}
        for sector in np.flatnonzero(self.mix[:2]):
            ratings, duration, life = [], 0.0, 0.0
            for line in np.flatnonzero(mine & (assets.asset_class == sector)):
                flows = OpeningBond(assets, line, curve, scenarios, risks).expected[1:]
                times = np.arange(1, len(flows) + 1)
                values = flows * (1 + curve.spot[: len(flows)]) ** -times
                own, weight = values @ times / values.sum(), share[line] / self.mix[sector]
                ratings.append((assets.rating[line], weight))
                life += weight * own
                duration += weight * (1 if assets.coupon_type[line] == FLOATING else own)
            self.bonds[sector] = ratings, max(duration, 1), life

    def year(self, fund, year):
        """The growth factor with income, and the distribution."""
        cash, yields = fund.half_growth**2, fund.scenarios.income_yield[year + 1]
        growth = self.mix[5] * cash + self.mix[2:5] @ fund.returns
        income = self.paying[5] * np.maximum(cash - 1, 0)
        income += self.paying[2:5] @ (fund.returns - fund.returns / (1 + yields))
        for sector, (ratings, duration, life) in self.bonds.items():
            growth += self.mix[sector] * rolled_growth(fund, year, sector, ratings, duration, life)
            tenor = math.ceil(duration)
            rate = -np.log(fund.scenarios.zero_coupon[year, tenor - 1]) / tenor
            income += self.paying[sector] * np.maximum(rate, 0)
        return growth, income


class Impairment:
    """Lots of one holding, by value over cost. The last lot takes every purchase."""

    def __init__(self, values, costs, threshold, zero):
        self.threshold, lots = threshold, {}
        for value, cost in zip(values, costs, strict=True):
            above = sum(value > edge * cost for edge in (0.9, 1.0, 1.15, 1.4, 2.0))
            lots.setdefault(-1 if value < (1 - threshold) * cost else above, []).append(
                (value, cost)
            )
        totals = np.array([*(np.sum(each, axis=0) for each in lots.values()), (0.0, 0.0)])
        self.value, self.cost = totals[:, :1] + zero, totals[:, 1:] + zero
        self.provision = np.array([*(each == -1 for each in lots), 0])[:, None] * (
            self.cost - self.value
        )

    def trade(self, held, target):
        """Follow the year's prices and its trade. Gives the change in the provision."""
        self.value = self.value * divide(held, self.value.sum(0))
        kept, bought = 1 - divide(np.maximum(held - target, 0), held), np.maximum(target - held, 0)
        self.value, self.cost = self.value * kept, self.cost * kept
        self.value[-1] += bought
        self.cost[-1] += bought
        impaired = (self.value < (1 - self.threshold) * self.cost) | (
            self.provision > 1e-9 * self.cost
        )
        before, self.provision = self.provision, impaired * np.maximum(self.cost - self.value, 0)
        return (self.provision - before).sum(0)

    def realise(self, amount):
        gains = np.maximum(self.value - self.cost, 0)
        self.cost = self.cost + gains * divide(amount, gains.sum(0))
