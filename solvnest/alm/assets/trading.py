"""Changing the asset lines outside a projection: purchases, sales and new totals."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from solvnest.alm.assets.lines import CASH, UNRATED, Assets
from solvnest.alm.assets.registry import usual_kind
from solvnest.arrays import Flags, Floats


def par_flows(coupon: float, years: int, last: int) -> Floats:
    """What a nominal of 1 pays at times 0 to `last`."""
    times = np.arange(last + 1)
    return coupon * ((times > 0) & (times <= years)) + (times == years)


def with_par_bond(
    assets: Assets, sector: int, rating: int, amount: float, years: int, coupon: float
) -> Assets:
    """The lines with one more par bond. They must have their `flows`, to `years` at least."""
    assert assets.flows is not None
    flows = amount * par_flows(coupon, years, assets.flows.shape[1] - 1)
    terms = {"nominal": amount, "coupon_rate": coupon, "maturity": years, "flows": flows}
    return with_line(assets, sector, amount, amount, rating, **terms)


def with_cash(assets: Assets, amount: float) -> Assets:
    """The lines with this much more cash, or less."""
    total = float(assets.market_value[assets.asset_class == CASH].sum()) + amount
    return with_totals(assets, CASH, total, total)


def with_totals(assets: Assets, asset_class: int, value: float, book: float) -> Assets:
    """The lines with these totals for one class, shared as their market values are."""
    mine = assets.asset_class == asset_class
    if not mine.any():
        return with_line(assets, asset_class, value, book) if value or book else assets
    weights = np.abs(assets.market_value) * mine
    shares = weights / weights.sum() if weights.sum() > 0 else mine / mine.sum()
    return replace(
        assets,
        market_value=np.where(mine, value * shares, assets.market_value),
        book_value=np.where(mine, book * shares, assets.book_value),
    )


def only_lines(assets: Assets, chosen: Flags) -> Assets:
    """The chosen lines of an aged fund."""
    return assets.only(chosen)


def with_line(
    assets: Assets, asset_class: int, value: float, book: float, rating: int = UNRATED, **bond: Any
) -> Assets:
    """The lines with one more, in the fund's currency and with no issuer: it is diversified."""
    line: dict[str, Any] = {
        "asset_class": asset_class,
        "rating": rating,
        "issuer": "",
        "currency": "",
    }
    line |= {"kind": usual_kind(asset_class), "country": ""}
    line |= {"market_value": value, "book_value": book} | bond
    usual = {part.name: part.metadata.get("usual", 0) for part in fields(assets)}
    columns: Any = {}
    for name, column in assets.columns().items():
        columns[name] = np.concatenate([column, np.zeros((1, *column.shape[1:]), column.dtype)])
        columns[name][-1] = line.get(name, usual[name])
    return replace(assets, **columns)
