"""What single policies meet on one path, and the ledger in which their years are written.

Arrays are by `[row, year]` or `[year]`, and the last year is the wind-up.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from solvnest.alm.fund import Fund
from solvnest.alm.fund_state import open_fund
from solvnest.alm.policy_values.experience import Experience, observe
from solvnest.alm.projection import Runner, engine_paths
from solvnest.arrays import Floats
from solvnest.esg.curve import Curve
from solvnest.esg.scenarios import Scenarios

START, MIDDLE, END = range(3)  # of a year
BENEFITS = ("deaths", "lapses", "maturities", "annuities", "floors", "social_levies")
COSTS = ("expenses", "commissions")


@dataclass(frozen=True)
class OnePath:
    """The fund's rates on a path, and its market."""

    met: Experience  # with no discounting, so that the policies' steps move plain amounts
    deflators: Floats  # [moment, year]
    cash_growth: Floats
    unit_growth: Floats  # [group, year], before fees


def follow(fund: Fund, path: Scenarios, curve: Curve) -> OnePath:
    """Project the whole fund on one path, and keep what it gives each group."""
    met, terms, years = observe(fund, path, curve), fund.liabilities.groups.terms, fund.horizon + 1
    deflators, cash, units = np.ones((3, years)), np.ones(years), np.ones((len(terms), years))
    runner, state = Runner(fund, None), open_fund(fund, 1)
    paths, records = engine_paths(fund, path, 0, years), state.records
    for year in range(fund.horizon):
        runner.advance(state, paths, year + 1)
        market = {
            name: state.by_path(records.market[name])[..., 0]
            for name in ("cash_growth", "mid_deflator", "end_deflator", "total_return")
        }
        cash[year], deflators[MIDDLE, year] = market["cash_growth"], market["mid_deflator"]
        deflators[END, year] = deflators[:, year + 1] = market["end_deflator"]
        on_bonds = np.r_[0.0, state.by_path(records.unit_bonds["excess"])[:, 0]]
        on_indices = terms["unit_linked_mix"] @ (market["total_return"] - cash[year])
        units[:, year] = cash[year] + on_indices + on_bonds[terms["unit_bonds"]]
    return OnePath(replace(met, discount=np.ones(met.discount.shape)), deflators, cash, units)


@dataclass
class Ledger:
    """Some policies' flows, what they hold and how many they are, by `[row, year]`."""

    shape: tuple[int, int]
    flows: dict[str, Floats] = field(init=False)  # [moment, row, year]
    # What is there at the start of each year, before its maturities; and what leaves in it.
    counts: dict[str, Floats] = field(init=False)

    def __post_init__(self) -> None:
        self.flows = {name: np.zeros((3, *self.shape)) for name in ("premiums", *BENEFITS, *COSTS)}
        names = ("reserves", "unit_linked_reserves", "in_force", "beneficiaries", "died", "lapsed")
        self.counts = {name: np.zeros(self.shape) for name in names}

    def pay(self, item: str, moment: int, amounts: Floats) -> None:
        """Enter a flow of every year but the wind-up, in which only maturities are paid."""
        self.flows[item][moment, :, :-1] += amounts[:, :-1]

    def columns(self, deflators: Floats) -> dict[str, Floats]:
        """By `[row, year]` from year 0, which is the opening. Amounts held are at a year's end."""
        paid = {name: each.sum(axis=0) for name, each in self.flows.items()}
        paid["benefits"] = np.sum([paid[name] for name in BENEFITS], axis=0)
        for name, items in (
            ("premiums", ["premiums"]),
            ("benefits", BENEFITS),
            ("expenses", COSTS),
        ):
            flows = np.sum([self.flows[item] for item in items], axis=0)
            paid[f"deflated_{name}"] = np.einsum("mry,my->ry", flows, deflators)
        held = {name: np.pad(each, ((0, 0), (0, 1))) for name, each in self.counts.items()}
        held["died"][:, -2] = held["lapsed"][:, -2] = 0.0  # the wind-up takes no time
        died, lapsed = held.pop("died")[:, :-1], held.pop("lapsed")[:, :-1]
        ended = -np.diff(held["in_force"]) - died - lapsed
        ended[np.abs(ended) < 1e-12 * held["in_force"][:, :1]] = 0.0  # which is rounding
        paid |= {"died": died, "lapsed": lapsed, "ended": ended}
        opening = np.full((self.shape[0], 1), np.nan)
        return {name: np.hstack([opening, each]) for name, each in paid.items()} | held
