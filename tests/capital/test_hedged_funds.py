"""The whole standard formula on small funds with the other kinds of asset, at a flat 3%."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from solvnest.alm.assets.lines import CASH, CORPORATE, EQUITY_1, EQUITY_2, HEDGE, PAYER, PROPERTY
from solvnest.alm.products.base import UnitBonds
from solvnest.capital.standard_formula.qrt_modules import Charges
from solvnest.capital.standard_formula.sensitivities import Sensitivity, apply_sensitivity
from solvnest.esg.curve import Curve
from tests.builders import generator, portfolio, position
from tests.capital.test_asset_charges import NEW, OLD, lines, zero
from tests.capital.test_small_funds import FLAT, PLAIN, net, solvency

MODELS = generator(6, 0.0, 0.2, FLAT)  # equity has a volatility of 20% and yields 2%
BANK = np.sqrt(0.0005 * 0.9995) * 3  # the charge on one counterparty that is rated A


def holding(*held, **columns):
    """A fund with next to no liabilities, so that each charge is the loss on its assets."""
    fund = portfolio(PLAIN, {"reserve": 1e-9, "term": 1})
    return replace(fund, assets=lines(*held, **columns))


def run(held, **scr):
    return position(held, FLAT, MODELS, 16, **scr)


def put(level, years, rate=0.03):
    """Black and Scholes, for a strike of 100."""
    forward, deviation = level * ((1 + rate) / 1.02) ** years, 0.2 * np.sqrt(years)
    upper = np.log(forward / 100) / deviation + deviation / 2
    return (100 * norm.cdf(deviation - upper) - forward * norm.cdf(-upper)) / (1 + rate) ** years


def protected(years, rating=2):
    return holding(
        (EQUITY_1, 100, 100), (HEDGE, put(100, years), 0, 100, 0, years, rating),
        kind=["equity", "put"], strike=[0, 1.0],
    )  # fmt: skip


def test_a_put_lowers_the_equity_charge_and_that_relief_is_exposed_to_default():
    found, gain = run(protected(2)).results(OLD, False), put(61, 2) - put(100, 2)
    assert net(found, "equity") == pytest.approx([39 - gain])
    rates = put(100, 2) - put(100, 2, 0.03 * 1.7)
    assert net(found, "interest") == pytest.approx([rates])
    effect = 39 - np.hypot(39 - gain, rates)
    assert found["counterparty_default"]["risk_mitigating_effect"] == pytest.approx(effect)
    assert net(found, "default") == pytest.approx([BANK * 0.9 * (put(100, 2) + effect)])


@pytest.mark.parametrize(
    ("rating", "rolled", "share"), [(3, False, 0.25), (3, True, 1.0), (4, True, 0.0)]
)
def test_a_short_or_weak_hedge_counts_in_part(rating, rolled, share):
    found = run(protected(0.25, rating), hedges_rolled=rolled).results(OLD, False)
    gain = put(61, 0.25) - put(100, 0.25)
    assert net(found, "equity") == pytest.approx([39 - share * gain])
    assert found["hedge_gains"]["equity_1"] == pytest.approx(
        {"counted": share * gain, "left_out": (1 - share) * gain}
    )


def test_a_weak_swap_that_is_a_liability_brings_its_loss_and_not_its_gain():
    """It pays 5% for four years, and so gains when rates rise. This year's 3% is fixed."""
    years = np.arange(1, 5)

    def swap(rates):
        prices = (1 + rates) ** -years
        return 100 * (1.03 * prices[0] - prices[-1] - 0.05 * prices.sum())

    today, fallen = swap(np.full(4, 0.03)), swap(0.03 * np.array([0.25, 0.35, 0.44, 0.5]))
    held = holding(
        (CASH, 50, 50), (HEDGE, today, 0, 100, 0, 4, 5),
        kind=["cash", "swap"], strike=[0, 0.05], side=[PAYER, PAYER],
    )  # fmt: skip
    found = run(held).results(OLD, False)
    shocks = found["shocks"]
    assert shocks["interest_up"]["assets"] == pytest.approx(found["assets"])
    assert shocks["interest_down"]["net"] == pytest.approx(today - fallen)


def test_a_shock_exists_for_an_index_or_a_currency_that_only_a_hedge_is_exposed_to():
    held = holding(
        (CASH, 100, 100), (HEDGE, -put(100, 2), 0, -100, 0, 2, 2), (HEDGE, 3, 0, 100, 0, 4, 2),
        kind=["cash", "put", "swap"], strike=[0, 1.0, 0.04], currency=["", "", "USD"],
    )  # fmt: skip
    found = run(held).results(OLD, False)
    assert net(found, "equity", "currency") == pytest.approx([put(61, 2) - put(100, 2), 0.75])


def test_a_sensitivity_reprices_a_put_and_leaves_its_strike_where_it_was():
    held = protected(2).with_models(MODELS)
    moved = apply_sensitivity(held, Sensitivity(equity=-0.2), FLAT, FLAT)
    assert moved.assets.market_value == pytest.approx([80, put(80, 2)])
    gain = put(80 * 0.61, 2) - put(80, 2)
    assert net(run(moved).results(OLD, False), "equity") == pytest.approx([80 * 0.39 - gain])


MIXED = holding(
    zero(4, 2, 100), zero(6, 3, 200), zero(3, 1, 50), zero(2, 4, 10), (EQUITY_1, 80, 80),
    (EQUITY_1, 40, 40), (EQUITY_2, 30, 30), (EQUITY_2, 20, 20), (PROPERTY, 60, 60), (CASH, 9, 9),
    category=["", "infrastructure_project", "sts_senior", "resecuritisation", "", "long_term",
              "strategic", "infrastructure_corporate", "", ""],
    issuer=list("ABCDEFGHIJ"), currency=["USD"] + [""] * 9,
)  # fmt: skip


def test_each_category_has_its_charge_and_its_row_of_the_template():
    formula = run(MIXED)
    found, shocks = formula.results(OLD, False), {n: x.shock for n, x in formula.runs(OLD).items()}
    first, second = 80 * 0.39 + 40 * 0.22, 30 * 0.22 + 20 * 0.36
    equity = np.sqrt(first**2 + 1.5 * first * second + second**2)
    assert net(found, "equity", "spread") == pytest.approx([equity, 5.6 + 18.7 + 1.8 + 10])
    rows = Charges(found, MIXED.assets, shocks).module("market")
    cells = pd.DataFrame({row: each for row, _, each in rows})
    after = {221: 48.8, 231: 31.2, 261: 0, 270: 23.4, 293: 12.8, 412: 94.4, 413: 181.3}
    after |= {461: 48.2, 480: 0}
    assert cells.loc[40, list(after)].tolist() == pytest.approx(list(after.values()))
    assert cells.loc[60, [291, 410, 450]].tolist() == pytest.approx([7.2, 24.3, 11.8])
    assert not {230, 271, 292, 414, 462, 481} & set(cells)
    later = replace(OLD, new_securitisations=NEW.new_securitisations)
    assert net(formula.results(later, False), "spread") == pytest.approx([24.3 + 1.35 + 10])


def test_a_fund_that_is_looked_through_has_the_charges_of_its_lines_held_directly():
    parent = np.array(["F", "F", "", "G", "G", "F", "", "G", "F", "F"], object)
    through = replace(MIXED, assets=replace(MIXED.assets, parent=parent))
    names = ("interest", "equity", "property", "spread", "concentration", "currency", "default")
    direct = net(run(MIXED).results(OLD, False), *names)
    assert min(direct) > 0
    assert net(run(through).results(OLD, False), *names) == pytest.approx(direct)


def test_units_bear_the_shocks_to_their_bonds_and_currencies_through_the_fees():
    product = replace(
        PLAIN, unit_linked_mix=(0.5, 0, 0), unit_linked_fee_rate=0.01,
        unit_bonds=(UnitBonds(0.5, CORPORATE, 3, 5.0),), unit_currencies=(("USD", 0.3),),
    )  # fmt: skip
    held = portfolio(product, {"unit_linked_reserve": 1000.0, "term": 10})
    found, fees = solvency(held), 1000 * (1 - 0.99**10)
    assert net(found, "equity", "spread", "currency") == pytest.approx(
        [fees * 0.5 * 0.39, fees * 0.5 * 0.125, fees * 0.3 * 0.25]
    )
    # A zero-coupon bond of that duration, at a five-year rate that rises by 55%.
    assert net(found, "interest") == pytest.approx([fees * 0.5 * (1 - (1.03 / 1.0465) ** 5)], 0.03)
    assert found["shocks"]["spread"]["exposed_assets"] == pytest.approx(500)
    change = Sensitivity(rates=0.001, corporate_spreads=0.001)
    moved = apply_sensitivity(held, change, FLAT, Curve.flat(0.031)).policies.unit_linked_reserve
    assert 1000 - moved[0] == pytest.approx(500 * 5 * 0.002, 0.04)
