"""`nested` on `savings`: its time to a precision, its speed, and its memory.

One part alone: python -m benchmarks.nested time-to-precision
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import mean, median, stdev
from types import ModuleType
from typing import Any
from unittest import mock

from scipy import stats

import solvnest
from benchmarks.in_process import InProcess
from benchmarks.measuring import Row, best_time, calibrated, run_command
from benchmarks.reading import EARLIER, ROOT, code_of
from solvnest.alm import projection
from solvnest.alm.fund import build_fund
from solvnest.alm.projection import project
from solvnest.capital.losses import inner
from solvnest.cluster.connection import Connection
from solvnest.esg.sampling import BLOCK, Sampling
from solvnest.examples import write_example

ROUNDS, SEEDS = 3, 20
PLAIN = {"nested.importance": False, "nested.outer": 1000, "nested.inner": 1000}
METHODS = {
    "Plain, 1,000 by 1,000": ("nested", PLAIN),
    "Accelerated, 4,096 by 1,000": (
        "nested",
        PLAIN | {"nested.outer": 4096, "nested.accelerated": True},
    ),
    "Importance, 1,000 by 1,000": ("nested", PLAIN | {"nested.importance": True}),
    "Importance, 2,048 by 256": ("nested", {}),
    "Precision of 1%, from 1,024 by 256": (
        "nested",
        {"nested.outer": 1024, "nested.precision": 0.01},
    ),
    "`lsmc`": ("lsmc", {}),
    "`curve-fit`": ("curve-fit", {}),
}


def measure(folder: Path) -> Iterator[Row]:
    config = write_example(folder)
    for part in PARTS.values():
        yield from part(config)


def time_to_precision(config: Path) -> Iterator[Row]:
    """A nested interval narrows as the root of the work. A proxy's does not."""
    fund, plain = InProcess(config), None
    fund.run("nested", {"nested.outer": 64})  # start-up aside
    for label, (stage, settings) in METHODS.items():
        found, seconds = fund.run(stage, settings)
        plain, half = plain or seconds, _half(found)
        cost = f"{seconds:.1f} s, {seconds / plain:.2f} times"
        if stage == "nested" and half > 0.01:
            cost += f"; {seconds * (half / 0.01) ** 2:,.0f} s at that rate"
        yield (
            f"{label}: SCR in millions; processor time, and over the plain run's; to ±1%",
            f"{found['scr'] / 1e6:,.1f} ± {half:.2%}; {cost}",
            "±1% in 1.5 times" * label.startswith(("Importance", "Precision")),
        )


def spread(config: Path) -> Iterator[Row]:
    """The seed moves no fitted model here, since the earlier stages are run once."""
    fund = InProcess(config)
    sizes = {"nested.outer": 1024}
    found = [fund.run("nested", sizes | {"seed": seed})[0] for seed in range(1, SEEDS + 1)]
    scrs, reach = [each["scr"] for each in found], stats.t.ppf(0.975, found[0]["replicates"] - 1)
    stated = mean((_half(each) / reach) ** 2 for each in found) ** 0.5
    low, high = stated * (stats.chi2.ppf([0.025, 0.975], SEEDS - 1) / (SEEDS - 1)) ** 0.5
    yield (
        f"Importance, 1,024 by 256, {SEEDS} seeds: mean SCR; deviation; stated; widest",
        f"{mean(scrs) / 1e6:,.1f}; {stdev(scrs) / mean(scrs):.2%}; {stated:.2%}; "
        f"±{max(map(_half, found)):.2%}",
        f"a deviation of {low:.2%} to {high:.2%}",
    )


def against_lsmc(config: Path) -> Iterator[Row]:
    fund = InProcess(config)
    found, seconds = fund.run("nested", {"nested.precision": 0.0025})
    yield (
        "Precision of 0.25%: SCR in millions; points; rounds; processor time",
        f"{found['scr'] / 1e6:,.1f} ± {_half(found):.2%}; {found['outer']:,}; {found['rounds']}; "
        f"{seconds:.0f} s",
        "",
    )
    gaps = (fund.run("lsmc", {"seed": seed})[0]["scr"] / found["scr"] - 1 for seed in (1, 2, 3))
    yield "`lsmc` against it, seeds 1 to 3", ", ".join(f"{gap:+.2%}" for gap in gaps), "0.5%"


def memory(config: Path) -> Iterator[Row]:
    run_command("scr", config, "--workers", 1)  # so that only `nested` is measured
    small, large = (
        run_command("nested", config, "--workers", 1, "--set", f"nested.outer={outer}")[1]
        for outer in (1024, 10_240)
    )
    yield (
        "Importance, 10,240 by 256: peak memory, and over that of 1,024 by 256",
        f"{large / 1e6:,.0f} MB, {large / small:.2f} times",
        "1.3 times",
    )


def _half(found: dict[str, Any]) -> float:
    return (found["scr_high"] - found["scr_low"]) / (2 * found["scr"])


def speed(config: Path) -> Iterator[Row]:
    """Of the plain run: against the bare engine, on two workers, and at ten times the size."""
    inputs, generator = calibrated(config)
    fund = build_fund(inputs.portfolio, generator.curve, generator.horizon)
    bare = partial(project, fund, generator.simulate(generator.draw(Sampling(BLOCK), 0)))
    best_time(bare, 1)
    times: dict[int, list[float]] = {0: [], 1: [], 2: []}
    with Connection(workers=1) as one, Connection(workers=2) as two:
        for connection in (one, two):  # start-up aside
            solvnest.run(
                config,
                "nested",
                client=connection.client,
                overrides=PLAIN | {"nested.outer": 128},
                force=True,
            )
        for _ in range(ROUNDS):  # in turn, because the machine's speed drifts
            start = time.perf_counter()
            best_time(bare, 10**6 // BLOCK + 1)
            times[0].append(time.perf_counter() - start)
            for workers, connection in enumerate((one, two), start=1):
                run = solvnest.run(
                    config, "nested", client=connection.client, overrides=PLAIN, force=True
                )
                times[workers].append(run.manifest["stages"]["nested"]["seconds"])
    engine, single, double = (median(each) for each in times.values())
    yield "Bare engine, a million paths on one core", f"{engine:.1f} s", ""
    yield (
        "1,000 by 1,000, one worker",
        f"{single:.1f} s, {single / engine:.2f} times that",
        "2 times",
    )
    yield (
        "1,000 by 1,000, two workers",
        f"{double:.1f} s, {single / double:.2f} times faster",
        "1.7 times",
    )
    inside, kernels = shares_in_the_engine(config)
    yield (
        "Of its processor time, in the engine; in compiled code alone",
        f"{inside:.0%}; {kernels:.0%}",
        "67%",
    )
    (_, small), (seconds, large) = (
        run_command("nested", config, "--workers", 2, "--force", "--set", f"nested={{{sizes}}}")
        for sizes in (f"importance=false,outer={outer},inner=1000" for outer in (1000, 10_000))
    )
    yield (
        "10,000 by 1,000: time, and peak memory over that of 1,000 by 1,000",
        f"{seconds:.0f} s; {large / 1e6:,.0f} MB, {large / small:.2f} times",
        "1.3 times",
    )


def start_to_exit(config: Path, earlier: str = EARLIER) -> Iterator[Row]:
    """The plain run and the close on two workers, against an earlier commit, in new stores.

    Each version takes its own example. Its first run compiles its kernels, and is not counted.
    """
    folder = config.parent
    before, now = code_of(earlier, folder / "earlier"), ROOT.resolve()
    _seconds(before, "init", folder / "as it was")
    old, sizes = folder / "as it was" / config.name, ("--set", "nested={outer=1000,inner=1000}")
    plain = (*sizes, "--set", "nested.importance=false")
    runs = {
        "nested before": (before, "nested", old, *sizes),
        "nested": (now, "nested", config, *plain),
        "nested alone": (now, "nested", config, *plain, "--set", "nested.standard_formula=false"),
        "close before": (before, "close", old),
        "close": (now, "close", config),
    }

    def timed(name: str) -> float:
        with tempfile.TemporaryDirectory() as store:
            return _seconds(*runs[name], "--workers", 2, "--out", store)

    for name in ("close before", "close"):
        timed(name)
    rounds = [{name: timed(name) for name in runs} for _ in range(ROUNDS)]  # in turn
    seconds = {name: median(each[name] for each in rounds) for name in runs}
    for name, label, target in (
        ("nested", "Plain 1,000 by 1,000, with `scr` before it", "0.5"),
        ("nested alone", "The same without `scr`, as at that commit", "0.5"),
        ("close", "The close", "1"),
    ):
        took, base = seconds[name], seconds[f"{name.split()[0]} before"]
        result = f"{took / base:.2f} ({took:.1f} s against {base:.1f})"
        yield f"{label}: from start to exit, over that at `{earlier}`", result, target


def _seconds(code: Path, *arguments: object) -> float:
    """A command's time under the package in `code`, with bytecode kept as in an installation."""
    environment = os.environ | {"PYTHONPATH": str(code), "PYTHONDONTWRITEBYTECODE": ""}
    command, start = [sys.executable, "-m", "solvnest", *map(str, arguments)], time.perf_counter()
    done = subprocess.run(command, cwd=code, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command} gave exit code {done.returncode}:\n{done.stderr}")
    return time.perf_counter() - start


def shares_in_the_engine(config: Path) -> tuple[float, float]:
    """With a worker that is a thread, so that the scheduler's time and the client's count too."""
    spent = {"project": 0.0, "run_steps": 0.0}

    def timed(module: ModuleType, name: str) -> Any:
        function = getattr(module, name)

        def call(*arguments: Any, **options: Any) -> Any:
            start, result = time.thread_time(), function(*arguments, **options)
            spent[name] += time.thread_time() - start
            return result

        return mock.patch.object(module, name, call)

    with Connection(workers=1, spawn=False) as connection:
        client = connection.client
        solvnest.run(
            config, "nested", client=client, overrides=PLAIN | {"nested.outer": 128}, force=True
        )
        with timed(inner, "project"), timed(projection, "run_steps"):
            start = time.process_time()
            # A new size makes `nested` run again, and none of the stages that it needs.
            solvnest.run(config, "nested", client=client, overrides=PLAIN | {"nested.outer": 1008})
            total = time.process_time() - start
    return spent["project"] / total, spent["run_steps"] / total


PARTS = {
    "time-to-precision": time_to_precision,
    "spread": spread,
    "lsmc": against_lsmc,
    "memory": memory,
    "speed": speed,
    "start-to-exit": start_to_exit,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("earlier", nargs="?", help="for start-to-exit: a commit or a folder")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for row in PARTS[given.part](write_example(Path(scratch)), *filter(None, [given.earlier])):
            print(*row, sep=" | ", flush=True)
