"""Bonds, line by line: those held at the start, then each year's purchase."""

import math

import numpy as np
from scipy.optimize import brentq


class OpeningBond:
    def __init__(self, assets, line, curve, paths):
        self.sector = assets.asset_class[line]
        maturity, nominal = assets.maturity[line], assets.nominal[line]
        self.last = math.ceil(maturity)
        flows = np.zeros(self.last + 2)
        for back in range(self.last):
            date = max(maturity - back, 1.0)
            amount = nominal * (assets.coupon_rate[line] + (back == 0))
            amount *= (1 + curve.spot[0]) ** (date - (maturity - back))
            flows[math.floor(date)] += amount * (1 - date % 1)
            flows[math.floor(date) + 1] += amount * (date % 1)
        flows, times = flows[: self.last + 1], np.arange(self.last + 1)
        value = flows[1:] @ (1 + curve.spot[: self.last]) ** -times[1:]
        self.flows = flows * assets.market_value[line] / value
        book = assets.book_value[line]
        self.rate = brentq(lambda y: self.flows @ (1 + y) ** -times - book, -0.9, 9.0, xtol=1e-16)
        self.held = np.ones(paths)

    def flow(self, time):
        return self.held * self.flows[time]

    def book_value(self, time):
        left = self.flows[time + 1 :]
        return self.held * (left @ (1 + self.rate) ** -np.arange(1.0, len(left) + 1))

    def market_value(self, time, prices):
        return self.held * (self.flows[time + 1 :] @ prices[: self.last - time])


class ParBond:
    def __init__(self, sector, nominal, time, maturity, prices):
        self.sector, self.held, self.last = sector, nominal, time + maturity
        self.coupon = (1 - prices[maturity - 1]) / prices[:maturity].sum(0)

    def flow(self, time):
        return self.held * (self.coupon + (time == self.last))

    def book_value(self, time):
        return self.held * (time < self.last)

    def market_value(self, time, prices):
        left = self.last - time
        return self.held * (self.coupon * prices[:left].sum(0) + prices[left - 1]) * (left > 0)
