"""The engine on one core, on `savings`: against the plain NumPy reference, against itself without
vectors, and against lifelib."""

import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measuring import Row, best_time, calibrated
from solvnest.alm.fund import Fund, build_fund
from solvnest.alm.projection import project
from solvnest.esg.sampling import BLOCK, Sampling
from solvnest.examples import write_example
from tests import reference

ROUNDS = 5


def measure(folder: Path) -> Iterator[Row]:
    config = write_example(folder)
    inputs, generator = calibrated(config, portfolio__pooling=False)
    scenarios = generator.simulate(generator.draw(Sampling(BLOCK), 0))
    portfolio, curve, years = inputs.portfolio, generator.curve, generator.horizon
    funds = [build_fund(replace(portfolio, pooling=on), curve, years) for on in (False, True)]

    def plain(paths: int) -> float:
        some = scenarios.select(slice(paths))
        return best_time(partial(reference.project, portfolio, curve, some, years), 1) / paths

    def ours(fund: Fund) -> float:
        return best_time(partial(project, fund, scenarios), 10) / BLOCK

    # In turn, because the machine's speed drifts. The reference gets the width that suits it best.
    rounds = [(min(map(plain, (128, 256, 512, 1024))), *map(ours, funds)) for _ in range(ROUNDS)]
    baseline, unpooled, pooled = np.min(rounds, axis=0)
    yield "NumPy reference, a path", f"{baseline * 1e6:.0f} µs", ""
    for label, fund, seconds in zip(("off", "on"), funds, (unpooled, pooled), strict=True):
        yield (
            f"Engine, pooling {label} ({fund.liabilities.size} pools), a path",
            f"{seconds * 1e6:.1f} µs, {baseline / seconds:.1f} times faster",
            "15 times",
        )
    theirs, own = lifelib_step(folder), unpooled / len(portfolio.policies) / years
    yield (
        "A policy, path and step, pooling off, against lifelib's `CashValue_ME_EX4`",
        f"{own * 1e9:.1f} ns against {theirs * 1e9:.0f}: {theirs / own:.0f} times faster",
        "",
    )
    slowed = without_vectors(config) / ours(funds[0])
    yield "With the compiler's vectoriser off", f"{slowed:.1f} times slower", ""


def lifelib_step(folder: Path) -> float:
    """Seconds for a model point, scenario and month, in the variant that it tuned for speed."""
    import lifelib
    import modelx

    lifelib.create("savings", str(folder / "lifelib"))
    model = modelx.read_model(folder / "lifelib/CashValue_ME_EX4")
    space = model.Projection

    def run() -> None:
        model.clear_all()
        space.result_pv()

    seconds = best_time(run, 3)
    return seconds / (len(space.model_point_table) * space.scen_size * space.max_proj_len())


def without_vectors(config: Path) -> float:
    """Seconds a path, in a process that compiles the engine afresh."""
    own = {"NUMBA_LOOP_VECTORIZE": "0", "SOLVNEST_CACHE_DIR": str(config.with_name("scalar"))}
    command = [sys.executable, "-m", "benchmarks.engine", str(config)]
    return float(subprocess.check_output(command, env=os.environ | own))


if __name__ == "__main__":
    inputs, generator = calibrated(Path(sys.argv[1]), portfolio__pooling=False)
    fund = build_fund(inputs.portfolio, generator.curve, generator.horizon)
    paths = generator.simulate(generator.draw(Sampling(BLOCK), 0))
    print(best_time(partial(project, fund, paths), 10) / BLOCK)
