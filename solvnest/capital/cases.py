"""Markets and shocks on which a cash-flow proxy learns from the engine, and is checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvnest.alm.ageing.year import Year
from solvnest.alm.engine.state import Accounts, Flows
from solvnest.alm.fund import FundPlan, Portfolio, plan_fund
from solvnest.alm.fund_state import by_path, open_fund
from solvnest.alm.projection import Books, advance
from solvnest.arrays import Floats
from solvnest.capital import regulation as law
from solvnest.capital.losses.copula import BOX_SCORE, Risks
from solvnest.capital.losses.factors import choose_factors, regulatory_correlation
from solvnest.capital.losses.outer import OuterModel, build_outer_model
from solvnest.capital.orsa import Plan, Row
from solvnest.esg.curve import Curve
from solvnest.esg.generator import Generator
from solvnest.esg.sampling import Sampling, stream
from solvnest.esg.scenarios import OPTIONAL_AXES, Scenarios

Point = Mapping[str, float]  # what it leaves out is 0
# How far each part of a synthetic market goes, either way. 1 is the regulatory move in rates.
MARKET = {"rates": 1.25, "slope": 0.0075, "rate_volatility": 0.25, "equity_volatility": 0.25}
FACTORS = (
    "equity", "property", "spread", "mass_lapse", "lapse", "mortality", "expense", "inflation",
)  # fmt: skip
SHOCKS = (*FACTORS, "equity_2")
REAL_YEARS = "real_years"  # the last of the network's shocks: how many years bonds pay true flows
MOST_REAL_YEARS = 5
WIDENING = 1.5  # of training shocks, so that the regulatory ones are well inside them
# The yearly deviations of the real-world years that the network is trained on.
DEVIATIONS = {"equity": 0.12, "equity_2": 0.12, "property": 0.06, "rates": 0.004}


@dataclass(frozen=True)
class Case:
    """A market and shocks, and the real-world years that come before its risk-neutral paths."""

    point: Point
    years: Sequence[Year] = ()

    @property
    def shocks(self) -> Floats:
        """The network's fixed inputs: each of `SHOCKS`, then the number of real-world years."""
        return np.array([*(self.point.get(name, 0.0) for name in SHOCKS), len(self.years)])


@dataclass(frozen=True)
class ReferenceModel:
    """The engine as the model that a cash-flow proxy learns from, and is validated against."""

    model: OuterModel  # whose shocks apply at once
    plans: Sequence[FundPlan]  # by the number of real-world years
    risks: Risks
    years: Plan

    def project(self, case: Case, sampling: Sampling) -> tuple[Scenarios, Floats, float]:
        """Project one case, for its paths, its cash flows and the market value of its assets.

        Flows are deflated, by `[year, kind, path]`. The kinds are the best estimate's, and its
        future discretionary benefits (FDB).
        """
        model = replace(self.model, plan=self.plans[len(case.years)])
        outer = model.at({"equity_2": 0.0, **case.point})
        generator = replace(outer.generator or self.model.generator, curve=outer.curve)
        paths = _after(case.years, generator, sampling)
        fund, state = outer.fund, open_fund(outer.fund, paths.paths)
        end = fund.horizon + 1
        books = Books(Accounts.zeros(0, end), Flows.zeros(state.blocks, end, 1))
        advance(fund, state, paths, end, books)
        benefits, expenses, premiums, discretionary = (
            by_path(books.flows[f"deflated_{name}"][:, :, 0], paths.paths)
            for name in ("benefits", "expenses", "premiums", "discretionary")
        )
        flows = np.stack([benefits + expenses - premiums, discretionary], axis=1)
        flows[-2] += flows[-1]  # the wind-up
        return paths, flows[:-1], outer.assets

    def along(self, point: Point, rows: Sequence[Row]) -> Case:
        """The case that starts at this point, and goes through these years of an ORSA scenario."""
        return Case(point, list(self.years.along(self.model.curve(point), list(rows))))

    def markets(self, rng: np.random.Generator, count: int, aged: float) -> list[Case]:
        """Random curves and volatilities. A share `aged` of them start with real-world years."""
        found = []
        for _ in range(count):
            point = {name: rng.uniform(-reach, reach) for name, reach in MARKET.items()}
            most = len(self.plans) - 1 if rng.random() < aged else 0
            short, long = self.model.curve(point).spot[[0, 29]]
            rows = []
            for _ in range(rng.integers(1, most + 1) if most else 0):
                row = {name: rng.normal(0.03, each) for name, each in DEVIATIONS.items()}
                move = row.pop("rates") - 0.03
                short, long = np.array([short, long]) + move + rng.normal(0.0, 0.002, 2)
                rows.append(row | {"one_year_rate": short, "thirty_year_rate": long})
            found.append(self.along(point, rows))
        return found

    def shocks(self, seed: int, purpose: str, count: int, training: bool) -> list[Point]:
        """Correlated random shocks. For training they are wider, and half move few factors."""
        rng = stream(seed, purpose, 0, 1)
        scores = self.risks.scores(count, "random", seed, purpose)
        together, first = law.EQUITY_CORRELATION, FACTORS.index("equity")
        second = together * scores[:, first] + np.sqrt(1 - together**2) * rng.normal(size=count)
        scores = np.column_stack([scores, second])
        if training:
            moved = rng.random(scores.shape) < np.resize([1.0, 0.3], count)[:, None]
            scores = np.clip(WIDENING * scores, -BOX_SCORE, BOX_SCORE) * moved
        kept = 1.0 + self.risks.factors[first].values(scores[:, -1])
        equity_2 = kept**self.model.equity_2_power - 1.0
        values = np.column_stack([self.risks.values(scores[:, :-1]), equity_2])
        return [dict(zip(SHOCKS, row, strict=True)) for row in values.tolist()]

    def regulatory(self) -> dict[str, Point]:
        """The standard formula's shocks that the network can take, each on all policies."""
        own = {factor.name: factor for factor in self.risks.factors}
        equity, lapse, mortality = own["equity"].fall, own["lapse"], own["mortality"]
        return {
            "base": {},
            "interest_up": {"rates": 1.0},
            "interest_down": {"rates": -1.0},
            "equity_1": {"equity": -equity},
            "equity_2": {"equity_2": (1.0 - equity) ** self.model.equity_2_power - 1.0},
            "property": {"property": -own["property"].fall},
            "spread": {"spread": 1.0},
            "mortality": {"mortality": mortality.rise},
            "longevity": {"mortality": -mortality.fall},
            "expense": {"expense": own["expense"].rise, "inflation": own["inflation"].rise},
            "lapse_up": {"lapse": lapse.rise},
            "lapse_down": {"lapse": -lapse.fall},
            "lapse_mass": {"mass_lapse": own["mass_lapse"].rise},
        }

    def sweeps(self) -> list[tuple[str, float]]:
        """Five values of each part of the market, and of each shock out to its 99.5% size."""
        ends = {name: (-min(reach, 1.0), min(reach, 1.0)) for name, reach in MARKET.items()}
        ends |= {factor.name: (-factor.fall, factor.rise) for factor in self.risks.factors}
        return [(name, each) for name in ends for each in np.linspace(*ends[name], 5).tolist()]


def build_reference(
    portfolio: Portfolio,
    generator: Generator,
    shocked: tuple[Curve, Curve],
    symmetric_adjustment: float,
    rules: law.RuleSet,
) -> ReferenceModel:
    """The engine on this fund, ready for any case. The arguments are as `build_outer_model`'s."""
    factors = choose_factors(FACTORS, {}, {}, symmetric_adjustment)
    model = build_outer_model(
        portfolio, generator, shocked, symmetric_adjustment, False, None, rules
    )
    plans = [model.plan]
    for years in range(1, min(MOST_REAL_YEARS, generator.horizon - 1) + 1):
        plan = plan_fund(
            portfolio.with_models(generator), generator.curve, generator.horizon, real_years=years
        )
        plans.append(replace(plan, pooling=model.plan.pooling))
    risks = Risks(factors, regulatory_correlation(factors, rules))
    return ReferenceModel(model, plans, risks, Plan(generator.certainty_equivalent(), None, 1.0))


def _after(years: Sequence[Year], generator: Generator, sampling: Sampling) -> Scenarios:
    """Paths that all go through these years, and are risk-neutral from then on."""
    curves = [generator.curve, *(year.curve for year in years)]
    later = replace(generator, curve=curves[-1], horizon=generator.horizon - len(years))
    paths = later.simulate(later.draw(sampling, 0))
    if not years:
        return paths
    series: Any = paths.series()
    growth = {
        "deflator": [1.0 / (1.0 + curve.spot[0]) for curve in curves[:-1]],
        "total_return": [1.0 + year.returns for year in years],
        "price_index": [1.0 + year.inflation for year in years],
    }
    before = {
        "zero_coupon": np.array([curve.discount(paths.tenors)[1:] for curve in curves[:-1]]),
        "income_yield": paths.income_yield[:1, :, 0].repeat(len(years), axis=0),
    }
    if "credit_intensity" in series:  # bonds pay their true flows in those years
        series["credit_intensity"][0] = 0.0
    for name in series.keys() & OPTIONAL_AXES.keys():
        before[name] = series[name][:1, ..., 0].repeat(len(years), axis=0)
    for name, factors in growth.items():
        levels = np.cumprod([np.ones_like(factors[0]), *factors], axis=0)
        before[name], series[name] = levels[:-1], series[name] * levels[-1][..., None]
    for name, known in before.items():
        series[name] = np.concatenate([known[..., None].repeat(paths.paths, -1), series[name]])
    return Scenarios(**series)
