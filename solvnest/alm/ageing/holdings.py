"""The asset lines after a year: each keeps its share of what the engine holds in its class."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from solvnest.alm.assets import CASH, EQUITY_1, UNRATED, Assets, Bonds, promised_flows
from solvnest.alm.fund import Fund
from solvnest.arrays import Floats, share_of


def aged_assets(
    assets: Assets, bonds: Bonds, stress: Floats, prices: Floats, fund: Fund, records: Any
) -> Assets:
    """`stress` is what the year's spreads did to each bond, and `prices` the closing curve's."""
    balance, sector = records.balance[0], assets.asset_class[assets.is_bond]
    later = bonds.flows[:, 2:] * stress[:, None]
    market = later @ prices[1 : later.shape[1] + 1]
    before = np.bincount(sector, market, EQUITY_1)
    after = records.work[0]["sector_value"][:, 0]
    kept = np.minimum(share_of(after, before), 1.0)[sector]
    value, book, nominal = (
        getattr(assets, name).copy() for name in ("market_value", "book_value", "nominal")
    )
    value[assets.is_bond], nominal[assets.is_bond] = kept * market, kept * nominal[assets.is_bond]
    book[assets.is_bond] = kept * bonds.book_values[:, 1:2].sum(axis=1)
    flows = np.zeros((len(value), max(assets.longest_bond, fund.management.purchase_maturity + 1)))
    flows[assets.is_bond, 1 : later.shape[1] + 1] = kept[:, None] * promised_flows(assets)[:, 2:]
    maturity = np.maximum(assets.maturity - 1.0, 0.0)
    lines = replace(
        assets, market_value=value, book_value=book, nominal=nominal, maturity=maturity, flows=flows
    )
    lines = _rows(lines, ~assets.is_bond | (value > 0))

    years, coupon = fund.management.purchase_maturity, records.market[0]["coupon"][0]
    bought = np.maximum(after - before, 0.0)[bonds.sector] * bonds.purchase_share
    for kind, rating, amount in zip(bonds.sector, bonds.rating, bought, strict=True):
        if amount > 0:
            times = np.arange(flows.shape[1])
            paid = amount * (coupon * ((times > 0) & (times <= years)) + (times == years))
            lines = _added(
                lines,
                kind,
                amount,
                amount,
                rating,
                nominal=amount,
                coupon_rate=coupon,
                maturity=years,
                flows=paid,
            )
    for index, totals in enumerate(
        zip(balance["index_value"][:, 0], balance["index_book"][:, 0], strict=True)
    ):
        lines = _holding(lines, EQUITY_1 + index, *totals)
    return _holding(lines, CASH, balance["cash"][0], balance["cash"][0])


def with_cash(assets: Assets, amount: float) -> Assets:
    total = float(assets.market_value[assets.asset_class == CASH].sum()) + amount
    return _holding(assets, CASH, total, total)


def _holding(assets: Assets, kind: int, value: float, book: float) -> Assets:
    """The class has these totals, shared among its lines as their market values are."""
    mine = assets.asset_class == kind
    if not mine.any():
        return _added(assets, kind, value, book) if value or book else assets
    weights = np.abs(assets.market_value) * mine
    shares = weights / weights.sum() if weights.sum() > 0 else mine / mine.sum()
    return replace(
        assets,
        market_value=np.where(mine, value * shares, assets.market_value),
        book_value=np.where(mine, book * shares, assets.book_value),
    )


def _rows(assets: Assets, chosen: Any) -> Assets:
    return Assets(**{part.name: getattr(assets, part.name)[chosen] for part in fields(assets)})


def _added(
    assets: Assets, kind: int, value: float, book: float, rating: int = UNRATED, **bond: Any
) -> Assets:
    """A line in the fund's currency, with no issuer: it is taken to be diversified."""
    line: dict[str, Any] = {"asset_class": kind, "rating": rating, "issuer": "", "currency": ""}
    line |= {"market_value": value, "book_value": book} | bond
    columns: Any = {}
    for name, column in vars(assets).items():
        if column is not None:
            columns[name] = np.concatenate([column, np.zeros((1, *column.shape[1:]), column.dtype)])
            columns[name][-1] = line.get(name, 0)
    return Assets(**columns)
