"""lifelib's BasicTerm under solvnest, heavylight and gaspatchio, in one core's processor time.

lifelib gives the 10,000 policies, and the present values that all three must meet. The peers run
under `SOLVNEST_PEER_PYTHON` if it is set: gaspatchio needs Python 3.12.

The model is deterministic, so each side projects one path. The peers step by month, as lifelib
does, and we by year, so they are also timed by year. Each side starts from policies in memory,
after a first run; start-up is a row of its own. We also project the assets and the accounts.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import solvnest
from benchmarks.measuring import Row, calibrated
from solvnest.alm.fund import build_fund
from solvnest.alm.products.rows import merge_alike
from solvnest.alm.projection import project

PEERS, REPEATS = ("heavylight", "gaspatchio"), 7
AGREEMENT = 0.005  # of each present value, for a step of a year against one of a month
PYTHON = os.environ.get("SOLVNEST_PEER_PYTHON", sys.executable)
ONE_THREAD = {"POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
CLOSE = """
valuation_date = 2025-12-31
curve.file = "curve.csv"
portfolio = { policies = "policies.csv", assets = "assets.csv" }
[esg]
paths = 16
horizon = 20
price_index.rate = 0.01
calibration.fixed = { mean_reversion = 0.1, volatility = 0.0 }
[products.term]
kind = "term"
mortality = { file = "mortality.csv", select_by = "attained_age" }
lapses = "lapses.csv"
payments_per_year = 12
in_advance = true
issue_expense = 300
policy_expense = 60
premium_commission_rate = [1.0, 0.0]
"""


def measure(folder: Path) -> Iterator[Row]:
    expected, config = write_basic_term(folder), folder / "close.toml"
    valued = solvnest.run(config, "project", out=folder / "valued")["project"]
    found = [valued[name] for name in ("premiums", "guaranteed_benefits", "expenses")]
    np.testing.assert_allclose(found, expected, AGREEMENT)
    gap = np.abs(np.divide(found, expected) - 1.0).max()
    yield "BasicTerm's three present values: our largest gap to lifelib", f"{gap:.2%}", "0.5%"
    own = our_seconds(config, valued["best_estimate"])
    whole = processor_time(
        sys.executable, "-m", "solvnest", "project", config, "--force", "--workers=1"
    )[1]
    for peer in PEERS:
        if subprocess.run([PYTHON, "-c", f"import {peer}"], capture_output=True).returncode:
            yield peer, f"not installed for {Path(PYTHON).name}", ""
            continue
        monthly, yearly = (run_peer(folder, peer, steps, REPEATS)[0] for steps in (12, 1))
        np.testing.assert_allclose(monthly["values"], expected, 1e-9)
        off = np.abs(np.divide(yearly["values"], expected) - 1.0).max()
        yield f"Our time over {peer}'s, by month", ratio(own, monthly["seconds"]), ""
        yield f"The same by year, where it is {off:.1%} off", ratio(own, yearly["seconds"]), ""
        yield "The same from CSV to exit", ratio(whole, run_peer(folder, peer, 12, 1)[1]), ""


def ratio(ours: float, theirs: float) -> str:
    return f"{ours / theirs:.2f} ({1e3 * ours:,.0f} ms against {1e3 * theirs:,.0f})"


def write_basic_term(folder: Path) -> list[float]:
    """Write lifelib's inputs as ours. Gives its values of premiums, claims, and all costs."""
    import lifelib
    import modelx

    lifelib.create("basiclife", str(folder / "lifelib"))
    model = modelx.read_model(folder / "lifelib/BasicTerm_M").Projection
    points = model.model_point_table.rename(columns={"age_at_entry": "age", "policy_term": "term"})
    points = points.assign(product="term", seniority=0, premium=12 * model.premium_pp())
    points.drop(columns="policy_count").to_csv(folder / "policies.csv", index=False)
    model.mort_table.to_csv(folder / "mortality.csv")
    model.disc_rate_ann[1:].rename("rate").to_csv(folder / "curve.csv", index_label="maturity")
    lapses = pd.DataFrame({"seniority": range(5), "rate": [0.1, 0.08, 0.06, 0.04, 0.02]})
    lapses.to_csv(folder / "lapses.csv", index=False)
    (folder / "assets.csv").write_text("kind,market_value,book_value\ncash,5e7,5e7\n")
    (folder / "close.toml").write_text(CLOSE)
    values = model.result_pv().sum()
    costs = values["PV Expenses"] + values["PV Commissions"]
    return [values["PV Premiums"], values["PV Claims"], costs]


def our_seconds(config: Path, best_estimate: float) -> float:
    """From a row for each policy to the best estimate: merging, pooling and one path."""
    inputs, generator = calibrated(config, portfolio__pooling=False)
    held, path, seconds = inputs.portfolio, generator.certainty_equivalent(), []
    with threadpool_limits(1):
        for _ in range(REPEATS):
            start = time.process_time()
            merged = replace(
                held, policies=merge_alike(held.policies, held.products)[0], pooling=True
            )
            values = project(build_fund(merged, generator.curve, generator.horizon), path)
            seconds.append(time.process_time() - start)
    np.testing.assert_allclose(values.best_estimate, best_estimate, 1e-9)
    return min(seconds)


def run_peer(folder: Path, peer: str, steps: int, repeats: int) -> tuple[dict, float]:
    """What `basic_term.py` prints, and its whole processor time."""
    script = Path(__file__).with_name("basic_term.py")
    said, seconds = processor_time(PYTHON, "-I", script, folder, peer, steps, repeats)
    return json.loads(said), seconds


def processor_time(*command: object) -> tuple[bytes, float]:
    """A command's output, and the seconds that it and its children took."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run(
        list(map(str, command)), env=os.environ | ONE_THREAD, capture_output=True, check=True
    )
    return done.stdout, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for row in measure(Path(scratch)):
            print(*row, sep=" | ", flush=True)
