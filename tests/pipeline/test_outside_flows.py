"""Outside cash flows, against direct sums on a flat 4% and against term cover that is modelled."""

import numpy as np
import pandas as pd
import pytest

import solvnest
from solvnest.alm.ageing.year import roll_forward
from solvnest.alm.fund import build_fund
from solvnest.alm.stress import Stress
from solvnest.capital.losses.outer import build_outer_model
from solvnest.capital.orsa import Plan
from solvnest.errors import InputError
from solvnest.esg.curve import Curve
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.settings.loading import load_config
from tests import builders
from tests.conftest import SMALL_LOSSES

SETTINGS = """
    valuation_date = 2025-12-31
    curve.file = "curve.csv"
    portfolio = { policies = "policies.csv", assets = "assets.csv" }
    products.euro = { kind = "savings", participating = false, surrenderable = false }
    [esg]
    paths = 64
    horizon = 6
    calibration.fixed = { volatility = 0, mean_reversion = 0.1 }
    indices.property = { volatility = 0.1, income_yield = 0 }
    indices.equity = { volatility = 0.2, income_yield = 0 }
"""
HEADER = "year,shock,benefits,premiums,expenses,reserve\n"
FLOWS = HEADER + "1,,600,100,20,900\n2,,500,80,20,430\n"
SHOCKED = FLOWS + (
    "1,mortality,690,100,20,\n2,mortality,570,79,20,\n"
    "1,longevity,480,100,20,\n2,longevity,400,81,20,\n"
    "1,equity_1,600,100,20,\n2,equity_1,540,80,20,\n"
)
SAVER = 100 / 1.04  # the fund's one policy, which is paid after a year
COLUMNS = "product,sex,age,seniority,reserve,guaranteed_rate,term,sum_assured,premium\n"


def worth(*flows, rate=0.04):
    return sum(flow / (1 + rate) ** (year + 0.5) for year, flow in enumerate(flows))


def write(folder, flows, policies="euro,F,40,0,100,0,1,,\n", assets="cash,2000,2000\n"):
    files = {
        "close.toml": SETTINGS,
        "curve.csv": "maturity,rate\n" + "".join(f"{year},0.04\n" for year in range(1, 151)),
        "policies.csv": COLUMNS + policies,
        "assets.csv": "kind,market_value,book_value\n" + assets,
    }
    if flows:
        files["outside.csv"] = flows
        files["close.toml"] = SETTINGS.replace(
            's.csv" }', 's.csv", outside_flows = "outside.csv" }'
        )
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder / "close.toml"


@pytest.fixture(scope="module")
def two_years(tmp_path_factory, client):
    config = write(tmp_path_factory.mktemp("two_years"), SHOCKED)
    more = {"scr.sensitivities.worse": {"mortality": 0.3, "expenses": 0.5}}
    return solvnest.run(config, "scr", client=client, overrides=more)


def test_the_best_estimate_is_the_direct_sum(two_years):
    found, products = two_years["project"], two_years.table("project", "products")
    assert found["by_line"]["other_life"] == pytest.approx(SAVER + worth(520, 440))
    assert (found["expenses"], found["premiums"]) == pytest.approx((worth(20, 20), worth(100, 80)))
    assert list(products["product"]) == ["euro", "outside flows"]
    assert list(products["best_estimate"]) == pytest.approx([SAVER, worth(520, 440)])
    assert (found["statutory_reserves"], found["book_equity"]) == pytest.approx((1000, 1000))
    assert found["accounting_residual"] < 1e-12


def test_the_flows_go_through_the_funds_cash_and_accounts(two_years):
    """Year 1: 4% on 2,000, less half a year's on 520; and 470 of reserve pays 520."""
    first = two_years.table("project", "accounts").iloc[0]
    assert first["result"] == pytest.approx(80 - 520 * (1.04**0.5 - 1) + 470 - 520)
    assert (first["reserves"], first["cash"]) == pytest.approx((530, 1530))


def test_each_charge_is_the_direct_sum(two_years):
    charges = {name: each["gross"] for name, each in two_years["scr"]["modules"].items()}
    assert charges["mortality"] == pytest.approx(worth(90, 71))
    assert charges["longevity"] == 0  # it would gain
    assert charges["expense"] == pytest.approx(worth(2, 20 * 1.1 * 1.01 - 20))
    assert charges["equity"] == pytest.approx(worth(0, 40))  # though the fund holds none
    first, second = 1 + 0.04 * 0.25, (1 + 0.04 * 0.35) ** 2  # Art. 167
    down = 100 / first + 520 / first**0.5 + 440 / (first * second) ** 0.5
    assert charges["interest"] == pytest.approx(down - SAVER - worth(520, 440))


def test_the_risk_margin_runs_the_charges_off_with_the_benefits_and_expenses(two_years):
    """Operational risk is 4% of a year's premiums of 100, or 0.45% of provisions if more. A
    catastrophe pays the saver half a year early. The three charges are correlated at 25%."""

    def life(*charges):
        return (0.25 * sum(charges) ** 2 + 0.75 * sum(each**2 for each in charges)) ** 0.5

    mortality, catastrophe = worth(90, 71), 0.0015 * (worth(100) - SAVER)
    today = life(mortality, worth(2, 2.22), catastrophe) + 0.0045 * (SAVER + worth(520, 440))
    later = life(mortality * worth(520) / worth(620, 520), worth(2)) + 4
    margin = 0.06 * (today / 1.04 + later / 1.04**2)
    assert two_years["scr"]["risk_margin"] == pytest.approx(margin)


def test_a_sensitivity_moves_the_flows_in_proportion_to_their_shock(two_years):
    found = two_years["scr"]["sensitivities"]["worse"]["best_estimate"]
    assert found == pytest.approx(SAVER + worth(520 + 180 + 10, 440 + 142 + 10))


def test_the_run_says_which_shocks_are_missing_and_what_is_at_stake(two_years):
    (note,) = [each for each in two_years.notes if "bear no such charge" in each]
    assert "catastrophe, lapse_up, lapse_down, lapse_mass" in note
    assert f"benefits worth {worth(600, 500):,.0f}" in note


def test_flows_past_the_horizon_keep_their_value_and_their_interest_charge(tmp_path, client):
    config = write(tmp_path, "year,benefits,premiums,expenses\n3,200,0,0\n12,900,0,0\n")
    run = solvnest.run(config, "scr", client=client)
    later = 900 / 1.04**11.5
    assert run["project"]["best_estimate"] == pytest.approx(SAVER + 200 / 1.04**2.5 + later)
    down = run.table("scr", "curves")["down"].to_numpy()
    prices = (1 + down) ** -np.arange(1.0, len(down) + 1)
    shocked = 100 * prices[0] + 200 * prices[1:3].prod() ** 0.5 + 900 * prices[10:12].prod() ** 0.5
    assert run["scr"]["shocks"]["interest_down"]["best_estimate"] == pytest.approx(shocked)
    assert any(f"worth {later:,.0f} today come after year 6" in note for note in run.notes)
    assert any("there is no reserve" in note for note in run.notes)


COVER = {"costly": (20_000, 120), "gainful": (5_000, 140)}  # the sum assured and the premium
LIFE = {
    "": {},
    "mortality": {"deaths": 1.15},
    "longevity": {"deaths": 0.8},
    "catastrophe": {"extra": 0.0015},
    "lapse_up": {"lapses": 1.5},
    "lapse_down": {"lapses": 0.5},
    "lapse_mass": {"mass": 0.4},
}


def projected(product, shock, deaths=1.0, extra=0.0, lapses=1.0, mass=0.0):
    """Five years of cover with deaths of 1%, lapses of 10%, and expenses of 2% of claims."""
    (cover, premium), alive = COVER[product], 1.0 - mass
    for year in range(5):
        rate = 0.01 * deaths + extra * (year == 0)
        reserve = max((0.01 * cover - premium) * sum(0.99**k for k in range(5 - year)), 0)
        claims = alive * rate * cover
        held = reserve * (alive if year else 1)
        yield product, shock, year + 1, claims, alive * premium, 0.02 * claims, held
        alive *= (1 - rate) * (1 - 0.1 * lapses)


def test_term_cover_moved_out_keeps_its_best_estimate_and_charges(tmp_path, client):
    rows = [row for name in COVER for x in LIFE for row in projected(name, x, **LIFE[x])]
    names = ["product", "shock", "year", "benefits", "premiums", "expenses", "reserve"]
    flows = pd.DataFrame(rows, columns=names).to_csv(index=False)
    saver, assets = "euro,F,40,0,1000,0.01,5,,\n", "cash,1200,1200\nequity,500,450\n"
    covers = "".join(f"{name},M,50,0,,0,5,{x[0]},{x[1]}\n" for name, x in COVER.items())
    fund = {"products.euro.participating": True, "fund.tax_rate": 0.25}
    fund |= {"esg.calibration.fixed.volatility": 0.01}
    term = {"kind": "term", "mortality": 0.01, "lapses": 0.1, "claim_expense_rate": 0.02}
    modelled, moved = (
        solvnest.run(config, "scr", client=client, overrides=fund | more)
        for config, more in (
            (
                write(tmp_path / "modelled", None, saver + covers, assets),
                {f"products.{name}": term for name in COVER},
            ),
            (write(tmp_path / "moved", flows, saver, assets), {}),
        )
    )
    for name in ("best_estimate", "future_discretionary_benefits", "value_in_force", "by_line"):
        assert moved["project"][name] == pytest.approx(modelled["project"][name], abs=1e-6)
    for name, charge in modelled["scr"]["modules"].items():
        assert moved["scr"]["modules"][name] == pytest.approx(charge, abs=1e-6), name
    for name in ("mortality", "catastrophe", "lapse_up", "lapse_down", "lapse_mass", "expense"):
        assert moved["scr"]["shocks"][name]["gross"] > 1
    assert moved["scr"]["accounting_residual"] < 1e-12


def test_every_other_stage_takes_the_flows(savings):
    """An annuity of 1m for five years, beside the example's savings."""
    rows = [
        f"{year},{shock},{amount},0,0,{(6 - year) * 1e6}\n"
        for shock, amount in (("", 1e6), ("longevity", 1.1e6))
        for year in range(1, 6)
    ]
    (savings / "outside.csv").write_text(HEADER + "".join(rows))
    savings.edit("close.toml", "[portfolio]", '[portfolio]\noutside_flows = "outside.csv"')
    stages = '["nested","lsmc","curve-fit","orsa","compress","frontier"]'
    settings = (f"close.stages={stages}", "close.report=true", "esg.paths=64", "esg.horizon=12")
    options = [each for setting in settings for each in ("--set", setting)]
    result = savings.command("close", *SMALL_LOSSES, *options)
    assert result.exit_code == 0, result.output
    said = " ".join(result.output.split())
    assert "a risk factor moves these flows in proportion" in said
    (report,) = savings.path.rglob("report.html")
    assert "outside flows" in report.read_text()


def portfolio_of(folder, flows):
    return Inputs(load_config(write(folder, flows), {})).portfolio


def test_reserves_are_at_each_years_end_if_there_is_a_year_0(tmp_path):
    closing = HEADER + "0,,,,,900\n1,,600,100,20,430\n2,,500,80,20,0\n"
    fund = build_fund(portfolio_of(tmp_path, closing), Curve.flat(0.04), 3)
    assert list(fund.liabilities.schedule_years["reserve"][:, 0]) == [900, 430, 0, 0]


def test_an_orsa_year_pays_a_year_of_flows_and_runs_their_shocks_off(tmp_path, client):
    config = write(tmp_path, SHOCKED, "euro,F,40,0,100,0,3,,\n")
    run = solvnest.run(config, "orsa", client=client, overrides={"orsa.years": 1})
    later = run["orsa"]["scenarios"]["central"][1]
    assert (later["benefits"], later["premiums"]) == pytest.approx((600, 100))
    assert later["reserves"] == pytest.approx(100 + 430)
    assert later["best_estimate"] == pytest.approx(100 / 1.04**2 + worth(440))

    curve, portfolio = Curve.flat(0.04), portfolio_of(tmp_path, SHOCKED)
    plan = Plan(builders.generator(3).certainty_equivalent(), None, 1.0)
    aged = roll_forward(portfolio, curve, plan.year(1, curve, {"mortality": 0.15}))
    assert aged.accounts["benefits"] == pytest.approx(600)  # a year's deaths move no flow
    fund = build_fund(aged.portfolio, curve, 3, Stress(mortality_scale=1.15))
    left = worth(520) / worth(620, 520)
    claims = fund.liabilities.schedule_years["claims"][:, 0]
    assert list(claims) == pytest.approx([500 + 90 * left, 70 * left, 0, 0])


def test_an_outer_point_takes_each_shock_in_proportion_and_adds_them(tmp_path):
    """Deaths 10% lower are half of `longevity`, and equity 13% lower a third of `equity_1`."""
    generator = builders.generator(6)
    shocked = Curve(generator.curve.spot + 0.01), Curve(generator.curve.spot - 0.01)
    model = build_outer_model(portfolio_of(tmp_path, SHOCKED), generator, shocked, 0.0, False)
    fund = model.at({"mortality": -0.1, "equity": -0.13, "expense": 0.2}).fund
    schedule = fund.liabilities.schedule_years[:2, 0]
    assert list(schedule["claims"]) == pytest.approx([600 - 60, 500 - 50 + 40 / 3])
    assert list(schedule["expenses"]) == pytest.approx([24, 24])


@pytest.mark.parametrize(
    ("flows", "message"),
    [
        ("year,benefits,expenses\n1,5,1\n", "premiums"),
        (HEADER + "2026,,5,1,1,0\n", "line 2, column .year.: give a whole number from 1"),
        (HEADER + "0,,5,1,1,0\n1,,5,1,1,0\n", "year 0 is the valuation date"),
        (FLOWS + "2,base,1,1,1,1\n", "line 4, column .year.: this year is given twice"),
        (FLOWS + "1,pandemic,1,1,1,\n", "pandemic. is unknown. .* lapse_mass"),
        (FLOWS + "1,mortality,1,1,1,\n", "the shock mortality has no row for year 2"),
        (FLOWS + "4,,1,1,1,1\n", "no row for year 3"),
        (FLOWS + "3,,1,,1,1\n", "line 4, column .premiums.: it is empty"),
        (HEADER + "1,,-5,1,1,0\n", "these benefits add up to less than zero"),
        (HEADER + "1,mortality,5,1,1,0\n", "no flows without a shock"),
    ],
)
def test_a_bad_table_is_refused_with_its_place_and_remedy(tmp_path, flows, message):
    with pytest.raises(InputError, match=f"(?s)outside.csv.*{message}"):
        solvnest.run(write(tmp_path, flows), "project")
