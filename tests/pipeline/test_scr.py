"""The `scr` and `bridge` stages."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from solvnest.alm.stress import Stress
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.qrt import TEMPLATES
from solvnest.capital.standard_formula.submodules.base import Shock
from solvnest.pipeline.market.inputs.curve import Curves
from solvnest.pipeline.solvency import standard_formula as shocking

STILL = {"esg__calibration": {"fixed": {"volatility": 0, "mean_reversion": 0.1}}, "esg__paths": 64}
ASSETS = """\
kind,market_value,book_value,nominal,coupon_rate,maturity,rating,sector,issuer,currency,equity_type
bond,6000,5800,8000,0,10,AA,government,State,,
bond,1000,1000,1000,0,7,BBB,corporate,Maker,EUR,
equity,900,800,,,,,,,,1
equity,400,400,,,,,,,usd,2
property,700,500,,,,,,,,
cash,500,500,,,,A,,Bank,,
"""


@pytest.fixture
def annuities(savings):
    (savings / "assets.csv").write_text(ASSETS)
    (savings / "policies.csv").write_text(
        "product,sex,age,count,annuity,guaranteed_rate\na,M,70,10,600,0\n"
    )
    return savings


def quarter_correlated(charges):
    return np.sqrt(0.75 * np.sum(np.square(charges)) + 0.25 * np.sum(charges) ** 2)


def test_every_module_of_an_annuity_fund_equals_its_closed_form(annuities):
    product = {
        "kind": "annuity",
        "participating": False,
        "mortality": "mortality_men.csv",
        "policy_expense": 3,
    }
    results = annuities.run(
        "scr", products={"a": product}, fund={}, scr={"symmetric_adjustment": 0.02}, **STILL
    )
    found, years = results["scr"], np.arange(1, 61)
    rates = np.array(results["curve"]["valuation"][:60])
    deaths = np.r_[pd.read_csv(annuities / "mortality_men.csv")["qx"][70:], np.ones(9)]

    def estimate(rates=rates, scale=1.0, costs=1.0):
        alive, prices = (
            np.cumprod(1 - np.where(deaths < 1, scale * deaths, 1)),
            (1 + rates) ** -years,
        )
        expenses = 30 * costs * 1.02 ** (years - 1) * np.r_[1, alive[:-1]]
        return 600 * alive @ prices + expenses @ np.sqrt(np.r_[1, prices[:-1]] * prices)

    def net_assets(shocked):
        prices = ((1 + rates) / (1 + shocked)) ** years
        return 6000 * prices[9] + 1000 * prices[6] - estimate(shocked)

    sizes = [
        np.interp(years, law.INTEREST_YEARS, table)
        for table in (law.INTEREST_UP, law.INTEREST_DOWN)
    ]
    up, down = (
        net_assets(rates) - net_assets(each)
        for each in (rates + np.maximum(sizes[0] * rates, 0.01), rates * (1 - sizes[1]))
    )
    expected = {
        "interest": max(up, down),
        "equity": np.sqrt(369**2 + 204**2 + 1.5 * 369 * 204),
        "property": 175,
        "spread": 1000 * (0.125 + 0.015 * 2),
        "concentration": 0.27 * (1000 - 0.015 * 9000),
        "currency": 100,
        "default": 1500 * np.sqrt(0.0005 * 0.9995),
        "longevity": estimate(scale=0.8) - estimate(),
        "expense": estimate(costs=1.1 * 1.01 ** (years - 1)) - estimate(),
    } | dict.fromkeys(("mortality", "lapse", "catastrophe"), 0)
    assert found["best_estimate"] == pytest.approx(estimate(), rel=1e-12)
    for name, charge in expected.items():
        assert found["modules"][name]["net"] == pytest.approx(charge, rel=1e-9), name
    assert all(module["gross"] == module["net"] for module in found["modules"].values())
    assert found["scr"] == pytest.approx(found["bscr"] + 0.0045 * estimate())
    assert found["own_funds"] == pytest.approx(9500 - estimate() - found["risk_margin"])
    future = results.table("scr", "future_scr")["scr"]
    assert future[0] == pytest.approx(found["modules"]["life"]["net"] + found["operational"])
    assert found["risk_margin"] == pytest.approx(0.06 * future @ (1 + rates) ** -years)

    # The templates' balancing items, from the closed forms and the correlations of the law.
    order = ("interest", "equity", "property", "spread", "concentration", "currency")
    risks, a = np.array([expected[name] for name in order]), 0.5 * (down > up)
    correlation = [
        [1, a, a, a, 0, 0.25],
        [a, 1, 0.75, 0.75, 0, 0.25],
        [a, 0.75, 1, 0.5, 0, 0.25],
        [a, 0.75, 0.5, 1, 0, 0.25],
        [0, 0, 0, 0, 1, 0],
        [0.25, 0.25, 0.25, 0.25, 0, 1],
    ]
    market, lives = (
        np.sqrt(risks @ correlation @ risks),
        [expected["longevity"], expected["expense"]],
    )
    modules = np.array([market, expected["default"], quarter_correlated(lives)])
    cells = {
        ("S.12.01", "R0230", "C0150"): estimate(costs=0),
        ("S.12.01", "R0260", "C0150"): estimate() - estimate(costs=0),
        ("S.02.01", "R1000", "C0010"): 9500 - estimate() - found["risk_margin"],
        ("S.02.01", "R1000", "C0020"): 9000 - estimate(rates=0 * rates, costs=0),
        ("S.26.01", "R0700", "C0060"): market - risks.sum(),
        ("S.26.03", "R0800", "C0080"): modules[2] - sum(lives),
        ("S.25.01", "R0060", "C0040"): quarter_correlated(modules) - modules.sum(),
    }
    for (code, *cell), amount in cells.items():
        values = results.table("scr", code).set_index(["row", "column"])["value"]
        assert values[tuple(cell)] == pytest.approx(amount, rel=1e-9), (code, cell)


def test_a_life_shock_applies_only_where_it_raises_provisions(savings):
    """Under one shock to both, the cheap policy's gain would hide the dear one's loss."""
    rows = ["e,M,50,5,1000,0.06", "e,M,50,5,5000,0"]
    product = {"participating": False, "lapses": 0.1, "mortality": 0.02}

    def charges(*chosen):
        (savings / "policies.csv").write_text(
            "\n".join(["product,sex,age,seniority,reserve,guaranteed_rate", *chosen])
        )
        (savings / "assets.csv").write_text("kind,market_value,book_value\ncash,9000,9000\n")
        shocks = savings.run("scr", products={"e": product}, fund={}, **STILL)["scr"]["shocks"]
        return {
            name: shock["net"] for name, shock in shocks.items() if shock["segments"] is not None
        }

    together, dear, cheap = charges(*rows), charges(rows[0]), charges(rows[1])
    for name in ("lapse_down", "longevity"):
        assert together[name] == pytest.approx(dear[name]) and dear[name] > 0 == cheap[name]
    for name in ("lapse_up", "lapse_mass", "mortality", "catastrophe"):
        assert together[name] == pytest.approx(cheap[name]) and cheap[name] > 0 == dear[name]
    value = savings.run(products={"e": product}, fund={}, **STILL)["project"]["best_estimate"]
    assert cheap["lapse_mass"] == pytest.approx(0.4 * (5000 - value))


def test_a_shock_of_size_zero_costs_exactly_zero(example, monkeypatch):
    def nothing(portfolio, market):
        same = np.ones(len(portfolio.assets.market_value))
        return [
            Shock("spread", Stress(asset_scale=same)),
            Shock("property"),
            Shock("interest_up", curve=market.up),
        ]

    monkeypatch.setattr(shocking, "list_shocks", nothing)
    monkeypatch.setattr(Curves, "shocked", lambda curves, rules: (curves.valuation,) * 2)
    results = example("mixed").run("scr", scr__sensitivities={"nothing": {}})
    found = results["scr"]
    assert [(shock["gross"], shock["net"]) for shock in found["shocks"].values()] == [(0, 0)] * 3
    assert found["best_estimate"] == results["project"]["best_estimate"]
    assert found["sensitivities"]["nothing"]["ratio"] == pytest.approx(found["ratio"], rel=1e-12)


@pytest.mark.parametrize("name", ["savings", "mixed"])
def test_the_templates_add_up_and_agree_with_one_another(example, name):
    extras = {
        "other_assets": 5e7,
        "other_liabilities": 2e7,
        "tier_2": 4e7,
        "share_capital": 1e8,
        "foreseeable_dividends": 1e7,
        "modules": {"health": 3e7},
    }
    results = example(name).run("scr", scr=extras, curve__volatility_adjustment=0.0014)
    found, tables = results["scr"], {}
    for code in TEMPLATES:
        table = results.table("scr", code)
        pd.testing.assert_frame_equal(pd.read_csv(f"{results.path('scr')}/{code}.csv"), table)
        tables[code] = table.set_index(["row", "column"])["value"]
        assert tables[code].index.is_unique

    def cell(code, column, *rows):
        return sum(tables[f"S.{code}"].get((f"R{row:04}", f"C{column:04}"), 0.0) for row in rows)

    same = [
        (cell("02.01", 10, 1000), cell("23.01", 60, 700)),
        (cell("02.01", 10, 500), found["assets"] + 5e7),
        (cell("02.01", 10, 670, 710), cell("12.01", 150, 30)),
        (cell("02.01", 10, 600, 690), cell("12.01", 150, 200)),
        (cell("12.01", 150, 30), results["project"]["best_estimate"]),
        (cell("12.01", 150, 100), found["risk_margin"]),
        (cell("12.01", 150, 260), results["project"]["expenses"]),
        (cell("12.01", 150, 270), results["project"]["premiums"]),
        (cell("12.01", 150, 250), cell("25.01", 100, 460)),
        (
            cell("12.01", 150, 340) - found["risk_margin"],
            found["sensitivities"]["no volatility adjustment"]["best_estimate"],
        ),
        (cell("23.01", 10, 10, 130, 140, 160), cell("23.01", 10, 290)),
        (cell("23.01", 60, 700) - cell("23.01", 60, 720, 730), cell("23.01", 10, 130)),
        (cell("23.01", 10, 540) / cell("25.01", 100, 220), cell("23.01", 10, 620)),
        (cell("25.01", 40, 100) + cell("25.01", 100, 130, 140, 150), cell("28.01", 70, 310)),
        (
            cell("28.01", 50, 210, 220, 230, 240),
            cell("12.01", 150, 30) - min(cell("12.01", 80, 30), 0),
        ),
        (cell("28.01", 70, 400), cell("23.01", 10, 600)),
    ]
    for column in (10, 20):
        same += [
            (cell("02.01", column, 80, 110, 120, 140, 150), cell("02.01", column, 70)),
            (cell("02.01", column, 40, 70, 220, 410, 420), cell("02.01", column, 500)),
            (cell("02.01", column, 600, 690, 780, 850, 880), cell("02.01", column, 900)),
        ]
    for summary, detail in ((30, 60), (40, 80)):
        market, default, life, health = (cell("25.01", summary, row) for row in (10, 20, 30, 40))
        same += [
            (quarter_correlated([market, default, life, health]), cell("25.01", summary, 100)),
            (cell("26.01", detail, 800), market),
            (cell("26.03", detail, 900), life),
        ]
    for after, charge in ((50, 60), (70, 80)):
        lost = (
            cell("26.01", 20, 210)
            - cell("26.01", 30, 210)
            - cell("26.01", 40, 210)
            + cell("26.01", after, 210)
        )
        same.append((lost, cell("26.01", charge, 210)))
    assert [left for left, _ in same] == pytest.approx([right for _, right in same], rel=1e-11)
    prices = (1 + np.array(results["curve"]["valuation"])) ** -np.arange(1.0, 151)
    flows = tables["S.13.01"].unstack()
    net = (flows.sum(axis=1) - 2 * flows[["C0030", "C0070", "C0110"]].sum(axis=1)).to_numpy()
    paid_at = np.sqrt(np.r_[1, prices[:-1]] * prices)[[*range(30), 34, 44, 55]]
    assert net @ paid_at == pytest.approx(
        results["project"]["certainty_equivalent_best_estimate"], rel=0.025
    )
    assert found["bscr"] > found["net_bscr"] and found["ratio"] > 1
    assert all(test["passed"] for test in found["shocked_scenarios"].values())
    assert any("taken as given: health" in note for note in results.notes)


def test_sensitivities_equal_a_run_on_inputs_changed_by_hand(savings):
    stresses = {"crash": {"equity": -0.25, "expenses": 0.5}, "wider": {"corporate_spreads": 0.01}}
    found = savings.run(
        "scr", scr__sensitivities=stresses, curve__volatility_adjustment=0.002, **STILL
    )["scr"]
    pinned = {
        "fund__profit_sharing__last_market_rate": savings.run(
            "curve", curve__volatility_adjustment=0.002
        )
        .table("curve", "curve")["discount"][:10]
        .pipe(lambda prices: (1 - prices[9]) / prices.sum())
    }
    without = savings.run("scr", **pinned, **STILL)["scr"]
    assert found["sensitivities"]["no volatility adjustment"]["ratio"] == pytest.approx(
        without["ratio"], rel=1e-7
    )
    assert found["sensitivities"]["wider"]["own_funds"] < found["own_funds"]
    assets = pd.read_csv(savings / "assets.csv")
    assets["market_value"] *= np.where(assets["kind"] == "equity", 0.75, 1)
    assets.to_csv(savings / "assets.csv", index=False)
    costs = {"products__euro__expense_rate": 0.0045, "products__euro__claim_expense_rate": 0.009}
    by_hand = savings.run("scr", curve__volatility_adjustment=0.002, **costs, **STILL)["scr"]
    assert found["sensitivities"]["crash"]["ratio"] == pytest.approx(by_hand["ratio"], rel=1e-7)


def test_the_bridge_runs_from_one_rule_sets_ratio_to_the_others(savings):
    given = {
        "scr__symmetric_adjustment": 0.12,
        "esg__calibration": {"fixed": {"volatility": 0.007, "mean_reversion": 0.02}},
        "esg__control_variates": False,
    }
    bridge = savings.run("bridge", **given)["bridge"]
    for rules in ("2026", "2027"):
        results = savings.run("scr", scr__rules=rules, **given)
        assert bridge[rules]["ratio"] == pytest.approx(results["scr"]["ratio"], rel=1e-9)

    def with_the_old_margin(results):
        """The ratio at 6% with no decay. The margin's rise lowers the deferred tax liability."""
        found, future = results["scr"], results.table("scr", "future_scr")["scr"].to_numpy()
        prices = (1 + np.array(results["curve"]["basic"])) ** -np.arange(1.0, 151)
        rise = 0.06 * future @ prices[: len(future)] - found["risk_margin"]
        before_tax = found["scr"] - found["adjustment_deferred_taxes"]
        absorbed = min(0.2583 * before_tax, found["deferred_tax_liability"] - 0.2583 * rise)
        return (found["own_funds"] - (1 - 0.2583) * rise) / (before_tax - absorbed)

    widened = with_the_old_margin(results)
    capped = with_the_old_margin(
        savings.run("scr", scr__rules="2027", **given | {"scr__symmetric_adjustment": 0.10})
    )
    changes = {step["step"]: step["change"] for step in bridge["steps"]}
    assert changes["symmetric adjustment"] == pytest.approx(widened - capped)
    assert changes["risk margin"] == pytest.approx(results["scr"]["ratio"] - widened)
    assert (
        changes["symmetric adjustment"] < 0 < changes["risk margin"] and changes["correlation"] >= 0
    )


def test_the_rules_and_the_phase_in_follow_the_valuation_date(savings):
    def curve(date, **settings):
        return savings.run("curve", scr={}, valuation_date=date, **settings)["curve"]

    assert curve("2027-01-29")["method"] == "smith-wilson"
    assert curve("2027-01-30")["basic"][59] == 0.03266
    speeds = [
        curve(f"{year}-12-31", curve__phase_in=True)["convergence_speed"]
        for year in (2027, 2029, 2040)
    ]
    assert speeds == pytest.approx([0.20, 0.164, 0.11])


def test_inputs_that_lack_what_2027_needs_are_told_what_to_supply(savings):
    pd.read_csv(savings / "swap_rates.csv")[:15].to_csv(savings / "swap_rates.csv", index=False)
    for options in (["bridge"], ["scr", "--set", "scr.rules=2027"]):
        done = savings.command(*options)
        assert done.exit_code == 2 and "no rate at 25, 30, 40, 50 years" in done.stderr


def test_a_workbook_is_bridged_with_the_liquid_rates_beside_it(savings, public):
    curve = {"file": public / "eiopa/EIOPA_RFR_20251231_Term_Structures.xlsx"}
    done = savings.command("bridge", "--set", f'curve={{file="{curve["file"]}"}}')
    assert done.exit_code == 2 and "curve.liquid_rates" in done.stderr
    found = savings.run("bridge", curve=curve | {"liquid_rates": "swap_rates.csv"})["bridge"]
    expected = savings.run("bridge")["bridge"]
    assert found["2027"]["ratio"] == pytest.approx(expected["2027"]["ratio"], rel=0.005)


def test_the_stated_sampling_error_agrees_with_the_spread_over_seeds(savings):
    runs = [
        savings.run("scr", seed=seed, esg__paths=128, esg__horizon=25, esg__control_variates=False)[
            "scr"
        ]
        for seed in range(12)
    ]
    spread = (
        np.var([run["scr"] for run in runs]) * 12 / np.mean([run["scr_se"] ** 2 for run in runs])
    )
    assert stats.chi2.ppf(0.001, 11) < spread < stats.chi2.isf(0.001, 11)
