"""A company's shocks: which funds each one touches, and the shocks of its parts as one list."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from solvnest.alm.assets.lines import Assets
from solvnest.alm.fund import Portfolio
from solvnest.alm.products.outside import outside_products
from solvnest.alm.stress import NO_STRESS
from solvnest.arrays import Flags
from solvnest.capital.standard_formula.submodules.base import Shock


def moves_markets(shock: Shock, fund: Portfolio) -> bool:
    """Whether a market shock, as one on this fund's lines, can change anything in it."""
    stress, rows = shock.stress, fund.policies
    by_product = stress.unit_changes is not None and stress.unit_changes[rows.product].any()
    on_units = by_product or stress.unit_scale != NO_STRESS.unit_scale
    return bool(
        shock.curve is not None
        or (stress.asset_scale is not None and (stress.asset_scale != 1.0).any())
        or (on_units and rows.unit_linked_reserve.any())
        or (stress.index_scale != NO_STRESS.index_scale and fund.assets.is_hedge.any())
        or any(each.is_given(shock.name) for each in outside_products(fund.products).values())
    )


def joined(parts: Iterable[tuple[Shock, Flags]], assets: Assets) -> Shock:
    """The company's shock, from that of each part that bears it, given with the part's lines.

    It tells what is exposed, and what derivatives gain. Its stress is only the first part's.
    """
    gains, unprojected = np.zeros(int(assets.is_hedge.sum())), np.zeros(len(assets.kind))
    shocks, apart = [], dict[int, tuple[float, float]]()
    for shock, lines in parts:
        shocks.append(shock)
        if len(shock.hedge_gains):
            gains[lines[assets.is_hedge]] = shock.hedge_gains
        if len(shock.unprojected):
            unprojected[lines] = shock.unprojected
        for row, (before, after) in shock.apart.items():
            so_far = apart.get(row, (0.0, 0.0))
            apart[row] = so_far[0] + before, so_far[1] + after
    return replace(
        shocks[0],
        exposed=sum(each.exposed for each in shocks),
        outside_loss=sum(each.outside_loss for each in shocks),
        uncounted_gain=sum(each.uncounted_gain for each in shocks),
        apart=apart,
        hedge_gains=gains,
        unprojected=unprojected if unprojected.any() else np.zeros(0),
    )


def on_lines(shock: Shock, assets: Assets, lines: Flags, with_outside: bool) -> Shock:
    """A `joined` shock's gains and unseen losses, on some of the company's lines alone."""
    return replace(
        shock,
        outside_loss=shock.outside_loss * with_outside,
        hedge_gains=shock.hedge_gains[lines[assets.is_hedge]],
        unprojected=shock.unprojected[lines] if len(shock.unprojected) else shock.unprojected,
    )
