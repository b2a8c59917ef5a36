"""European swaptions, settled in cash at expiry for the value of their swap."""

from dataclasses import replace
from typing import Self

import numpy as np
from scipy.special import ndtr

from solvnest.alm.assets.hedges.legs import (
    ROUNDING,
    HedgeKind,
    Legs,
    Market,
    Pricer,
    numbered,
    periods_in,
)
from solvnest.arrays import Floats, Integers
from solvnest.esg.variances import as_stepped, skew_kept


class Swaptions(Legs):
    """Options on a swap whose fixed periods count from expiry. The last may be short."""

    @classmethod
    def yearly(cls, whole: Self) -> Self:
        """Options on a yearly swap of whole years, at the yearly equivalent of the strike.

        A broken tenor is rounded, so that the swap ends in the same year, and the nominal makes
        up for it. A swap that starts and ends within one year is taken to start with that year.
        """
        start, length = np.minimum(whole.start, whole._last_year() - 1.0), whole._whole_years()
        strike = (1.0 + whole.strike / whole.frequency) ** whole.frequency - 1.0
        amount, once = whole.amount * whole.length / length, np.ones_like(whole.line)
        whole = replace(whole, amount=amount, strike=strike, start=start, length=length)
        return super().yearly(replace(whole, frequency=once))

    def _last_year(self) -> Floats:
        return np.ceil(self.start + self.length - ROUNDING)

    def _whole_years(self) -> Floats:
        """The longest whole tenor that ends by `_last_year`, from either side of the expiry."""
        return np.maximum(self._last_year() - np.ceil(self.start), 1.0)

    def pricer(self, market: Market) -> Pricer:
        """Jamshidian's decomposition under Hull-White, and Rebonato's formula under the LMM."""
        swap, place = numbered(periods_in(self.length, self.frequency))
        after = np.minimum((place + 1) / self.frequency[swap], self.length[swap])
        accrual = after - place / self.frequency[swap]
        price = self._jamshidian if market.laws.hull_white else self._rebonato
        return price(market, swap, after, accrual)

    def _jamshidian(self, market: Market, swap: Integers, after: Floats, accrual: Floats) -> Pricer:
        assert market.laws.hull_white is not None
        coupons = self.strike[swap] * accrual + (np.diff(swap, append=-1) != 0)
        values = coupons * market.discount_at(self.start[swap] + after)
        at_expiry, total = market.discount_at(self.start), lambda parts: np.bincount(swap, parts)
        deviation = np.sqrt(market.laws.state(self.start))
        sensitivity = market.laws.hull_white.sensitivity(after)

        def price(scale: Floats | float) -> Floats:
            spread = np.maximum(scale * deviation, 1e-12)[swap] * sensitivity
            boundary = np.zeros(len(at_expiry))  # the standardised state where the swap is at par
            for _ in range(50):
                moved = values * np.exp(-spread * (boundary[swap] + 0.5 * spread))
                paid, received = np.maximum(moved, 0.0), np.maximum(-moved, 0.0)
                fixed, floating = total(paid), at_expiry + total(received)
                imbalance = np.log(fixed / floating)
                slope = total(paid * spread) / fixed - total(received * spread) / floating
                boundary += imbalance / slope
                if np.abs(imbalance).max() < 1e-6:  # the price's error is of the fourth order in it
                    break
            fixed_leg = total(values * ndtr(-self.sign[swap] * (boundary[swap] + spread)))
            return self.sign * (at_expiry * ndtr(-self.sign * boundary) - fixed_leg)

        return price

    def _rebonato(self, market: Market, swap: Integers, after: Floats, accrual: Floats) -> Pricer:
        def par_rate(on: Market) -> tuple[Floats, Floats]:
            annuity = np.bincount(swap, accrual * on.discount_at(self.start[swap] + after))
            floating = on.discount_at(self.start) - on.discount_at(self.start + self.length)
            return floating / annuity, annuity.astype(float)

        rate, annuity = par_rate(market)
        level = market.laws.displaced(par_rate(market.own)[0], rate, 1.0 / self.frequency)
        # The variance is that of a whole tenor, and linear between whole expiries. It reads no
        # price beyond the swap's last year, which a path's curve may not have.
        early = self.start.astype(int)
        tenor = np.clip(np.round(self.length), 1.0, self._whole_years()).astype(int)
        keys = np.concatenate([early, early + 1]) + np.tile(tenor, 2) * market.last
        swaps, which = np.unique(keys, return_inverse=True)
        tenors, expiries = np.divmod(swaps, market.last)
        yearly = market.laws.swap_rates(market.discount, expiries, tenors)[2]
        before, later = yearly.sum(axis=0)[which].reshape(2, -1)
        deviation = np.sqrt(before + (self.start - early) * (later - before))
        if market.stepped:
            kept = skew_kept(yearly)[0, which[: len(early)]]
            level, deviation = as_stepped(rate, level, deviation, kept)
        strike = self.strike + level - rate
        return lambda scale: annuity * self.option(level, strike, scale * deviation)


SWAPTION = HedgeKind(Swaptions, lambda assets: -assets.side)
