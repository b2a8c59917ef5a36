"""A French fund's statutory reserves, at the valuation date and as it ages."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

from numpy.typing import ArrayLike

from solvnest.alm.regimes.french.records import MOST_VINTAGES, NUMBER, VINTAGES
from solvnest.arrays import Floats

LEGAL_FINANCIAL_SHARE, LEGAL_TECHNICAL_SHARE = 0.85, 0.90  # A132-11


@dataclass(frozen=True)
class French:
    """The PPB, the capitalisation reserve, the PRE and the legal account's debit balance."""

    number: ClassVar[int] = NUMBER
    profit_sharing_reserve: tuple[float, ...] = (0.0,) * VINTAGES  # one a year, oldest first
    capitalisation_reserve: float = 0.0
    liquidity_provision: float = 0.0
    carry_debit: bool = True
    debit_balance: float = 0.0
    legal_financial_share: float = LEGAL_FINANCIAL_SHARE
    legal_technical_share: float = LEGAL_TECHNICAL_SHARE
    due_vintage_on_top: bool = False
    contracts_through_reserve: bool = False

    @property
    def provisions(self) -> float:
        """The PPB and the PRE."""
        return sum(self.profit_sharing_reserve) + self.liquidity_provision

    @property
    def equity(self) -> float:
        """The capitalisation reserve."""
        return self.capitalisation_reserve

    def balance_sheet(self) -> dict[str, float]:
        """The three reserves."""
        return {
            "profit_sharing_reserve": sum(self.profit_sharing_reserve),
            "capitalisation_reserve": self.capitalisation_reserve,
            "liquidity_provision": self.liquidity_provision,
        }

    def opening(self) -> dict[str, ArrayLike]:
        """The fields of `FrenchState`."""
        years = len(self.profit_sharing_reserve)
        return {
            "ppb_vintages": (*self.profit_sharing_reserve, *[0.0] * (MOST_VINTAGES - years)),
            "vintages": years,
            "capitalisation_reserve": self.capitalisation_reserve,
            "liquidity_provision": self.liquidity_provision,
            "debit_balance": self.debit_balance,
            "carries_debit": self.carry_debit,
            "financial_share": self.legal_financial_share,
            "technical_share": self.legal_technical_share,
            "due_on_top": self.due_vintage_on_top,
            "through_reserve": self.contracts_through_reserve,
        }

    def roll_forward(self, state: Mapping[str, Floats]) -> "French":
        """The reserves as a year has left them."""
        vintages = state["ppb_vintages"][: len(self.profit_sharing_reserve)]
        return replace(
            self,
            profit_sharing_reserve=tuple(vintages.tolist()),
            capitalisation_reserve=float(state["capitalisation_reserve"]),
            liquidity_provision=float(state["liquidity_provision"]),
            debit_balance=float(state["debit_balance"]),
        )

    def after_bond_sales(self, gains: float) -> tuple["French", float]:
        """Gains go to the capitalisation reserve. Only a loss beyond it is income."""
        reserve = self.capitalisation_reserve + gains
        return replace(self, capitalisation_reserve=max(reserve, 0.0)), min(reserve, 0.0)
