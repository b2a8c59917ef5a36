"""A year of annuities, as linear steps."""

import numpy as np

from solvnest.alm.policy_values.years import Amounts, Flows, PolicyYears, stressed_deaths
from solvnest.alm.pooling.payees import COUPLE, OWN, Payees, reserve_factors, spouses, timing
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.arrays import Floats, Integers


class CohortYears(PolicyYears):
    """Annuities in payment, or those that savers will have bought."""

    placed_in = "annuity_group"

    def look_up(self) -> None:
        """Read the annuity factors, death rates and revaluation."""
        rows, met, basis = self.rows, self.met, self.basis
        placed = (self.group >= 0)[:, None]
        self.factors = {name: placed * each for name, each in reserve_factors(rows, basis).items()}
        lives = [rows, spouses(rows, basis)] if rows.reversion_rate.any() else [rows]
        self.deaths = [
            basis.table_rates(life, lambda each: each.annuitant_table, basis.years)
            for life in lives
        ]
        bonus = (1.0 + met.credited_rate[self.group]) / (1.0 + rows.guaranteed_rate[:, None])
        self.growth = self.discount * bonus * (1.0 + self.term("revaluation_rate"))

    def _payees(self, stress: Stress) -> Payees:
        first, *second = (stressed_deaths(each, stress) for each in self.deaths)
        shares = self.basis.read(self.rows, timing)
        return Payees.of(self.rows, shares, first, second[0] if second else None)

    def opening(self, amount: Amounts, row: Integers) -> dict[str, Floats]:
        """The yearly amount in each state, and the number of people."""
        payees, annuity, count = self._payees(NO_STRESS), amount("annuity"), amount("count")
        held = {state: annuity * each[row] for state, each in payees.opening().items()}
        people = payees.opening(by_count=True).items()
        return held | {_count_of(state): count * each[row] for state, each in people}

    def at_term(self) -> Flows:
        """Investment expenses on the reserve."""
        names = (*self.factors, *map(_count_of, self.factors))
        return Flows(
            {state: self.investing * self.discount * each for state, each in self.factors.items()},
            {(name, name): 1.0 for name in names},
        )

    def rest(self, stress: Stress) -> Flows:
        """The payments, their costs, deaths and revaluation."""
        payees, flows = self._payees(stress), Flows()
        for state, (early, middle, late) in payees.paid.items():
            factor, claims = self.factors[state], early + middle + late
            costs = self.half * (middle + self.per_reserve * factor + self.per_claim * claims)
            flows.cost[state] = np.where(self.wind_up, factor, early + self.discount * late + costs)
            flows.cost[_count_of(state)] = (state != COUPLE) * self.half * self.per_policy
        for (of, to), share in payees.moves.items():
            flows.moves[of, to] = self.growth * share
            flows.moves[_count_of(of), _count_of(to)] = self.discount * share
        return flows


def _count_of(state: str) -> str:
    return "annuitants" if state == OWN else f"people {state}"
