"""The fund's derivatives, as one sleeve that is never sold."""

from dataclasses import dataclass

from solvnest.alm.assets.lines import Assets
from solvnest.alm.assets.sleeves import Sleeve
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats
from solvnest.esg.curve import Curve


@dataclass(frozen=True)
class Hedges:
    """The derivatives among some assets, calibrated to their market values on the base curve."""

    assets: Assets

    @classmethod
    def of(cls, assets: Assets, curve: Curve) -> "Hedges":
        """`assets` is the whole list, with its `models`. `curve` is the valuation curve."""
        return cls(assets)

    def revalued(self, stress: Stress, curve: Curve) -> Floats:
        """Each derivative's market value under a stress and on a curve, by line of the whole list.

        Other lines have zero. With no stress and the base curve, it is the market value.
        """
        raise NotImplementedError

    def stressed(self, stress: Stress) -> Sleeve:
        """All of them under a stress. Its `value(curve)` is the total of `revalued`."""
        raise NotImplementedError
