"""Print the table in docs/performance.md."""

import sys
import tempfile
from importlib import import_module
from pathlib import Path

NAMES = (
    "engine",
    "limits",
    "scenarios",
    "close",
    "growth",
    "variance",
    "scr",
    "risk_margin",
    "million",
    "reading",
    "imported",
    "assets",
    "contracts",
    "company",
    "peers",
    "compression",
    "nested",
    "losses",
    "coverage",
    "scheduler",
    "proxies",
    "recurrent",
    "agent",
)

if __name__ == "__main__":
    print("| Benchmark | Measure | Result | Target |\n|---|---|---|---|")
    for name in sys.argv[1:] or NAMES:
        with tempfile.TemporaryDirectory() as folder:
            for row in import_module(f"benchmarks.{name}").measure(Path(folder)):
                print(f"| `{name}` | {' | '.join(row)} |", flush=True)
