"""1,343,212 policies on 1,000 paths, from CSV to result, against pandas just reading the file."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

import solvnest
from benchmarks.measuring import Row, best_time, run_command
from solvnest.examples import write_example

SIZES = (130_000, 420_000, 1_343_212)


def measure(folder: Path) -> Iterator[Row]:
    run_command(
        "project", write_example(folder / "small"), "--set", "esg.paths=64"
    )  # compile the engine
    per_row = []
    for size in SIZES:
        config = write_example(folder / str(size), policies=size)
        reading = best_time(partial(pd.read_csv, config.with_name("policies.csv")), 3)
        out = config.with_name("run")
        seconds, peak = run_command(
            "project", config, "--set", "esg.paths=1000", "--workers", 2, "--out", out
        )
        pools, largest = solvnest.open_run(out)["project"]["pools"], size == SIZES[-1]
        per_row.append(seconds / size)
        yield (
            f"{size:,} policies ({pools:,} pools), start to exit",
            f"{seconds:.1f} s, {seconds / reading:.0f} times `read_csv`; {peak / 1e9:.2f} GB",
            "30 times; 4 GB" if largest else "",
        )
    yield "Time a row, largest over smallest", f"{per_row[-1] / per_row[0]:.2f}", "1 at most"
    seconds, peak = run_command("close", config, "--workers", 2)
    yield (
        "The whole `close` on the largest, with `scr` and `lsmc`",
        f"{seconds:.0f} s; {peak / 1e9:.2f} GB",
        "",
    )
