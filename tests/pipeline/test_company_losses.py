"""The loss distribution of a company: its funds added up, its ring fences and its treaties."""

import numpy as np
import pytest

from tests.small_company import CASH, COVER, RATE, SAVINGS, treaty

METHODS = ("nested", "lsmc", "curve-fit")
V = 1 / (1 + RATE)
AAA = 0.00002  # the chance of default in a year


@pytest.fixture(autouse=True)
def small_pilot(monkeypatch):
    """Nothing here depends on how good the control variates are."""
    monkeypatch.setattr("solvnest.pipeline.losses.nested_simulation.PILOT_POINTS", 8)


@pytest.fixture(scope="module")
def alone(small_company):
    return small_company({"": SAVINGS})


@pytest.fixture(scope="module")
def copies(small_company):
    two = {"a": SAVINGS, "b": SAVINGS, "shareholder": CASH}
    return small_company({"a": SAVINGS}), small_company(two)


@pytest.mark.parametrize("stage", METHODS)
def test_one_named_fund_is_the_fund_and_two_copies_lose_twice_as_much(alone, copies, stage):
    expected, named, twice = (each.run(stage) for each in (alone, *copies))
    assert named[stage] == expected[stage]
    for key in ("scr", "scr_low", "scr_high", "expected_shortfall"):
        assert twice[stage][key] == pytest.approx(2 * expected[stage][key], rel=1e-6)
    same_risks = (each[stage]["standard_formula"]["same_risks"] for each in (twice, expected))
    assert next(same_risks) == pytest.approx(2 * next(same_risks))
    assert "ring_fencing" not in twice[stage]


def test_each_funds_points_are_those_of_the_fund_on_its_own(alone, small_company):
    results = small_company({"a": SAVINGS, "b": COVER, "shareholder": CASH}).run("nested")
    funds, own = results.table("nested", "points_by_fund"), alone.run("nested")
    for name in ("loss", "standard_error"):
        expected = own.table("nested", "points")[name].tolist()
        assert funds.query("fund == 'a'")[name].tolist() == pytest.approx(expected)
    assert results["nested"]["funds"]["a"]["scr"] == pytest.approx(own["nested"]["scr"])
    total = funds.groupby("point")["loss"].sum().tolist()
    assert results.table("nested", "points")["loss"].tolist() == pytest.approx(total)
    assert funds.query("fund == 'shareholder'")["net_asset_value"].tolist() == pytest.approx(
        [500] * 32
    )


def test_ring_fences_add_each_parts_own_loss_and_the_run_says_what_is_at_stake(small_company):
    """Equity of 100 behind the fence loses 39, and property of 100 outside it 25."""
    fenced = COVER[0], ["equity,100,100,,,,"]
    funds = {"<b>": fenced, "shareholder": ([], ["property,100,100,,,,"])}
    folder = small_company(funds, "ring_fenced = true\n")
    settings = {"shocks": {"factors": ["equity", "property"], "timing": "instant"}}
    settings |= {"nested": {"outer": 64, "inner": 32, "rough_inner": 16, "accelerated": True}}
    settings |= {"esg__control_variates": False}
    for stage in METHODS:
        results = folder.run(stage, **settings)
        found = results[stage]
        fencing, expected = found["ring_fencing"], [39, 25]
        if stage == "nested":
            falls = -100 * results.table(stage, "points")[["equity", "property"]].to_numpy()
            expected = np.quantile(falls, 0.995, axis=0, method="median_unbiased")
        own = found["funds"]["<b>"]["scr"], fencing["remaining_part"]["scr"]
        assert own == pytest.approx(expected, rel=0.02)
        assert fencing["undiversified_scr"] == pytest.approx(sum(own))
        assert fencing["diversification"] == pytest.approx(sum(own) - found["scr"])
        formula = found["standard_formula"]
        assert formula["undiversified_same_risks"] == pytest.approx(39 + 25)
        assert formula["same_risks"] == pytest.approx(np.sqrt(39**2 + 1.5 * 39 * 25 + 25**2))
        stake = f"it is {sum(own):,.0f}, a difference of {fencing['diversification']:+,.0f}."
        assert any(note.startswith("Warning") and stake in note for note in results.notes)
    options = "--set", "shocks={factors=['equity','property']}", "--set", "close.stages=['lsmc']"
    done = folder.command("report", *options)
    page = next(folder.path.glob("runs/*/report.html")).read_text()
    assert done.exit_code == 0 and "&lt;b&gt; (ring-fenced)" in page


@pytest.mark.parametrize("timing", ["instant", "one-year"])
def test_a_quota_share_takes_its_share_of_a_mortality_loss_worked_by_hand(small_company, timing):
    def cost(deaths):
        """Claims less premiums over three years, both paid at mid-year by those who start it."""
        return sum((1 - deaths) ** t * (10000 * deaths - 150) * V ** (t + 0.5) for t in range(3))

    settings = {"shocks": {"factors": ["mortality"], "timing": timing}}
    settings |= {"esg__calibration__fixed__volatility": 0}
    ceded = {"first": treaty("quota-share", "cover", share=0.6)}
    folder = small_company({"a": COVER, "shareholder": CASH})
    results = folder.run("nested", reinsurance=ceded, **settings)
    points = results.table("nested", "points")
    gross = cost(0.01 * (1 + points["mortality"])) - cost(0.01)
    assert points["loss"].tolist() == pytest.approx((0.4 * gross).tolist(), abs=1e-6)
    assert results["nested"]["base"]["assets"] == pytest.approx(600 + 0.6 * cost(0.01))
    assert results["nested"]["base"]["best_estimate"] == pytest.approx(cost(0.01))


@pytest.mark.parametrize(("timing", "product"), [("instant", "cover"), ("one-year", "euro")])
@pytest.mark.filterwarnings("ignore:Replaced by new results")
def test_mass_lapse_cover_takes_its_layer_of_the_loss(small_company, timing, product):
    """With no profit sharing, the loss is in proportion to those who leave."""
    fund = COVER if product == "cover" else (SAVINGS[0][1:2], CASH[1])
    settings = {"shocks": {"factors": ["mass_lapse"], "timing": timing}}
    settings |= {"esg__calibration__fixed__volatility": 0, "products__euro__participating": False}
    folder = small_company({"": fund})
    gross = folder.run("nested", **settings).table("nested", "points")
    cover = {"first": treaty("mass-lapse", product, attachment=0.1, detachment=0.2)}
    net = folder.run("nested", reinsurance=cover, **settings).table("nested", "points")
    leaving = gross["mass_lapse"]
    per_leaver = gross["loss"].max() / leaving.max()
    kept = per_leaver * (leaving - np.clip(leaving - 0.1, 0, 0.1))
    assert leaving.max() > 0.2 and per_leaver > 10
    assert net["loss"].tolist() == pytest.approx(kept.tolist(), abs=AAA * per_leaver)
