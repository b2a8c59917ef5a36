"""Bonds and loans, line by line: those held at the start, then each year's purchase.

Linkers are for a price index that is the same on every path, so that their floor has no time value.
"""

import math

import numpy as np
from scipy.optimize import brentq

FIXED, FLOATING, INDEXED = range(3)
LINEAR, ANNUITY = 1, 2


def payments(assets, line):
    """Each payment's date, the nominal on which it accrues, and the principal that it repays."""
    frequency, owed = assets.frequency[line], assets.nominal[line]
    count = math.ceil(assets.maturity[line] * frequency - 1e-9)
    rate = assets.coupon_rate[line] / frequency
    for left in range(count, 0, -1):
        principal = owed * (left == 1)
        if assets.repayment[line] == LINEAR or (assets.repayment[line] == ANNUITY and not rate):
            principal = owed / left
        elif assets.repayment[line] == ANNUITY:
            principal = owed * rate / (1 - (1 + rate) ** -left) - owed * rate
        yield assets.maturity[line] - (left - 1) / frequency, owed, principal
        owed -= principal


def at_year_ends(dated, last, rate=0.0):
    flows = np.zeros(last + 2)
    for date, amount in dated:
        later = max(date, 1.0)
        amount *= (1 + rate) ** (later - date)
        flows[math.floor(later)] += amount * (1 - later % 1)
        flows[math.floor(later) + 1] += amount * (later % 1)
    return flows[: last + 1]


def at_constant_yield(flows, book):
    times = np.arange(len(flows))
    rate = brentq(lambda y: flows @ (1 + y) ** -times - book, -0.9, 9.0, xtol=1e-16)
    return [flows[t + 1 :] @ (1 + rate) ** -times[1 : len(flows) - t] for t in times]


class OpeningBond:
    def __init__(self, assets, line, curve, scenarios, risks):
        self.sector, self.rating, kind = (
            assets.asset_class[line],
            assets.rating[line],
            assets.coupon_type[line],
        )
        self.feeds_reserve = assets.kind[line] == "bond" and kind != FLOATING
        self.scenarios, self.risks, self.held = scenarios, risks, np.ones(scenarios.paths)
        last = self.last = math.ceil(assets.maturity[line])
        dated, rate, times = list(payments(assets, line)), curve.spot[0], np.arange(last + 1)
        coupons = [assets.coupon_rate[line]] * len(dated)
        self.floating, self.floor, self.index = (
            np.zeros(last + 1),
            np.zeros(last + 1),
            np.ones(last + 1),
        )
        if kind == FLOATING:
            coupons[1:] = [assets.margin[line]] * (len(dated) - 1)
        due = [
            (date, owed * coupon / assets.frequency[line] + repaid)
            for (date, owed, repaid), coupon in zip(dated, coupons, strict=True)
        ]
        self.known = at_year_ends(due, last, rate)
        if kind == FLOATING:
            repaid = [(date, principal) for date, _, principal in dated]
            owed = assets.nominal[line] - np.cumsum(at_year_ends(repaid, last))
            self.floating[2:] = owed[1:-1]
            # From its next reset the whole nominal earns the rate, whether or not it is repaid.
            whole = assets.nominal[line] * (1 + rate) ** (1 - dated[0][0])
            self.known[1] += whole - owed[1] - at_year_ends(repaid, last, rate)[1]
        if kind == INDEXED:
            self.known *= assets.index_ratio[line]
            self.index = (1 + np.r_[0, assets.models.inflation.expected.spot[:last]]) ** times
            due = max(round(assets.maturity[line]), 1)
            self.floor[due] = dated[-1][2] * max(1 - assets.index_ratio[line] * self.index[due], 0)
        prices = (1 + np.r_[0, curve.spot[:last]]) ** -times
        self.expected = self.known * self.index + self.floor
        self.expected[1:] += self.floating[1:] * (prices[:-1] / prices[1:] - 1)
        sure = np.array([risks.sure(self.sector, self.rating, 0, time) for time in times])
        today = np.array([np.mean(self.left(0, time)) for time in times])
        scale = sure * assets.market_value[line] / (self.expected * sure * today @ prices)
        self.known, self.floating, self.floor = (
            scale * self.known,
            scale * self.floating,
            scale * today * self.floor,
        )
        if kind == FLOATING:
            owed = np.r_[scale[1] * assets.nominal[line], self.floating[2:], 0.0]
            years = [owed[time:].sum() / owed.sum() for time in times]
            self.cost = owed + (assets.book_value[line] - owed[0]) * np.array(years)
        else:
            self.cost = at_constant_yield(self.known, assets.book_value[line]) * self.index
        self.known = self.known * self.index

    def left(self, time, due):
        return self.risks.left(self.sector, self.rating, 0, time, due)

    def flow(self, time):
        rate = 1 / self.scenarios.zero_coupon[time - 1, 0] - 1
        promised = self.known[time] + self.floating[time] * rate
        return self.held * (promised * self.left(time, time) + self.floor[time])

    def book_value(self, time):
        return self.held * self.cost[time] * self.left(time, time)

    def market_value(self, time, prices, timed=False):
        total = 0.0
        for due in range(time + 1, self.last + 1):
            tenor = due - time
            price, before = prices[tenor - 1], prices[tenor - 2] if tenor > 1 else 1.0
            # A floating coupon is its nominal at the start of its year, less that at its end.
            early, late = (max(tenor - 1, 1), tenor) if timed else (1, 1)
            value = (self.known[due] - self.floating[due]) * late * price
            total += self.left(time, due) * (value + self.floating[due] * early * before)
            total += self.floor[due] * price * (not timed)
        return self.held * total


class BoughtBond:
    """A mix of ratings with one coupon, or with none, that costs 1 for each unit held."""

    feeds_reserve = True

    def __init__(self, sector, amount, time, maturity, prices, is_zero, risks=None, mix=None):
        self.sector, self.held, self.since, self.last = sector, amount, time, time + maturity
        self.risks, self.mix = risks, mix
        values = [self.left(time, time + n) * prices[n - 1] for n in range(1, maturity + 1)]
        self.coupon, self.face = (
            (0.0, 1 / values[-1]) if is_zero else ((1 - values[-1]) / sum(values), 1.0)
        )

    def left(self, time, due):
        if self.risks is None:
            return 1.0
        return sum(
            share
            * self.risks.sure(self.sector, rating, self.since, due)
            * self.risks.left(self.sector, rating, self.since, time, due)
            for rating, share in self.mix.items()
        )

    def promised(self, time):
        return self.coupon + self.face * (time == self.last)

    def flow(self, time):
        return self.held * self.promised(time) * self.left(time, time)

    def book_value(self, time):
        grown = self.face ** ((time - self.since) / (self.last - self.since))
        return self.held * (time < self.last) * grown * self.left(time, time)

    def market_value(self, time, prices, timed=False):
        return self.held * sum(
            self.promised(due)
            * self.left(time, due)
            * prices[due - time - 1]
            * (due - time) ** timed
            for due in range(time + 1, self.last + 1)
        )


def ratings_bought(assets, sector):
    """Those of the sector's fixed-rate bonds; or else of all its lines that are held directly."""
    direct = (assets.asset_class == sector) & (assets.parent == "")
    plain = direct & (assets.kind == "bond") & (assets.coupon_type == FIXED)
    values = assets.market_value * (plain if plain.any() else direct)
    mix = {
        each: values[assets.rating == each].sum() / values.sum()
        for each in set(assets.rating[values > 0])
    }
    return mix or {7: 1.0}
