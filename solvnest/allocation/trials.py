"""A strategy tried on a set of scenarios: its rewards, its value, and its test of leakage."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np

from solvnest.allocation.episodes import Game, open_to_moves
from solvnest.allocation.static import Mix, reallocated
from solvnest.allocation.strategies import DecisionRule, Played, play
from solvnest.alm.fund import Portfolio
from solvnest.alm.projection import Outcome
from solvnest.alm.valuation import LARGEST_RESIDUAL, leakage_passes
from solvnest.arrays import Floats
from solvnest.esg.sampling import Sampling, Tally, stream
from solvnest.esg.sources import PathSource


@dataclass(frozen=True)
class Strategy:
    """A way to manage the assets: a rule that picks each year's move, and the moves' two sizes."""

    rule: DecisionRule
    steps: tuple[float, float]
    mix: Mix | None = None  # to which the fund trades before it starts


@dataclass(frozen=True)
class Record:
    """A strategy's episodes, each run on to the wind-up. Blocks add up."""

    played: Played
    value: Floats  # [path]: all that the shareholder gets, deflated

    def __add__(self, other: "Record") -> "Record":
        return Record(self.played + other.played, np.r_[self.value, other.value])


@dataclass(frozen=True)
class Audit:
    """Leakage and the worst accounting residual, as shares of the assets. Blocks add up."""

    leakage: Tally
    residual: float

    def __add__(self, other: "Audit") -> "Audit":
        return Audit(self.leakage + other.leakage, max(self.residual, other.residual))

    def results(self) -> dict[str, float]:
        """The figures, and whether both are zero as far as can be told."""
        leakage, error = float(self.leakage.mean[0]), float(self.leakage.standard_error[0])
        sound = leakage_passes(leakage, error, self.leakage.replicates)
        found = {"leakage": leakage, "leakage_se": error, "accounting_residual": self.residual}
        return found | {"passed": sound and self.residual <= LARGEST_RESIDUAL}


@dataclass(frozen=True)
class EpisodeSetup:
    """The fund and its real-world and risk-neutral paths: all that episodes need."""

    game: Game
    portfolio: Portfolio
    real: PathSource
    neutral: PathSource

    def game_of(self, steps: tuple[float, float], mix: Mix | None = None) -> Game:
        """The game with moves of these sizes, on the fund once it has traded to `mix`."""
        game, curve = self.game, self.real.curve
        if mix:
            moved = reallocated(self.portfolio, curve, mix, game.moves.longest)
            fund = open_to_moves(moved, curve, game.fund.horizon, game.moves.longest)
            game = replace(game, fund=fund)
        return replace(game, moves=replace(game.moves, steps=steps))

    def mean_reward(self, strategy: Strategy, sampling: Sampling) -> float:
        """The strategy's mean yearly reward, over all these real-world scenarios."""
        game, rule = self.game_of(strategy.steps, strategy.mix), strategy.rule
        blocks = (_play(game, rule, self.real, sampling, each) for each in range(sampling.blocks))
        return float(reduce(add, (played for played, _ in blocks)).means.mean())

    def record(
        self, strategy: Strategy, sampling: Sampling, block: int, watch: bool = False
    ) -> Record:
        """A block of real-world episodes. `watch` keeps the observations."""
        game = self.game_of(strategy.steps, strategy.mix)
        played, wind_up = _play(game, strategy.rule, self.real, sampling, block, watch)
        return Record(played, wind_up().values["shareholder"])

    def audit(self, strategy: Strategy, sampling: Sampling, block: int) -> Audit:
        """The leakage test on a block of risk-neutral paths, where no strategy can make value."""
        game = self.game_of(strategy.steps, strategy.mix)
        outcome = _play(game, strategy.rule, self.neutral, sampling, block)[1]()
        assets = game.fund.assets(self.neutral.curve)
        leakage = Tally.of(1.0 - outcome.paid_out[None] / assets, sampling, block)
        return Audit(leakage, float(np.abs(outcome.residual(assets)).max() / assets))


def _play(
    game: Game,
    rule: DecisionRule,
    generator: PathSource,
    sampling: Sampling,
    block: int,
    watch: bool = False,
) -> tuple[Played, Callable[[], Outcome]]:
    scenarios = generator.paths(sampling, block)
    random = stream(sampling.seed, f"moves in {sampling.purpose}", block)
    return play(game, scenarios, rule, random, watch)
