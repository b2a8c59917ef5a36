"""A policy-by-policy savings fund of any size.

It has 50 products of very unequal size, ages from 2 to 113 with a mean near 61, 55% men, nine
tenths of reserves with no guarantee, and an annuity option on a third of the policies.
"""

import numpy as np
import pandas as pd

from solvnest.examples.holdings import assets

PRODUCTS = 50
NAMES = [f"P{number + 1:02}" for number in range(PRODUCTS)]
HAS_OPTION = np.arange(PRODUCTS) % 3 == 1  # to buy an annuity
SEED = 20251231
# The guarantee that policies were sold with, from each seniority on.
GUARANTEES = {0: 0.0, 24: 0.01, 26: 0.02, 28: 0.025, 30: 0.035, 34: 0.045}
PRODUCT = """
[products.{name}]
kind = "savings"
mortality = {{ M = "mortality_men.csv", F = "mortality_women.csv" }}
lapses = "lapses.csv"
partial_lapses = 0.015
dynamic_lapses = "corridor"
fee_rate = {fee:.4f}
premium_loading = 0.02
expense_rate = 0.002
policy_expense = 25
"""
OPTION = """annuity_mortality = { M = "annuitants_men.csv", F = "annuitants_women.csv" }
at_term = { annuity = 0.3, lump_sum = 0.5, extension = 0.2 }
technical_rate = 0.0
annuity_loading = 0.03
"""
FUND = """[portfolio]
policies = "policies.csv"
assets = "assets.csv"

[fund]
tax_rate = 0.2583
profit_sharing_reserve = {reserve:.0f}

[fund.profit_sharing]
target_share = 0.8
"""


def generate(size: int) -> tuple[dict[str, pd.DataFrame], str]:
    """The policy and asset files of a fund of `size` policies, and its part of close.toml."""
    rng = np.random.default_rng(SEED)
    popularity = 1.0 / (np.arange(PRODUCTS) + 4)
    product = rng.choice(PRODUCTS, size, p=popularity / popularity.sum())
    age = np.clip(rng.normal(61, 17, size), 2, 113).round().astype(int)
    seniority = np.minimum(rng.gamma(2.6, 4.8, size).astype(int), np.minimum(age, 36))
    period = np.searchsorted(list(GUARANTEES), seniority, side="right") - 1
    reserve = rng.lognormal(9.4, 1.3, size).round(2)
    # The option can be taken at 65, and at five-yearly reviews after that.
    term = np.where(age <= 65, 65 - age, -seniority % 5)
    policies = pd.DataFrame(
        {
            "id": np.arange(1, size + 1),
            "product": np.array(NAMES, object)[product],
            "sex": np.where(rng.random(size) < 0.5485, "M", "F"),
            "age": age,
            "seniority": seniority,
            "count": 1,
            "reserve": reserve,
            "guaranteed_rate": np.array(list(GUARANTEES.values()))[period],
            "premium": (rng.lognormal(6.5, 1.0, size) * (rng.random(size) < 0.15)).round(2),
            "term": pd.Series(term, dtype="Int64").where(HAS_OPTION[product]),
        }
    )
    settings = FUND.format(reserve=0.025 * reserve.sum())
    for number, name in enumerate(NAMES):
        settings += PRODUCT.format(name=name, fee=0.005 + 0.0005 * (number % 8))
        settings += OPTION if HAS_OPTION[number] else ""
    held = assets(1.13 * reserve.sum(), (0.82, 0.11, 0.04, 0.03), 20, 0.27)
    return {"policies.csv": policies, "assets.csv": held}, settings
