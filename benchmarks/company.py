"""A company: how time grows with its funds, and its close beside that of one fund."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

import solvnest
from benchmarks.measuring import Row, run_command
from solvnest.examples import write_example

COPIES = (2, 4, 8)


def measure(folder: Path) -> Iterator[Row]:
    savings, company = (write_example(folder / name, name) for name in ("savings", "company"))
    run_command("project", savings, "--set", "esg.paths=64", "--workers", 2)  # it compiles
    one, whole = _close(savings), _close(company)
    for name, before, after in zip(("clock", "processor"), one, whole, strict=True):
        result = f"{after / before:.1f} times: {after:.0f} s against {before:.0f} s"
        yield f"`close` on `company` over `savings`, {name} time", result, "4 times"
    alone = _stages(folder, 1)
    for copies in COPIES:
        for stage, seconds in _stages(folder, copies).items():
            result = f"{seconds / alone[stage]:.1f} times: {seconds:.1f} s"
            yield f"`{stage}` on {copies} copies of a fund, over one", result, f"{copies} times"


def _close(config: Path) -> tuple[float, float]:
    """The seconds of a close on two workers: on the clock, and of all its processes."""
    used: dict[int, float] = {}
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run_command, "close", config, "--workers", 2, "--force")
        while not wait([running], 0.2).done:
            with suppress(psutil.Error):
                for each in psutil.Process().children(recursive=True):
                    used[each.pid] = sum(each.cpu_times()[:2])
    return running.result()[0], sum(used.values())


def _stages(folder: Path, copies: int) -> dict[str, float]:
    """The seconds of each stage that projects, on a company of that many `savings` funds."""
    config, names = write_example(folder / str(copies), "savings"), "abcdefgh"[:copies]
    for path in (config.parent / "policies.csv", config.parent / "assets.csv"):
        table = pd.read_csv(path)
        each = (table.assign(fund=name, id=name + table["id"].astype(str)) for name in names)
        pd.concat(each).to_csv(path, index=False)
    config.write_text(config.read_text() + "".join(f"\n[funds.{name}]\n" for name in names))
    out, stages = config.parent / "run", ["project", "scr"]
    only = f"close={{stages={stages},report=false}}"
    run_command("close", config, "--workers", 2, "--out", out, "--set", only)
    records = solvnest.open_run(out).manifest["stages"]
    return {stage: records[stage]["seconds"] for stage in stages}
