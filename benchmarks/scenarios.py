"""Hull-White paths over 60 yearly steps against QuantLib's, and its calibration, on one core."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import QuantLib as ql

from benchmarks.measuring import Row, best_time
from solvnest.esg.calibration import Calibration
from solvnest.esg.hull_white import HullWhite
from solvnest.esg.sampling import BLOCK, Sampling
from solvnest.examples import write_example
from solvnest.examples.market import curve
from solvnest.pipeline.market.calibration import quotes_to_fit
from solvnest.pipeline.runner import Request
from tests import quantlib

YEARS, TENORS, SPEED, VOLATILITY = 60, 30, 0.03, 0.008


def measure(folder: Path) -> Iterator[Row]:
    start = curve()
    handle = quantlib.term_structure(start)
    process, model = (
        ql.HullWhiteProcess(handle, SPEED, VOLATILITY),
        ql.HullWhite(handle, SPEED, VOLATILITY),
    )
    normals = ql.GaussianRandomSequenceGenerator(
        ql.UniformRandomSequenceGenerator(YEARS, ql.UniformRandomGenerator(1))
    )
    paths = ql.GaussianPathGenerator(process, YEARS, YEARS, normals, False)

    def their_rates() -> None:  # the paths are left inside QuantLib, at no cost of conversion
        for _ in range(BLOCK):
            paths.next()

    def their_curves() -> None:
        for _ in range(16):
            rates = enumerate(paths.next().value())
            np.array(
                [
                    [model.discountBond(t, t + m, rate) for m in range(1, TENORS + 1)]
                    for t, rate in rates
                ]
            )

    def ours(tenors: int) -> None:
        draws = Sampling(BLOCK, method="plain").draws(0, YEARS, (1.0,))
        HullWhite(SPEED, (VOLATILITY,)).simulate(start, draws, tenors)

    for label, theirs, own in (
        (
            "short rate alone",
            BLOCK / best_time(their_rates, 5),
            BLOCK / best_time(lambda: ours(1), 30),
        ),
        (
            f"{TENORS} prices a year",
            16 / best_time(their_curves, 5),
            BLOCK / best_time(lambda: ours(TENORS), 30),
        ),
    ):
        result = f"{own:,.0f} against {theirs:,.0f}: {own / theirs:,.1f} times"
        yield f"Hull-White paths a second, {label}", result, "10 times QuantLib"
    yield calibration(folder)


def calibration(folder: Path) -> Row:
    """Both fit the example's swaptions from the same first guess, each in its own usual way:
    QuantLib on relative errors of price, which at the money are those of normal volatility."""
    inputs = Request(write_example(folder), {}).inputs()
    start, quotes, found = inputs.curves.valuation, quotes_to_fit(inputs), []
    handle, legs = quantlib.term_structure(start), quotes.legs

    def theirs() -> None:
        model, helpers = ql.HullWhite(handle, SPEED, VOLATILITY), []
        engine, index = ql.JamshidianSwaptionEngine(model), quantlib.index(handle)
        for expiry, tenor, quote in zip(
            legs.expiry, legs.tenor, quotes.normal_volatility, strict=True
        ):
            helper = ql.SwaptionHelper(
                ql.Period(int(expiry), ql.Years), ql.Period(int(tenor), ql.Years),
                ql.QuoteHandle(ql.SimpleQuote(quote)), index, ql.Period("1Y"), quantlib.BASIS,
                quantlib.BASIS, handle, ql.BlackCalibrationHelper.RelativePriceError,
                ql.nullDouble(), 1.0, ql.Normal,
            )  # fmt: skip
            helper.setPricingEngine(engine)
            helpers.append(helper)
        weights = (quotes.normal_volatility**2).tolist()
        criteria = ql.EndCriteria(200, 50, 1e-10, 1e-10, 1e-10)
        model.calibrate(helpers, ql.LevenbergMarquardt(), criteria, ql.NoConstraint(), weights)
        found.append(model.params()[1])

    ours = partial(Calibration(HullWhite.name).fit, start, quotes)
    own, other = best_time(ours, 5), best_time(theirs, 5)
    gap = abs(ours()[1].volatilities[0] / found[0] - 1.0)
    return (
        f"Fitting Hull-White to {len(legs.expiry)} swaptions; gap between the volatilities found",
        f"{own * 1e3:.0f} ms against {other * 1e3:.0f}: {other / own:.1f} times; {gap:.0e}",
        "",
    )
