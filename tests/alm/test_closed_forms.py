"""Products whose value can be written down."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from solvnest.alm.assets.ladders import amortised_cost, promised_flows
from solvnest.alm.fund import build_fund
from solvnest.alm.management import ProfitSharing
from solvnest.alm.products.base import AtTerm, Corridor, Product, Satisfaction
from solvnest.alm.products.mortality import Mortality, MortalityTable
from solvnest.esg.curve import Curve
from tests.builders import (
    CURVE,
    GENERATIONS,
    PERIOD,
    assets,
    books_by_path,
    generator,
    portfolio,
    simulate,
    values,
)

DISCOUNT = (1 + CURVE.spot) ** -np.arange(1.0, 151)
CENTRAL = generator(70).certainty_equivalent()


def survivors(table, age, column=0):
    """From 1 now, to 0 at the end of the table."""
    return np.cumprod(np.r_[1.0, 1 - table.death_rates[age:, column], 0.0])


def test_an_annuity_is_the_sum_of_payment_survival_and_discount():
    product = Product(
        "a", "annuity", False, GENERATIONS, reserving_mortality=PERIOD, guaranteed_rate=0.01
    )
    held = portfolio(product, {"age": 65, "sex": 1, "annuity": 7.0})
    alive = survivors(GENERATIONS.women, 65, 95 - 65)[1:]
    assert values(held, CENTRAL).best_estimate[0] == pytest.approx(
        7 * alive @ DISCOUNT[: len(alive)], rel=1e-13
    )
    scenarios = simulate(generator(70))
    np.testing.assert_allclose(
        values(held, scenarios).best_estimate, 7 * alive @ scenarios.deflator[1 : len(alive) + 1]
    )
    reserved = survivors(PERIOD.women, 65)[1:]
    reserve = 7 * reserved @ 1.01 ** -np.arange(1.0, len(reserved) + 1)
    assert build_fund(held, CURVE, 70).liabilities.reserves == pytest.approx(reserve, rel=1e-13)


def test_a_pension_buys_the_annuity_that_its_capital_pays_for():
    product = Product(
        "p", "pension", False, PERIOD, guaranteed_rate=0.02, technical_rate=0.0,
        annuity_loading=0.03, at_term=AtTerm(0.25, 0.75),
    )  # fmt: skip
    alive = survivors(PERIOD.men, 60)
    capital, after = 100 * 1.02**4 * alive[4], alive[5:] / alive[4]
    half_years = np.sqrt(np.r_[1.0, DISCOUNT[:3]] * DISCOUNT[:4])
    deaths = 100 * -np.diff(alive[:5]) * 1.02 ** (np.arange(4) + 0.5) @ half_years
    payments = 0.75 * capital / (1.03 * after.sum()) * after @ DISCOUNT[4 : 4 + len(after)]
    found = values(portfolio(product, {"age": 60, "reserve": 100.0, "term": 4}), CENTRAL)
    assert found.best_estimate[0] == pytest.approx(
        deaths + 0.25 * capital * DISCOUNT[3] + payments, rel=1e-13
    )


def test_the_term_reserve_equals_its_commutation_formula():
    product = Product("t", "term", False, PERIOD, guaranteed_rate=0.015)
    held = portfolio(product, {"age": 45, "term": 20, "sum_assured": 1000.0, "premium": 4.0})
    lives, ages = survivors(PERIOD.men, 0)[:111], np.arange(111)
    big_d = lives * 1.015**-ages
    big_c = -np.diff(lives) * 1.015 ** -(ages[:-1] + 0.5)
    reserves = books_by_path(build_fund(held, CURVE, 70), CENTRAL)["reserves"][:, 0]
    for age in (46, 55, 64, 65):
        per_life = (1000 * big_c[age:65].sum() - 4 * 1.015**-0.5 * big_d[age:65].sum()) / big_d[age]
        assert reserves[age - 46] == pytest.approx(per_life * lives[age] / lives[45], abs=1e-11)
    half_years = np.sqrt(np.r_[1.0, DISCOUNT[:19]] * DISCOUNT[:20])
    flows = (1000 * -np.diff(lives[45:66]) - 4 * lives[45:65]) / lives[45]
    assert values(held, CENTRAL).best_estimate[0] == pytest.approx(flows @ half_years, rel=1e-12)


@pytest.mark.parametrize(("term", "fee"), [(8, 0.0), (10, 0.01)])
def test_units_with_a_floor_at_term_are_their_fund_plus_a_black_scholes_put(term, fee):
    product = Product("u", participating=False, floor_at_term=True, unit_linked_fee_rate=fee)
    held = portfolio(product, {"unit_linked_reserve": 100.0, "sum_assured": 110.0, "term": term})
    model, fund = generator(10, rates=0.0, equity=0.2), 100 * (1 - fee) ** term
    put = ql.blackFormula(
        ql.Option.Put, 110, fund / DISCOUNT[term - 1], 0.2 * term**0.5, DISCOUNT[term - 1]
    )
    means = [
        values(held, simulate(model, 1024, seed, "sobol")).best_estimate.mean()
        for seed in range(16)
    ]
    assert np.mean(means) == pytest.approx(fund + put, abs=4 * np.std(means) / 4)
    assert np.std(means) / 4 < 0.02 * put


def test_a_floor_at_death_pays_the_shortfall_on_each_death():
    flat = Mortality(MortalityTable.flat(0.1), MortalityTable.flat(0.1))
    row, still = {"unit_linked_reserve": 100.0, "sum_assured": 150.0}, Curve.flat(0.0)
    held = portfolio(Product("u", mortality=flat, floor_at_death=True), row)
    found = values(held, generator(5, curve=still).certainty_equivalent(), still)
    assert found.best_estimate[0] == pytest.approx(100 + 50 * (1 - 0.9**5))


def test_premiums_and_inflated_expenses_follow_the_policies_in_force():
    product = Product(
        "e", participating=False, lapses=np.array([0.1]), partial_lapses=np.array([0.3]),
        policy_expense=2.0, premium_commission_rate=0.05,
    )  # fmt: skip
    found = values(
        portfolio(product, {"count": 3.0, "reserve": 10.0, "premium": 5.0, "term": 6}), CENTRAL
    ).values
    years, half_years = np.arange(6), np.sqrt(np.r_[1.0, DISCOUNT[:5]] * DISCOUNT[:6])
    premiums = 5 * 0.9 ** (years + 1) @ half_years
    assert found["premiums"][0] == pytest.approx(premiums)
    assert found["expenses"][0] == pytest.approx(
        6 * (0.9 * 1.02) ** years @ half_years + 0.05 * premiums
    )


@pytest.mark.parametrize(
    ("gap", "extra"), [(-0.06, 0.30), (-0.03, 0.15), (0.0, 0.0), (0.02, -0.025), (0.04, -0.05)]
)
def test_the_corridor_adds_lapses_by_the_gap_to_the_market(gap, extra):
    product = Product("e", participating=False, lapses=np.array([0.1]), dynamic_lapses=Corridor())
    row = {"reserve": 100.0, "last_credited_rate": 0.06 + gap}
    held = portfolio(product, row, profit_sharing=ProfitSharing(last_market_rate=0.06))
    reserves = books_by_path(build_fund(held, CURVE, 70), CENTRAL)["reserves"]
    assert reserves[0, 0] == pytest.approx(100 * (0.9 - extra))


def test_half_of_an_unhappy_group_leaves_every_third_year():
    product = Product("e", participating=False, dynamic_lapses=Satisfaction())
    reserves = books_by_path(
        build_fund(portfolio(product, {"reserve": 100.0}), CURVE, 70), CENTRAL
    )["reserves"]
    assert reserves[:7, 0].tolist() == [100, 100, 100, 50, 50, 50, 25]


def test_a_contract_credits_its_share_of_income_less_its_fee():
    product = Product("e", profit_share=0.95, fee_rate=0.004)
    held = portfolio(product, {"reserve": 100.0}, profit_sharing=ProfitSharing("contractual"))
    reserves = books_by_path(build_fund(held, CURVE, 70), CENTRAL)["reserves"]
    assert reserves[0, 0] == pytest.approx(100 * (1 + 0.95 * CURVE.spot[0] - 0.004))


def test_the_target_is_met_from_income_then_reserve_then_gains_then_margin():
    def first_year(target):
        rule = ProfitSharing(target_share=0.0, target_spread=target, minimum_margin=0.001)
        held = portfolio(
            Product("e"),
            {"reserve": 99.0},
            profit_sharing=rule,
            profit_sharing_reserve=(0,) * 7 + (1,),
        )
        held = replace(held, assets=assets((5, 92, 92), (2, 10, 8)))
        books = books_by_path(build_fund(held, CURVE, 70), CENTRAL)
        names = (
            "bonus_credited",
            "profit_sharing_reserve",
            "realised_gains",
            "result",
            "financial_income",
        )
        return [books[name][0, 0] for name in names]

    credited, reserve, usual_gains, result, income = first_year(0.01)
    assert (credited, reserve, result) == pytest.approx(
        (0.99, 1 + 0.85 * income - 0.99, 0.15 * income)
    )
    credited, reserve, gains, result, income = first_year(0.02)
    assert (credited, gains) == pytest.approx((1.98, usual_gains)) and 0 < reserve < 1
    credited, reserve, gains, result, income = first_year(0.035)
    assert (credited, reserve, result) == pytest.approx(
        (3.465, 0, 0.15 * income)
    ) and gains > usual_gains
    credited, reserve, gains, result, income = first_year(0.10)
    assert (credited, reserve, result) == pytest.approx(
        (1 + income - 0.099, 0, 0.099)
    ) and gains > 1.9


def test_the_liquidity_provision_grows_by_thirds_of_the_loss():
    held = replace(
        portfolio(Product("e", participating=False), {"reserve": 100.0}),
        assets=assets((4, 70, 100)),
    )
    still = Curve.flat(0.0)
    scenarios = generator(5, curve=still).certainty_equivalent()
    scenarios.income_yield[:] = 0
    books = books_by_path(build_fund(held, still, 5), scenarios)
    assert books["liquidity_provision"][:2, 0] == pytest.approx([10, 20])


def test_bond_gains_go_to_the_capitalisation_reserve_and_losses_empty_it():
    def sold(book):
        held = portfolio(
            Product("e"),
            {"reserve": 90.0},
            capitalisation_reserve=3.0,
            allocation={1: {"cash": 1.0}},
        )
        held, still = replace(held, assets=assets((0, 100, book, 100, 0.0, 2))), Curve.flat(0.0)
        books = books_by_path(
            build_fund(held, still, 3), generator(3, curve=still).certainty_equivalent()
        )
        return books["capitalisation_reserve"][0, 0], books["realised_gains"][0, 0]

    assert sold(81.0) == pytest.approx((13, 0))  # amortised to 90 after a year
    assert sold(121.0) == pytest.approx((0, -7))


def test_amortised_cost_equals_quantlibs_price_at_the_purchase_yield():
    start = ql.Date(31, 12, 2025)
    schedule = ql.MakeSchedule(start, start + ql.Period("12Y"), ql.Period("1Y"))
    basis = ql.Thirty360(ql.Thirty360.BondBasis)
    bond, terms = (
        ql.FixedRateBond(0, 100, schedule, [0.04], basis),
        (basis, ql.Compounded, ql.Annual),
    )
    rate = bond.bondYield(ql.BondPrice(93.0, ql.BondPrice.Clean), *terms, start, 1e-14)
    cost = amortised_cost(promised_flows(assets((0, 100, 93, 100, 0.04, 12))), np.array([93.0]))[0]
    assert cost[1:12] == pytest.approx(
        [bond.cleanPrice(rate, *terms, schedule[n]) for n in range(1, 12)]
    )


def test_a_payment_between_year_ends_keeps_its_amount_and_mean_date():
    flows = promised_flows(assets((0, 1, 1, 100, 0.0, 3.25)))[0]
    assert (flows.sum(), flows @ np.arange(5) / 100) == pytest.approx((100, 3.25))
