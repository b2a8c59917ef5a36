"""A fund moved to another mix of assets today."""

from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.assets.durations import durations_today
from solvnest.alm.assets.funds import by_class
from solvnest.alm.assets.ladders import neutralise
from solvnest.alm.assets.legs import Legs
from solvnest.alm.assets.lines import (
    CASH,
    CORPORATE,
    EQUITY_1,
    EQUITY_2,
    GOVERNMENT,
    PROPERTY,
    Assets,
)
from solvnest.alm.assets.new_bonds import NewBonds
from solvnest.alm.assets.registry import feeds_reserve
from solvnest.alm.assets.trading import scaled, with_cash, with_totals
from solvnest.alm.assets.tranches import provision_of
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
    """Today's asset mix, and the bonds' duration. Funds are looked through, and hedges left out.

    A duration is the mean time of the flows, weighted by their values on the curve.
    """
    held = _held(assets).sum(axis=0)
    duration = share_of(_timed(assets, curve).sum(), held[:EQUITY_1].sum())
    held = held / held.sum()
    return Mix(*map(float, (held[EQUITY_1] + held[EQUITY_2], held[PROPERTY], held[CASH], duration)))


def _held(assets: Assets) -> Floats:
    """Market values by `[held directly or through funds, class]`."""
    in_funds = assets.market_value * assets.in_fund
    return np.array([assets.by_class(assets.market_value - in_funds), by_class(assets, in_funds)])


def _timed(assets: Assets, curve: Curve) -> Floats:
    """The bonds' values times their durations: those held directly, then those of the funds."""
    bonds = neutralise(assets, curve)
    timed = bonds.lines.market_value * durations_today(bonds, curve.discount(assets.longest_bond))
    return np.bincount(bonds.lines.in_fund, timed, 2).astype(float)


def par_durations(curve: Curve, longest: int) -> Floats:
    """The durations of the par bonds of 1 to `longest` years."""
    prices, times = curve.discount(longest)[1:], np.arange(1, longest + 1)
    return (1.0 - prices) / prices.cumsum() * (times * prices).cumsum() + times * prices


def reallocated(portfolio: Portfolio, curve: Curve, mix: Mix, longest: int) -> Portfolio:
    """Trade to the mix as the engine trades, with its costs and gains, and then hold it.

    Hedges are left alone, and funds are sold only as far as some class has no room for them. A
    duration out of the reach of bonds of up to `longest` years is missed by as little as can be.
    """
    assets, rules, past = portfolio.assets, portfolio.management, portfolio.brought_forward
    (held, in_funds), (timed, funds_timed) = _held(assets), _timed(assets, curve)
    funds_kept, target = _targets(held, in_funds, mix)
    held, kept = held[:CASH], np.minimum(share_of(target, held[:CASH]), 1.0)
    bonds, own = target[:EQUITY_1].sum(), held[:EQUITY_1].sum()
    duration = mix.duration  # of the bonds that are held directly
    if bonds > 0 and in_funds[:EQUITY_1].any():
        gap = mix.duration * in_funds[:EQUITY_1].sum() - funds_timed
        duration = max(duration + funds_kept * gap / bonds, 1.0)
    offered = NewBonds.of(assets, rules, past, curve, longest)
    sectors = split_of(target, GOVERNMENT, CORPORATE)
    reach = np.einsum("s,sr,srm->m", sectors, offered.ratings, offered.duration)
    kept[:EQUITY_1], maturities = _bond_trades(
        own, float(share_of(timed, own)), bonds, duration, reach
    )
    bought, funds_sold = target - kept * held, (1.0 - funds_kept) * in_funds
    traded = (1.0 - kept) * held + bought + np.abs(funds_sold[:CASH])
    costs = float(traded @ rules.transaction_costs)

    shares = np.where(assets.in_fund, funds_kept, np.r_[kept, 1.0, 1.0][assets.asset_class])
    gains = (1.0 - shares) * (assets.market_value - assets.book_value)
    to_reserve = feeds_reserve(assets) & ~assets.in_fund
    lines = _traded_bonds(assets, curve, shares)
    lines = offered.added_to(lines, np.outer(bought[:EQUITY_1], maturities))
    book = assets.by_class(assets.book_value * ~assets.in_fund)
    for kind in (EQUITY_1, EQUITY_2, PROPERTY):
        cost = kept[kind] * book[kind] + bought[kind]
        lines = with_totals(lines, kind, target[kind], cost, kept[kind])
    regime, on_bonds = rules.regime.after_bond_sales(float(gains @ to_reserve))
    provided = [provision_of(each, rules.impairment_threshold) for each in (assets, lines)]
    income = past.realised_gains + gains @ ~to_reserve + on_bonds - costs - np.diff(provided)[0]
    return replace(
        portfolio,
        assets=with_cash(lines, float(held.sum() - target.sum() + funds_sold.sum()) - costs),
        management=replace(
            rules, regime=regime, allocation={}, purchase_maturity=longest, bond_duration=duration
        ),
        brought_forward=replace(
            past, realised_gains=float(income), impairment=None, funds_weight=None
        ),
    )


def _targets(held: Floats, in_funds: Floats, mix: Mix) -> tuple[float, Floats]:
    """The share of the funds that is kept, and what is to be held directly by traded class."""
    total = held.sum() + in_funds.sum()
    wanted = total * np.array([bond_share(mix), mix.equity, mix.property, mix.cash])
    brought = np.add.reduceat(in_funds, [GOVERNMENT, EQUITY_1, PROPERTY, CASH])
    room = np.r_[wanted[:-1], wanted[-1] - min(held[CASH], wanted[-1], 0.0)]
    kept = max(float((room[brought > 0] / brought[brought > 0]).min(initial=1.0)), 0.0)
    bonds, equity, buildings, _ = np.maximum(wanted - kept * brought, 0.0)
    # Within bonds or equity, the proportions are those of what is held directly, if any is.
    splits = [
        split_of(held if held[[first, second]].sum() > 0 else in_funds, first, second)
        for first, second in ((GOVERNMENT, CORPORATE), (EQUITY_1, EQUITY_2))
    ]
    return kept, np.r_[bonds * splits[0], equity * splits[1], buildings]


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


def _traded_bonds(assets: Assets, curve: Curve, kept: Floats) -> Assets:
    """The lines, with their `flows`, once each bond and each line of a fund is cut to `kept`."""
    kept = np.where(assets.is_bond | assets.in_fund, kept, 1.0)
    flows = np.zeros((len(kept), assets.longest_bond + 1))
    flows[assets.is_bond] = Legs.of(assets, curve).fixed
    return scaled(replace(assets, flows=flows), kept).only(kept > 0)
