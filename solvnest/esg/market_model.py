"""The displaced LIBOR market model, on one-year forward rates.

F(i) + shift is lognormal, with volatility scale(t) * ((a + b u) exp(-c u) + d) at u years from its
fixing. Forwards i and j have correlation exp(-beta |i - j|), reduced to a few factors.

No quote says anything of forwards more than `reach` years off, so their volatility fades at the
rate `fading`. Left level for decades, it would make rates explode on a large share of paths.

The scheme steps the deflated bonds rather than the forwards. Each bond takes a lognormal step
with the volatility that the forwards give it at the start of the year, so it is exactly a
martingale under the measure of the one-year bond rolled over, whatever the step.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from solvnest.arrays import Floats
from solvnest.compiled import entry_kernel
from solvnest.esg.curve import Curve
from solvnest.esg.quotes import Legs, black

CORRELATED_FORWARDS = 40  # later forwards move with the last of these
NODES, NODE_WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True)
class MarketModel:
    """A displaced LIBOR market model (DD-LMM), with the parameters of the formulas above."""

    a: float
    b: float
    c: float
    d: float
    beta: float
    shift: float = 0.05
    factors: int = 3
    scales: tuple[float, ...] = (1.0,)
    knots: tuple[int, ...] = ()  # scale k holds until knot k, and the last for ever
    reach: int = 150
    fading: float = 0.0

    name: ClassVar[str] = "displaced-lmm"

    def parameters(self) -> dict[str, Any]:
        """Every parameter by name, as the results show them."""
        return vars(self) | {"scales": list(self.scales), "knots": list(self.knots)}

    def more_volatile(self, scale: float) -> "MarketModel":
        """The same model with every volatility multiplied by `scale`."""
        return replace(self, scales=tuple(scale * each for each in self.scales))

    def loadings(self, years: int, forwards: int) -> Floats:
        """Each forward's volatility over each year, by `[year, forward, factor]`; 0 once fixed."""
        to_fixing = np.arange(forwards)[:, None] + 0.5 * (NODES + 1.0)
        hump = (self.a + self.b * to_fixing) * np.exp(-self.c * to_fixing) + self.d
        hump *= np.exp(-self.fading * np.maximum(to_fixing - self.reach, 0.0))
        volatility = np.sqrt(0.5 * hump**2 @ NODE_WEIGHTS)
        place = np.minimum(np.arange(forwards), CORRELATED_FORWARDS - 1)
        by_distance = volatility[:, None] * _directions(self.beta, self.factors)[place]
        distance = np.arange(forwards) - np.arange(1, years + 1)[:, None]
        scale = np.array(self.scales)[np.searchsorted(self.knots, np.arange(years), side="right")]
        return by_distance[np.maximum(distance, 0)] * ((distance >= 0) * scale[:, None])[..., None]

    def price(self, curve: Curve, legs: Legs) -> Floats:
        """Each leg's price by Rebonato's approximation, with the swap rate's exact gradient."""
        start, end = legs.expiry[:, None], (legs.expiry + legs.tenor)[:, None]
        years, forwards = int(start.max()), int(end.max())
        discount, place = curve.discount(forwards), np.arange(forwards)
        cumulated = np.cumsum(discount)
        later = discount[end] + legs.forward[:, None] * (cumulated[end] - cumulated[place])
        gradient = ((place >= start) & (place < end)) * later / legs.annuity[:, None]
        elasticity = gradient * self._exposure(discount) / (legs.forward[:, None] + self.shift)
        loadings = self.loadings(years, forwards).transpose(1, 0, 2).reshape(forwards, -1)
        yearly = ((elasticity @ loadings) ** 2).reshape(len(start), years, -1).sum(axis=2)
        deviation = np.sqrt((yearly * (np.arange(years) < start)).sum(axis=1))
        return legs.annuity * black(legs.forward + self.shift, legs.strike + self.shift, deviation)

    def bond_loadings(self, curve: Curve, horizon: int) -> Floats:
        """The volatilities of deflated bonds, as in `HullWhite`, at today's forwards."""
        exposure = self._exposure(curve.discount(horizon))
        steps = self.loadings(horizon, horizon) * exposure[:, None]
        return np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0), (0, 0)))

    def simulate(
        self, curve: Curve, draws: Floats, tenors: int, needed: Sequence[int] = ()
    ) -> Floats:
        """Zero-coupon prices by `[time, tenor, path]`, from draws by `[year, factor, path]`.

        Every forward takes each step, so nothing is saved where fewer are `needed`.
        """
        horizon, _, paths = draws.shape
        loadings = self.loadings(horizon, horizon + tenors)
        logs = np.repeat(np.diff(np.log(curve.discount(horizon + tenors)))[:, None], paths, axis=1)
        prices = np.empty((horizon + 1, tenors, paths))
        scratch = np.empty((self.factors + 2, paths))
        for time, curves in enumerate(prices):
            one_year = np.exp(logs[time:])  # 1 / (1 + F)
            curves[0] = one_year[0]
            for tenor in range(1, tenors):
                np.multiply(curves[tenor - 1], one_year[tenor], out=curves[tenor])
            if time < horizon:
                alive, shocks = slice(time + 1, None), np.ascontiguousarray(draws[time])
                step(logs[alive], one_year[1:], loadings[time, alive], shocks, self.shift, scratch)
        return prices

    def _exposure(self, discount: Floats) -> Floats:
        """(F + shift) / (1 + F): the volatility of log(1 + F) per unit of the forward's."""
        return 1.0 - (1.0 - self.shift) * discount[1:] / discount[:-1]


@entry_kernel
def step(
    logs: Floats, one_year: Floats, loadings: Floats, draws: Floats, shift: float, scratch: Floats
) -> None:
    """Move the logs of the one-year forward prices, `[forward, path]`, on by a year."""
    factors, paths = draws.shape
    for row in range(factors):
        for path in range(paths):
            scratch[row, path] = 0.0
    exposure = scratch[factors]
    for forward in range(len(logs)):
        log, price = logs[forward], one_year[forward]
        for path in range(paths):
            # A step can carry a forward just under -shift, where it has no volatility left.
            exposure[path] = max(1.0 - (1.0 - shift) * price[path], 0.0)
        for factor in range(factors):
            loading, bond, draw = loadings[forward, factor], scratch[factor], draws[factor]
            for path in range(paths):
                added = loading * exposure[path]
                log[path] -= added * (draw[path] + bond[path] + 0.5 * added)
                bond[path] += added


@lru_cache(maxsize=8)
def _directions(beta: float, factors: int) -> Floats:
    """Unit vectors by `[forward, factor]` from the correlation's leading principal components."""
    place = np.arange(CORRELATED_FORWARDS)
    variances, vectors = np.linalg.eigh(np.exp(-beta * np.abs(place[:, None] - place)))
    leading = (vectors * np.sqrt(np.maximum(variances, 0.0)))[:, ::-1][:, :factors]
    leading = leading * np.where(leading[0] < 0, -1.0, 1.0)  # every factor raises the short end
    return leading / np.linalg.norm(leading, axis=1, keepdims=True)
