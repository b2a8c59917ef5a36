"""The engine against the plain NumPy reference, on one core, on the savings example."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from benchmarks.measuring import Row, best_time, calibrated
from solvnest.alm.fund import build_fund
from solvnest.alm.projection import project
from solvnest.esg.sampling import BLOCK, Sampling
from solvnest.examples import write_example
from tests import reference


def measure(folder: Path) -> Iterator[Row]:
    inputs, generator = calibrated(write_example(folder), portfolio__pooling=False)
    scenarios = generator.simulate(generator.draw(Sampling(BLOCK), 0))
    portfolio, curve = inputs.portfolio, generator.curve
    # The reference is given whichever number of paths at a time suits it best.
    baseline = min(
        best_time(
            partial(reference.project, portfolio, curve, scenarios.select(slice(paths)), 60), 4
        )
        / paths
        for paths in (128, 256, 512, 1024)
    )
    yield "NumPy reference, a path", f"{baseline * 1e6:.0f} µs", ""
    for pooling in (False, True):
        fund = build_fund(replace(portfolio, pooling=pooling), curve, 60)
        seconds = best_time(partial(project, fund, scenarios), 30) / BLOCK
        yield (
            f"Engine, pooling {'on' if pooling else 'off'} ({fund.liabilities.size} pools), a path",
            f"{seconds * 1e6:.1f} µs, {baseline / seconds:.1f} times faster",
            "" if pooling else "10 times",
        )
