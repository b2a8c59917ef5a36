"""Each method of compression on the 1,343,212 policies, at a tenth of their distinct rows."""

from collections.abc import Iterator
from pathlib import Path

import solvnest
from benchmarks.measuring import Row
from solvnest.examples import write_example


def measure(folder: Path) -> Iterator[Row]:
    config = write_example(folder, policies=1_343_212)
    for method in ("cash-flows", "k-means", "k-prototypes", "bands"):
        settings = {"compress.method": method, "esg.paths": 1000}
        found = solvnest.run(config, "compress", workers=2, overrides=settings)["compress"]
        errors = [case["value_in_force"] for case in found["errors"].values()]
        yield (
            f"{method}, {found['distinct_rows']:,} rows in {found['model_points']:,}: error in "
            "value in force",
            f"{errors[0]:.4%}; worst stress {max(errors[1:], key=abs):.4%}",
            "0.03% for the best",
        )
