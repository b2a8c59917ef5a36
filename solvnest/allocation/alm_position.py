"""Where the fund stands on each path: all that the drivers and the agent know of it."""

from dataclasses import dataclass

import numpy as np

from solvnest.alm.assets.lines import CORPORATE, GOVERNMENT
from solvnest.alm.fund import Fund
from solvnest.alm.fund_state import FundState
from solvnest.arrays import Floats, share_of


@dataclass(frozen=True)
class AlmPosition:
    """The fund's assets, reserves and durations. Each field is by path, apart from `held`."""

    held: Floats  # market values by `[class, path]`, cash last
    book_assets: Floats
    timed_bonds: Floats  # their value times their duration
    timed_corporates: Floats
    reserves: Floats  # statutory, in euros
    units: Floats
    profit_sharing_reserve: Floats
    rate: Floats  # the ten-year zero rate
    years: Floats  # since the valuation date
    liability_duration: Floats
    margin: Floats  # of the last accounts, after tax
    book_yield: Floats

    @property
    def assets(self) -> Floats:
        """The market value of the general account's assets."""
        return self.held.sum(axis=0)

    @property
    def weights(self) -> Floats:
        """Each class's share of market value, by `[class, path]`."""
        return share_of(self.held, self.assets)

    @property
    def size(self) -> Floats:
        """The reserves, kept above zero so that a fund that has run off still has ratios."""
        return np.maximum(self.reserves + self.units, 1e-3 * np.abs(self.assets) + 1e-12)


def alm_position_of(
    fund: Fund, state: FundState, payments: Floats, prices: Floats | None = None
) -> AlmPosition:
    """The fund's position at the opening, or at the close of a year.

    At the opening, the zero-coupon `prices` from time 0 must be given. `payments` are those
    expected on policies in each year after the valuation date.
    """
    return _read(fund, state, state.year, payments, state.records.accounts["reserves"], prices)


def position_before_trades(
    fund: Fund, state: FundState, year: int, payments: Floats
) -> AlmPosition:
    """The fund's position at the end of `year`, counted from 0, before interest is credited."""
    return _read(
        fund, state, year + 1, payments, state.records.groups["crediting_base"].sum(axis=1)
    )


def _read(
    fund: Fund,
    state: FundState,
    time: int,
    payments: Floats,
    reserves: Floats,
    prices: Floats | None = None,
) -> AlmPosition:
    records, read = state.records, state.by_path
    balance, ladders = records.balance, records.ladders
    last = max(fund.ladders.flows.shape[1] - 1 - time, fund.management.longest_purchase)
    curves = records.market["prices"]
    if prices is not None:
        curves = np.broadcast_to(prices[:, None], (len(curves), len(prices), curves.shape[-1]))
    sectors = np.equal.outer((GOVERNMENT, CORPORATE), fund.ladders.sector).astype(float)
    values = ladders["flow"][:, :, time + 1 : time + 1 + last] * curves[:, None, 1 : last + 1]
    # By [block, credit class, value or value times duration, lane]
    totals = np.array([np.ones(last), np.arange(1.0, last + 1)]) @ values
    bonds, timed = np.einsum("sc,ckp->ksp", sectors, read(totals))
    cash, rate = read(balance["cash"]), read(curves[:, 10]) ** -0.1 - 1.0
    book = ladders["book_value"][:, :, time].sum(axis=1) + balance["index_book"].sum(axis=1)
    years = fund.brought_forward.years + time
    return AlmPosition(
        held=np.vstack([bonds, read(balance["index_value"]), cash]),
        book_assets=read(book) + cash,
        timed_bonds=timed.sum(axis=0),
        timed_corporates=timed[CORPORATE],
        reserves=read(reserves),
        units=read(records.accounts["unit_linked_assets"]),
        profit_sharing_reserve=read(balance["ppb_vintages"].sum(axis=1)),
        rate=rate,
        years=np.full(state.paths, float(years)),
        liability_duration=duration_at(rate, payments[years:]),
        margin=read(balance["margin"]),
        book_yield=read(balance["book_yield"]),
    )


def duration_at(rate: Floats, payments: Floats) -> Floats:
    """The Macaulay duration of yearly payments made at mid-year, at each path's flat rate."""
    times = np.arange(len(payments)) + 0.5
    discount = np.exp(np.outer(times, -np.log1p(rate)))
    return share_of((times * payments) @ discount, payments @ discount)
