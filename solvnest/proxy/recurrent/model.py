"""A trained network, and its file: versioned JSON, with no code in it."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from solvnest.arrays import Floats
from solvnest.proxy.recurrent.rows import RATE_NAMES, Rows
from solvnest.proxy.recurrent.scaling import Scaling

FORMAT, VERSION = "solvnest recurrent proxy", 1


@dataclass(frozen=True)
class Design:
    """A recurrent network's architecture."""

    network: str  # "paper" or "improved"
    cell: str  # "gru", "lstm" or "plain"
    units: int
    layers: int

    @property
    def improved(self) -> bool:
        """Whether it is the improved network, and not the paper's."""
        return self.network == "improved"

    @property
    def name(self) -> str:
        """Its name in results and tables."""
        return f"{self.network} {self.cell}"


@dataclass(frozen=True)
class Model:
    """A recurrent network's weights, with all that is needed to predict from them."""

    design: Design
    shocks: tuple[str, ...]
    limits: Floats  # of the training set, by `[lowest or highest, fixed input]`
    scaling: Scaling
    weights: dict[str, Floats]  # by their place in the network

    @property
    def horizon(self) -> int:
        """The number of years that it predicts."""
        return len(self.scaling.flow_scale)

    def outside(self, rows: Rows) -> list[str]:
        """The shocks and opening rates that some row takes past the training set's range."""
        lowest, highest = self.limits[..., None]
        room = 1e-6 + 0.01 * (highest - lowest)
        past = ((rows.fixed < lowest - room) | (rows.fixed > highest + room)).any(axis=1)
        return [name for name, out in zip((*self.shocks, *RATE_NAMES), past, strict=True) if out]

    def to_dict(self) -> dict[str, Any]:
        """The content of model.json."""
        return {"format": FORMAT, "version": VERSION} | asdict(self)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Model":
        """The model in the content of a model.json.

        Raises KeyError, TypeError or ValueError if it is not one.
        """
        if stored["version"] != VERSION:
            raise ValueError(f"it is of version {stored['version']}, and this reads {VERSION}")
        return cls(
            Design(**stored["design"]),
            tuple(stored["shocks"]),
            np.array(stored["limits"], float),
            Scaling(**{name: np.array(each, float) for name, each in stored["scaling"].items()}),
            {name: np.array(each, np.float32) for name, each in stored["weights"].items()},
        )
