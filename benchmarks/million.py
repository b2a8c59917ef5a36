"""1,343,212 policies from CSV to exit, and their close against that of `savings`, side by side.

`python -m benchmarks.million errors` sets two levels against the fund on every path, which is slow.
"""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import solvnest
from benchmarks.measuring import Row, best_time, run_command
from solvnest.examples import write_example

POLICIES, COMPANY_POLICIES, ASSET_LINES = 1_343_212, 1_000_000, 20_000
AMOUNTS = ("C0140", "C0170", "book_value")  # the starts of their headers in S.06.02


def measure(folder: Path) -> Iterator[Row]:
    small, large = write_example(folder / "small"), write_example(folder / "big", policies=POLICIES)
    company = write_example(folder / "company", "company", COMPANY_POLICIES)
    lines = split_assets(company.with_name("s0602.csv"))
    for config in (small, write_example(folder / "few", "company")):  # they compile the kernels
        run_command("scr", config, "--set", "esg.paths=64")
    reading = best_time(partial(pd.read_csv, large.with_name("policies.csv")), 3)
    seconds, peak = run_command("project", large, "--set", "esg.paths=1000", "--workers", 2)
    result = f"{seconds:.1f} s, {seconds / reading:.0f} times `read_csv`; {peak / 1e9:.2f} GB"
    yield f"`project` on {POLICIES:,} policies and 1,000 paths", result, "30 times; 4 GB"
    base = None
    for name, config, target in (
        ("`savings`", small, ""),
        ("those policies", large, "4 times; 3 GB"),
        (f"`company` with {COMPANY_POLICIES:,} policies and {lines:,} asset lines", company, ""),
    ):
        out = config.with_name("close")
        seconds, peak = run_command("close", config, "--workers", 2, "--out", out)
        base, stages = base or seconds, solvnest.open_run(out).manifest["stages"]
        within = ", ".join(f"{x} {stages[x]['seconds']:.0f}" for x in ("project", "scr", "lsmc"))
        result = f"{seconds:.0f} s ({within}), {seconds / base:.1f} times; {peak / 1e9:.2f} GB"
        yield f"`close` on {name}", result, target


def split_assets(path: Path) -> int:
    """Cut each line but the funds' into many, whose maturities are days apart. Gives the lines."""
    table = pd.read_csv(path)
    code, date, cic = (table.filter(like=x).columns[0] for x in ("C0040", "C0390", "C0290"))
    is_fund = table[cic].str[2] == "4"
    parts = np.where(is_fund, 1, -(-ASSET_LINES // (~is_fund).sum()))
    for name in (each for each in table if each.startswith(AMOUNTS)):
        table[name] /= parts
    table = table.loc[table.index.repeat(parts)]
    part = table.groupby(level=0).cumcount().to_numpy()
    table[code] += np.where(part, np.char.add("-", part.astype(str)), "")
    table[date] = pd.to_datetime(table[date]) - pd.to_timedelta(3 * part, "D")
    table.to_csv(path, index=False)
    return len(table)


def errors(folder: Path) -> Iterator[Row]:
    config, found, noise = write_example(folder, policies=POLICIES), [], []
    for setting in ("true", "false"):
        options = ("--workers", 2, "--out", folder / setting)
        run_command("close", config, "--set", f"portfolio.two_level={setting}", *options)
        run = solvnest.open_run(folder / setting)
        project, scr, lsmc = (run[name] for name in ("project", "scr", "lsmc"))
        precise = run.table("lsmc", "validation")["standard_error"]
        noise.append(np.hypot(np.sqrt((precise**2).mean()), lsmc["base"]["standard_error"]))
        found.append(
            {
                "best estimate": (project["best_estimate"], project["best_estimate_se"]),
                "SCR": (scr["scr"], scr["scr_se"]),
                "ratio": (scr["ratio"], scr["ratio_se"]),
                "loss by `lsmc`": (lsmc["scr"], (lsmc["scr_high"] - lsmc["scr_low"]) / 3.92),
            }
        )
    for name, (value, error) in found[0].items():
        exact, exact_error = found[1][name]
        result = f"{value / exact - 1:+.3%}; {error / exact_error:.2f} times"
        yield f"The {name} on two levels against one: gap; standard error", result, "1.25 times"
    result = f"{noise[0] / noise[1]:.2f} times"
    yield "The loss at `lsmc`'s validation points, likewise: standard error", result, "1.25 times"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for row in (errors if sys.argv[1:] == ["errors"] else measure)(Path(scratch)):
            print(*row, sep=" | ", flush=True)
