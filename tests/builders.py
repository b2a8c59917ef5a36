"""Small funds and markets for the tests, and Hypothesis strategies that generate them."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from solvnest.alm.assets.lines import CASH, Assets
from solvnest.alm.assets.registry import usual_kind
from solvnest.alm.fund import Portfolio, build_fund
from solvnest.alm.fund_state import by_path, open_fund
from solvnest.alm.management import Competitor, Management, ProfitSharing
from solvnest.alm.products.base import AtTerm, Corridor, Product, Satisfaction
from solvnest.alm.products.mortality import Mortality, MortalityTable
from solvnest.alm.products.policies import AMOUNTS, ANNUITY_TERMS, NO_TERM, Policies
from solvnest.alm.products.rows import with_defaults
from solvnest.alm.projection import Books, advance, project
from solvnest.alm.regimes.french.regime import French
from solvnest.capital.regulation import RULES as RULES_IN_FORCE
from solvnest.cluster.tasks import Inline
from solvnest.esg.curve import Curve
from solvnest.esg.generator import Generator
from solvnest.esg.hull_white import HullWhite
from solvnest.esg.indices import IndexModel
from solvnest.esg.inflation import CurveInflation
from solvnest.esg.sampling import Sampling
from solvnest.pipeline.market.inputs.curve import Curves
from solvnest.pipeline.market.scenario_sets import ScenarioSet
from solvnest.pipeline.solvency.settings import ScrSettings
from solvnest.pipeline.solvency.standard_formula import Setting, StandardFormulaRun

CURVE = Curve(0.035 - 0.02 * np.exp(-np.arange(1, 151) / 8))


def law(level, generations=1):
    improvement = 0.99 ** np.arange(generations)
    rates = np.minimum(level * np.exp(0.1 * np.arange(111))[:, None] * improvement, 0.9)
    return MortalityTable(rates, 95)


PERIOD = Mortality(law(3e-5), law(1.5e-5))
GENERATIONS = Mortality(law(2e-5, 70), law(1e-5, 70))
DISABLED = Mortality(*(MortalityTable(np.full((66, 1), rate)) for rate in (0.004, 0.002)))
SELECT = Mortality(
    *(
        replace(table, select=np.multiply.outer(np.linspace(0.3, 0.9, years), table.death_rates))
        for table, years in ((GENERATIONS.men, 6), (PERIOD.women, 2))
    )
)


def generator(horizon=20, rates=0.01, equity=0.2, curve=CURVE, **changes):
    correlation = np.eye(6)
    correlation[1:4, 1:4] = 0.6 + 0.4 * np.eye(3)
    correlation[0, 1] = correlation[1, 0] = 0.2
    correlation[0, 4] = correlation[4, 0] = 0.5
    correlation[4, 5] = correlation[5, 4] = -0.4
    parts = {
        "curve": curve,
        "rates": HullWhite(0.03, (rates,)) if isinstance(rates, float) else rates,
        "indices": tuple(IndexModel((equity * k,), 0.02 * k) for k in (1.0, 1.2, 0.5)),
        "inflation": CurveInflation(Curve.flat(0.02), 0.5),
        "correlation": correlation,
        "horizon": horizon,
        "tenors": 30,
    }
    return Generator(**parts | changes)


def simulate(model, paths=16, seed=1, method="antithetic"):
    return model.simulate(model.draw(Sampling(paths, seed, method), 0))


def policies(products, *rows):
    blank = dict.fromkeys(Policies.__annotations__, np.nan) | dict.fromkeys(AMOUNTS, 0.0)
    blank |= {"product": 0, "sex": 0, "age": 50, "seniority": 5, "term": NO_TERM}
    blank |= {"count": 1.0, "sum_assured": np.nan, "spared": False, "fund": 0, "is_new": False}
    blank |= dict.fromkeys(ANNUITY_TERMS, 0) | {
        "reversion_rate": 0.0,
        "premium_term": NO_TERM,
        "guarantee_years": NO_TERM,
    }
    columns = {
        name: np.array([row.get(name, value) for row in rows], type(value))
        for name, value in blank.items()
    }
    return with_defaults(Policies(**columns), products)


def assets(*lines):
    """Each line is (class, market value, book value), then nominal, coupon, maturity and rating."""
    columns = np.array([(*line, 0, 0, 0, 0)[:7] for line in lines], float).T
    kind, market, book, nominal, coupon, maturity, rating = columns
    names = np.full(len(lines), "", object)
    kinds = np.array([usual_kind(each) for each in kind], object)
    return Assets(
        kinds, kind.astype(int), rating.astype(int), market, book, nominal, coupon, maturity,
        names, names, names, np.ones(len(lines), bool),
    )  # fmt: skip


def managed(**settings):
    """Management rules, with the French regime's settings among the keywords."""
    french = {name: settings.pop(name) for name in vars(French()) if name in settings}
    return Management(regime=French(**french), **settings)


def portfolio(product, *rows, cash=100.0, **management):
    held = assets((CASH, cash, cash))
    return Portfolio((product,), policies((product,), *rows), held, managed(**management))


def values(portfolio, scenarios, curve=CURVE):
    return project(build_fund(portfolio, curve, scenarios.horizon), scenarios)


def position(held, curve, model, paths=64, **scr):
    """The standard formula, in this process."""
    setting = Setting(ScrSettings(**scr), curve, False)
    scenarios = ScenarioSet.simulated(model, Sampling(paths, 1, "antithetic"))
    return StandardFormulaRun(Inline(), setting, scenarios, held, Curves(curve, curve))


def solvency(held, horizon=12, curve=CURVE, **scr):
    """The standard formula's results in a market with no volatility."""
    still = generator(horizon, 0.0, 0.0, curve)
    return position(held, curve, still, **scr).results(RULES_IN_FORCE["2026"], with_errors=False)


def books_by_path(fund, scenarios):
    """Every line of the accounts, as `[year, path]`."""
    state = open_fund(fund, scenarios.paths)
    books = Books.blank(fund, state.blocks)
    advance(fund, state, scenarios, fund.horizon + 1, books)
    return {name: by_path(books.accounts[name], state.paths) for name in books.accounts.dtype.names}


def random_product(rng, name, kind):
    def maybe(value, otherwise=0.0):
        return value if rng.random() < 0.5 else otherwise

    def pick(*options):
        return options[rng.integers(len(options))]

    terms = {
        "participating": rng.random() < 0.75,
        "mortality": pick(PERIOD, GENERATIONS, SELECT),
        "reserving_mortality": pick(None, PERIOD, GENERATIONS, SELECT),
        "fee_rate": maybe(0.006),
        "expense_rate": maybe(0.003),
        "policy_expense": maybe(0.01),
        "claim_expense_rate": maybe(0.01),
        "commission_rate": maybe(0.002),
    }
    if kind != "annuity":
        terms |= {
            "lapses": pick(np.zeros(1), np.array([0.01, 0.02, 0.02, 0.3, 0.05])),
            "premium_loading": maybe(0.03),
            "premium_commission_rate": maybe(0.02),
        }
    if kind == "endowment":
        terms |= {"profit_share": maybe(0.95), "technical_share": maybe(0.9)}
    elif kind != "term":
        terms |= {
            "profit_share": maybe(0.95),
            "technical_share": maybe(0.9),
            "pool_results": maybe(True, False),
            "carry_losses": maybe(True, False),
            "annuity_loading": maybe(0.03),
            "revaluation_rate": maybe(0.01),
            "in_advance": maybe(True, False),
            "payments_per_year": int(rng.spawn(1)[0].choice([1, 1, 2, 12])),
        }
    if kind in ("savings", "pension"):
        ends = [AtTerm(0.3, 0.5, 0.2, 3), AtTerm(0.0, 1.0), AtTerm(0.6, 0.0, 0.4, 2)]
        terms |= {
            "annuity_mortality": pick(None, GENERATIONS, SELECT),
            "partial_lapses": pick(np.zeros(1), np.array([0.0, 0.01, 0.03])),
            "dynamic_lapses": pick(
                None, Corridor(), Corridor(highest=1.0), Satisfaction(rate_tolerance=0.0)
            ),
            "last_credited_rate": pick(None, 0.0),
            "unit_linked_share": pick(None, 0.3, 1.0),
            "unit_linked_mix": pick((1.0, 0.0, 0.0), (0.3, 0.2, 0.1)),
            "unit_linked_fee_rate": maybe(0.009),
            "switches": maybe(True, False),
            "floor_at_death": rng.random() < 0.2,
            "floor_at_term": rng.random() < 0.2,
            "at_term": pick(*ends) if kind == "pension" else pick(AtTerm(), AtTerm(0, 0, 1), *ends),
            "technical_rate": pick(None, 0.005),
        }
    more = rng.spawn(1)[0]
    if kind != "annuity" and more.random() < 0.3:
        terms["lapses"] = np.outer(np.where(np.arange(64) < 63, 0.5, 1.0), [0.02, 0.02, 0.2, 0.06])
    if kind in ("savings", "pension"):
        terms["guarantee"] = more.choice(["net", "gross"])
        terms["surrender_charge"] = more.choice([0.0, 0.04])
        terms["later_guaranteed_rate"] = more.choice([0.0, 0.01])
        terms["social_levy_rate"] = more.choice([0.0, 0.172])
    if kind == "term":
        moving = [{}, {"sum_assured_growth": 0.03}, {"loan_rate": 0.0}, {"loan_rate": 0.04}]
        terms |= moving[more.integers(4)]
    return Product(name, kind, **terms | random_terms(rng.spawn(1)[0], kind))


def moneyness_rule(view):
    return 0.1 - 0.15 * view.moneyness - view.credited_rate


def random_terms(rng, kind):
    """The rarer terms, each on a third of the products."""
    options = {"exit_expense": 0.02, "first_surrender_charges": (0.05,) * 5 + (0.02,)}
    if kind in ("savings", "pension"):
        options |= {
            "leavers_share": 0.8, "death_charge": 0.01, "switch_charge": 0.02,
            "unit_bonus": ((0.3, 0.004), (0.5, 0.01)), "fund_charge_rate": 0.015,
            "retrocession_share": 0.3, "dynamic_lapses": moneyness_rule,
        }  # fmt: skip
    elif kind != "annuity":
        options |= {
            "payments_per_year": 4, "in_advance": True, "issue_expense": 0.05,
            "first_commission_rates": (1.0, 0.3, 0.1, 0.1, 0.05), "morbidity": DISABLED,
        }  # fmt: skip
    if kind == "endowment":
        options |= {"paid_ups": np.array([0.2, 0.1, 0.05]), "sum_assured_growth": 0.02}
    return {
        name: each for name, each in options.items() if kind != "annuity" and rng.random() < 1 / 3
    }


def random_annuity_terms(rng):
    terms = {
        "deferral": rng.choice([0, 0, 1, 4]),
        "years_certain": rng.choice([0, 0, 1, 6]),
        "term": rng.choice([NO_TERM, NO_TERM, 5, 14]),
    }
    spouse = {"spouse_sex": rng.integers(2), "spouse_age": rng.choice([58, 90, 109])}
    return terms | (
        spouse | {"reversion_rate": rng.choice([0.6, 1.0])} if rng.random() < 0.5 else {}
    )


def random_row(rng, number, product):
    """Attributes are drawn from few values, so that rows really do pool."""
    row = {
        "product": number,
        "sex": rng.integers(2),
        "age": rng.choice([35, 60, 61, 85, 108]),
        "seniority": rng.choice([0, 4, 9]),
        "count": rng.integers(1, 5),
        "guaranteed_rate": rng.choice([0.0, 0.0, 0.035]),
    }
    size = rng.choice([1.0, 2.0, 7.5])
    if product.kind == "annuity":
        return row | {"annuity": size / 10} | random_annuity_terms(rng.spawn(1)[0])
    row["premium_term"] = rng.spawn(1)[0].choice([NO_TERM, NO_TERM, 1, 4])
    row["is_new"] = row["seniority"] == 0
    if product.kind == "endowment":
        terms = {"sum_assured": size, "premium": rng.choice([0.0, 0.03, 0.2]) * size}
        return row | terms | {"term": rng.choice([0, 3, 9, 30])}
    if product.kind == "term":
        if not product.sum_assured_growth:
            row["loan_rate"] = rng.spawn(1)[0].choice([np.nan, np.nan, 0.02])
        cover = {"sum_assured": 10 * size, "premium": rng.choice([0.0, 0.05, 0.2]) * size}
        return row | cover | {"term": rng.choice([0, 3, 30])}
    row["guarantee_years"] = rng.spawn(1)[0].choice([NO_TERM, NO_TERM, 1, 3])
    row["unit_linked_fee_rate"] = rng.spawn(1)[0].choice([np.nan, np.nan, 0.012])
    euros, units = [(1, 0), (1, 0), (1, 1), (0, 1)][rng.integers(4)]
    return row | {
        "reserve": size * euros,
        "unit_linked_reserve": size * units * rng.choice([0.5, 1.0]),
        "premium": rng.choice([0.0, 0.1, 0.3]),
        "term": rng.choice([0, 2, 5, 12, NO_TERM]),
    }


def random_portfolio(seed, kinds, rule, wealth=1.1):
    """`wealth` is assets over what the policies hold: under 1, the fund runs dry."""
    rng = np.random.default_rng(seed)
    products = tuple(random_product(rng, f"p{n}", kind) for n, kind in enumerate(kinds))
    rows = [random_row(rng, n, product) for n, product in enumerate(products) for _ in range(12)]
    rows = policies(products, *rows)
    endowed = rows.sum_assured @ (np.array(kinds)[rows.product] == "endowment") / 2
    size = wealth * (rows.reserve.sum() + 14 * rows.annuity.sum() + endowed + 10) / 10
    bonds = [
        (
            rng.integers(2),
            size * rng.uniform(0.8, 1.2),
            size,
            size,
            rng.uniform(0, 0.05),
            maturity,
            rng.integers(3),
        )
        for maturity in (0.4, 1, 2.5, 6, 9, 14, 25.3)
    ]
    others = [(kind, 0.75 * size * rng.uniform(0.6, 1.4), 0.75 * size) for kind in (2, 3, 4)]
    plans = [
        {},
        {3: {"bonds": 0.5, "equity": 0.4, "cash": 0.1}},
        {
            1: {"corporate_bonds": 0.6, "equity_2": 0.1, "property": 0.3},
            6: {"government_bonds": 1.0},
        },
    ]
    management = managed(
        tax_rate=rng.choice([0.0, 0.25]),
        profit_sharing_reserve=tuple(rng.choice([0.0, 0.02, 0.2]) * size * rng.random(8)),
        capitalisation_reserve=rng.choice([0.0, 0.1]) * size,
        liquidity_provision=rng.choice([0.0, 0.02]) * size,
        purchase_maturity=int(rng.choice([1, 7, 15])),
        investment_expense_rate=rng.choice([0.0, 0.001]),
        transaction_costs=tuple(rng.choice([0.0, 0.01]) * rng.random(5)),
        allocation=plans[rng.integers(3)],
        profit_sharing=ProfitSharing(
            rule,
            target_share=rng.choice([0.5, 1.0]),
            target_spread=rng.choice([0.0, 0.002]),
            realisable_gains=rng.choice([0.0, 0.3, 1.0]),
            minimum_margin=rng.choice([0.0, 0.003, 1.0]),
            competitor=Competitor(
                duration=int(rng.choice([1, 6])), smoothing_years=rng.choice([1, 4])
            ),
        ),
        bond_duration=[None, None, 3.0, 8.5][rng.integers(4)],
    )
    debit = {"carry_debit": rng.random() < 0.75, "debit_balance": rng.choice([0.0, 0.1]) * size}
    management = replace(management, regime=replace(management.regime, **debit))
    cash = (CASH, 0.75 * size, 0.75 * size)
    return Portfolio(products, rows, assets(*bonds, *others, cash), management)


KINDS = ("savings", "pension", "annuity", "term", "endowment")
RULES = ("ten-year", "competitor", "contractual")
seeds = st.integers(0, 2**32)
portfolios = st.builds(
    random_portfolio,
    seeds,
    st.lists(st.sampled_from(KINDS), min_size=1, max_size=4),
    st.sampled_from(RULES),
    st.sampled_from([0.4, 1.1, 1.1, 2.0]),
)
markets = st.builds(
    lambda seed, horizon, rates, equity: simulate(generator(horizon, rates, equity), 8, seed),
    seeds,
    st.sampled_from([12, 1, 5, 25]),
    st.sampled_from([0.01, 0.02]),
    st.sampled_from([0.2, 0.4]),
)
