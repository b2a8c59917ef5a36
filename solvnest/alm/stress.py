"""An instant change to a fund's assumptions or asset values."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

import numpy as np

from solvnest.arrays import Flags, Floats

if TYPE_CHECKING:
    from solvnest.esg.curve import Curve
    from solvnest.esg.generator import Generator

# The fields of a `Stress` that leave the policies' pooled flows as they are, so that stresses can
# share those. A field that is not listed moves them: to leave one out costs time, and no figure.
LEAVE_POLICIES = frozenset({
    "largest_lapse_fall",  # it only limits what `lapse_scale` does
    "expense_scale", "expense_inflation",  # the engine applies them
    "asset_scale", "unit_scale", "unit_changes", "index_scale", "models",
    "market_shocks", "outside_reached", "curve",
})  # fmt: skip


@dataclass(frozen=True)
class Stress:
    """An instant change in decrements, expenses or asset values. The defaults change nothing.

    Statutory reserves and book values never move. Changes in deaths and lapses leave alone the
    policies that are marked as `spared`.
    """

    mortality_scale: float = 1.0
    extra_deaths: float = 0.0  # added to the first year's death rate
    lapse_scale: float = 1.0
    largest_lapse_fall: float = 1.0
    mass_lapse: float = 0.0  # of the policies that may leave
    morbidity_scale: float = 1.0  # of the rates of becoming disabled
    first_morbidity: float = 0.0  # added to that scale in the first year
    revision: float = 0.0  # the rise in annuities that may be revised
    expense_scale: float = 1.0  # of every cost, commissions and transaction costs included
    expense_inflation: float = 0.0  # those two aside
    asset_scale: Floats | None = None  # of each line's market value
    unit_scale: tuple[float, ...] = (1.0, 1.0, 1.0)  # of each index, within units
    # By product: the change in its units' value from their bonds and currencies, as a share of it.
    unit_changes: Floats | None = None
    # Of each index, for the puts and calls on it. `asset_scale` multiplies a derivative's payoffs.
    index_scale: tuple[float, ...] = (1.0, 1.0, 1.0)
    models: "Generator | None" = None  # in place of the assets' own, if volatilities move
    # For outside cash flows: how many times each of the standard formula's market shocks this is;
    # the numbers of the products whose given shocks apply, if not all; and the curve, if it moves.
    market_shocks: Mapping[str, float] = field(default_factory=dict, hash=False)
    outside_reached: tuple[int, ...] | None = None
    curve: "Curve | None" = None

    @property
    def moves_lapses(self) -> bool:
        """Whether it changes surrenders."""
        return self.lapse_scale != 1.0 or self.mass_lapse > 0.0

    @property
    def moves_policies(self) -> bool:
        """Whether it changes any flow of the policies that no scenario changes."""
        return not all(
            np.array_equal(getattr(self, each.name), np.asarray(each.default))
            for each in fields(self)
            if each.name not in LEAVE_POLICIES
        )

    def lapses(self, rates: Floats) -> Floats:
        """Lapse rates under the stress, held within [0, 1] before and after it."""
        rates = np.clip(rates, 0.0, 1.0)
        return np.clip(self.lapse_scale * rates, rates - self.largest_lapse_fall, 1.0)

    def deaths(self, rates: Floats, reached: Flags) -> Floats:
        """Death rates by `[row, year]` under the stress. The end of a table stays where it is."""
        if self.mortality_scale == 1.0 and self.extra_deaths == 0.0:
            return rates
        stressed = self.mortality_scale * rates
        stressed[:, 0] += self.extra_deaths
        return np.where(reached[:, None] & (rates < 1.0), np.minimum(stressed, 1.0), rates)

    def morbidity(self, rates: Floats) -> Floats:
        """Rates of becoming disabled by `[row, year]` under the stress, which spares no policy."""
        scale = self.morbidity_scale + self.first_morbidity * (np.arange(rates.shape[1]) == 0)
        return np.minimum(scale * rates, 1.0)

    def leaving(self, exposure: Floats) -> Floats:
        """The share that a mass lapse takes, of policies with this `Product.mass_lapse_scale`."""
        return np.minimum(self.mass_lapse * exposure, 1.0)


NO_STRESS = Stress()
