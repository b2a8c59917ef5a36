"""The exact reduction of bonds to ladders: flows and amortised cost, by sector and rating."""

from dataclasses import dataclass

import numpy as np

from solvnest.alm.assets.lines import CORPORATE, GOVERNMENT, UNRATED, Assets
from solvnest.alm.assets.registry import payments
from solvnest.alm.products.policies import label_rows
from solvnest.arrays import Floats, Integers, share_of
from solvnest.esg.curve import Curve


@dataclass(frozen=True)
class Ladders:
    """Bonds by credit class. Sales are pro rata, so nothing is lost by adding lines up."""

    sector: Integers
    rating: Integers
    flows: Floats  # [class, time]
    book_values: Floats  # [class, time], just after that time's flow
    purchase_share: Floats  # [class], within its sector


def promised_flows(assets: Assets, curve: Curve | None = None) -> Floats:
    """Coupons and redemptions by `[bond, time]`.

    A payment between two year ends is shared
    between them so as to keep its mean date; one in the first year is paid at its end, with the
    interest that it earns until then on `curve`.
    """
    bonds = assets.is_bond
    if assets.flows is not None:
        return assets.flows[bonds, : assets.longest_bond + 1]
    maturity = assets.maturity[bonds, None]
    early, late = np.ceil(maturity) - maturity, np.pad(payments(assets), ((0, 0), (1, 0)))
    flows = (1.0 - early) * late
    flows[:, 1:-1] += early * late[:, 2:]
    interest = (1.0 + curve.spot[0]) ** early - 1.0 if curve else 0.0
    flows[:, 1:2] += (early + interest) * late[:, 1:2]
    return flows


def neutral_scale(assets: Assets, curve: Curve) -> Floats:
    """What each bond's flows are multiplied by, for the curve to give its market value."""
    value = promised_flows(assets, curve) @ curve.discount(assets.longest_bond)
    return assets.market_value[assets.is_bond] / value


def yields(flows: Floats, prices: Floats, times: Floats | None = None) -> Floats:
    """The continuously compounded rate at which each row of flows is worth its price.

    The flows fall at times 0, 1, 2 and so on, unless each has its own.
    """
    timed = flows * (dates := np.arange(flows.shape[1]) if times is None else times)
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


@dataclass(frozen=True)
class Bonds:
    """The bonds, risk-neutralised on the base curve, and the classes that they add up into."""

    flows: Floats  # [bond, time]
    book_values: Floats  # [bond, time]; from `neutral_from` on, they follow the flows
    neutral_from: int  # the flows up to this time are the true ones
    members: Floats  # [class, bond]
    sector: Integers
    rating: Integers
    purchase_share: Floats
    promised: Floats  # [bond, time]: the true flows
    spreads: Floats  # [bond], over the curve; 0 unless there are real years

    def repriced(self, prices: Floats, widening: Floats | float = 0.0) -> Floats:
        """What to scale each bond's risk-neutral flows by, if time `neutral_from` ends with these
        zero-coupon prices: it is then worth its true flows at its own spread, plus `widening`."""
        later = slice(self.neutral_from + 1, None)
        times = np.arange(1, self.flows[:, later].shape[1] + 1)
        spread = np.exp(-(self.spreads + widening)[:, None] * times)
        neutral = self.flows[:, later] @ prices[times]
        true = (self.promised[:, later] * spread) @ prices[times]
        return np.where(neutral > 0, share_of(true, neutral), 1.0)

    def ladders(self, stress: Floats) -> Ladders:
        """The ladders, with each bond's risk-neutral flows scaled by its `stress`."""
        flows, cost, start = self.flows.copy(), self.book_values.copy(), self.neutral_from
        flows[:, start + 1 :] *= stress[:, None]
        held = flows[:, start + 1 :].any(axis=1)
        if held.any():
            later = flows[held, start:] * (np.arange(flows.shape[1] - start) > 0)
            cost[held, start:] = amortised_cost(later, cost[held, start])
        return Ladders(
            self.sector, self.rating, self.members @ flows, self.members @ cost, self.purchase_share
        )


def neutralise(assets: Assets, curve: Curve, real_years: int = 0) -> Bonds:
    """Scale each bond's flows so that the curve gives its market value.

    For `real_years` years a bond pays its true flows. It is then worth what is left of them at
    today's spread over the forward curve, and that is the value which the later flows keep.
    """
    bonds, flows = assets.is_bond, promised_flows(assets, curve)
    values, prices = flows * curve.discount(assets.longest_bond), assets.market_value[bonds]
    cost: Floats = np.zeros(flows.shape)
    cost[:, 0] = assets.book_value[bonds]
    promised = flows.copy()
    spreads: Floats = np.zeros(len(flows))
    if real_years:
        spreads = yields(values, prices)
        cost = amortised_cost(flows, cost[:, 0])
        waits = np.arange(flows.shape[1]) - real_years
        prices = (values * np.exp(-spreads[:, None] * waits))[:, waits > 0].sum(axis=1)
    later = slice(real_years + 1, None)
    flows[:, later] *= share_of(prices, values[:, later].sum(axis=1))[:, None]
    # A sector that the fund does not hold yet still needs a class to buy into.
    missing = np.setdiff1d([GOVERNMENT, CORPORATE], assets.asset_class[bonds])
    sector = np.concatenate([assets.asset_class[bonds], missing])
    rating = np.concatenate([assets.rating[bonds], np.full(len(missing), UNRATED)])
    weight = np.concatenate([assets.market_value[bonds], np.ones(len(missing))])
    labels, examples = label_rows(sector, rating)
    members = (labels[: len(flows)] == np.arange(len(examples))[:, None]).astype(float)
    share = share_of(np.bincount(labels, weight), np.bincount(sector, weight)[sector[examples]])
    return Bonds(
        flows,
        cost,
        real_years,
        members,
        sector[examples],
        rating[examples],
        share,
        promised,
        spreads,
    )
