"""The outer year of the real-world generator, against the generator's own simulation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtri

from solvnest.alm.assets.lines import INDEXED
from solvnest.alm.products.base import Product
from solvnest.alm.projection import project
from solvnest.capital.losses.copula import Risks
from solvnest.capital.losses.factors import FACTORS, FURTHER, factor_named
from solvnest.capital.losses.moves import GeneratedYear, Moves
from solvnest.capital.losses.outer import build_outer_model
from solvnest.capital.losses.real_world import DRIVERS, generated_risks, joined
from solvnest.esg.curve import Curve
from solvnest.esg.generator import RiskPremia
from solvnest.esg.hull_white import HullWhite
from solvnest.esg.indices import Jumps
from solvnest.esg.inflation import RealRateInflation
from solvnest.esg.market_model import MarketModel
from solvnest.esg.risky_bonds import RiskyBonds
from solvnest.esg.sampling import Sampling
from tests import builders
from tests.builders import CURVE
from tests.real_books import lines, real_book, small_credit

PREMIA = RiskPremia(0.1, (0.04, 0.05, 0.02))
JARROW_YILDIRIM = RealRateInflation(Curve.flat(0.005), HullWhite(0.1, (0.006,)), 0.012)
MARKET_MODEL = MarketModel(0.05, 0.02, 0.3, 0.1, 0.1)


def year_of(models, *held):
    """The outer model of a fund of these lines, and a path with the point that it stands for."""
    real = replace(models, premia=PREMIA)
    draws = real.draw(Sampling(2, 5, "antithetic"), 0)[..., :1] * 1.5
    named = dict(zip(real.drivers, draws[0, :, 0], strict=True))
    point = {name: named[DRIVERS[name]] for name in list(FURTHER)[1:] if DRIVERS[name] in named}
    fund = builders.portfolio(Product("euro", participating=False), {"reserve": 1e-6, "term": 5})
    fund = replace(fund, assets=lines({"kind": "cash", "market_value": 10.0}, *held))
    moves = Moves(generated=GeneratedYear(real, moves_credit=bool(models.credit)))
    model = build_outer_model(fund, models, (CURVE, CURVE), 0.0, True, moves=moves)
    return model, real.simulate(draws), point


@pytest.mark.parametrize("rates", [0.01, MARKET_MODEL], ids=["hull-white", "market model"])
def test_the_closing_curve_is_the_generators_own(rates):
    model, path, point = year_of(builders.generator(6, rates))
    prices = model.at(point).curve.discount(30)[1:]
    assert prices == pytest.approx(path.zero_coupon[1, :, 0], rel=1e-11)
    assert np.abs(prices / CURVE.forward(1).discount(30)[1:] - 1).max() > 0.01


def test_a_linker_takes_the_years_prices_and_the_closing_real_curve():
    price = 1000 / 1.005**9
    linker = {"market_value": price, "nominal": 250.0, "maturity": 9.0, "coupon_type": INDEXED}
    models = builders.generator(12, inflation=JARROW_YILDIRIM)
    model, path, point = year_of(models, linker | {"index_ratio": 4.0})  # far above its floor
    real_draw = np.array([[[point["real_rate"] + 0.4 * 0.012]]])
    real = JARROW_YILDIRIM.real_rates.simulate(JARROW_YILDIRIM.real_curve, real_draw, 8)[1, -1, 0]
    expected = 1000 * path.price_index[1, 0] * real * path.deflator[1, 0]
    assert abs(expected / price - 1) > 0.01
    # The engine's own value of this linker is three millionths out even with no shock.
    assert model.at(point).assets == pytest.approx(10 + expected, rel=1e-5)


def test_a_corporate_bond_takes_the_years_defaults_and_the_closing_spreads():
    credit = small_credit()
    credit = replace(credit, fit=np.ones(credit.fit.shape))
    price = 1000 * CURVE.discount(8)[8] * credit.discounts(8)[1, 3, 8]
    bond = {"market_value": price, "nominal": 1000.0, "maturity": 8.0, "rating": 3}
    model, path, point = year_of(builders.generator(12, credit=credit), bond)
    risky = RiskyBonds.of(credit, path, 1).held(8, 1)[3, 0]
    expected = (
        price * risky * path.zero_coupon[1, 6, 0] * path.deflator[1, 0] / CURVE.discount(8)[8]
    )
    assert abs(risky - 1) > 0.01
    assert model.at(point).assets == pytest.approx(10 + expected, rel=1e-6)


@pytest.mark.parametrize("seed", [54, 55])
def test_inner_paths_start_from_the_years_credit_and_inflation_so_nothing_leaks(seed):
    models = builders.generator(8, 0.004, 0.02, credit=small_credit(), inflation=JARROW_YILDIRIM)
    moves = Moves(generated=GeneratedYear(replace(models, premia=PREMIA), moves_credit=True))
    book = real_book(seed, models)
    model = build_outer_model(book, models, (CURVE, CURVE), 0.0, True, moves=moves)
    point = dict.fromkeys(("curve_factor_1", "prices", "credit_companies"), 3.0)
    outer = model.at(point | {"real_rate": -3.0, "credit_governments": 3.0})
    draws = outer.generator.draw(Sampling(1024, 1, "antithetic"), 0)
    paths = model.simulate(draws, outer.generator)
    rebasing = paths.rebasing_factors(model.generator.curve, outer.curve)
    first = outer.state.records.values[0]
    paid = project(outer.fund, paths, start=outer.state, rebasing=rebasing).paid_out
    pairs = (paid + first["tax"][0] + first["shareholder"][0]).reshape(-1, 2).mean(axis=1)
    error = pairs.std() / np.sqrt(len(pairs))
    assert abs(pairs.mean() - outer.assets) < 3.5 * error < 0.003 * abs(outer.assets)


def test_indices_that_jump_together_have_the_generators_joint_distribution():
    models = builders.generator(1)
    indices = tuple(replace(each, jumps=Jumps(0.3, -0.2, 0.1)) for each in models.indices[:2])
    real = replace(models, indices=(*indices, models.indices[2]), premia=PREMIA)
    own = [*map(factor_named, ("curve_factor_1", "equity", "equity_2", "property"))]
    life = Risks((FACTORS["lapse"],), np.eye(1))
    risks = generated_risks(real, own, life, {"property": np.array([0.25])})
    scores = risks.scores(65536, "sobol", 1, "outer")
    ours, count = risks.values(scores), 200_000
    normals = np.random.default_rng(2).standard_normal((len(real.drivers), count))
    draws = np.linalg.cholesky(real.driver_correlation) @ normals
    path = real.simulate(draws[None], [1, 1])
    theirs = (path.total_return[1] * path.deflator[1] - 1).T
    mix, error = np.array([0.5, 0.3, 0.2]), np.sqrt(0.005 * (1 / count + 1 / 65536))
    level = np.quantile(theirs @ mix + 0.05 * draws[0], 0.005)
    assert np.mean(ours[:, 1:4] @ mix + 0.05 * ours[:, 0] < level) == pytest.approx(
        0.005, abs=3 * error
    )
    assert ours[:, 1:4].mean(axis=0) == pytest.approx(PREMIA.indices, abs=3 * 0.3 / 256)
    assert np.mean(scores[:, 1] > ndtri(0.995)) == pytest.approx(0.005, abs=3 * error)
    assert np.corrcoef(ours[:, 4], scores[:, 3])[0, 1] == pytest.approx(0.25, abs=3 / 256)


def test_stated_correlations_pass_through_their_leader_and_shrink_only_if_they_must():
    within = np.array([[1.0, 0.6], [0.6, 1.0]])
    found = joined(["a", "b"], within, np.eye(1), {"a": np.array([0.5])})
    assert found[2] == pytest.approx([0.5, 0.3, 1.0])
    found = joined(["a", "b"], np.eye(2), np.eye(1), dict.fromkeys("ab", np.ones(1)))
    assert found[2] == pytest.approx([0.7, 0.7, 1.0])  # the most is 1 / √2
