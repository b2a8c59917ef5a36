"""`estimate`, against fresh closes on files that are restated by hand."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr

from solvnest.pipeline.commands.estimate import Estimate
from tests.between_closes import RATES, YEARS, Fund, estimate, fresh_close, headlines, write
from tests.conftest import invoke
from tests.imported_sets import lognormal, write_set
from tests.markets import write_rows
from tests.pipeline import test_eiopa_workbooks as eiopa
from tests.pipeline.test_ratio_proxy import by_hand, fund  # noqa: F401
from tests.small_company import COVER, SAVINGS, treaty

STEEPER = RATES + 0.004 + 0.0003 * np.minimum(YEARS, 10)


def adjustment_after(equity):
    """Art. 172, with the index at 1.12 times its mean at the close."""
    return 0.5 * (1.12 * (1 + equity) - 1.08)


def contents(run):
    return {path: path.read_bytes() for path in Path(run.location).rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def frozen(tmp_path_factory, client):
    """A frozen close, whose input files are gone."""
    folder = tmp_path_factory.mktemp("estimate")
    run = Fund(folder / "inputs", client).run("scr", out=folder / "run")
    assert invoke("freeze", run.location).exit_code == 0
    shutil.rmtree(folder / "inputs")
    return run


def test_with_no_move_it_is_the_close_to_the_bit_even_when_run_again(frozen, client, monkeypatch):
    assert headlines(estimate(frozen, client)) == headlines(frozen["scr"])
    monkeypatch.setattr(Estimate, "_has_other_software", lambda self: True)
    again = estimate(frozen, client, "--move", "equity=0")
    assert (headlines(again), again["steps"]) == (headlines(frozen["scr"]), [])


def test_a_curve_and_moves_give_a_fresh_close_and_change_no_byte(frozen, client, tmp_path):
    wider, before = {"government": 0.002, "corporate": 0.006}, contents(frozen)
    today = Fund(tmp_path, client, rates=STEEPER, equity=-0.08, property=0.03, wider=wider)
    moves = ["equity=-8%", "property=0.03", *(f"{name}_spreads={x}" for name, x in wider.items())]
    found = estimate(
        frozen, client, "--curve", today / "curve.csv", *(f"--move={x}" for x in moves)
    )
    assert contents(frozen) == before
    fresh = today.run("scr", scr__symmetric_adjustment=adjustment_after(-0.08))
    assert fresh["calibrate"]["rates"] != frozen["calibrate"]["rates"]
    assert headlines(found) == pytest.approx(headlines(fresh["scr"]), rel=1e-8)
    assert [step["step"] for step in found["steps"]] == [
        "curve", "corporate_spreads", "government_spreads", "equity", "symmetric_adjustment",
        "property",
    ]  # fmt: skip
    for name, value in headlines(found).items():
        assert frozen["scr"][name] + sum(x[name] for x in found["steps"]) == pytest.approx(value)
    assert any("floors stay as at the close" in note for note in found["notes"])


def test_equity_and_its_adjustment_are_as_worked_by_hand(fund, client):  # noqa: F811
    run, move = fund.run("scr"), -0.45  # which takes the adjustment to its limit
    found, held = estimate(run, client, "--move", f"equity={move}"), by_hand(move, responds=False)
    assert (found["own_funds"], found["scr"]) == pytest.approx(by_hand(move))
    assert found["steps"][0]["scr"] == pytest.approx(held[1] - by_hand(0.0)[1])
    given = estimate(run, client, f"--move=equity={move}", "--set=scr.symmetric_adjustment=0.02")
    assert (given["own_funds"], given["scr"]) == pytest.approx(held)


def test_eiopas_workbook_brings_its_own_adjustment_which_moves_no_asset(tmp_path, client):
    run = Fund(tmp_path / "close", client).run(
        "scr",
        curve={
            "file": "curve.csv",
            "ufr": 0.033,
            "last_liquid_point": 20,
            "volatility_adjustment": 0.003,
        },
    )
    today = Fund(tmp_path / "today", client, rates=eiopa.RATES)
    book = today / write_rows(today / "eiopa.xlsx", eiopa.both(day="31_01_2026_"))
    options = ("--curve", book, "--set", "curve.volatility_adjustment=true", "--date", "2026-01-31")
    found = estimate(run, client, *options)
    fresh = fresh_close(today.path, curve={"file": book.name, "volatility_adjustment": True})
    assert headlines(found) == pytest.approx(headlines(fresh), rel=1e-8)
    assert not any("is dated" in note for note in found["notes"])


@pytest.mark.parametrize(
    "settings",
    [
        {"esg__credit": "stochastic"},
        {"esg__credit": "stochastic", "market__credit_spreads": "spreads.csv"},
        {"scr__rules": "2027", "curve__ufr": 0.03, "curve__risk_corrected_spread": 0.004},
    ],
    ids=["own bonds", "table of spreads", "own adjustment"],
)
def test_what_a_close_fits_to_the_assets_is_fitted_again(tmp_path, client, settings):
    funds = {}
    for name, move in (("close", 0.0), ("today", 0.01)):
        each = funds[name] = Fund(tmp_path / name, client, wider={"corporate": move})
        rows = "".join(f"A,{years},{0.008 + 0.0002 * years + move}\n" for years in (2, 5, 10))
        (each / "spreads.csv").write_text(f"rating,maturity,spread\n{rows}")
        if "curve__ufr" in settings:  # liabilities outlast the bonds, so that the ratio is under 1
            (each / "policies.csv").write_text("product,sex,age,annuity\nlife,F,50,110\n")
            each.edit("close.toml", "horizon = 5", "horizon = 20")
            settings |= {
                "products__life": {"kind": "annuity", "mortality": 0.05, "guaranteed_rate": 0.02}
            }
    run = funds["close"].run("scr", **settings)
    found = estimate(run, client, "--move", "corporate_spreads=0.01")
    fresh = fresh_close(funds["today"].path, **settings)
    assert headlines(found) == pytest.approx(headlines(fresh), rel=1e-7)
    if "curve__ufr" in settings:
        assert 0 < run["curve"]["own_adjustment"]["sensitivity_ratio"] < 1
        assert any("does not follow the move of spreads" in note for note in found["notes"])


def test_a_swap_is_worth_what_its_legs_are_on_the_new_curve(tmp_path, client):
    def with_swap(folder, rates):
        prices, held = (1 + rates[:4]) ** -YEARS[:4], Fund(tmp_path / folder, client, rates=rates)
        value = 900 * (0.025 * prices.sum() - 0.02 * prices[0] - (prices[0] - prices[3]))
        (held / "swap.csv").write_text(
            "kind,market_value,book_value,nominal,strike,coupon_rate,maturity,side,rating,issuer\n"
            f"swap,{value},0,900,0.025,0.02,4,receiver,A,Bank\n"
        )
        held.edit("close.toml", '"assets.csv"', '["assets.csv", "swap.csv"]')
        return held

    run, today = with_swap("close", RATES).run("scr"), with_swap("today", STEEPER)
    found = estimate(run, client, "--curve", today / "curve.csv")
    assert headlines(found) == pytest.approx(headlines(fresh_close(today.path)), rel=1e-8)


def black_put(forward, strike, deviation):
    above = np.log(forward / strike) / deviation + deviation / 2
    return strike * ndtr(deviation - above) - forward * ndtr(-above)


def payer_swaption(prices, strike, volatility, reversion=0.1):
    """2 years into 3, as Jamshidian's puts on the bonds of a Hull-White model."""
    flows, forwards = strike + np.array([0.0, 0.0, 1.0]), prices[2:5] / prices[1]
    of_rate = volatility * np.sqrt((1 - np.exp(-4 * reversion)) / (2 * reversion))
    deviations = of_rate * (1 - np.exp(-reversion * YEARS[:3])) / reversion

    def bonds(normal):
        return forwards * np.exp(-deviations * normal - deviations**2 / 2)

    at_par = brentq(lambda normal: flows @ bonds(normal) - 1, -9, 9)
    return prices[1] * flows @ black_put(forwards, bonds(at_par), deviations)


def test_a_put_and_a_swaption_keep_their_strikes_and_implied_volatilities(tmp_path, client):
    def with_options(folder, rates, equity):
        """Both are dearer than the models say. The put is struck at 180, on 200 at the close."""
        prices, spot = (1 + rates) ** -YEARS, 200 * (1 + equity)
        put = prices[2] * black_put(spot / 1.02**3 / prices[2], 180, 0.27 * np.sqrt(3))
        held = Fund(tmp_path / folder, client, rates=rates, equity=equity)
        (held / "options.csv").write_text(
            "kind,market_value,book_value,nominal,strike,maturity,tenor,side,rating,issuer\n"
            f"put,{put},20,{spot},{180 / spot},3,,,A,Bank\n"
            f"swaption,{900 * payer_swaption(prices, 0.025, 0.011)},9,900,0.025,2,3,payer,A,Bank\n"
        )
        held.edit("close.toml", '"assets.csv"', '["assets.csv", "options.csv"]')
        return held

    income = {"esg__indices__equity": {"volatility": 0.2, "income_yield": 0.02}}
    run = with_options("close", RATES, 0.0).run("scr", **income)
    today = with_options("today", STEEPER, -0.15)
    found = estimate(run, client, "--curve", today / "curve.csv", "--move", "equity=-0.15")
    fresh = fresh_close(today.path, scr__symmetric_adjustment=adjustment_after(-0.15), **income)
    assert headlines(found) == pytest.approx(headlines(fresh), rel=1e-8)


def test_an_imported_set_is_moved_onto_the_new_curve(tmp_path, client):
    given = write_set(tmp_path, lognormal(32, 5, 0.02, 0.1))
    imported = {name: str(tmp_path / file) for name, file in given.items()} | {"rebase": True}
    run = Fund(tmp_path / "close", client).run("scr", esg__imported=imported)
    today = Fund(tmp_path / "today", client, rates=RATES + 0.005)
    found = estimate(run, client, "--move", "rates=0.005")
    fresh = fresh_close(today.path, esg__imported=imported)
    assert headlines(found) == pytest.approx(headlines(fresh), rel=1e-8)


def test_a_company_with_a_ring_fence_and_a_treaty_is_restated_whole(small_company, client):
    company = small_company({"general": COVER, "pensions": SAVINGS}, "ring_fenced = true\n")
    settings = {
        "reinsurance__first": treaty("quota-share", "cover", share=0.5),
        "esg__control_variates": False,
    }
    run = company.run("scr", out=company / "close", **settings)
    found = estimate(run, client, "--move", "equity=0.1", "--move", "lapses=0.2")
    company.edit("assets.csv", "equity,200", "equity,220")
    changed = {"scr__symmetric_adjustment": 0.054, "products__euro__lapses": 0.06}
    fresh = fresh_close(company.path, **settings, **changed)
    assert headlines(found) == pytest.approx(headlines(fresh), rel=1e-8)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--move equities=-0.1", "Write equity"),
        ("--move equity", "key=value"),
        ("--move equity=-8", "-0.08"),
        ("--move equity=-1", "-0.01"),
        ("--move rates=nan", "rates=nan"),
        ("--move rates=50bp", "give a decimal"),
        ("--move equity=0.1 --move equity=0.2", "moved twice"),
        ("--curve nowhere.csv", "nowhere.csv"),
        ("--date 2026-01-31", "--curve"),
        ("--set esg.paths=8", "only the settings under curve"),
        ("--set curve.uff=0.03", '--set curve.uff: there is no such setting. Did you mean "ufr"'),
    ],
)
def test_bad_options_are_refused_with_a_remedy(frozen, client, options, said):
    assert said in estimate(frozen, client, *options.split(), code=2)


def test_the_closes_own_curve_gets_a_warning_and_a_run_with_no_ratio_is_refused(
    frozen, client, tmp_path
):
    write(tmp_path)
    address = client.scheduler.address
    done = invoke(
        "estimate", frozen.location, "--curve", tmp_path / "curve.csv", "--scheduler", address
    )
    assert "same curve as the close's" in done.stderr
    assert done.stdout.count(f"{frozen['scr']['ratio']:.1%}") == 2
    assert "solvnest scr" in estimate(Fund(tmp_path, client).run("curve"), client, code=2)
