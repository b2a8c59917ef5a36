"""LSMC, curve fitting and the accelerated mode against a large nested run, on `savings`."""

from collections.abc import Iterator
from pathlib import Path

import solvnest
from benchmarks.measuring import Row
from solvnest.cluster.connection import Connection
from solvnest.examples import write_example

PLAIN = {"nested.importance": False, "nested.inner": 1000}
LARGE = PLAIN | {"nested.outer": 65536, "nested.inner": 512}
SEEDS = (1, 2, 3, 4, 5)


def measure(folder: Path) -> Iterator[Row]:
    config = write_example(folder)
    with Connection(workers=2) as connection:

        def run(stage: str, overrides: dict) -> tuple[dict, float]:
            results = solvnest.run(config, stage, client=connection.client, overrides=overrides)
            return results[stage], results.manifest["stages"][stage]["seconds"]

        run("nested", PLAIN | {"nested.outer": 128})  # start-up aside
        large, cost = run("nested", LARGE)
        ends = " to ".join(f"{large[end] / 1e6:,.0f}" for end in ("scr_low", "scr_high"))
        yield (
            "SCR by nested, 65,536 by 512, in millions",
            f"{large['scr'] / 1e6:,.1f} ({ends}); {cost:.0f} s",
            "",
        )
        quick, seconds = run("nested", PLAIN | {"nested.outer": 4096, "nested.accelerated": True})
        full, longer = run("nested", PLAIN | {"nested.outer": 4096})
        yield (
            "Accelerated against plain, 4,096 by 1,000: SCR; paths; time",
            f"{quick['scr'] / full['scr'] - 1:+.2%}; {quick['paths'] / full['paths']:.2f}; "
            f"{seconds / longer:.2f}",
            "",
        )
        for stage in ("lsmc", "curve-fit"):
            found, times = zip(*(run(stage, {"seed": seed}) for seed in SEEDS), strict=True)
            gaps = ", ".join(f"{each['scr'] / large['scr'] - 1:+.2%}" for each in found)
            worst = ", ".join(f"{each['validation']['max_error']:.2%}" for each in found)
            seconds = sum(times) / len(times)
            yield f"`{stage}`, seeds 1 to 5: SCR against that run's", gaps, "1%"
            yield f"`{stage}`: worst validation error, of net asset value", worst, "1%"
            yield (
                f"`{stage}`: that run's time and paths, over its own",
                f"{cost / seconds:.0f} times {seconds:.1f} s; "
                f"{large['paths'] / found[0]['paths']:.0f} times",
                "20 times" * (stage == "lsmc"),
            )
