"""The agent's environment on the workers, and its training, a round at a time."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np

from solvnest.allocation.drivers import Drivers
from solvnest.allocation.episodes import Game, Reward, open_to_moves
from solvnest.allocation.moves import Moves
from solvnest.allocation.policy import drivers_from
from solvnest.allocation.q_network import Design, Progress, QNetwork
from solvnest.allocation.strategies import Following
from solvnest.allocation.trials import EpisodeSetup, Strategy
from solvnest.alm.fund import Portfolio
from solvnest.alm.projection import project
from solvnest.cluster.connection import refuse_if_different
from solvnest.cluster.futures import Future
from solvnest.cluster.tasks import Inline
from solvnest.errors import InputError
from solvnest.esg.sampling import Sampling
from solvnest.esg.scenarios import Scenarios
from solvnest.esg.sources import PathSource
from solvnest.log import say
from solvnest.pipeline.allocation import study
from solvnest.pipeline.allocation.path_split import AUDIT, Split
from solvnest.pipeline.extras import learn_versions
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.stored_paths import StoredPaths
from solvnest.pipeline.sizing import Size, Sizes, blocks_of
from solvnest.pipeline.stage import Job
from solvnest.storage.store import RunStore
from solvnest.wording import WARNING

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
class Candidate:
    """An agent to be trained: its network's design, and the sizes of its moves."""

    design: Design
    steps: tuple[float, float]


@dataclass(frozen=True)
class Trained:
    """A candidate after some rounds, with the network of its best one."""

    progress: Progress
    best: QNetwork
    validation: tuple[float, ...]  # the mean reward after each round

    @property
    def reward(self) -> float:
        """The validation reward of its best round."""
        return max(self.validation)


def game_rules(job: Job) -> Rules:
    """The drivers, moves, reward and years that the settings and the `drivers` stage give."""
    config, given = job.config, job.config.agent
    floor, ratio = config.allocation.solvency_floor, config.allocation.target_ratio
    return Rules(
        drivers_from(job.earlier["drivers"].read_json(study.DRIVERS)),
        Moves(given.steps[0], study.limits_of(config), config.allocation.longest_bond),
        Reward(ratio, given.cost_of_capital, given.insolvency_penalty, floor),
        job.results_of("drivers")["years"],
    )


def submit_setup(job: Job, rules: Rules) -> Future[EpisodeSetup]:
    """A future of the fund and the paths that episodes run on."""
    (stored, real), curve = study.scenarios(job), job.inputs.curves.valuation
    horizon, portfolio = stored.central.horizon, study.portfolio(job.inputs, stored.models)
    neutral = stored.generator or StoredPaths(tuple(stored.blocks()), curve, horizon, {AUDIT: 0})
    if isinstance(real, StoredPaths):
        split = Split.of(job.inputs)
        real = replace(real.until(min(real.horizon, horizon)), starts=split.starts)
        real = replace(real, pool=split.training or 0)
    return job.tasks.submit(_set_up, portfolio, stored.central, neutral, real, rules)


def _set_up(
    portfolio: Portfolio, central: Scenarios, neutral: PathSource, real: PathSource, rules: Rules
) -> EpisodeSetup:
    """Every episode waits for this task, so that one worker alone compiles the engine."""
    fund = open_to_moves(portfolio, real.curve, central.horizon, rules.moves.longest)
    project(fund, central)
    return EpisodeSetup(Game(fund, **vars(rules)), portfolio, real, neutral)


def open_environment(inputs: Inputs, store: RunStore, paths: int | None) -> Any:
    """The Gymnasium environment, from a store whose `drivers` stage is up to date."""
    for note in study.chosen(inputs).notes(inputs, "The environment"):
        warnings.warn(note.removeprefix(WARNING), stacklevel=3)
    job = Job.reading(store, inputs, Inline())
    setup = job.tasks.result(submit_setup(job, game_rules(job)))
    environments = import_module("solvnest.allocation.environment")
    if paths is None:
        return environments.SingleFundEnvironment(setup.game, setup.real)
    return environments.FundEnvironment(setup.game, setup.real, paths)


def train(
    job: Job, setup: Future[EpisodeSetup], candidates: Sequence[Candidate], validation: Sampling
) -> list[Trained]:
    """Train these candidates side by side, a round at a time.

    A round's checkpoint is its task's result, so an interrupted run goes on from there.
    """
    blocks, versions = -(-job.config.agent.episodes // EPISODES_A_BLOCK), learn_versions(LIBRARIES)
    found: list[Any] = [None] * len(candidates)
    for until in [*range(BLOCKS_A_ROUND, blocks, BLOCKS_A_ROUND), blocks] if candidates else ():
        work = [
            (versions, setup, candidate, blocks, until, validation, so_far)
            for candidate, so_far in zip(candidates, found, strict=True)
        ]
        found = list(job.tasks.each("training", _round, work))
        rewards = ", ".join(f"{each.validation[-1]:.2%}" for each in found)
        text = f"agent: {until * EPISODES_A_BLOCK:,} episodes, validation reward: {rewards}"
        say(job.tasks.console, "progress", text, done=until, blocks=blocks)
    return found


def _round(
    versions: dict[str, str],
    setup: EpisodeSetup,
    candidate: Candidate,
    blocks: int,
    until: int,
    validation: Sampling,
    before: Trained | None,
) -> Trained:
    refuse_if_different("A worker", learn_versions(LIBRARIES), versions)
    environments = import_module("solvnest.allocation.environment")
    learning = import_module("solvnest.allocation.q_learning")
    game, so_far = setup.game_of(candidate.steps), before and before.progress
    environment = environments.FundEnvironment(game, setup.real, EPISODES_A_BLOCK)
    progress = learning.train(environment, candidate.design, blocks, until, so_far)
    if not all(np.isfinite(weights).all() for weights, _ in progress.network.layers):
        raise InputError("agent.learning_rates: a network has diverged. Lower them.")
    reward = setup.mean_reward(Strategy(Following(progress.network), candidate.steps), validation)
    earlier = before.validation if before else ()
    best = before.best if before and before.reward >= reward else progress.network
    return Trained(progress, best, (*earlier, reward))


def episodes_size(sizes: Sizes, paths: int) -> Size:
    """The size of running one strategy on that many scenarios."""
    return Size(paths, blocks_of(paths), 0, sizes.projected(paths) + EPISODE * paths)


def training_size(sizes: Sizes) -> Size:
    """The size of training one candidate, with its validation after each round."""
    given, blocks = sizes.config.agent, -(-sizes.config.agent.episodes // EPISODES_A_BLOCK)
    rounds = -(-blocks // BLOCKS_A_ROUND)
    episodes = rounds * given.validation + (rounds + 1) * given.episodes // 2
    return Size(0, rounds, rounds * CHECKPOINT, blocks * UPDATES) + episodes_size(sizes, episodes)
