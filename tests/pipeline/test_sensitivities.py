"""`sensitivities`: each case against a close with that change made in its files or settings."""

from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from solvnest.pipeline.sensitivities.stages import sensitivities as stage
from solvnest.pipeline.sensitivities.standard_set import KEY_RATES, key_rate_weights, standard_set
from solvnest.pipeline.settings import Config
from tests.between_closes import RATES, YEARS, Fund, fresh_close, headlines, write
from tests.imported_sets import lognormal, write_set
from tests.pipeline.test_ratio_proxy import by_hand, fund  # noqa: F401
from tests.small_company import COVER, SAVINGS, treaty

HOSTILE = "</svg><script>x</script>$a$"
SETTINGS = {
    "esg__calibration__fixed__volatility": 0.008,
    "esg__indices__equity__volatility": 0.2,
    "esg__indices__equity_2__volatility": 0.2,
    "fund__profit_sharing__last_market_rate": 0.03,
}
TEN_YEARS = RATES + 0.005 * np.clip(np.minimum((YEARS - 5) / 5, (20 - YEARS) / 10), 0, None)


def of_both(**terms):
    return {f"products__{name}__{key}": x for name in ("euro", "units") for key, x in terms.items()}


def corridor(*terms):
    names = ("alpha", "beta", "gamma", "delta", "lowest", "highest")
    return of_both(dynamic_lapses="corridor", corridor=dict(zip(names, terms, strict=True)))


CASES = [
    ("Interest rates: -50 bp", {"rates": RATES - 0.005}, {}),
    ("Key rate, 10 years: +50 bp", {"rates": TEN_YEARS}, {}),
    ("Government spreads: +50 bp", {"wider": {"government": 0.005}}, {}),
    ("Rate volatility: +25%", {}, {"esg__calibration__fixed__volatility": 0.01}),
    ("Equity volatility: -25%", {}, {"esg__indices__equity__volatility": 0.15}),
    ("Lapses: +10%", {}, of_both(lapses=0.055)),
    ("Dynamic lapse law: ACPR minimum", {}, corridor(-0.06, -0.02, 0.01, 0.02, -0.06, 0.2)),
    ("Dynamic lapse law: ACPR maximum", {}, corridor(-0.04, 0.0, 0.01, 0.04, -0.04, 0.4)),
    ("Expenses: -10%", {}, {"products__euro__expense_rate": 0.0018}),
    ("Target credited rate: +50 bp", {}, {"fund__profit_sharing__target_spread": 0.005}),
    ("Gains realised for the target: none", {}, {"fund__profit_sharing__realisable_gains": 0}),
    ("Margin given up for the target: none", {}, {"fund__profit_sharing__minimum_margin": 1}),
    ("Maturity of bonds bought: +3 years", {}, {"fund__purchase_maturity": 8}),
]


@pytest.fixture(scope="module")
def close(tmp_path_factory, client):
    """A close with the `CASES`: the others differ from them only in a sign or a key."""
    small = Fund(tmp_path_factory.mktemp("sensitivities"), client)
    given = {"scr__sensitivities": {HOSTILE: {"rates": -0.005}}, "close__stages": ["sensitivities"]}
    chosen = [case for case in standard_set() if case.name in [name for name, *_ in CASES]]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stage, "standard_set", lambda: chosen)
        return small.run("report", **SETTINGS, **given)


@pytest.mark.parametrize(("name", "files", "settings"), CASES, ids=[name for name, *_ in CASES])
def test_a_case_is_a_close_with_that_change(close, tmp_path, name, files, settings):
    write(tmp_path, **files)
    fresh = fresh_close(tmp_path, **SETTINGS | settings)
    case = close["sensitivities"]["cases"][name]
    assert headlines(case) == pytest.approx(headlines(fresh), rel=1e-8)
    assert case["net_asset_value"] == pytest.approx(fresh["assets"] - fresh["best_estimate"])
    assert case["ratio_change"] == pytest.approx(fresh["ratio"] - close["scr"]["ratio"], abs=1e-7)
    assert abs(case["ratio_change"]) > 1e-5


def test_every_case_is_shown_with_the_users_own_whose_name_stays_text(close):
    found, page = close["sensitivities"], Path(close.report).read_text()
    assert [*found["cases"]] == [*(name for name, *_ in CASES), f"Given: {HOSTILE}"]
    ours, theirs = found["cases"]["Interest rates: -50 bp"], close["scr"]["sensitivities"][HOSTILE]
    assert headlines(ours) == headlines(theirs) == headlines(found["cases"][f"Given: {HOSTILE}"])
    assert "What moves the solvency ratio" in page and "<script" not in page
    assert all(name in page for name, *_ in CASES)
    assert len(close.table("sensitivities", "sensitivities")) == 1 + len(found["cases"])


def test_every_case_has_a_name_of_its_own_and_a_group_that_can_be_asked_for():
    cases = list(standard_set())
    Config(valuation_date="2025-12-31", sensitivities={"groups": [each.group for each in cases]})
    assert len({case.name for case in cases}) == len(cases)


def test_the_key_rates_add_up_to_a_parallel_shift():
    assert sum(map(key_rate_weights, KEY_RATES)) == pytest.approx(1.0)


def test_equity_is_as_worked_by_hand_and_what_cannot_apply_is_said(fund):  # noqa: F811
    done = fund.command("sensitivities", "--set", "sensitivities.groups=['equity','lapse_laws']")
    assert done.exit_code == 0 and "cannot apply" in done.stdout
    found = fund.run("sensitivities", sensitivities__groups=["equity", "lapse_laws"])
    cases = found["sensitivities"]["cases"]
    for name, responds in (("Equity", False), ("Equity with the symmetric adjustment", True)):
        case = cases[f"{name}: -25%"]
        assert (case["own_funds"], case["scr"]) == pytest.approx(by_hand(-0.25, responds))
        assert f"{case['ratio']:.1%}" in done.stdout and case["net_asset_value"] == pytest.approx(
            250
        )
    assert any("no policy has dynamic lapses" in note for note in found.notes)


def test_an_imported_sets_volatility_cannot_apply(tmp_path, client):
    imported = write_set(tmp_path, lognormal(32, 5, 0.02, 0.1)) | {"rebase": True}
    settings = {"sensitivities__groups": ["volatility"], "close__stages": ["sensitivities"]}
    run = Fund(tmp_path, client).run("report", esg__imported=imported, **settings)
    found = run["sensitivities"]
    assert not found["cases"] and len(found["not_applicable"]) == 4
    assert "scenarios are imported, so their volatility" in Path(run.report).read_text()


def test_a_put_that_is_held_gains_with_volatility_as_black_and_scholes_say(fund):  # noqa: F811
    def put(volatility):  # at the money for a year, at zero rates
        return 1000 * (2 * norm.cdf(volatility / 2) - 1)

    lines = f"equity,1000,600,,,,\nput,{put(0.2)},{put(0.2)},1000,1,1,AA\n"
    (fund / "assets.csv").write_text(
        f"kind,market_value,book_value,nominal,strike,maturity,rating\n{lines}"
    )
    equity = {"volatility": 0.2, "income_yield": 0}
    run = fund.run(
        "sensitivities", sensitivities__groups=["volatility"], esg__indices__equity=equity
    )
    case = run["sensitivities"]["cases"]["Equity volatility: +25%"]
    assert case["net_asset_value_change"] == pytest.approx(put(0.25) - put(0.2))


def test_a_companys_lapse_law_keeps_its_ring_fence_and_its_treaty(small_company):
    company = small_company({"general": COVER, "pensions": SAVINGS}, "ring_fenced = true\n")
    settings = {
        "reinsurance__first": treaty("quota-share", "cover", share=0.5),
        "esg__control_variates": False,
    }
    run = company.run("sensitivities", sensitivities__groups=["lapse_laws"], **settings)
    law = {
        name: x for name, x in corridor(-0.04, 0, 0.01, 0.04, -0.04, 0.4).items() if "euro" in name
    }
    fresh = fresh_close(company.path, **settings, **law)
    case = run["sensitivities"]["cases"]["Dynamic lapse law: ACPR maximum"]
    assert headlines(case) == pytest.approx(headlines(fresh)) and case["scr_change"]
    net = fresh["assets"] + fresh["recoverables"] - fresh["best_estimate"]
    assert case["net_asset_value"] == pytest.approx(net)
