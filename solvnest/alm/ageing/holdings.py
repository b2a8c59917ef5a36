"""The asset lines after a year: each keeps its share of what the engine holds in its class."""

from dataclasses import replace
from typing import Any

import numpy as np

from solvnest.alm.assets.ladders import Bonds, promised_flows
from solvnest.alm.assets.lines import CASH, EQUITY_1, Assets
from solvnest.alm.assets.trading import only_lines, with_par_bond, with_totals
from solvnest.alm.fund import Fund
from solvnest.arrays import Floats, share_of


def aged_assets(
    assets: Assets, bonds: Bonds, stress: Floats, prices: Floats, fund: Fund, records: Any
) -> Assets:
    """The asset lines at the year's end, with the bonds that the fund has bought.

    `stress` is what the year's spreads did to each bond, and `prices` the closing curve's.
    """
    balance, sector = records.balance[0], assets.asset_class[assets.is_bond]
    later = bonds.flows[:, 2:] * stress[:, None]
    market = later @ prices[1 : later.shape[1] + 1]
    before = np.bincount(sector, market, EQUITY_1)
    after = records.work[0]["sector_value"][:, 0]
    staying = (1.0 - balance["switched"][0]) * np.minimum(after, before)
    kept = share_of(staying, before)[sector]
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
    lines = only_lines(lines, ~assets.is_bond | (value > 0))

    years, coupon = int(balance["maturity"][0]), records.market[0]["coupon"][0]
    bought = (after - staying)[bonds.classes.sector] * bonds.classes.purchase_share
    for kind, rating, amount in zip(
        bonds.classes.sector, bonds.classes.rating, bought, strict=True
    ):
        if amount > 0:
            lines = with_par_bond(lines, kind, rating, amount, years, coupon)
    for index, totals in enumerate(
        zip(balance["index_value"][:, 0], balance["index_book"][:, 0], strict=True)
    ):
        lines = with_totals(lines, EQUITY_1 + index, *totals)
    return with_totals(lines, CASH, balance["cash"][0], balance["cash"][0])
