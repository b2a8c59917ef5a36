"""Several funds, with and without ring fences, against the same funds as companies."""

from dataclasses import replace

import numpy as np
import pytest

from solvnest.alm.assets.lines import CASH, EQUITY_1, GOVERNMENT, Assets
from solvnest.alm.fund import Portfolio
from solvnest.alm.management import Management
from solvnest.alm.named_funds import NamedFund
from solvnest.alm.products.base import Product
from solvnest.alm.products.policies import concatenate
from solvnest.capital.regulation import RULES
from solvnest.capital.standard_formula.attribution import attribute
from solvnest.esg.curve import Curve
from tests.builders import assets, generator, managed, policies, position, solvency

FLAT, NOW = Curve.flat(0.03), RULES["2026"]
PRODUCTS = (
    Product("euro", "savings", fee_rate=0.006, expense_rate=0.002, lapses=np.array([0.05])),
    Product("deposit", "savings", participating=False, surrenderable=False),
)


def fund(rows, *lines, **rules):
    return Portfolio(PRODUCTS, policies(PRODUCTS, *rows), assets(*lines), managed(**rules))


def company(fenced="", **funds):
    """The funds as one portfolio. Those whose names are letters of `fenced` are ring-fenced."""
    held = [replace(x.assets, fund=0 * x.assets.fund + n) for n, x in enumerate(funds.values())]
    rows = [replace(x.policies, fund=0 * x.policies.fund + n) for n, x in enumerate(funds.values())]
    lines = {name: np.concatenate([x.columns()[name] for x in held]) for name in held[0].columns()}
    first = next(iter(funds.values()))
    named = tuple(NamedFund(name, x.management, name in fenced) for name, x in funds.items())
    rules = Management(first.management.tax_rate)
    return Portfolio(first.products, concatenate(rows), Assets(**lines), rules, funds=named)


def stochastic(held, **scr):
    return position(held, FLAT, generator(12, curve=FLAT), **scr).results(NOW)


def zero(value, years):
    return GOVERNMENT, value, value, value * 1.03**years, 0, years


def deposit(reserve, term):
    return {"product": 1, "reserve": reserve, "term": term, "guaranteed_rate": 0.03, "age": 20}


EURO = fund(
    [{"reserve": 900.0, "guaranteed_rate": 0.01}], zero(800, 12), (EQUITY_1, 200, 150),
    tax_rate=0.25, profit_sharing_reserve=(4.0,) * 8,
)  # fmt: skip
THIN = fund(
    [{"reserve": 480.0, "guaranteed_rate": 0.0}], zero(400, 11), (EQUITY_1, 100, 100), tax_rate=0.25
)
LONG = fund([deposit(100, 1)], zero(110, 10))
SHORT = fund([deposit(100, 10)], (CASH, 110, 110))
AMOUNTS = ("market_value", "book_value", "nominal")
FIGURES = ("scr", "own_funds", "mcr", "risk_margin", "best_estimate", "bscr", "operational")


def test_one_named_fund_has_the_figures_of_a_fund_with_no_name():
    given = {"other_assets": 30, "earned_premiums": 100, "modules": {"health": 5}}
    alone, named = stochastic(EURO, **given), stochastic(company(a=EURO), **given)
    assert named.pop("funds")["a"]["scr"] == alone["scr"]
    assert named == alone


@pytest.mark.parametrize("fenced", ["", "a", "ab"])
def test_two_copies_of_a_fund_have_twice_its_figures(fenced):
    alone, twice = (stochastic(x, mcr_floor=0) for x in (THIN, company(fenced, a=THIN, b=THIN)))
    twice["own_funds"] += twice.get("ring_fenced_restriction", 0)
    for name in (*FIGURES, "scr_se"):
        assert twice[name] == pytest.approx(2 * alone[name])
    assert [x["scr"] for x in twice["funds"].values()] == pytest.approx([alone["scr"]] * 2)


def test_two_ring_fenced_funds_have_the_sum_of_their_requirements():
    first, second = stochastic(EURO), stochastic(THIN)
    assert first["binding"] == second["binding"]
    found = stochastic(company("ab", a=EURO, b=THIN), recoverable_tax=0)
    assert found["risk_margin"] == pytest.approx(first["risk_margin"] + second["risk_margin"])
    assert found["scr"] == pytest.approx(sum(x["scr"] for x in found["funds"].values()))
    untaxed = [x["scr"] - x["adjustment_deferred_taxes"] for x in (found, first, second)]
    assert untaxed[0] == pytest.approx(untaxed[1] + untaxed[2])
    assert found["ring_fenced_adjustment"] > 0


def test_opposite_exposures_to_rates_net_unless_a_fence_is_between_them():
    long, short = (solvency(x, curve=FLAT)["shocks"] for x in (LONG, SHORT))
    # The ten-year rate rises by 42% and the one-year rate by 70%.
    at_ten, at_one = 1 - (1.03 / 1.0426) ** 10, 1 - 1.03 / 1.051
    assert long["interest_up"]["net"] == pytest.approx(110 * at_ten - 100 * at_one, rel=1e-2)
    assert short["interest_down"]["net"] > 9 and short["interest_up"]["net"] == 0

    netted = solvency(company(a=LONG, b=SHORT), curve=FLAT)
    assert netted["modules"]["interest"]["net"] < 0.05 * long["interest_up"]["net"] + 1
    assert netted["scr"] < 0.5 * min(x["scr"] for x in netted["funds"].values())

    # The company loses more if rates fall, so the long fund bears no charge for their rise.
    fenced = solvency(company("ab", a=LONG, b=SHORT), curve=FLAT)
    charges = [x["modules"]["interest"]["net"] for x in fenced["funds"].values()]
    assert fenced["binding"]["interest"] == "interest_down"
    assert charges == pytest.approx([0, short["interest_down"]["net"]])


def test_own_funds_behind_a_fence_count_only_up_to_its_requirement():
    rich = fund([deposit(100, 1)], zero(100, 1), (EQUITY_1, 50, 40))
    own = replace(fund([], (EQUITY_1, 20, 20)), policies=rich.policies[:0])
    found = solvency(company("a", a=rich, shareholder=own), curve=FLAT)
    inside, operational = found["funds"]["a"], 0.0045 * 100
    assert inside["scr"] == pytest.approx(0.39 * 50 + operational, rel=1e-3)
    assert found["funds"]["shareholder"]["scr"] == pytest.approx(0.39 * 20)
    # Book equity of 40 is restricted. The gain of 10 is a future transfer to the shareholder.
    assert inside["restriction"] == pytest.approx(40 - inside["scr"])
    assert found["own_funds"] == pytest.approx(inside["scr"] + 10 + 20, abs=0.05)


def test_concentration_is_measured_on_all_the_funds_that_share_their_risks():
    def holding(name, value):
        held = fund([deposit(10, 1)], zero(100 - value, 1), (EQUITY_1, value, value))
        return replace(held, assets=replace(held.assets, issuer=np.array(["", name], object)))

    funds = {"a": holding("X", 10), "b": holding("X", 1)}
    joint = solvency(company(**funds), curve=FLAT)
    assert joint["modules"]["concentration"]["net"] == pytest.approx(0.12 * (11 - 0.03 * 200))
    apart = solvency(company("a", **funds), curve=FLAT)["funds"]
    charges = [each["modules"]["concentration"]["net"] for each in apart.values()]
    assert charges == pytest.approx([0.12 * (10 - 3), 0])


def test_a_funds_capital_is_what_a_little_more_of_it_adds():
    def mixed(size):
        held = replace(THIN.assets, **{x: size * getattr(THIN.assets, x) for x in AMOUNTS})
        rows = replace(THIN.policies, reserve=size * THIN.policies.reserve)
        funds = {"a": EURO, "b": replace(THIN, assets=held, policies=rows), "c": LONG}
        untaxed = replace(company(**funds), management=Management())
        return position(untaxed, FLAT, generator(12, curve=FLAT)).formula(NOW)

    formula, step = mixed(1.0), 1e-4
    capital = attribute(formula)
    assert capital.sum() == pytest.approx(formula.capital().scr)
    slope = (mixed(1 + step).capital().scr - mixed(1 - step).capital().scr) / (2 * step)
    assert capital[1].sum() == pytest.approx(slope, rel=1e-3)


def test_products_bear_their_own_risks_and_share_the_assets_by_their_provisions():
    products = (
        Product("short", "savings", participating=False, surrenderable=False),
        Product("long", "savings", participating=False, surrenderable=False),
    )
    rows = policies(products, deposit(300, 1) | {"product": 0}, deposit(100, 10))
    held = Portfolio(products, rows, assets((EQUITY_1, 500, 500)), managed())
    formula = position(held, FLAT, generator(12, 0.0, 0.0, FLAT)).formula(NOW)
    rates = np.array([300 * (1.03 / 1.0075 - 1), 100 * ((1.03 / 1.0207) ** 10 - 1)])
    equity, shares = 0.39 * 500, np.array([0.75, 0.25])
    market = np.sqrt(rates.sum() ** 2 + rates.sum() * equity + equity**2)
    by_hand = rates * (rates.sum() + 0.5 * equity) + shares * equity * (equity + 0.5 * rates.sum())
    assert attribute(formula)[0, :2] == pytest.approx(by_hand / market + 1.8 * shares, rel=1e-3)
