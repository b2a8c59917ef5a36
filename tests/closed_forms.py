"""Losses whose quantile is known, standing in for the engine, with inner noise of a known size."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import integrate, optimize, stats

from solvnest.capital.losses.copula import Risks
from solvnest.capital.losses.inner import Valued
from solvnest.capital.losses.rounds import Plan, Rounds
from solvnest.esg.sampling import stream


@dataclass(frozen=True)
class Score:
    """A factor whose value is its score."""

    name: str

    def values(self, scores):
        return scores


def independent(factors, freedom=None):
    return Risks(tuple(Score(str(n)) for n in range(factors)), np.eye(factors), freedom)


@dataclass(frozen=True)
class Form:
    """A loss, the chance that it passes a level, and the noise of one inner path."""

    risks: Risks
    loss: object
    passes: object
    noise: float
    parts: tuple = ()

    @property
    def scr(self):
        return optimize.brentq(lambda level: self.passes(level) - 0.005, 0.1, 50)

    @property
    def shortfall(self):
        return self.scr + integrate.quad(self.passes, self.scr, self.scr + 8)[0] / 0.005


def _students_pass(level, freedom=4):
    """Either of two uncorrelated Students, which share their scale."""
    edge = stats.t.isf(stats.norm.sf(level), freedom)
    scales = np.sqrt(stats.chi2.ppf(np.linspace(0, 1, 4001)[1::2] ** 4, freedom) / freedom)
    density = 4 * np.linspace(0, 1, 4001)[1::2] ** 3
    return np.mean(density * (1 - stats.norm.cdf(edge * scales) ** 2))


LINEAR = Form(independent(4), lambda x: x.sum(axis=1) / 2, stats.norm.sf, 2.0)
# Rates up or down; or, apart from those, two other risks together.
SEVERAL_WAYS = Form(
    independent(3),
    lambda x: np.maximum(np.abs(x[:, 0]), (x[:, 1] + x[:, 2]) / np.sqrt(2)),
    lambda level: 1 - (1 - 2 * stats.norm.sf(level)) * stats.norm.cdf(level),
    2.0,
)
STUDENT = Form(independent(2, 4.0), lambda x: x.max(axis=1), _students_pass, 2.0)
# Five markets together; or a cliff, reached only when two other risks are both high.
CLIFF = Form(
    independent(9),
    lambda x: np.maximum(x[:, :5].sum(axis=1) / np.sqrt(5), 4 * x[:, 5:7].min(axis=1) - 4.2),
    lambda level: 1 - stats.norm.cdf(level) * (1 - stats.norm.sf((level + 4.2) / 4) ** 2),
    1.0,
)
NOISY = replace(LINEAR, noise=4.0)


class StandIn:
    """Values a `Form`. Half the variance of a point's noise is shared by its set."""

    def __init__(self, form, seed):
        self.form, self.seed, self.paths = form, seed, 0

    def pilot(self, values, inner, purpose):
        return self.points(values, None, np.arange(len(values)), inner, purpose)

    def points(self, values, numbers, sets, inner, purpose):
        losses = [each(values) for each in (self.form.loss, *self.form.parts)]
        return self._valued(losses, sets, inner, purpose)

    def today(self, runs, inner, purpose):
        return self._valued(np.zeros((1 + len(self.form.parts), runs)), range(runs), inner, purpose)

    def each(self, label, function, arguments):
        return (function(*these) for these in arguments)

    def _valued(self, losses, sets, inner, purpose):
        rng, (_, sets) = stream(self.seed, purpose, 0, 9), np.unique(sets, return_inverse=True)
        self.paths += len(sets) * inner
        error, freedom = self.form.noise / np.sqrt(inner), inner // 2 - 1
        noise = error * (rng.normal(size=len(sets))[sets] + rng.normal(size=len(sets))) / np.sqrt(2)
        errors = error * np.sqrt(rng.chisquare(freedom, len(sets)) / freedom)
        whole, *parts = (Valued(np.zeros(len(sets)), each + noise, errors) for each in losses)
        return replace(whole, parts=tuple(parts))


def sampled(form, seed, outer=512, inner=256, aim=None, **plan):
    rounds = Rounds(StandIn(form, seed), Plan(outer, inner, 64, seed, **plan))
    rounds.sample(form.risks, aim or rounds.aim(form.risks, "sobol"), "sobol")
    return rounds


def covered(figures, name, exact):
    """How many of these figures' intervals hold the exact value."""
    return sum(each[f"{name}_low"] <= exact <= each[f"{name}_high"] for each in figures)
