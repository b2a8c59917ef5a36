"""A fund whose loss distribution has a closed form: cash, and a put written on equity.

One policy holds 100 in units, with a floor of 100 in two years. Rates are 3.5% for ever and the
volatility is 30%, so this is the one-year-ahead option of Nteukam, Ren and Planchet (2014).
"""

import numpy as np
from scipy.stats import norm

import solvnest
from solvnest.cluster.tasks import Inline
from solvnest.pipeline.registry import STAGES
from solvnest.pipeline.runner import Request
from solvnest.pipeline.stage import Job
from solvnest.storage.folder import Folder
from solvnest.storage.store import RunStore

CASH, RATE, VOLATILITY = 60.0, 0.035, 0.3
FILES = {
    "curve.csv": "maturity,rate\n" + "".join(f"{year},{RATE}\n" for year in range(1, 151)),
    "policies.csv": (
        "product,sex,age,seniority,count,unit_linked_reserve,sum_assured,term\nu,M,40,0,1,100,100,2\n"
    ),
    "assets.csv": f"kind,market_value,book_value\ncash,{CASH},{CASH}\n",
    "close.toml": f"""
        valuation_date = 2025-12-31
        curve.file = "curve.csv"
        portfolio = {{ policies = "policies.csv", assets = "assets.csv" }}
        products.u = {{ kind = "savings", participating = false, floor_at_term = true }}
        shocks = {{ factors = ["equity"], sampling = "random" }}
        nested = {{ outer = 750, inner = 64 }}
        lsmc = {{ outer = 128, inner = 16 }}
        curve_fit = {{ outer = 12, inner = 512 }}
        losses = {{ points = 65536, validation_inner = 512 }}
        [esg]
        paths = 64
        horizon = 2
        indices.equity.volatility = {VOLATILITY}
        calibration.fixed = {{ volatility = 0, mean_reversion = 0.1 }}
    """,
}


def write(folder):
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return folder / "close.toml"


def put(shock, years):
    """Today's value of the floor, with the index shocked and that many years of chance left."""
    forward, strike = 100 * (1 + np.asarray(shock)), 100 / (1 + RATE) ** 2
    deviation = VOLATILITY * np.sqrt(years)
    upper = np.log(forward / strike) / deviation + deviation / 2
    return strike * norm.cdf(deviation - upper) - forward * norm.cdf(-upper)


def loss(shock, timing="one-year"):
    return put(shock, 1 if timing == "one-year" else 2) - put(0, 2)


def coverage(config, stage, seeds, client):
    """How many of the seeds' intervals hold the true SCR."""
    done = solvnest.run(config, "scr", client=client)
    store, covered = RunStore(done.location), 0
    earlier = {name: store.folder(name, each) for name, each in done.manifest["stages"].items()}
    for seed in seeds:
        inputs, tasks = Request(config, {"seed": seed}).inputs(), Inline()
        job = Job(inputs, tasks, Folder(str(config.parent / "scratch")), earlier)
        found = STAGES[stage].run(job).results
        covered += found["scr_low"] <= loss(-0.39) <= found["scr_high"]
    return covered
