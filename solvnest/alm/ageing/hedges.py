"""A real-world year of each derivative that is held directly, on the projection's conventions."""

from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.ageing.market import Year
from solvnest.alm.assets.hedges.contracts import Contracts
from solvnest.alm.assets.hedges.legs import ROUNDING, Legs, Market
from solvnest.alm.assets.lines import EQUITY_1, Assets
from solvnest.arrays import Floats, share_of
from solvnest.esg.curve import Curve
from solvnest.esg.generator import Generator
from solvnest.esg.variances import Variances


@dataclass(frozen=True)
class HedgeYear:
    """The derivatives at the year's end, and what each has paid."""

    lines: Assets  # without those that have expired
    flow: float

    @classmethod
    def of(cls, assets: Assets, curve: Curve, year: Year, models: Generator | None) -> "HedgeYear":
        """The year of the derivatives among `assets`. `models` are the closing ones."""
        lines = assets.only(assets.is_hedge & ~assets.in_fund)
        if not len(lines.kind):
            return cls(lines, 0.0)
        assert assets.models is not None
        assert models is not None
        last, contracts = lines.longest_bond + 2, Contracts.of(lines, curve)
        opening = Market(curve, last, Variances(assets.models, last, 0))
        closing = Market(year.curve, last, Variances(models, last, 0), tuple(year.index_prices))
        sure, legs = _sure_flows(lines, contracts, opening), contracts.yearly
        fixed = [each.only(each.start == 0) for each in legs if each.in_arrears]
        flow = sure[:, 1] + _payoffs(contracts, fixed, opening) / opening.discount[1]
        value = contracts.yearly_pricer(closing, 1)(1.0)
        value += sure[:, 2:] @ closing.discount[1:-1]
        # The projection shares an expiry between two year ends. The line is paid at the second.
        due = [each.only(each.start == 1) for each in legs if not each.in_arrears]
        due = [replace(each, start=0.0 * each.start) for each in due]
        value += _payoffs(contracts, due, closing)
        ends = lines.maturity <= 1.0 + ROUNDING
        return cls(_later(lines, value, year).only(~ends), float(flow.sum() + value @ ends))


def _payoffs(contracts: Contracts, legs: list[Legs], market: Market) -> Floats:
    """By line, the value of legs whose payments this market settles."""
    return replace(contracts, yearly=tuple(legs)).yearly_pricer(market)(0.0)


def _sure_flows(lines: Assets, contracts: Contracts, market: Market) -> Floats:
    """By `[line, time]`: the current period's payment, and over the line's life, what the models
    leave unexplained of its market value."""
    current, discount = contracts.current_value(market), market.discount
    gap = lines.market_value - current - contracts.yearly_pricer(market)(1.0)
    life = np.diff(np.minimum(np.arange(len(discount)) / lines.maturity[:, None], 1.0), prepend=0.0)
    sure = life * (gap / (life @ discount))[:, None]
    sure[:, 1] += current / discount[1]
    return sure


def _later(lines: Assets, value: Floats, year: Year) -> Assets:
    """An option on an index is restated on its new level. Collateral follows the value."""
    on_index = np.isin(lines.kind, ("put", "call"))
    level = np.where(on_index, year.index_prices[(lines.underlying - EQUITY_1) * on_index], 1.0)
    cover = np.where(lines.market_value > 0, share_of(value, lines.market_value), 1.0)
    return replace(
        lines,
        market_value=value,
        book_value=lines.book_value * (1.0 - 1.0 / lines.maturity),
        maturity=lines.maturity - 1.0,
        nominal=lines.nominal * level,
        strike=lines.strike / level,
        coupon_rate=np.zeros(len(value)),  # the current period's rate is then the curve's
        collateral=lines.collateral * np.maximum(cover, 0.0),
    )
