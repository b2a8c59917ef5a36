"""What a kind of product must say of itself, for the rest of solvnest to need no word of it.

A kind brings no kernel. It *lowers* its policies, in NumPy and once, to one of the engine's
primitives: pools of accounts, cohorts of life annuities, or a schedule.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from solvnest.alm.policy_values.years import PolicyYears
from solvnest.alm.pooling.basis import Basis
from solvnest.alm.products.base import Product
from solvnest.alm.products.policies import Policies
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats
from solvnest.esg.curve import Curve


@dataclass(frozen=True)
class ProductKind:
    """A kind of product. Two kinds that differ only in their defaults share a class."""

    primitive: ClassVar[int]
    settings: ClassVar[tuple[str, ...]]  # of those that not every kind has, the ones that apply
    needs: ClassVar[tuple[str, ...]]  # columns that a policy must fill
    takes: ClassVar[tuple[str, ...]]  # and those that it may
    years: ClassVar[type[PolicyYears]]  # its year as linear steps, to value single policies
    earns_bonus: ClassVar[bool] = True  # if it is participating
    defaults: Mapping[str, object] = field(default_factory=dict)  # for settings left unset
    exit_settings: tuple[str, ...] = ("lapses",)  # a user who sets none of these is told

    def is_linear(self, product: Product) -> bool:
        """Whether policies that differ only in their amounts can be added up."""
        return True

    def reserves(self, rows: Policies, basis: Basis) -> Floats:
        """Each row's statutory reserve today, units included."""
        raise NotImplementedError

    def run_off(self, rows: Policies, basis: Basis, curve: Curve) -> tuple[Floats, Floats]:
        """For compression, one product's profiles by `[row, amount, year]` for each unit of
        amount, and the amounts by `[row, amount]`. A profile is what earns the insurer's margin."""
        raise NotImplementedError

    def schedule(self, rows: Policies, basis: Basis, with_bonuses: bool = False) -> "Scheduled":
        """Of a kind that lowers to a schedule: its flows, as a function of the stress."""
        raise NotImplementedError

    def roll_forward(self, rows: Policies, basis: Basis, bonus: Floats) -> Policies:
        """Of such a kind: what is left after a year in which reserves earned this `bonus` rate.

        Ages, seniorities and terms are left for the caller to move on.
        """
        raise NotImplementedError


@dataclass(frozen=True)
class Schedule:
    """Fields of the engine's `ScheduleYear`, each by `[row, year]`. Those left out are zero."""

    guaranteed: dict[str, Floats]
    # For a kind that earns a bonus: the paid-up sum that a bonus of 100% buys for each survivor at
    # the end of each year, and the fields for a paid-up sum of 1.
    bought: Floats | None = None
    paid_up: dict[str, Floats] = field(default_factory=dict)


Scheduled = Callable[[Stress], Schedule]  # it keeps what no stress changes
