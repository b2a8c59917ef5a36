"""What the breadth of contracts costs a fund that uses none of it, in one core's processor time.

`python -m benchmarks.contracts [COMMIT or FOLDER]` names the earlier version to set it against.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import solvnest
from benchmarks.measuring import Row
from benchmarks.reading import EARLIER, ROOT, code_of, for_any_version
from solvnest.examples import write_example

ROUNDS = 4
TIMED = """
import json, sys, time
from pathlib import Path
from solvnest.alm.fund import build_fund
from solvnest.alm.projection import project
from solvnest.esg.sampling import BLOCK, Sampling
from solvnest.pipeline.runner import Request
try:
    from solvnest.pipeline.market.models import build_generator
except ImportError:
    from solvnest.pipeline.models import build_generator
inputs = Request(Path(sys.argv[1]), {}).inputs()
models = build_generator(inputs, json.loads(sys.argv[2]))
paths = models.simulate(models.draw(Sampling(BLOCK), 0))
fund, seconds = build_fund(inputs.portfolio, models.curve, models.horizon), []
for _ in range(60):
    start = time.thread_time()
    project(fund, paths)
    seconds.append(time.thread_time() - start)
print(seconds[0], min(seconds) / BLOCK)
"""


def measure(folder: Path, earlier: str = EARLIER) -> Iterator[Row]:
    codes = [code_of(earlier, folder / "earlier"), ROOT.resolve()]
    for name in ("savings", "mixed", "pension"):
        config = for_any_version(write_example(folder / name, name))
        fitted = json.dumps(solvnest.run(config, "calibrate")["calibrate"])
        rounds = [[timed(code, config, fitted, folder) for code in codes] for _ in range(ROUNDS)]
        if name == "savings":
            (before, _), (now, _) = rounds[0]
            result = f"{now / before:.2f} ({now:.1f} s against {before:.1f})"
            yield f"The first compilation, over that at `{earlier}`", result, "30 s"
        before, now = 1e6 * np.min(rounds, axis=0)[:, 1]
        result = f"{now / before:.2f} ({now:.1f} µs against {before:.1f})"
        yield f"A path of `{name}`, over that at `{earlier}`", result, "1.05"


def timed(code: Path, config: Path, fitted: str, folder: Path) -> list[float]:
    """Seconds for the first projection, and the least for a path, in a process of its own."""
    env = os.environ | {"PYTHONPATH": str(code), "SOLVNEST_CACHE_DIR": str(folder / "compiled")}
    said = subprocess.check_output([sys.executable, "-c", TIMED, config, fitted], cwd=code, env=env)
    return [float(each) for each in said.split()]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for row in measure(Path(scratch), *sys.argv[1:]):
            print(*row, sep=" | ", flush=True)
