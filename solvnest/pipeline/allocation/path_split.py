"""Which paths of an imported real-world set train an agent, which choose it, and which test it."""

from dataclasses import dataclass

from solvnest.esg.sampling import Sampling
from solvnest.pipeline.inputs import Inputs

VALIDATION, TEST, AUDIT = "agent validation", "agent test", "agent audit"
FEWEST_PATHS = 64


@dataclass(frozen=True)
class Split:
    """The numbers of paths, in the set's order. Our own generator has new ones for each episode."""

    training: int | None
    validation: int
    test: int

    @classmethod
    def of(cls, inputs: Inputs) -> "Split":
        """Validation and the test take what the settings ask, but at most a quarter each of an
        imported set. Training takes the rest, which holds the paths of the drivers."""
        given = inputs.config.agent
        if inputs.config.esg.real_world.imported is None:
            return cls(None, given.validation, given.test)
        paths = inputs.imported_real_world.paths
        # Even numbers, so that no antithetic pair is parted.
        validation, test = (min(n, paths // 4) // 2 * 2 for n in (given.validation, given.test))
        return cls((paths - validation - test) // 2 * 2, validation, test)

    @property
    def starts(self) -> dict[str, int]:
        """The first path of validation and of the test in an imported set, by their purposes."""
        first = self.training or 0
        return {VALIDATION: first, TEST: first + self.validation}

    def samplings(self, seed: int) -> tuple[Sampling, Sampling]:
        """Those of validation and of the test."""
        return (
            Sampling(self.validation, seed, "plain", VALIDATION),
            Sampling(self.test, seed, "plain", TEST),
        )
