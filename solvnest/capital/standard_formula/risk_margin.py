"""The risk margin (Art. 37 to 39): the cost of holding a reference undertaking's future SCRs.

That undertaking takes over the treaties too. It bears underwriting risk net of them, operational
risk and the default of reinsurers, but neither market risk nor the default of our banks. It uses no
volatility adjustment, so all that is given here is on the basic curve.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from solvnest.alm.engine.terms import OTHER_LIFE, UNIT_LINKED
from solvnest.alm.yearly import LINE_NAMES
from solvnest.arrays import Floats, share_of
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.aggregation import GROSS, NET, combine, euler_shares, lac_tp
from solvnest.capital.standard_formula.later_cover import Charge, Cover
from solvnest.capital.standard_formula.operational import Volumes, operational_risk
from solvnest.capital.standard_formula.registry import SUBMODULES
from solvnest.capital.standard_formula.run_off import RunOff
from solvnest.esg.curve import Curve

CUSHION = 0.05  # of a charge's peak: a smaller one today says little of its later scale
OUTSIDE_UNITS = (np.arange(len(LINE_NAMES)) != UNIT_LINKED)[:, None]


@dataclass(frozen=True)
class Reference:
    """The reference undertaking today."""

    losses: Mapping[str, Floats]  # [gross, net], by life shock and given module, before treaties
    discretionary: float
    lines: Mapping[str, float]  # the best estimate
    volumes: Volumes
    run_off: RunOff
    curve: Curve
    by_drivers: bool = False  # whether charges follow drivers (Art. 58), and are not re-projected
    cover: Cover | None = None  # if there are treaties


@dataclass(frozen=True)
class RiskMargin:
    """The margin, each line's part of it, and the SCRs behind it."""

    total: float
    by_line: dict[str, float]
    future_scr: Floats  # [year]

    def __add__(self, other: "RiskMargin") -> "RiskMargin":
        lines = {name: margin + other.by_line[name] for name, margin in self.by_line.items()}
        return RiskMargin(self.total + other.total, lines, self.future_scr + other.future_scr)


def risk_margin(reference: Reference, rules: law.RuleSet) -> RiskMargin:
    """The margin, and its split by what each line of business contributes to each SCR."""
    future = future_requirements(reference)
    total = cost_of_capital(future.sum(axis=0), reference.curve, rules)
    # A line that only offsets the others' risks has no margin, rather than a negative one.
    parts = np.maximum([cost_of_capital(line, reference.curve, rules) for line in future], 0.0)
    by_line = dict(zip(LINE_NAMES, (total * share_of(parts, parts.sum())).tolist(), strict=True))
    return RiskMargin(total, by_line, future.sum(axis=0))


def cost_of_capital(requirements: Floats, basic: Curve, rules: law.RuleSet) -> float:
    """CoC x the sum of w(t) SCR(t) P(t + 1), for t from 0 (Art. 37).

    P is the basic curve's discount factor. w is 1 in 2026, and max(0.96^t, 0.5) from 2027.
    """
    weights = np.maximum(rules.margin_decay ** np.arange(len(requirements)), law.LOWEST_WEIGHT)
    return float(
        rules.cost_of_capital * (weights * requirements) @ basic.discount(len(requirements))[1:]
    )


def future_requirements(reference: Reference) -> Floats:
    """The SCR by `[line, year]`, after absorption by profit sharing. Lines add up."""
    gross = {shock: _charge(reference, name, shock) for name in law.LIFE for shock in _shocks(name)}
    own = {"life": _life(reference, gross)}
    if cover := reference.cover:
        drivers = {x: reference.run_off.driver(name) for name in law.LIFE for x in _shocks(name)}
        relief = cover.relief(gross, drivers)
        own["life"] = _life(reference, cover.net(gross, relief))
        without = [
            _life(reference, cover.net(gross, relief, treaty))[0][GROSS]
            for treaty in range(len(cover.treaties))
        ]
        own["default"] = cover.default(np.maximum(without - own["life"][0][GROSS], 0.0), relief)
    modules = [own.get(name) or _charge(reference, name, name) for name in law.BASIC]
    basic, shares = _combined(modules, law.BASIC_CORRELATION)
    # Absorption is limited as it is today, and by the same proportion in later years.
    today = basic[:, 0]
    absorbed = share_of(lac_tp(today, reference.discretionary), today[GROSS] - today[NET])
    underwriting = basic[GROSS] + absorbed * (basic[GROSS] - basic[NET])
    return underwriting * shares + _operational(reference, basic[GROSS], shares)


def _shocks(module: str) -> tuple[str, ...]:
    return SUBMODULES[module].worst_of or (module,)


def _life(reference: Reference, charges: Mapping[str, Charge]) -> Charge:
    parts = [_worst(reference, [charges[shock] for shock in _shocks(name)]) for name in law.LIFE]
    return _combined(parts, law.LIFE_CORRELATION)


def _combined(parts: list[Charge], correlation: Floats) -> Charge:
    charges, lines = zip(*parts, strict=True)
    # Where profit sharing absorbs everything, the gross charges still say whose risk it is.
    weights = [each[NET] + 1e-9 * each[GROSS] for each in charges]
    shares = np.einsum("my,mly->ly", euler_shares(weights, correlation), np.array(lines))
    return combine(charges, correlation), shares


def _worst(reference: Reference, found: list[Charge]) -> Charge:
    if len(found) == 1:
        return found[0]
    charges, lines = map(np.array, zip(*found, strict=True))
    worst = np.lexsort((-charges[:, GROSS], -charges[:, NET]), axis=0)[0]
    if reference.by_drivers:
        worst[:] = worst[0]
    gross_and_net, shares = (
        np.take_along_axis(x, worst[None, None], 0)[0] for x in (charges, lines)
    )
    return gross_and_net, shares


def _charge(reference: Reference, module: str, shock: str) -> Charge:
    """A shock's charge through time. Today's is the engine's, and sets the later ones' scale."""
    run_off, today = reference.run_off, reference.losses.get(shock, np.zeros(2))[:, None]
    by_line = run_off.charges.get(shock, 0.0 * run_off.provisions)
    projected = by_line.sum(axis=0)
    # A charge that no policy accounts for is other life's if it is given, and else everyone's.
    sizes = np.abs(run_off.provisions)
    if shock not in run_off.charges and sizes[OTHER_LIFE, 0]:
        sizes[:OTHER_LIFE] = 0.0
    sizes[OTHER_LIFE, ~sizes.any(axis=0)] = 1.0
    shares = np.where(projected > 0, share_of(by_line, projected), sizes / sizes.sum(axis=0))
    if reference.by_drivers:
        return today * run_off.driver(module), shares
    cushion = CUSHION * projected.max()
    scale = share_of(today + cushion, projected[0] + cushion)
    rest = (today - scale * projected[0]) * run_off.driver(module)
    return np.maximum(scale * projected + rest, 0.0), shares


def _operational(reference: Reference, basic: Floats, shares: Floats) -> Floats:
    """By `[line, year]`. Each line bears it as it adds to the measure that binds."""
    run_off, today, general = reference.run_off, reference.volumes, reference.run_off.driver("")
    stochastic = np.array([reference.lines[name] for name in LINE_NAMES])[:, None]
    provisions = run_off.provisions + (stochastic - run_off.provisions[:, :1]) * general
    provisions, premiums = OUTSIDE_UNITS * provisions, OUTSIDE_UNITS * run_off.premiums
    earned = np.r_[today.prior_earned_premiums, today.earned_premiums, premiums.sum(axis=0)]
    costs = run_off.running_costs[UNIT_LINKED]
    if costs[0]:
        costs = np.r_[1.0, costs[:-1] / costs[0]]
    else:
        costs = share_of(run_off.provisions[UNIT_LINKED], run_off.provisions[UNIT_LINKED, 0])
        costs[0] = 1.0
    volumes = Volumes(earned[1:-1], earned[:-2], today.unit_linked_expenses * costs)
    charge = operational_risk(volumes, basic, provisions.sum(axis=0))
    on_units = np.broadcast_to(volumes.on_units, charge.shape)
    capped = charge - on_units >= law.OPERATIONAL_CAP * basic * (1.0 - 1e-9)
    measure = np.maximum(provisions, 0.0)
    on_premiums = volumes.on_premiums > law.OPERATIONAL_PROVISIONS * provisions.sum(axis=0)
    measure = np.where(on_premiums & premiums.any(axis=0), premiums, measure)
    shares = np.where(capped | ~measure.any(axis=0), shares, share_of(measure, measure.sum(axis=0)))
    by_line = (charge - on_units) * shares + on_units * ~OUTSIDE_UNITS
    return by_line[:, :1] * general if reference.by_drivers else by_line
