"""A saver's own cash flows on one path. The order of a year is that of docs/model.md."""

import numpy as np

from solvnest.alm.engine.savings import HALF_YEAR_RISK
from solvnest.alm.policy_values.one_path import END, MIDDLE, START, Ledger, OnePath
from solvnest.alm.policy_values.pool_years import PoolYears
from solvnest.alm.products.policies import unit_fees
from solvnest.arrays import Floats, share_of

EUROS, UNITS = range(2)


class SaverFlows(PoolYears):
    """Savings and pensions, until they buy an annuity. Euros and units are a first axis of two."""

    def write(self, ledger: Ledger, path: OnePath) -> tuple[Floats, Floats]:
        """Enter each year. Gives the yearly annuity bought in each, and how many buy it."""
        rows, bought = self.rows, np.zeros((2, *self.shape))
        split = np.array([1.0 - self.share[:, 0], self.share[:, 0]])
        self.held, self.floor = np.array([rows.reserve, rows.unit_linked_reserve]), rows.sum_assured
        self.count, self.premium = split * rows.count, split * rows.premium
        for year in range(self.shape[1]):
            ledger.counts["reserves"][:, year] += self.held[EUROS]
            ledger.counts["unit_linked_reserves"][:, year] += self.held[UNITS]
            ledger.counts["in_force"][:, year] += self.count.sum(axis=0)
            self._switch(split)
            bought[:, :, year] = self._reach_term(ledger, year)
            if self.wind_up[year]:
                ledger.flows["maturities"][START, :, year] += self.held.sum(axis=0)
            else:
                self._run_off(ledger, path, year)
        return bought[0], bought[1]

    def _rate(self, name: str) -> Floats:
        return self.term(name)[:, 0]

    def _switch(self, split: Floats) -> None:
        total = self.held.sum(axis=0)
        charged = self._rate("switch_charge") * np.abs(self.held[UNITS] - split[UNITS] * total)
        self.held = np.where(self._rate("switches"), split * (total - charged), self.held)

    def _reach_term(self, ledger: Ledger, year: int) -> tuple[Floats, Floats]:
        """Pay lump sums and the floor at term. Gives the annuity bought, and how many buy it."""
        staying, total = self.course.extended[:, year], self.held.sum(axis=0)
        buying = (1.0 - staying) * self.course.converting[:, year]
        lump_sum = (1.0 - staying - buying) * total
        shortfall = self._rate("floor_at_term") * np.maximum(self.floor - total, 0.0)
        ledger.flows["maturities"][START, :, year] += lump_sum
        ledger.flows["floors"][START, :, year] += (1.0 - staying) * shortfall
        if not self.wind_up[year]:
            ledger.flows["expenses"][MIDDLE, :, year] += self.per_claim[:, 0] * lump_sum
        bought = share_of(buying * total, self.price[:, year]), buying * self.count.sum(axis=0)
        self.held, self.floor = staying * self.held, staying * self.floor
        self.count = staying * self.count
        self.premium = staying * (year < self.rows.premium_term) * self.premium
        return bought

    def _run_off(self, ledger: Ledger, path: OnePath, year: int) -> None:
        """Deaths, then surrenders, then premiums and costs, and last the year's return."""
        rate, held, count = self._rate, self.held, self.count
        half_interest, served = (each[:, year] for each in self._crediting[:2])
        fee, passed_on = unit_fees(self.basis.products, self.rows)
        cash, growth = path.cash_growth[year], path.unit_growth[self.group, year]
        deaths = self.course.lives.rates[:, year]
        lapses = np.clip([each[:, year] for each in self.lapses], 0.0, 1.0)
        persisting = (1.0 - deaths) * (1.0 - lapses)
        staying = persisting * (1.0 - np.clip(self.partial[:, year], 0.0, 1.0))

        at_mid_year = held * [served, np.sqrt(cash) * (1.0 - 0.5 * fee)]
        on_death = (1.0 - rate("death_charge")) * at_mid_year
        died = deaths * on_death.sum(axis=0)
        surrendered = (1.0 - self.charge[:, year]) * (at_mid_year * (1.0 - deaths - staying)).sum(0)
        due = on_death[EUROS] + on_death[UNITS] * (1.0 + HALF_YEAR_RISK * (growth / cash - 1.0))
        self.count, self.premium = persisting * count, persisting * self.premium
        invested = (1.0 - rate("premium_loading")) * self.premium
        account, premiums = held.sum(axis=0), self.premium.sum(axis=0)
        leavers_fees = 0.5 * fee * np.sqrt(cash) * held[UNITS] * (1.0 - staying[UNITS])
        for item, amounts in {
            "premiums": premiums,
            "deaths": died,
            "lapses": surrendered,
            "floors": rate("floor_at_death") * deaths * np.maximum(self.floor - due, 0.0),
            "expenses": rate("expense_rate") * account
            + self.per_claim[:, 0] * (died + surrendered)
            + self.per_policy[:, year] * count.sum(axis=0)
            + self.per_exit[:, year] * (count - self.count).sum(axis=0),
            "commissions": rate("commission_rate") * account
            + rate("premium_commission_rate") * premiums
            + passed_on * leavers_fees,
        }.items():
            ledger.flows[item][MIDDLE, :, year] += amounts
        ledger.counts["died"][:, year] += deaths * count.sum(axis=0)
        ledger.counts["lapsed"][:, year] += (1.0 - deaths) * (lapses * count).sum(axis=0)

        credited = self.met.credited_rate[self.group, year]
        base = staying[EUROS] * held[EUROS] + invested[EUROS] / half_interest
        unearned = np.maximum(1.0 - 1.0 / half_interest, 0.0) * invested[EUROS]
        levy = rate("social_levy_rate") * (base * np.maximum(credited, 0.0) - unearned)
        stayed, entered = staying[UNITS] * held[UNITS] * growth, invested[UNITS] * np.sqrt(cash)
        fees = fee * (stayed + 0.5 * entered)
        ledger.flows["social_levies"][END, :, year] += levy
        ledger.flows["commissions"][END, :, year] += passed_on * fees
        kept = staying[UNITS] + share_of(held[EUROS], account) * (staying[EUROS] - staying[UNITS])
        self.floor = kept * self.floor + invested.sum(axis=0)
        self.held = np.array([base * (1.0 + credited) - levy, stayed + entered - fees])
