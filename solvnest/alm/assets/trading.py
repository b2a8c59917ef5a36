"""Changing the asset lines outside a projection: purchases, sales and new totals."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from solvnest.alm.assets.lines import CASH, UNRATED, Assets
from solvnest.alm.assets.registry import usual_kind
from solvnest.arrays import Flags, Floats, share_of

AMOUNTS = ("market_value", "book_value", "nominal", "collateral", "flows")


def par_flows(coupon: float, years: int, last: int) -> Floats:
    """What a nominal of 1 pays at times 0 to `last`."""
    times = np.arange(last + 1)
    return coupon * ((times > 0) & (times <= years)) + (times == years)


def with_cash(assets: Assets, amount: float) -> Assets:
    """The lines with this much more cash, or less. The funds' cash is left alone."""
    total = float(assets.market_value[held_directly(assets, CASH)].sum()) + amount
    return with_totals(assets, CASH, total, total)


def held_directly(assets: Assets, asset_class: int) -> Flags:
    """The lines of one class that are not in a fund."""
    return (assets.asset_class == asset_class) & ~assets.in_fund


def with_totals(
    assets: Assets, asset_class: int, value: float, book: float, kept: float = 0.0
) -> Assets:
    """The lines with these totals for what one class holds directly, shared as market values are.

    Each line keeps that share, `kept`, of its own cost.
    """
    mine = held_directly(assets, asset_class)
    if not mine.any():
        return with_line(assets, asset_class, value, book) if value or book else assets
    weights = np.abs(assets.market_value) * mine
    shares = weights / weights.sum() if weights.sum() > 0 else mine / mine.sum()
    own = kept * assets.book_value * mine
    return replace(
        assets,
        market_value=np.where(mine, value * shares, assets.market_value),
        book_value=np.where(mine, own + (book - own.sum()) * shares, assets.book_value),
    )


def with_gains_realised(assets: Assets, mine: Flags, book: float) -> Assets:
    """The lines once those of `mine` that stand above cost have been sold and bought back, so
    that their book values add up to `book`."""
    gains = np.maximum(assets.market_value - assets.book_value, 0.0) * mine
    rise = (book - assets.book_value @ mine) * share_of(gains, gains.sum())
    return replace(assets, book_value=assets.book_value + rise)


def scaled(assets: Assets, shares: Floats) -> Assets:
    """This share of each line."""
    columns = assets.columns()
    amounts = {name: (columns[name].T * shares).T for name in AMOUNTS if name in columns}
    return replace(assets, **amounts)


def joined(parts: Sequence[Assets]) -> Assets:
    """The lines of all these, with the models of the first. Fixed coupons must have `flows`."""
    flows = [np.zeros((len(each.kind), 0)) if each.flows is None else each.flows for each in parts]
    times = max(each.shape[1] for each in flows)
    columns: Any = {
        name: np.concatenate([getattr(each, name) for each in parts])
        for name in parts[0].columns().keys() - {"flows"}
    }
    padded = [np.pad(each, ((0, 0), (0, times - each.shape[1]))) for each in flows]
    return Assets(**columns, flows=np.concatenate(padded), models=parts[0].models)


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
