"""Values and amounts in force, year by year, of policies whose years are linear.

A policy holds a few *amounts*, such as euros, units or a yearly annuity. A `Step` says what one
unit of each costs and what it becomes. A year is two steps: the events at term, then the rest.
Nothing here knows what the amounts mean.
"""

from typing import NamedTuple

import numpy as np

from solvnest.arrays import Floats, Integers
from solvnest.compiled import entry_kernel, kernel

SPARED, UNMOVED = -1, -2
DUST = 1e-13  # of a policy's amounts: a smaller change in its value is rounding


class Step(NamedTuple):
    """Costs and shares are discounted to the start of the year."""

    cost: Floats  # [amount, row, year]
    source: Integers  # [move]
    target: Integers
    share: Floats  # [move, row, year]: of the source, that becomes the target


def unit_values(at_term: Step, rest: Step, later: Floats | None = None) -> tuple[Floats, Floats]:
    """Values by `[row, year, amount]`, before and after each year's events at term.

    Given `later`, the values before those events on another basis, `rest` holds for one year only.
    """
    amounts, rows, years = rest.cost.shape
    before, after = np.empty((2, rows, years, amounts))
    _go_back(at_term, rest, before if later is None else later, before, after)
    return before, after


def in_force(at_term: Step, rest: Step, opening: Floats) -> Floats:
    """What `[row, amount]` has become after each year's events at term, discounted to today, by
    `[row, year, amount]`."""
    amounts, rows, years = rest.cost.shape
    before, after = np.empty((2, rows, years, amounts))
    before[:, 0] = opening
    _go_forward(at_term, rest, before, after)
    return after


class Policyholders(NamedTuple):
    """Single policies, each with its own amounts and the steps of its row."""

    row: Integers
    opening: Floats  # [policy, amount]
    line: Integers  # [row, amount]: the line of business that each amount belongs to
    weight: Floats  # [policy]: in the totals. At 0, only today's way is found


def adverse_totals(
    at_term: Step, rest: Step, held: Policyholders, changes: Floats, firsts: Integers, lines: int
) -> tuple[Floats, Integers]:
    """Each shock's cost by `[shock, line, year]`, over the policies on which it then costs.

    `changes` is what a shock in that year adds to each unit value, by `[row, year, way, amount]`.
    A shock can strike a policy in the ways `firsts[shock]` to `firsts[shock + 1] - 1`, and takes
    the dearest. Also given is today's way by `[shock, policy]`, or `SPARED` or `UNMOVED`.
    """
    totals = np.zeros((len(firsts) - 1, lines, changes.shape[1]))
    ways = np.empty((len(firsts) - 1, len(held.row)), np.int64)
    scratch = np.empty((2, changes.shape[3]))
    _total_adverse(at_term, rest, held, changes, firsts, scratch, totals, ways)
    return totals, ways


@kernel
def _move(step: Step, row: int, year: int, held: Floats, moved: Floats) -> None:
    for amount in range(len(moved)):
        moved[amount] = 0.0
    for move in range(len(step.source)):
        moved[step.target[move]] += step.share[move, row, year] * held[step.source[move]]


@kernel
def _value(step: Step, row: int, year: int, later: Floats, moves: int, value: Floats) -> None:
    for amount in range(len(value)):
        value[amount] = step.cost[amount, row, year]
    for move in range(moves):
        value[step.source[move]] += step.share[move, row, year] * later[step.target[move]]


@entry_kernel
def _go_back(at_term: Step, rest: Step, later: Floats, before: Floats, after: Floats) -> None:
    last = before.shape[1] - 1
    for row in range(len(before)):
        for year in range(last, -1, -1):
            moves = len(rest.source) if year < last else 0
            _value(rest, row, year, later[row, min(year + 1, last)], moves, after[row, year])
            _value(at_term, row, year, after[row, year], len(at_term.source), before[row, year])


@entry_kernel
def _go_forward(at_term: Step, rest: Step, before: Floats, after: Floats) -> None:
    years = before.shape[1]
    for row in range(len(before)):
        for year in range(years):
            _move(at_term, row, year, before[row, year], after[row, year])
            if year + 1 < years:
                _move(rest, row, year, after[row, year], before[row, year + 1])


@entry_kernel
def _total_adverse(
    at_term: Step,
    rest: Step,
    held: Policyholders,
    changes: Floats,
    firsts: Integers,
    scratch: Floats,
    totals: Floats,
    ways: Integers,
) -> None:
    before, after, amounts = scratch[0], scratch[1], changes.shape[3]
    for policy in range(len(held.row)):
        row, weight = held.row[policy], held.weight[policy]
        for amount in range(amounts):
            before[amount] = held.opening[policy, amount]
        for year in range(changes.shape[1]):
            _move(at_term, row, year, before, after)
            change, dust = changes[row, year], 0.0
            for amount in range(amounts):
                dust += DUST * after[amount]
            for shock in range(len(totals)):
                dearest, cheapest, chosen = -np.inf, np.inf, 0
                for way in range(firsts[shock], firsts[shock + 1]):
                    cost = 0.0
                    for amount in range(amounts):
                        cost += change[way, amount] * after[amount]
                    cheapest = min(cheapest, cost)
                    if cost > dearest + dust:
                        dearest, chosen = cost, way
                for amount in range(amounts if dearest > dust else 0):
                    line = held.line[row, amount]
                    totals[shock, line, year] += weight * change[chosen, amount] * after[amount]
                if year == 0:
                    otherwise = SPARED if cheapest < -dust else UNMOVED
                    ways[shock, policy] = chosen - firsts[shock] if dearest > dust else otherwise
            if dust == 0.0 or weight == 0.0:
                break
            _move(rest, row, year, after, before)
