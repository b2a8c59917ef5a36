"""Figures of lifelib 0.17.6, met through the public settings. docs/validation.md has the gaps."""

import numpy as np
import pandas as pd
import pytest

import solvnest

CLOSE = """
valuation_date = 2025-12-31
curve.file = "curve.csv"
portfolio = { policies = "policies.csv", assets = "assets.csv" }
[esg]
paths = 16
calibration.fixed = { mean_reversion = 0.1, volatility = 0.0 }
indices.equity = { volatility = 0.03, income_yield = 0.0 }
"""
RULES = """
import numpy as np

def by_units_over_floor(view):
    return max(0.11 - 0.01 * view.year, 0.02) * (1 / np.maximum(view.moneyness, 1e-9) - 1)

def behind_the_reference(view):
    return 4 * np.maximum(0.022 - view.credited_rate - 0.0025, 0)
"""


def project(folder, client, rates, rows, products, tables=(), cash=1e6, **settings):
    """`rates` are the one-year forward rates, and the last goes on."""
    folder.mkdir(exist_ok=True)
    years = np.arange(1, 151)
    spot = np.cumprod(1 + np.pad(rates, (0, 150 - len(rates)), "edge")) ** (1 / years) - 1
    files = {"curve": {"maturity": years, "rate": spot}, "policies": rows, **dict(tables)}
    for name, table in files.items():
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)
    (folder / "assets.csv").write_text(f"kind,market_value,book_value\ncash,{cash},{cash}\n")
    (folder / "rules.py").write_text(RULES)
    (folder / "close.toml").write_text(CLOSE)
    overrides = {name.replace("__", "."): value for name, value in settings.items()}
    overrides["products"] = products
    return solvnest.run(folder / "close.toml", "project", client=client, overrides=overrides)


def by_product(results):
    table = results.table("project", "products").set_index("product")
    return table["best_estimate"], table["best_estimate_se"]


def by_age(first, rates):
    return {"age": first + np.arange(len(rates) + 1), "qx": [*rates, 1.0]}


IN_UNITS = {"sex": "M", "age": 70, "seniority": 0, "term": 10, "sum_assured": 50e6}
SAVINGS = {"rates": [np.expm1(0.02)], "esg__paths": 8192, "esg__horizon": 11}
PUTS = [27116, 104841, 340559, 918083, 2044594, 3793290, 6010317, 8445057, 10937000]


def test_the_floors_at_term_of_savings_example_1(tmp_path, client):
    units = 50e6 - 2.5e6 * np.arange(9)
    rows = [IN_UNITS | {"product": f"p{n}", "unit_linked_reserve": x} for n, x in enumerate(units)]
    products = {each["product"]: {"participating": False, "floor_at_term": True} for each in rows}
    values, errors = by_product(project(tmp_path, client, rows=rows, products=products, **SAVINGS))
    assert (np.abs(values - units - PUTS) < 4 * errors).all() and errors.max() < 5000


DEATHS = [0.022364, 0.024169, 0.026249, 0.028642, 0.031380, 0.034593, 0.038235, 0.042159]
DEATHS = np.array([*DEATHS, 0.046336, 0.050917])
LAPSES = np.maximum(0.1 - 0.01 * np.arange(10), 0.02)
LAPSING = {"mortality": "deaths.csv", "lapses": "lapses.csv"}
# The floor at death, the floor at term and the fees. The last run has no formula, so it is
# lifelib's 10,000 paths times its formula's ratio to them in the run before.
RUNS = {
    "fees": ({}, (0, 1656494, 4286266)),
    "deaths": ({"mortality": "deaths.csv"}, (836679, 1166055, 3726564)),
    "lapses": (LAPSING, (602103, 652560, 2667199)),
    "dynamic": (
        LAPSING | {"dynamic_lapses": "rules.py:by_units_over_floor"},
        (620591 * 602103 / 600184, 690709 * 652560 / 648884, 2737674 * 2667199 / 2668424),
    ),
}


def example_2(folder, client, terms, deaths, lapses):
    terms = terms | {"participating": False, "unit_linked_fee_rate": 1 - (1 - 0.01 / 12) ** 12}
    floors = {"death": ["death"], "term": ["term"], "both": ["death", "term"]}
    products = {x: terms | {f"floor_at_{each}": True for each in floors[x]} for x in floors}
    rows = [IN_UNITS | {"product": name, "unit_linked_reserve": 45e6} for name in products]
    tables = {"deaths": by_age(70, deaths), "lapses": {"seniority": range(10), "rate": lapses}}
    results = project(folder, client, rows=rows, products=products, tables=tables, **SAVINGS)
    values, _ = by_product(results)
    at_death, at_term = values["both"] - values["term"], values["both"] - values["death"]
    return [at_death, at_term, 45e6 - (values["both"] - at_death - at_term)]


@pytest.mark.parametrize("run", RUNS)
def test_the_fees_and_floors_of_savings_example_2(tmp_path, client, run):
    """Our deaths come before the year's lapses. lifelib's are among them, so they are fewer."""
    terms, expected = RUNS[run]
    found = example_2(tmp_path, client, terms, DEATHS, LAPSES)
    if "lapses" in terms:
        assert found[1:] == pytest.approx(expected[1:], rel=0.01) and found[0] > expected[0]
        fewer = DEATHS * (1 - LAPSES * 11 / 24)
        more = 1 - (1 - DEATHS) * (1 - LAPSES) / (1 - fewer)
        found = example_2(tmp_path / "fewer", client, terms, fewer, more)
    assert found == pytest.approx(expected, rel=0.01, abs=1e-3)


def test_the_first_policy_of_basic_term(tmp_path, client):
    """lifelib discounts each month at the spot rate of its completed years."""
    spot = np.array([0, 0.555, 0.684, 0.788, 0.866, 0.937, 0.997, 1.05, 1.098, 1.144, 1.188]) / 100
    prices = (1 + spot) ** -np.arange(11.0)
    deaths = [0.659237, 0.767347, 0.894465, 1.044142, 1.220625, 1.429007, 1.523089, 1.625738]
    tables = {
        "deaths": by_age(47, np.array([*deaths, 1.737850, 1.860428]) / 1000),
        "lapses": {"seniority": range(5), "rate": [0.1, 0.08, 0.06, 0.04, 0.02]},
    }
    product = LAPSING | {"kind": "term", "payments_per_year": 12, "in_advance": True}
    product |= {"issue_expense": 300, "policy_expense": 60, "premium_commission_rate": [1.0, 0.0]}
    row = {"product": "term", "sex": "M", "age": 47, "seniority": 0, "term": 10}
    row |= {"sum_assured": 622000, "premium": 12 * 94.84}
    results = project(
        tmp_path, client, prices[:-1] / prices[1:] - 1, [row], {"term": product}, tables,
        esg__horizon=11, esg__price_index__rate=0.01,
    )  # fmt: skip
    found, flows = results["project"], results.table("project", "cash_flows")
    assert [
        found["premiums"],
        found["guaranteed_benefits"],
        -found["best_estimate"],
    ] == pytest.approx([8252.09, 5501.19, 910.92], rel=0.01)
    flows.loc[0, "expenses"] -= 300
    as_theirs = (1 + spot[:10]) ** -(np.arange(10) + 5.5 / 12)
    costs = as_theirs @ flows[["expenses", "commissions"]][:10]
    assert costs.tolist() == pytest.approx([455.37, 1084.60], rel=0.01)


def test_the_annuities_of_rente_viagere(tmp_path, client):
    """Its points 2, 4, 6 and 11, started in January, on the table below and at 3%."""
    points = {
        "reversion": ({"reversion_rate": 0.6, "spouse_age": 61}, {}, 18079.64),
        "certain": ({"years_certain": 15}, {}, 15987.29),
        "quarterly": ({"age": 68}, {"payments_per_year": 4}, 11663.60),
        "advance": ({}, {"in_advance": True}, 13456.63),
    }
    usual = {"kind": "annuity", "participating": False, "guaranteed_rate": 0.0}
    usual |= {"mortality": {"M": "M.csv", "F": "F.csv"}, "revaluation_rate": 0.015}
    man = {"sex": "M", "age": 65, "annuity": 1000}
    rows = [man | {"product": name} | row for name, (row, _, _) in points.items()]
    products = {x: usual | {"payments_per_year": 12} | points[x][1] for x in points}
    tables = {
        sex: by_age(0, np.minimum(level * 1.1 ** np.arange(115), 0.7))
        for sex, level in (("M", 4e-5), ("F", 2e-5))
    }
    values, _ = by_product(project(tmp_path, client, [0.03], rows, products, tables))
    assert dict(values) == pytest.approx({name: x[2] for name, x in points.items()}, rel=0.01)


YIELDS = np.array([330, 325, 320, 310, 295, 280, 265, 255, 245, 240, 235, 230]) / 1e4
EURO = {"fee_rate": 0.006, "guaranteed_rate": 0.0, "social_levy_rate": 0.172}
EURO |= {"expense_rate": 0.0035, "policy_expense": 24, "last_credited_rate": 0.023}
EXITS = LAPSING | {"dynamic_lapses": "rules.py:behind_the_reference"}


def euro_fund(folder, client, product, reserve, target):
    """Point 4 of `Euro_FR_S`, in a fund of cash that earns its financial rates."""
    tables = {
        "deaths": by_age(60, 0.8 * (0.0004 + 0.0071 * 1.095 ** np.arange(50))),
        "lapses": {"seniority": [0, 7, 8], "rate": [0.04, 0.08, 0.05]},
    }
    row = {"product": "euro", "sex": "M", "age": 60, "seniority": 5, "term": 40, "reserve": 1e5}
    sharing = {"target_share": 0.0, "target_spread": target, "minimum_margin": 1.0}
    sharing["due_vintage_on_top"] = True
    return project(
        folder, client, YIELDS, [row], {"euro": product}, tables, 1e5 + reserve,
        fund={"profit_sharing_reserve": reserve, "profit_sharing": sharing},
        esg__horizon=41, esg__price_index__rate=0.015,
    )  # fmt: skip


def test_the_account_and_the_ppb_of_one_policy_in_the_french_euro_fund(tmp_path, client):
    """From year 5, when the legal minimum falls short, lifelib counts the due vintage towards the
    target after all. The same PPB is then credited later, and the accounts meet again."""
    accounts = euro_fund(tmp_path, client, EURO, 4000, 0.023).table("project", "accounts")
    reserves, held = (accounts.set_index("year")[x] for x in ("reserves", "profit_sharing_reserve"))
    assert [held[1], held[4]] == pytest.approx([3720.60, 2521.92], rel=0.01)
    theirs = {1: 102318.40, 5: 111923.46, 10: 122294.33, 20: 139081.92, 40: 179742.80}
    assert dict(reserves[list(theirs)]) == pytest.approx(theirs, rel=0.01)


@pytest.mark.parametrize(
    ("reserve", "target", "theirs", "forfeited"),
    [(0, 0.035, 94606.80, 0.0), (4000, 0.023, 97396.05, 808.00)],
)
def test_the_value_of_the_french_euro_fund(tmp_path, client, reserve, target, theirs, forfeited):
    """In lifelib the PPB of leavers is `forfeited`. By law it stays with those who remain."""
    found = euro_fund(tmp_path, client, EURO | EXITS, reserve, target)["project"]
    assert found["best_estimate"] == pytest.approx(theirs + forfeited, rel=0.01)


def test_its_expenses_differ_by_the_leavers_last_year(tmp_path, client):
    """With no PPB and no dynamic lapses. lifelib's leavers bear expenses until they leave."""
    results = euro_fund(tmp_path, client, EURO | LAPSING, 0, 0.035)
    flows = results.table("project", "cash_flows")[:40]
    opening = np.r_[1e5, results.table("project", "accounts")["reserves"][:39]]
    exposed = 1 - 11 / 24 * (flows["deaths"] + flows["lapses"]) / opening
    assert exposed @ flows["deflated_expenses"] == pytest.approx(4468.59, rel=0.01)
