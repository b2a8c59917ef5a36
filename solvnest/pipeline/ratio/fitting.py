"""From the formula at a few moves to models of own funds and the SCR at any move."""

import numpy as np

from solvnest.arrays import Floats
from solvnest.capital.standard_formula.statements import Statement
from solvnest.esg.sampling import stream
from solvnest.pipeline.ratio.moved_markets import Moves
from solvnest.proxy.model import Polynomial
from solvnest.proxy.surfaces import Surfaces
from solvnest.proxy.tracing import trace

TARGETS = ("own_funds", "scr")
NODES_A_SIDE, TRACED_A_SIDE, MOST_TRACED = 3, 64, 4096
STRETCH = 0.05  # of a range, so that some points lie on its ends
AXIS_TRUST, TODAY_TRUST = 4.0, 1000.0  # crossings are sought along the axes


def spread(moves: Moves, count: int, seed: int, purpose: str, stretch: float = 0.0) -> Floats:
    """Sobol points that fill the ranges."""
    from scipy.stats import qmc

    sobol = qmc.Sobol(len(moves.factors), seed=stream(seed, f"ratio proxy {purpose}", 0))
    shares = sobol.random_base2(count.bit_length())[:count] * (1.0 + 2.0 * stretch) - stretch
    lowest, highest = moves.ranges
    return np.clip(lowest + (highest - lowest) * shares, lowest, highest)


def _alone(moves: Moves, steps: int) -> Floats:
    """Each factor alone, in equal steps to each end of its range."""
    ends = np.vstack([np.diag(each) for each in moves.ranges])
    return np.vstack([ends[ends.any(axis=1)] * (step / steps) for step in range(1, steps + 1)]) + 0


def nodes_of(moves: Moves, joint: int, seed: int) -> Floats:
    """The moves at which the formula is run. The first is none."""
    nodes = [np.zeros((1, len(moves.factors))), _alone(moves, NODES_A_SIDE)]
    every = np.vstack([*nodes, spread(moves, joint, seed, "nodes", STRETCH)])
    return every[np.sort(np.unique(every, axis=0, return_index=True)[1])]


def fit_models(
    moves: Moves, today: Statement, nodes: Floats, found: list[Statement], seed: int
) -> list[Polynomial]:
    """The models of the `TARGETS`, from the statements `found` at the nodes.

    Each amount is today's, on all paths, plus its change from the first node, on the nodes' paths.
    The amounts are interpolated, the formula is applied to them, and ridges trace the result.
    """
    amounts = [each.amounts() for each in (today, *found)]
    places = list(dict.fromkeys(place for each in amounts for place in each))
    table = np.array([[each.get(place, 0.0) for place in places] for each in amounts])
    surfaces = Surfaces.through(moves.coordinates(nodes), table[1:] - table[1])
    alone, count = _alone(moves, TRACED_A_SIDE), min(256 * len(moves.factors) ** 2, MOST_TRACED)
    points = np.vstack([nodes[:1], alone, spread(moves, count, seed, "traced", STRETCH)])
    trust = np.repeat([TODAY_TRUST, AXIS_TRUST, 1.0], [1, len(alone), count])
    changes = surfaces(moves.coordinates(points))
    changes[0] = 0.0  # but for rounding, it is
    solved = (
        today.with_amounts(dict(zip(places, row.tolist(), strict=True))).solved()
        for row in table[0] + changes
    )
    values = np.array([[each[target] for target in TARGETS] for each in solved])
    return [
        trace(points, column, trust, moves.factors, target)
        for target, column in zip(TARGETS, values.T, strict=True)
    ]
