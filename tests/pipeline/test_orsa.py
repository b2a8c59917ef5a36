"""The `orsa` stage."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import solvnest
from solvnest.capital.orsa import moved_curve
from tests import floored
from tests.builders import CURVE

SMALL = {"esg__paths": 64, "esg__horizon": 25, "esg__calibration__starts": 1}


def scenarios(folder, text):
    (folder / "s.csv").write_text(text)
    return {"scenarios": "s.csv"}


def test_the_adverse_example_ends_with_less(savings):
    results = savings.run("orsa", **SMALL)
    central, adverse = results["orsa"]["scenarios"].values()
    assert len(central) == 5 and adverse[-1]["own_funds"] < central[-1]["own_funds"]
    assert central[1]["premiums"] == pytest.approx(1.5e9, rel=1e-6) and results.passed


def test_on_the_forward_path_an_annuity_funds_estimate_rolls_forward_and_its_scr_is_a_fresh_closes(
    savings,
):
    def close(stage, age, annuity, cash, **settings):
        (savings / "policies.csv").write_text(
            f"product,sex,age,count,annuity,guaranteed_rate\na,F,{age},1,{annuity!r},0.01\n"
        )
        (savings / "assets.csv").write_text(f"kind,market_value\ncash,{cash!r}\n")
        product = {"kind": "annuity", "participating": False, "mortality": "mortality_women.csv"}
        return savings.run(
            stage, products={"a": product}, fund={}, market={}, esg=still, **settings
        )

    still = {"paths": 64, "calibration": {"fixed": {"volatility": 0, "mean_reversion": 0.1}}}
    results = close(
        "orsa",
        70,
        100.0,
        3000.0,
        orsa=scenarios(savings, "scenario,year\nf,2026\nF,2027\nf,2028\n"),
    )
    years, prices = (
        results["orsa"]["scenarios"]["f"],
        np.r_[1, results.table("curve", "curve")["discount"]],
    )
    alive = np.cumprod(1 - pd.read_csv(savings / "mortality_women.csv")["qx"].to_numpy()[70:])
    for time in (1, 2, 3):
        rolled = (
            years[time - 1]["best_estimate"] * prices[time - 1] / prices[time]
            - 100 * alive[time - 1]
        )
        assert years[time]["best_estimate"] == pytest.approx(rolled, rel=1e-11)

    forward = (prices[3] / prices[4:]) ** (1 / np.arange(1, 148)) - 1
    pd.DataFrame({"maturity": range(1, 148), "rate": forward}).to_csv(
        savings / "later.csv", index=False
    )
    fresh = close(
        "scr", 73, float(100 * alive[2]), years[3]["assets"], curve={"file": "later.csv"}
    )["scr"]
    for name in ("best_estimate", "scr", "risk_margin", "own_funds", "ratio"):
        assert years[3][name] == pytest.approx(fresh[name], rel=1e-9)


def test_a_scenarios_rates_are_met_and_later_forward_rates_stay():
    moved = moved_curve(CURVE, 0.05, 0.01)
    assert moved.spot[[0, 29]] == pytest.approx([0.05, 0.01])
    assert np.diff(np.log(moved.discount(150)))[30:] == pytest.approx(
        np.diff(np.log(CURVE.discount(150)))[30:]
    )
    assert moved_curve(CURVE, None, CURVE.spot[29] + 0.01).spot[:30] == pytest.approx(
        CURVE.spot[:30] + 0.01
    )


def equity_against_a_debt(folder, client, **orsa):
    """Equity of 200, against 100 that is due in two years and cannot be surrendered."""
    config = floored.write(folder)
    (folder / "assets.csv").write_text("kind,market_value,book_value\nequity,200,200\n")
    (folder / "policies.csv").write_text(
        "product,sex,age,seniority,count,reserve,guaranteed_rate,term\nu,M,40,0,1,100,0,2\n"
    )
    settings = {
        "products.u": {"participating": False, "surrenderable": False},
        "esg.indices.equity.income_yield": 0,
        "orsa": {"years": 1, "dividend_share": 0} | orsa,
    }
    return solvnest.run(config, "orsa", client=client, overrides=settings)


def by_hand(equity, years):
    """Own funds and the SCR of that fund. Its one life risk is a catastrophe, in which 0.15% of the
    debt is paid at mid-year. Within the risk margin, operational risk is at its cap of 30%."""
    v = 1 / (1 + floored.RATE)
    debt, life = 100 * v**years, [0.15 * (v**0.5 - v**left) for left in range(years, 0, -1)]
    rates = 100 / (1 + floored.RATE * {1: 0.25, 2: 0.35}[years]) ** years - debt
    market = np.sqrt((0.39 * equity) ** 2 + rates**2 + 0.39 * equity * rates)
    basic = np.sqrt(market**2 + life[0] ** 2 + 0.5 * market * life[0])
    margin = 0.06 * sum(1.3 * charge * v**year for year, charge in enumerate(life, start=1))
    return equity - debt - margin, basic + 0.0045 * debt


def test_each_years_own_funds_and_scr_are_those_worked_by_hand(tmp_path, client):
    given = scenarios(tmp_path, "scenario,year,equity\nfall,1,-0.2\nrise,1,0.1\n")
    found = equity_against_a_debt(tmp_path, client, **given)["orsa"]["scenarios"]
    for name, equity in (("fall", 160), ("rise", 220)):
        today, later = ((year["own_funds"], year["scr"]) for year in found[name])
        assert today == pytest.approx(by_hand(200, 2))
        assert later == pytest.approx(by_hand(equity, 1))


def test_the_chance_of_a_breach_is_that_of_a_lognormal_index(tmp_path, client):
    """The fund is all equity against a fixed debt, so its ratio only rises with the index."""
    results = equity_against_a_debt(tmp_path, client, paths=120, inner=16, threshold=1.2)
    paths = results.table("orsa", "paths").query("year == 1").sort_values("own_funds")
    index = (paths["own_funds"] - by_hand(0, 1)[0]) / 200
    assert paths["scr"].to_numpy() == pytest.approx(by_hand(200 * index.to_numpy(), 1)[1])
    drift = np.log((1 + floored.RATE) * 1.035) - floored.VOLATILITY**2 / 2
    assert stats.kstest(np.log(index), "norm", (drift, floored.VOLATILITY)).pvalue > 0.001
    assert paths["ratio"].is_monotonic_increasing
    edge = np.log(np.interp(1.2, paths["ratio"], index))
    today, later = results["orsa"]["stochastic"]["years"]
    chance = stats.norm.cdf(edge, drift, floored.VOLATILITY)
    assert today["p50"] == pytest.approx(np.divide(*by_hand(200, 2))) and today["breach"] == 0
    assert later["breach"] == pytest.approx(chance, abs=4 * np.sqrt(chance * (1 - chance) / 120))
    exact = stats.binomtest(round(120 * later["breach"]), 120).proportion_ci()
    assert (later["breach_low"], later["breach_high"]) == pytest.approx(tuple(exact))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("scenario,year\na,1\na,3\n", "must run 1, 2, 3"),
        ("scenario,year,equity\na,1,-22\n", 'line 2, column "equity": -22 would be a rate'),
        ("scenario,year,new_business\na,1,2\n", "Set orsa.new_business"),
        ("year,equity\n1,0\n", 'no column "scenario"'),
    ],
)
def test_a_mistake_in_the_scenarios_is_named(savings, text, words):
    scenarios(savings, text)
    done = savings.command("orsa", "--set", "orsa={scenarios='s.csv'}")
    assert done.exit_code == 2 and words in done.stderr, done.stderr
