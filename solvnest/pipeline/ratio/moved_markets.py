"""The whole standard formula after a move of the markets."""

from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.fund import Portfolio
from solvnest.arrays import Floats
from solvnest.capital.curves import Curves, under_sensitivity
from solvnest.capital.ratio_crossings import symmetric_adjustment_after
from solvnest.capital.regulation import RuleSet
from solvnest.capital.standard_formula.sensitivities import Sensitivity
from solvnest.capital.standard_formula.statements import Statement
from solvnest.cluster.tasks import Inline, Tasks
from solvnest.esg.sampling import BLOCK, Sampling
from solvnest.pipeline.market.scenario_sets import Block, ScenarioSet
from solvnest.pipeline.solvency.standard_formula import Setting, StandardFormulaRun


@dataclass(frozen=True)
class Moves:
    """What a point's columns mean, and how the symmetric adjustment follows them."""

    factors: tuple[str, ...]
    ranges: Floats  # [lowest or highest, factor]
    adjustment: float  # today's, before its limit
    limit: float
    responds: bool

    def adjustments(self, moves: Floats) -> Floats:
        """The symmetric adjustment after each of `[point, factor]`, within its limit."""
        equity = moves @ (np.array(self.factors) == "equity") * self.responds
        return np.clip(symmetric_adjustment_after(self.adjustment, equity), -self.limit, self.limit)

    def coordinates(self, moves: Floats) -> Floats:
        """The moves, and the adjustment too if it meets its limit, which puts a kink in equity."""
        ends = self.adjustments(self.ranges)
        if ends[0] == ends[1] or np.abs(ends).max() < self.limit:
            return moves
        return np.column_stack([moves, self.adjustments(moves)])


@dataclass(frozen=True)
class Today:
    """The company at the close, from which markets move. It can go to a worker."""

    portfolio: Portfolio
    curves: Curves
    setting: Setting
    rules: RuleSet
    moves: Moves

    def after(
        self, move: Floats, tasks: Tasks, scenarios: ScenarioSet, *weights: Floats | None
    ) -> Statement:
        """The formula after this move. Control variates are fitted unless each fund's are given."""
        change = Sensitivity(**dict(zip(self.moves.factors, move.tolist(), strict=True)))
        update = {"symmetric_adjustment": float(self.moves.adjustments(move[None])[0])}
        setting = replace(self.setting, scr=self.setting.scr.model_copy(update=update))
        moved = under_sensitivity(self.portfolio, self.curves, change)
        run = StandardFormulaRun(tasks, setting, scenarios, *moved, list(weights) or None)
        return Statement.of(run.formula(self.rules))


def in_one_task(
    today: Today, move: Floats, scenarios: ScenarioSet, *weights: Floats | None
) -> Statement:
    """The formula after this move, on one worker."""
    return today.after(move, Inline(), scenarios, *weights)


@dataclass(frozen=True)
class _FirstBlocks(ScenarioSet):
    """The start of an imported set, which has no generator to draw a smaller one."""

    count: int = 1

    def blocks(self) -> list[Block]:
        return super().blocks()[: self.count]


def fewer_paths(stored: ScenarioSet, paths: int) -> ScenarioSet:
    """A set of about this many paths: the stored one, if that is no larger."""
    whole = stored.sampling
    if whole.paths <= paths:
        return stored
    if stored.generator is None:
        return _FirstBlocks(**vars(stored), count=-(-paths // BLOCK))
    sampling = Sampling(paths + paths % 2, whole.seed, whole.method, "ratio proxy")
    return ScenarioSet.simulated(stored.generator, sampling)
