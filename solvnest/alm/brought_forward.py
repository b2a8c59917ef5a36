"""What a fund remembers of its past, beyond its policies, assets and reserves."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from solvnest.alm.engine.records import Records
from solvnest.alm.engine.terms import GroupTerms
from solvnest.arrays import Floats, Integers

# A group's product, guarantee, fee, profit share, whether it is all units, their fee and bonus,
# when its guarantee ends, and its last credited rate.
GroupKey = tuple[float | None, ...]


@dataclass(frozen=True)
class BroughtForward:
    """Losses and rates that an aged fund brings forward. The defaults are today's fund's."""

    years: int = 0  # since that date
    tax_loss: float = 0.0
    realised_gains: float = 0.0  # by trades since the last accounts: income of the coming year
    inflation: float = 0.0  # last year's
    competitor_return: float | None = None
    groups: Mapping[GroupKey, tuple[float, float]] = field(default_factory=dict)
    funds_weight: float | None = None  # of the investment funds, which ageing keeps to
    # The impairment provision on each index and on the funds, which lasts until cost is regained.
    impairment: Floats | None = None
    # If credit is modelled: each sector's premium; and the ratings that the fund buys, by
    # [sector, rating], which do not migrate as its own bonds' do.
    credit_premium: Floats | None = None
    purchase_ratings: Floats | None = None

    def of_groups(self, keys: list[GroupKey]) -> Floats:
        """The groups' carried losses and unhappy years, by `[which of the two, group]`."""
        return np.array([self.groups.get(key, (0.0, 0.0)) for key in keys]).reshape(-1, 2).T


def group_keys(
    product: Integers, terms: Records[GroupTerms], last_credited_rate: Floats, years_gone: int
) -> list[GroupKey]:
    """What identifies each group from one year's pooling to the next."""
    rates = [None if np.isnan(rate) else rate for rate in last_credited_rate.tolist()]
    contract = (
        terms[name].tolist()
        for name in (
            "guaranteed_rate",
            "fee_rate",
            "profit_share",
            "only_units",
            "unit_linked_fee_rate",
            "unit_bonus",
        )
    )
    ends = (terms["guarantee_years"] + years_gone) * (terms["guarantee_step"] != 0)
    return list(zip(product.tolist(), *contract, ends.tolist(), rates, strict=True))
