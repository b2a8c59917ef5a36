"""`project` on a company, and the files that say which fund holds what."""

import numpy as np
import pandas as pd
import pytest

import solvnest
from solvnest.alm.consolidation import Taxation
from solvnest.alm.fund import Fund
from solvnest.errors import InputError
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.settings.loading import load_config

pytestmark = pytest.mark.filterwarnings("ignore:Replaced by new results")

SMALL = """
valuation_date = 2025-12-31
curve.file = "curve.csv"
portfolio = { policies = "policies.csv", assets = "assets.csv", outside_flows = "flows.csv" }
fund = { tax_rate = 0.25, regime = "contractual" }
funds = { a = {}, b = {} }
products.cover = { kind = "term", mortality = 0, lapses = 0 }
market.swaptions = "swaptions.csv"
esg = { paths = 64, horizon = 5 }
"""
FILES = {
    "close.toml": SMALL,
    "curve.csv": "maturity,rate\n1,0.02\n150,0.02\n",
    "swaptions.csv": "expiry,1Y,5Y\n1Y,0.0001,0.0001\n5Y,0.0001,0.0001\n",
    "policies.csv": "product,fund,sex,age,term,sum_assured,premium\ncover,a,M,40,1,1000,100\n",
    "assets.csv": "kind,market_value,fund\ncash,10,a\ncash,100,b\ncash,50,\n",
    "flows.csv": "product,fund,year,benefits,premiums,expenses\ngroup,b,1,60,0,0\n",
}
RETURN = """C0040,C0060,C0070,C0170,C0290
one,1 - Life,,10,XT72
two,3 - Ring fenced funds,7,20,XT72
three,5 - Shareholders' funds,,30,XT72
"""


@pytest.fixture
def small(tmp_path):
    def write(**texts):
        for name, text in FILES.items():
            (tmp_path / name).write_text(texts.get(name.partition(".")[0], text))
        return tmp_path / "close.toml"

    return write


def read(config, **settings):
    inputs = Inputs(load_config(config, {k.replace("__", "."): v for k, v in settings.items()}))
    return inputs.portfolio, "\n".join(inputs.notes_on(["portfolio"]))


def copied(folder, *names):
    """The example's policies and assets, once in each of these funds."""
    for file in ("policies.csv", "assets.csv"):
        table = pd.read_csv(folder / file)
        copies = (table.assign(fund=name, id=name + table["id"].astype(str)) for name in names)
        pd.concat(copies).to_csv(folder / file, index=False)
    return {name: {} for name in names}


def test_one_named_fund_gives_the_figures_of_the_fund_alone(savings):
    alone = savings.run()["project"]
    named = savings.run(funds={"only": {}})["project"]
    assert named.pop("funds")["only"]["best_estimate"] == alone["best_estimate"]
    assert named == alone


@pytest.mark.parametrize("sampling", [{}, {"esg__control_variates": False, "esg__paths": 2048}])
def test_two_copies_of_a_fund_double_every_amount_and_its_error(savings, sampling):
    alone = savings.run(**sampling)
    one, accounts = alone["project"], alone.table("project", "accounts")
    both = savings.run(funds=copied(savings, "a", "b"), **sampling)
    two = both["project"]
    for name in ("best_estimate", "value_in_force"):
        for key in (name, f"{name}_se", f"{name}_deviation"):
            assert two[key] == pytest.approx(2 * one[key], rel=1e-7)
    assert two["tax"] == pytest.approx(2 * one["tax"], rel=1e-9)  # the engine's own, on each path
    assert two["leakage_se"] == pytest.approx(one["leakage_se"])
    assert two["funds"]["b"]["tvog"] == pytest.approx(one["tvog"])
    found = both.table("project", "accounts")
    for name, times in (("tax", 2), ("reserves", 2), ("market_rate", 1), ("credited_rate", 1)):
        assert found[name].to_numpy() == pytest.approx(times * accounts[name].to_numpy())


def test_tax_is_on_results_after_losses_carried_forward():
    results = np.array([[10.0, -30.0, 15.0, 40.0, -5.0]]).T
    assert Taxation(0.2, loss=4.0).on(results).ravel() == pytest.approx([1.2, 0, 0, 5.0, 0])


def test_one_funds_loss_and_a_treatys_lower_the_tax_on_anothers_profit(small, client, on_dask):
    treaty = {"products": ["cover"], "share": 0.2, "rating": "AA", "commission_rate": 0.5}
    run = solvnest.run(small(), "project", client=client, overrides={"reinsurance.t": treaty})
    found, half = run["project"], 1.02**0.5
    # Fund a takes in 100 at mid-year, b pays 60, and the treaty costs 10. Cash earns 2%.
    result = 40 * half + 0.02 * 160 - 10
    accounts = run.table("project", "accounts")
    assert accounts["tax"][0] == pytest.approx(0.25 * result, rel=1e-4)
    assert accounts["result"][0] == pytest.approx(result, rel=1e-4)
    values = [each["best_estimate"] for each in found["funds"].values()]
    assert values == pytest.approx([-100 / half, 60 / half, 0.0], rel=1e-4)
    assert found["recoverables"] == pytest.approx(-10 / half)
    assert found["net_asset_value"] == pytest.approx(160 + 30 / half, rel=1e-4)
    assert found["value_in_force"] + found["tax"] == pytest.approx(160 + 30 / half, rel=1e-4)
    assert run.table("project", "recoverables")["recoverables"].sum() == found["recoverables"]


def test_a_treaty_leaves_the_best_estimate_gross_and_says_what_it_leaves_out(example):
    mixed = example("mixed")
    gross = mixed.run()["project"]
    run = mixed.run(reinsurance={"t": {"products": ["annuity"], "share": 0.5, "rating": "A"}})
    found, notes = run["project"], " ".join(run.notes)
    assert found["best_estimate"] == pytest.approx(gross["best_estimate"], rel=1e-12)
    assert found["expected_default"] > 0
    whole = run.table("project", "products").set_index("product")["best_estimate"]["annuity"]
    assert f"up to about {0.5 * whole - found['treaties']['t']['before_default']:,.0f}" in notes
    assert f"worth {found['treaties']['t']['before_default']:,.0f} today" in notes


@pytest.mark.parametrize(("missing", "added"), [(3.0, 6.0), (-3.0, 0.0)])
def test_leakage_is_added_only_where_a_fund_with_liabilities_has_lost_assets(
    small, client, monkeypatch, missing, added
):
    held = Fund.assets
    monkeypatch.setattr(Fund, "assets", lambda *given: held(*given) + missing)
    run = solvnest.run(small(), "project", client=client, overrides={"portfolio.add_leakage": True})
    found, before = run["project"], -40 / 1.02**0.5
    assert found["best_estimate_before_leakage"] == pytest.approx(before, abs=0.01)
    assert found["best_estimate"] == pytest.approx(before + added, abs=0.01)
    assert sum(found["by_line"].values()) == pytest.approx(found["best_estimate"])
    assert found["funds"]["shareholder"]["leakage_added"] == 0
    assert any("leakage fails in b" in each for each in run.failures)


def test_funds_with_no_assets_or_with_nothing_are_valued_and_warned_of(small, client):
    config = small(assets="kind,market_value,fund\ncash,10,a\n")
    run = solvnest.run(config, "project", client=client, overrides={"funds.c": {}})
    funds, notes = run["project"]["funds"], read(config, funds__c={})[1]
    assert funds["b"]["best_estimate"] == pytest.approx(60 / 1.02**0.5, rel=1e-4)
    assert funds["c"]["best_estimate"] == 0
    assert "Warning: Fund b: no asset is in it" in notes
    assert "Warning: Fund c: no policy or asset is in it" in notes


def test_notes_tell_of_the_shareholders_assets_and_of_reserves_that_are_inherited(small):
    notes = read(small(), fund={"capitalisation_reserve": 40})[1]
    assert "line 4: no fund is named for 1 line worth 50" in notes
    assert "a and b each open with 40, or 80 in all" in notes
    assert "Fund a: Statutory liabilities exceed book assets by 30" in notes


def test_outside_flows_in_two_funds_are_two_products_that_one_treaty_covers(small):
    config = small(flows=FILES["flows.csv"] + "group,a,1,5,0,0\n")
    company, _ = read(config, reinsurance__t={"products": "group", "share": 1, "rating": 0})
    assert [(each.fund, each.flows[0, 0]) for each in company.products[1:]] == [(0, 5), (1, 60)]
    assert company.treaties[0].products == (1, 2)


def test_a_return_places_lines_by_their_fund_number_and_portfolio(small):
    company, notes = read(small(assets=RETURN), funds__b={"ring_fenced": True, "number": 7})
    assert company.assets.fund.tolist() == [0, 1, 2]
    assert "with no fund number, the fund of 1 line worth 10 is taken to be a" in notes


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("policies", FILES["policies.csv"].replace(",a,", ",z,"), "line 2.*is unknown"),
        ("assets", FILES["assets.csv"].replace(",b", ",z"), "line 3.*is unknown"),
        ("flows", FILES["flows.csv"].replace(",b,", ",z,"), "line 2.*is unknown"),
        ("assets", RETURN, 'line 3.*write number = "7"'),
        ("assets", RETURN.replace(",7,", ",b,"), "line 2.*may be in a and b"),
    ],
)
def test_a_row_of_an_unknown_fund_is_refused(small, file, text, message):
    with pytest.raises(InputError, match=message):
        read(small(**{file: text}))
