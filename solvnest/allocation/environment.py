"""The game behind Gymnasium's interfaces. This needs the `learn` extra."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from solvnest.allocation.episodes import Episodes, Game
from solvnest.allocation.moves import COUNT
from solvnest.allocation.observations import LARGEST, OBSERVATIONS
from solvnest.arrays import Flags, Floats
from solvnest.esg.sampling import BLOCK, Sampling
from solvnest.esg.sources import PathSource

Info = dict[str, Any]  # Gymnasium's options, and what it tells beside an observation


class FundEnvironment(VectorEnv):
    """A block of scenarios, one episode on each. They are truncated together, after `game.years`
    steps, and the next step starts a new block.

    `reset(options={"scenarios": ...})` plays the paths given, in place of new ones.
    """

    def __init__(self, game: Game, generator: PathSource, paths: int) -> None:
        if not 1 <= paths <= BLOCK:
            raise ValueError(f"a block has 1 to {BLOCK} paths")
        self.game, self.num_envs = game, paths
        # One year more, for the observation at which an episode is cut.
        self._generator = generator.until(min(game.years + 1, generator.horizon))
        self.metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}
        self.single_observation_space = spaces.Box(-LARGEST, LARGEST, (len(OBSERVATIONS),))
        self.single_action_space = spaces.Discrete(COUNT)
        self.observation_space = batch_space(self.single_observation_space, paths)
        self.action_space = batch_space(self.single_action_space, paths)
        self.episodes: Episodes | None = None

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Floats, Info]:
        """Start a block of episodes, and give their first observations."""
        super().reset(seed=seed)
        scenarios = (options or {}).get("scenarios")
        if scenarios is None:
            sampling = Sampling(self.num_envs, int(self.np_random.integers(2**63)), "plain", "game")
            scenarios = self._generator.paths(sampling, 0)
        if scenarios.paths != self.num_envs:
            raise ValueError(f"give {self.num_envs} paths")
        self.episodes = Episodes(self.game, scenarios)
        return self.episodes.observe(), {}

    def step(self, actions: Any) -> tuple[Floats, Floats, Flags, Flags, Info]:
        """Make a year's moves. Give observations, rewards, ends, truncations and the solvency.

        `actions` may be None, for the fixed strategy: trading to the plan, with no limit.
        """
        episodes, never = self.episodes, np.zeros(self.num_envs, bool)
        if episodes is None:
            raise gymnasium.error.ResetNeeded("call reset before step")
        if episodes.year == self.game.years:
            return self.reset()[0], np.zeros(self.num_envs), never, never.copy(), {}
        if actions is not None and (actions := np.asarray(actions)) not in self.action_space:
            raise ValueError(f"give {self.num_envs} whole numbers from 0 to {COUNT - 1}")
        rewards = episodes.step(actions)
        facts = {"margin": episodes.closed.margin, "insolvent": episodes.insolvent}
        facts |= {name: episodes.figures[name] for name in ("scr", "own_funds")}
        masks = {f"_{name}": ~never for name in facts}
        cut = never | (episodes.year == self.game.years)
        return episodes.observe(), rewards, never, cut, facts | masks


class SingleFundEnvironment(gymnasium.Env):
    """One scenario at a time, for tools that take no vector environment."""

    def __init__(self, game: Game, generator: PathSource) -> None:
        self._block = FundEnvironment(game, generator, 1)
        self.observation_space = self._block.single_observation_space
        self.action_space = self._block.single_action_space

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Floats, Info]:
        """Start an episode, and give its first observation."""
        super().reset(seed=seed)
        self._block.np_random = self.np_random
        return self._block.reset(options=options)[0][0], {}

    def step(self, action: int | None) -> tuple[Floats, float, bool, bool, Info]:
        """Make a year's move, as `FundEnvironment.step` does on one scenario."""
        seen, rewards, ended, cut, facts = self._block.step(None if action is None else [action])
        own = {name: each[0].item() for name, each in facts.items() if name[0] != "_"}
        return seen[0], float(rewards[0]), bool(ended[0]), bool(cut[0]), own
