"""The ORSA, the studies of one fund, and the other commands, on a company."""

import io
import json

import pandas as pd
import pytest

import solvnest
from solvnest.errors import InputError
from tests.conftest import invoke
from tests.small_company import CASH, COVER, POLICY, SAVINGS, treaty

pytestmark = pytest.mark.filterwarnings("ignore:(Replaced by new|Left the current) results")
FUNDS = {"a": SAVINGS, "b": COVER, "shareholder": CASH}
CEDED = '[reinsurance.first]\nproducts = ["cover"]\nshare = 0.6\nrating = "AA"\n'


@pytest.fixture(scope="module")
def alone(small_company):
    return small_company({"": SAVINGS})


@pytest.fixture(scope="module")
def company(small_company):
    return small_company(FUNDS, CEDED)


def test_one_named_fund_has_the_funds_orsa_and_two_copies_have_its_ratio(alone, small_company):
    def orsa(folder, *funds):
        rows = [f"euro,F,45,0,,100,,,,0,{name}" for name in funds]
        (folder / "new.csv").write_text("\n".join([f"{POLICY},fund", *rows]))
        return folder.run("orsa", orsa__new_business="new.csv")["orsa"]

    expected = orsa(alone, "")
    assert orsa(small_company({"a": SAVINGS}), "a") == expected
    twice = orsa(small_company({"a": SAVINGS, "b": SAVINGS}), "a", "b")
    years = zip(twice["scenarios"]["central"], expected["scenarios"]["central"], strict=True)
    for both, one in years:
        for name in one.keys() - {"year", "default"}:
            times = 1 if name in ("ratio", "ratio_se", "credited_rate") else 2
            assert both[name] == pytest.approx(times * one[name], rel=1e-6), name


def test_the_fan_of_a_company_starts_at_its_ratio_and_treaties_age(small_company):
    folder = small_company({"a": COVER, "shareholder": ([], SAVINGS[1])}, CEDED)
    results = folder.run("orsa", orsa__paths=20, orsa__years=1)
    (today, later), central = results["orsa"]["stochastic"]["years"], results["orsa"]["scenarios"]
    assert today["p50"] == pytest.approx(results["scr"]["ratio"])
    assert later["p5"] < central["central"][1]["ratio"] < later["p95"]
    assert central["central"][1]["reinsurance_result"] == pytest.approx(-0.6 * 50 * 1.02**0.5)


def test_the_transitional_steps_down_and_a_fund_may_run_off_before_the_others(small_company):
    """The close of 2025 has 7 of the 16 parts left. The cover ends with year 3."""
    folder = small_company({"a": SAVINGS, "b": (COVER[0], [])}, "ring_fenced = true\n" + CEDED)
    results = folder.run("orsa", orsa__years=4, scr__transitional_base=160)
    years = pd.DataFrame(results["orsa"]["scenarios"]["central"])
    assert years["transitional_deduction"].tolist() == pytest.approx([70, 60, 50, 40, 30])
    assert (years["recoverables"][:3] < 0).all() and years["recoverables"][3:].tolist() == [0, 0]
    assert years["ratio"].notna().all() and not results.failures


@pytest.mark.parametrize("stage", ["frontier", "drivers"])
def test_a_study_takes_the_named_fund_as_if_it_stood_alone_and_says_so(alone, company, stage):
    results = company.run(stage, allocation__fund="a", scr__tier_2=100)
    assert results[stage] == alone.run(stage)[stage] | {"fund": "a"}
    for words in (
        "the fund a alone, with assets of 1,200, units aside. It leaves out b and shareholder, "
        "with 600",
        "gross of reinsurance. It leaves out recoverables of -3 under first",
        "the whole company's amounts in scr.tier_2.",
    ):
        assert any(words in note for note in results.notes), words


def test_the_environment_is_of_the_named_fund_and_warns_of_the_rest(company):
    overrides = {"allocation.fund": "a", "scr.tier_2": 100}
    with pytest.warns(UserWarning, match="The environment is") as said:
        solvnest.environment(company.config, 2, client=company.client, overrides=overrides).reset(
            seed=1
        )
    assert any("of the fund a alone" in str(each.message) for each in said)


@pytest.mark.parametrize("stage", ["agent", "proxy"])
@pytest.mark.parametrize("name", [None, "c", "shareholder"])
def test_a_missing_or_unknown_fund_is_refused_with_the_names(company, stage, name):
    setting = "proxy.fund" if stage == "proxy" else "allocation.fund"
    done = company.command(stage, *(("--set", f"{setting}='{name}'") if name else ()))
    assert done.exit_code == 2 and setting in done.output and "one of a and b" in done.output


def test_the_only_fund_with_policies_needs_no_name_and_no_fund_takes_none(alone, small_company):
    folder = small_company({"a": SAVINGS, "shareholder": CASH})
    assert folder.run("frontier")["frontier"]["fund"] == "a"
    with pytest.raises(InputError, match=r"there are no \[funds\]"):
        alone.run("frontier", allocation__fund="a")


def test_a_trace_has_each_fund_as_it_is_alone(alone, company):
    def traced(folder, *options):
        return pd.read_csv(io.StringIO(folder.command("trace", "--csv", *options).stdout))

    whole, one = traced(company, "--path", 3), traced(alone, "--path", 3)
    assert whole["fund"].unique().tolist() == list(FUNDS)
    pd.testing.assert_frame_equal(whole.query("fund == 'a'")[list(one)], one, check_dtype=False)
    assert traced(company, "--fund", "b")["reinsurance_flow"][1] == pytest.approx(0.6 * (100 - 150))
    assert "Fund: shareholder" in company.command("trace").stdout
    done = company.command("trace", "--fund", "c")
    assert done.exit_code == 2 and "a, b and shareholder" in done.output


@pytest.mark.parametrize("method", ["bands", "cash-flows"])
def test_model_points_keep_to_their_fund_and_read_back(small_company, method):
    folder = small_company({"a": SAVINGS, "b": SAVINGS, "shareholder": CASH})
    results = folder.run("compress", compress={"method": method})
    points = results.table("compress", "policies")
    assert points.groupby("fund")["reserve"].sum().to_dict() == {"a": 1000, "b": 1000}
    path = f"{results.path('compress')}/policies.csv"
    compressed = results.table("compress", "paths").query("case == 'base'")
    plain = {"portfolio__policies": path, "esg__control_variates": False}
    with pytest.warns(UserWarning):
        again = folder.run("project", **plain)["project"]
    assert again["best_estimate"] == pytest.approx(compressed["compressed_best_estimate"].mean())


def test_compare_values_the_whole_company(alone, small_company):
    market_model = {"a": 0.03, "b": 0.02, "c": 0.3, "d": 0.08, "beta": 0.1}
    quotes = {f"esg__calibration__fixed__{name}": each for name, each in market_model.items()}
    twice = small_company({"a": SAVINGS, "b": SAVINGS}).run("compare", **quotes)["compare"]
    once = alone.run("compare", **quotes)["compare"]
    for both, one in zip(twice["generators"], once["generators"], strict=True):
        assert both["best_estimate"] == pytest.approx(2 * one["best_estimate"])


def test_check_totals_each_fund_and_a_dry_run_grows_with_them(alone, company):
    done = company.command("check")
    lines = [line.split() for line in done.stdout.splitlines()]
    assert done.exit_code == 0 and ["shareholder", "0", "0", "0", "500", "500"] in lines
    for stage in ("nested", "lsmc", "curve-fit", "orsa"):
        one, three = (
            json.loads(each.command(stage, "--dry-run", "--force", "--json").stdout)["stages"]
            for each in (alone, company)
        )
        assert three[stage]["seconds"] > one[stage]["seconds"]


def test_inspect_offers_a_table_for_each_fund(company):
    for name in ("policies", "assets"):
        printed = invoke("inspect", company / f"{name}.csv").stdout
        assert "# [funds.a]\n# [funds.b]" in printed and "funds.shareholder" not in printed


def test_a_default_of_all_funds_is_unused_only_if_no_fund_uses_it(company):
    def said(*settings):
        options = (part for setting in settings for part in ("--set", setting))
        return " ".join(company.command("check", *options).output.split())

    usual = "fund.profit_sharing.competitor.share=0.5"
    assert "so fund.profit_sharing.competitor went unused" in said(usual)
    rival = "funds.a.profit_sharing.rule='competitor'"
    assert "competitor went unused" not in said(usual, rival)
    own = "funds.b.profit_sharing.competitor.share=0.6"
    assert "so funds.b.profit_sharing.competitor went unused" in said(usual, rival, own)
    assert "so reinsurance.first.term went unused" in said("reinsurance.first.term=1")


def test_the_analysis_of_change_has_a_step_for_treaties_and_follows_a_funds_reserve(
    small_company, client, tmp_path
):
    def steps(first, second):
        where = "--scheduler", client.scheduler.address
        done = invoke("diff", first.location, second.location, "--attribute", "--json", *where)
        assert done.exit_code == 0, done.output
        found = json.loads(done.stdout)["attribution"]["steps"]
        return {each["step"]: each["own_funds"] for each in found}

    changes = {"funds__a__profit_sharing_reserve": 50}
    ceded = {"reinsurance": {"first": treaty("quota-share", "cover", share=0.6)}}
    runs = [
        small_company(FUNDS).run("scr", **settings)
        for number, settings in enumerate([{}, changes, changes | ceded])
    ]
    first, second, third = (each["scr"]["own_funds"] for each in runs)
    still = {"curve": 0, "volatility": 0}
    expected = still | {"assets": 0, "policies": second - first, "reinsurance": third - second}
    assert steps(runs[0], runs[2]) == pytest.approx(expected | {"assumptions": 0})
    fewer = small_company({"b": SAVINGS}).run("scr")
    regrouped = {"portfolio and assumptions": fewer["scr"]["own_funds"] - first}
    assert steps(runs[0], fewer) == pytest.approx(still | regrouped)
    assert invoke("export", runs[2].location, "--to", tmp_path).exit_code == 0
