"""Each kind of bond against QuantLib, and the accounts of the new assets against sums by hand."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from solvnest.alm.assets import lines as model
from solvnest.alm.assets.bond_prices import DatedBonds, flow_scale
from solvnest.alm.fund import Portfolio, build_fund
from solvnest.alm.products.base import Product
from solvnest.alm.stress import Stress
from solvnest.esg.curve import Curve
from solvnest.esg.inflation import CurveInflation
from tests import quantlib
from tests.builders import CURVE, books_by_path, generator, managed, policies
from tests.real_books import lines

BASIS, TODAY = quantlib.BASIS, quantlib.date(0)
SHOCKED = Curve(1.6 * CURVE.spot + 0.002)
FLAT = Curve.flat(0.03)
SPREAD, INFLATION = 0.011, 0.018


def schedule(months, frequency):
    step = 12 // frequency
    dates = (TODAY + ql.Period(each, ql.Months) for each in range(months, -step, -step))
    return ql.Schedule(sorted(dates), ql.NullCalendar(), ql.Unadjusted)


def notionals(row, dates):
    count = len(dates) - 1
    if row.get("repayment") == model.ANNUITY:
        life, frequency = ql.Period(count * 12 // row["frequency"], ql.Months), row["frequency"]
        return list(ql.sinkingNotionals(life, frequency, row["coupon_rate"], 100.0))[:-1]
    return [100.0 * (1 - n / count * (row.get("repayment") == model.LINEAR)) for n in range(count)]


def in_quantlib(row, handle):
    """Its flows. The schedule's first period began before today."""
    months = round(12 * (row["maturity"] + 100 * (row.get("repayment") == model.PERPETUAL)))
    dates, kind = schedule(months, row["frequency"]), row.get("coupon_type")
    owed = notionals(row, dates)
    if kind == model.FLOATING:
        period, terms = ql.Period(12 // row["frequency"], ql.Months), (ql.Unadjusted, False, BASIS)
        index = ql.IborIndex("own", period, 0, ql.EURCurrency(), ql.NullCalendar(), *terms, handle)
        index.clearFixings()
        index.addFixing(dates[0], row["coupon_rate"] - row["margin"])
        coupons = ql.IborLeg(owed, dates, index, BASIS, ql.Unadjusted, spreads=[row["margin"]])
    else:
        coupons = ql.FixedRateLeg(dates, BASIS, owed, [row["coupon_rate"]], ql.Unadjusted)
    repaid = -np.diff(owed, append=0.0)
    flows = [(each.date(), each.amount() + x) for each, x in zip(coupons, repaid, strict=True)]
    if kind == model.INDEXED:
        growth = [(1 + INFLATION) ** BASIS.yearFraction(TODAY, day) for day, _ in flows]
        ratios = row["index_ratio"] * np.array(growth)
        flows = [(day, amount * ratio) for (day, amount), ratio in zip(flows, ratios, strict=True)]
        flows.append((flows[-1][0], 100.0 * max(1 - ratios[-1], 0.0)))
    return ql.Leg([ql.SimpleCashFlow(amount, day) for day, amount in flows])


def price(row, curve):
    handle = quantlib.term_structure(curve)
    spread = ql.ZeroSpreadedTermStructure(handle, ql.makeQuoteHandle(SPREAD))
    return ql.CashFlows.npv(in_quantlib(row, handle), ql.YieldTermStructureHandle(spread), False)


FLOATER = {"coupon_type": model.FLOATING, "margin": 0.006}
KINDS = {
    "half-yearly": {"frequency": 2},
    "zero-coupon": {"coupon_rate": 0.0},
    "equal repayments": {"frequency": 4, "repayment": model.LINEAR},
    "mortgage": {"kind": "loan", "frequency": 12, "repayment": model.ANNUITY},
    "perpetual": {"repayment": model.PERPETUAL, "maturity": 50.0},
    "floater": FLOATER | {"frequency": 4},
    "amortising floater": FLOATER | {"kind": "loan", "frequency": 2, "repayment": model.LINEAR},
    "linker": {"coupon_type": model.INDEXED, "index_ratio": 1.25, "coupon_rate": 0.007},
    "floored linker": {"coupon_type": model.INDEXED, "index_ratio": 0.8, "maturity": 6.0},
}


@pytest.mark.parametrize("kind", KINDS)
def test_prices_and_shocked_prices_equal_quantlibs_in_the_engine_too(kind):
    row = {"nominal": 100.0, "coupon_rate": 0.04, "maturity": 9 + 7 / 12, "frequency": 1}
    row |= KINDS[kind]
    models = generator(inflation=CurveInflation(Curve.flat(INFLATION)), tenors=50)
    assets = replace(lines(row | {"market_value": price(row, CURVE)}), models=models)
    bonds = DatedBonds.of(assets).at_own_spreads(CURVE)
    assert bonds.spreads[0] == pytest.approx(SPREAD, abs=1e-10)
    moved = bonds.moved(SHOCKED)
    assert moved * assets.market_value == pytest.approx(price(row, SHOCKED), rel=1e-9)
    stress = Stress(asset_scale=flow_scale(assets, moved, CURVE, SHOCKED))
    fund = build_fund(fund_of(assets), CURVE, 5, stress)
    assert fund.assets(SHOCKED) == pytest.approx(price(row, SHOCKED), rel=1e-9)


@pytest.mark.parametrize("kind", ["half-yearly", "mortgage", "linker"])
def test_modified_durations_equal_quantlibs(kind):
    row = {"nominal": 100.0, "coupon_rate": 0.04, "maturity": 7.25, "frequency": 1} | KINDS[kind]
    models = generator(inflation=CurveInflation(Curve.flat(INFLATION)))
    leg, terms = in_quantlib(row, quantlib.term_structure(CURVE)), (BASIS, ql.Compounded, ql.Annual)
    rate = ql.CashFlows.yieldRate(leg, 97.0, *terms, False)
    expected = ql.CashFlows.duration(leg, rate, *terms, ql.Duration.Modified, False)
    assets = replace(lines(row | {"market_value": 97.0}), models=models)
    assert DatedBonds.of(assets).modified_durations()[0] == pytest.approx(expected, rel=1e-8)


def fund_of(assets, **management):
    """A fund with next to no policy, so that its assets alone make the accounts."""
    product = Product("p", participating=False)
    rows = policies((product,), {"reserve": 1e-9})
    return Portfolio((product,), rows, assets, managed(**management))


def accounts(rows, equity=None, **management):
    """By year, on a flat curve at 3%. `equity` is the total return index by time."""
    models = generator(6, curve=FLAT, inflation=CurveInflation(Curve.flat(0.02)))
    path = models.certainty_equivalent()
    if equity is not None:
        path.total_return[:, 0, 0], path.income_yield[:] = equity, 0.0
    held = fund_of(lines(*rows), **management).with_models(models)
    books = books_by_path(build_fund(held, FLAT, 6), path)
    return {name: each[:, 0] for name, each in books.items()}


def test_a_floater_earns_its_fixed_coupon_then_the_rate_and_its_sale_is_income():
    row = {"coupon_type": model.FLOATING, "coupon_rate": 0.05, "maturity": 8.0, "nominal": 100.0}
    row |= {"market_value": 105 / 1.03, "book_value": 92.0}
    books = accounts([row], allocation={1: {"bonds": 0.5, "cash": 0.5}})
    assert books["bond_income"][0] == pytest.approx(5.0 + 8.0 / 8)
    sold = 100 - 0.5 * 105
    assert books["realised_gains"][0] == pytest.approx(sold / 100 * (100 - 93))
    assert books["bond_income"][1] == pytest.approx(0.525 * (3.0 + 1.0))
    assert not books["capitalisation_reserve"].any()


def test_a_linker_earns_its_real_yield_and_the_years_indexation():
    real = 1.03 / 1.02 - 1
    row = {"coupon_type": model.INDEXED, "coupon_rate": real, "maturity": 5.0, "index_ratio": 1.2}
    books = accounts([row | {"nominal": 100.0, "market_value": 120.0}])
    assert books["bond_income"][0] == pytest.approx(120 * 1.02 * real + 120 * 0.02)


@pytest.mark.parametrize("accumulates", [False, True])
def test_a_bond_fund_gives_income_only_as_it_distributes_or_is_sold(accumulates):
    row = {"market_value": 100.0, "book_value": 80.0, "coupon_rate": 0.03, "maturity": 5.0}
    row |= {"parent": "f", "accumulates": accumulates}
    books = accounts([row], allocation={1: {"bonds": 0.4, "cash": 0.6}})
    paid = 100 * np.log(1.03) * (not accumulates)
    sold = 1 - 0.4 * 103 / (103 - paid)
    assert books["dividends_and_rent"][0] == pytest.approx(paid)
    assert books["realised_gains"][0] == pytest.approx(sold * (103 - paid - 80))
    assert books["bond_income"][0] == books["capitalisation_reserve"][0] == 0


def test_a_line_is_impaired_past_the_threshold_and_until_it_recovers():
    """Pooled with the one that stands well above cost, it would never be."""
    rows = [{"kind": "equity", "market_value": 100.0, "book_value": cost} for cost in (100.0, 20.0)]
    books = accounts(rows, equity=[1, 0.85, 0.85, 0.85, 0.85, 0.85, 0.85], impairment_threshold=0.2)
    assert not books["impairment_provision"].any()
    books = accounts(rows, equity=[1, 0.7, 0.9, 1.1, 1.1, 1.1, 1.1], impairment_threshold=0.2)
    assert books["impairment_charge"][0] == pytest.approx(30.0)
    assert books["result"][0] == pytest.approx(-30.0) and books["liquidity_provision"][0] == 0
    # The shareholder's 30 buys more at 0.7. The first line then stands at 90, and then at 110.
    assert books["impairment_provision"][1:3] == pytest.approx([10.0, 0.0])


def test_zero_coupon_purchases_accrete_and_those_at_a_spread_lose_it_again():
    cash, plan = [{"kind": "cash", "market_value": 100.0}], {1: {"corporate_bonds": 1.0}}
    books = accounts(cash, allocation=plan, purchase_maturity=30, zero_coupon_purchases=True)
    assert books["bond_income"][1] == pytest.approx(3.09)
    assert books["cash"][1] == pytest.approx(-books["result"][1])  # no coupon came in
    books = accounts(cash, allocation=plan, corporate_spread=0.01)
    coupon = 1.03 * 1.01 - 1
    assert books["bond_income"][1] == pytest.approx(103 * (1 + coupon) / 1.01 - 103)
