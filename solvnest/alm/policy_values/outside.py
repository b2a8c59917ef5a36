"""Each outside product's own best estimate, and what a shock to deaths or lapses does to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from solvnest.alm.pooling.outside import OutsidePlan
from solvnest.alm.products.outside import resized
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats, Integers


@dataclass(frozen=True)
class OutsideValues:
    """By outside product. The default is that of a fund with none."""

    numbers: Integers = field(default_factory=lambda: np.zeros(0, int))  # among all the products
    best_estimate: Floats = field(default_factory=lambda: np.zeros(0))
    # By stress and [product, year]: its cost at that date, which is zero where it would gain.
    charges: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, plan: OutsidePlan, stresses: Mapping[str, Stress], years: int) -> "OutsideValues":
        """The values on the plan's curve. Later costs are today's, run off with each product."""
        products, curve = plan.products.values(), plan.curve
        base = np.array([each.value(curve) for each in products])
        run_off = np.array([resized(each.run_off(curve), years) for each in products])
        charges = {}
        for name, stress in stresses.items():
            costs = np.array([each.value(curve, stress) for each in products]) - base
            charges[name] = np.maximum(costs, 0.0)[:, None] * run_off
        return cls(np.array(list(plan.products)), base, charges)

    def costs(self, shock: str) -> Floats:
        """What a shock costs each product today."""
        return self.charges[shock][:, 0] if self.charges else np.zeros(0)

    def reached(self, shock: str) -> tuple[int, ...]:
        """The numbers of the products on which a shock costs."""
        return tuple(self.numbers[self.costs(shock) > 0].tolist())
