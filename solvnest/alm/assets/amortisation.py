"""Bonds' book values over time."""

import numpy as np

from solvnest.arrays import Floats, remaining, share_of


def yields(flows: Floats, prices: Floats) -> Floats:
    """The continuous rate at which each row of yearly flows, from time 0, is worth its price."""
    timed = flows * (dates := np.arange(flows.shape[1]))
    rate = np.zeros(len(prices))
    for _ in range(100):  # Newton on the log of the price, which is convex and nearly straight
        discount = np.exp(-rate[:, None] * dates)
        value = np.vecdot(flows, discount)
        step = np.log(value / prices) * value / np.vecdot(timed, discount)
        rate += step
        if np.abs(step).max(initial=0.0) < 1e-9:  # the error left is about the step's square
            break
    return rate


def amortised_cost(flows: Floats, book_values: Floats) -> Floats:
    """Book value by `[bond, time]`, at the constant yield that today's book value implies."""
    discount = np.exp(-yields(flows, book_values)[:, None] * np.arange(flows.shape[1]))
    later = np.zeros(flows.shape)
    np.cumsum((flows * discount)[:, :0:-1], axis=1, out=later[:, -2::-1])
    cost = share_of(later, discount)
    cost[:, 0] = book_values
    return cost


def straight_line_cost(owed: Floats, book_values: Floats) -> Floats:
    """A floater's book value by `[bond, time]`, given what is `owed` just after each time.

    It is that, plus a premium or discount which runs off as the years of principal do.
    """
    years_left = remaining(owed)
    return owed + (book_values - owed[:, 0])[:, None] * share_of(years_left, years_left[:, :1])
