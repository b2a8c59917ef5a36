"""A year of savings, as linear steps."""

from functools import cached_property

import numpy as np

from solvnest.alm.policy_values.cohort_years import CohortYears
from solvnest.alm.policy_values.years import IN_UNITS, Amounts, Flows, PolicyYears, stressed_deaths
from solvnest.alm.pooling.cohorts import as_annuitants
from solvnest.alm.pooling.payees import OWN
from solvnest.alm.pooling.pools import reactions, timetable
from solvnest.alm.products.policies import fees_borne, guaranteed_in, unit_fees
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats, Integers, share_of


class PoolYears(PolicyYears):
    """Savings and pensions. Counts and premiums are in two parts, as euros and units can lapse
    apart."""

    def look_up(self) -> None:
        """Read the timetable, the surrender rates and the annuity that may be bought."""
        plan, met, rows, numbers = self.plan, self.met, self.rows, self.numbers
        placement, basis = plan.pooling.placement, self.basis
        self.pool, buys = placement.pool[numbers], placement.annuity_group[numbers] >= 0
        self.bought = None
        if buys.any():
            self.bought = CohortYears(plan, met, as_annuitants(rows, basis), numbers)
        self.price = self.bought.factors[OWN] if self.bought else np.zeros(self.shape)
        self.course = timetable(rows, np.arange(len(rows)), self.price, basis)
        self.partial = basis.lapses(rows, lambda product: product.partial_lapses)
        structural = basis.lapses(rows, lambda each: each.lapses)
        is_own = plan.pooling.savings.blank.terms["own_lapses"][self.pool, None]
        dynamic = np.where(is_own, met.pool_lapse[self.pool], met.dynamic_lapse[self.group])
        self.lapses = [structural + x[:, None] * dynamic for x in reactions(rows, basis)]
        self.charge = basis.lapses(rows, lambda product: product.surrender_charges)
        self.share, self.floored = rows.unit_linked_share[:, None], self.term("has_floor")
        self.has_units = bool((rows.unit_linked_reserve[:, None] + self.share + self.floored).any())

    def opening(self, amount: Amounts, row: Integers) -> dict[str, Floats]:
        """Euros, units, the floor, and the count and premium in their two parts."""
        share, count, premium = self.share[row, 0], amount("count"), amount("premium")
        held = {"euros": amount("reserve"), "count": (1.0 - share) * count}
        held["premium"] = (1.0 - share) * premium
        if self.has_units:
            held |= {"units": amount("unit_linked_reserve"), "floor": amount("sum_assured")}
            held |= {"unit_count": share * count, "unit_premium": share * premium}
        return held | dict.fromkeys(("annuity", "annuitants") * bool(self.bought), 0.0 * count)

    def at_term(self) -> Flows:
        """Switches, lump sums, conversions and the floor at term."""
        flows, staying = self.bought.at_term() if self.bought else Flows(), self.course.extended
        buying = (1.0 - staying) * self.course.converting
        kept = 1.0 - self.term("switch_charge") * self.met.switched[self.pool]
        lump_sum = kept * (1.0 - staying - buying) * (1.0 + self.half * self.per_claim)
        flows.cost |= {"euros": lump_sum + self.investing * self.discount, "units": lump_sum}
        for name in ("euros", "count", "premium", *IN_UNITS):
            flows.moves[name, name] = staying
        for name in ("premium", "unit_premium"):
            flows.moves[name, name] = staying * self.rows.paying(self.shape[1])
        if self.has_units:
            flows.cost["floor"] = (1.0 - staying) * self.met.term_shortfall[self.pool]
            to_units = self.term("switches") * self.share
            to_euros = self.term("switches") - to_units
            flows.moves["euros", "units"] = kept * staying * to_units
            flows.moves["euros", "euros"] = kept * staying * (1.0 - to_units)
            flows.moves["units", "euros"] = kept * staying * to_euros
            flows.moves["units", "units"] = kept * staying * (1.0 - to_euros)
        if self.bought:
            for capital, count in (("euros", "count"), ("units", "unit_count")):
                flows.moves[capital, "annuity"] = share_of(kept * buying, self.price)
                flows.moves[count, "annuitants"] = buying
        return flows

    @cached_property
    def _crediting(self) -> tuple[Floats, Floats, Floats]:
        """Half a year of the guarantee and of the leavers' rate, and a year of the credited rate
        after discounting."""
        years, products = np.arange(self.shape[1])[:, None], self.basis.products
        lowest = guaranteed_in(years, products, self.rows) - fees_borne(products, self.rows)
        share = self.plan.pooling.groups.terms["leavers_share"][self.group, None]
        served = np.where(share > 0, share * self.met.last_rate[self.group], -1.0)
        credited = self.discount * (1.0 + self.met.credited_rate[self.group])
        return np.sqrt(1.0 + lowest.T), np.sqrt(1.0 + np.maximum(lowest.T, served)), credited

    def rest(self, stress: Stress) -> Flows:
        """Deaths, surrenders, premiums, costs and crediting."""
        flows = self.bought.rest(stress) if self.bought else Flows()
        deaths, kept = (
            stressed_deaths(self.course.lives.rates, stress),
            1.0 - stress.lapses(self.partial),
        )
        net, (half_interest, served, credited) = 1.0 - self.term("premium_loading"), self._crediting
        receipt = self.half * (self.term("premium_commission_rate") - 1.0)
        upkeep, claim = self.half * self.per_reserve, 1.0 + self.per_claim

        def count_and_premium(count: str, premium: str, lapses: Floats) -> Floats:
            persisting = (1.0 - deaths) * (1.0 - stress.lapses(lapses))
            flows.cost[count] = self.half * (self.per_policy + self.per_exit * (1.0 - persisting))
            flows.cost[premium] = receipt * persisting
            flows.moves[count, count] = flows.moves[premium, premium] = self.discount * persisting
            if self.has_units:
                flows.moves[premium, "floor"] = self.floored * net * self.discount * persisting
            return persisting

        def claimed(staying: Floats) -> Floats:
            at_death = (1.0 - self.term("death_charge")) * deaths
            return claim * (at_death + (1.0 - self.charge) * (1.0 - deaths - staying))

        persisting = count_and_premium("count", "premium", self.lapses[0])
        staying = persisting * kept
        paid = served * self.half * claimed(staying)
        levied = self.term("social_levy_rate") * self.discount
        levy = levied * np.maximum(self.met.credited_rate[self.group], 0.0)
        on_premium = levy / half_interest - levied * np.maximum(1.0 - 1.0 / half_interest, 0.0)
        flows.cost["euros"] = upkeep + paid + staying * levy + self.wind_up
        flows.cost["premium"] += persisting * net * on_premium
        flows.moves["euros", "euros"] = staying * (credited - levy)
        flows.moves["premium", "euros"] = persisting * net * (credited / half_interest - on_premium)
        if self.has_units:
            fee, passed_on = (each[:, None] for each in unit_fees(self.basis.products, self.rows))
            persisting = count_and_premium("unit_count", "unit_premium", self.lapses[1])
            in_units = persisting * kept
            paid = (1.0 - 0.5 * fee) * claimed(in_units) + passed_on * fee * (1 + in_units) / 2
            flows.cost["units"] = np.where(self.wind_up, 1.0, upkeep + paid)
            flows.cost["unit_premium"] += self.half * persisting * net * passed_on * fee / 2
            flows.cost["floor"] = self.half * deaths * self.met.death_shortfall[self.pool]
            flows.moves["units", "units"] = in_units * (1.0 - fee)
            flows.moves["unit_premium", "units"] = self.half * persisting * net * (1.0 - 0.5 * fee)
            units = share_of(self.rows.unit_linked_reserve, self._holding)[:, None]
            flows.moves["floor", "floor"] = self.discount * (staying + units * (in_units - staying))
        return flows

    @property
    def _holding(self) -> Floats:
        return self.rows.reserve + self.rows.unit_linked_reserve

    def exits(self) -> list[dict[str, Floats | float]]:
        """Surrender for the account, or stopping premiums."""
        value = (1.0 - self.charge) * (1.0 + self.half * self.per_claim)
        paid_up: dict[str, Floats | float] = {"premium": 0.0, "unit_premium": 0.0}
        ended = dict.fromkeys(("count", "unit_count"), self.half * self.per_exit)
        return [paid_up | ended | {"floor": 0.0, "euros": value, "units": value}, paid_up]

    def reserves(self) -> dict[str, Floats | float]:
        """Euros, and the annuities bought with them."""
        return {"euros": 1.0, "annuity": self.price}

    def death_benefits(self, held: dict[str, Floats], row: Integers) -> Floats:
        """The account, or the floor if that is more."""
        paid = 1.0 - self.term("death_charge")[row, 0]
        floor = held.get("floor", 0.0) * self.term("floor_at_death")[row, 0]
        return np.maximum(paid * (held["euros"] + held.get("units", 0.0)), floor)
