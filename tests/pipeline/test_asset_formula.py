"""`scr` and `bridge` on asset files with the other kinds: figures, notes, templates and report."""

import numpy as np
import pandas as pd
import pytest

from tests.pipeline.test_formula_inputs import CONFIG, POLICIES, notes

ASSETS = """\
id,kind,market_value,book_value,nominal,coupon_rate,maturity,rating,sector,issuer,category,collateral,strike,side
cash,cash,600,600,,,,A,,Bank,,,,
shares,equity,200,400,,,,,,,long_term,,,
pool,bond,100,100,100,0,4,AAA,corporate,,sts_senior,,,
homes,loan,100,100,100,0,4,,corporate,,mortgage,150,,
works,loan,50,50,50,0,4,,corporate,,infrastructure_project,40,,
private,fund,30,25,,,,,,,,,,
receiver,swap,3.717,0,100,,4,A,,Bank,,2,0.04,receiver
payer,swap,-1.859,0,50,,4,A,,Bank,,,0.04,payer
weak,swap,0.971,0,100,,1,BB,,Broker,,,0.04,receiver
short,swap,0.49,0,100,,0.5,A,,,cleared,,0.04,receiver
"""


@pytest.fixture
def fund(savings):
    files = {"close.toml": CONFIG, "policies.csv": POLICIES, "assets.csv": ASSETS}
    for name, text in files.items():
        (savings / name).write_text(text)
    return savings


def cell(results, code, row, column):
    table = results.table("scr", code).set_index(["row", "column"])
    return table["value"][f"R{row:04}", f"C{column:04}"]


def test_what_is_assumed_of_hedges_and_loans_is_said_with_its_amount(fund):
    said = notes(fund)
    for part in (
        "Under 12 months are left on 1 derivative, worth 0 on a nominal of 100",
        "No gain under a shock counts on 1 derivative, worth 1 on a nominal of 100",
        "Collateral of 2 on derivatives that are neither cleared nor margined counts at 85%",
        "scr.hedges_netted is not set, so 2 that is owed",
        "Properties of 150 that secure mortgages",
        "Unrated bonds and loans of 50 bear the whole spread charge",
    ):
        assert part in said
    assert "scr.hedges_" not in notes(fund, scr={"hedges_rolled": True, "hedges_netted": False})


def test_the_templates_take_every_kind_and_pass_their_rules(fund):
    results = fund.run("scr", fund__impairment_threshold=0.2, curve__volatility_adjustment=0.002)
    assert results.passed
    held = [cell(results, "S.02.01", row, 10) for row in (110, 170, 180, 190, 250, 260, 790)]
    assert held == pytest.approx([200, 100, 30, 5.178, 100, 50, 1.859])
    assert cell(results, "S.02.01", 110, 20) == pytest.approx(200)  # cost, less its impairment
    assert cell(results, "S.02.01", 1000, 20) == pytest.approx(results["project"]["book_equity"])
    assert cell(results, "S.02.01", 1000, 10) == pytest.approx(cell(results, "S.23.01", 700, 60))
    charges = [cell(results, "S.26.01", row, 60) for row in (210, 250, 413, 461, 400)]
    assert charges == pytest.approx([44, 14.7, 3.34, 4, 7.34])
    assert cell(results, "S.26.02", 300, 80) == pytest.approx(0.15 * (100 - 0.6 * 150))
    assert cell(results, "S.26.02", 110, 60) == pytest.approx(0.0005)
    shown = fund.command("scr", "--out", fund / "shown").output
    assert "Type 2: receivables and mortgages" in shown and "Risk-mitigating effect" in shown


def test_a_floor_lowers_the_examples_charge_for_a_fall_in_rates_and_raises_that_for_default(
    savings,
):
    """It is bought from the fund's own bank, and paid for out of the cash that is held there."""
    plain = savings.run("scr", esg__paths=64)["scr"]
    lines = pd.read_csv(savings / "assets.csv")
    floor = {"id": "floor", "kind": "floor", "nominal": 3e9, "strike": 0.02, "maturity": 15}
    floor |= {"market_value": 1.5e8, "book_value": 1.5e8, "rating": "A", "issuer": "bank"}
    cash = lines.index[lines["kind"] == "cash"][0]
    lines.loc[cash, ["market_value", "book_value"]] -= 150_000_000
    pd.concat([lines, pd.DataFrame([floor])]).to_csv(savings / "assets.csv", index=False)
    hedged = savings.run("scr", out=savings / "hedged", esg__paths=64)["scr"]
    assert hedged["assets"] == pytest.approx(plain["assets"])
    assert plain["binding"]["interest"] == "interest_down"
    for side in ("gross", "net"):
        assert hedged["modules"]["interest"][side] < plain["modules"]["interest"][side]
    assert hedged["modules"]["default"]["net"] > plain["modules"]["default"]["net"]
    # The effect is worked out with no projection, and here the unhedged fund has been projected.
    saved = np.subtract(*(each["modules"]["market"]["gross"] for each in (plain, hedged)))
    assert hedged["counterparty_default"]["risk_mitigating_effect"] == pytest.approx(saved, rel=0.2)
