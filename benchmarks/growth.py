"""How `project` on `savings` grows with its paths, its horizon and its workers."""

from collections.abc import Iterator
from pathlib import Path

import solvnest
from benchmarks.measuring import Row, run_command
from solvnest.examples import write_example

PATHS, HORIZON, WORKERS = 81_920, 60, 2


def measure(folder: Path) -> Iterator[Row]:
    config, store = write_example(folder), folder / "run"

    def cost(paths: int = PATHS, horizon: int = HORIZON, workers: int = WORKERS) -> list[float]:
        """Seconds in the scenarios and the projection, and the peak memory."""
        sizes = ("--set", f"esg.paths={paths}", "--set", f"esg.horizon={horizon}")
        _, peak = run_command(
            "project", config, "--out", store, "--force", "--workers", workers, *sizes
        )
        stages = solvnest.open_run(store).manifest["stages"]
        return [stages["scenarios"]["seconds"] + stages["project"]["seconds"], peak]

    cost(paths=64)  # compile the engine
    seconds, peak = cost()
    yield (
        f"{PATHS:,} paths of {HORIZON} years, two workers",
        f"{seconds:.1f} s, {peak / 1e9:.2f} GB",
        "",
    )
    for label, change, target in (
        ("a tenth of the paths", {"paths": PATHS // 10}, "memory 1.3 times"),
        ("half the horizon", {"horizon": HORIZON // 2}, ""),
        ("one worker", {"workers": 1}, ""),
    ):
        time, memory = cost(**change)
        result = f"{seconds / time:.2f} times; {peak / memory:.2f} times"
        yield f"Its time and memory over those with {label}", result, target
