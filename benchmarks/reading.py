"""Reading 1,343,212 policies, against an earlier version of the code, in processor time.

`python -m benchmarks.reading [COMMIT or FOLDER] [ROUNDS]` names the earlier version. The two take
turns, each in a new process, so that the machine's load falls on both alike.
"""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import Row
from solvnest.examples import write_example

ROOT, POLICIES, EARLIER, ROUNDS = Path(__file__).parents[1], 1_343_212, "e6ce40d", 5
TIMED = """
import sys, time, solvnest
from pathlib import Path
from solvnest.pipeline.runner import Request
assert Path(solvnest.__file__).parents[1] == Path.cwd(), solvnest.__file__
inputs = Request(Path(sys.argv[1]), {"portfolio.policies": sys.argv[2]}).inputs()
inputs.products
start = time.process_time()
read = inputs.policies
print(time.process_time() - start, read.lines, len(read.rows), round(read.rows.reserve.sum()))
"""


def code_of(version: str, folder: Path) -> Path:
    """The folder that holds the package: the one named, or the commit's files under `folder`."""
    if Path(version, "solvnest").is_dir():
        return Path(version).resolve()
    packed = subprocess.check_output(["git", "archive", version, "solvnest"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(folder, filter="data")
    return folder.resolve()


def for_any_version(config: Path) -> Path:
    """The example's configuration, without the setting that earlier versions refuse."""
    lines = config.read_text().splitlines(keepends=True)
    config.write_text(
        "".join(
            line for line in lines if not line.startswith(("importance", "[report]", "company ="))
        )
    )
    return config


def write_extract(plain: Path, path: Path) -> None:
    """The same policies as an administration system gives them: with dates, and more columns."""
    rows, random = pd.read_csv(plain), np.random.default_rng(1)
    rows["birth_date"] = "31/12/" + (2025 - rows.pop("age")).astype(str)
    rows["issue_date"] = "31/12/" + (2025 - rows.pop("seniority")).astype(str)
    rows["term"] = random.choice([10, 20], len(rows))
    rows["broker"] = random.integers(500, size=len(rows))
    rows["surrender_value"], rows["loan"] = (0.98 * rows["reserve"]).round(2), 0
    rows.to_csv(path, sep=";", decimal=",", index=False)


def timed(code: Path, config: Path, name: str) -> tuple[float, list[str]]:
    """The processor's seconds over all threads, and the totals of what was read."""
    command = [sys.executable, "-c", TIMED, str(config), name]
    env = os.environ | {"PYTHONPATH": str(code)}
    seconds, *totals = subprocess.check_output(command, cwd=code, env=env, text=True).split()
    return float(seconds), totals


def measure(folder: Path, earlier: str = EARLIER, rounds: int = ROUNDS) -> Iterator[Row]:
    codes = [code_of(earlier, folder / "earlier"), ROOT.resolve()]
    config = for_any_version(write_example(folder / "fund", policies=POLICIES))
    write_extract(config.with_name("policies.csv"), config.with_name("extract.csv"))
    for name, kind in (("policies.csv", "plain CSV"), ("extract.csv", "with dates and extras")):
        seconds: list[list[float]] = [[], []]
        totals = set()
        for turn in range(2 * rounds):
            side = (turn + turn // 2) % 2  # each goes first as often as the other
            taken, read = timed(codes[side], config, name)
            seconds[side].append(taken)
            totals.add(tuple(read))
        if len(totals) > 1:
            raise RuntimeError(f"the two versions read {name} differently: {totals}")
        before, now = map(statistics.median, seconds)
        yield (
            f"{POLICIES:,} policies, {kind}: processor time over that of `{earlier}`",
            f"{now / before:.2f} ({now:.2f} s against {before:.2f} s)",
            "1 at most",
        )


if __name__ == "__main__":
    version, rounds = [*sys.argv[1:], *[EARLIER, str(ROUNDS)][len(sys.argv) - 1 :]]
    with tempfile.TemporaryDirectory() as scratch:
        for row in measure(Path(scratch), version, int(rounds)):
            print(" | ".join(row), flush=True)
