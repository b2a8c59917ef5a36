"""The `scr` stage against its projections, on one warm cluster of two workers."""

from collections.abc import Iterator
from pathlib import Path

import solvnest
from benchmarks.measuring import Row
from solvnest.cluster.connection import Connection
from solvnest.examples import write_example


def measure(folder: Path) -> Iterator[Row]:
    with Connection(workers=2) as connection:
        for name in ("savings", "mixed"):
            config = write_example(folder / name, name)
            # One projection is the `project` stage with no control variates to fit.
            plain = {"esg.control_variates": False}
            runs = [
                (
                    solvnest.run(
                        config, "project", client=connection.client, force=True, overrides=plain
                    ),
                    solvnest.run(config, "scr", client=connection.client, force=True),
                )
                for _ in range(3)
            ]
            one = min(results.manifest["stages"]["project"]["seconds"] for results, _ in runs)
            whole = min(results.manifest["stages"]["scr"]["seconds"] for _, results in runs)
            count = runs[0][1]["scr"]["projections"]
            yield (
                f"`scr` on {name}, against {count} projections of {one:.2f} s",
                f"{whole:.1f} s, {whole / count / one:.2f} times",
                "1.3 times",
            )
