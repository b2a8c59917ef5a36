"""Term cover: a sum assured on death, for level premiums. No scenario changes it."""

import numpy as np
from scipy.special import exprel

from solvnest.alm.engine.terms import SCHEDULE
from solvnest.alm.policy_values.years import Amounts, Flows, PolicyYears, stressed_deaths
from solvnest.alm.pooling.basis import Basis, in_force
from solvnest.alm.products.base import Product
from solvnest.alm.products.kind import ProductKind
from solvnest.alm.products.policies import Policies
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats, Integers, share_of
from solvnest.esg.curve import Curve


def sums_assured(rows: Policies, basis: Basis, years: int, within: float = 0.5) -> Floats:
    """The sum assured over today's, that far `within` each year, by `[row, year]`.

    A loan is repaid by level instalments, without a break, until the term.
    """
    growth = basis.read(rows, lambda product: product.sum_assured_growth)
    rate = basis.read(rows, lambda product: product.loan_rate)
    if not growth.any() and np.isnan(rate).all():
        return np.broadcast_to(1.0, (len(rows), years))
    force, term = np.log1p(np.nan_to_num(rate))[:, None], rows.term[:, None]
    left = np.maximum(term - within - np.arange(years), 0.0)
    owed = share_of(left * exprel(-force * left), term * exprel(-force * term))
    return np.where(np.isnan(rate)[:, None], (1.0 + growth[:, None]) ** np.arange(years), owed)


def term_reserves(rows: Policies, basis: Basis) -> Floats:
    """The reserve by `[row, year]`: future claims less net premiums, and never negative."""
    span = max(basis.years, rows.term.max(initial=0))
    deaths = basis.table_rates(rows, lambda product: product.reserving_table, span)
    net_premium = rows.premium * (1.0 - basis.read(rows, lambda product: product.premium_loading))
    discount = 1.0 / (1.0 + rows.guaranteed_rate)
    reserves = np.zeros((span + 1, len(rows)))
    claims, paying = deaths * sums_assured(rows, basis, span), rows.paying(span)
    for year in reversed(range(span)):
        net = rows.sum_assured * claims[:, year] - net_premium * paying[:, year]
        strain = np.sqrt(discount) * net
        later = discount * (1.0 - deaths[:, year]) * reserves[year + 1]
        reserves[year] = np.where(year < rows.term, strain + later, 0.0)
    return np.maximum(reserves[: basis.years].T, 0.0)


def persistence(rows: Policies, basis: Basis) -> tuple[Floats, Floats]:
    """The share of each row that is covered, and its death rate, by `[row, year]`."""
    stress = basis.stress
    reached = ~rows.spared[:, None]
    deaths = basis.deaths(rows, lambda product: product.mortality)
    lapses = basis.lapses(rows, lambda product: product.lapses)
    lapses = np.where(reached, stress.lapses(lapses), lapses)
    covered = in_force((1.0 - deaths) * (1.0 - lapses))
    covered *= np.arange(basis.years) < rows.term[:, None]
    leaving = reached & basis.read(rows, lambda product: product.surrenderable)[:, None]
    return covered * (1.0 - leaving * stress.mass_lapse), deaths


class CoverYears(PolicyYears):
    """A year of term cover, as linear steps."""

    def look_up(self) -> None:
        """Read the reserves and the death and lapse rates."""
        rows = self.rows
        self.reserve = share_of(term_reserves(rows, self.basis), rows.sum_assured[:, None])
        self.deaths = self.basis.table_rates(rows, lambda each: each.mortality, self.shape[1])
        self.lapses = self.basis.lapses(rows, lambda product: product.lapses)
        self.assured = sums_assured(rows, self.basis, self.shape[1])
        self.held = ("cover", "count", "premium")

    def opening(self, amount: Amounts, row: Integers) -> dict[str, Floats]:
        """The sum assured, the count and the premium."""
        return dict(zip(self.held, map(amount, ("sum_assured", "count", "premium")), strict=True))

    def at_term(self) -> Flows:
        """The end of cover, and the costs on the reserve."""
        covered = 1.0 * (np.arange(self.shape[1]) < self.rows.term[:, None])
        costs = self.half * self.per_reserve + self.investing * self.discount
        flows = Flows(
            {"cover": costs * self.reserve}, {(name, name): covered for name in self.held}
        )
        flows.moves["premium", "premium"] = covered * self.rows.paying(self.shape[1])
        return flows

    def rest(self, stress: Stress) -> Flows:
        """Claims, premiums, expenses and lapses."""
        deaths = stressed_deaths(self.deaths, stress)
        claims = self.half * deaths * self.assured * (1.0 + self.per_claim)
        staying = self.discount * (1.0 - deaths) * (1.0 - stress.lapses(self.lapses))
        return Flows(
            {
                "cover": np.where(self.wind_up, self.reserve, claims),
                "count": self.half * self.per_policy,
                "premium": self.half * (self.term("premium_commission_rate") - 1.0),
            },
            {(name, name): staying for name in self.held},
        )

    def exits(self) -> list[dict[str, Floats | float]]:
        """A lapse, which pays nothing."""
        return [dict.fromkeys(self.held, 0.0), {}]

    def death_benefits(self, held: dict[str, Floats], row: Integers) -> Floats:
        """The sum assured, within the term."""
        return held["cover"] * (self.rows.term[row] > 0)


class TermCover(ProductKind):
    """Cover with no surrender value and no bonus."""

    primitive, years = SCHEDULE, CoverYears
    settings = ("lapses", "term_age", "premium_loading", "sum_assured_growth", "loan_rate")
    needs, takes = ("sum_assured", "term"), ("premium", "premium_term")

    def is_linear(self, product: Product) -> bool:
        """The reserve's floor at zero is not."""
        return False

    def reserves(self, rows: Policies, basis: Basis) -> Floats:
        """The net premium reserve."""
        return term_reserves(rows, basis)[:, 0]

    def run_off(self, rows: Policies, basis: Basis, curve: Curve) -> tuple[Floats, Floats]:
        """The discounted claims and premiums."""
        covered, deaths = persistence(rows, basis)
        covered = curve.discount(basis.horizon) * covered
        amounts = np.column_stack([0.01 * rows.sum_assured, rows.premium])
        claims = 100.0 * covered * deaths * sums_assured(rows, basis, basis.years)
        return np.stack([claims, covered * rows.paying(basis.years)], axis=1), amounts

    def schedule(self, rows: Policies, basis: Basis) -> Floats:
        """The reserve, premiums, claims and policies in force."""
        (covered, deaths), per_policy = persistence(rows, basis), term_reserves(rows, basis)
        reserves = covered * per_policy
        reserves[:, 0] = per_policy[:, 0]  # the opening reserve is from before any mass lapse
        claims = rows.sum_assured[:, None] * covered * deaths
        claims *= sums_assured(rows, basis, basis.years)
        premiums = rows.premium[:, None] * covered * rows.paying(basis.years)
        policies = rows.count[:, None] * covered
        return np.stack([reserves, premiums, claims, policies], axis=1)

    def roll_forward(self, rows: Policies, basis: Basis) -> Floats:
        """Those who have neither died nor lapsed, and are still within their term."""
        return persistence(rows, basis)[0][:, 1]


TERM = TermCover({"participating": False})
