"""Our curves and instruments in QuantLib, on a calendar in which every year is exactly 1."""

import QuantLib as ql

BASIS = ql.SimpleDayCounter()


def date(years):
    return ql.Date(15, 1, 2000 + int(years))


def term_structure(curve):
    ql.Settings.instance().evaluationDate = date(0)
    prices = [1.0, *((1 + rate) ** -year for year, rate in enumerate(curve.spot, start=1))]
    return ql.YieldTermStructureHandle(
        ql.DiscountCurve([date(n) for n in range(len(prices))], prices, BASIS)
    )


def index(handle):
    return ql.IborIndex(
        "annual",
        ql.Period("1Y"),
        0,
        ql.EURCurrency(),
        ql.NullCalendar(),
        ql.Unadjusted,
        False,
        BASIS,
        handle,
    )


def swaption(handle, expiry, tenor, strike, engine):
    dates = ql.MakeSchedule(date(expiry), date(expiry + tenor), ql.Period("1Y"))
    swap = ql.VanillaSwap(
        ql.Swap.Payer, 1.0, dates, float(strike), BASIS, dates, index(handle), 0.0, BASIS
    )
    option = ql.Swaption(swap, ql.EuropeanExercise(date(expiry)))
    option.setPricingEngine(engine)
    return option.NPV()
