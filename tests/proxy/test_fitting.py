import json
from itertools import combinations

import numpy as np
import pytest
import QuantLib as ql
from scipy import special, stats

from solvnest.proxy.bases import FAMILIES, Basis, all_terms
from solvnest.proxy.fitting import Recipe, fit, with_ridges
from solvnest.proxy.model import Polynomial
from solvnest.proxy.regression import Reduced, Search

METHODS = ("adaptive", "full", "forward", "backward", "stepwise")


def sample(count, seed=0):
    return np.random.default_rng(seed).uniform([-2, 0, 100], [2, 1, 300], (count, 3))


def cubic(points):
    x, y, z = points.T
    return 1e6 + 3 * x - 4 * x * y + 2 * x**3 + 0.01 * z


@pytest.mark.parametrize(("factors", "degree", "count"), [(3, 3, 19), (4, 5, 125), (8, 9, 24_309)])
def test_the_number_of_terms_is_the_papers(factors, degree, count):
    assert len(set(all_terms(factors, degree))) == 1 + count


@pytest.mark.parametrize(
    ("family", "polynomial", "weight"),
    [
        ("ordinary", lambda n, x: x**n, np.ones_like),
        ("legendre", special.eval_legendre, np.ones_like),
        ("chebyshev", special.eval_chebyt, lambda x: 1 / np.sqrt(1 - x**2)),
        ("hermite", special.eval_hermitenorm, lambda x: np.exp(-(x**2) / 2)),
        ("laguerre", special.eval_laguerre, lambda x: np.exp(-x)),
    ],
)
def test_a_term_is_a_product_of_scipys_polynomials(family, polynomial, weight):
    lowest, highest = (np.full(2, edge) for edge in FAMILIES[family].domain)
    points = np.random.default_rng(0).uniform(lowest, highest, (20, 2))
    (x, y), terms = points.T, [(0, 0), (3, 0), (2, 4)]
    expected = np.column_stack([x**0, polynomial(3, x), polynomial(2, x) * polynomial(4, y)])
    assert Basis(family, False, lowest, highest).design(points, terms) == pytest.approx(expected)
    expected *= np.sqrt(np.column_stack([x**0, weight(x), weight(x) * weight(y)]))
    assert Basis(family, True, lowest, highest).design(points, terms) == pytest.approx(expected)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("family", FAMILIES)
def test_an_exact_polynomial_is_recovered(family, method):
    points, fresh = sample(500), sample(50, 1)
    model, _ = fit(points, cubic(points), "xyz", "v", Recipe(family, method=method, degree=4))
    assert model(fresh) == pytest.approx(cubic(fresh), abs=1e-6)


def test_blocks_reduce_to_the_least_squares_of_the_whole_even_when_ill_conditioned():
    x = np.linspace(1, 2, 3000)
    design, truth = np.vander(x, 9, increasing=True), np.arange(9.0)
    assert np.linalg.cond(design) > 1e9  # the normal equations would keep no digit
    parts = [Reduced.of(rows, rows @ truth) for rows in np.split(design, [4, 1000, 2500])]
    assert sum(parts[1:], parts[0]).solve(range(9))[0] == pytest.approx(truth, abs=1e-4)


@pytest.mark.parametrize("criterion", ["aic", "bic", "cp"])
def test_stepwise_search_finds_the_best_of_all_subsets(criterion):
    rng = np.random.default_rng(0)
    design = np.column_stack([np.ones(400), rng.normal(size=(400, 7))])
    design[:, 7] = design[:, 1] + design[:, 2] + 0.5 * design[:, 7]  # goes in first, then out
    values = design @ [5, 1, 1, 0.12, 0.09, 0, 0, 0] + rng.normal(size=400)

    def squares(columns):
        return np.linalg.lstsq(design[:, columns], values)[1][0]

    def score(columns):
        if criterion == "cp":
            return squares(columns) / (squares(list(range(8))) / 392) + 2 * len(columns)
        return (
            400 * np.log(squares(columns))
            + len(columns) * {"aic": 2, "bic": np.log(400)}[criterion]
        )

    search = Search(Reduced.of(design, values), criterion)
    search.enter([7])
    while search.improve(add=True, drop=True):
        pass
    assert search.chosen == min(
        ([0, *others] for size in range(8) for others in combinations(range(1, 8), size)), key=score
    )


@pytest.mark.parametrize("method", ["adaptive", "forward", "backward", "stepwise"])
def test_selection_keeps_the_true_terms_and_few_others(method):
    points = sample(20_000)
    noisy = cubic(points) + np.random.default_rng(5).normal(size=20_000)
    model, details = fit(points, noisy, "xyz", "v", Recipe(method=method, degree=5))
    true = {(0, 0, 0), (1, 0, 0), (1, 1, 0), (3, 0, 0), (0, 0, 1)}
    assert true <= set(model.terms)
    assert len(model.terms) - 5 <= stats.binom.isf(1e-4, 51, stats.chi2.sf(np.log(20_000), 1))
    assert details["residual_deviation"] == pytest.approx(1, abs=4 / np.sqrt(40_000))


def test_one_inner_path_a_point_recovers_the_black_scholes_price_a_year_ahead():
    spots = np.linspace(50, 200, 200_000)
    later = spots * np.exp(0.035 - 0.045 + 0.3 * np.random.default_rng(0).normal(size=len(spots)))
    payoffs = np.exp(-0.035) * np.maximum(later - 100, 0)
    model, _ = fit(spots[:, None], payoffs, ["spot"], "call", Recipe(method="full", degree=5))
    tested = np.array([70.0, 90, 100, 120, 160])
    prices = [
        ql.blackFormula(ql.Option.Call, 100, spot * np.exp(0.035), 0.3, np.exp(-0.035))
        for spot in tested
    ]
    design = model.basis.design(spots[:, None], model.terms)
    influence = model.basis.design(tested[:, None], model.terms) @ np.linalg.pinv(design)
    errors = np.linalg.norm(influence * (payoffs - model(spots[:, None])), axis=1)
    assert (np.abs(model(tested[:, None]) - prices) < 4 * errors).all() and errors.max() < 0.3


def test_ridges_follow_a_kink_that_the_polynomial_cannot_and_come_back_from_json():
    def kinked(points):
        return 1e6 + 100 * np.maximum(points @ [1.0, 2.0, -0.01], 0.0)

    points, fresh = sample(5000), sample(1000, 1)
    values = kinked(points) + np.random.default_rng(2).normal(0, 10, len(points))
    polynomial = fit(points, values, "xyz", "v", Recipe())[0]
    blend, share = with_ridges(polynomial, points, values)
    before, after = (np.abs(model(fresh) - kinked(fresh)).mean() for model in (polynomial, blend))
    assert share > 0.5 and after < before / 2
    described = json.loads(json.dumps(blend.describe()))
    assert (Polynomial.restore(described)(fresh) == blend(fresh)).all()
    with pytest.raises(ValueError, match="ridge"):
        Polynomial.restore(described | {"ridges": described["ridges"] | {"offsets": [0.0]}})


@pytest.mark.parametrize("noise", [0.0, 1.0])
def test_ridges_are_left_out_when_the_truth_is_a_polynomial(noise):
    points = sample(5000)
    values = cubic(points) + np.random.default_rng(2).normal(0, noise, len(points))
    polynomial = fit(points, values, "xyz", "v", Recipe())[0]
    assert with_ridges(polynomial, points, values)[0].describe() == polynomial.describe()
