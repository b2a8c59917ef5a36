"""Term cover, endowments and whole life: a sum assured, for level premiums."""

from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from solvnest.alm.engine.terms import SCHEDULE
from solvnest.alm.policy_values.cover_years import CoverYears, EndowmentYears
from solvnest.alm.pooling.basis import Basis, in_force
from solvnest.alm.products.base import Product
from solvnest.alm.products.kind import ProductKind, Schedule, Scheduled
from solvnest.alm.products.mortality import OLDEST_AGE
from solvnest.alm.products.policies import Policies, concatenate
from solvnest.alm.products.tariff import Tariff, next_year
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats, share_of
from solvnest.esg.curve import Curve

OF_COVER = (
    "lapses", "term_age", "premium_loading", "sum_assured_growth", "payments_per_year",
    "in_advance", "issue_expense", "exit_expense", "morbidity",
)  # fmt: skip


class Course:
    """How some rows run off under a stress. Tables are by `[row, year]`."""

    def __init__(self, tariff: Tariff, stress: Stress) -> None:
        rows, basis = self.rows, self.basis = tariff.rows, tariff.basis
        self.tariff, self.stress = tariff, stress
        claims = tariff.claim_rates(tariff.lives.deaths(stress), stress)
        self.year = self.tariff.decrements(claims, self._leaving("lapses"))
        # Shares of the row: at each year's start, and after its maturities and any mass lapse.
        self.leaving = stress.leaving(basis.may_leave(rows)) * self.tariff.running[:, 0]
        self.opening = in_force(self.year.staying * self.tariff.running)
        self.opening[:, 1:] *= 1.0 - self.leaving[:, None]
        self.covered = self.opening * self.tariff.running
        self.covered[:, 0] -= self.leaving
        # For the whole row, were all still in force: the share that pays, and the others' sum.
        self.paying: Any = 1.0
        self.reduced: Any = 0.0
        if tariff.matures and any(product.paid_ups.any() for product in basis.products):
            self.paying = in_force(1.0 - self._leaving("paid_ups") * (rows.premium > 0)[:, None])
            stopping = -np.diff(self.paying, prepend=1.0)
            self.reduced = np.cumsum(stopping * share_of(self.tariff.reserve, self.tariff.price), 1)

    def _leaving(self, name: str) -> Floats:
        rates = self.tariff.by_seniority(name)
        return np.where(self.rows.spared[:, None], rates, self.stress.lapses(rates))

    def benefits(self, sums: Floats | float, reserves: Floats) -> dict[str, Floats]:
        """The reserves and benefits of these sums assured, were all the row still in force."""
        tariff, covered = self.tariff, self.covered
        claims = covered * self.year.claims * tariff.claim_amounts * sums
        found: dict[str, Floats] = {"reserve": self.opening * reserves, "claims": claims}
        if tariff.matures:
            found["maturities"] = found["reserve"] * ~tariff.running
            found["surrenders"] = covered * self.year.lapses * tariff.surrender_values(reserves)
        return found

    def guaranteed(self) -> dict[str, Floats]:
        """The schedule without bonuses."""
        tariff, rows, years = self.tariff, self.rows, self.basis.years
        found = self.benefits(self.paying * rows.sum_assured[:, None] + self.reduced, self.reserves)
        due = self.covered * rows.paying(years) * (self.paying * rows.premium[:, None])
        rates = tariff.by_seniority("commission_rates")
        found["premiums"] = due * (self.year.exposure - tariff.at_start)
        found["commissions"] = rates * found["premiums"]
        if tariff.at_start.any():
            found["first_premiums"] = due * tariff.at_start
            found["first_commissions"] = rates * found["first_premiums"]
        found["policies"] = self.covered * (rows.count[:, None] * self.year.exposure)
        today = np.arange(years) == 0
        if tariff.setting("exit_expense").any():
            exits = self.covered * (1.0 - self.year.staying) + today * self.leaving[:, None]
            found["exits"] = rows.count[:, None] * exits
        if tariff.matures and self.leaving.any():
            paid = tariff.paid_on_surrender * tariff.reserve
            found["first_surrenders"] = today * self.leaving[:, None] * paid
        if rows.is_new.any():
            issued = today * tariff.running * (rows.is_new * rows.count)[:, None]
            found["issue_expenses"] = issued * tariff.setting("issue_expense")
        return found

    @property
    def reserves(self) -> Floats:
        """The reserve without bonuses, were all the row still in force."""
        reserves: Floats = self.paying * self.tariff.reserve + self.reduced * self.tariff.price
        return reserves


def _schedule(tariff: Tariff, with_bonuses: bool, stress: Stress) -> Schedule:
    course = Course(tariff, stress)
    if not with_bonuses:
        return Schedule(course.guaranteed())
    bought = next_year(share_of(course.reserves, tariff.price))
    return Schedule(course.guaranteed(), bought, course.benefits(1.0, tariff.price))


class TermCover(ProductKind):
    """Cover with no surrender value and no bonus."""

    primitive, earns_bonus = SCHEDULE, False
    years: ClassVar[type[CoverYears]] = CoverYears
    settings: ClassVar[tuple[str, ...]] = (*OF_COVER, "loan_rate")
    needs: ClassVar[tuple[str, ...]] = ("sum_assured", "term")
    takes: ClassVar[tuple[str, ...]] = ("premium", "premium_term", "loan_rate")

    def is_linear(self, product: Product) -> bool:
        """The reserve's floor at zero is not."""
        return False

    def reserves(self, rows: Policies, basis: Basis) -> Floats:
        """The net premium reserve."""
        return Tariff(rows, basis, self.years.matures).reserve[:, 0]

    def run_off(self, rows: Policies, basis: Basis, curve: Curve) -> tuple[Floats, Floats]:
        """The discounted benefits and premiums."""
        course = Course(Tariff(rows, basis, self.years.matures), basis.stress)
        discount = curve.discount(basis.horizon)
        unit = course.benefits(1.0, course.tariff.price)
        scale = (
            1.0 if self.years.matures else 100.0
        )  # so that a unit of each is worth about as much
        paid = scale * sum(each for name, each in unit.items() if name != "reserve")
        profiles = np.stack([paid, course.covered * rows.paying(basis.years)], axis=1)
        return discount * profiles, np.column_stack([rows.sum_assured / scale, rows.premium])

    def schedule(self, rows: Policies, basis: Basis, with_bonuses: bool = False) -> Scheduled:
        """The reserve, premiums, benefits, commissions and policies in force."""
        return partial(_schedule, Tariff(rows, basis, self.years.matures), with_bonuses)

    def roll_forward(self, rows: Policies, basis: Basis, bonus: Floats) -> Policies:
        """Those who are still in force, with their bonus; and apart, those who stopped paying."""
        course = Course(Tariff(rows, basis, self.years.matures), basis.stress)
        tariff, left = course.tariff, course.opening[:, 1]
        left = left if self.years.matures else left * tariff.running[:, 1]
        paying = np.broadcast_to(course.paying, course.opening.shape)[:, 1]
        bought = share_of(tariff.reserve[:, 1], tariff.price[:, 1])
        moved = tariff.assured(2, within=0.0)[:, 1]

        def part(share: Floats, sums: Floats, premium: Floats) -> Policies:
            assured = share * moved * (sums + bonus * bought)
            return replace(
                rows, count=share * rows.count, sum_assured=assured, premium=share * premium
            )

        stopped = part(left * (1.0 - paying), bought, 0.0 * rows.premium)
        return concatenate(
            [part(left * paying, rows.sum_assured, rows.premium), stopped[paying < 1]]
        )


class Endowment(TermCover):
    """A sum assured at death or at the term, with surrender and paid-up values, and bonuses."""

    years, earns_bonus = EndowmentYears, True
    settings = (*OF_COVER, "surrender_charge", "paid_ups", "profit_share", "technical_share")
    needs, takes = ("sum_assured", "term", "guaranteed_rate"), ("premium", "premium_term")


TERM = TermCover({"participating": False})
ENDOWMENT = Endowment()
WHOLE_LIFE = Endowment({"term_age": OLDEST_AGE})
