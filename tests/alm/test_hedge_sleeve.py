"""Derivatives on paths: their payoffs, their marks, and that they leak nothing."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from solvnest.alm.assets.hedges.buckets import MOST_STRIKES
from solvnest.alm.assets.lines import EQUITY_1, PAYER
from solvnest.alm.assets.sleeves import MarketPaths
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.errors import InputError
from solvnest.esg.curve import Curve
from solvnest.esg.hull_white import HullWhite
from solvnest.esg.scenarios import AXES, Scenarios
from tests.hedge_books import (
    CURVE,
    EVERY_KIND,
    HULL_WHITE,
    LMM,
    PIECEWISE,
    SHOCKED,
    book,
    generator,
    on_curve,
    present_value,
    random_lines,
    simulated,
)
from tests.reference.hedges import payoffs

CRASH = Stress(index_scale=(0.61, 0.51, 0.75))


@cache
def paths(rates, pairs):
    return simulated(generator(rates), pairs)


def sure(sleeve, rows=16):
    return np.pad(sleeve.sure_flows, (0, rows))[:rows, None]


@pytest.mark.parametrize("rates", [PIECEWISE, LMM])
def test_payoffs_are_the_line_by_line_sum(rates):
    models, scenarios = generator(rates), paths(rates, 32)
    hedges = book([*EVERY_KIND, *random_lines(400), EVERY_KIND[3] | {"parent": "fund"}], models)
    scale = np.linspace(0.5, 1.5, len(hedges.places))
    sleeve = hedges.stressed(replace(CRASH, asset_scale=scale), SHOCKED)
    flow = sleeve.along(on_curve(scenarios, models, SHOCKED, 15)).flow
    scaled = replace(hedges.assets, nominal=hedges.assets.nominal * scale)
    wanted = payoffs(scaled, scenarios.rebased(CURVE, SHOCKED), CRASH.index_scale)
    assert np.abs(flow - sure(sleeve) - wanted).max() < 1e-10


@pytest.mark.parametrize("rates", [PIECEWISE, LMM])
@pytest.mark.parametrize(("stress", "curve"), [(NO_STRESS, CURVE), (CRASH, SHOCKED)])
def test_each_kind_pays_its_market_value_whenever_it_is_sold(rates, stress, curve):
    models = generator(rates)
    market = on_curve(paths(rates, 4096), models, curve, 15)
    for line in EVERY_KIND:
        hedges = book([line], models, 1.2)
        series, wanted = (
            hedges.stressed(stress, curve).along(market),
            hedges.revalued(stress, curve),
        )
        assert series.market_value[0] == pytest.approx(wanted[0], abs=1e-12)
        assert not series.market_value[-1].any()
        for row in (2, 4, 15):
            mean, error = present_value(series.flow, series.market_value, market, row)
            assert abs(mean - wanted[0]) < 4 * error, (line, row)


def test_under_the_lmm_options_far_from_the_money_are_valued_as_its_steps_pay_them():
    models = generator(LMM)
    market = on_curve(paths(LMM, 4096), models, CURVE, 15)
    hedges = book([{"kind": "floor", "maturity": 3.0, "strike": 0.003}], models)
    series = hedges.stressed(NO_STRESS).along(market)
    mean, error = present_value(series.flow, series.market_value, market)
    assert abs(mean - hedges.assets.market_value[0]) < 4 * error
    # Shifted Black alone would have missed: its thin tail is what the sure flows make up for.
    assert abs(hedges.stressed(NO_STRESS).sure_flows.sum()) > 4 * error


@pytest.mark.parametrize("kind", ["cap", "floor", "swaption", "put", "call"])
@pytest.mark.parametrize("count", [1, 300])
def test_a_mark_is_the_price_of_what_is_left_on_that_paths_market(kind, count):
    """Whole dates leave no sure flows, and a constant volatility is the same two years on."""
    indices = [replace(each, volatilities=(0.2,)) for each in generator().indices]
    models, on_index = generator(indices=indices), kind in ("put", "call")
    scenarios = simulated(models, 4)
    strikes = np.linspace(*((0.9, 1.3) if on_index else (0.03, 0.0)), count)
    terms = {"kind": kind, "tenor": 8.0 * (kind == "swaption"), "underlying": EQUITY_1 + 1}
    lines = [terms | {"maturity": 6.0, "strike": each, "nominal": 100 / count} for each in strikes]
    market = on_curve(scenarios, models, CURVE, 15)
    marks = book(lines, models).stressed(NO_STRESS).along(market).market_value[2]
    later = book([line | {"maturity": 4.0} for line in lines], models)
    for path, mark in enumerate(marks):
        curve = Curve.from_discount(scenarios.zero_coupon[2, :, path])
        fixed = replace(later.assets, coupon_rate=np.full(count, curve.spot[0]))
        stress = Stress(index_scale=tuple(market.index_prices[2, :, path]))
        left = later.of(fixed, CURVE)
        left = later.of(replace(fixed, market_value=fixed.market_value - left.gaps()), CURVE)
        assert mark == pytest.approx(left.revalued(stress, curve).sum(), rel=0.01, abs=0.005)


def test_tables_do_not_grow_with_the_number_of_options():
    few, many = (book(random_lines(n), generator()).stressed(NO_STRESS).grid for n in (1000, 5000))
    assert len(many.expiry) == len(few.expiry)
    assert len(many.buckets.strikes) <= MOST_STRIKES * len(many.expiry)


def test_a_strike_near_zero_does_not_coarsen_the_table_of_the_others():
    models = generator()
    market = on_curve(paths(HULL_WHITE, 32), models, CURVE, 15)
    lines = [{"kind": "call", "strike": 1.0}, {"kind": "call", "strike": 1e-4}]
    both, *each = (
        book(part, models).stressed(NO_STRESS).along(market).market_value
        for part in (lines, lines[:1], lines[1:])
    )
    assert both == pytest.approx(sum(each), abs=0.1)  # of a nominal of 100


@pytest.mark.parametrize("rates", [PIECEWISE, LMM])
def test_inner_paths_pay_the_value_at_which_the_real_year_closed(rates):
    models = generator(rates)
    sleeve = book(EVERY_KIND, models, 1.2).stressed(NO_STRESS, restart=1)
    central = models.certainty_equivalent()
    year = Scenarios(*(getattr(central, name)[:2].copy() for name in AXES))
    year.zero_coupon[1, :, 0] = SHOCKED.discount(16)[1:]
    year.total_return[1] *= 0.7
    outer = on_curve(year, models, CURVE, 1)
    closing = sleeve.along(outer).market_value[1, 0]
    later = replace(models, curve=CURVE.forward(1), horizon=14)
    scenarios = replace(simulated(later, 4096), first_year=1)
    inner = on_curve(scenarios, later, SHOCKED, 15, past=outer.so_far())
    series = sleeve.along(inner)
    assert series.market_value[0] == pytest.approx(closing, rel=1e-12)
    assert series.book_value[:, 0] == pytest.approx(sleeve.book_values[1:])
    for row in (1, 14):
        mean, error = present_value(series.flow, series.market_value, inner, row)
        assert abs(mean - closing) < 4 * error


@pytest.mark.parametrize("rates", [PIECEWISE, LMM])
def test_on_the_certain_path_sure_flows_pay_the_time_value(rates):
    models = generator(rates)
    hedges, central = book(EVERY_KIND, models, 1.2), models.certainty_equivalent()
    sleeve, discount = hedges.stressed(NO_STRESS, certain=True), central.deflator[:, 0]
    series = sleeve.along(on_curve(central, models, CURVE, 15))
    assert series.flow == pytest.approx(payoffs(hedges.assets, central) + sure(sleeve), abs=1e-10)
    worth = np.cumsum(series.flow[:, 0] * discount) + series.market_value[:, 0] * discount
    assert worth == pytest.approx(hedges.assets.market_value.sum(), abs=1e-9)
    more = (sleeve.sure_flows - hedges.stressed(NO_STRESS).sure_flows) @ discount
    assert more == pytest.approx(hedges.time_value(CURVE))
    assert more > 10


def test_a_floor_worked_by_hand():
    """At 1% for ever, a 3% floor on 1,000 for three years pays 20 a year. It is marked 6 over
    that, which comes back as 6 / (1/1.01 + 1/1.01² + 1/1.01³) = 2.0401 a year."""
    flat = Curve.flat(0.01)
    models = generator(HullWhite(0.1, (1e-9,)), curve=flat)
    line = {"kind": "floor", "nominal": 1000.0, "strike": 0.03, "maturity": 3.0, "book_value": 45.0}
    made = book([line], models)
    hedges = made.of(replace(made.assets, market_value=np.array([58.8197 + 6.0])), flat)
    series = hedges.stressed(NO_STRESS).along(on_curve(simulated(models, 1), models, flat, 4))
    assert series.flow[:, 0] == pytest.approx([0, 22.0401, 22.0401, 22.0401, 0], abs=1e-4)
    assert series.market_value[:, 0] == pytest.approx([64.8197, 43.4277, 21.8219, 0, 0], abs=1e-4)
    assert series.book_value[:, 0] == pytest.approx([45, 30, 15, 0, 0])


def test_a_premium_is_spread_over_a_broken_life_and_a_funds_line_stays_out():
    own = {"kind": "swaption", "maturity": 2.5, "tenor": 10.0, "book_value": 5.0, "side": PAYER}
    held = {"kind": "cap", "maturity": 9.0, "book_value": 7.0, "parent": "fund"}
    hedges = book([own, held], generator())
    sleeve, values = hedges.stressed(NO_STRESS, SHOCKED), hedges.revalued(NO_STRESS, SHOCKED)
    assert sleeve.book_values == pytest.approx([5, 3, 1, 0])
    assert sleeve.value(SHOCKED) == pytest.approx(values[0])
    assert 0 < values[1] < hedges.assets.market_value[1]


def test_on_a_curve_that_it_was_not_given_it_is_worth_what_it_pays():
    models = generator()
    sleeve = book(EVERY_KIND[:2], models).stressed(NO_STRESS)
    central = models.certainty_equivalent()
    flow = sleeve.along(on_curve(central, models, SHOCKED, 15)).flow[:, 0]
    assert sleeve.value(SHOCKED) == pytest.approx(flow @ SHOCKED.discount(15), abs=1e-10)


def test_a_path_depends_neither_on_its_neighbours_nor_on_prices_beyond_the_funds_reach():
    models, scenarios = generator(), paths(HULL_WHITE, 32)
    sleeve = book(EVERY_KIND, models).stressed(NO_STRESS)
    whole = sleeve.along(on_curve(scenarios, models, CURVE, 15))
    one = scenarios.select([5])
    for time in range(16):
        one.zero_coupon[time, max(15 - time, 10) :] = np.nan
    alone = sleeve.along(on_curve(one, models, CURVE, 7))
    assert np.array_equal(np.array(alone)[..., 0], np.array(whole)[:, :8, 5])


@pytest.mark.parametrize(("expiry", "tenor"), [(9.4, 5.5), (14.25, 0.5), (5.0, 10.0)])
def test_a_swaptions_value_reads_no_rate_beyond_its_last_year(expiry, tenor):
    hedges = book([{"kind": "swaption", "maturity": expiry, "tenor": tenor}], generator(LMM), 1.2)
    other = Curve(SHOCKED.spot + 0.01 * (np.arange(1, 151) > 15))
    one, two = (hedges.stressed(NO_STRESS, curve) for curve in (SHOCKED, other))
    assert one.value(SHOCKED) == two.value(other)
    assert np.array_equal(one.sure_flows, two.sure_flows)


def test_a_shared_sleeve_never_serves_another_stress():
    models = generator()
    hedges, wild = book(EVERY_KIND, models), replace(models, rates=PIECEWISE)
    assert hedges.stressed(Stress(lapse_scale=1.5)) is hedges.stressed(NO_STRESS)
    scaled = Stress(asset_scale=np.full(len(EVERY_KIND), 0.75))
    for stress in (CRASH, scaled, Stress(models=wild), Stress(models=generator(LMM)), NO_STRESS):
        for curve in (CURVE, SHOCKED):
            wanted = hedges.revalued(stress, curve).sum()
            assert hedges.stressed(stress, curve).value(curve) == pytest.approx(wanted)


def test_scenarios_whose_curves_are_too_short_are_refused():
    scenarios = generator(tenors=10).certainty_equivalent()
    with pytest.raises(InputError, match="prices to 15 years"):
        book(EVERY_KIND, generator()).stressed(NO_STRESS).along(
            MarketPaths(scenarios, np.ones((16, 10)), 15)
        )
