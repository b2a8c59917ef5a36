"""Mortality tables: by age, and perhaps by year of birth and by years since selection."""

from dataclasses import dataclass, field, replace

import numpy as np

from solvnest.arrays import Floats, Integers

OLDEST_AGE = 130
COMPLETE_AT = 110  # a table that reaches this age is taken to end life after its last row


@dataclass(frozen=True)
class MortalityTable:
    """One-year death rates, `[age from 0, generation]`; NaN where the table says nothing.

    Column `k` is for those aged `oldest_generation - k` at the valuation date. Older and younger
    lives take the nearest column, so a period table is simply a table with one column.

    In a select table, `death_rates` are the ultimate rates. A policy takes the `select` ones for
    its first years. They too are by attained age.
    """

    death_rates: Floats
    oldest_generation: int = 0
    select: Floats = field(default_factory=lambda: np.zeros((0, 0, 0)))  # [seniority, age, column]
    stated_sex: int | None = None  # if its source says that it is for one sex alone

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
        has_gaps = np.isnan(self.death_rates).any() or np.isnan(self.select).any()
        return self.last_age >= COMPLETE_AT and not has_gaps

    def scaled(self, factor: Floats | float) -> "MortalityTable":
        """The rates times a factor, or factors by `[age, column]`, up to 1. A rate of 1 stays."""

        def times(rates: Floats) -> Floats:
            return np.where(rates == 1.0, 1.0, np.minimum(rates * factor, 1.0))

        select = times(self.select) if len(self.select) else self.select
        return replace(self, death_rates=times(self.death_rates), select=select)

    def column(self, ages: Integers) -> Integers:
        """The generation that lives of these ages belong to, or the nearest."""
        return np.clip(self.oldest_generation - ages, 0, self.death_rates.shape[1] - 1)

    def lookup(self, ages: Integers, years: int, seniority: Integers | None = None) -> Floats:
        """Rates by `[life, year]`. They are 1 once life has ended, and NaN where unknown.

        With no `seniority`, they are the ultimate rates.
        """
        ended = np.maximum.accumulate(self.death_rates == 1.0, axis=0)
        beyond = np.where(ended[-1] | (self.last_age >= COMPLETE_AT), 1.0, np.nan)
        layers = [*self.select, self.death_rates] if seniority is not None else [self.death_rates]
        rates = np.stack([np.vstack([np.where(ended, 1.0, each), beyond]) for each in layers])
        reached = np.minimum(ages[:, None] + np.arange(years), self.last_age + 1)
        since = 0 if seniority is None else seniority[:, None] + np.arange(years)
        return rates[np.minimum(since, len(layers) - 1), reached, self.column(ages)[:, None]]


@dataclass(frozen=True)
class Mortality:
    """A table for men (sex 0) and one for women (sex 1)."""

    men: MortalityTable
    women: MortalityTable

    @property
    def span(self) -> int:
        """The most years that any life can last."""
        return max(self.men.last_age, self.women.last_age) + 2

    @property
    def select_period(self) -> int:
        """The seniority from which the rates are the ultimate ones."""
        return max(len(self.men.select), len(self.women.select))

    def rates(
        self, sexes: Integers, ages: Integers, years: int, seniority: Integers | None = None
    ) -> Floats:
        """Rates by `[life, year]`. Inputs are checked to need no rate that a table lacks."""
        rates, course = self._courses(ages, years, seniority)
        return np.nan_to_num(rates, nan=1.0)[sexes, course]

    def first_gap(
        self, sexes: Integers, ages: Integers, start: Integers, seniority: Integers | None = None
    ) -> Floats:
        """For each life, the first year from `start` that has no rate; infinite if all have one."""
        if self.men.is_complete and self.women.is_complete:
            return np.full(len(ages), np.inf)
        span = min(self.span, 2 * OLDEST_AGE)
        rates, course = self._courses(ages, span, seniority)
        # Nobody needs a rate after a certain death, which a select rate may be.
        unknown = np.isnan(rates) & ~np.maximum.accumulate(rates == 1.0, axis=-1)
        gaps = np.where(unknown, np.arange(span), np.inf)
        first = np.minimum.accumulate(gaps[..., ::-1], axis=-1)[..., ::-1]
        return first[sexes, course, np.minimum(start, span - 1)]

    def _courses(
        self, ages: Integers, years: int, seniority: Integers | None
    ) -> tuple[Floats, Integers]:
        """Rates by `[sex, course, year]` for the few lives that differ, and each life's course."""
        count = ages.max(initial=0) + 1
        each, since, course = np.arange(count), None, ages
        if seniority is not None and self.select_period:
            kinds = np.minimum(seniority, self.select_period) * count + ages
            distinct, course = np.unique(kinds, return_inverse=True)
            since, each = np.divmod(distinct, count)
        tables = (self.men, self.women)
        return np.stack([table.lookup(each, years, since) for table in tables]), course


NO_DEATHS = Mortality(MortalityTable.flat(0.0), MortalityTable.flat(0.0))
