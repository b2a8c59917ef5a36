"""How often each method's 95% interval holds the true SCR of a fund with a closed form.

One part alone, on fewer seeds: python -m benchmarks.coverage importance --seeds 50
"""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.in_process import InProcess
from benchmarks.measuring import Row
from solvnest.pipeline.losses.inputs import read_risks
from solvnest.pipeline.runner import Request
from tests import closed_forms, floored, straddled

SEEDS = 200
IMPORTANCE = {"importance": True, "outer": 256, "inner": 256}
PRECISION = {"precision": 0.025, "outer": 256, "inner": 256}
FORMS = {
    "linear": closed_forms.LINEAR,
    "three ways to lose": closed_forms.SEVERAL_WAYS,
    "two ways, under Student's copula": closed_forms.STUDENT,
    "a cliff in a corner of nine risks": closed_forms.CLIFF,
    "noisy": closed_forms.NOISY,
}


def measure(folder: Path) -> Iterator[Row]:
    for name, part in PARTS.items():
        (folder / name).mkdir()
        yield from part(folder / name, SEEDS)


def plain(folder: Path, seeds: int) -> Iterator[Row]:
    fund = InProcess(floored.write(folder))
    for stage in ("nested", "lsmc", "curve-fit"):
        found = [fund.run(stage, {"seed": seed})[0] for seed in range(seeds)]
        yield _row(f"`{stage}`, floored fund", found, floored.loss(-0.39))


def one_way(folder: Path, seeds: int, nested: dict[str, Any]) -> Iterator[Row]:
    yield _weighted("floored fund", floored.write(folder), floored.loss(-0.39), seeds, nested)


def two_ways(folder: Path, seeds: int, nested: dict[str, Any]) -> Iterator[Row]:
    config = straddled.write(folder)
    exact = straddled.scr(*read_risks(Request(config, {}).inputs().config).factors)
    yield _weighted("floor and sold call", config, exact, seeds, nested)


def formulas(folder: Path, seeds: int) -> Iterator[Row]:
    """With a formula and normal noise standing in for the engine."""
    for name, form in FORMS.items():
        outer = 1024 if form is closed_forms.CLIFF else 512
        found = [closed_forms.sampled(form, seed, outer).figures[0] for seed in range(seeds)]
        yield _row(f"Importance, formula: {name}", found, form.scr)
    form = closed_forms.LINEAR
    found = [closed_forms.sampled(form, seed, precision=0.02).figures[0] for seed in range(seeds)]
    yield _row("Precision of 2%, formula: linear", found, form.scr)


def _weighted(name: str, config: Path, exact: float, seeds: int, nested: dict[str, Any]) -> Row:
    fund, settings = InProcess(config), {"nested": nested, "shocks.sampling": "sobol"}
    found = [fund.run("nested", settings | {"seed": seed})[0] for seed in range(seeds)]
    return _row(f"{'Precision' if 'precision' in nested else 'Importance'}, {name}", found, exact)


def _row(label: str, found: list[dict[str, Any]], exact: float) -> Row:
    errors, seeds = np.array([each["scr"] / exact - 1 for each in found]), len(found)
    half = np.mean([each["scr_high"] - each["scr_low"] for each in found]) / (2 * exact)
    return (
        f"{label}: intervals that hold the closed form; mean error; deviation; half-width",
        f"{closed_forms.covered(found, 'scr', exact)} of {seeds}; {errors.mean():+.2%}; "
        f"{errors.std(ddof=1):.2%}; {half:.2%}",
        f"{0.95 * seeds:.0f} ± {2 * np.sqrt(0.95 * 0.05 * seeds):.0f}",
    )


PARTS: dict[str, Callable[[Path, int], Iterator[Row]]] = {
    "plain": plain,
    "importance": partial(one_way, nested=IMPORTANCE),
    "two-ways": partial(two_ways, nested=IMPORTANCE),
    "precision": partial(two_ways, nested=PRECISION),
    "formulas": formulas,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--seeds", type=int, default=SEEDS)
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for row in PARTS[asked.part](Path(scratch), asked.seeds):
            print(*row, sep=" | ", flush=True)
