"""The bonds that the fund buys outside a projection, as asset lines on the engine's terms."""

from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.assets.credit_classes import CreditClasses, credit_of
from solvnest.alm.assets.ladders import is_laddered
from solvnest.alm.assets.lines import CORPORATE, RATINGS, Assets
from solvnest.alm.assets.trading import par_flows, with_line
from solvnest.alm.brought_forward import BroughtForward
from solvnest.alm.management import Management
from solvnest.arrays import Floats
from solvnest.esg.credit import Credit
from solvnest.esg.curve import Curve


def rating_discounts(credit: Credit | None, premium: Floats | None, last: int) -> Floats:
    """Risky over risk-free prices by `[sector, rating, tenor from 0]`, by default today's."""
    if credit is None:
        return np.ones((2, len(RATINGS), last + 1))
    prices = credit.mode_prices(credit.start if premium is None else premium, last)
    return credit.weights @ prices * credit.fit[..., : last + 1]


def purchase_ratings(assets: Assets, past: BroughtForward) -> Floats:
    """Each rating's share of what is bought in its sector, by `[sector, rating]`."""
    if past.purchase_ratings is not None:
        return past.purchase_ratings
    bonds = assets.only(assets.is_bond)
    return CreditClasses.of(bonds, is_laddered(bonds)).mix


@dataclass(frozen=True)
class NewBonds:
    """Bonds that cost 1, by `[sector, rating, maturity from 1]`."""

    ratings: Floats  # [sector, rating]: the shares in which they are bought
    coupon_rate: Floats
    nominal: Floats
    duration: Floats  # as the fund's bonds' is measured

    @classmethod
    def of(
        cls, assets: Assets, rules: Management, past: BroughtForward, curve: Curve, longest: int
    ) -> "NewBonds":
        """At par or with no coupon; at the credit model's spreads, or else at the fund's own."""
        credit, times = credit_of(assets), np.arange(1.0, longest + 1)
        valued = curve.discount(longest) * rating_discounts(credit, past.credit_premium, longest)
        valued = valued[..., 1:]
        prices = valued.copy()
        if credit is None:
            prices[CORPORATE] *= (1.0 + rules.corporate_spread) ** -times
        coupon, nominal = (1.0 - prices) / prices.cumsum(axis=-1), np.ones(prices.shape)
        if rules.zero_coupon_purchases:
            coupon, nominal = 0.0 * coupon, 1.0 / prices
        value, timed = (coupon * each.cumsum(axis=-1) + each for each in (valued, times * valued))
        return cls(purchase_ratings(assets, past), coupon, nominal, timed / value)

    def added_to(self, assets: Assets, bought: Floats) -> Assets:
        """The lines, which have their `flows`, with purchases by `[sector, maturity from 1]`."""
        assert assets.flows is not None
        last = max(assets.flows.shape[1] - 1, bought.shape[1])
        flows = np.pad(assets.flows, ((0, 0), (0, last + 1 - assets.flows.shape[1])))
        lines, amounts = replace(assets, flows=flows), self.ratings[..., None] * bought[:, None]
        for sector, rating, place in np.argwhere(amounts > 0).tolist():
            at = sector, rating, place
            cost, coupon, nominal = (
                amounts[at],
                self.coupon_rate[at],
                amounts[at] * self.nominal[at],
            )
            lines = with_line(
                lines, sector, cost, cost, rating, nominal=nominal, coupon_rate=coupon,
                maturity=place + 1, flows=nominal * par_flows(coupon, place + 1, last),
            )  # fmt: skip
        return lines
