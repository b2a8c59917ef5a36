"""The regulatory figures. Articles are those of Delegated Regulation 2015/35.

docs/standard-formula.md says which of them rest on secondary sources.
"""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from solvnest.arrays import Floats


@dataclass(frozen=True)
class RuleSet:
    """What differs between the rules in force in 2026 and those of Regulation 2026/269."""

    name: str
    new_extrapolation: bool  # Art. 46
    new_interest_shocks: bool  # Art. 166, 167
    rates_and_spread: float  # Art. 164: their correlation when the fall in rates counts
    symmetric_limit: float  # Art. 172
    cost_of_capital: float  # Art. 39
    margin_decay: float  # Art. 37: SCR(t) has the weight max(decay^t, `LOWEST_WEIGHT`)


RULES = {
    "2026": RuleSet("2026", False, False, 0.5, 0.10, 0.06, 1.0),
    "2027": RuleSet("2027", True, True, 0.25, 0.13, 0.0475, 0.96),
}
CHANGE_OF_RULES = date(2027, 1, 30)
LOWEST_WEIGHT = 0.5


def steps_to_2027() -> dict[str, RuleSet]:
    """The rule sets from that of 2026 to that of 2027, a change at a time."""
    changes = {
        "extrapolation": ("new_extrapolation",),
        "interest shocks": ("new_interest_shocks",),
        "correlation": ("rates_and_spread",),
        "symmetric adjustment": ("symmetric_limit",),
        "risk margin": ("cost_of_capital", "margin_decay", "name"),
    }
    steps = {"2026 rules": (rules := RULES["2026"])}
    for step, names in changes.items():
        steps[step] = rules = replace(
            rules, **{name: getattr(RULES["2027"], name) for name in names}
        )
    return steps


def _numbers(text: str) -> Floats:
    """Percentages, as decimals."""
    return np.array(text.split(), float) / 100


# Art. 166, 167 in 2026: relative shocks for years 1 to 20, then 90.
INTEREST_YEARS = np.r_[1:21, 90]
INTEREST_UP = _numbers("70 70 64 59 55 52 49 47 44 42 39 37 35 34 33 31 30 29 27 26 20")
INTEREST_DOWN = _numbers("75 65 56 50 46 42 39 36 33 31 30 29 28 28 27 28 28 28 29 29 20")
SMALLEST_RISE = 0.01

# From 2027: relative shocks for years 1 to 50, then 90; and shifts for years 1 to 50, then 60.
RELATIVE_YEARS, SHIFT_YEARS = np.r_[1:51, 90], np.r_[1:51, 60]
RELATIVE_UP = _numbers("""
    61 53 49 46 45 41 37 34 32 30  30 30 30 29 28 28 27 26 26 25  25 24 24 23 22 22 21 21 20 20
    20 20 20 20 20 20 21 21 21 21  21 21 21 21 21 21 21 21 21 21  20""")
SHIFT_UP = _numbers("""
    2.14 1.86 1.72 1.61 1.58 1.44 1.30 1.19 1.12 1.05
    1.05 1.05 1.05 1.02 0.98 0.98 0.95 0.91 0.91 0.88
    0.87 0.85 0.82 0.80 0.78 0.76 0.74 0.72 0.70 0.69
    0.70 0.71 0.71 0.71 0.71 0.72 0.72 0.72 0.73 0.73
    0.74 0.74 0.75 0.75 0.75 0.75 0.75 0.74 0.74 0.73  0""")
RELATIVE_DOWN = _numbers("""
    58 51 44 40 40 38 37 38 39 40  41 42 43 44 45 47 48 49 49 50  49 50 51 51 52 52 53 53 53 53
    53 53 54 54 54 54 55 55 56 57  57 58 59 61 62 62 63 64 64 65  20""")
SHIFT_DOWN = _numbers("""
    1.16 0.99 0.83 0.74 0.71 0.67 0.63 0.62 0.61 0.61
    0.60 0.60 0.59 0.58 0.57 0.56 0.55 0.54 0.52 0.50
    0.49 0.49 0.48 0.48 0.47 0.46 0.45 0.44 0.42 0.41
    0.40 0.39 0.37 0.36 0.35 0.34 0.33 0.32 0.31 0.30
    0.29 0.28 0.27 0.26 0.25 0.23 0.22 0.21 0.19 0.18  0""")
FLOOR_YEARS, FLOORS = (7, 20), (-0.0125, -0.00893)
UFR_SHOCK = 0.0015

# Art. 46a: the speed of convergence in each year from 2027, by the speed that it ends at.
PHASE_IN = {0.11: _numbers("20 18.2 16.4 14.6 12.8 11"), 0.40: _numbers("70 64 58 52 46 40")}

EQUITY_SHOCKS, EQUITY_CORRELATION = (0.39, 0.49), 0.75  # Art. 168, 169
PROPERTY_SHOCK = 0.25  # Art. 174
CURRENCY_SHOCK = 0.25  # Art. 188
# Art. 188(5) and Regulation 2015/2017: the shock between two currencies that are pegged.
PEGGED_SHOCKS = {
    frozenset(pair.split("/")): shock / 100
    for pair, shock in {
        "EUR/DKK": 0.39, "EUR/BGN": 1.81, "EUR/XOF": 2.18, "EUR/XAF": 1.96, "EUR/KMF": 2.00,
        "DKK/BGN": 2.24, "DKK/XOF": 2.62, "DKK/XAF": 2.40, "DKK/KMF": 2.44,
        "BGN/XOF": 4.06, "BGN/XAF": 3.85, "BGN/KMF": 3.89,
        "XOF/XAF": 4.23, "XOF/KMF": 4.27, "XAF/KMF": 4.04,
    }.items()
}  # fmt: skip

# Art. 176: the loss at the start of each band of duration, and for each year into it. Rows are
# credit quality steps 0 to 6, then unrated.
DURATION_BANDS = np.array([0.0, 5.0, 10.0, 15.0, 20.0])
SPREAD_START = _numbers("""
    0 4.5 7.0 9.5 12.0      0 5.5 8.5 11.0 13.5     0 7.0 10.5 13.0 15.5    0 12.5 20.0 25.0 30.0
    0 22.5 35.0 44.0 46.6   0 37.5 58.5 61.0 63.5   0 37.5 58.5 61.0 63.5   0 15.0 23.5 29.5 35.5
""").reshape(8, 5)
SPREAD_SLOPE = _numbers("""
    0.9 0.5 0.5 0.5 0.5     1.1 0.6 0.5 0.5 0.5     1.4 0.7 0.5 0.5 0.5     2.5 1.5 1.0 1.0 0.5
    4.5 2.5 1.8 0.5 0.5     7.5 4.2 0.5 0.5 0.5     7.5 4.2 0.5 0.5 0.5     3.0 1.7 1.2 1.2 0.5
""").reshape(8, 5)

# Art. 180(2): these states are exempt in their own currency. The templates' codes for the Union's
# institutions and for supranational issuers are exempt in any.
EEA = frozenset((
    "AT", "BE", "BG", "CY", "CZ", "DE", "DK", "EE", "ES", "FI", "FR", "GR", "HR", "HU", "IE",
    "IS", "IT", "LI", "LT", "LU", "LV", "MT", "NL", "NO", "PL", "PT", "RO", "SE", "SI", "SK",
))  # fmt: skip
SUPRANATIONAL = frozenset(("EU", "XA"))
# Art. 180(3): any other state in its own currency, by credit quality step 0 to 6.
SOVEREIGN_SPREAD_START = _numbers("""
    0 0 0 0 0               0 0 0 0 0               0 5.5 8.4 10.9 13.4     0 7.0 10.5 13.0 15.5
    0 12.5 20.0 25.0 30.0   0 22.5 35.0 44.0 46.5   0 22.5 35.0 44.0 46.5
""").reshape(7, 5)
SOVEREIGN_SPREAD_SLOPE = _numbers("""
    0 0 0 0 0               0 0 0 0 0               1.1 0.6 0.5 0.5 0.5     1.4 0.7 0.5 0.5 0.5
    2.5 1.5 1.0 1.0 0.5     4.5 2.5 1.8 0.5 0.5     4.5 2.5 1.8 0.5 0.5
""").reshape(7, 5)

# Art. 182 to 187, by credit quality step; an unrated exposure counts as step 5.
CONCENTRATION_THRESHOLD = _numbers("3 3 3 1.5 1.5 1.5 1.5")
CONCENTRATION_FACTOR = _numbers("12 12 21 27 73 73 73")
SOVEREIGN_CONCENTRATION_FACTOR = _numbers("0 0 12 21 27 73 73")  # Art. 187(4)
UNRATED_STEP = 5
BUILDING_THRESHOLD, BUILDING_FACTOR = 0.10, 0.12

# Art. 199, by step, then for an unrated bank that meets its own solvency rules; and Art. 200.
DEFAULT_PROBABILITY = _numbers("0.002 0.01 0.05 0.24 1.2 4.2 4.2 0.5")
DEFAULT_MULTIPLES = ((0.07, 3.0), (0.20, 5.0))  # of the deviation, while it is under that share
RECEIVABLES_SHOCK, DEFAULT_CORRELATION = 0.15, 0.75  # Art. 202, 189: type 2, and with type 1

MORTALITY_SCALE, LONGEVITY_SCALE = 1.15, 0.80  # Art. 137, 138
EXPENSE_SCALE, EXPENSE_INFLATION = 1.10, 0.01  # Art. 140
LAPSE_UP, LAPSE_DOWN, LARGEST_LAPSE_FALL, MASS_LAPSE = 1.5, 0.5, 0.20, 0.40  # Art. 142
CATASTROPHE_DEATHS = 0.0015  # Art. 143

MARKET = ("interest", "equity", "property", "spread", "concentration", "currency")
LIFE = ("mortality", "longevity", "disability", "expense", "revision", "lapse", "catastrophe")
BASIC = ("market", "default", "life", "health", "non_life")
PARTS = {"market": MARKET, "life": LIFE}


def market_correlation(rules: RuleSet, rates_fall: bool) -> Floats:
    """The correlations of the market sub-modules, in the order of `MARKET` (Art. 164)."""
    a, b = 0.5 * rates_fall, rules.rates_and_spread * rates_fall
    return np.array(
        [
            [1.00, a, a, b, 0, 0.25],
            [a, 1.00, 0.75, 0.75, 0, 0.25],
            [a, 0.75, 1.00, 0.50, 0, 0.25],
            [b, 0.75, 0.50, 1.00, 0, 0.25],
            [0.00, 0.00, 0.00, 0.00, 1, 0.00],
            [0.25, 0.25, 0.25, 0.25, 0, 1.00],
        ]
    )


# Art. 136.
LIFE_CORRELATION = _numbers("""
    100 -25  25  25   0   0  25
    -25 100   0  25  25  25   0
     25   0 100  50   0   0  25
     25  25  50 100  50  50  25
      0  25   0  50 100   0   0
      0  25   0  50   0 100  25
     25   0  25  25   0  25 100
""").reshape(7, 7)
# Directive 2009/138, Annex IV.
BASIC_CORRELATION = _numbers("""
    100  25  25  25  25
     25 100  25  25  50
     25  25 100  25   0
     25  25  25 100   0
     25  50   0   0 100
""").reshape(5, 5)

# Art. 204.
OPERATIONAL_CAP, OPERATIONAL_PREMIUMS, PREMIUM_GROWTH = 0.30, 0.04, 1.2
OPERATIONAL_PROVISIONS, OPERATIONAL_UNIT_EXPENSES = 0.0045, 0.25

# Art. 248, 251, and Art. 129 of the Directive.
MCR_FACTORS = {
    "guaranteed": 0.037,
    "discretionary": -0.052,
    "unit_linked": 0.007,
    "other_life": 0.021,
    "capital_at_risk": 0.0007,
}
MCR_CORRIDOR, MCR_FLOOR = (0.25, 0.45), 4_000_000.0

# Art. 82.
RESTRICTED_SHARE, LOWER_TIERS_OF_SCR, TIER_3_OF_SCR, TIER_2_OF_MCR = 0.20, 0.50, 0.15, 0.20
