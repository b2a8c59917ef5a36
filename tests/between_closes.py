"""A small fund with bonds, equity and units, which can be written out again after markets move."""

import json

import numpy as np

from solvnest.cluster.tasks import Inline
from solvnest.pipeline.keys import in_order
from solvnest.pipeline.market.scenario_sets import stored_set
from solvnest.pipeline.runner import run_stage
from solvnest.pipeline.solvency.standard_formula import Setting, StandardFormulaRun
from solvnest.pipeline.stage import Job
from solvnest.storage import folder as stored
from tests.conftest import Folder, invoke
from tests.inline import inputs_of

CONFIG = """
valuation_date = 2025-12-31
curve.file = "curve.csv"
close.report = false
market.swaptions = "swaptions.csv"
portfolio = { policies = "policies.csv", assets = "assets.csv" }
fund = { tax_rate = 0.25, purchase_maturity = 5 }
scr = { mcr_floor = 0, symmetric_adjustment = 0.02 }
[esg]
paths = 32
horizon = 5
control_variates = false
calibration = { starts = 1, fixed = { mean_reversion = 0.1 } }
[products.euro]
mortality = 0.01
guaranteed_rate = 0
lapses = 0.05
fee_rate = 0.005
expense_rate = 0.002
last_credited_rate = 0.005
[products.units]
mortality = 0.01
guaranteed_rate = 0
lapses = 0.05
switches = true
floor_at_term = true
unit_linked_mix = { equity = 0.6, property = 0.1 }
unit_linked_fee_rate = 0.01
"""
YEARS = np.arange(1, 151)
RATES = 0.02 + 0.0002 * np.minimum(YEARS, 30)
BONDS = {"government": (500, 8, 0.024), "corporate": (400, 4, 0.031)}  # zero-coupon, with yields


def write(folder, rates=RATES, equity=0.0, property=0.0, wider=None):
    """The fund's files, restated by hand for these spot rates, index moves and wider spreads."""
    folder.mkdir(parents=True, exist_ok=True)
    lines = ["kind,market_value,book_value,nominal,coupon_rate,maturity,rating,sector"]
    for sector, (nominal, years, rate) in BONDS.items():
        value = nominal / (1 + rate + (wider or {}).get(sector, 0.0)) ** years
        value *= ((1 + RATES[years - 1]) / (1 + rates[years - 1])) ** years
        lines.append(f"bond,{value},{0.85 * nominal},{nominal},0,{years},A,{sector}")
    lines += [f"equity,{200 * (1 + equity)},180,,,,,", f"property,{80 * (1 + property)},70,,,,,"]
    units, floor = 300 * (1 + 0.6 * equity + 0.1 * property), 400 if equity or property else ""
    files = {
        "close.toml": CONFIG,
        "curve.csv": "maturity,rate\n" + "".join(map("{},{}\n".format, YEARS, rates)),
        "swaptions.csv": "expiry,tenor,volatility\n1,5,0.007\n3,5,0.0065\n",
        "assets.csv": "\n".join([*lines, "cash,100,100,,,,,\n"]),
        "policies.csv": "product,sex,age,seniority,term,reserve,unit_linked_reserve,sum_assured\n"
        f"euro,F,50,3,,850,,\nunits,M,55,2,4,100,{units},{floor}\n",
    }
    for name, text in files.items():
        (folder / name).write_text(text)


class Fund(Folder):
    def __init__(self, path, client, **moves):
        write(path, **moves)
        self.path, self.config, self.client = path, path / "close.toml", client


def fresh_close(folder, **settings):
    """The solvency position of these files, as `scr` finds it, without its slow tables."""
    inputs, earlier = inputs_of(folder, **settings), {}
    for name in in_order(inputs.config, ["scenarios"]):
        job = Job(inputs, Inline(), stored.Folder(str(folder / "fresh" / name)), earlier)
        earlier[name] = stored.Folder(job.folder.url, run_stage(name, job).files)
    company = inputs.portfolio_by_policy, inputs.curves
    run = StandardFormulaRun(Inline(), Setting.of(job), stored_set(job), *company)
    return run.formula(inputs.config.rules).solved()


def estimate(run, client, *options, code=0):
    """What `estimate --json` prints; or its error."""
    address = client.scheduler.address
    done = invoke("estimate", run.location, "--json", "--scheduler", address, *options)
    assert done.exit_code == code, done.output
    return done.stderr if code else json.loads(done.stdout)


def headlines(found):
    return {name: found[name] for name in ("ratio", "own_funds", "scr")}
