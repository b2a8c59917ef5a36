"""From a yearly matrix of rating transitions to the modes of the credit model."""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from solvnest.arrays import Floats, Integers
from solvnest.esg.credit import Credit, Premium
from solvnest.esg.curve import YEARS

RATED = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")
# S&P Global Ratings, 2016 Annual Global Corporate Default Study and Rating Transitions: average
# one-year rates for 1981 to 2016, in percent. The last column is default. Withdrawn ratings are
# left out, so rows add up to under 100.
USUAL_TRANSITIONS = np.array(
    [
        [87.05, 9.03, 0.53, 0.05, 0.08, 0.03, 0.05, 0.00],
        [0.52, 86.82, 8.00, 0.51, 0.05, 0.07, 0.02, 0.02],
        [0.03, 1.77, 87.79, 5.33, 0.32, 0.13, 0.02, 0.06],
        [0.01, 0.10, 3.51, 85.56, 3.79, 0.51, 0.12, 0.18],
        [0.01, 0.03, 0.12, 4.97, 76.98, 6.92, 0.61, 0.72],
        [0.00, 0.03, 0.09, 0.19, 5.15, 74.26, 4.46, 3.76],
        [0.00, 0.00, 0.13, 0.19, 0.63, 12.91, 43.97, 26.78],
    ]
)
# What an unrated bond is taken for, by sector. A company's lies between BBB and BB as its capital
# charge does (Art. 176: 3% a year of duration, between 2.5% and 4.5%).
UNRATED_AS = np.array([[0, 1.0, 0, 0, 0, 0, 0], [0, 0, 0, 0.75, 0.25, 0, 0]])
GOVERNMENT_YEARS = 10  # over which a rating's losses are averaged, for a government
WORST_CONDITION = 1e7  # of the modes: beyond it, prices lose over half of their digits


def loss_generator(transitions: Floats, recovery: float) -> Floats:
    """The intensities G between the seven ratings, with default net of recovery on the diagonal.

    `transitions` is by `[rating, rating or default]`, and each row is rescaled to 1. Then
    G(i, j) = q(i, j) ln q(i, i) / (q(i, i) - 1), as in Jarrow, Lando and Turnbull (1997).
    """
    shares = transitions / transitions.sum(axis=1, keepdims=True)
    staying = np.log(np.diag(shares))
    rates = shares / exprel(staying)[:, None]
    np.fill_diagonal(rates, staying + recovery * rates[:, -1])
    return rates[:, :-1]


@dataclass(frozen=True)
class Modes:
    """The part of `Credit` that history gives: seven modes of governments, then of companies.

    Governments do not migrate. Each rating loses, every year, what a company that starts with it
    loses on average over ten years.
    """

    sector: Integers
    decay: Floats
    weights: Floats

    @classmethod
    def of(cls, transitions: Floats = USUAL_TRANSITIONS, recovery: float = 0.4) -> "Modes":
        """The modes of a transition matrix, or `ValueError` if it has no real, distinct ones."""
        values, vectors = np.linalg.eig(loss_generator(transitions, recovery))
        if np.iscomplexobj(values) or np.linalg.cond(vectors) > WORST_CONDITION:
            raise ValueError("its intensities have complex or repeated eigenvalues")
        order, count = np.argsort(-values), len(RATED)
        decay = np.maximum(-values[order], 0.0)  # only rounding can make one negative
        companies = (vectors * np.linalg.solve(vectors, np.ones(count)))[:, order]
        kept = np.minimum(companies @ np.exp(-GOVERNMENT_YEARS * decay), 1.0)
        weights = np.zeros((2, count + 1, 2 * count))
        weights[0, :count, :count], weights[1, :count, count:] = np.eye(count), companies
        weights[:, count] = np.einsum("sr,srm->sm", UNRATED_AS, weights[:, :count])
        decay = np.concatenate([-np.log(kept) / GOVERNMENT_YEARS, decay])
        return cls(np.repeat([0, 1], count), decay, weights)

    def priced_at(self, governments: Premium, companies: Premium) -> Credit:
        """The credit model with these premia and no sure factor, so that spreads are its own."""
        fit = np.ones((*self.weights.shape[:2], YEARS + 1))
        return Credit((governments, companies), self.sector, self.decay, self.weights, fit)
