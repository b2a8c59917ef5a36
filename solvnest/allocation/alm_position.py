"""Where the fund stands on each path: all that the drivers and the agent know of it."""

from dataclasses import dataclass, field

import numpy as np

from solvnest.alm.assets.durations import durations_today
from solvnest.alm.assets.funds import by_class
from solvnest.alm.assets.lines import CORPORATE, EQUITY_1, GOVERNMENT
from solvnest.alm.assets.sleeves import NEVER_SOLD
from solvnest.alm.fund import Fund
from solvnest.alm.fund_state import FundState
from solvnest.arrays import Floats, Integers, share_of


@dataclass(frozen=True)
class AlmPosition:
    """The fund's assets, reserves and durations. Each field is by path, apart from `held`."""

    held: Floats  # market values by `[class, path]`, cash last. Funds are looked through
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
    hedges: Floats = field(default_factory=lambda: np.zeros(0))  # their market value; none if empty

    def __post_init__(self) -> None:
        if not len(self.hedges):
            object.__setattr__(self, "hedges", np.zeros(len(self.rate)))

    @property
    def assets(self) -> Floats:
        """The market value of the general account's assets."""
        return self.held.sum(axis=0) + self.hedges

    @property
    def weights(self) -> Floats:
        """Each class's share of market value, hedges aside, by `[class, path]`."""
        return share_of(self.held, self.held.sum(axis=0))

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
    balance, funds = records.balance, fund.holdings.plan.funds
    if prices is None:
        held, book = state.held_by_class(fund, time)
        timed, hedges = _timed_bonds(fund, state, time), _hedges(fund, state)
        ten_years, in_funds = read(records.market["prices"][:, 10]), read(balance["funds_value"])
    else:
        parts = (*_opening(fund, prices), prices[10], funds.market_value if funds else 0.0)
        held, book, timed, hedges, ten_years, in_funds = (
            np.multiply.outer(each, np.ones(state.paths)) for each in parts
        )
    corporates = timed[CORPORATE].copy()
    for part, share in [(each, funds.mix[each.sector]) for each in funds.bonds] if funds else ():
        value = share * in_funds
        timed[part.sector] += part.duration * value
        corporates += (part.sector == CORPORATE) * part.spread_duration * value
    rate, provision = ten_years**-0.1 - 1.0, read(balance["impairment_provision"])
    years = fund.brought_forward.years + time
    return AlmPosition(
        held=held,
        book_assets=book.sum(axis=0) + hedges[1] - provision,
        timed_bonds=timed.sum(axis=0),
        timed_corporates=corporates,
        reserves=read(reserves),
        units=read(records.accounts["unit_linked_assets"]),
        profit_sharing_reserve=read(balance["ppb_vintages"].sum(axis=1)),
        rate=rate,
        years=np.full(state.paths, float(years)),
        liability_duration=duration_at(rate, payments[years:]),
        margin=read(balance["margin"]),
        book_yield=read(balance["book_yield"]),
        hedges=hedges[0],
    )


def _opening(fund: Fund, prices: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Market and book values by class, the timed value of each sector's bonds outside the funds,
    and the hedges' market and book values."""
    assets, bonds = fund.holdings.plan.assets, fund.holdings.plan.bonds
    timed = bonds.lines.market_value * durations_today(bonds, prices) * ~bonds.lines.in_fund
    is_hedge, lines = assets.is_hedge & ~assets.in_fund, (assets.market_value, assets.book_value)
    held, book = (by_class(assets, each * ~is_hedge) for each in lines)
    by_sector = np.bincount(bonds.lines.asset_class, timed, EQUITY_1).astype(float)
    return held, book, by_sector, np.array(lines) @ is_hedge


def _timed_bonds(fund: Fund, state: FundState, time: int) -> Floats:
    """The value times the duration of the ladders and the sleeves, by `[sector, path]`."""
    records = state.records
    last = max(fund.ladders.flows.shape[1] - 1 - time, fund.management.longest_purchase)
    has_credit = fund.holdings.plan.bonds.classes.credit is not None
    prices = records.risky["price"] if has_credit else records.market["prices"][:, None]
    values = records.ladders["flow"][:, :, time + 1 : time + 1 + last] * prices[:, :, 1 : last + 1]
    timed = np.hstack([np.arange(1.0, last + 1) @ values, records.sleeves["timed_value"]])
    sectors = np.r_[fund.ladders.sector, _sleeve_sectors(fund)]
    return np.equal.outer((GOVERNMENT, CORPORATE), sectors) @ state.by_path(timed)


def _hedges(fund: Fund, state: FundState) -> Floats:
    """By `[market or book value, path]`."""
    sleeves, mine = state.records.sleeves, _sleeve_sectors(fund) == NEVER_SOLD
    return np.array(
        [mine @ state.by_path(sleeves[name]) for name in ("market_value", "book_value")]
    )


def _sleeve_sectors(fund: Fund) -> Integers:
    return np.array([sector for sector, _ in fund.holdings.sleeve_terms], int)


def duration_at(rate: Floats, payments: Floats) -> Floats:
    """The Macaulay duration of yearly payments made at mid-year, at each path's flat rate."""
    times = np.arange(len(payments)) + 0.5
    discount = np.exp(np.outer(times, -np.log1p(rate)))
    return share_of((times * payments) @ discount, payments @ discount)
