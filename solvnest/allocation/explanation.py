"""A shallow tree that imitates a policy, as rules that a person can read."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solvnest.allocation.observations import OBSERVATIONS
from solvnest.arrays import Flags, Floats, Integers


@dataclass(frozen=True)
class Leaf:
    """An action, for the observations that are above `lowest` and at most `highest`."""

    lowest: Floats
    highest: Floats
    action: int

    def holds(self, observations: Floats) -> Flags:
        """Which of `[decision, observation]` this rule applies to."""
        inside = (observations > self.lowest) & (observations <= self.highest)
        return np.asarray(inside.all(axis=1))

    def __str__(self) -> str:
        parts = []
        for name, low, high in zip(OBSERVATIONS, self.lowest, self.highest, strict=True):
            parts += [f"{name} > {low:.3g}"] * bool(low > -np.inf)
            parts += [f"{name} <= {high:.3g}"] * bool(high < np.inf)
        return ", ".join(parts) or "always"


@dataclass(frozen=True)
class Tree:
    """A decision tree, as leaves that cover all observations and do not overlap."""

    leaves: list[Leaf]

    def choose(self, observations: Floats) -> Integers:
        """The action for each of `[decision, observation]`."""
        return np.sum([leaf.action * leaf.holds(observations) for leaf in self.leaves], axis=0)


def imitate(observations: Floats, actions: Integers, depth: int) -> Tree:
    """The decision tree of at most that depth which best predicts these actions.

    `observations` are by `[decision, observation]`. Twin leaves that agree are merged.
    """
    from sklearn.tree import DecisionTreeClassifier

    fitted = DecisionTreeClassifier(max_depth=depth, min_samples_leaf=0.01, random_state=0)
    tree = fitted.fit(observations, actions).tree_

    def leaves(node: int, lowest: Floats, highest: Floats) -> Iterator[Leaf]:
        if tree.children_left[node] < 0:
            yield Leaf(lowest, highest, int(fitted.classes_[tree.value[node].argmax()]))
            return
        split, at = np.arange(len(lowest)) == tree.feature[node], tree.threshold[node]
        below = [
            *leaves(tree.children_left[node], lowest, np.where(split, at, highest)),
            *leaves(tree.children_right[node], np.where(split, at, lowest), highest),
        ]
        agree = len({leaf.action for leaf in below}) == 1
        yield from [Leaf(lowest, highest, below[0].action)] if agree else below

    open_ended = np.full(observations.shape[1], np.inf)
    return Tree(list(leaves(0, -open_ended, open_ended)))
