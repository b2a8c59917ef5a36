"""A French fund's statutory reserves, at the valuation date and as it ages."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

from numpy.typing import ArrayLike

from solvnest.alm.regimes.french.records import NUMBER, VINTAGES
from solvnest.arrays import Floats

LEGAL_FINANCIAL_SHARE, LEGAL_TECHNICAL_SHARE = 0.85, 0.90  # A132-11


@dataclass(frozen=True)
class French:
    """The PPB, the capitalisation reserve, the PRE and the legal account's debit balance."""

    number: ClassVar[int] = NUMBER
    profit_sharing_reserve: tuple[float, ...] = (0.0,) * VINTAGES  # oldest vintage first
    capitalisation_reserve: float = 0.0
    liquidity_provision: float = 0.0
    carry_debit: bool = True
    debit_balance: float = 0.0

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
        return {
            "ppb_vintages": self.profit_sharing_reserve,
            "capitalisation_reserve": self.capitalisation_reserve,
            "liquidity_provision": self.liquidity_provision,
            "debit_balance": self.debit_balance,
            "carries_debit": self.carry_debit,
            "financial_share": LEGAL_FINANCIAL_SHARE,
            "technical_share": LEGAL_TECHNICAL_SHARE,
        }

    def roll_forward(self, state: Mapping[str, Floats]) -> "French":
        """The reserves as a year has left them."""
        ppb = tuple(state["ppb_vintages"].tolist())
        reserve, provision = (
            float(state["capitalisation_reserve"]),
            float(state["liquidity_provision"]),
        )
        return French(ppb, reserve, provision, self.carry_debit, float(state["debit_balance"]))

    def after_bond_sales(self, gains: float) -> tuple["French", float]:
        """Gains go to the capitalisation reserve. Only a loss beyond it is income."""
        reserve = self.capitalisation_reserve + gains
        return replace(self, capitalisation_reserve=max(reserve, 0.0)), min(reserve, 0.0)
