import numpy as np
import pytest
from gymnasium import spaces
from gymnasium.vector import VectorEnv

from solvnest.allocation.environment import FundEnvironment
from solvnest.allocation.episodes import Episodes
from solvnest.allocation.moves import COUNT
from solvnest.allocation.q_learning import train
from solvnest.allocation.q_network import Design
from solvnest.storage import encoding
from tests.allocation.test_game import plain_fund
from tests.builders import generator, simulate

STATES = 6
# An orchard grows by a state each year that it is left (action 0), and is cut for its worth (1).
WORTH = np.array([0.0, 1.0, 1.2, 1.4, 6.0, 6.2])


class Orchard(VectorEnv):
    num_envs, single_action_space = 64, spaces.Discrete(2)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.state, self.steps = self.np_random.integers(STATES, size=64), 0
        return np.eye(STATES, dtype=np.float32)[self.state], {}

    def step(self, actions):
        rewards = actions * WORTH[self.state] + self.np_random.normal(0, 0.3, 64)
        self.state, self.steps = (
            np.minimum(self.state + 1, STATES - 1) * (1 - actions),
            self.steps + 1,
        )
        seen = np.eye(STATES, dtype=np.float32)[self.state]
        return seen, rewards, np.zeros(64, bool), np.full(64, self.steps == 12), {}


def best_policy(discount):
    values = np.zeros(STATES)
    for _ in range(500):
        both = np.array([discount * np.r_[values[1:], values[-1]], WORTH + discount * values[0]])
        values = both.max(axis=0)
    return both.argmax(axis=0).tolist()


@pytest.mark.parametrize(
    ("discount", "best"), [(0.9, [0, 0, 0, 0, 1, 1]), (0.3, [0, 1, 1, 0, 1, 1])]
)
def test_the_agent_finds_the_policy_that_dynamic_programming_gives(discount, best):
    assert best_policy(discount) == best
    network = train(Orchard(), Design((32,), discount, 0.003), 8, 8).network
    assert network.choose(np.eye(STATES)).tolist() == best


def test_on_a_fund_with_one_decision_it_earns_nearly_what_trying_every_move_does(game_on):
    game, model = game_on(plain_fund(), 2, 1), generator(2)
    progress = train(FundEnvironment(game, model, 1024), Design((32,), 0.0, 0.003), 6, 6)
    scenarios = simulate(model, 256, seed=9)
    rewards = np.array(
        [Episodes(game, scenarios).step(np.full(256, each)) for each in range(COUNT)]
    )
    chosen = progress.network.choose(Episodes(game, scenarios).observe())
    earned, best = rewards[chosen, np.arange(256)].mean(), rewards.max(axis=0).mean()
    assert best - earned < 0.1 * (best - rewards.mean())


def test_a_training_cut_at_a_checkpoint_gives_the_same_bytes_with_no_pickle():
    design = Design((32,), 0.9, 0.003, seed=4)
    checkpoint, _ = encoding.decode(encoding.encode(train(Orchard(), design, 4, 2)))
    resumed, whole = train(Orchard(), design, 4, 4, checkpoint), train(Orchard(), design, 4, 4)
    for ours, theirs in zip(resumed.network.layers, whole.network.layers, strict=True):
        assert all(map(np.array_equal, ours, theirs))
