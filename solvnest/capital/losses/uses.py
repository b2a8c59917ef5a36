"""What a fitted proxy of the net asset value tells about the fund's risks."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from solvnest.arrays import Flags, Floats
from solvnest.capital.losses import tail
from solvnest.capital.losses.copula import POINTS, Risks
from solvnest.capital.losses.factors import QUANTILE, Factor
from solvnest.capital.standard_formula.aggregation import combine
from solvnest.esg.generator import Generator
from solvnest.esg.quotes import black, invert

PROFILE_SCORE, PROFILE_POINTS, SURFACE_POINTS = 3.0, 25, 13
STEPS = 8  # from the base case to a scenario, when its loss is shared out
FARTHEST_SCORE = 6.0
NEAR = 0.004  # the share of scenarios that count as near the quantile


class Proxy(Protocol):
    """The net asset value as a function of the factors' values, by `[point, factor]`."""

    def __call__(self, points: Floats) -> Floats: ...

    def outside(self, points: Floats) -> Flags:
        """Which of the values lie beyond the fitted range."""


NUDGE = 2.0**-26  # of a score, for its slope


@dataclass(frozen=True)
class Losses:
    """The loss in net asset value by a proxy, at any `[point, factor]` of scores."""

    risks: Risks
    proxy: Proxy
    base: float  # today's net asset value

    def __call__(self, scores: Floats) -> Floats:
        return self.base - self.proxy(self.risks.values(scores))

    @property
    def unshocked(self) -> float:
        """The loss with every factor at its base: the effect of the year, and the proxy's error."""
        return float(self(np.zeros((1, len(self.risks.factors))))[0])

    def alone(self) -> Floats:
        """What each factor adds at its own 99.5% quantile, by `[adverse or opposite, factor]`."""
        axes = QUANTILE * np.eye(len(self.risks.factors))
        return np.array([self(axes), self(-axes)]) - self.unshocked

    def aggregated(self) -> float:
        """The factors' standalone losses, aggregated by their correlations as in the formula."""
        alone = [np.array(max(each, 0.0)) for each in self.alone()[0]]
        return float(combine(alone, self.risks.correlation))

    def turned(self, scr: float) -> list[Factor]:
        """The factors that lose more, by 5% of the SCR, in the direction that is not adverse."""
        adverse, opposite = self.alone()
        worse = opposite - np.maximum(adverse, 0.0) > 0.05 * abs(scr)
        return [factor for factor in itertools.compress(self.risks.factors, worse) if factor.fall]

    def outside(self, scores: Floats) -> Flags:
        """Which scenarios have a factor beyond the proxy's fitted range."""
        return self.proxy.outside(self.risks.values(scores)).sum(axis=1) > 0


def near_quantile(risks: Risks, proxy: Proxy, count: int, seed: int) -> Floats:
    """The values of scenarios that a first proxy puts near the value at risk, to fit on next."""
    values = risks.values(risks.scores(POINTS, "sobol", seed, "near the quantile"))
    losses = -proxy(values)
    near = tail.around(losses, tail.value_at_risk(losses), max(int(NEAR * POINTS), count))
    return values[np.sort(near)[:count]]


def contributions(losses: Losses, scores: Floats, weights: Floats | None = None) -> Floats:
    """Each factor's mean part in these scenarios' losses, beyond the loss without shocks.

    Factors move towards the scenario in turn, a small step each, and each is given the change that
    its steps make. The parts add up exactly, and tend to Aumann and Shapley's.
    """
    reached, parts = np.zeros(scores.shape), np.zeros(scores.shape[1])
    so_far = losses.unshocked
    for step in range(1, STEPS + 1):
        for factor in range(len(parts))[:: 1 if step % 2 else -1]:
            reached[:, factor] = scores[:, factor] * step / STEPS
            now = float(np.average(losses(reached), weights=weights))
            parts[factor] += now - so_far
            so_far = now
    return parts


def profiles(losses: Losses, together: int) -> pd.DataFrame:
    """The net asset value as one factor moves, or two, with the others at their base."""
    names, tables = losses.risks.names, []
    count = PROFILE_POINTS if together == 1 else SURFACE_POINTS
    steps = np.linspace(-PROFILE_SCORE, PROFILE_SCORE, count)
    grid = np.array(list(itertools.product(steps, repeat=together)))
    for moved in itertools.combinations(range(len(names)), together):
        scores = np.zeros((len(grid), len(names)))
        scores[:, moved] = grid
        values, columns = losses.risks.values(scores), dict[str, str | Floats]()
        for prefix, factor in zip(("", "other_"), moved, strict=False):
            columns |= {f"{prefix}factor": names[factor], f"{prefix}value": values[:, factor]}
        tables.append(pd.DataFrame(columns | {"net_asset_value": losses.proxy(values)}))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def most_likely_breach(losses: Losses, level: float, candidates: Floats) -> Floats | None:
    """The scores of highest density that lose `level`; None if none is found.

    The search starts from the likeliest of the `candidates` that breach it, or else the worst.
    """
    from scipy.optimize import minimize

    if losses.unshocked >= level:
        return np.zeros(candidates.shape[1])
    risks, known = losses.risks, losses(candidates)
    likely = np.where(known >= level, risks.log_density(candidates), -np.inf)
    scale, found = abs(level) + abs(known.max()), []

    def unlikeliness(scores: Floats) -> Floats:
        return -risks.log_density(scores)

    def excess(scores: Floats) -> Floats:
        return (losses(scores) - level) / scale

    for start in np.lexsort((-known, -likely))[:4]:
        search = minimize(
            x0=candidates[start],
            **_with_slopes(unlikeliness),
            method="SLSQP",
            bounds=[(-FARTHEST_SCORE, FARTHEST_SCORE)] * candidates.shape[1],
            constraints={"type": "ineq", **_with_slopes(excess)},
            options={"ftol": 1e-10, "maxiter": 200},
        )
        if losses(search.x[None])[0] >= level - 1e-6 * scale:
            found.append((search.fun, search.x))
    return min(found, key=lambda each: each[0])[1] if found else None


def _with_slopes(of_rows: Callable[[Floats], Floats]) -> dict[str, Any]:
    """The function at one point, and its forward differences from one call, as SciPy names them."""

    def slopes(point: Floats) -> Floats:
        values = of_rows(point + NUDGE * np.eye(len(point) + 1, len(point), -1))
        return (values[1:] - values[0]) / NUDGE

    return {"fun": lambda point: of_rows(point[None])[0], "jac": slopes}


@dataclass(frozen=True)
class Put:
    """A one-year put on one unit of type 1 equity, which the shareholder holds beside the fund."""

    strike: float  # over the forward
    deviation: float  # implied by the calibrated model at that strike
    expires: bool  # when losses are measured; if they apply at once, it is only revalued

    @classmethod
    def priced_by(cls, generator: Generator, strike: float, expires: bool) -> "Put":
        """The put at the volatility that the calibrated generator implies for this strike."""
        loadings = generator.rates.bond_loadings(generator.curve, 1)
        call = generator.indices[0].call(1, strike, loadings, generator.correlation[0, 1])
        deviation = invert(lambda each: black(np.ones(1), strike, each), np.array([call]), 5.0)
        return cls(strike, float(deviation[0]), expires)

    @property
    def price(self) -> float:
        """Today's price, by Black's formula."""
        return float(self._value(np.ones(1), self.deviation)[0])

    def gain(self, names: Sequence[str], values: Floats) -> Floats:
        """The put's deflated value less its price, at each of `[point, factor]`."""
        shocks = dict(zip(names, values.T, strict=True))
        volatility = 1.0 + shocks.get("equity_volatility", 0.0)
        left = 0.0 if self.expires else self.deviation * volatility
        return self._value(1.0 + shocks["equity"], left) - self.price

    def _value(self, index: Floats, deviation: Any) -> Floats:
        return black(index, self.strike, deviation) - index + self.strike
