"""Where training stands. It goes in rounds, and all that one hands to the next is here."""

from dataclasses import dataclass, field

from solvnest.arrays import Floats
from solvnest.proxy.recurrent.model import Model


@dataclass(frozen=True)
class Schedule:
    """How a network is trained: its rounds, its learning rate, its loss, and when it stops."""

    rounds: int
    learning_rate: float
    bias_penalty: float
    patience: int  # rounds without a better validation loss
    seed: int


@dataclass(frozen=True)
class Checkpoint:
    """A network's training after some rounds."""

    best: Model  # so far, on the validation set
    weights: dict[str, Floats] = field(default_factory=dict)
    optimiser: dict[str, Floats] = field(default_factory=dict)
    training: tuple[float, ...] = ()  # each round's loss
    validation: tuple[float, ...] = ()

    def is_finished(self, schedule: Schedule) -> bool:
        """Whether all rounds are done, or the validation loss has stopped falling."""
        done = len(self.validation)
        since = done - 1 - self.validation.index(min(self.validation)) if done else 0
        return done >= schedule.rounds or since >= schedule.patience
