"""Mortality tables, by age alone or by age and year of birth."""

from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Floats, Integers

OLDEST_AGE = 130
COMPLETE_AT = 110  # a table that reaches this age is taken to end life after its last row


@dataclass(frozen=True)
class MortalityTable:
    """One-year death rates, `[age from 0, generation]`; NaN where the table says nothing.

    Column `k` is for those aged `oldest_generation - k` at the valuation date. Older and younger
    lives take the nearest column, so a period table is simply a table with one column.
    """

    death_rates: Floats
    oldest_generation: int = 0

    @classmethod
    def flat(cls, rate: float) -> "MortalityTable":
        """The same rate at every age that a projection can reach."""
        return cls(np.full((3 * OLDEST_AGE, 1), rate))

    @property
    def last_age(self) -> int:
        """The oldest age that has a row."""
        return len(self.death_rates) - 1

    @property
    def is_complete(self) -> bool:
        """Whether it has a rate for every age, to the end of life."""
        return self.last_age >= COMPLETE_AT and not np.isnan(self.death_rates).any()

    def column(self, ages: Integers) -> Integers:
        """The generation that lives of these ages belong to, or the nearest."""
        return np.clip(self.oldest_generation - ages, 0, self.death_rates.shape[1] - 1)

    def lookup(self, ages: Integers, years: int) -> Floats:
        """Rates by `[life, year]`. They are 1 once life has ended, and NaN where unknown."""
        ended = np.maximum.accumulate(self.death_rates == 1.0, axis=0)
        beyond = np.where(ended[-1] | (self.last_age >= COMPLETE_AT), 1.0, np.nan)
        rates = np.vstack([np.where(ended, 1.0, self.death_rates), beyond])
        reached = np.minimum(ages[:, None] + np.arange(years), self.last_age + 1)
        return rates[reached, self.column(ages)[:, None]]


@dataclass(frozen=True)
class Mortality:
    """A table for men (sex 0) and one for women (sex 1)."""

    men: MortalityTable
    women: MortalityTable

    @property
    def span(self) -> int:
        """The most years that any life can last."""
        return max(self.men.last_age, self.women.last_age) + 2

    def rates(self, sexes: Integers, ages: Integers, years: int) -> Floats:
        """Rates by `[life, year]`. Inputs are checked to need no rate that a table lacks."""
        every_age = np.arange(ages.max(initial=0) + 1)
        both = np.stack([table.lookup(every_age, years) for table in (self.men, self.women)])
        return np.nan_to_num(both, nan=1.0)[sexes, ages]

    def first_gap(self, sexes: Integers, ages: Integers, start: Integers) -> Floats:
        """For each life, the first year from `start` that has no rate; infinite if all have one."""
        if self.men.is_complete and self.women.is_complete:
            return np.full(len(ages), np.inf)
        span, every_age = min(self.span, 2 * OLDEST_AGE), np.arange(ages.max(initial=0) + 1)
        unknown = np.isnan([table.lookup(every_age, span) for table in (self.men, self.women)])
        gaps = np.where(unknown, np.arange(span), np.inf)
        first = np.minimum.accumulate(gaps[..., ::-1], axis=-1)[..., ::-1]
        return first[sexes, ages, np.minimum(start, span - 1)]


NO_DEATHS = Mortality(MortalityTable.flat(0.0), MortalityTable.flat(0.0))
