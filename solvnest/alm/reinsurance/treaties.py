"""What a treaty covers, and with whom."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from solvnest.alm.assets.lines import UNRATED
from solvnest.arrays import Floats

QUOTA_SHARE, SURPLUS, LONGEVITY_SWAP, MASS_LAPSE = KINDS = (
    "quota-share", "surplus", "longevity-swap", "mass-lapse",
)  # fmt: skip


@dataclass(frozen=True)
class Treaty:
    """The terms of a treaty. docs/reinsurance.md describes each kind."""

    name: str
    kind: str = QUOTA_SHARE
    products: tuple[int, ...] = ()  # by their numbers
    share: float = 1.0
    reinsurer: str = ""
    rating: int = UNRATED  # a credit quality step
    default_probability: float = 0.0  # the reinsurer's, over one year
    commission_rate: float = 0.0  # on ceded premiums
    # What `share` is a share of: a surplus's part of each policy's amount, or the part of a mass
    # lapse that lies between these two rates.
    layer: tuple[float, float] = (0.0, np.inf)
    fee_rate: float = 0.0  # of a swap, on its expected payments
    premium: float = 0.0  # of mass-lapse cover, at the start of each year
    term: int = 1  # of mass-lapse cover: years to go
    expected_default: str = "simplified"  # Art. 61; or "yearly", Art. 42
    # What the insurer pays whatever happens, by a fund's name and a product's number: a swap's
    # fixed leg, or the premiums of mass-lapse cover. None until `fixed_legs.py` has set it.
    fixed_leg: Mapping[tuple[str, int], Floats] | None = None

    @property
    def is_proportional(self) -> bool:
        """Whether the reinsurer takes its share of premiums as well as of claims."""
        return self.kind in (QUOTA_SHARE, SURPLUS)

    def in_layer(self, amounts: Floats | float) -> Floats:
        """The part of each amount that lies in the layer."""
        lowest, highest = self.layer
        return np.clip(np.subtract(amounts, lowest), 0.0, highest - lowest)
