import numpy as np
import pytest

from solvnest.allocation.alm_position import AlmPosition
from solvnest.allocation.drivers import CHARGES, RATE_SHOCKS, REPORTED, Runs, fit_drivers
from solvnest.allocation.episodes import Game, Reward, open_to_moves
from solvnest.allocation.moves import Moves
from solvnest.capital.regulation import RULES
from tests.builders import CURVE

PAYMENTS = np.exp(-np.arange(40) / 12)


def random_standing(random, count):
    held = random.dirichlet([6, 3, 1, 0.3, 1, 0.5], count).T * random.uniform(100, 130, count)
    duration = random.uniform(2, 15, count)
    return AlmPosition(
        held=held,
        book_assets=random.uniform(100, 110, count),
        timed_bonds=duration * (held[0] + held[1]),
        timed_corporates=duration * held[1],
        reserves=np.full(count, 100.0),
        units=np.zeros(count),
        profit_sharing_reserve=random.uniform(0, 4, count),
        rate=random.uniform(0, 0.06, count),
        years=random.integers(30, size=count).astype(float),
        liability_duration=random.uniform(6, 14, count),
        margin=np.zeros(count),
        book_yield=np.zeros(count),
    )


def textbook_runs(seed, count):
    """A standard formula written out by hand, for a fund that passes on half of each loss."""
    at = random_standing(np.random.default_rng(seed), count)
    gap = at.timed_bonds - at.liability_duration * at.reserves
    up, down = 0.5 * np.maximum(0.42 * at.rate, 0.01) * gap, -0.5 * 0.31 * at.rate * gap
    i, a = np.maximum(up, down), 0.5 * (down > up)
    e, p, s = 0.195 * (at.held[2] + at.held[3]), 0.125 * at.held[4], 0.007 * at.timed_corporates
    squares = i**2 + e**2 + p**2 + s**2 + 2 * a * i * (e + p + s) + 1.5 * e * (p + s) + p * s
    life, operational = 3 * np.exp(-10 * at.rate), np.full(count, 0.45)
    scr = 0.8 * (np.sqrt(squares + life**2 + 0.5 * np.sqrt(squares) * life) + operational)
    figures = dict(
        zip((*CHARGES, *RATE_SHOCKS), (e, p, s, life, operational, up, down), strict=True)
    )
    figures |= {"interest": i, "scr": scr, "own_funds": at.assets - 105 + 100 * at.rate}
    assert set(REPORTED) <= set(figures)
    return Runs(np.arange(count), at, figures)


@pytest.fixture(scope="session")
def drivers():
    return fit_drivers(textbook_runs(1, 400), PAYMENTS, RULES["2026"])


@pytest.fixture(scope="session")
def game_on(drivers):
    def game(portfolio, horizon, years=None, moves=None, **reward):
        fund = open_to_moves(portfolio, CURVE, horizon, 30)
        return Game(fund, drivers, moves or Moves(), Reward(**reward), years or horizon)

    return game
