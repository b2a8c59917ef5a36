"""The game on the workers: training agents a round at a time, and playing sets of scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from importlib import import_module
from operator import add
from typing import Any

import numpy as np

from solvnest.allocation.drivers import Drivers
from solvnest.allocation.episodes import Game, Reward, open_to_moves
from solvnest.allocation.moves import Moves
from solvnest.allocation.policy import drivers_from
from solvnest.allocation.q_network import Design, Progress, QNetwork
from solvnest.allocation.static import Mix, reallocated
from solvnest.allocation.strategies import Following, Played, Strategy, play
from solvnest.alm.fund import Portfolio
from solvnest.alm.projection import project
from solvnest.arrays import Floats
from solvnest.cluster.connection import refuse_if_different
from solvnest.cluster.tasks import Inline
from solvnest.errors import InputError
from solvnest.esg.generator import Generator
from solvnest.esg.sampling import Sampling, Tally, stream
from solvnest.log import say
from solvnest.pipeline.allocation.study import DRIVERS, generators, limits_of, studied
from solvnest.pipeline.extras import learn_versions
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.sizing import Size, Sizes, blocks_of
from solvnest.pipeline.stage import Job
from solvnest.storage.store import RunStore

EPISODES_A_BLOCK, BLOCKS_A_ROUND = 64, 8
EPISODE, UPDATES = 3e-4, 0.3  # seconds for one episode, and for the updates after a block of them
CHECKPOINT = 300_000  # bytes
LIBRARIES = ("jax", "jaxlib", "equinox", "optax", "gymnasium")


@dataclass(frozen=True)
class Rules:
    """A `Game` without its fund, which is made on a worker."""

    drivers: Drivers
    moves: Moves
    reward: Reward
    years: int


@dataclass(frozen=True)
class EpisodeSetup:
    """All that a worker needs to play."""

    game: Game
    portfolio: Portfolio
    real: Generator
    neutral: Generator

    def game_of(self, player: "Player") -> Game:
        game, curve = self.game, self.real.curve
        if player.mix:
            moved = reallocated(self.portfolio, curve, player.mix, game.moves.longest)
            fund = open_to_moves(moved, curve, game.fund.horizon, game.moves.longest)
            game = replace(game, fund=fund)
        return replace(game, moves=replace(game.moves, steps=player.steps))


@dataclass(frozen=True)
class Player:
    strategy: Strategy
    steps: tuple[float, float]
    mix: Mix | None = None  # to which the fund trades before it starts


@dataclass(frozen=True)
class Candidate:
    design: Design
    steps: tuple[float, float]


@dataclass(frozen=True)
class Trained:
    """A candidate after some rounds, with the network of its best one."""

    progress: Progress
    best: QNetwork
    validation: tuple[float, ...]


@dataclass(frozen=True)
class Record:
    """A player's episodes, each run on to the wind-up. Blocks add up."""

    played: Played
    value: Floats  # [path]: all that the shareholder gets, deflated

    def __add__(self, other: "Record") -> "Record":
        return Record(self.played + other.played, np.r_[self.value, other.value])


def game_rules(job: Job) -> Rules:
    config, given = job.config, job.config.agent
    floor, ratio = config.allocation.solvency_floor, config.allocation.target_ratio
    return Rules(
        drivers_from(job.earlier["drivers"].read_json(DRIVERS)),
        Moves(given.steps[0], limits_of(config), config.allocation.longest_bond),
        Reward(ratio, given.cost_of_capital, given.insolvency_penalty, floor),
        job.results_of("drivers")["years"],
    )


def submit_arena(job: Job, rules: Rules) -> Any:
    return job.tasks.submit(_open_arena, studied(job.inputs), *generators(job), rules)


def _open_arena(
    portfolio: Portfolio, neutral: Generator, real: Generator, rules: Rules
) -> EpisodeSetup:
    """Every game waits for this task, so that one worker alone compiles the engine."""
    fund = open_to_moves(portfolio, real.curve, real.horizon, rules.moves.longest)
    project(fund, neutral.certainty_equivalent())
    return EpisodeSetup(Game(fund, **vars(rules)), portfolio, real, neutral)


def open_environment(inputs: Inputs, store: RunStore, paths: int | None) -> Any:
    """From a store whose `drivers` stage is up to date."""
    job = Job.reading(store, inputs, Inline())
    arena = submit_arena(job, game_rules(job))
    environments = import_module("solvnest.allocation.environment")
    if paths is None:
        return environments.SingleFundEnvironment(arena.game, arena.real)
    return environments.FundEnvironment(arena.game, arena.real, paths)


def train(
    job: Job, arena: Any, candidates: Sequence[Candidate], validation: Sampling
) -> list[Trained]:
    """A round's checkpoint is its task's result, so an interrupted run goes on from there."""
    blocks, versions = -(-job.config.agent.episodes // EPISODES_A_BLOCK), learn_versions(LIBRARIES)
    found: list[Any] = [None] * len(candidates)
    for until in [*range(BLOCKS_A_ROUND, blocks, BLOCKS_A_ROUND), blocks] if candidates else ():
        work = [
            (versions, arena, candidate, blocks, until, validation, so_far)
            for candidate, so_far in zip(candidates, found, strict=True)
        ]
        found = list(job.tasks.each("training", _round, work))
        rewards = ", ".join(f"{each.validation[-1]:.2%}" for each in found)
        text = f"agent: {until * EPISODES_A_BLOCK:,} episodes, validation reward: {rewards}"
        say(job.tasks.console, "progress", text, done=until, blocks=blocks)
    return found


def _round(
    versions: dict[str, str],
    arena: EpisodeSetup,
    candidate: Candidate,
    blocks: int,
    until: int,
    validation: Sampling,
    before: Trained | None,
) -> Trained:
    refuse_if_different("A worker", learn_versions(LIBRARIES), versions)
    game = replace(arena.game, moves=replace(arena.game.moves, steps=candidate.steps))
    environments = import_module("solvnest.allocation.environment")
    progress = import_module("solvnest.allocation.q_learning").train(
        environments.FundEnvironment(game, arena.real, EPISODES_A_BLOCK),
        candidate.design, blocks, until, before and before.progress,
    )  # fmt: skip
    if not all(np.isfinite(weights).all() for weights, _ in progress.network.layers):
        raise InputError("agent.learning_rates: a network has diverged. Lower them.")
    reward = mean_reward(arena, Player(Following(progress.network), candidate.steps), validation)
    earlier = before.validation if before else ()
    best = before.best if before and max(earlier) >= reward else progress.network
    return Trained(progress, best, (*earlier, reward))


def _play(
    game: Game,
    strategy: Strategy,
    generator: Generator,
    sampling: Sampling,
    block: int,
    watch: bool,
) -> tuple[Played, Any]:
    scenarios = generator.simulate(generator.draw(sampling, block))
    random = stream(sampling.seed, f"moves in {sampling.purpose}", block)
    return play(game, scenarios, strategy, random, watch)


def mean_reward(arena: EpisodeSetup, player: Player, sampling: Sampling) -> float:
    game, blocks = arena.game_of(player), range(sampling.blocks)
    played = (_play(game, player.strategy, arena.real, sampling, each, False)[0] for each in blocks)
    return float(reduce(add, played).means.mean())


def record(
    arena: EpisodeSetup, player: Player, sampling: Sampling, block: int, watch: bool
) -> Record:
    game = arena.game_of(player)
    played, wind_up = _play(game, player.strategy, arena.real, sampling, block, watch)
    return Record(played, wind_up().values["shareholder"])


def audit(
    arena: EpisodeSetup, player: Player, sampling: Sampling, block: int
) -> tuple[Tally, float]:
    """On risk-neutral paths: leakage and the worst residual, as shares of the assets."""
    game = arena.game_of(player)
    outcome = _play(game, player.strategy, arena.neutral, sampling, block, False)[1]()
    assets = game.fund.assets(arena.neutral.curve)
    leakage = Tally.of(1.0 - outcome.paid_out[None] / assets, sampling, block)
    return leakage, float(np.abs(outcome.residual(assets)).max() / assets)


def by_player(
    job: Job,
    label: str,
    task: Any,
    arena: Any,
    players: Mapping[str, Player],
    sampling: Sampling,
    *more: Any,
) -> dict[str, list[Any]]:
    """The task's result on each block of scenarios, for each player."""
    blocks = range(sampling.blocks)
    work = [(arena, each, sampling, block, *more) for each in players.values() for block in blocks]
    found = list(job.tasks.each(label, task, work))
    return {name: found[n * len(blocks) :][: len(blocks)] for n, name in enumerate(players)}


def episodes_size(sizes: Sizes, paths: int) -> Size:
    """The size of running one strategy on that many scenarios."""
    return Size(paths, blocks_of(paths), 0, sizes.projected(paths) + EPISODE * paths)


def training_size(sizes: Sizes) -> Size:
    """The size of training one candidate, with its validation after each round."""
    given, blocks = sizes.config.agent, -(-sizes.config.agent.episodes // EPISODES_A_BLOCK)
    rounds = -(-blocks // BLOCKS_A_ROUND)
    episodes = rounds * given.validation + (rounds + 1) * given.episodes // 2
    return Size(0, rounds, rounds * CHECKPOINT, blocks * UPDATES) + episodes_size(sizes, episodes)
