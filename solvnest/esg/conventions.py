"""From a curve as it is quoted to annually compounded zero rates."""

import numpy as np

from solvnest.arrays import Floats

PERIODS = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}


def log_growth(rates: Floats, years: Floats, compounding: str) -> Floats:
    """The logarithm of what 1 grows to over so many years, at rates that are compounded so."""
    if compounding == "continuous":
        return rates * years
    if compounding == "simple":
        return np.log1p(rates * years)
    return years * PERIODS[compounding] * np.log1p(rates / PERIODS[compounding])


def from_zero_rates(maturities: Floats, rates: Floats, compounding: str) -> Floats:
    """Annual zero rates, from zero rates that are compounded otherwise."""
    if compounding == "annual":
        return rates
    return np.expm1(log_growth(rates, maturities, compounding) / maturities)


def from_discount_factors(maturities: Floats, factors: Floats) -> Floats:
    """Annual zero rates: P(t)^(-1/t) - 1."""
    return np.expm1(-np.log(factors) / maturities)


def from_forward_rates(maturities: Floats, rates: Floats, compounding: str) -> Floats:
    """Annual zero rates, from the rate of each period that ends at one of the rising maturities."""
    growth = log_growth(rates, np.diff(maturities, prepend=0.0), compounding)
    return np.expm1(np.cumsum(growth) / maturities)


def from_instantaneous_forwards(maturities: Floats, rates: Floats) -> Floats:
    """Annual zero rates, from continuous forward rates: linear between, and flat before, them."""
    means = (rates + np.r_[rates[0], rates[:-1]]) / 2
    return from_forward_rates(maturities, means, "continuous")
