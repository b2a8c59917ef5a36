"""The agent's 25 moves, and the limits that hold after any of them."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from solvnest.alm.assets.lines import CASH, CORPORATE, EQUITY_1, EQUITY_2, GOVERNMENT, PROPERTY
from solvnest.alm.fund import Fund
from solvnest.alm.fund_state import FundState
from solvnest.arrays import Floats, Integers, share_of

# What a step is taken in. Bonds "longer" are bought at the longest maturity, "shorter" at the
# shortest, and otherwise at the fund's own.
KINDS = ("bonds", "equity", "property", "everything", "bonds, longer", "bonds, shorter")
BONDS, EQUITY, BUILDINGS, EVERYTHING, LONGER, SHORTER = range(len(KINDS))
STEPS = ((0, 1), (0, -1), (1, 1), (1, -1))  # the small or the large one, and its sign
HOLD, COUNT = 0, 1 + len(KINDS) * len(STEPS)
SHORTEST = 2
# Which of bonds, equity and property each traded class is.
GROUPS = np.array([[GOVERNMENT, CORPORATE], [EQUITY_1, EQUITY_2], [PROPERTY, PROPERTY]])
MEMBERS = (GROUPS[..., None] == np.arange(CASH)).any(axis=1).astype(float)


@dataclass(frozen=True)
class Limits:
    """The lowest and highest share of market value. Cash under zero is borrowed."""

    equity: tuple[float, float] = (0.0, 0.3)
    property: tuple[float, float] = (0.0, 0.3)
    cash: tuple[float, float] = (-0.15, 0.15)


@dataclass(frozen=True)
class Moves:
    """The agent's actions: a small or a large purchase or sale, within the limits."""

    steps: tuple[float, float] = (0.02, 0.08)
    limits: Limits = Limits()
    longest: int = 30  # the longest bond that can be bought

    @property
    def names(self) -> list[str]:
        """Each action in words, by its number."""
        return ["no action"] + [
            f"{'buy' if sign > 0 else 'sell'} {100 * self.steps[size]:g}% {kind}"
            for kind, (size, sign) in product(KINDS, STEPS)
        ]

    def _parts(self, actions: Integers) -> tuple[Integers, Floats]:
        """Each action's kind and signed step."""
        steps = [sign * self.steps[size] for size, sign in STEPS]
        kinds = np.r_[BONDS, np.arange(len(KINDS)).repeat(len(STEPS))]
        return kinds[actions], np.r_[0.0, steps * len(KINDS)][actions]

    def outcome(self, groups: Floats, actions: Integers) -> Floats:
        """The shares of bonds, equity and property, by `[group, ...]`, after a move.

        Cash beyond its limits is invested, or raised, pro rata. Equity and property are then
        brought within theirs, against bonds.
        """
        (kind, step), limits = self._parts(actions), self.limits
        spread = np.where(kind == EVERYTHING, _proportions(groups), 0.0)
        alone = [np.isin(kind, (BONDS, LONGER, SHORTER)), kind == EQUITY, kind == BUILDINGS]
        moved = np.maximum(groups + step * (spread + alone), 0.0)
        invested = 1.0 - np.clip(1.0 - moved.sum(axis=0), *limits.cash)
        _, equity, buildings = invested * _proportions(moved)
        equity, buildings = np.clip(equity, *limits.equity), np.clip(buildings, *limits.property)
        return np.array([np.maximum(invested - equity - buildings, 0.0), equity, buildings])

    def make(self, fund: Fund, state: FundState, weights: Floats, actions: Integers) -> None:
        """Set the year's decisions. `weights` are the present ones, by `[class, path]`.

        Within bonds or equity, sales are pro rata and purchases follow the fund's plan.
        """
        balance, (kind, step) = state.records.balance, self._parts(actions)
        weights, planned = weights[:CASH], state.by_path(balance["allocation"])
        before = MEMBERS @ weights
        after = self.outcome(before, actions)
        planned[GROUPS[:, 0]] += MEMBERS @ planned <= 0
        mix = planned / (MEMBERS.T @ MEMBERS @ planned)
        kept = MEMBERS.T @ np.minimum(share_of(after, before), 1.0)
        bought = MEMBERS.T @ np.maximum(after - before, 0.0)
        balance["allocation"] = state.by_block(kept * weights + mix * bought)
        maturity = np.select(
            [kind == LONGER, kind == SHORTER],
            [self.longest, min(SHORTEST, self.longest)],
            state.by_path(balance["maturity"]),
        )
        balance["maturity"] = state.by_block(maturity)
        # Sales are pro rata, so one that is to change the duration swaps as much again.
        swapped = np.where(kind >= LONGER, np.maximum(-step, 0.0), 0.0)
        balance["switched"] = state.by_block(np.minimum(share_of(swapped, after[BONDS]), 1.0))


def _proportions(groups: Floats) -> Floats:
    """All in bonds, if nothing is held."""
    proportions = share_of(groups, groups.sum(axis=0))
    proportions[BONDS] += groups.sum(axis=0) == 0
    return proportions
