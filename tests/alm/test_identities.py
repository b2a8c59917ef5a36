"""What must hold on every path of every fund."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvnest.alm.engine.records import LANES
from solvnest.alm.engine.terms import POOLS
from solvnest.alm.fund import build_fund
from solvnest.alm.fund_state import FundState, open_fund
from solvnest.alm.management import ProfitSharing
from solvnest.alm.products.base import Product
from solvnest.alm.products.policies import AMOUNTS, concatenate
from solvnest.alm.projection import advance, project
from solvnest.alm.stress import Stress
from solvnest.errors import SolvnestError
from tests.builders import (
    CURVE,
    KINDS,
    books_by_path,
    generator,
    markets,
    portfolio,
    portfolios,
    random_portfolio,
    seeds,
    simulate,
    values,
)

quick = settings(max_examples=40)
stresses = st.sampled_from(
    [
        Stress(),
        Stress(mortality_scale=1.15, extra_deaths=0.01, lapse_scale=1.5),
        Stress(mass_lapse=0.4, expense_scale=1.1, expense_inflation=0.01, unit_scale=(0.6, 0.5, 1)),
    ]
)


def fund_of(held, scenarios, stress=None):
    return build_fund(held, CURVE, scenarios.horizon, stress or Stress())


def assert_same(first, second, scale=1.0):
    size = np.abs(first.paid_out).max() * scale
    for name, by_path in first.values.items():
        np.testing.assert_allclose(second.values[name], scale * by_path, rtol=0, atol=1e-10 * size)


@settings(max_examples=100)
@given(portfolios, markets, stresses)
def test_nothing_leaks_on_any_path(held, scenarios, stress):
    fund = fund_of(held, scenarios, stress)
    assets = fund.assets(CURVE)
    assert np.abs(project(fund, scenarios).residual(assets)).max() < 1e-9 * assets


@quick
@given(portfolios)
def test_without_volatility_every_path_is_the_certainty_equivalent_and_nothing_leaks(held):
    still = generator(rates=0.0, equity=0.0)
    central, paths = values(held, still.certainty_equivalent()), values(held, simulate(still))
    assets = held.assets.market_value.sum() + held.policies.unit_linked_reserve.sum()
    assert central.paid_out[0] == pytest.approx(assets, rel=1e-11)
    np.testing.assert_allclose(paths.best_estimate, central.best_estimate[0], atol=1e-10 * assets)


@pytest.mark.parametrize("seed", range(4))
def test_leakage_is_sampling_noise(seed):
    held = random_portfolio(seed, KINDS, "competitor")
    scenarios = simulate(generator(), 1024, seed, "plain")
    fund = fund_of(held, scenarios)
    paid = project(fund, scenarios).paid_out
    assert abs(paid.mean() - fund.assets(CURVE)) < 4 * paid.std() / 32


@settings(max_examples=100)
@given(portfolios, markets, stresses)
def test_the_balance_sheet_balances_every_year(held, scenarios, stress):
    books = books_by_path(fund_of(held, scenarios, stress), scenarios)
    owned = ("bonds_book", "equity_book", "property_book", "cash", "unit_linked_assets")
    owed = (
        "reserves", "unit_linked_reserves", "profit_sharing_reserve", "capitalisation_reserve",
        "liquidity_provision", "book_equity",
    )  # fmt: skip
    assets, liabilities = (sum(books[name] for name in side) for side in (owned, owed))
    size = np.abs(assets).max() + held.assets.book_value.sum()
    np.testing.assert_allclose(assets, liabilities, rtol=0, atol=1e-10 * size)


@quick
@given(portfolios, markets)
def test_no_reserve_is_negative_and_no_policy_is_credited_under_its_guarantee(held, scenarios):
    fund = fund_of(held, scenarios)
    state = open_fund(fund, scenarios.paths)
    for year in range(1, fund.horizon + 1):
        advance(fund, state, scenarios, year)
        pools, balance = state.records.pools, state.records.balance
        reserves = [pools["reserve"], pools["unit_linked"], state.records.cohorts["amount"]]
        reserves += [
            balance[name]
            for name in ("ppb_vintages", "capitalisation_reserve", "liquidity_provision")
        ]
        assert all((amounts >= 0).all() for amounts in reserves)
        guaranteed = fund.liabilities.groups.in_year(year - 1)["guaranteed_rate"]
        assert (state.records.groups["credited_rate"] >= guaranteed[:, None]).all()
    assert (fund.tables.schedule_years["reserve"] >= 0).all()


@quick
@given(portfolios, markets)
def test_oldest_vintage_is_paid_within_eight_years(held, scenarios):
    """What is in the reserve can only have been put there in the last eight years."""
    books = books_by_path(fund_of(held, scenarios), scenarios)
    opening = np.array(held.management.regime.profit_sharing_reserve)[:, None] + np.zeros(
        scenarios.paths
    )
    put_in = np.vstack([opening, books["profit_sharing"]])
    for year in range(scenarios.horizon):
        recent = put_in[year + 1 : year + 9].sum(axis=0)
        assert (books["profit_sharing_reserve"][year] <= recent * (1 + 1e-12) + 1e-12).all()


def test_a_vintage_that_no_target_needs_is_credited_in_its_last_year():
    vintages = (0.0, 0.0, 5.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    held = portfolio(
        Product("euro"), {"reserve": 95.0}, profit_sharing_reserve=vintages,
        profit_sharing=ProfitSharing("contractual"),
    )  # fmt: skip
    scenarios = generator().certainty_equivalent()
    credited = books_by_path(fund_of(held, scenarios), scenarios)["bonus_credited"][:, 0]
    np.testing.assert_array_equal(credited[:8], vintages)
    assert credited[8] == pytest.approx(0.85 * 100 * CURVE.spot[0])  # the first year's share


@quick
@given(seeds, markets)
def test_policyholders_always_get_the_legal_minimum(seed, scenarios):
    """With no exits and no expenses, that is 85% of their part of the income and 90% of the fees,
    less any debit balance. It is worked out here from each year's opening balance sheet."""
    mixed = random_portfolio(seed, ["savings"], "ten-year")
    book = mixed.assets.book_value.sum()
    held = portfolio(Product("euro", fee_rate=0.006, guaranteed_rate=0.01), {"reserve": book})
    books = books_by_path(fund_of(replace(held, assets=mixed.assets), scenarios), scenarios)
    reserves, theirs, insurers, debit = book, book, 0.0, 0.0
    for year in range(scenarios.horizon):
        line = {name: amounts[year] for name, amounts in books.items()}
        income = line["financial_income"] * theirs / (theirs + np.maximum(insurers, 0))
        account = 0.85 * income + 0.9 * 0.006 * reserves - debit
        owed, debit = np.maximum(account - 0.016 * reserves, 0), np.maximum(-account, 0)
        assert line["legal_minimum"] == pytest.approx(owed, abs=1e-10 * book)
        closing = line["reserves"] + line["profit_sharing_reserve"]
        assert (closing - theirs - 0.01 * reserves >= owed - 1e-10 * book).all()
        reserves, theirs = line["reserves"], closing
        insurers = (
            line["book_equity"] + line["capitalisation_reserve"] + line["liquidity_provision"]
        )


@quick
@given(portfolios, markets, st.sampled_from([1e-3, 7.0, 1e9]))
def test_scaling_every_amount_scales_every_result(held, scenarios, scale):
    def scaled(part, names):
        return replace(part, **{name: scale * np.array(getattr(part, name)) for name in names})

    reserves = ("profit_sharing_reserve", "capitalisation_reserve", "liquidity_provision")
    regime = scaled(held.management.regime, (*reserves, "debit_balance"))
    larger = replace(
        held,
        policies=scaled(held.policies, AMOUNTS),
        assets=scaled(held.assets, ("market_value", "book_value", "nominal")),
        management=replace(held.management, regime=regime),
    )
    assert_same(values(held, scenarios), values(larger, scenarios), scale)


@quick
@given(portfolios, markets, seeds, st.booleans())
def test_reordering_or_splitting_rows_changes_nothing(held, scenarios, seed, pooling):
    rng, rows = np.random.default_rng(seed), held.policies
    share = rng.random(len(rows))
    parts = [
        replace(rows, **{name: getattr(rows, name) * part for name in AMOUNTS})
        for part in (share, 1 - share)
    ]
    lines = rng.permutation(len(held.assets.market_value)).repeat(2)
    halved = {
        name: column[lines] / 2
        if name in ("market_value", "book_value", "nominal")
        else column[lines]
        for name, column in vars(held.assets).items()
        if column is not None
    }
    changed = replace(
        held,
        policies=concatenate(parts)[rng.permutation(2 * len(rows))],
        assets=replace(held.assets, **halved),
        pooling=pooling,
    )
    assert_same(values(held, scenarios), values(changed, scenarios))


def copy_of(state, paths):
    parts = []
    for source in state.records:
        parts.append(np.zeros((-(-len(paths) // LANES), *source.shape[1:]), source.dtype))
        for name in source.dtype.names:
            parts[-1][name] = state.by_block(state.by_path(source[name])[..., paths])
    return FundState(state.records._make(parts), len(paths), state.year)


@quick
@given(portfolios, markets, st.integers(0, 25))
def test_stopping_copying_and_resuming_gives_the_same_bits(held, scenarios, year):
    fund, stop = fund_of(held, scenarios), min(year, scenarios.horizon)
    state, chosen = open_fund(fund, scenarios.paths), np.arange(70) * 3 % scenarios.paths
    advance(fund, state, scenarios, stop)
    copy, later = copy_of(state, chosen), scenarios.select(chosen)
    later = replace(
        later, first_year=stop, **{name: array[stop:] for name, array in later.series().items()}
    )
    advance(fund, copy, later, fund.horizon + 1)
    for name, by_path in project(fund, scenarios).values.items():
        np.testing.assert_array_equal(copy.by_path(copy.records.values[name]), by_path[chosen])


def test_a_fund_that_runs_dry_is_refilled_by_the_shareholder():
    held = portfolio(
        Product("euro", participating=False, lapses=np.array([0.2])), {"reserve": 100.0}, cash=30.0
    )
    scenarios = simulate(generator())
    poor, rich = (
        values(held, scenarios),
        values(replace(held, assets=portfolio(Product("e"), cash=300.0).assets), scenarios),
    )
    assert (
        books_by_path(fund_of(held, scenarios), scenarios)["capital_injected"].sum(axis=0).min()
        > 50
    )
    np.testing.assert_allclose(poor.best_estimate, rich.best_estimate, rtol=1e-13)
    np.testing.assert_allclose(poor.values["shareholder"], 30.0 - poor.best_estimate, rtol=1e-12)


def test_a_path_that_is_not_a_number_stops_the_run_and_is_named():
    scenarios = simulate(generator(), 100)
    scenarios.total_return[7, 0, 82] = np.nan
    with pytest.raises(SolvnestError, match="Path 83 "):
        values(random_portfolio(1, ["savings"], "ten-year"), scenarios)


def test_scenarios_that_are_too_short_are_refused():
    fund = build_fund(random_portfolio(1, ["savings"], "ten-year"), CURVE, 30)
    with pytest.raises(ValueError, match="do not cover"):
        project(fund, simulate(generator(20)))


def test_policies_alike_in_all_but_age_and_sex_make_one_pool():
    product = random_portfolio(0, ["annuity"], "ten-year").products[0]
    product = Product("euro", mortality=product.mortality, lapses=np.array([0.01, 0.05]))
    rows = [
        {"age": age, "sex": age % 2, "seniority": age // 9, "reserve": 1.0} for age in range(20, 90)
    ]
    fund = build_fund(portfolio(product, *rows), CURVE, 30)
    assert fund.liabilities.size == 1
    assert fund.tables.groups["primitive"].tolist() == [POOLS]
