"""Operational risk (Art. 204), on its life terms."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solvnest.arrays import Floats
from solvnest.capital import regulation as law


@dataclass(frozen=True)
class Volumes:
    """The premiums outside units and the expenses on units, of the 12 months to each date."""

    earned_premiums: Floats | float = 0.0
    prior_earned_premiums: Floats | float = 0.0
    unit_linked_expenses: Floats | float = 0.0

    @property
    def on_premiums(self) -> Floats:
        """4% of the premiums, and 4% of their growth beyond a fifth."""
        growth = self.earned_premiums - law.PREMIUM_GROWTH * self.prior_earned_premiums
        return law.OPERATIONAL_PREMIUMS * (self.earned_premiums + np.maximum(growth, 0.0))

    @property
    def on_units(self) -> Floats | float:
        """A quarter of the unit-linked expenses."""
        return law.OPERATIONAL_UNIT_EXPENSES * self.unit_linked_expenses


def operational_risk(volumes: Volumes, basic: Floats | float, provisions: ArrayLike) -> Floats:
    """The charge for operational risk (Art. 204).

    It is the larger of the charges on premiums and on provisions, up to 30% of the basic SCR,
    plus that on unit-linked expenses. `provisions` leave out unit-linked business.
    """
    on_provisions = law.OPERATIONAL_PROVISIONS * np.maximum(provisions, 0.0)
    charge = np.minimum(law.OPERATIONAL_CAP * basic, np.maximum(volumes.on_premiums, on_provisions))
    return charge + volumes.on_units
