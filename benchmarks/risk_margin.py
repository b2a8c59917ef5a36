"""The risk margin's future SCRs, against the whole formula on each example once it has aged.

The fund ages on the forward path, with no new business and nothing kept back.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import solvnest
from benchmarks.measuring import Row
from solvnest.cluster.connection import Connection
from solvnest.examples import write_example

YEARS, EARLY = 25, 15
SETTINGS = {"esg.paths": 1024, "orsa.scenarios": "forward.csv", "orsa.dividend_share": 1}


def measure(folder: Path) -> Iterator[Row]:
    with Connection() as connection:
        for name in ("savings", "pension", "mixed"):
            config = write_example(folder / name, name)
            config.write_text(config.read_text().replace('new_business = "new_business.csv"', ""))
            years = "".join(f"forward,{year}\n" for year in range(1, YEARS + 1))
            config.with_name("forward.csv").write_text(f"scenario,year\n{years}")
            run = solvnest.run(config, "orsa", client=connection.client, overrides=SETTINGS)
            aged = [x["life"] + x["operational"] for x in run["orsa"]["scenarios"]["forward"]]
            future = run.table("scr", "future_scr")["scr"].to_numpy()[: len(aged)]
            gaps = np.abs(future / aged - 1)
            result = f"{gaps[: EARLY + 1].max():.1%}; {gaps.max():.1%}"
            yield f"`{name}`: the largest gap to year {EARLY}; to year {YEARS}", result, ""
