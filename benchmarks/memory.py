"""The savings example's close from start to exit, at its own paths and at ten times as many."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Row, run_command
from solvnest.examples import write_example


def measure(folder: Path) -> Iterator[Row]:
    config, peaks = write_example(folder), []
    run_command("project", config, "--set", "esg.paths=64", "--workers", 1)  # compile the engine
    for paths in (8192, 81920):
        seconds, peak = run_command(
            "close", config, "--set", f"esg.paths={paths}", "--workers", 2, "--force"
        )
        peaks.append(peak)
        yield (
            f"`close` on {paths:,} paths, two workers",
            f"{seconds:.1f} s, {peak / 1e6:,.0f} MB",
            "",
        )
    yield "Peak memory at ten times the paths", f"{peaks[1] / peaks[0]:.2f} times", "1.3 times"
