"""What derivatives pay on the yearly grid, a line and a year at a time. It shares no code with the
product. The sure flows are not included."""

import math

import numpy as np

FIRST_INDEX_CLASS = 2  # the asset class of the first index


def payoffs(assets, scenarios, index_scale=(1.0, 1.0, 1.0)):
    """The total by `[time, path]`, of the derivatives that are not held through a fund.

    `scenarios` start today, and are already on the curve of the run.
    """
    total = np.zeros(scenarios.deflator.shape)
    for line, kind in enumerate(assets.kind):
        if kind not in PAYS or assets.parent[line]:
            continue
        for time in range(1, min(math.ceil(assets.maturity[line]), len(total) - 1) + 1):
            paid = PAYS[kind](assets, line, scenarios, time, index_scale)
            total[time] += assets.nominal[line] * paid
    return total


def _yearly_strike(assets, line):
    frequency = assets.frequency[line]
    return (1 + assets.strike[line] / frequency) ** frequency - 1


def _rate_over_strike(assets, line, scenarios, time):
    """For the part of the year to `time` that lies after the current period."""
    maturity, period = assets.maturity[line], 1 / assets.frequency[line]
    next_fixing = maturity
    while next_fixing - period > 1e-9:
        next_fixing -= period
    covered = max(min(maturity, time) - max(next_fixing, time - 1), 0)
    rate = 1 / scenarios.zero_coupon[time - 1, 0] - 1
    return covered * (rate - _yearly_strike(assets, line))


def _expiring(expiry, time):
    return max(1 - abs(time - expiry), 0)


def _swap(assets, line, scenarios, time, _):
    return -assets.side[line] * _rate_over_strike(assets, line, scenarios, time)


def _cap(assets, line, scenarios, time, _):
    return np.maximum(_rate_over_strike(assets, line, scenarios, time), 0)


def _floor(assets, line, scenarios, time, _):
    return np.maximum(-_rate_over_strike(assets, line, scenarios, time), 0)


def _swaption(assets, line, scenarios, time, _):
    expiry, tenor = assets.maturity[line], assets.tenor[line]
    years = math.ceil(expiry + tenor - 1e-9) - math.ceil(expiry)
    if years < 1:
        expiry, years = math.ceil(expiry + tenor - 1e-9) - 1, 1
    if not (share := _expiring(expiry, time)):
        return 0
    prices = scenarios.zero_coupon[time, :years]
    receiver = _yearly_strike(assets, line) * prices.sum(axis=0) + prices[-1] - 1
    return share * tenor / years * np.maximum(assets.side[line] * receiver, 0)


def _index_over_strike(assets, line, scenarios, time, index_scale):
    index = assets.underlying[line] - FIRST_INDEX_CLASS
    income = np.prod(1 + scenarios.income_yield[1 : time + 1, index], axis=0)
    price = index_scale[index] * scenarios.total_return[time, index] / income
    return _expiring(assets.maturity[line], time) * (price - assets.strike[line])


def _put(*terms):
    return np.maximum(-_index_over_strike(*terms), 0)


def _call(*terms):
    return np.maximum(_index_over_strike(*terms), 0)


PAYS = {
    "swap": _swap,
    "cap": _cap,
    "floor": _floor,
    "swaption": _swaption,
    "put": _put,
    "call": _call,
}
