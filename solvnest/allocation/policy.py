"""A trained agent as the manager of any projection, and as plain data."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from solvnest.allocation.alm_position import AlmPosition, position_before_trades
from solvnest.allocation.drivers import Drivers
from solvnest.allocation.moves import COUNT, Limits, Moves
from solvnest.allocation.observations import observe
from solvnest.allocation.q_network import QNetwork, action_values
from solvnest.alm.assets.lines import CLASSES
from solvnest.alm.fund import Fund
from solvnest.alm.fund_state import FundState
from solvnest.arrays import Floats

FORMAT, VERSION = "solvnest investment policy", 1


@dataclass(frozen=True)
class Policy:
    """A trained agent as the fund's investment manager.

    It decides for the `years` that it was trained on. The fund then goes back to its plan.
    """

    network: QNetwork
    drivers: Drivers
    moves: Moves
    years: int

    @property
    def longest_purchase(self) -> int:
        """The longest bond that it can buy, in years."""
        return self.moves.longest

    def __call__(self, fund: Fund, state: FundState, year: int) -> None:
        if year < self.years:
            position = position_before_trades(fund, state, year, self.drivers.payments)
            actions = self.network.choose(observe(position, self.drivers))
            self.moves.make(fund, state, position.weights, actions)

    def to_dict(self) -> dict[str, Any]:
        """The content of policy.json."""
        return {"format": FORMAT, "version": VERSION} | asdict(self)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Policy":
        """The policy in the content of a policy.json.

        Raises KeyError, IndexError, TypeError, AttributeError or ValueError if it is not one.
        """
        if (stored["format"], stored["version"]) != (FORMAT, VERSION):
            raise ValueError(f"it is not a {FORMAT} of version {VERSION}")
        network, moves = stored["network"], stored["moves"]
        limits = {name: _pair(each, -0.5) for name, each in moves["limits"].items()}
        layers = [(_numbers(weights), _numbers(biases)) for weights, biases in network["layers"]]
        policy = cls(
            QNetwork(_numbers(network["centre"]), _numbers(network["spread"]), layers),
            drivers_from(stored["drivers"]),
            Moves(_pair(moves["steps"], 0.0), Limits(**limits), _whole(moves["longest"], 50)),
            _whole(stored["years"], 150),
        )
        policy._try_out()
        return policy

    def _try_out(self) -> None:
        """Arrays of the wrong shape raise here, not in the middle of a projection."""
        names = AlmPosition.__annotations__
        trial = dict.fromkeys(names, np.ones(1)) | {"held": np.ones((len(CLASSES), 1))}
        with np.errstate(all="ignore"):
            seen = self.network.scaled(observe(AlmPosition(**trial), self.drivers))
            values = action_values(self.network.layers, seen)
        if values.shape != (1, COUNT) or self.drivers.payments.ndim != 1:
            raise ValueError(f"it does not value {COUNT} actions")
        if min(self.network.spread.min(), self.drivers.scaling[-1].min()) <= 0:
            raise ValueError("a scale is not above zero")


def drivers_from(stored: dict[str, Any]) -> Drivers:
    """The drivers in the content of a drivers.json."""
    return Drivers(
        _numbers(stored["payments"]),
        _numbers(stored["correlations"]),
        _numbers(stored["scaling"]),
        {name: _numbers(each) for name, each in stored["weights"].items()},
    )


def _numbers(values: object) -> Floats:
    if not np.isfinite(numbers := np.array(values, float)).all():
        raise ValueError("it holds a value that is not a number")
    return numbers


def _pair(values: list[float], lowest: float) -> tuple[float, float]:
    low, high = map(float, values)
    if not lowest <= low <= high <= 1.0:
        raise ValueError(f"{values} are not two shares in order")
    return low, high


def _whole(value: object, most: int) -> int:
    if not isinstance(value, int) or not 1 <= value <= most:
        raise ValueError(f"{value!r} is not a number of years")
    return value
