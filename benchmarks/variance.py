"""Sampling error on the savings example under four generators, and its honesty over 30 seeds."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial, reduce
from itertools import product
from multiprocessing import get_context
from operator import add
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measuring import Row, calibrated
from solvnest.esg.generator import Generator
from solvnest.esg.sampling import Sampling
from solvnest.examples import write_example
from solvnest.pipeline.market.scenario_sets import ScenarioSet
from solvnest.pipeline.valuation import best_estimate as valuing

SEEDS, PATHS = range(1, 31), 8192


def value(
    prepared: valuing.Prepared, generator: Generator, reduced: bool, seed: int
) -> dict[str, Any]:
    """The tasks of the `project` stage, one after another."""
    scenarios = ScenarioSet.simulated(
        generator, Sampling(PATHS, seed, "sobol" if reduced else "antithetic")
    )
    weights = None
    if reduced:
        pilot = scenarios.pilot(valuing.LARGEST_PILOT).blocks()
        weights = reduce(add, (valuing.regress_block(prepared, block) for block in pilot)).weights()
    samples = (
        valuing.project_block(prepared, block, reduced).sample for block in scenarios.blocks()
    )
    return valuing.results_of(prepared, reduce(add, samples), weights)


def measure(folder: Path) -> Iterator[Row]:
    config = write_example(folder)
    for rates, equity in product(("hull-white", "displaced-lmm"), ("black-scholes", "merton")):
        inputs, generator = calibrated(config, esg__rates=rates, esg__equity=equity)
        prepared = valuing.prepare(
            inputs.portfolio, generator.curve, generator.certainty_equivalent()
        )
        with ProcessPoolExecutor(2, get_context("spawn")) as pool:
            runs, plain = (
                list(pool.map(partial(value, prepared, generator, on), SEEDS))
                for on in (True, False)
            )
        first, name = runs[0], f"{rates}, {equity}"
        yield (
            f"{name}: leakage; best estimate's standard error (seed 1, of assets)",
            f"{first['leakage']:.3%} ± {first['leakage_se']:.3%}; "
            f"{first['best_estimate_se'] / first['assets']:.3%}",
            "± 0.02%; 0.03%",
        )
        gains, honesty = [], []
        for key in ("best_estimate", "value_in_force"):
            variance = np.var([run[key] for run in runs], ddof=1)
            gains.append(np.var([run[key] for run in plain], ddof=1) / variance)
            honesty.append(np.sqrt(np.mean([run[f"{key}_se"] ** 2 for run in runs]) / variance))
        yield (
            f"{name}: variance under antithetic's; stated error over spread (best estimate, value "
            "in force)",
            "{:.0f} and {:.0f} times; {:.2f} and {:.2f}".format(*gains, *honesty),
            "15 times; 0.75 to 1.35",
        )
