"""The standard sensitivities: what each changes of a company, or why it cannot apply."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from solvnest.alm.fund import Portfolio
from solvnest.alm.management import Management
from solvnest.alm.products.base import HIGHEST_CORRIDOR, LOWEST_CORRIDOR, Corridor
from solvnest.arrays import Floats
from solvnest.capital.curves import Curves
from solvnest.capital.ratio_crossings import symmetric_adjustment_after
from solvnest.capital.standard_formula.sensitivities import (
    Sensitivity,
    apply_sensitivity,
    repriced_by,
    with_rules,
)
from solvnest.errors import InputError
from solvnest.esg.curve import YEARS
from solvnest.esg.generator import Generator
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.guards import check_moved_curves, with_shocks
from solvnest.pipeline.market.scenario_sets import ScenarioSet
from solvnest.pipeline.solvency.standard_formula import Setting
from solvnest.wording import listed

SHIFT, INDEX_MOVE, VOLATILITY_MOVE, ASSUMPTION_MOVE, MATURITY_MOVE = 0.005, 0.25, 0.25, 0.1, 3
KEY_RATES = {2: "2 years and under", 5: "5 years", 10: "10 years", 20: "20 years and over"}
LAPSE_LAWS = {"ACPR minimum": LOWEST_CORRIDOR, "ACPR maximum": HIGHEST_CORRIDOR, "none": None}
GIVEN = "given"  # the group of the user's own


class NotApplicableError(Exception):
    """A sensitivity has no meaning for this run. The message says why, as a clause."""


@dataclass(frozen=True)
class Position:
    """A company, with all that the standard formula takes beside it."""

    inputs: Inputs
    setting: Setting
    scenarios: ScenarioSet
    portfolio: Portfolio
    curves: Curves


@dataclass(frozen=True)
class Case:
    """One sensitivity. Those of one `driver` share a row of the tornado."""

    group: str
    driver: str
    change: str
    apply: Callable[[Position], Position]

    @property
    def name(self) -> str:
        """Its name in the results."""
        return f"{self.driver}: {self.change}" if self.change else self.driver


def standard_set() -> Iterator[Case]:
    """Every standard sensitivity, in the order in which they are shown."""

    def both(
        group: str, driver: str, size: float, apply: Callable[[float, Position], Position]
    ) -> Iterator[Case]:
        for move in (-size, size):
            change = f"{1e4 * move:+.0f} bp" if size == SHIFT else f"{move:+.0%}"
            yield Case(group, driver, change, partial(apply, move))

    def alone(key: str) -> Callable[[float, Position], Position]:
        return lambda move, today: moved(Sensitivity(**{key: move}), today)

    yield from both("rates", "Interest rates", SHIFT, alone("rates"))
    for years, label in KEY_RATES.items():
        yield from both("key_rates", f"Key rate, {label}", SHIFT, partial(_key_rate, years))
    yield from both("spreads", "Corporate spreads", SHIFT, alone("corporate_spreads"))
    yield from both("spreads", "Government spreads", SHIFT, alone("government_spreads"))
    yield from both("equity", "Equity", INDEX_MOVE, alone("equity"))
    yield from both("equity", "Equity with the symmetric adjustment", INDEX_MOVE, _equity)
    yield from both("property", "Property", INDEX_MOVE, alone("property"))
    yield from both("volatility", "Rate volatility", VOLATILITY_MOVE, _rate_volatility)
    yield from both("volatility", "Equity volatility", VOLATILITY_MOVE, _equity_volatility)
    yield from both("lapses", "Lapses", ASSUMPTION_MOVE, alone("lapses"))
    for name, law in LAPSE_LAWS.items():
        yield Case("lapse_laws", "Dynamic lapse law", name, partial(_lapse_law, law))
    yield from both("expenses", "Expenses", ASSUMPTION_MOVE, alone("expenses"))
    yield from both("mortality", "Mortality", ASSUMPTION_MOVE, alone("mortality"))
    yield from both("management", "Target credited rate", SHIFT, _target)
    for driver, change, terms in (
        ("Gains realised for the target", "none", {"realisable_gains": 0.0}),
        ("Margin given up for the target", "none", {"minimum_margin": 1.0}),
    ):
        yield Case("management", driver, change, partial(_for_the_target, terms))
    for years in (-MATURITY_MOVE, MATURITY_MOVE):
        change = f"{years:+d} years"
        yield Case("management", "Maturity of bonds bought", change, partial(_purchases, years))


def moved(change: Sensitivity, today: Position, by_maturity: Floats | None = None) -> Position:
    """The position after a change as `scr.sensitivities` makes it. Rates may move by maturity."""
    before = today.curves
    curves = before.shifted(change.rates if by_maturity is None else by_maturity)
    try:
        check_moved_curves(today.inputs, with_shocks(curves, today.inputs.config.rules))
    except InputError as error:
        cause = str(error).rstrip(".")
        raise NotApplicableError(f"the model of rates cannot take the curve. {cause}") from None
    portfolio = apply_sensitivity(today.portfolio, change, before.valuation, curves.valuation)
    return replace(today, portfolio=portfolio, curves=curves)


def key_rate_weights(years: int) -> Floats:
    """By maturity, 1 at this key and 0 at the others, straight between. All the keys add to 1."""
    return np.interp(np.arange(1, YEARS + 1), [*KEY_RATES], [key == years for key in KEY_RATES])


def _key_rate(years: int, shift: float, today: Position) -> Position:
    return moved(Sensitivity(), today, shift * key_rate_weights(years))


def _equity(move: float, today: Position) -> Position:
    scr = today.setting.scr
    after = float(symmetric_adjustment_after(scr.symmetric_adjustment, np.array(move)))
    setting = replace(today.setting, scr=scr.model_copy(update={"symmetric_adjustment": after}))
    return replace(moved(Sensitivity(equity=move), today), setting=setting)


def _rate_volatility(move: float, today: Position) -> Position:
    return _on_models(today, lambda own: {"rates": own.rates.more_volatile(1.0 + move)})


def _equity_volatility(move: float, today: Position) -> Position:
    def indices(own: Generator) -> dict[str, Any]:
        *equities, other = own.indices
        scaled = (
            replace(index, volatilities=tuple((1.0 + move) * each for each in index.volatilities))
            for index in equities
        )
        return {"indices": (*scaled, other)}

    return _on_models(today, indices)


def _on_models(today: Position, changes: Callable[[Generator], dict[str, Any]]) -> Position:
    """The same draws through other models, by which the options held are priced again too."""
    if (own := today.scenarios.generator) is None:
        raise NotApplicableError(
            "the scenarios are imported, so their volatility cannot be changed. Run a close on a "
            "set with other volatilities, and compare the two with `solvnest diff`"
        )
    models = replace(own, **changes(own))
    return replace(
        today,
        scenarios=ScenarioSet.simulated(models, today.scenarios.sampling),
        portfolio=repriced_by(today.portfolio, models, today.curves.valuation),
    )


def lapse_law_products(inputs: Inputs) -> list[str]:
    """The products that take a lapse law: those with one, and savings that share in profits."""
    held = set(np.unique(inputs.policies.rows.product).tolist())
    return [
        each.name
        for number, each in enumerate(inputs.products)
        if number in held and each.surrenderable
        if each.dynamic_lapses is not None or (each.kind == "savings" and each.participating)
    ]


def _lapse_law(law: Corridor | None, today: Position) -> Position:
    """The policies are read again, since a product's law decides which of them can be added up."""
    given, names = today.inputs, lapse_law_products(today.inputs)
    if not names:
        raise NotApplicableError(
            "no policy has dynamic lapses, or savings that share in profits and can be surrendered"
        )
    inputs = Inputs(given.config)
    inputs.curves, inputs.assets = given.curves, given.assets
    inputs.products = tuple(
        replace(each, dynamic_lapses=law) if each.name in names else each for each in given.products
    )
    return replace(today, portfolio=inputs.portfolio_by_policy)


def _target(shift: float, today: Position) -> Position:
    def changed(rules: Management) -> Management:
        return _sharing(rules, target_spread=rules.profit_sharing.target_spread + shift)

    if all(each.profit_sharing.rule == "contractual" for each in _rules_in_use(today.portfolio)):
        raise NotApplicableError("no fund has a target rate that follows the market")
    return replace(today, portfolio=with_rules(today.portfolio, changed))


def _for_the_target(terms: dict[str, float], today: Position) -> Position:
    return replace(today, portfolio=with_rules(today.portfolio, lambda x: _sharing(x, **terms)))


def _sharing(rules: Management, **terms: Any) -> Management:
    return replace(rules, profit_sharing=replace(rules.profit_sharing, **terms))


def _purchases(years: int, today: Position) -> Position:
    def changed(rules: Management) -> Management:
        return replace(rules, purchase_maturity=rules.purchase_maturity + years)

    in_use, longest = _rules_in_use(today.portfolio), today.scenarios.central.tenors
    if any(each.bond_duration or each.manager for each in in_use):
        raise NotApplicableError("a target duration or an agent chooses the bonds to buy")
    if beyond := {x.purchase_maturity for x in map(changed, in_use)} - {*range(1, longest + 1)}:
        raise NotApplicableError(
            f"bonds can be bought at 1 to {longest} years, not at {listed(sorted(beyond))}"
        )
    portfolio = with_rules(today.portfolio, lambda x: changed(x) if _is_among(x, in_use) else x)
    return replace(today, portfolio=portfolio)


def _is_among(rules: Management, others: list[Management]) -> bool:
    return any(rules is each for each in others)


def _rules_in_use(portfolio: Portfolio) -> list[Management]:
    """The management rules of each fund that has policies."""
    if not portfolio.funds:
        return [portfolio.management]
    return [portfolio.funds[number].management for number in np.unique(portfolio.policies.fund)]
