"""A year of term cover or of an endowment, as linear steps."""

from typing import ClassVar

import numpy as np

from solvnest.alm.policy_values.years import Amounts, Flows, PolicyYears, stressed_deaths
from solvnest.alm.products.tariff import Tariff, next_year
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats, Integers, share_of


class CoverYears(PolicyYears):
    """Term cover. Its `cover` is the sum assured of the policies that pay their premiums."""

    matures: ClassVar[bool] = False

    def look_up(self) -> None:
        """Read the reserves, and the death and lapse rates."""
        rows, basis = self.rows, self.basis
        self.tariff = tariff = Tariff(rows, basis, self.matures)
        self.held = {"cover": share_of(tariff.reserve, rows.sum_assured[:, None])}  # its reserve
        self.held |= {"paid_up": tariff.price} if self.matures else {}
        self.deaths = basis.table_rates(rows, lambda each: each.mortality, self.shape[1])
        self.lapses = basis.lapses(rows, lambda product: product.lapses)
        self.commission = basis.lapses(rows, lambda product: product.commission_rates)

    def opening(self, amount: Amounts, row: Integers) -> dict[str, Floats]:
        """The sum assured, the count and the premium."""
        given = {"cover": amount("sum_assured"), "count": amount("count")}
        return dict.fromkeys(self.held, np.zeros(len(row))) | given | {"premium": amount("premium")}

    def at_term(self) -> Flows:
        """Maturities or the end of cover, the costs on the reserve, and those of an issue."""
        running = 1.0 * self.tariff.running
        costs = np.where(running, self.half * self.per_reserve, 1.0 + self.half * self.per_claim)
        costs += self.investing * self.discount
        flows = Flows(
            {name: costs * reserve for name, reserve in self.held.items()},
            {(name, name): running for name in (*self.held, "count")},
        )
        issued = self.rows.is_new[:, None] & (np.arange(self.shape[1]) == 0)
        flows.cost["count"] = running * issued * self.term("issue_expense")
        flows.moves["premium", "premium"] = running * self.rows.paying(self.shape[1])
        return flows

    def rest(self, stress: Stress) -> Flows:
        """Claims, surrenders, premiums and expenses."""
        tariff, flows = self.tariff, Flows()
        claims = tariff.claim_rates(stressed_deaths(self.deaths, stress))
        year = tariff.decrements(claims, stress.lapses(self.lapses))
        for name, reserve in self.held.items():
            paid = year.claims * tariff.assured(self.shape[1])
            paid += year.lapses * tariff.surrender_values(reserve) if self.matures else 0.0
            paid *= self.half * (1.0 + self.per_claim)
            flows.cost[name] = np.where(self.wind_up, reserve, paid)
        upkeep = self.per_policy * year.exposure + self.per_exit * (1.0 - year.staying)
        received = tariff.at_start * ~self.wind_up + self.half * (year.exposure - tariff.at_start)
        flows.cost |= {"count": self.half * upkeep, "premium": received * (self.commission - 1.0)}
        for name in flows.cost:
            flows.moves[name, name] = self.discount * year.staying
        return flows

    def exits(self) -> list[dict[str, Floats | float]]:
        """A lapse, for its surrender value if it has one."""
        paid = self.tariff.paid_on_surrender * (
            1.0 + self.half * (self.per_claim - self.per_reserve)
        )
        ended: dict[str, Floats | float] = {"count": self.half * self.per_exit, "premium": 0.0}
        return [ended | {name: paid * reserve for name, reserve in self.held.items()}, {}]

    def death_benefits(self, held: dict[str, Floats], row: Integers) -> Floats:
        """The sum assured, within the term."""
        return held["cover"] * (self.rows.term[row] > 0)


class EndowmentYears(CoverYears):
    """Endowments. Bonuses, and policies whose premiums stop, make up a `paid_up` sum assured."""

    matures = True

    def rest(self, stress: Stress) -> Flows:
        """The same year, with premiums that stop and the bonus at its end."""
        flows, rows = super().rest(stress), self.rows
        staying = flows.moves["count", "count"]
        stopping = stress.lapses(self.basis.lapses(rows, lambda product: product.paid_ups))
        growth = (1.0 + self.met.credited_rate[self.group]) / (1.0 + rows.guaranteed_rate[:, None])
        for name in ("cover", "premium"):
            flows.moves[name, name] = staying * (1.0 - stopping)
        bought = next_year(self.paid_up_sums())
        flows.moves["cover", "paid_up"] = staying * (stopping + growth - 1.0) * bought
        flows.moves["paid_up", "paid_up"] = staying * growth
        return flows

    def exits(self) -> list[dict[str, Floats | float]]:
        """Surrender, or stopping premiums for a lower sum."""
        return [super().exits()[0], {"cover": 0.0, "premium": 0.0}]

    def paid_up_sums(self) -> Floats:
        """What the reserve buys."""
        return share_of(self.held["cover"], self.tariff.price)
