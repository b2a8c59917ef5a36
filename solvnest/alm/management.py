"""How the fund is run. docs/configuration.md describes each setting."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, Protocol

import numpy as np

from solvnest.alm.assets.lines import (
    CASH,
    CLASSES,
    CORPORATE,
    EQUITY_1,
    EQUITY_2,
    GOVERNMENT,
    Assets,
)
from solvnest.alm.engine.terms import TRADED
from solvnest.alm.regimes.registry import REGIMES, Regime
from solvnest.alm.rules import InvestmentRule, ProfitSharingRule
from solvnest.arrays import Floats

if TYPE_CHECKING:
    from solvnest.alm.fund import Fund
    from solvnest.alm.fund_state import FundState


@dataclass(frozen=True)
class Competitor:
    """A rival fund, which credits `share` of its portfolio's smoothed return less `fee_rate`."""

    bonds: float = 0.70
    equity: float = 0.15
    property: float = 0.15
    duration: int = 6
    share: float = 0.70
    fee_rate: float = 0.0
    smoothing_years: float = 1.0


@dataclass(frozen=True)
class ProfitSharing:
    """The rate that the insurer would like to credit, and how far it will go for it."""

    rule: Literal["ten-year", "competitor", "contractual"] = "ten-year"
    target_share: float = 1.0
    target_spread: float = 0.0
    realisable_gains: float = 1.0
    minimum_margin: float = 0.002
    last_market_rate: float | None = None
    competitor: Competitor = field(default_factory=Competitor)
    own_rule: ProfitSharingRule | None = None  # it is offered the built-in rule's target


class Manager(Protocol):
    """Decides each year's trades from the engine's own state, bonds' maturities included."""

    @property
    def longest_purchase(self) -> int:
        """The longest maturity that it may buy."""

    def __call__(self, fund: "Fund", state: "FundState", year: int) -> None: ...


@dataclass(frozen=True)
class Management:
    """The fund's future management actions (Art. 23), costs, tax and statutory regime."""

    tax_rate: float = 0.0
    regime: Regime = field(default_factory=REGIMES["french"])
    purchase_maturity: int = 10
    bond_duration: float | None = None
    investment_expense_rate: float = 0.0
    transaction_costs: tuple[float, ...] = (0.0,) * TRADED
    # Weights by class name, from each projection year (the first is 1) until the next listed.
    allocation: Mapping[int, Mapping[str, float]] = field(default_factory=dict)
    profit_sharing: ProfitSharing = field(default_factory=ProfitSharing)
    investment_rule: InvestmentRule | None = None
    manager: Manager | None = None
    zero_coupon_purchases: bool = False
    corporate_spread: float = 0.0  # at which corporate bonds are bought, unless credit is modelled
    impairment_threshold: float | None = None  # the fall under cost from which a line is impaired

    @property
    def longest_purchase(self) -> int:
        """The longest maturity that the fund may buy."""
        return max(self.purchase_maturity, self.manager.longest_purchase if self.manager else 0)

    @property
    def longest_tenor(self) -> int:
        """The longest rate that the rules look at."""
        return max(10, self.longest_purchase, self.profit_sharing.competitor.duration)


def allocation_by_year(management: Management, assets: Assets, years: int) -> Floats:
    """Target weights by `[year, traded class]`: today's, until management sets others."""
    held = assets.by_class(assets.market_value)
    today = held / held.sum() if held.sum() > 0 else np.eye(len(CLASSES))[CASH]
    weights = np.tile(today, (years, 1))
    for first_year, named in sorted(management.allocation.items()):
        row = np.array([named.get(name, 0.0) for name in CLASSES])
        row[[GOVERNMENT, CORPORATE]] += named.get("bonds", 0.0) * split_of(
            held, GOVERNMENT, CORPORATE
        )
        if "equity_2" not in named:
            row[[EQUITY_1, EQUITY_2]] = row[EQUITY_1] * split_of(held, EQUITY_1, EQUITY_2)
        weights[first_year - 1 :] = row
    return weights[:, :TRADED]


def split_of(held: Floats, first: int, second: int) -> Floats:
    """Today's proportions of two classes; all in the first if the fund has neither."""
    pair = held[[first, second]]
    return pair / pair.sum() if pair.sum() > 0 else np.array([1.0, 0.0])
