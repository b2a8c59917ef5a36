"""A fund moved to another mix of assets today."""

from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.assets.ladders import neutralise, promised_flows
from solvnest.alm.assets.lines import (
    CASH,
    CORPORATE,
    EQUITY_1,
    EQUITY_2,
    GOVERNMENT,
    PROPERTY,
    Assets,
)
from solvnest.alm.assets.trading import only_lines, with_cash, with_par_bond, with_totals
from solvnest.alm.fund import Portfolio
from solvnest.alm.management import split_of
from solvnest.arrays import Floats, share_of
from solvnest.esg.curve import Curve


@dataclass(frozen=True)
class Mix:
    """Shares of market value, of which bonds are the rest, and the bonds' duration."""

    equity: float
    property: float
    cash: float
    duration: float


def bond_share(mix: Mix) -> float:
    """The mix's share of market value in bonds."""
    return 1.0 - mix.equity - mix.property - mix.cash


def mix_of(assets: Assets, curve: Curve) -> Mix:
    """Today's asset mix, and the bonds' duration.

    A duration is the mean time of the flows, weighted by their values on the curve.
    """
    held = assets.by_class(assets.market_value) / assets.market_value.sum()
    values = neutralise(assets, curve).flows.sum(axis=0) * curve.discount(assets.longest_bond)
    duration = share_of(values @ np.arange(len(values)), values.sum())
    return Mix(*map(float, (held[EQUITY_1] + held[EQUITY_2], held[PROPERTY], held[CASH], duration)))


def par_durations(curve: Curve, longest: int) -> Floats:
    """The durations of the par bonds of 1 to `longest` years."""
    prices, times = curve.discount(longest)[1:], np.arange(1, longest + 1)
    return (1.0 - prices) / prices.cumsum() * (times * prices).cumsum() + times * prices


def reallocated(portfolio: Portfolio, curve: Curve, mix: Mix, longest: int) -> Portfolio:
    """Trade to the mix as the engine trades, with its costs and gains, and then hold it.

    A duration out of the reach of bonds of up to `longest` years is missed by as little as can be.
    """
    assets, rules = portfolio.assets, portfolio.management
    held, book = assets.by_class(assets.market_value), assets.by_class(assets.book_value)
    bonds = held.sum() * bond_share(mix) * split_of(held, GOVERNMENT, CORPORATE)
    equity = held.sum() * mix.equity * split_of(held, EQUITY_1, EQUITY_2)
    target, held, book = np.r_[bonds, equity, held.sum() * mix.property], held[:CASH], book[:CASH]
    kept = np.minimum(share_of(target, held), 1.0)
    reach = par_durations(curve, longest)
    kept[:EQUITY_1], maturities = _bond_trades(
        held[:EQUITY_1].sum(), mix_of(assets, curve).duration, bonds.sum(), mix.duration, reach
    )
    bought, gains = target - kept * held, (1.0 - kept) * (held - book)
    costs = float(((1.0 - kept) * held + bought) @ rules.transaction_costs)

    lines = _traded_bonds(assets, curve, kept[GOVERNMENT], bought, maturities)
    for kind in (EQUITY_1, EQUITY_2, PROPERTY):
        lines = with_totals(lines, kind, target[kind], kept[kind] * book[kind] + bought[kind])
    regime, on_bonds = rules.regime.after_bond_sales(float(gains[:EQUITY_1].sum()))
    income = portfolio.brought_forward.realised_gains + gains[EQUITY_1:].sum() + on_bonds - costs
    return replace(
        portfolio,
        assets=with_cash(lines, float(held.sum() - target.sum()) - costs),
        management=replace(
            rules,
            regime=regime,
            allocation={},
            purchase_maturity=longest,
            bond_duration=mix.duration,
        ),
        brought_forward=replace(portfolio.brought_forward, realised_gains=float(income)),
    )


def _bond_trades(
    held: float, duration: float, target: float, wanted: float, reach: Floats
) -> tuple[float, Floats]:
    """The share of the bonds to keep, which is the most that can be, and the purchases' shares by
    maturity: two neighbouring ones, or the shortest or longest."""
    reach = reach[: reach.argmax() + 1]
    kept = min(target / held, 1.0) if held else 0.0
    missing, bought = wanted * target - kept * held * duration, target - kept * held
    if reach[0] * bought <= missing <= reach[-1] * bought:
        place = float(np.interp(share_of(missing, bought), reach, np.arange(len(reach))))
    else:
        place = float(len(reach) - 1 if missing > reach[-1] * bought else 0)
        end = reach[int(place)]
        kept = float(np.clip(share_of(target * (end - wanted), held * (end - duration)), 0.0, kept))
    return kept, np.maximum(1.0 - np.abs(np.arange(len(reach)) - place), 0.0)


def _traded_bonds(
    assets: Assets, curve: Curve, kept: float, bought: Floats, maturities: Floats
) -> Assets:
    """`bought` is by sector. It is shared among ratings as today's bonds are."""
    classes, scale = neutralise(assets, curve).classes, np.where(assets.is_bond, kept, 1.0)
    flows = np.zeros((len(scale), max(assets.longest_bond, len(maturities)) + 1))
    flows[assets.is_bond, : assets.longest_bond + 1] = kept * promised_flows(assets, curve)
    amounts = {
        name: scale * getattr(assets, name) for name in ("market_value", "book_value", "nominal")
    }
    lines = only_lines(replace(assets, flows=flows, **amounts), scale > 0)
    purchases = np.outer(bought[classes.sector] * classes.purchase_share, maturities)
    for credit, place in np.argwhere(purchases > 0).tolist():
        sector, rating, years = classes.sector[credit], classes.rating[credit], place + 1
        amount, coupon = purchases[credit, place], curve.par_rate(years)
        lines = with_par_bond(lines, sector, rating, amount, years, coupon)
    return lines
