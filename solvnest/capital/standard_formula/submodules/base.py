"""What a sub-module must say of itself: its shocks, how they combine, and its rows in the QRTs."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from solvnest.alm.assets.lines import Assets
from solvnest.alm.fund import Portfolio
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.arrays import Flags, Floats
from solvnest.capital.regulation import RULES, RuleSet
from solvnest.esg.curve import Curve

# Which cells of a row of S.26 are open: all; the charges; the assets; or the charges and exposure.
# A `PART` of a shock has all of them if it is the only part, and otherwise the assets.
SHOCK, CHARGE, ASSETS, EXPOSURE, PART = range(5)


@dataclass(frozen=True)
class Shock:
    """One scenario of the standard formula, as a stress for the engine."""

    name: str
    stress: Stress = NO_STRESS
    curve: Curve | None = None
    selective: bool = False  # it applies only to the policies whose provisions it raises
    exposed: float = 0.0  # the market value of the assets that it can move
    outside_loss: float = 0.0  # on assets outside the funds
    depends_on: Hashable = None  # in the rule set: with the same, it is not projected again
    # By row of S.26, for lines that are shown apart: their value before the shock, and after it.
    apart: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    # By derivative, if it moves any: the gains that count. A loss is negative.
    hedge_gains: Floats = field(default_factory=lambda: np.zeros(0))
    uncounted_gain: float = 0.0  # on derivatives, by Art. 209 to 213
    # By line, if any: the part of that gain which the projection cannot leave out.
    unprojected: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def is_base(self) -> bool:
        """Whether it is the unshocked position, from which every loss is measured."""
        return self.name == BASE.name

    @property
    def unseen_loss(self) -> float:
        """The loss that no projection sees."""
        return self.outside_loss + float(np.sum(self.unprojected))


BASE = Shock("base")


@dataclass(frozen=True)
class Market:
    """What the market shocks depend on, beyond the portfolio."""

    basic: Curve
    valuation: Curve
    up: Curve  # the valuation curve after the rise in rates
    down: Curve
    symmetric_adjustment: float
    currency: str
    currency_pegs: bool = True
    outside_equity: float = 0.0  # assets outside the fund that count as type 2 equity
    rules: RuleSet = RULES["2026"]
    hedges_rolled: bool = False


@dataclass(frozen=True)
class SubModule:
    """A sub-module. Its charge is the loss under the shock of its own name, unless it has
    `worst_of` or `parts`, or is an amount."""

    name: str
    parent: str
    article: str
    qrt_rows: Mapping[int, tuple[str, int]]  # by code: the shock or module, and its open cells
    market_shocks: Callable[[Portfolio, Market], Iterable[Shock]] = lambda portfolio, market: ()
    life_shocks: tuple[Shock, ...] = ()  # which are the same for every fund
    worst_of: tuple[str, ...] = ()  # shocks, of which the first wins a tie
    by_currency: bool = False  # those come once for each, as "name:USD", and the worst are added
    parts: tuple[str, ...] = ()  # shocks that are combined by the `correlation`
    correlation: float = 0.0
    added: tuple[str, ...] = ()  # shocks whose losses add to that of the last part, or to its own
    # The rows of `ASSETS` or a `PART` that take whatever a shock does not show `apart`.
    remainder_rows: tuple[int, ...] = ()
    driver: tuple[str, ...] = ()  # the flows that it runs off with; by default all benefits

    @property
    def correlations(self) -> Floats:
        """The matrix that combines its `parts`."""
        return np.where(np.eye(len(self.parts)), 1.0, self.correlation)

    @property
    def adds_to(self) -> str:
        """The charge that the losses under the `added` shocks go to."""
        return self.parts[-1] if self.parts else self.name


def exposed_units(portfolio: Portfolio, shares: Floats) -> float:
    """The value of these shares of each product's units."""
    rows = portfolio.policies
    return float(rows.unit_linked_reserve @ shares[rows.product]) if shares.any() else 0.0


def fall_in_value(
    name: str,
    portfolio: Portfolio,
    shares: Floats,
    exposed: Flags,
    units: tuple[Floats, Floats] | None = None,
) -> Iterator[Shock]:
    """The shock that takes these shares off the asset lines, if it takes anything.

    `units` has, by product, the share that it takes off them and the share that is exposed.
    """
    changes, amount = None, float(portfolio.assets.market_value @ exposed)
    if units is not None and (in_units := exposed_units(portfolio, units[1])):
        changes, amount = -units[0], amount + in_units
    if shares.any() or (changes is not None and changes.any()):
        yield Shock(name, Stress(asset_scale=1.0 - shares, unit_changes=changes), exposed=amount)


def shown_apart(
    assets: Assets, shares: Floats, lines: Flags, rows: Mapping[str, int]
) -> dict[int, tuple[float, float]]:
    """A shock's `apart`, from the row of each category and the shares that the lines lose."""
    found = {}
    for row in dict.fromkeys(rows.values()):
        chosen = lines & np.isin(assets.category, [name for name in rows if rows[name] == row])
        if chosen.any():
            value = assets.market_value[chosen]
            found[row] = float(value.sum()), float(value @ (1.0 - shares[chosen]))
    return found
