"""Deep Q-learning on a vector environment whose episodes all end together.

It has a memory for replay, a target network that trails the one being trained and values that
one's choices, and random exploration. The loss is the squared error: a robust one would aim at the
median reward, and rare large losses are what an insurer has to weigh.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from gymnasium.vector import VectorEnv

from solvnest.allocation.q_network import Design, Layers, Progress, QNetwork, action_values
from solvnest.arrays import Floats, Integers
from solvnest.esg.sampling import stream
from solvnest.learn import jax, optax

BATCH, UPDATES = 256, 400  # transitions in an update; updates after each block of episodes
TRAILING = 0.01  # the share of the gap that the target network closes at each update
EXPLORING = 0.3  # the part of a training over which exploration falls from 1
OPTIMISER = optax.chain(optax.clip_by_global_norm(10.0), optax.scale_by_adam())


class Transitions(NamedTuple):
    """Steps of episodes, kept for replay: the observations either side, action and reward."""

    before: Floats
    actions: Integers
    rewards: Floats
    after: Floats
    going_on: Floats  # 0 where the episode has come to its own end


def train(
    environment: VectorEnv,
    design: Design,
    blocks: int,
    until: int,
    progress: Progress | None = None,
) -> Progress:
    """Train a Q-network up to block `until` of `blocks`. Where it is cut changes no result."""
    memory = [
        _play(environment, design, block, lambda step, _seen, taken=taken: taken[step])  # type: ignore[misc]
        for block, taken in enumerate(progress.actions if progress else [])
    ]
    for block in range(len(memory), until):
        exploration = max(1.0 - block / (EXPLORING * blocks), design.exploration)
        choose = _explorer(environment, design, block, exploration, progress)
        memory.append(latest := _play(environment, design, block, choose))
        progress = progress or _start(design, latest, int(environment.single_action_space.n))
        taken = latest.actions.reshape(-1, environment.num_envs)
        progress = replace(progress, actions=[*progress.actions, taken])
        progress = _learn(progress, design, memory, blocks)
    assert progress is not None
    return progress


def _explorer(
    environment: VectorEnv,
    design: Design,
    block: int,
    exploration: float,
    progress: Progress | None,
) -> Callable[[int, Floats], Integers]:
    random = stream(design.seed, "exploration", block)

    def choose(_step: int, seen: Floats) -> Integers:
        drawn = random.integers(environment.single_action_space.n, size=len(seen))
        best = progress.network.choose(seen) if progress else drawn
        return np.where(random.random(len(seen)) < exploration, drawn, best)

    return choose


def _play(
    environment: VectorEnv, design: Design, block: int, choose: Callable[[int, Floats], Integers]
) -> Transitions:
    seen, _ = environment.reset(seed=int(stream(design.seed, "episodes", block).integers(2**63)))
    steps: list[Transitions] = []
    while True:
        actions = choose(len(steps), seen).astype(np.int64)
        after, rewards, ended, cut, _ = environment.step(actions)
        steps.append(Transitions(seen, actions, rewards, after, 1.0 - ended))
        seen = after
        if (ended | cut).all():
            return _joined(steps)


def _joined(parts: list[Transitions]) -> Transitions:
    return Transitions(*map(np.concatenate, zip(*parts, strict=True)))


def _start(design: Design, first: Transitions, actions: int) -> Progress:
    """The first block, which is played at random, sets the scales."""
    random, sizes = stream(design.seed, "weights", 0), (first.before.shape[1], *design.layers)
    layers: Layers = [
        (random.normal(0.0, np.sqrt(2.0 / inputs), (inputs, outputs)), np.zeros(outputs))
        for inputs, outputs in pairwise(sizes)
    ]
    layers = _as_arrays([*layers, (np.zeros((sizes[-1], actions + 1)), np.zeros(actions + 1))])
    network = QNetwork(*_centre_and_spread(first.before), layers)
    optimiser = list(map(np.asarray, jax.tree.leaves(OPTIMISER.init(layers))))
    return Progress(network, layers, optimiser, np.array(_centre_and_spread(first.rewards)), [])


def _centre_and_spread(values: Floats) -> tuple[Floats, Floats]:
    low, high = np.percentile(values, (5, 95), axis=0)
    return 0.5 * (low + high), np.where(high > low, (high - low) / 3.3, 1.0)


def _as_arrays(layers: Layers) -> Layers:
    return jax.tree.map(lambda each: np.asarray(each, np.float32), layers)


def _learn(progress: Progress, design: Design, memory: list[Transitions], blocks: int) -> Progress:
    """The rate falls to nothing along a cosine."""
    block, network, every = len(memory) - 1, progress.network, _joined(memory)
    drawn = stream(design.seed, "replay", block).integers(len(every.actions), size=(UPDATES, BATCH))
    before, actions, rewards, after, going_on = Transitions._make(each[drawn] for each in every)
    centre, spread = progress.rewards
    # Centring is as if each step cost the same, so an episode's end must go on paying that.
    annuity = design.discount / (1.0 - design.discount)
    rewards = (rewards - centre - (1.0 - going_on) * centre * annuity) / spread
    batches = Transitions(
        network.scaled(before), actions, rewards, network.scaled(after), design.discount * going_on
    )
    done = (block + np.arange(UPDATES) / UPDATES) / blocks
    rates = design.learning_rate * 0.5 * (1.0 + np.cos(np.pi * done))
    structure = jax.tree.structure(OPTIMISER.init(network.layers))
    state = jax.tree.unflatten(structure, progress.optimiser)
    layers, target, state = _updates((network.layers, progress.target, state), batches, rates)
    return replace(
        progress,
        network=replace(network, layers=_as_arrays(layers)),
        target=_as_arrays(target),
        optimiser=list(map(np.asarray, jax.tree.leaves(state))),
    )


@jax.jit
def _updates(start: Any, batches: Transitions, rates: Floats) -> Any:
    def update(carried: Any, given: Any) -> Any:
        (layers, target, state), (batch, rate) = carried, given
        rows = np.arange(BATCH)
        chosen = action_values(layers, batch.after).argmax(axis=1)
        aim = batch.rewards + batch.going_on * action_values(target, batch.after)[rows, chosen]

        def loss(trained: Layers) -> Any:
            return ((action_values(trained, batch.before)[rows, batch.actions] - aim) ** 2).mean()

        moves, state = OPTIMISER.update(jax.grad(loss)(layers), state)
        layers = jax.tree.map(lambda each, move: each - rate * move, layers, moves)
        return (layers, optax.incremental_update(layers, target, TRAILING), state), None

    return jax.lax.scan(update, start, (batches, rates))[0]
