"""Derivatives lowered to legs, and their model values line by line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.assets.hedges.caps import CAP, FLOOR
from solvnest.alm.assets.hedges.index_options import CALL, PUT
from solvnest.alm.assets.hedges.legs import Legs, Market, Pricer
from solvnest.alm.assets.hedges.strips import Strip
from solvnest.alm.assets.hedges.swaps import SWAP
from solvnest.alm.assets.hedges.swaptions import SWAPTION
from solvnest.alm.assets.lines import EQUITY_1, Assets
from solvnest.arrays import Flags, Floats
from solvnest.esg.curve import Curve

HEDGE_KINDS = {
    "swap": SWAP,
    "cap": CAP,
    "floor": FLOOR,
    "swaption": SWAPTION,
    "put": PUT,
    "call": CALL,
}


@dataclass(frozen=True)
class Contracts:
    """The legs of some derivatives, and what their current periods are already sure to pay."""

    dated: tuple[Legs, ...]
    yearly: tuple[Legs, ...]  # of the lines that the fund holds itself
    is_option: Flags  # [line]
    current_payment: Floats  # [line]
    current_end: Floats  # [line]; at most a year away

    @classmethod
    def of(cls, lines: Assets, curve: Curve) -> "Contracts":
        """`lines` are all derivatives. `curve` fixes a current rate that is not given."""
        count = len(lines.kind)
        sign, is_option = np.zeros(count), np.zeros(count, bool)
        members: dict[type[Legs], Flags] = {}
        for name in sorted(set(lines.kind)):
            kind, chosen = HEDGE_KINDS[name], lines.kind == name
            sign, is_option[chosen] = np.where(chosen, kind.sign(lines), sign), kind.is_option
            members[kind.form] = chosen | members.get(kind.form, False)
        terms = lines.strike, lines.maturity.astype(float), lines.tenor, lines.frequency
        columns = np.arange(count), lines.nominal, sign, *terms, lines.underlying - EQUITY_1
        wholes = [form(*columns).only(chosen) for form, chosen in members.items()]
        payment, end = np.zeros(count), np.zeros(count)
        for whole in (each for each in wholes if isinstance(each, Strip)):
            today = whole.frequency * ((1.0 + curve.spot[0]) ** (1.0 / whole.frequency) - 1.0)
            given = lines.coupon_rate[whole.line]
            gain = whole.sign * (np.where(given != 0, given, today) - whole.strike)
            gain = np.where(is_option[whole.line], np.maximum(gain, 0.0), gain)
            payment[whole.line] = whole.amount * gain / whole.frequency
            end[whole.line] = whole.next_payment()
        dated = tuple(whole.dated(whole) for whole in wholes)
        yearly = tuple(whole.yearly(whole.only(~lines.in_fund[whole.line])) for whole in wholes)
        return cls(dated, yearly, is_option, payment, end)

    def current_value(self, market: Market) -> Floats:
        """The value of each line's current period."""
        return self.current_payment * market.discount_at(self.current_end)

    def pricer(self, market: Market) -> Pricer:
        """Each line's value at its exact dates, by what multiplies each line's volatility."""
        current = self.current_value(market)
        later = _line_pricer(self.dated, market, len(current))
        return lambda scale: current + later(scale)

    def yearly_pricer(self, market: Market, time: int = 0) -> Pricer:
        """Likewise for what each pays on the yearly grid after a time, in that time's market."""
        legs = [each.seen_from(time) for each in self.yearly] if time else self.yearly
        return _line_pricer(legs, replace(market, stepped=True), len(self.is_option))


def _line_pricer(forms: Sequence[Legs], market: Market, lines: int) -> Pricer:
    """The value of these legs by line, as a function of what multiplies each line's volatility."""
    pricers = [(legs, legs.pricer(market)) for legs in forms if len(legs.line)]

    def price(scale: Floats | float) -> Floats:
        values = np.zeros(lines)
        for legs, pricer in pricers:
            unit = pricer(scale[legs.line] if isinstance(scale, np.ndarray) else scale)
            values += np.bincount(legs.line, legs.amount * unit, lines)
        return values

    return price
