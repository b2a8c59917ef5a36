"""The classes into which bonds add up, and what the fund buys in each."""

from dataclasses import dataclass

import numpy as np

from solvnest.alm.assets.lines import CORPORATE, UNRATED, Assets
from solvnest.arrays import Flags, Floats, Integers
from solvnest.esg.credit import Credit


def credit_of(assets: Assets) -> Credit | None:
    """The model of credit by which these assets are priced, if there is one."""
    return assets.models.credit if assets.models else None


@dataclass(frozen=True)
class CreditClasses:
    """A class is one sector and rating; or, with a credit model, one of its modes."""

    sector: Integers
    rating: Integers  # -1 for a mode
    members: Floats  # [class, bond]
    mix: Floats  # [sector, rating]: of the bonds that the fund buys, which is that of its own
    credit: Credit | None = None
    modes: Integers | None = None  # [class]

    @classmethod
    def of(cls, bonds: Assets, in_ladders: Flags) -> "CreditClasses":
        """The classes that these bonds need. The fund buys in the ratings of those `in_ladders`."""
        mix = np.zeros((2, UNRATED + 1))
        for counted in (in_ladders, ~bonds.in_fund):  # the second serves a sector with no ladder
            counted = counted & (mix.sum(axis=1) == 0)[bonds.asset_class]
            np.add.at(mix, (bonds.asset_class, bonds.rating), bonds.market_value * counted)
        mix[~mix.any(axis=1), UNRATED] = 1.0
        mix /= mix.sum(axis=1, keepdims=True)
        if (credit := credit_of(bonds)) is not None:
            modes = np.flatnonzero((credit.weights[mix > 0] != 0).any(axis=0))
            members = credit.weights[bonds.asset_class, bonds.rating][:, modes].T
            return cls(credit.sector[modes], np.full(len(modes), -1), members, mix, credit, modes)
        sector, rating = np.nonzero(mix)
        members = (sector[:, None] == bonds.asset_class) & (rating[:, None] == bonds.rating)
        return cls(sector, rating, members.astype(float), mix)

    @property
    def purchase_share(self) -> Floats:
        """Each class's share of what is bought in its sector."""
        if self.credit is None:
            return self.mix[self.sector, self.rating]
        return np.einsum("sr,srm->m", self.mix, self.credit.weights[..., self.modes])

    def discounts(self, bonds: Assets, waits: Integers) -> tuple[Floats, Floats | None]:
        """By `[bond, time]`, for flows that far off: the credit model's sure factor, and its own
        discount. With no model they are ones, and `None`."""
        if (credit := self.credit) is None:
            return np.ones((len(bonds.rating), len(waits))), None
        place = bonds.asset_class, bonds.rating
        risk = credit.weights @ credit.mode_prices(credit.start, int(waits.max(initial=0)))
        return credit.fit[..., waits][place], risk[..., waits][place]

    def purchases(self, horizon: int, longest: int, corporate_spread: float) -> Floats:
        """What 1 promised by a bond that is bought brings to each class: `[time, class, tenor]`.

        It is less than the class's share by the losses that are sure. With no credit model, those
        are the spread itself.
        """
        tenors = np.arange(longest + 1)
        if (credit := self.credit) is None:
            spread = corporate_spread * (self.sector == CORPORATE)
            kept = self.purchase_share[:, None] * (1.0 + spread[:, None]) ** -tenors
            return np.tile(kept, (horizon + 1, 1, 1))
        due = np.minimum(np.arange(horizon + 1)[:, None] + tenors, credit.fit.shape[-1] - 1)
        sure = credit.fit[..., due] / credit.fit[..., due[:, :1]]
        return np.einsum("sr,srm,srtn->tmn", self.mix, credit.weights[..., self.modes], sure)
