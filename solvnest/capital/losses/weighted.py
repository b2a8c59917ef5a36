"""The value at risk and the expected shortfall of weighted losses, with their intervals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betaincinv, ndtr, ndtri, stdtrit

from solvnest.arrays import Flags, Floats, Integers
from solvnest.capital.losses.tail import FEWEST, PERCENTILES, SIDE, TAIL

ROUNDING = 1e-9  # of a sum of weights, relative
WINDOW = 0.25  # on each side of the quantile, in the log of the chance of a larger loss
SCREEN_ERRORS = 3.0
DENSE = 16  # points within reach of the noise, for it to move the quantile on average
REDRAWS = 400
NORMAL = float(-ndtri(SIDE))


def quantile(losses: Floats, weights: Floats, tail: float = TAIL) -> float:
    """The smallest loss that is passed with a chance of at most `tail`.

    The chance is added up from the largest loss down, so the weights need not add up to 1.
    """
    return float(quantiles(losses, weights, np.array([tail]))[0])


def quantiles(losses: Floats, weights: Floats, tails: Floats) -> Floats:
    """The `quantile` at each of these chances."""
    order = np.argsort(-losses, kind="stable")
    places = np.searchsorted(np.cumsum(weights[order]), tails * (1.0 + ROUNDING), side="right")
    return losses[order[np.minimum(places, len(order) - 1)]]


def shortfall(losses: Floats, weights: Floats) -> float:
    """The mean loss over the worst 0.5% of the distribution."""
    level = quantile(losses, weights)
    return level + float(np.sum(weights * np.maximum(losses - level, 0.0))) / TAIL


def percentiles(losses: Floats, weights: Floats) -> dict[str, float]:
    """The loss at each reported percentile."""
    found = quantiles(losses, weights, 1.0 - np.array(PERCENTILES) / 100)
    return dict(zip(map(str, PERCENTILES), found.tolist(), strict=True))


def adding_to_one(losses: Floats, weights: Floats) -> Floats:
    """Likelihood ratios as probabilities. Those from the quantile up are left as they are.

    Ratios add up to 1 only on average. The gap comes from the heavy points, so they bear it.
    """
    is_body = losses < quantile(losses, weights)
    body, wanted = weights[is_body], 1.0 - weights[~is_body].sum()
    if not len(body) or wanted <= 0.0:  # most losses are equal to the quantile
        return weights / weights.sum()
    tilt, size = 0.0, body / body.max()
    for _ in range(20):  # Newton's method, on the log of the total
        tilted = body * np.exp(tilt * size)
        tilt -= np.log(tilted.sum() / wanted) * tilted.sum() / np.sum(tilted * size)
    found = weights.copy()
    found[is_body] = body * np.exp(tilt * size)
    return found


@dataclass(frozen=True)
class Sample:
    """Outer points' weights, and their losses as valued on `inner` paths each."""

    losses: Floats
    weights: Floats
    errors: Floats  # standard errors, from the inner paths
    inner: Integers

    @cached_property
    def level(self) -> float:
        """The sample's own 99.5% quantile, which inner noise biases."""
        return quantile(self.losses, self.weights)

    @cached_property
    def near(self) -> Flags:
        """The points around the quantile: those passed with a chance of about 0.4% to 0.65%."""
        low, high = self.at(WINDOW), self.at(-WINDOW)
        return (low <= self.losses) & (self.losses <= high)

    def at(self, step: float) -> float:
        """The loss that is passed exp(`step`) times as often as the quantile."""
        return quantile(self.losses, self.weights, TAIL * np.exp(step))

    @cached_property
    def path_noise(self) -> float:
        """The standard error of a loss near the quantile, times the root of its paths."""
        return float(np.sqrt(np.mean((self.errors**2 * self.inner)[self.near])))

    def undecided(self, inner: int, beyond: bool = True) -> Flags:
        """The points on fewer than `inner` paths whose true loss may be at the quantile, or
        `beyond` it."""
        if not (self.path_noise or self.errors[self.losses >= self.level].any()):
            return np.zeros(len(self.losses), bool)
        own = np.maximum(self.errors, self.path_noise / np.sqrt(self.inner))
        reach = SCREEN_ERRORS * np.hypot(own, self.path_noise / np.sqrt(inner))
        is_over = self.losses + reach >= self.at(WINDOW / 4)
        return is_over & (beyond | (self.losses - reach <= self.level)) & (self.inner < inner)

    @cached_property
    def jackknife(self) -> "Jackknife":
        """What the inner noise adds to the quantile and to the shortfall."""
        return Jackknife.of(self)


@dataclass(frozen=True)
class Jackknife:
    """The bias from inner noise: a measure on half of each point's paths, less that on all.

    Bias falls as 1 / paths, so that difference is the bias itself (Gordy and Juneja). Over all ways
    to halve its paths, a point's loss is about normal, around its loss on all of them and with its
    standard error. So no paths need be kept. Both measures are smoothed alike, over a few standard
    errors, which takes most of the noise out of their difference.
    """

    quantile: float
    shortfall: float
    chances: Floats  # what each point adds to the chance of passing the quantile, for its weight

    @classmethod
    def of(cls, sample: Sample) -> "Jackknife":
        """The sample's biases. There are none if its points are far apart beside their noise."""
        most, gaps = sample.inner.max(), sample.losses - sample.level
        typical = sample.path_noise / np.sqrt(most)
        width = max(typical, 0.5 * sample.path_noise / np.sqrt(sample.inner.min()))
        if np.sum(np.abs(gaps) < SCREEN_ERRORS * width) < DENSE:
            return cls(0.0, 0.0, np.zeros(len(gaps)))
        halved = np.hypot(width, np.where(sample.inner == most, sample.errors, typical))

        def measures(widths: Floats | float) -> Floats:
            from scipy.optimize import brentq  # slow to import

            def passed(shift: float) -> float:
                return float(np.sum(sample.weights * ndtr((gaps - shift) / widths))) - TAIL

            reach = np.abs(gaps).max() + 10.0 * np.max(widths)
            shift = brentq(passed, -reach, reach, xtol=1e-6 * width)
            scores = (gaps - shift) / widths
            excess = scores * ndtr(scores) + np.exp(-0.5 * scores**2) / np.sqrt(2.0 * np.pi)
            return np.array([shift, shift + np.sum(sample.weights * widths * excess) / TAIL])

        of_quantile, of_shortfall = (measures(halved) - measures(width)).tolist()
        return cls(of_quantile, of_shortfall, ndtr(gaps / halved) - ndtr(gaps / width))


def spread(sample: Sample, replicates: Integers) -> Floats:
    """Half the 95% intervals of the chance of passing the quantile, over 0.5%, and of the
    shortfall, times the root of the number of `replicates`.

    Each replicate has outer points and inner paths of its own, so this covers both levels.
    """
    count, gaps = replicates.max() + 1, sample.losses - sample.level
    passed = (gaps > 0.0) - sample.jackknife.chances
    totals = [
        np.bincount(replicates, sample.weights * each, count) * count / TAIL
        for each in (passed, np.maximum(gaps, 0.0))
    ]
    found: Floats = stdtrit(count - 1, 1.0 - SIDE) * np.std(totals, axis=1, ddof=1)
    return found


def measure_replicates(sample: Sample, reach: Floats, base_error: float) -> dict[str, float]:
    """The value at risk and the shortfall, less their bias, with their 95% intervals.

    `reach` is the `spread` over the root of the replicates. The interval of the chance becomes one
    of the loss by the distribution's own slope on each side (Woodruff).
    """
    step = max(reach[0], WINDOW)
    down, up = (abs(sample.at(side * step) - sample.level) * reach[0] / step for side in (1, -1))
    return _figures(sample, down, up, reach[1], NORMAL * base_error)


def measure_given(sample: Sample, base_error: float, rng: np.random.Generator) -> dict[str, float]:
    """The same of given points, which are taken as independent draws of some distribution.

    The interval is that of the order statistics, for as many equal points as would give the chance
    of passing the quantile as precisely. `valuation_error` is half the interval that is left if
    the points are the whole distribution.
    """
    gaps, weights = sample.losses - sample.level, sample.weights
    in_tail = np.average(weights[gaps >= 0.0], weights=weights[gaps >= 0.0])
    points = 1.0 / ((1.0 - TAIL) * in_tail + TAIL * np.sum(weights**2))
    inside = TAIL * points
    most = betaincinv(inside + 1.0, points - inside, 1.0 - SIDE)
    least = betaincinv(inside, points - inside + 1.0, SIDE)
    low, high = quantiles(sample.losses, weights, np.array([most, least]))
    if (beyond := -np.log(SIDE) / inside) > 1.0:  # even the largest loss is no bound
        edge = np.sort(sample.losses)[-min(FEWEST + 1, len(gaps))]
        scale = np.sum(np.maximum(sample.losses - edge, 0.0)) / FEWEST
        high = sample.losses.max() + scale * np.log(beyond)
    excess = np.maximum(gaps, 0.0) / TAIL
    error = np.sqrt(np.sum((weights * (excess - np.sum(weights * excess))) ** 2))
    reach = max(stdtrit(max(inside - 1.0, 1.0), 1.0 - SIDE) * error, high - sample.level)
    noise = NORMAL * float(np.hypot(_quantile_noise(sample, rng), base_error))
    found = _figures(sample, sample.level - low, high - sample.level, reach, noise)
    return found | {"valuation_error": noise}


def _quantile_noise(sample: Sample, rng: np.random.Generator) -> float:
    """How far the quantile moves, in root mean square, if each loss is given its noise again."""
    reach = 2.0 * SCREEN_ERRORS * np.maximum(sample.errors, sample.errors[sample.near].max())
    gaps = sample.losses - sample.level
    is_close = np.abs(gaps) <= reach
    tail = max(TAIL - sample.weights[gaps > reach].sum(), 0.0)
    gaps, weights, errors = gaps[is_close], sample.weights[is_close], sample.errors[is_close]
    moves = [quantile(rng.normal(gaps, errors), weights, tail) for _ in range(REDRAWS)]
    return float(np.sqrt(np.mean(np.square(moves))))


def _figures(
    sample: Sample, down: float, up: float, reach: float, shared: float
) -> dict[str, float]:
    """`shared` is half the interval of an error that is independent of the others."""
    scr = sample.level - sample.jackknife.quantile
    mean = max(shortfall(sample.losses, sample.weights) - sample.jackknife.shortfall, scr)
    low = scr - float(np.hypot(down, shared))  # a shortfall is never under its quantile
    return {
        "scr": scr,
        "scr_low": low,
        "scr_high": scr + float(np.hypot(up, shared)),
        "bias": sample.jackknife.quantile,
        "expected_shortfall": mean,
        "expected_shortfall_low": max(mean - float(np.hypot(reach, shared)), low),
        "expected_shortfall_high": mean + float(np.hypot(reach, shared)),
    }
