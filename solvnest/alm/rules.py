"""What a user's own rule is shown, and must return. docs/rules.md has a worked example.

A rule sees groups of policies, never single rows, and nothing that lies in the path's future. So
it can break neither exact pooling nor the martingale property. Arrays are copies. A rule must
treat each path on its own and keep no state: paths reach it in blocks, on any worker.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from solvnest.arrays import Floats


@dataclass(frozen=True)
class LapseView:
    """One product at the start of a year. Return the lapse rate to add, by `[group, path]`."""

    year: int  # the first is 1
    product: str
    guaranteed_rate: Floats  # [group, 1]
    credited_rate: Floats  # [group, path], last year's
    market_rate: Floats  # [path], last year's
    ten_year_rate: Floats  # [path], now
    wealth: Floats  # [path], market value over book value of the assets
    # [group, path], the floor over the account: above 1 it is in the money, and 0 is no floor.
    # A product with a floor has a row here for each set of policies that share this figure.
    moneyness: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class InvestmentView:
    """The fund at year end, before it trades. Return weights by class; the rest is cash.

    Each weight is a number or a `[path]` array. A class left out keeps its planned weight.
    """

    year: int
    planned: dict[str, float]
    market_value: dict[str, Floats]  # [path], cash included
    book_value: dict[str, Floats]
    zero_coupon: Floats  # [tenor 1 to 10, path], prices


@dataclass(frozen=True)
class ProfitSharingView:
    """The fund after it has traded. Return the target rate, net of fees, by `[group, path]`.

    Guarantees, contractual shares and the regime's minimum and time limit still apply.
    """

    year: int
    product: tuple[str, ...]  # [group]
    guaranteed_rate: Floats  # [group, 1]
    credited_rate: Floats  # [group, path], last year's
    planned_rate: Floats  # [group, path], the built-in rule's target
    reserve: Floats  # [group, path], before this year's interest
    market_rate: Floats  # [path]
    profit_sharing_reserve: Floats  # [path]
    unrealised_gains: Floats  # [path], on equity, property and funds
    # [path], market value at the start of the year, units and hedges aside
    opening_assets: Floats = field(default_factory=lambda: np.zeros(0))


LapseRule = Callable[[LapseView], ArrayLike]
InvestmentRule = Callable[[InvestmentView], dict[str, ArrayLike]]
ProfitSharingRule = Callable[[ProfitSharingView], ArrayLike]
