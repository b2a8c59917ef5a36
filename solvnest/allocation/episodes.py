"""The fund as a game: each year end an agent moves the assets, and earns a return on capital."""

from dataclasses import dataclass, replace

import numpy as np

from solvnest.allocation.alm_position import AlmPosition, alm_position_of, position_before_trades
from solvnest.allocation.drivers import Drivers
from solvnest.allocation.moves import Moves
from solvnest.allocation.observations import observe
from solvnest.alm.fund import Fund, Portfolio, build_fund
from solvnest.alm.fund_state import FundState
from solvnest.alm.stepping import SteppedProjection
from solvnest.arrays import Floats, Integers
from solvnest.esg.curve import Curve
from solvnest.esg.scenarios import Scenarios


@dataclass(frozen=True)
class Reward:
    """The terms of a year's reward, which is the excess return on capital.

    It is margin / (target_ratio * SCR) - cost_of_capital - the ten-year rate, less the penalty if
    own funds end the year under solvency_floor * SCR.
    """

    target_ratio: float = 1.5
    cost_of_capital: float = 0.06
    insolvency_penalty: float = 0.0
    solvency_floor: float = 1.0


@dataclass(frozen=True)
class Game:
    """The decision problem: the fund, its SCR drivers, the moves, the reward and the years."""

    fund: Fund  # from `open_to_moves`
    drivers: Drivers
    moves: Moves
    reward: Reward
    years: int


@dataclass(frozen=True)
class _Waiting:
    """A manager who leaves the decisions to the game."""

    longest_purchase: int

    def __call__(self, fund: Fund, state: FundState, year: int) -> None:
        return None


def open_to_moves(portfolio: Portfolio, curve: Curve, horizon: int, longest: int) -> Fund:
    """The fund, built so that an agent can trade it in bonds of up to `longest` years."""
    rules = replace(portfolio.management, manager=_Waiting(longest))
    return build_fund(replace(portfolio, management=rules), curve, horizon)


class Episodes:
    """One episode on each path, all in the same year. They start at the first year's end."""

    position: AlmPosition  # before the year's trades
    closed: AlmPosition  # at the last accounts

    def __init__(self, game: Game, scenarios: Scenarios) -> None:
        self.game, self.projection = game, SteppedProjection(game.fund, scenarios)
        self.paths, self._state = scenarios.paths, self.projection.state
        self._strike_balance(np.r_[1.0, scenarios.zero_coupon[0, :, 0]])
        self._open_year()

    @property
    def year(self) -> int:
        """The number of years that have been closed."""
        return self._state.year

    @property
    def planned(self) -> Floats:
        """Management's weights for the year, by `[traded class]`."""
        return np.asarray(self.game.fund.tables.years)["allocation"][self.year]

    def observe(self) -> Floats:
        """What the agent sees before the year's trades, by `[path, observation]`."""
        return observe(self.position, self.game.drivers)

    def step(self, actions: Integers | None) -> Floats:
        """Make these moves, or with None trade to the plan, and give the year's rewards.

        The year's margin is set against the capital and the rate of its start.
        """
        game, terms = self.game, self.game.reward
        if self.year >= game.years:
            raise ValueError("the episodes are over")
        capital, rate = terms.target_ratio * self.figures["scr"], self.closed.rate
        if actions is not None:
            game.moves.make(game.fund, self._state, self.position.weights, actions)
        self.projection.close_year()
        self._strike_balance()
        self.position = self.closed
        if self.year < min(game.fund.horizon, self.projection.scenarios.horizon):
            self._open_year()
        excess = self.closed.margin / capital - terms.cost_of_capital - rate
        return excess - terms.insolvency_penalty * self.insolvent

    def _strike_balance(self, prices: Floats | None = None) -> None:
        game, floor = self.game, self.game.reward.solvency_floor
        self.closed = alm_position_of(game.fund, self._state, game.drivers.payments, prices)
        self.figures = game.drivers.estimate(self.closed)
        self.insolvent = self.figures["own_funds"] < floor * self.figures["scr"]

    def _open_year(self) -> None:
        fund, payments = self.game.fund, self.game.drivers.payments
        self.projection.open_year()
        self.position = position_before_trades(fund, self._state, self.year, payments)
