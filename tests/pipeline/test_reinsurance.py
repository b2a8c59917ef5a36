"""Treaties, read as a user writes them, against sums written out year by year."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from solvnest.alm.company import part_of
from solvnest.alm.fund import build_fund
from solvnest.alm.projection import project
from solvnest.alm.reinsurance.cessions import Selection
from solvnest.alm.reinsurance.fixed_legs import aged_treaties
from solvnest.alm.reinsurance.recoverables import Reinsurance
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.errors import InputError
from solvnest.esg.curve import Curve
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.settings.loading import load_config
from tests.builders import generator, random_portfolio, simulate

CONFIG = """
valuation_date = 2025-12-31
curve.file = "curve.csv"
funds = { a = {}, b = {} }
portfolio = { policies = "policies.csv", assets = "assets.csv", outside_flows = "flows.csv" }

[products]
euro = { kind = "savings", mortality = 0.01, lapses = 0.05 }
cover = { kind = "term", mortality = 0.01, lapses = 0.05 }
life = { kind = "annuity", mortality = 0.05, revaluation_rate = 0.01 }
"""
POLICIES = """\
product,fund,sex,age,seniority,term,reserve,sum_assured,premium,annuity,guaranteed_rate
cover,a,M,40,0,10,,100000,500,,0
cover,a,M,40,0,10,,400000,2000,,0
cover,b,M,50,0,5,,200000,3000,,0
life,b,F,70,0,15,,,,1000,0.01
euro,a,F,50,3,,50000,,,,0
"""
CURVE, V, HORIZON = Curve.flat(0.02), 1 / 1.02, 20


@pytest.fixture
def company(tmp_path):
    files = {
        "close.toml": CONFIG,
        "curve.csv": "maturity,rate\n1,0.02\n150,0.02\n",
        "policies.csv": POLICIES,
        "assets.csv": "kind,market_value,book_value,fund\ncash,70000,70000,a\ncash,20000,20000,b\n",
        "flows.csv": "product,fund,year,benefits,premiums,expenses\n"
        "group,a,1,100,40,5\ngroup,a,30,200,0,5\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)

    def read(**treaties):
        given = {name: {"rating": "A"} | terms for name, terms in treaties.items()}
        return Inputs(load_config(tmp_path / "close.toml", {"reinsurance": given})).portfolio

    return read


def valued(company, stress=NO_STRESS, selections=(), **others):
    reinsurance = pickle.loads(pickle.dumps(Reinsurance.of(company, CURVE, HORIZON, selections)))
    return reinsurance.stressed(stress, **others)


def cover(assured, premium, term, deaths=0.01):
    """Claims less premiums, by year."""
    staying = (1 - deaths) * 0.95
    return np.array([staying**t * (assured * deaths - premium) for t in range(term)])


def at_mid_year(flows):
    return sum(amount * V ** (t + 0.5) for t, amount in enumerate(flows))


def annuity(deaths, years=15):
    return sum(1000 * 1.01**t * ((1 - deaths) * V) ** (t + 1) for t in range(years))


def test_there_is_no_reinsurance_without_treaties(company):
    assert Reinsurance.of(company(), CURVE, HORIZON) is None


def test_a_quota_share_recovers_claims_and_commission_less_premiums(company):
    found = valued(company(t={"products": ["cover"], "share": 0.6, "commission_rate": 0.25}))
    flows = [0.6 * cover(500_000, 0.75 * 2500, 10), 0.6 * cover(200_000, 0.75 * 3000, 5)]
    assert found.flows[0, 0, :10] == pytest.approx(flows[0])
    assert found.before_default[0, :, 2] == pytest.approx([at_mid_year(each) for each in flows])
    duration = sum((t + 0.5) * V ** (t + 1.5) * amount for t, amount in enumerate(flows[0]))
    lost = [0.5 * 0.0005 / 0.9995 * duration, 0.0]  # the second fund owes its reinsurer
    assert found.expected_default[0, :, 2] == pytest.approx(lost)
    assert found.total == pytest.approx(sum(map(at_mid_year, flows)) - lost[0])
    assert found.outstanding(CURVE)[0, 0, 2, 3] == pytest.approx(at_mid_year(flows[0][3:]))


def test_expected_default_can_be_added_up_year_by_year(company):
    terms = {"products": ["cover"], "share": 1, "rating": "BB-", "expected_default": "yearly"}
    flows = cover(500_000, 2500, 10)
    lost = sum(0.012 * 0.988**t * 0.5 * V**t * at_mid_year(flows[t:]) for t in range(10))
    assert valued(company(t=terms)).expected_default[0, 0].sum() == pytest.approx(lost)


def test_a_surplus_takes_each_policys_excess_and_a_quota_share_takes_from_the_rest(company):
    held = company(
        first={"kind": "surplus", "products": ["cover"], "retention": 150_000, "limit": 200_000},
        second={"products": ["cover"], "share": 0.5},
    )
    assert (held.policies.fund[held.policies.product == 0] == 0).sum() == 1  # two policies, one row
    found = valued(held).before_default.sum(axis=2)
    a, b = at_mid_year(cover(1, 0.005, 10)), at_mid_year(cover(1, 0.015, 5))
    assert found == pytest.approx(np.array([[200_000 * a, 50_000 * b], [150_000 * a, 75_000 * b]]))


def test_a_selective_shock_spares_single_policies(company):
    held = company(t={"kind": "surplus", "products": ["cover"], "retention": 50_000})
    sizes = held.members.amounts(held.policies, "sum_assured")
    fund = held.policies.fund[held.members.row]
    selections = [Selection((sizes == 100_000)[fund == number]) for number in range(2)]
    found = valued(held, Stress(mortality_scale=1.15), selections).before_default[0, 0].sum()
    flows = cover(50_000, 250, 10) + cover(350_000, 1750, 10, deaths=0.0115)
    assert found == pytest.approx(at_mid_year(flows))


def test_a_policy_that_is_made_paid_up_cedes_no_premium_and_a_smaller_sum(company):
    held = company(t={"products": ["cover"], "share": 0.5})
    counts = np.bincount(held.policies.fund[held.members.row])
    selections = [Selection(np.ones(count, bool), 0.4, 0.25) for count in counts]
    found = valued(held, Stress(mass_lapse=0.4), selections).before_default[0, 1].sum()
    assert found == pytest.approx(0.5 * at_mid_year(cover(0.7 * 200_000, 0.6 * 3000, 5)))


def test_cover_of_a_group_pension_sees_its_mass_lapse_of_70_percent(company):
    held = company(t={"kind": "mass-lapse", "products": ["euro"], "detachment": 0.6})
    products = tuple(replace(each, mass_lapse_scale=1.75) for each in held.products)
    losses = np.full((2, len(products)), 7000.0)
    found = valued(replace(held, products=products), Stress(mass_lapse=0.4), lapse_losses=losses)
    assert found.total == pytest.approx(4000.0)


def test_a_swap_pays_actual_less_expected_annuities_and_its_fee(company):
    held = company(
        t={"kind": "longevity-swap", "products": ["life"], "share": 0.8, "fee_rate": 0.04}
    )
    for scale in (1.0, 0.8):
        found = valued(held, Stress(mortality_scale=scale)).before_default[0, 1, 0]
        assert found == pytest.approx(0.8 * (annuity(0.05 * scale) - 1.04 * annuity(0.05)))


def test_a_swaps_fixed_leg_outlives_a_year_of_few_deaths_and_takes_in_bonuses(company):
    before = company(t={"kind": "longevity-swap", "products": ["life"], "fee_rate": 0.04})
    rows, bonus = before.policies, 1.02
    rows = replace(rows, annuity=rows.annuity * 0.99 * 1.01 * bonus, term=rows.term - 1)
    after = replace(before, policies=rows)
    after = replace(after, treaties=aged_treaties(before, after, Stress(mortality_scale=0.2)))
    floating, fixed = 0.99 * bonus, 1.04 * (0.95 + 0.99 * (bonus - 1))
    expected = (floating - fixed) * 1.01 * annuity(0.05, 14)
    assert valued(after).before_default.sum() == pytest.approx(expected)


def test_mass_lapse_cover_pays_its_layer_of_the_loss_that_other_treaties_leave(company):
    terms = {"attachment": 0.15, "detachment": 0.35, "share": 0.9, "premium": 100, "term": 2}
    held = company(
        a={"kind": "mass-lapse", "products": ["cover", "euro"]} | terms,
        b={"products": ["cover"], "share": 0.5},
    )
    assert valued(held).before_default[0].sum() == pytest.approx(-100 * (1 + V))
    assert valued(held, Stress(mass_lapse=0.1)).flows[0, :, 0].sum() == pytest.approx(-100)
    on_cover = -0.4 * at_mid_year(cover(200_000, 3000, 5))
    losses = np.zeros((2, len(held.products)))
    losses[0, 1], losses[1, 0] = 10_000, on_cover
    on_other_cover = losses[0, 0] = -0.4 * at_mid_year(cover(500_000, 2500, 10))
    found = valued(held, Stress(mass_lapse=0.4), lapse_losses=losses).flows[0, :, 0].sum()
    loss = 10_000 + 0.5 * (on_cover + on_other_cover)
    assert found == pytest.approx(0.9 * 0.2 / 0.4 * loss - 100)
    with pytest.raises(ValueError, match="lapse_losses"):
        valued(held, Stress(mass_lapse=0.4))
    parts = [valued(part_of(held, [n])).before_default[0].sum() for n in range(2)]
    assert sum(parts) == pytest.approx(-100 * (1 + V))
    for _ in range(2):
        held = replace(held, treaties=aged_treaties(held, held, NO_STRESS))
    assert not valued(held, Stress(mass_lapse=0.4)).flows[0].any()


def test_outside_flows_are_ceded_past_the_horizon_and_their_expenses_are_not(company):
    found = valued(company(t={"products": ["group"], "share": 0.5}))
    assert found.before_default.sum() == pytest.approx(0.5 * (60 * V**0.5 + 200 * V**29.5))


@pytest.mark.parametrize("kind", ["term", "annuity", "endowment"])
@pytest.mark.parametrize("seed", range(3))
def test_a_whole_cession_is_what_the_engine_pays_with_no_bonus(company, kind, seed):
    held = random_portfolio(seed, [kind], "contractual")
    product = replace(held.products[0], participating=False)
    treaty = replace(company(t={"products": "cover", "share": 1}).treaties[0], fixed_leg=None)
    held = replace(held, products=(product,), treaties=(treaty,))
    stress, paths = Stress(mortality_scale=0.8, mass_lapse=0.1), generator(8, 0.0, 0.0, CURVE)
    values = project(build_fund(held, CURVE, 8, stress), simulate(paths)).values
    found = Reinsurance.of(held, CURVE, 8).stressed(stress).before_default.sum()
    guaranteed = values["benefits"] - values["discretionary"] - values["premiums"]
    assert found == pytest.approx(guaranteed[0])


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"products": ["covr"], "share": 0.5}, "no product called covr. The products are cover"),
        ({"products": ["cover"], "share": 0.5}, "other and reinsurance.t cede 110% of cover"),
        ({"products": ["life"], "share": 1.2}, "reinsurance.t.share"),
        ({"products": ["life"]}, "needs the share"),
        ({"products": ["euro"], "share": 0.5}, "depend on the scenario.*outside_flows"),
        ({"products": ["cover"], "kind": "surplus"}, "retention = "),
        ({"products": ["group"], "kind": "surplus", "retention": 1}, "no single policies"),
        ({"products": ["cover"], "kind": "longevity-swap"}, "pays no annuities"),
        ({"products": ["life"], "kind": "mass-lapse"}, "cannot be surrendered"),
        ({"products": ["euro"], "kind": "mass-lapse", "attachment": 0.5}, "not under"),
        ({"products": ["life"], "share": 0.5, "premium": 3}, "premium has no effect"),
        ({"products": ["life"], "share": 0.5, "rating": "good"}, "good is no rating"),
    ],
)
def test_a_treaty_that_cannot_be_valued_is_refused(company, terms, message):
    with pytest.raises(InputError, match=message):
        company(other={"products": ["cover"], "share": 0.6}, t=terms)
