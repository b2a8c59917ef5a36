"""Every kind of asset, and credit, through real-world years."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from solvnest.alm.ageing.year import Year, roll_forward
from solvnest.alm.assets import lines as model
from solvnest.alm.assets.ladders import neutralise
from solvnest.alm.fund import build_fund
from solvnest.alm.products.base import Product, UnitBonds
from solvnest.capital.orsa import Plan
from solvnest.esg.curve import YEARS, Curve
from solvnest.esg.generator import RiskPremia
from solvnest.esg.inflation import CurveInflation
from tests import builders
from tests.alm.test_ageing import year_of
from tests.builders import CURVE
from tests.real_books import lines, paths_with_credit, real_book, small_credit

FLAT = Curve.flat(0.03)
STILL = Year(FLAT, np.full(3, 0.03), np.zeros(3), 0.0)
MARKET = ("bonds", "equity", "property", "funds", "hedges")
UNFITTED = replace(small_credit(), fit=np.ones((2, 8, 151)))


def models_for(curve=CURVE, inflation=0.02, **changes):
    expected = CurveInflation(Curve(np.linspace(1.0, 2.0, YEARS) * inflation))
    return builders.generator(6, curve=curve, tenors=YEARS, inflation=expected, **changes)


def holding(*rows, credit=None, product=None, policy=None, **rules):
    """A fund with no liabilities to speak of, which holds these lines."""
    product = product or Product("p", participating=False)
    fund = builders.portfolio(product, policy or {"reserve": 1e-9}, **rules)
    models = models_for(FLAT, 0.0, credit=credit)
    return replace(fund, assets=lines(*rows)).with_models(models)


def at_model_prices(held):
    assets, prices = held.assets, held.assets.market_value.copy()
    prices[assets.is_bond] /= neutralise(assets, CURVE).scale[:, 1]
    return replace(held, assets=replace(assets, market_value=prices))


def plain_book(seed, models):
    """Every kind, on whole years, with no spread of its own and nothing bought at one."""
    held = real_book(seed, models)
    assets, rules = held.assets, held.management
    frequency = np.where(assets.coupon_type == model.FIXED, assets.frequency, 1)
    whole = (assets.coupon_type != model.FIXED) | assets.is_hedge
    floats = assets.coupon_type == model.FLOATING
    assets = replace(
        assets,
        maturity=np.where(whole, np.ceil(assets.maturity), assets.maturity),
        frequency=frequency,
        repayment=np.where(floats & (assets.repayment == model.ANNUITY), 1, assets.repayment),
    )
    # The engine takes a fund's bonds for zero-coupon ones of one maturity.
    zero = {"maturity": 6.0, "coupon_rate": 0.0, "coupon_type": 0, "repayment": 0, "rating": 3}
    rolled = assets.in_fund & assets.is_bond
    assets = replace(assets, **{k: np.where(rolled, zero[k], getattr(assets, k)) for k in zero})
    products = tuple(
        replace(each, participating=not each.at_term.annuity) for each in held.products
    )
    shares = np.where(held.policies.reserve > 0, 0.9, 1.0)
    rows = replace(
        held.policies, unit_linked_share=np.minimum(held.policies.unit_linked_share, shares)
    )
    rules = replace(rules, corporate_spread=0.0, impairment_threshold=None)
    held = replace(held, assets=assets, management=rules, products=products, policies=rows)
    return at_model_prices(held)


def allowed(held):
    """The engine reads options' values off tables, where ageing prices each line."""
    options = held.assets.is_hedge & (held.assets.kind != "swap")
    return 1e-8 + 1e-4 * held.assets.nominal @ options


def market_value(books, time):
    names = (*(f"{name}_market" for name in MARKET), "cash", "unit_linked_assets")
    return sum(books[name][time - 1, 0] for name in names)


@pytest.mark.parametrize("seed", range(12))
def test_every_kind_aged_year_by_year_gives_the_accounts_of_one_unbroken_projection(seed):
    held, path = plain_book(seed, models := models_for()), builders.simulate(models, 2, seed)
    fund, curve, path = build_fund(held, CURVE, 6), CURVE, path.select([0])
    books, close = builders.books_by_path(fund, path), allowed(held)
    for time in range(1, 5):
        profit = books["result"][time - 1, 0] - books["tax"][time - 1, 0]
        aged = roll_forward(held, curve, year := year_of(path, time, capital=max(-profit, 0.0)))
        held, curve = aged.portfolio, year.curve
        opened = build_fund(held, curve, 1)
        expected = [profit, market_value(books, time), books["book_equity"][time - 1, 0]]
        found = [aged.accounts["profit"], opened.assets(curve), opened.book_equity]
        assert found == pytest.approx(expected, abs=close), time


@pytest.mark.parametrize("seed", range(12, 18))
def test_a_year_with_funds_and_credit_leaves_the_engines_balance_sheet(seed):
    models = models_for(credit=UNFITTED)
    held, path = plain_book(seed, models), paths_with_credit(models, 2, seed).select([0])
    # Ageing charges investment expenses on the bonds' opening value at their closing spreads.
    rules = replace(held.management, impairment_threshold=0.2, investment_expense_rate=0.0)
    rules = replace(rules, bond_duration=None)
    # The engine's floors at par bear no default, so leave them out of the money.
    assets = replace(held.assets, index_ratio=np.maximum(held.assets.index_ratio, 1.0))
    held = at_model_prices(replace(held, management=rules, assets=assets))
    fund = build_fund(held, CURVE, 6)
    books, premium = builders.books_by_path(fund, path), tuple(path.credit_premium[1, :, 0])
    profit = books["result"][0, 0] - books["tax"][0, 0]
    year = year_of(path, 1, credit_intensity=premium, credit_premium=premium)
    aged = roll_forward(held, CURVE, replace(year, capital=max(-profit, 0.0)))
    opened = build_fund(aged.portfolio, year.curve, 1)
    close = allowed(held)
    found = [aged.accounts["profit"], opened.assets(year.curve), opened.book_equity]
    expected = [profit, market_value(books, 1), books["book_equity"][0, 0]]
    assert found == pytest.approx(expected, abs=close)


@pytest.mark.parametrize("seed", range(18, 26))
def test_book_equity_moves_only_by_the_profit_that_is_kept(seed):
    models = models_for(credit=small_credit() if seed % 2 else None)
    held, path = real_book(seed, models), builders.simulate(models_for(equity=0.35), 2, seed)
    curve, equity = CURVE, build_fund(held, CURVE, 1).book_equity
    for time in range(1, 5):
        year = year_of(path, time, dividend_share=0.3, spreads=(0.001, 0.004))
        aged = roll_forward(held, curve, year)
        held, curve, flows = aged.portfolio, year.curve, aged.accounts
        equity += flows["profit"] - flows["dividend"] + flows["capital"]
        opened = build_fund(held, curve, 1)
        assert opened.book_equity == pytest.approx(equity, abs=1e-8)
        worth = held.assets.market_value.sum() + held.policies.unit_linked_reserve.sum()
        assert opened.assets(curve) == pytest.approx(worth)


@pytest.mark.parametrize("coupon_type", range(3))
@pytest.mark.parametrize(("maturity", "frequency"), [(1.5, 1), (4.3, 4), (6.7, 1)])
def test_a_line_with_broken_dates_earns_the_rate_and_its_spread_to_maturity(
    coupon_type, maturity, frequency
):
    """Priced at 4% on a curve of 3%. What it pays is reinvested at 3%."""
    times = np.arange(maturity, 0, -1 / frequency)
    rate = frequency * (1.03 ** (1 / frequency) - 1) + 0.01
    value = 100 * (rate / frequency * (1.04**-times).sum() + 1.04**-maturity)
    terms = {"coupon_type": coupon_type, "maturity": maturity, "frequency": frequency}
    bond = {"market_value": value, "nominal": 100, "coupon_rate": rate, "margin": 0.01} | terms
    cost = 100.0 if coupon_type == model.FLOATING else value  # with no premium to run off
    fund, profits = holding(bond | {"book_value": cost}), []
    for _ in range(7):
        aged = roll_forward(fund, FLAT, replace(STILL, dividend_share=0.0))
        fund, profits = aged.portfolio, [*profits, aged.accounts["profit"]]
    paid = 100 * (rate / frequency * (1.03 ** (7 - times)).sum() + 1.03 ** (7 - maturity))
    # A fixed payment that is shared between two year ends gains up to 1/8 of the rate's square.
    assert fund.assets.market_value.sum() == pytest.approx(paid, rel=0.03**2 / 8)
    assert cost + sum(profits) == pytest.approx(paid, rel=0.03**2 / 8)
    assert profits[0] == pytest.approx(0.04 * value, rel=0.15)


def test_a_loan_amortises_a_floater_is_fixed_again_and_a_linker_is_indexed():
    par = {"market_value": 100.0, "coupon_rate": 0.03, "maturity": 4.0}
    fund = holding(
        par | {"kind": "loan", "repayment": model.LINEAR},
        par | {"coupon_type": model.FLOATING, "margin": 0.01, "coupon_rate": 0.04},
        par | {"coupon_type": model.INDEXED, "nominal": 80.0, "index_ratio": 1.25},
    )
    aged = roll_forward(fund, FLAT, replace(STILL, curve=Curve.flat(0.05), inflation=0.1))
    held = aged.portfolio.assets.only(np.arange(3))
    assert held.nominal == pytest.approx([75, 100, 80])
    assert held.book_value == pytest.approx([75, 100, 110])
    assert [held.coupon_rate[1], held.index_ratio[2]] == pytest.approx([0.06, 1.375])
    assert aged.accounts["profit"] == pytest.approx(3 + 4 + 3.3 + 10)


def test_a_put_is_restated_on_the_new_index_level_and_pays_when_it_expires():
    put = {"kind": "put", "market_value": 0.0, "nominal": 100.0, "strike": 0.9, "maturity": 2.0}
    fund = holding(put, {"kind": "cash", "market_value": 1.0})
    fund = fund.with_models(models_for(FLAT, rates=0.0, equity=0.0))
    fall = replace(STILL, returns=np.array([-0.4, 0.0, 0.0]), dividend_share=0.0)
    first = roll_forward(fund, FLAT, fall).portfolio
    held = first.assets.only(first.assets.is_hedge)
    assert [held.nominal[0], held.strike[0], held.maturity[0]] == pytest.approx([60, 1.5, 1])
    assert held.market_value[0] == pytest.approx(90 / 1.03 - 60 / 1.02)
    second = roll_forward(first, FLAT, fall)
    assert not second.portfolio.assets.is_hedge.any()
    assert second.accounts["profit"] == pytest.approx(90 - 36 + 0.03 * 1.03)


def test_ratings_move_and_defaults_cost_what_the_generators_exponential_says():
    bond = {"market_value": 100.0, "coupon_rate": 0.05, "maturity": 5.0, "rating": 3}
    fund = holding(bond, credit=small_credit())
    generator = np.array([[-0.08, 0.07, 0.009], [0.04, -0.12, 0.074], [0.005, 0.09, -0.135]])
    moved = expm(3.0 * generator)[1]
    aged = roll_forward(fund, FLAT, replace(STILL, credit_intensity=(1.0, 3.0)))
    held = aged.portfolio.assets
    old = held.only(held.maturity == 4)
    assert old.rating.tolist() == [0, 3, 4]
    assert old.nominal == pytest.approx(100 * moved)
    assert (np.diff(old.market_value / old.nominal) < 0).all()
    assert aged.accounts["credit_losses"] == pytest.approx(105 * (1 - moved.sum()))
    assert aged.accounts["profit"] == pytest.approx(5 - 105 * (1 - moved.sum()))
    later = roll_forward(aged.portfolio, FLAT, STILL).portfolio.assets
    assert (later.maturity == 3).sum() == 3
    assert later.rating[later.maturity == 10].tolist() == [3]


def test_on_real_world_paths_a_bond_is_worth_what_the_engine_makes_of_the_same_credit():
    credit = replace(UNFITTED, premia=small_credit(0.3).premia)
    models = models_for(credit=credit, premia=RiskPremia())
    bond = {"market_value": 100.0, "maturity": 9.0, "rating": 4, "asset_class": model.GOVERNMENT}
    held = at_model_prices(holding(bond).with_models(models))
    paths, plan = builders.simulate(models, 2), Plan(models.certainty_equivalent(), None, 1.0)
    books, curve = builders.books_by_path(build_fund(held, CURVE, 6), paths), CURVE
    for time, year in enumerate(plan.on_path(CURVE, paths, 0), start=1):
        loss = max(-books["result"][time - 1, 0], 0.0)
        held, curve = roll_forward(held, curve, replace(year, capital=loss)).portfolio, year.curve
        assert held.assets.market_value.sum() == pytest.approx(market_value(books, time)), time


@pytest.mark.parametrize("no_coupon", [False, True])
def test_a_corporate_bond_that_is_bought_earns_its_spread_in_the_next_year(no_coupon):
    rules = {"allocation": {1: {"corporate_bonds": 1.0}}, "zero_coupon_purchases": no_coupon}
    fund = holding({"kind": "cash", "market_value": 100.0}, corporate_spread=0.02, **rules)
    first = roll_forward(fund, FLAT, replace(STILL, dividend_share=0.0)).portfolio
    bought, rate = first.assets.only(first.assets.is_bond), 1.03 * 1.02 - 1
    assert bought.coupon_rate == pytest.approx([0.0 if no_coupon else rate])
    assert bought.nominal == pytest.approx([103 * (1 + rate) ** (10 * no_coupon)])
    assert roll_forward(first, FLAT, STILL).accounts["profit"] == pytest.approx(103 * rate)


def test_bonds_in_funds_and_in_units_keep_their_duration_and_feel_wider_spreads():
    rate, wider = np.log(1.03) + 0.01, replace(STILL, spreads=(0.0, 0.02))
    zero = {"market_value": 100.0, "nominal": 100 * np.exp(6 * rate), "maturity": 6.0}
    units = {"unit_linked_mix": (0.0, 0.0, 0.0), "unit_bonds": (UnitBonds(1.0, 1, 3, 6.0),)}
    fund = holding(
        zero | {"parent": "f", "accumulates": True},
        product=Product("p", participating=False, **units),
        policy={"unit_linked_reserve": 50.0},
    )
    aged = roll_forward(fund, FLAT, wider).portfolio
    held = aged.assets.only(aged.assets.in_fund)
    value = 100 * np.exp(rate - 5 * 0.02)
    assert [held.market_value[0], held.book_value[0]] == pytest.approx([value, 100])
    assert [held.maturity[0], held.nominal[0]] == pytest.approx(
        [6, value * np.exp(6 * rate + 0.12)]
    )
    assert aged.policies.unit_linked_reserve.sum() == pytest.approx(50 * 1.03 * np.exp(-0.1))


def test_an_impaired_line_keeps_its_provision_until_it_regains_its_cost():
    shares = [{"kind": "equity", "market_value": 100.0, "book_value": each} for each in (100, 20)]
    fund, profits = holding(*shares, impairment_threshold=0.2), []
    for price in (0.7, 0.85 / 0.7, 0.95 / 0.85, 1.2 / 0.95):
        year = replace(STILL, returns=np.full(3, price - 1), dividend_share=0.0)
        aged = roll_forward(fund, FLAT, year)
        fund, profits = aged.portfolio, [*profits, aged.accounts["profit"]]
    assert profits == pytest.approx([-30, 15, 10, 5], abs=1e-6)
