"""Rules that pick each year's move, and the record of a block of episodes under one of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from solvnest.allocation.episodes import Episodes, Game
from solvnest.allocation.moves import COUNT, HOLD, MEMBERS
from solvnest.alm.assets.lines import CASH
from solvnest.alm.projection import Outcome
from solvnest.arrays import Floats, Integers, share_of
from solvnest.esg.scenarios import Scenarios

DecisionRule = Callable[[Episodes, np.random.Generator], Integers | None]
MIX = ("bonds", "equity", "property", "cash", "duration")


def fixed(episodes: Episodes, random: np.random.Generator) -> None:
    """Trade to the plan, however much that takes."""


def no_action(episodes: Episodes, random: np.random.Generator) -> Integers:
    """Make no trade beyond what the limits on the mix call for."""
    return np.full(episodes.paths, HOLD)


def at_random(episodes: Episodes, random: np.random.Generator) -> Integers:
    """Make any move, each as likely as the others."""
    return random.integers(COUNT, size=episodes.paths)


def target(episodes: Episodes, random: np.random.Generator) -> Integers:
    """The move that comes nearest to the plan. Of equals, the first leaves the duration alone."""
    groups = MEMBERS @ episodes.position.weights[:CASH]
    actions = np.repeat(np.arange(COUNT)[:, None], episodes.paths, axis=1)
    after = episodes.game.moves.outcome(np.repeat(groups[:, None], COUNT, axis=1), actions)
    gaps = after - (MEMBERS @ episodes.planned)[:, None, None]
    return ((gaps**2).sum(axis=0) + gaps.sum(axis=0) ** 2).argmin(axis=0)


REFERENCES: dict[str, DecisionRule] = {
    "fixed": fixed,
    "target": target,
    "no_action": no_action,
    "random": at_random,
}


class Chooser(Protocol):
    """What picks actions from observations alone: a Q-network or a decision tree."""

    def choose(self, observations: Floats) -> Integers:
        """The action for each of `[path, observation]`."""


@dataclass(frozen=True)
class Following:
    """The decision rule that follows a network, or a tree."""

    chooser: Chooser

    def __call__(self, episodes: Episodes, random: np.random.Generator) -> Integers:
        return self.chooser.choose(episodes.observe())


@dataclass(frozen=True)
class Played:
    """The rewards, mixes and decisions of some episodes, with the path last. Blocks add up."""

    rewards: Floats  # [year]
    insolvent: Floats  # [year], at its end
    mixes: Floats  # [year, MIX], at its end
    actions: Integers  # [year]; none for a strategy that makes no moves
    observations: Floats  # [year, observation]; none unless they were asked for

    def __add__(self, other: "Played") -> "Played":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Played(*(np.concatenate(pair, axis=-1) for pair in pairs))

    @property
    def means(self) -> Floats:
        """Each episode's mean reward."""
        return self.rewards.mean(axis=0)


def play(
    game: Game,
    scenarios: Scenarios,
    rule: DecisionRule,
    random: np.random.Generator,
    watch: bool = False,
) -> tuple[Played, Callable[[], Outcome]]:
    """Run one episode on each scenario under a decision rule. `watch` keeps the observations.

    Also gives the function that runs the fund on to its wind-up.
    """
    episodes, rewards, insolvent, mixes, taken, seen = Episodes(game, scenarios), [], [], [], [], []
    for _ in range(game.years):
        if watch:
            seen.append(episodes.observe().T)
        if (actions := rule(episodes, random)) is not None:
            taken.append(actions)
        rewards.append(episodes.step(actions))
        closed, weights = episodes.closed, episodes.closed.weights
        duration = share_of(closed.timed_bonds, MEMBERS[0] @ closed.held[:CASH])
        mixes.append(np.vstack([MEMBERS @ weights[:CASH], weights[CASH], duration]))
        insolvent.append(episodes.insolvent)
    parts = rewards, insolvent, mixes, taken, seen
    arrays: list[Any] = [
        np.array(each) if each else np.zeros((0, episodes.paths)) for each in parts
    ]
    return Played(*arrays), episodes.projection.wind_up
