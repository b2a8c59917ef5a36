"""The 13 figures that the agent sees. None depends on the fund's size, or on the future."""

import numpy as np

from solvnest.allocation.alm_position import AlmPosition
from solvnest.allocation.drivers import Drivers
from solvnest.allocation.moves import MEMBERS
from solvnest.alm.assets.lines import CASH
from solvnest.arrays import Floats, share_of

OBSERVATIONS = (
    "bonds", "equity", "property", "cash", "asset_duration", "liability_duration", "scr",
    "interest_scr", "equity_scr", "property_scr", "margin", "wealth", "book_yield",
)  # fmt: skip
LARGEST = 1000.0  # only a fund that has all but run off comes near it


def observe(position: AlmPosition, drivers: Drivers) -> Floats:
    """The agent's observations, by `[path, observation]`. Amounts are shares of the reserves."""
    weights, charges, size = position.weights, drivers.estimate(position), position.size
    rows = [
        *(MEMBERS @ weights[:CASH]),
        weights[CASH],
        share_of(position.timed_bonds, position.assets),
        position.liability_duration,
        *(charges[name] / size for name in ("scr", "interest", "equity", "property")),
        position.margin / size,
        share_of(position.assets, position.book_assets),
        position.book_yield,
    ]
    return np.clip(np.stack(rows, axis=1), -LARGEST, LARGEST).astype(np.float32)
