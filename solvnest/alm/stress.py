"""An instant change to a fund's assumptions or asset values."""

from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Flags, Floats, Integers

Segment = tuple[int, float]  # a product's number, and a guaranteed rate


@dataclass(frozen=True)
class Stress:
    """The defaults change nothing. Statutory reserves and book values never move."""

    mortality_scale: float = 1.0
    extra_deaths: float = 0.0  # added to the first year's death rate
    lapse_scale: float = 1.0
    largest_lapse_fall: float = 1.0
    mass_lapse: float = 0.0
    segments: frozenset[Segment] | None = None  # to which the above apply; None is all
    expense_scale: float = 1.0
    expense_inflation: float = 0.0
    asset_scale: Floats | None = None  # of each line's market value
    unit_scale: tuple[float, float, float] = (1.0, 1.0, 1.0)  # of each index, within units

    def reaches(self, product: Integers, guaranteed_rate: Floats) -> Flags:
        """Which rows the mortality and lapse stresses apply to."""
        reached = np.full(len(product), self.segments is None)
        for number, rate in self.segments or ():
            reached |= (product == number) & (guaranteed_rate == rate)
        return reached

    def deaths(self, rates: Floats, reached: Flags) -> Floats:
        """Death rates by `[row, year]` under the stress. The end of a table stays where it is."""
        if self.mortality_scale == 1.0 and self.extra_deaths == 0.0:
            return rates
        stressed = self.mortality_scale * rates
        stressed[:, 0] += self.extra_deaths
        return np.where(reached[:, None] & (rates < 1.0), np.minimum(stressed, 1.0), rates)


NO_STRESS = Stress()
