"""The spread risk of the government bonds that the standard formula does not charge."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.assets.bond_prices import DatedBonds
from solvnest.alm.assets.ladders import neutral_scale
from solvnest.alm.assets.lines import GOVERNMENT, Assets
from solvnest.arrays import Flags, Integers
from solvnest.capital.standard_formula.submodules.spread import spread_losses
from solvnest.esg.curve import Curve


@dataclass(frozen=True)
class Governments:
    """The government bonds with no regulatory spread loss, whose spreads all shift alike."""

    lines: Flags  # [asset line]
    with_spread: float = 0.0  # the shift for each unit of `spread`, if they have no factor

    @classmethod
    def of(cls, assets: Assets, with_spread: float = 0.0) -> "Governments":
        """The government bonds among these assets that bear no spread charge (Art. 180)."""
        return cls((assets.asset_class == GOVERNMENT) & (spread_losses(assets) == 0), with_spread)

    def among(self, lines: Flags | Integers) -> "Governments | None":
        """Those that are among these asset lines; None if there are none."""
        return replace(self, lines=self.lines[lines]) if self.lines[lines].any() else None

    def shift(self, shock: Mapping[str, float]) -> float:
        """The rise in their spreads at this outer point."""
        return shock["government_spread"] + self.with_spread * shock["spread"]

    def earning_no_spread(self, assets: Assets, curve: Curve) -> Assets:
        """The assets, with these bonds' flows scaled so that the curve gives their market value.

        The shift is the same whatever a bond's spread, so one that earned its spread would look
        the safer the more the market doubted it.
        """
        scale = np.ones(len(self.lines))
        scale[assets.is_bond] = neutral_scale(assets, curve)
        return replace(assets, nominal=np.where(self.lines, scale, 1.0) * assets.nominal)

    def loss(self, assets: Assets, curve: Curve, shift: float) -> float:
        """What a rise of `shift` takes off today's market value."""
        bonds = DatedBonds.of(assets).at_own_spreads(curve)
        return float(bonds.prices @ (1.0 - bonds.moved(curve, shift * self.lines[assets.is_bond])))
