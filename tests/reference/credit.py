"""What a promise by a rating is worth on each path, as a share of the risk-free price."""

import math

import numpy as np


class Risks:
    def __init__(self, assets, scenarios, corporate_spread):
        self.credit = assets.models.credit if assets.models else None
        self.scenarios, self.corporate_spread = scenarios, corporate_spread

    def sure(self, sector, rating, since, due):
        """The sure factor on a flow: the fit, or the spread at which a bond is bought."""
        if self.credit is None:
            return (1 + self.corporate_spread * sector) ** (since - due) if since else 1.0
        fit = self.credit.fit[sector, rating]
        return fit[due] / fit[since]

    def left(self, sector, rating, since, time, due):
        """What has survived from `since` to `time`, times the discount from then until `due`."""
        if self.credit is None:
            return 1.0
        lived = self.scenarios.credit_intensity[since + 1 : time + 1, sector].sum(axis=0)
        premium, total = self.scenarios.credit_premium[time, sector], 0.0
        for weight, decay in zip(
            self.credit.weights[sector, rating], self.credit.decay, strict=True
        ):
            if weight:
                level, slope = self.exponents(self.credit.premia[sector], decay, due - time)
                total = total + weight * np.exp(-decay * lived - level - slope * premium)
        return total

    @staticmethod
    def exponents(premium, decay, years):
        kept = math.exp(-premium.mean_reversion)
        noise = premium.volatility**2 * (1 - kept) / (4 * premium.mean_reversion)
        level = slope = 0.0
        for _ in range(years):
            total = decay + slope
            level += (premium.mean * (1 - kept) - noise) * total + math.log(
                1 + 2 * noise * total
            ) / 2
            slope = kept * total / (1 + 2 * noise * total)
        return level, slope
