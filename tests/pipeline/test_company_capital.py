"""A small company's ratio, read as a user writes it, against figures worked by hand."""

import itertools

import numpy as np
import pytest

import solvnest
from solvnest.errors import InputError
from solvnest.examples import write_example
from solvnest.pipeline.settings import of_solvency
from solvnest.pipeline.solvency import standard_formula

CONFIG = """
valuation_date = 2025-12-31
curve.file = "curve.csv"
portfolio = { policies = "policies.csv", assets = "assets.csv" }
scr = { mcr_floor = 0, earned_premiums = 0 }

[esg]
paths = 64
horizon = 20
calibration = { fixed = { volatility = 0, mean_reversion = 0.1 } }
indices = { equity = { volatility = 0, income_yield = 0 } }

[products]
euro = { kind = "savings", mortality = 0.0, lapses = 0.1 }
deposit = { kind = "savings", mortality = 0.0, participating = false, fee_rate = 0.01 }
cover = { kind = "term", mortality = 0.01, participating = false, surrenderable = false }
life = { kind = "annuity", mortality = 0.05, participating = false }
"""
HEADER = "product,fund,sex,age,seniority,term,reserve,sum_assured,premium,annuity,guaranteed_rate\n"
COVER, LIFE = "cover,a,M,40,1,10,,1e7,80000,,0\n", "life,b,F,70,1,15,,,,50000,0.01\n"
EURO, DEPOSIT = "euro,a,F,50,3,12,1e6,,,,0\n", "deposit,a,F,50,3,5,1e6,,,,0\n"
LINES = "kind,market_value,book_value,rating,issuer,fund\n"
SHARE = {"kind": "quota-share", "products": ["cover"], "share": 0.6, "rating": "A"}
V, YEARS = 1 / 1.02, np.arange(10)


@pytest.fixture
def close(tmp_path, client):
    numbers = itertools.count()

    def run(rows, lines="cash,1e6,1e6,AAA,Bank,a\n", stage="scr", **settings):
        (tmp_path / "close.toml").write_text(CONFIG)
        (tmp_path / "curve.csv").write_text("maturity,rate\n1,0.02\n150,0.02\n")
        (tmp_path / "policies.csv").write_text(HEADER + rows)
        (tmp_path / "assets.csv").write_text(LINES + lines)
        overrides = {name.replace("__", "."): value for name, value in settings.items()}
        run.store = tmp_path / f"run{next(numbers)}"
        found = solvnest.run(
            tmp_path / "close.toml", stage, client=client, overrides=overrides, out=run.store
        )
        assert found.passed  # which takes in EIOPA's rules on the templates
        return found

    return run


def cells(run, template):
    table = run.table("scr", template)
    return {(int(r[1:]), int(c[1:])): x for r, c, x in table[["row", "column", "value"]].to_numpy()}


def cover_flows(deaths=0.01, extra=0.0):
    """Claims less premiums, discounted from the middle of each year."""
    rates = deaths + extra * (YEARS == 0)
    return np.cumprod(np.r_[1, 1 - rates[:-1]]) * (1e7 * rates - 80000) * V ** (YEARS + 0.5)


def recoverable(flows, chance=0.0005):
    """60% of the flows, less Art. 61's expected default."""
    return 0.6 * (flows.sum() - 0.5 * chance / (1 - chance) * flows @ (YEARS + 0.5) * V)


def test_a_quota_share_leaves_the_gross_estimate_and_its_part_of_each_charge(close):
    gross, run = close(COVER)["scr"], close(COVER, reinsurance={"first": SHARE})
    net, base = run["scr"], cover_flows()
    assert net["best_estimate"] == gross["best_estimate"] == pytest.approx(base.sum())
    assert net["recoverables"] == pytest.approx(recoverable(base))
    assert net["recoverables"] == pytest.approx(run["project"]["recoverables"])
    charges = {}
    for name, flows in (
        ("mortality", cover_flows(0.0115)),
        ("catastrophe", cover_flows(0.01, 0.0015)),
    ):
        before = flows.sum() - base.sum()
        charges[name] = before, before - (recoverable(flows) - recoverable(base))
        assert net["modules"][name]["net"] == pytest.approx(charges[name][1])
        assert net["modules"][name]["net"] == pytest.approx(
            0.4 * gross["modules"][name]["net"], 2e-3
        )

    # One name of probability p has a variance of p (1 - p) LGD², and three deviations are charged.
    deaths, disaster = map(np.array, charges.values())
    without, with_it = np.sqrt(deaths**2 + 0.5 * deaths * disaster + disaster**2)
    lost = 0.5 * (recoverable(base) + 0.5 * (without - with_it))
    alone = close(COVER, "equity,1e6,1e6,,,a\n", reinsurance={"first": SHARE})["scr"]
    assert alone["modules"]["default"]["net"] == pytest.approx(3 * lost * np.sqrt(0.0005 * 0.9995))
    assert net["counterparty_default"]["type_1_loss_given_default"] == pytest.approx(1e6 + lost)

    # The MCR is net, and operational risk gross.
    steps = net["mcr_calculation"]
    assert steps["other_life"] == pytest.approx(base.sum() - recoverable(base))
    assert steps["capital_at_risk"] == pytest.approx(0.4 * (1e7 - base.sum()))
    assert net["operational"] == gross["operational"] == pytest.approx(0.0045 * base.sum())
    assert cells(run, "S.02.01")[270, 10] == cells(run, "S.12.01")[80, 150] == net["recoverables"]
    assert cells(run, "S.26.03")[100, 60] == pytest.approx(net["modules"]["mortality"]["net"])


def test_the_risk_margin_is_net_of_a_treaty_and_bears_its_reinsurers_default(close):
    run = close(COVER, reinsurance={"first": SHARE | {"rating": "BBB"}}, scr__earned_premiums=80000)
    by_hand = []
    for year in YEARS:
        provision, deaths, disaster = (
            0.99**year * cover_flows(*rates)[: 10 - year].sum()
            for rates in ((0.01,), (0.0115,), (0.01, 0.0015))
        )
        deaths, disaster = deaths - provision, disaster - provision
        life = np.sqrt(deaths**2 + 0.5 * deaths * disaster + disaster**2)
        default = 3 * np.sqrt(0.0024 * 0.9976) * 0.5 * 0.6 * (provision + 0.5 * life)
        basic = np.sqrt((0.4 * life) ** 2 + 0.5 * 0.4 * life * default + default**2)
        by_hand.append(basic + min(0.3 * basic, 0.04 * 80000 * 0.99 ** max(year - 1, 0)))
    # Expected default, which this leaves out, takes 0.5% off what the treaty pays.
    assert run.table("scr", "future_scr")["scr"][:10].tolist() == pytest.approx(by_hand, rel=0.01)


def test_mass_lapse_cover_lowers_the_charge_today_and_not_those_after_its_term(close):
    terms = {"kind": "mass-lapse", "products": ["deposit"], "rating": "AAA", "premium": 0}
    gross, net = close(DEPOSIT), close(DEPOSIT, reinsurance={"lapse": terms})
    lost = 0.4 * (1e6 - gross["scr"]["best_estimate"])
    assert net["scr"]["modules"]["lapse"]["net"] == pytest.approx(0.5 * lost, rel=1e-4)
    before, after = (each.table("scr", "future_scr")["scr"].tolist() for each in (gross, net))
    assert after[0] < 0.7 * before[0] and after[1:] == pytest.approx(before[1:])


def test_a_longevity_swap_takes_its_share_of_the_charge_in_its_own_fund(close):
    swap = {"kind": "longevity-swap", "products": ["life"], "share": 0.5, "rating": "AAA"}
    lines, funds = (
        "cash,1e6,1e6,A,Bank,a\ncash,6e5,6e5,A,Bank,b\n",
        {"a": {}, "b": {"ring_fenced": True}},
    )
    found = close(COVER + LIFE, lines, funds=funds, reinsurance={"swap": swap})["scr"]
    paid = [sum(50000 * ((1 - q) * V) ** t for t in range(1, 16)) for q in (0.04, 0.05)]
    charges = [found["funds"][name]["modules"]["longevity"]["net"] for name in "ab"]
    assert charges == pytest.approx([0, 0.5 * (paid[0] - paid[1])], rel=1e-3)


RESERVE = {"profit_sharing_reserve": [5000] + [10000] * 7, "tax_rate": 0.25}
HELD = "cash,9e5,9e5,AAA,Bank,a\nequity,3e5,3e5,,,a\n"


def test_surplus_funds_leave_the_best_estimate_and_join_tier_1_once(close):
    before = close(EURO, HELD, fund=RESERVE)["scr"]
    run = close(EURO, HELD, fund=RESERVE, scr__surplus_funds={"share": 0.7, "committed": 6000})
    after, surplus = run["scr"], 0.7 * (70000 - 6000)
    assert after["surplus_funds"] == cells(run, "S.23.01")[70, 20] == pytest.approx(surplus)
    for name in ("best_estimate", "future_discretionary_benefits"):
        assert before[name] - after[name] == pytest.approx(surplus)
    margin = 0.75 * (before["risk_margin"] - after["risk_margin"])
    assert after["own_funds"] - before["own_funds"] == pytest.approx(surplus + margin)
    assert after["net_bscr"] == pytest.approx(before["net_bscr"])
    old, new = before["mcr_calculation"], after["mcr_calculation"]
    assert new["linear"] - old["linear"] == pytest.approx(0.052 * surplus)


def test_what_has_become_surplus_funds_absorbs_no_loss(close):
    rich = RESERVE | {"profit_sharing_reserve": 4e5}
    lines = "equity,8e5,7e5,,,a\nproperty,9e5,8e5,,,a\n"
    before = close(EURO, lines, fund=rich)["scr"]
    after = close(EURO, lines, fund=rich, scr__surplus_funds={"share": 1})["scr"]
    left = before["future_discretionary_benefits"] - 3.5e5
    assert -before["adjustment_technical_provisions"] > left
    assert -after["adjustment_technical_provisions"] == pytest.approx(left)
    assert sum(after["capital_by_product"].values()) == pytest.approx(after["scr"])


def test_the_simplified_method_discounts_the_reserve_as_the_later_benefits(close):
    # Nothing is paid before the term of 12 years, so the eligible reserve is worth P(12).
    settings = {"fund": RESERVE, "products__euro__lapses": 0}
    found = close(EURO, HELD, **settings, scr__surplus_funds={"method": "simplified"})["scr"]
    assert found["surplus_funds"] == pytest.approx(70000 * V**12)


def test_the_transitional_lowers_provisions_after_tax_and_comes_off_first_in_its_template(close):
    settings = {"fund": RESERVE, "curve__volatility_adjustment": 0.002, "curve__ufr": 0.02}
    settings["curve__last_liquid_point"] = 20
    before = close(EURO, HELD, **settings)["scr"]
    run = close(EURO, HELD, **settings, scr__transitional_base=160000)
    after, measures = run["scr"], cells(run, "S.22.01")
    assert after["transitional_deduction"] == 70000  # 7/16 during 2025
    assert after["own_funds"] - before["own_funds"] == pytest.approx(0.75 * 70000)
    for name in ("bscr", "operational", "risk_margin", "best_estimate"):
        assert after[name] == before[name]
    assert after["mcr_calculation"]["linear"] == before["mcr_calculation"]["linear"]
    assert measures[10, 30] == pytest.approx(70000) and measures[120, 20] == before["ratio"]
    assert measures[120, 60] == before["sensitivities"]["no volatility adjustment"]["ratio"]
    assert after["sensitivities"]["no transitional deduction"]["ratio"] == before["ratio"]


def test_the_transitional_runs_off_to_2032():
    for amount in ({"transitional_base": 160}, {"transitional_deduction": 60}):
        given = of_solvency.ScrSettings(**amount)
        assert [given.deduction(2026, n) for n in (0, 1, 6, 9)] == pytest.approx([60, 50, 0, 0])


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"scr__surplus_funds": {"share": 70}}, "share"),
        ({"scr__surplus_funds": {"share": 0.7, "method": "simplified"}}, "not both"),
        ({"scr__surplus_funds": {"share": 0.7, "committed": 8e4}}, "beyond its oldest vintage"),
        ({"scr__transitional_deduction": 1, "scr__transitional_base": 1}, "not both"),
        (
            {
                "scr__transitional_deduction": 1,
                "valuation_date": "2032-03-31",
                "scr__rules": "2026",
            },
            "ended on",
        ),
        ({"scr__transitional_deduction": 1e7}, "more than the technical provisions"),
    ],
)
def test_own_funds_that_cannot_be_are_refused(close, settings, said):
    with pytest.raises(InputError, match=said):
        close(EURO, HELD, fund=RESERVE, **settings)


def test_leakage_joins_the_balance_sheet_and_moves_no_loss(close):
    noisy = {"esg__indices": {}, "esg__control_variates": False, "esg__sampling": "plain"}
    runs = [
        close(EURO, HELD, **noisy, portfolio__add_leakage=wanted, seed=seed)
        for seed in (1, 2, 3)
        for wanted in (False, True)
    ]
    assert any(run["scr"].get("leakage_added") for run in runs)
    for plain, run in zip(runs[::2], runs[1::2], strict=True):
        before, after = plain["scr"], run["scr"]
        for name in ("best_estimate", "best_estimate_before_leakage", "leakage_added", "by_line"):
            assert after[name] == pytest.approx(run["project"][name])
        assert after["best_estimate_before_leakage"] == pytest.approx(before["best_estimate"])
        assert after["bscr"] == pytest.approx(before["bscr"])


@pytest.mark.parametrize("fenced", [False, True])
def test_a_whole_company_has_its_capital_shared_out_and_its_templates_in_order(close, fenced):
    lines = HELD + "cash,5e5,5e5,A,Other,b\nequity,4e5,4e5,,,b\nequity,1e5,1e5,,,\n"
    run = close(
        EURO + COVER + LIFE, lines, "close", fund=RESERVE, reinsurance={"<b>first": SHARE},
        close={"stages": ["scr"]},
        funds={"a": {}, "b": {"ring_fenced": fenced, "profit_sharing_reserve": 0}},
        scr={"other_assets": 3e4, "modules": {"health": 2e4}, "transitional_deduction": 1e4,
             "surplus_funds": {"share": 0.5}, "earned_premiums": 3e5, "tier_2": 1e4,
             "sensitivities": {"nothing": {}}},
    )  # fmt: skip
    found = run["scr"]
    assert found["best_estimate"] + 35000 == pytest.approx(run["project"]["best_estimate"])
    assert found["sensitivities"]["nothing"]["ratio"] == pytest.approx(found["ratio"])
    for key in ("capital_by_fund", "capital_by_product"):
        assert sum(found[key].values()) == pytest.approx(found["scr"])
    assert list(found["capital_by_fund"]) == ["a", "b", "shareholder", "(outside the funds)"]
    scr, own = cells(run, "S.25.01"), cells(run, "S.23.01")
    steps = [scr[100, 40], *(scr.get((row, 100), 0) for row in (120, 130, 140, 150))]
    assert sum(steps) == pytest.approx(found["scr"])
    assert cells(run, "S.02.01")[1000, 10] == pytest.approx(found["excess_of_assets"])
    if fenced:
        assert found["capital_by_fund"]["b"] == pytest.approx(scr[420, 100])
        assert own[740, 60] == found["funds"]["b"]["restriction"] > 0
    page = (close.store / "report.html").read_text()
    assert "Capital by fund" in page and "&lt;b&gt;first" in page and "<b>first" not in page


def test_what_is_in_no_fund_is_a_part_of_its_own_when_every_fund_is_ring_fenced(close):
    outside = {"other_assets": 1e5, "other_assets_risk": "equity", "mcr_floor": 0}
    found = close(
        COVER, funds={"a": {"ring_fenced": True}}, reinsurance={"first": SHARE}, scr=outside
    )["scr"]
    assert list(found["funds"]) == ["a"]
    assert found["scr"] - found["funds"]["a"]["scr"] == pytest.approx(0.49 * 1e5)
    assert found["capital_by_fund"]["(outside the funds)"] == pytest.approx(0.49 * 1e5)


def test_a_fund_with_costs_and_no_policies_is_projected_as_it_is_for_the_best_estimate(close):
    funds = {"a": {}, "shareholder": {"investment_expense_rate": 0.01}}
    run = close(DEPOSIT, HELD + "equity,1e5,1e5,,,\n", funds=funds)
    own = run["scr"]["funds"]["shareholder"]
    assert own["best_estimate"] == run["project"]["funds"]["shareholder"]["best_estimate"] > 0
    assert own["shocks"]["equity_1"]["assets"] == pytest.approx(61000)
    assert own["shocks"]["equity_1"]["best_estimate"] < own["best_estimate"]
    assert own["modules"]["expense"]["net"] > 0.1 * own["best_estimate"]


def test_a_given_module_adds_to_the_charge_that_is_projected(close):
    rows, settings = LIFE.replace(",b,", ",a,"), {"products__life__revisable": True}
    run = close(rows, **settings, scr__modules={"revision": 5000})
    charge = 0.03 * run["scr"]["best_estimate"] + 5000
    assert run["scr"]["modules"]["revision"]["net"] == pytest.approx(charge)
    assert cells(run, "S.26.03")[600, 60] == pytest.approx(charge)


def test_a_ceded_endowment_leaves_its_part_of_every_lapse_charge(close):
    mixed = {"kind": "endowment", "mortality": 0.01, "lapses": 0.05, "participating": False}
    rows, treaty = "mixed,a,M,40,5,10,,1e6,70000,,0.01\n", SHARE | {"products": ["mixed"]}
    for terms in (mixed, mixed | {"surrenderable": False}):
        gross = close(rows, products={"mixed": terms})["scr"]["shocks"]
        net = close(rows, products={"mixed": terms}, reinsurance={"q": treaty | {"rating": "AAA"}})
        assert gross["lapse_mass"]["net"] > 0
        for name in ("lapse_mass", "lapse_up", "lapse_down"):
            left = net["scr"]["shocks"][name]["net"]
            assert left == pytest.approx(0.4 * gross[name]["net"], rel=0.01, abs=1e-6)


def test_a_fund_that_is_spared_a_projection_would_not_have_moved(tmp_path, client, monkeypatch):
    write_example(tmp_path, "company")
    small = {"esg.paths": 64, "esg.horizon": 15, "esg.control_variates": False}

    def losses(out):
        found = solvnest.run(
            tmp_path / "close.toml", "scr", client=client, overrides=small, out=tmp_path / out
        )
        funds = found["scr"]["funds"].values()
        return [shock["net"] for fund in funds for shock in fund["shocks"].values()]

    spared = losses("some")
    monkeypatch.setattr(standard_formula, "moves_markets", lambda shock, fund: True)
    assert spared == pytest.approx(losses("all"), abs=1e-3)
