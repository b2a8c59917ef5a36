"""What a sub-module must say of itself: its shocks, how they combine, and its rows in the QRTs."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass

from solvnest.alm.assets.lines import Assets
from solvnest.alm.fund import Portfolio
from solvnest.alm.stress import NO_STRESS, Stress
from solvnest.arrays import Flags, Floats
from solvnest.esg.curve import Curve

# Which cells of a row of S.26 are open: all; the charges; the assets; or the charges and exposure.
SHOCK, CHARGE, ASSETS, EXPOSURE = range(4)


@dataclass(frozen=True)
class Shock:
    """One scenario of the standard formula, as a stress for the engine."""

    name: str
    stress: Stress = NO_STRESS
    curve: Curve | None = None
    selective: bool = False  # it applies only to the policies whose provisions it raises
    exposed: float = 0.0  # the market value of the assets that it can move
    outside_loss: float = 0.0  # on assets outside the fund
    depends_on: Hashable = None  # in the rule set: with the same, it is not projected again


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
    driver: tuple[str, ...] = ()  # the flows that it runs off with; by default all benefits


def fall_in_value(name: str, assets: Assets, shares: Floats, exposed: Flags) -> Iterator[Shock]:
    """The shock that takes these shares off the asset lines, if it takes anything."""
    if shares.any():
        stress = Stress(asset_scale=1.0 - shares)
        yield Shock(name, stress, exposed=float(assets.market_value @ exposed))
