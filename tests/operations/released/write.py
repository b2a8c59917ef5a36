"""Write a small store with the solvnest that is imported, and pack it with its inputs.

    PYTHONPATH=CHECKOUT python -P write.py ARCHIVE.zip

format-1.zip was written by a checkout of commit 73fde39, and format-2.zip by one of e6ce40d. They
stand for what users hold, so they are never written again by later code.
"""

import os
import shutil
import sys
from pathlib import Path

import solvnest

FUND = Path("/tmp/fund")  # a manifest records where its inputs were
INPUTS = {
    "close.toml": """valuation_date = 2025-12-31

[curve]
file = "zero_rates.csv"
ufr = 0.033

[market]
swaptions = "swaptions.csv"
swaption_quote = "normal_vol"

[esg]
paths = 16
horizon = 8
tenors = 12
calibration = { starts = 1 }

[close]
stages = ["project", "scr"]

[portfolio]
policies = "policies.csv"
assets = "assets.csv"

[products.euro]
mortality = { M = "deaths.csv", F = "deaths.csv" }
lapses = 0.08
fee_rate = 0.005
""",
    "zero_rates.csv": "maturity,rate\n1,0.021\n3,0.023\n10,0.027\n20,0.029\n",
    "swaptions.csv": "expiry,1Y,5Y\n2Y,0.0068,0.0066\n5Y,0.0065,0.0063\n",
    "deaths.csv": "age,qx\n" + "".join(f"{n},{min(4e-5 * 1.09**n, 1):.6f}\n" for n in range(121)),
    "policies.csv": "id,product,sex,age,seniority,count,reserve,guaranteed_rate\n"
    "a,euro,M,47,9,30,1200000,0.005\nb,euro,F,71,22,20,800000,0.015\n",
    "assets.csv": "id,kind,market_value,book_value,nominal,coupon_rate,maturity,rating,sector\n"
    "note,bond,1900000,1900000,1900000,0.026,7,AAA,government\nshares,equity,300000,280000,,,,,\n",
}

if __name__ == "__main__":
    archive = Path(sys.argv[1]).resolve()
    FUND.mkdir()
    os.chdir(FUND)
    for name, text in INPUTS.items():
        Path(name).write_text(text)
    solvnest.run("close.toml", out="run")
    shutil.make_archive(str(archive.with_suffix("")), "zip", FUND)
    shutil.rmtree(FUND)
