"""How often each method's 95% interval holds the true SCR of a fund with a closed form."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import Row
from solvnest.cluster.connection import Connection
from tests import floored

SEEDS = 200


def measure(folder: Path) -> Iterator[Row]:
    with Connection(workers=1, spawn=False) as connection:
        for stage in ("nested", "lsmc", "curve-fit"):
            covered = floored.coverage(
                floored.write(folder), stage, range(SEEDS), connection.client
            )
            yield (
                f"`{stage}`: intervals that hold the closed form",
                f"{covered} of {SEEDS}",
                "190 ± 6",
            )
