"""Time and peak memory to import a risk-neutral set, and one ten times as large."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import solvnest
from benchmarks.measuring import Row, run_command
from solvnest.examples import write_example
from solvnest.pipeline.commands.export import export_run

PATHS, GROWTH = 2048, 10
TABLES = ("deflator", "zero_coupon", "equity", "equity_2", "property")


def measure(folder: Path) -> Iterator[Row]:
    write_example(folder, "savings")
    config, tables, peaks = folder / "close.toml", folder / "set", {"wide": [], "long": []}
    files = ", ".join(f'{name} = "set/{name}.csv"' for name in TABLES)
    for paths in (PATHS, GROWTH * PATHS):
        sizes, out = {"esg.paths": paths}, folder / str(paths)
        own = solvnest.run(config, "scenarios", overrides=sizes, out=out, workers=1)
        for layout, found in peaks.items():
            export_run(own.location, tables, layout, real_world=False)
            size = sum((tables / f"{name}.csv").stat().st_size for name in TABLES)
            seconds, peak = run_command(
                "scenarios", config, "--workers", 1, "--out", folder / "imported",
                "--set", f"esg.imported={{ {files} }}",
            )  # fmt: skip
            found.append(peak)
            shutil.rmtree(folder / "imported")
            what = f"Import {paths:,} paths of 60 years: {size / 1e9:.2f} GB of {layout} CSV"
            yield what, f"{seconds:.0f} s, {peak / 1e9:.2f} GB", ""
    for layout, (small, large) in peaks.items():
        yield f"Peak memory at ten times the paths, {layout}", f"{large / small:.2f} times", "Flat"
