"""The terms of a fund to which no law adds a minimum or a reserve."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

from numpy.typing import ArrayLike

from solvnest.alm.regimes.contractual.records import NUMBER
from solvnest.arrays import Floats


@dataclass(frozen=True)
class Contractual:
    """How the yield that contracts share is measured, and who has what is left."""

    number: ClassVar[int] = NUMBER
    income: Literal["book", "market"] = "book"
    binding_target: bool = False
    retain_results: bool = False

    @property
    def provisions(self) -> float:
        """None."""
        return 0.0

    @property
    def equity(self) -> float:
        """None."""
        return 0.0

    def balance_sheet(self) -> dict[str, float]:
        """Zero for each statutory reserve, so that every regime's accounts have the same lines."""
        names = ("profit_sharing_reserve", "capitalisation_reserve", "liquidity_provision")
        return dict.fromkeys(names, 0.0)

    def opening(self) -> dict[str, ArrayLike]:
        """The fields of `ContractualState`."""
        return {
            "at_market_value": self.income == "market",
            "binding_target": self.binding_target,
            "retains_results": self.retain_results,
        }

    def roll_forward(self, state: Mapping[str, Floats]) -> "Contractual":
        """The same terms: it has no reserve to carry."""
        return self

    def after_bond_sales(self, gains: float) -> tuple["Contractual", float]:
        """All gains and losses on bonds are income."""
        return self, gains
