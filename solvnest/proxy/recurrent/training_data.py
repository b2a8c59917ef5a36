"""Where training stands. It goes in rounds, and all that one hands to the next is here."""

from dataclasses import dataclass, field

from solvnest.arrays import Floats
from solvnest.proxy.recurrent.model import Model

TRUTH = "teacher"  # in tables, the column of the model that is learnt from


@dataclass(frozen=True)
class Course:
    rounds: int
    learning_rate: float
    bias_penalty: float
    patience: int  # rounds without a better validation loss
    seed: int


@dataclass(frozen=True)
class Checkpoint:
    best: Model  # so far, on the validation set
    weights: dict[str, Floats] = field(default_factory=dict)
    optimiser: dict[str, Floats] = field(default_factory=dict)
    training: tuple[float, ...] = ()  # each round's loss
    validation: tuple[float, ...] = ()

    def is_finished(self, course: Course) -> bool:
        done = len(self.validation)
        since = done - 1 - self.validation.index(min(self.validation)) if done else 0
        return done >= course.rounds or since >= course.patience
