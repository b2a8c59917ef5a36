"""The network that values each action. Using one needs NumPy alone."""

from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Floats, Integers

FURTHEST = 6.0  # standard deviations, at which an input is held
Layers = list[tuple[Floats, Floats]]  # weights by [input, output], and biases


def action_values(layers: Layers, inputs: Floats) -> Floats:
    """Each action's Q-value by a duelling network, by `[row, action]`.

    Arrays may be NumPy's or JAX's. The last output is the state's value, and the others are the
    actions' advantages, which are far smaller and are learnt better apart.
    """
    for weights, biases in layers[:-1]:
        inputs = inputs @ weights + biases
        inputs = inputs * (inputs > 0)
    outputs = inputs @ layers[-1][0] + layers[-1][1]
    advantages = outputs[:, :-1]
    return outputs[:, -1:] + advantages - advantages.mean(axis=1, keepdims=True)


@dataclass(frozen=True)
class QNetwork:
    """A Q-network, with the scales of its inputs."""

    centre: Floats  # of the observations
    spread: Floats
    layers: Layers

    def scaled(self, observations: Floats) -> Floats:
        """The observations as the network's inputs: centred, scaled and clipped."""
        return np.clip((observations - self.centre) / self.spread, -FURTHEST, FURTHEST)

    def choose(self, observations: Floats) -> Integers:
        """The action of highest value for each of `[path, observation]`.

        In double precision, so that no choice hangs on which paths come together.
        """
        return action_values(self.layers, self.scaled(observations.astype(float))).argmax(axis=1)


@dataclass(frozen=True)
class Design:
    """How a network is made and trained."""

    layers: tuple[int, ...] = (64, 128)
    discount: float = 0.9
    learning_rate: float = 0.001
    exploration: float = 0.2
    seed: int = 0


@dataclass(frozen=True)
class Progress:
    """A training after some blocks of episodes. The memory for replay is not kept: playing the
    actions again gives it back."""

    network: QNetwork
    target: Layers
    optimiser: list[Floats]
    rewards: Floats  # their centre and spread
    actions: list[Integers]  # for each block, by [step, episode]
