"""Generated funds that mix every kind of asset, and a small model of credit for them."""

from dataclasses import fields, replace

import numpy as np

from solvnest.alm.assets import lines as model
from solvnest.alm.assets.lines import Assets
from solvnest.alm.products.base import UnitBonds
from solvnest.esg.credit import Credit, Premium
from tests.builders import KINDS, RULES, random_portfolio, simulate

CLASS_OF = {"bond": 1, "loan": 1, "equity": 2, "property": 4, "cash": 5}


def lines(*rows):
    """Asset lines from dictionaries. The book value and a bond's nominal default to the value."""
    filled = []
    for row in rows:
        kind, value = row.get("kind", "bond"), row["market_value"]
        usual = {part.name: part.metadata["usual"] for part in fields(Assets) if part.metadata}
        usual |= {"kind": kind, "asset_class": CLASS_OF.get(kind, model.HEDGE), "rating": 2}
        usual |= {"book_value": value, "nominal": value * (kind in ("bond", "loan"))}
        usual |= {"coupon_rate": 0.0, "maturity": 0.0, "domestic": True}
        filled.append(usual | dict.fromkeys(("issuer", "currency", "country"), "") | row)
    whole = ("asset_class", "rating", "coupon_type", "frequency", "repayment", "side", "underlying")

    def column(name):
        first = filled[0][name]
        kind = object if isinstance(first, str) else bool if isinstance(first, bool) else float
        return np.array([row[name] for row in filled], int if name in whole else kind)

    return Assets(**{name: column(name) for name in filled[0]})


def joined(first, second):
    both = (first.columns(), second.columns())
    return Assets(**{name: np.concatenate([each[name] for each in both]) for name in both[0]})


def small_credit(volatility=0.7):
    """Companies migrate among three grades, and states have two that do not."""
    generator = np.array([[-0.08, 0.07, 0.009], [0.04, -0.12, 0.074], [0.005, 0.09, -0.135]])
    roots, vectors = np.linalg.eig(generator)
    weights = np.zeros((2, 8, 5))
    weights[0, :3, 0] = weights[0, 3:, 1] = 1.0
    by_grade = vectors * np.linalg.solve(vectors, np.ones(3))
    weights[1, :, 2:] = by_grade[[0, 0, 0, 1, 2, 2, 2, 1]]
    fit = np.exp(-np.multiply.outer(np.linspace(-1e-3, 2e-3, 16), np.sqrt(np.arange(151))))
    premia = Premium(1.0, 1.5, 0.2, volatility), Premium(2.0, 2.5, 0.1, volatility)
    decay = np.array([0.001, 0.006, *-roots])
    return Credit(premia, np.array([0, 0, 1, 1, 1]), decay, weights, fit.reshape(2, 8, -1))


def paths_with_credit(models, paths=16, seed=1, method="antithetic"):
    scenarios = simulate(replace(models, credit=None), paths, seed, method)
    if models.credit is None:
        return scenarios
    draws = np.random.default_rng(seed).standard_normal((2, models.horizon, paths))
    premium = np.stack([*map(Premium.simulate, models.credit.premia, draws)], axis=1)
    return replace(scenarios, credit_premium=premium, credit_intensity=premium)


def random_debt(rng, size):
    kind = rng.choice([model.FIXED, model.FLOATING, model.INDEXED])
    ratio = rng.choice([0.8, 1.3]) if kind == model.INDEXED else 1.0
    return {
        "kind": rng.choice(["bond", "bond", "loan"]),
        "asset_class": rng.integers(2),
        "rating": rng.choice([1, 3, 4, 7]),
        "market_value": size * rng.uniform(0.9, 1.1),
        "book_value": size,
        "nominal": size / max(ratio, 1.0),
        "coupon_type": kind,
        "coupon_rate": rng.choice([0.0, 0.03]),
        "margin": rng.choice([0.0, 0.01]),
        "index_ratio": ratio,
        "frequency": rng.choice([1, 2, 4, 12]),
        "repayment": rng.choice([model.BULLET, model.BULLET, model.LINEAR, model.ANNUITY]),
        "maturity": rng.choice([0.3, 1.0, 2.6, 7.0, 12.25, 23.0]),
    }


def random_fund(rng, name, size):
    held = [random_debt(rng, size) for _ in range(2)]
    held += [{"kind": kind, "market_value": size} for kind in ("equity", "property", "cash")]
    cost, accumulates = rng.choice([0.6, 1.05, 1.4]), bool(rng.integers(2))
    return [
        row | {"parent": name, "book_value": cost * row["market_value"], "accumulates": accumulates}
        for row in held
        if row is held[0] or rng.random() < 0.7
    ]


def random_hedge(rng, size):
    kind = rng.choice(["swap", "cap", "floor", "swaption", "put", "call"])
    value = size * rng.uniform(0.0, 0.03)
    return {
        "kind": kind,
        "market_value": value,
        "book_value": rng.choice([0.0, 1.2]) * value,
        "nominal": size,
        "strike": rng.uniform(0.8, 1.2) if kind in ("put", "call") else rng.uniform(0.01, 0.04),
        "maturity": rng.choice([0.5, 3.0, 8.4]),
        "tenor": 5.0 * (kind == "swaption"),
        "side": rng.choice([model.RECEIVER, model.PAYER]),
    }


def real_book(seed, models):
    """One of `random_portfolio`'s funds, with every kind of asset and of purchase drawn in."""
    rng = np.random.default_rng([seed, 1])
    held = random_portfolio(seed, rng.choice(KINDS, 2), rng.choice(RULES), rng.choice([0.3, 0.7]))
    size = held.assets.market_value.sum() / 12
    rows = [random_debt(rng, size) for _ in range(5)]
    rows += [row for name in "ab"[: rng.integers(3)] for row in random_fund(rng, name, size / 2)]
    rows += [random_hedge(rng, 2 * size) for _ in range(rng.choice([0, 4]))]
    rows += [
        {"kind": "equity", "market_value": size * each, "book_value": size / 2}
        for each in (0.3, 0.48, 0.9)
    ]
    management = replace(
        held.management,
        zero_coupon_purchases=rng.random() < 0.3,
        corporate_spread=rng.choice([0.0, 0.012]),
        impairment_threshold=[None, 0.2, 0.3][rng.integers(3)],
    )
    in_units = (UnitBonds(0.2, 0, 1, 1.0), UnitBonds(0.1, 1, 3, 6.4))
    products = tuple(
        replace(each, unit_bonds=in_units) if sum(each.unit_linked_mix) < 0.7 else each
        for each in held.products
    )
    assets = joined(held.assets, lines(*rows))
    return replace(held, products=products, assets=assets, management=management).with_models(
        models
    )
