"""Death rates that change with the calendar year, and rates past a table's last age."""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from solvnest.alm.products.mortality import OLDEST_AGE, MortalityTable
from solvnest.arrays import Floats, Integers

UNBORN = 30  # generations kept for those born after the valuation date, as new business may be
LIMITING_AGE = 120
FITTED_AGES = 15


def years_ahead(ages: int) -> Integers:
    """The projected year, from 0, in which each generation is at each age: `[age, generation]`.

    It is 0 at the ages that a generation has passed.
    """
    age_today = OLDEST_AGE - np.arange(OLDEST_AGE + UNBORN + 1)
    return np.maximum(np.arange(ages)[:, None] - age_today, 0)


def by_generation(rates: Floats) -> MortalityTable:
    """The table for rates by `[age, projected year]`, of which the last year's hold for ever."""
    if rates.shape[1] == 1:
        return MortalityTable(rates)
    year = np.minimum(years_ahead(len(rates)), rates.shape[1] - 1)
    return MortalityTable(np.take_along_axis(rates, year, axis=1), OLDEST_AGE)


def improved(base: MortalityTable, yearly: Floats, years_so_far: int) -> MortalityTable:
    """A period table with improvements: q(x, t) = q(x) Π r(x, s), for s after the base year to t.

    `yearly` is r by `[age, year]`. Its first year is the one after the base year, and its last age
    and year hold thereafter. The first projected year is `years_so_far` after the base year.
    """
    year = years_so_far + years_ahead(len(base.death_rates))
    ages = np.minimum(np.arange(len(year)), len(yearly) - 1)
    steps = yearly[ages][:, np.minimum(np.arange(year.max()), yearly.shape[1] - 1)]
    reduction = np.column_stack([np.ones(len(ages)), steps]).cumprod(axis=1)
    factors = np.take_along_axis(reduction, year, axis=1)
    return replace(base.scaled(factors), oldest_generation=OLDEST_AGE)


def extrapolated(rates: Floats) -> Floats:
    """Rates by age, carried on to `LIMITING_AGE`, at which life ends.

    The log-odds of death go on from the last rate, at their least-squares slope over the last
    `FITTED_AGES` ages, and never downwards. That is Heligman and Pollard's law for old age.
    """
    ages = np.flatnonzero((rates > 0.0) & (rates < 1.0))[-FITTED_AGES:]
    if len(ages) < 2 or (rates == 1.0).any() or ages[-1] >= LIMITING_AGE:
        return rates
    slope = max(np.polyfit(ages, logit(rates[ages]), 1)[0], 0.0)
    later = expit(logit(rates[ages[-1]]) + slope * np.arange(1, LIMITING_AGE - ages[-1]))
    return np.concatenate([rates[: ages[-1] + 1], later, [1.0]])
