"""Outside cash flows: a product that another model has projected. It has no policies."""

from dataclasses import dataclass, field, replace

import numpy as np

from solvnest.alm.products.base import Product
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.arrays import Floats, remaining, share_of
from solvnest.esg.curve import Curve

COLUMNS = ("benefits", "premiums", "expenses", "reserve")
BENEFITS, PREMIUMS, EXPENSES, RESERVE = range(len(COLUMNS))
OUTGO = np.array([1.0, -1.0, 1.0, 0.0])  # each column's sign in the best estimate
# The fields of `Stress` by which life shocks are sized. Each shock moves one of them.
SIZES = (
    "mortality_scale",
    "extra_deaths",
    "lapse_scale",
    "mass_lapse",
    "expense_inflation",
    "morbidity_scale",
    "revision",
)


@dataclass(frozen=True)
class GivenShock:
    """What one of the standard formula's shocks does to outside flows."""

    name: str
    stress: Stress  # of a life shock; a market shock is known by its name alone
    change: Floats  # [column, year], beyond what the stress does to any expense

    def share_in(self, stress: Stress) -> float:
        """How many times this shock a stress holds. One that goes the other way holds none."""
        for name in SIZES:
            if size := getattr(self.stress, name) - getattr(NO_STRESS, name):
                return float(max((getattr(stress, name) - getattr(NO_STRESS, name)) / size, 0.0))
        return stress.market_shocks.get(self.name, 0.0)


@dataclass(frozen=True)
class OutsideProduct(Product):
    """Flows in the money of their year, paid at mid-year, and the reserve at each year's start."""

    kind: str = "term"  # like term cover, it is a schedule that shares no profits
    participating: bool = False
    flows: Floats = field(default_factory=lambda: np.zeros((len(COLUMNS), 1)))  # [column, year]
    shocks: tuple[GivenShock, ...] = ()
    fund: int = 0  # of a company's

    def is_given(self, shock: str) -> bool:
        """Whether it has flows under this shock."""
        return any(each.name == shock for each in self.shocks)

    def under(self, stress: Stress) -> Floats:
        """The flows by `[column, year]` under a stress, linear in each shock that is given.

        The opening reserve never moves, and no later one falls below zero.
        """
        flows = with_dearer_expenses(self.flows, stress)
        for shock in self.shocks:
            flows += shock.share_in(stress) * shock.change
        flows[RESERVE] = np.maximum(flows[RESERVE], 0.0)
        return flows

    def value(self, curve: Curve, stress: Stress = NO_STRESS) -> float:
        """The present value of benefits and expenses less premiums."""
        return float(OUTGO @ discounted(self.under(stress), curve).sum(axis=1))

    def run_off(self, curve: Curve) -> Floats:
        """The value of the benefits and expenses to come, by year and as a share of today's.

        A product that has neither follows its premiums.
        """
        flows = np.abs(discounted(self.flows, curve))
        paid = flows[BENEFITS] + flows[EXPENSES]
        paid = paid if paid.any() else flows[PREMIUMS]
        left = remaining(paid) / curve.discount(len(paid) - 1)
        return share_of(left, left[0])

    def aged(self, years: int, curve: Curve) -> "OutsideProduct":
        """The product that many years on, when the curve is `curve`.

        A shock then changes the flows as it would today, in proportion to the `run_off`.
        """
        if not years:
            return self
        span = self.flows.shape[1]
        left = resized(self.run_off(curve), span + years)[years]
        shocks = tuple(replace(each, change=left * each.change) for each in self.shocks)
        return replace(self, flows=resized(self.flows[:, years:], span), shocks=shocks)


def outside_products(products: tuple[Product, ...]) -> dict[int, OutsideProduct]:
    """The outside products among these, by their numbers."""
    return {n: each for n, each in enumerate(products) if isinstance(each, OutsideProduct)}


def with_dearer_expenses(flows: Floats, stress: Stress) -> Floats:
    """A copy of the flows, with expenses at the stress's level and extra inflation."""
    flows, years = flows.copy(), np.arange(flows.shape[1])
    flows[EXPENSES] *= stress.expense_scale * (1.0 + stress.expense_inflation) ** years
    return flows


def discounted(flows: Floats, curve: Curve) -> Floats:
    """Each year's amounts, discounted from its middle to today."""
    prices = curve.discount(flows.shape[-1])
    return flows * np.sqrt(prices[:-1] * prices[1:])


def resized(amounts: Floats, years: int) -> Floats:
    """The amounts, cut to that many years or filled out with zeros."""
    found = np.zeros((*amounts.shape[:-1], years))
    found[..., : amounts.shape[-1]] = amounts[..., :years]
    return found
