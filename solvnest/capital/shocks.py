"""The standard formula's shocks, as stresses for the engine."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvnest.alm.assets import EQUITY_1
from solvnest.alm.engine.terms import ANNUITIES
from solvnest.alm.fund import Fund, Portfolio
from solvnest.alm.stress import NO_STRESS, Segment, Stress
from solvnest.arrays import Floats, share_of
from solvnest.capital import regulation as law
from solvnest.capital.exposures import concentration_losses, spread_losses
from solvnest.esg.curve import Curve

INDEX_SHOCKS = ("equity_1", "equity_2", "property")


@dataclass(frozen=True)
class Shock:
    name: str
    stress: Stress = NO_STRESS
    curve: Curve | None = None
    selective: bool = False  # it applies only to the policies whose provisions it raises


def list_shocks(
    portfolio: Portfolio, up: Curve, down: Curve, symmetric_adjustment: float, currency: str
) -> Iterator[Shock]:
    """Those that can touch the fund. Any other costs nothing, and is not projected."""
    assets, rows = portfolio.assets, portfolio.policies
    yield Shock("interest_up", curve=up)
    yield Shock("interest_down", curve=down)
    sizes = (*(shock + symmetric_adjustment for shock in law.EQUITY_SHOCKS), law.PROPERTY_SHOCK)
    in_units = [
        portfolio.products[number]
        for number in np.unique(rows.product[rows.unit_linked_reserve > 0])
    ]
    for index, (name, size) in enumerate(zip(INDEX_SHOCKS, sizes, strict=True)):
        held = assets.asset_class == EQUITY_1 + index
        if held.any() or any(product.unit_linked_mix[index] for product in in_units):
            units: Any = tuple(1.0 - size * (np.arange(3) == index))
            yield Shock(name, Stress(asset_scale=1.0 - size * held, unit_scale=units))
    losses = {"spread": spread_losses(assets), "concentration": concentration_losses(assets)}
    for foreign in sorted(set(assets.currency) - {"", currency}):
        for direction, sign in (("down", 1.0), ("up", -1.0)):
            losses[f"currency_{direction}:{foreign}"] = (
                sign * law.CURRENCY_SHOCK * (assets.currency == foreign)
            )
    for name, shares in losses.items():
        if shares.any():
            yield Shock(name, Stress(asset_scale=1.0 - shares))
    yield Shock(
        "expense", Stress(expense_scale=law.EXPENSE_SCALE, expense_inflation=law.EXPENSE_INFLATION)
    )
    for name, stress in {
        "mortality": Stress(mortality_scale=law.MORTALITY_SCALE),
        "longevity": Stress(mortality_scale=law.LONGEVITY_SCALE),
        "catastrophe": Stress(extra_deaths=law.CATASTROPHE_DEATHS),
        "lapse_up": Stress(lapse_scale=law.LAPSE_UP),
        "lapse_down": Stress(lapse_scale=law.LAPSE_DOWN, largest_lapse_fall=law.LARGEST_LAPSE_FALL),
        "lapse_mass": Stress(mass_lapse=law.MASS_LAPSE),
    }.items():
        yield Shock(name, stress, selective=True)


def narrowed(stress: Stress, fund: Fund, base: Floats, shocked: Floats) -> Stress:
    """The stress, kept to the segments whose provisions it raised when it applied to all.

    `base` and `shocked` are the two runs' group values. Savers of every guarantee share the
    annuities that they buy, so a change in mortality is judged on their product as a whole.
    """
    groups = fund.liabilities.groups
    change = _with_annuities(fund, shocked) - _with_annuities(fund, base)
    on_deaths = stress.mortality_scale != 1.0 or stress.extra_deaths != 0.0
    totals: dict[Any, float] = {}
    keys = [
        number if on_deaths and fund.products[number].at_term.annuity else (number, rate)
        for number, rate in groups.segments
    ]
    for key, amount in zip(keys, change, strict=True):
        totals[key] = totals.get(key, 0.0) + amount
    dust = 1e-12 * np.abs(base[0]).sum()
    reachable = on_deaths | (groups.terms["kind"] != ANNUITIES)
    raised: frozenset[Segment] = frozenset(
        segment
        for segment, key, reached in zip(groups.segments, keys, reachable, strict=True)
        if reached and totals[key] > dust
    )
    return replace(stress, segments=raised)


def _with_annuities(fund: Fund, group_values: Floats) -> Floats:
    """Each group's value, with that of annuities bought at term moved to those who buy them."""
    groups, (values, converted) = fund.liabilities.groups, group_values
    accumulates = np.array([product.accumulates for product in fund.products])[groups.product]
    bought = accumulates & (groups.terms["kind"] == ANNUITIES)
    worth = share_of(
        np.bincount(groups.product, values * bought), np.bincount(groups.product, converted)
    )
    return values * ~bought + converted * worth[groups.product]
