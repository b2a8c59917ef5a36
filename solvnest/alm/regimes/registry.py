"""Every statutory regime, and what each must give."""

from collections.abc import Mapping
from typing import ClassVar, Protocol

from numpy.typing import ArrayLike

from solvnest.alm.regimes.contractual.regime import Contractual
from solvnest.alm.regimes.french.regime import French
from solvnest.arrays import Floats


class Regime(Protocol):
    """A fund's statutory reserves under one law. Its fields are settings of the same names."""

    number: ClassVar[int]  # by which `dispatch` finds its kernel

    @property
    def provisions(self) -> float:
        """What the statutory accounts owe beyond the policies' own reserves."""

    @property
    def equity(self) -> float:
        """The reserves that are the insurer's own, beside book equity."""

    def balance_sheet(self) -> dict[str, float]:
        """Its lines of the opening balance sheet, under the names of the engine's `Accounts`."""

    def opening(self) -> dict[str, ArrayLike]:
        """The opening values of its record's fields."""

    def roll_forward(self, state: Mapping[str, Floats]) -> "Regime":
        """The regime a year on, from its record's fields on one path."""

    def after_bond_sales(self, gains: float) -> tuple["Regime", float]:
        """The regime once bonds are sold outside a projection, and the part that is income."""


REGIMES: dict[str, type[Regime]] = {"french": French, "contractual": Contractual}
