"""The regulatory figures. Articles are those of Delegated Regulation 2015/35.

docs/standard-formula.md says which of them rest on secondary sources.
"""

from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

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
    new_securitisations: bool = False  # Art. 178
    mortgage_floor: float = 0.0  # Art. 192(4): the least loss given default, as a share of the loan


RULES = {
    "2026": RuleSet("2026", False, False, 0.5, 0.10, 0.06, 1.0),
    "2027": RuleSet("2027", True, True, 0.25, 0.13, 0.0475, 0.96, True, 0.05),
}
CHANGE_OF_RULES = date(2027, 1, 30)
LOWEST_WEIGHT = 0.5


def steps_to_2027(secured: bool = False) -> dict[str, RuleSet]:
    """The rule sets from that of 2026 to that of 2027, a change at a time.

    Securitisations and mortgages have a step of their own only if some are held: `secured`.
    """
    lending = ("new_securitisations", "mortgage_floor")
    changes = {
        "extrapolation": ("new_extrapolation",),
        "interest shocks": ("new_interest_shocks",),
        "correlation": ("rates_and_spread",),
        "symmetric adjustment": ("symmetric_limit",),
        **({"securitisations and mortgages": lending} if secured else {}),
        "risk margin": ("cost_of_capital", "margin_decay", "name", *lending),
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
# Art. 169, 171, 171a, by category: the shock, and its share of the symmetric adjustment.
QUALIFYING_EQUITY = {
    "strategic": (0.22, 0.0),
    "long_term": (0.22, 0.0),
    "infrastructure_project": (0.30, 0.77),
    "infrastructure_corporate": (0.36, 0.92),
}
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


class SpreadTable(NamedTuple):
    """The spread shock by `[credit quality step 0 to 6 and then unrated, band of duration]`."""

    start: Floats  # the loss at the start of the band
    slope: Floats  # and for each year into it


CORPORATE_SPREADS = SpreadTable(SPREAD_START, SPREAD_SLOPE)
SOVEREIGN_SPREADS = SpreadTable(
    np.vstack([SOVEREIGN_SPREAD_START, SPREAD_START[-1]]),
    np.vstack([SOVEREIGN_SPREAD_SLOPE, SPREAD_SLOPE[-1]]),
)


def _banded(rows: dict[tuple[int, ...], str]) -> SpreadTable:
    """From cells of "start/slope" by step, where 7 is unrated. Other steps are as corporate."""
    start, slope = SPREAD_START.copy(), SPREAD_SLOPE.copy()
    for steps, cells in rows.items():
        start[list(steps)], slope[list(steps)] = _numbers(cells.replace("/", " ")).reshape(5, 2).T
    return SpreadTable(start, slope)


def _linear(text: str) -> SpreadTable:
    """From the loss for each year of duration, by step."""
    slope = _numbers(text)[:, None] * np.ones(len(DURATION_BANDS))
    return SpreadTable(slope * DURATION_BANDS, slope)


# By category: Art. 180(1), (11) to (13), and (14) to (16).
QUALIFYING_SPREADS = {
    "covered": _banded({
        (0,):   "0/0.7   3.5/0.5    6/0.5       8.5/0.5     11/0.5",
        (1,):   "0/0.9   4.5/0.5    7/0.5       9.5/0.5     12/0.5",
    }),
    "infrastructure_project": _banded({
        (0,):   "0/0.64  3.2/0.36   5/0.36      6.8/0.36    8.6/0.36",
        (1,):   "0/0.78  3.9/0.43   6.05/0.36   7.85/0.36   9.65/0.36",
        (2,):   "0/1     5/0.5      7.5/0.36    9.3/0.36    11.1/0.36",
        (3, 7): "0/1.67  8.35/1     13.35/0.67  16.7/0.67   20.05/0.36",
    }),
    "infrastructure_corporate": _banded({
        (0,):   "0/0.68  3.38/0.38  5.25/0.38   7.13/0.38   9/0.38",
        (1,):   "0/0.83  4.13/0.45  6.38/0.38   8.25/0.38   10.13/0.38",
        (2,):   "0/1.05  5.25/0.53  7.88/0.38   9.75/0.38   11.63/0.38",
        (3, 7): "0/1.88  9.38/1.13  15/0.75     18.75/0.75  22.5/0.38",
    }),
}  # fmt: skip

# Art. 178, by category. STS is simple, transparent and standardised.
_UNRATED_SENIOR_STS = "0/4.6  23/2.5  35.5/1.8  44.5/0.5  47/0.5"
_NOT_STS = _linear("12.5 13.4 16.6 19.7 82 100 100 100")
SECURITISATIONS_2026 = {
    "sts_senior": _banded({
        (0,):      "0/1     5/0.6     8/0.6     11/0.6    14/0.6",
        (1,):      "0/1.2   6/0.7     9.5/0.5   12/0.5    14.5/0.5",
        (2,):      "0/1.6   8/0.8     12/0.6    15/0.6    18/0.6",
        (3,):      "0/2.8   14/1.7    22.5/1.1  28/1.1    33.5/0.6",
        (4,):      "0/5.6   28/3.1    43.5/2.2  54.5/0.6  57.5/0.6",
        (5, 6):    "0/9.4   47/5.3    73.5/0.6  76.5/0.6  79.5/0.6",
        (7,):      _UNRATED_SENIOR_STS,
    }),
    "sts_non_senior": _banded({
        (0,):      "0/2.8   14/1.6    22/1.6    30/1.6    38/1.6",
        (1,):      "0/3.4   17/1.9    26.5/1.5  34/1.5    41.5/1.5",
        (2,):      "0/4.6   23/2.3    34.5/1.6  42.5/1.6  50.5/1.6",
        (3,):      "0/7.9   39.5/4.7  63/3.2    79/3.2    95/1.6",
        (4,):      "0/15.8  79/8.8    100/0     100/0     100/0",
        (5, 6, 7): "0/26.7  100/0     100/0     100/0     100/0",
    }),
    "securitisation_senior": _NOT_STS,
    "securitisation": _NOT_STS,
    "resecuritisation": _linear("33 40 51 91 100 100 100 100"),
}  # fmt: skip
SECURITISATIONS_2027 = SECURITISATIONS_2026 | {
    "sts_senior": _banded({
        (0,):      "0/0.7   3.5/0.5   6/0.5     8.5/0.5   11/0.5",
        (1,):      "0/0.9   4.5/0.6   7.5/0.5   10/0.5    12.5/0.5",
        (2,):      "0/1.4   7/0.7     10.5/0.5  13/0.5    15.5/0.5",
        (3,):      "0/2.5   12.5/1.5  20/1      25/1      30/0.5",
        (4,):      "0/4.5   22.5/2.5  35/1.8    44/0.5    46.5/0.5",
        (5, 6):    "0/7.5   37.5/4.2  58.5/0.5  61/0.5    63.5/0.5",
        (7,):      _UNRATED_SENIOR_STS,
    }),
    "sts_non_senior": _banded({
        (0,):      "0/2     9.8/1.1   15.3/1.1  20.8/1.1  26.3/1.1",
        (1,):      "0/2.6   12.8/1.4  19.8/1.1  25.3/1.1  30.8/1.1",
        (2,):      "0/4     20.2/2    30.2/1.4  37.2/1.4  44.2/1.4",
        (3,):      "0/7.1   35.3/4.2  56.3/2.9  70.8/2.9  85.3/1.5",
        (4,):      "0/12.7  63.5/7.3  100/0     100/0     100/0",
        (5, 6, 7): "0/21.3  100/0     100/0     100/0     100/0",
    }),
    "securitisation_senior": _linear("2.7 3.3 4.4 7.5 14.3 23.5 100 100"),
    "securitisation": _linear("7.4 9 12 18.8 38.9 63.8 100 100"),
}  # fmt: skip


def spread_tables(rules: RuleSet) -> dict[str, SpreadTable]:
    """The table of each category of debt that has its own."""
    new = rules.new_securitisations
    return QUALIFYING_SPREADS | (SECURITISATIONS_2027 if new else SECURITISATIONS_2026)


# Art. 182 to 187, by credit quality step; an unrated exposure counts as step 5.
CONCENTRATION_THRESHOLD = _numbers("3 3 3 1.5 1.5 1.5 1.5")
CONCENTRATION_FACTOR = _numbers("12 12 21 27 73 73 73")
SOVEREIGN_CONCENTRATION_FACTOR = _numbers("0 0 12 21 27 73 73")  # Art. 187(4)
UNRATED_STEP = 5
BUILDING_THRESHOLD, BUILDING_FACTOR = 0.10, 0.12
COVERED_THRESHOLD, WORST_COVERED_STEP = 0.15, 1  # Art. 187(1)

# Art. 199, by step, then for an unrated bank that meets its own solvency rules; and Art. 200.
DEFAULT_PROBABILITY = _numbers("0.002 0.01 0.05 0.24 1.2 4.2 4.2 0.5")
DEFAULT_MULTIPLES = ((0.07, 3.0), (0.20, 5.0))  # of the deviation, while it is under that share
RECEIVABLES_SHOCK, DEFAULT_CORRELATION = 0.15, 0.75  # Art. 202, 189: type 2, and with type 1
MORTGAGE_RECOVERY = 0.80  # Art. 192(4): of the property's risk-adjusted value
RISK_ADJUSTED_COLLATERAL = 0.85  # Art. 112: of its market value


class DerivativeLoss(NamedTuple):
    """Loss given default = max(0, loss x (value + effect x RM) - cover x collateral), where RM is
    the risk-mitigating effect."""

    loss: float
    effect: float
    cover: float
    probability: float | None = None  # of default, if it does not go by the rating


# Art. 192(3) to (3c), 197(7) and 199(12), (13), by category.
DERIVATIVE_LOSSES = {
    "cleared_segregated": DerivativeLoss(0.18, 0.5, 0.5 * 0.18, 0.00002),
    "cleared": DerivativeLoss(0.16, 0.5, 0.5 * 0.16, 0.0001),
    "margined": DerivativeLoss(0.90, 0.5, 0.5 * 0.90),
}
OTHER_DERIVATIVE_LOSS = DerivativeLoss(0.90, 1.0, 0.90 * RISK_ADJUSTED_COLLATERAL)
FULL_COVER_YEARS, WORST_HEDGING_STEP = 1.0, 3  # Art. 209(2), 212

MORTALITY_SCALE, LONGEVITY_SCALE = 1.15, 0.80  # Art. 137, 138
EXPENSE_SCALE, EXPENSE_INFLATION = 1.10, 0.01  # Art. 140
LAPSE_UP, LAPSE_DOWN, LARGEST_LAPSE_FALL, MASS_LAPSE = 1.5, 0.5, 0.20, 0.40  # Art. 142
GROUP_MASS_LAPSE = 0.70  # of group pensions, Art. 142(6)(a)
MORBIDITY_FIRST_YEAR, MORBIDITY_LATER = 1.35, 1.25  # Art. 139
REVISION = 0.03  # Art. 141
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

# Art. 192(2): a reinsurer's loss given default = loss x (recoverables + effect x RM).
REINSURANCE_LOSS, REINSURANCE_EFFECT = 0.5, 0.5

SURPLUS_YEARS = 8  # A132-16 of the Code des assurances: the PPB is credited within them
TRANSITIONAL_START, TRANSITIONAL_END = 2016, 2032  # Dir. 308d


def transitional_share(year: int) -> float:
    """The share of the transitional deduction that is left during this year (Dir. 308d(2))."""
    return min(max(TRANSITIONAL_END - year, 0) / (TRANSITIONAL_END - TRANSITIONAL_START), 1.0)


# Art. 82.
RESTRICTED_SHARE, LOWER_TIERS_OF_SCR, TIER_3_OF_SCR, TIER_2_OF_MCR = 0.20, 0.50, 0.15, 0.20
