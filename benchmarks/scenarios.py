"""Hull-White paths against QuantLib's, on one core, over 60 yearly steps."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import QuantLib as ql

from benchmarks.measuring import Row, best_time
from solvnest.esg.hull_white import HullWhite
from solvnest.esg.sampling import BLOCK, Sampling
from solvnest.examples.market import curve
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
