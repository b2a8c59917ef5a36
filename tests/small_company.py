"""A company that is small enough to run every stage on, written as a user would write it."""

from tests.conftest import Folder

RATE = 0.02
CONFIG = """
valuation_date = 2025-12-31
curve.file = "curve.csv"
close.report = false
portfolio = { policies = "policies.csv", assets = "assets.csv" }
fund.tax_rate = 0.25
scr.mcr_floor = 0
shocks.factors = ["rates", "equity", "mortality", "mass_lapse"]
nested = { outer = 32, inner = 16 }
lsmc = { outer = 64, inner = 16, degree = 2 }
curve_fit = { outer = 24, inner = 16, method = "polynomial" }
losses = { points = 16384, validation_inner = 16, tolerance = 1 }
orsa = { years = 2, inner = 16 }
frontier = { equity = [0.05], property = [0.0], durations = [3], paths = 64 }
drivers = { paths = 8, years = 1, inner = 16 }
compress = { model_points = 2, method = "k-means" }

[esg]
paths = 64
horizon = 6
calibration.fixed = { volatility = 0.005, mean_reversion = 0.1 }

[products]
euro = { kind = "savings", mortality = 0.01, lapses = 0.05, fee_rate = 0.01 }
cover = { kind = "term", mortality = 0.01 }
life = { kind = "annuity", mortality = 0.05 }
"""
POLICY = "product,sex,age,seniority,term,reserve,sum_assured,premium,annuity,guaranteed_rate"
ASSET = "kind,market_value,book_value,nominal,coupon_rate,maturity,rating"
# A fund is its policies and its assets.
SAVINGS = (
    ["euro,F,50,3,,600,,,,0.01", "euro,M,60,3,,400,,,,0", "cover,M,40,0,3,,1000,12,,0"],
    ["bond,800,800,800,0.025,5,A", "equity,200,180,,,,", "cash,200,200,,,,"],
)
COVER = (["cover,M,40,0,3,,10000,150,,0"], ["cash,100,100,,,,"])
CASH = ([], ["cash,500,500,,,,"])


def write(folder, funds, more=""):
    """The configuration of these funds, by name. One with an empty name has no `[funds]`."""
    folder.mkdir(parents=True, exist_ok=True)
    for side, (name, header) in enumerate({"policies": POLICY, "assets": ASSET}.items()):
        rows = [f"{row},{fund}".removesuffix(",") for fund in funds for row in funds[fund][side]]
        lines = [header + ",fund" * any(funds), *rows]
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
    (folder / "curve.csv").write_text(
        "maturity,rate\n" + "".join(f"{n},{RATE}\n" for n in (1, 150))
    )
    tables = [f'[funds."{name}"]\n' for name in funds if name not in ("", "shareholder")]
    (folder / "close.toml").write_text(CONFIG + "".join(tables) + more)
    return folder / "close.toml"


class SmallCompany(Folder):
    def __init__(self, path, client, funds, more=""):
        self.path, self.config, self.client = path, write(path, funds, more), client


def treaty(kind, product, **terms):
    return {"kind": kind, "products": [product], "rating": "AAA"} | terms
