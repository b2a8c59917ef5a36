"""The SCR as a formula of where the fund stands, fitted to standard-formula runs.

Each net charge is an exposure times a function of the fund's state. The charges are aggregated as
the regulation does, and a last factor takes in tax and the small modules. docs/allocation.md has
the formulas. All amounts are fitted as shares of the reserves, with errors weighed by the SCR.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvnest.allocation.alm_position import AlmPosition
from solvnest.allocation.moves import Limits
from solvnest.allocation.static import Mix
from solvnest.alm.assets.lines import EQUITY_1, EQUITY_2, PROPERTY
from solvnest.alm.fund import Fund
from solvnest.alm.projection import Books, project
from solvnest.alm.yearly import accounts_table, cash_flow_table
from solvnest.arrays import Flags, Floats, Integers, share_of
from solvnest.capital import regulation as law
from solvnest.capital.losses.factors import BETWEEN_MODULES
from solvnest.esg.scenarios import Scenarios

CHARGES = ("equity", "property", "spread", "life", "operational")
RATE_SHOCKS = ("interest_up", "interest_down")
REPORTED = ("scr", "interest", "equity", "property", "spread", "life", "own_funds")
LAST_TENTH = 0.1
DURATIONS = (2.0, 18.0)  # of the bonds in a random mix
RIDGE, FOLDS = 0.4, 4
FEES_AT_RISK = 0.1  # a rough value of the future fees on units, which fall with them


@dataclass(frozen=True)
class Runs:
    """Standard-formula runs, one in each place of the arrays. They add up."""

    path: Integers
    position: AlmPosition
    figures: Mapping[str, Floats]

    def __add__(self, other: "Runs") -> "Runs":
        def joined(first: Mapping[str, Floats], second: Mapping[str, Floats]) -> dict[str, Floats]:
            return {name: np.concatenate([first[name], second[name]], axis=-1) for name in first}

        position = AlmPosition(**joined(vars(self.position), vars(other.position)))
        return Runs(np.r_[self.path, other.path], position, joined(self.figures, other.figures))

    def only(self, chosen: Flags) -> "Runs":
        """The chosen runs."""
        position = {name: each[..., chosen] for name, each in vars(self.position).items()}
        figures = {name: each[chosen] for name, each in self.figures.items()}
        return Runs(self.path[chosen], AlmPosition(**position), figures)


def run_off(fund: Fund, central: Scenarios) -> tuple[Floats, int]:
    """The central path's yearly payments, and for how long a tenth of its reserves lasts."""
    books = Books.blank(fund, 1)
    project(fund, central, books)
    flows = cash_flow_table(books.totals(), 1).groupby("year")[["benefits", "expenses"]].sum()
    reserves = accounts_table(books.totals(), 1).eval("reserves + unit_linked_reserves")
    return flows.sum(axis=1).to_numpy(), max(int((reserves > LAST_TENTH * fund.reserves).sum()), 1)


def random_mix(limits: Limits, random: np.random.Generator) -> Mix:
    """A mix within the limits, to fit the drivers on.

    Half the draws of equity and property are in their lowest quarter, where the SCR is least
    linear.
    """
    lowest, highest = np.array([limits.equity, limits.property, limits.cash, DURATIONS]).T
    shares = random.random(len(lowest)) ** np.array([2, 2, 1, 1])
    return Mix(*(lowest + (highest - lowest) * shares).tolist())


def figures_of(formula: Mapping[str, Any]) -> dict[str, Floats]:
    """What drivers are fitted to, from one run's results. A rate shock's loss keeps its sign."""
    found = {name: each["net"] for name, each in formula["modules"].items() if name in REPORTED}
    for name in RATE_SHOCKS:
        shocked = formula["shocks"][name]
        found[name] = formula["assets"] - formula["best_estimate"]
        found[name] -= shocked["assets"] - shocked["best_estimate"]
    found |= {name: formula[name] for name in ("operational", "scr", "own_funds")}
    return {name: np.array([float(amount)]) for name, amount in found.items()}


@dataclass(frozen=True)
class Drivers:
    """The fitted formula that gives the SCR, its modules and own funds from an `AlmPosition`."""

    payments: Floats  # expected on policies, by year from the valuation date
    correlations: Floats  # [rates rise or fall, module, module]: interest, equity, property, spread
    scaling: Floats  # [lowest, highest, mean, deviation; feature]
    weights: Mapping[str, Floats]

    def estimate(self, position: AlmPosition) -> dict[str, Floats]:
        """The figures named in `REPORTED`, by path."""
        state = self._state(position)
        shares = self._charges(position, state)
        shares["scr"] = shares["total"] * np.exp(self.weights["scr"] @ state)
        owed = self.weights["own_funds"] @ _with_interactions(state)
        shares["own_funds"] = (position.assets + position.units) / position.size - owed
        return {name: shares[name] * position.size for name in REPORTED}

    def _state(self, position: AlmPosition) -> Floats:
        """A constant, then the features, each held within the range that it was fitted on."""
        lowest, highest, mean, deviation = self.scaling[..., None]
        features = (np.clip(_features(position), lowest, highest) - mean) / deviation
        return np.vstack([np.ones(features.shape[1]), features])

    def _charges(self, position: AlmPosition, state: Floats) -> dict[str, Floats]:
        found = {
            name: exposure * np.exp(self.weights[name] @ state)
            for name, exposure in _exposures(position).items()
        }
        up, down = (self.weights[name] @ _rate_terms(position, state, name) for name in RATE_SHOCKS)
        found["interest"] = np.maximum(np.maximum(up, down), 0.0)
        parts = np.array([found[name] for name in law.MARKET[:4]])
        squares = (parts * (self.correlations @ parts)).sum(axis=1)
        market, life = np.sqrt(np.where(down > up, squares[1], squares[0])), found["life"]
        basic = np.sqrt(market**2 + life**2 + 2.0 * BETWEEN_MODULES * market * life)
        return found | {"total": basic + found["operational"]}


def fit_drivers(runs: Runs, payments: Floats, rules: law.RuleSet) -> Drivers:
    """The drivers that fit these standard-formula runs best, by ridge regression."""
    position, features = runs.position, _features(runs.position)
    deviation = features.std(axis=1)
    scaling = [features.min(axis=1), features.max(axis=1), features.mean(axis=1)]
    drivers = Drivers(
        payments,
        np.array([law.market_correlation(rules, fall)[:4, :4] for fall in (False, True)]),
        np.array([*scaling, np.where(deviation > 1e-9, deviation, 1.0)]),
        {},
    )
    state = drivers._state(position)
    shares = {name: amounts / position.size for name, amounts in runs.figures.items()}
    weight = share_of(1.0, shares["scr"])
    weights = {
        name: _fit_exponential(state, weight * exposure, weight * shares[name])
        for name, exposure in _exposures(position).items()
    }
    for name in RATE_SHOCKS:
        weights[name] = _fit_linear(_rate_terms(position, state, name), shares[name], weight)
    total = replace(drivers, weights=weights)._charges(position, state)["total"]
    weights["scr"] = _fit_exponential(state, weight * total, weight * shares["scr"])
    owed = (position.assets + position.units) / position.size - shares["own_funds"]
    weights["own_funds"] = _fit_linear(_with_interactions(state), owed, weight, 0.1)
    return replace(drivers, weights=weights)


def held_out_estimates(runs: Runs, payments: Floats, rules: law.RuleSet) -> dict[str, Floats]:
    """Each run's figures, by drivers that were fitted without its path."""
    found: dict[str, Floats] = {name: np.zeros(len(runs.path)) for name in REPORTED}
    for fold in range(FOLDS):
        out = runs.path % FOLDS == fold
        drivers = fit_drivers(runs.only(~out), payments, rules)
        for name, amounts in drivers.estimate(runs.only(out).position).items():
            found[name][out] = amounts
    return found


def errors_of(estimates: Mapping[str, Floats], runs: Runs) -> dict[str, dict[str, float]]:
    """Each figure's bias, and its median, RMS and worst errors, as shares of the run's SCR."""
    found = {}
    for name in REPORTED:
        errors = share_of(estimates[name] - runs.figures[name], runs.figures["scr"])
        sizes = np.abs(errors)
        found[name] = {
            "bias": float(errors.mean()),
            "median": float(np.median(sizes)),
            "rmse": float(np.sqrt(np.mean(errors**2))),
            "worst": float(sizes.max()),
        }
    return found


def _features(position: AlmPosition) -> Floats:
    size, rate = position.size, position.rate
    assets = np.maximum(position.assets, 1e-3 * size)
    gains = np.clip(1.0 - position.book_assets / assets, -1.0, 1.0)
    return np.array(
        [
            rate,
            np.log(np.clip(assets / size, 0.3, 5.0)),
            gains,
            position.book_assets / size,
            position.profit_sharing_reserve / size,
            position.units / size,
            (position.held[EQUITY_1] + position.held[EQUITY_2]) / assets,
            position.held[PROPERTY] / assets,
            position.timed_bonds / assets,
            position.timed_corporates / assets,
            position.liability_duration,
            position.years,
            np.exp(-position.years / 5.0),
            np.maximum(gains, 0.0),
            np.maximum(0.015 - rate, 0.0),  # guarantees bite
            np.maximum(rate - 0.04, 0.0),  # savers leave
        ]
    )


def _with_interactions(state: Floats) -> Floats:
    """The state, and its products with the rate and with the unrealised gains."""
    return np.vstack([state, state[1:] * state[1], state[2:] * state[3]])


def _exposures(position: AlmPosition) -> dict[str, Floats]:
    held, size, fees = position.held, position.size, FEES_AT_RISK * position.units
    equity, spread = held[EQUITY_1] + held[EQUITY_2], position.timed_corporates
    amounts = (equity + fees, held[PROPERTY] + fees, spread, size, size)
    return {name: amount / size for name, amount in zip(CHARGES, amounts, strict=True)}


def _rate_terms(position: AlmPosition, state: Floats, shock: str) -> Floats:
    """The shock's size at ten years, times each duration and a constant, times the state."""
    if shock == "interest_up":
        rise = np.interp(10, law.INTEREST_YEARS, law.INTEREST_UP)
        move = np.maximum(rise * np.abs(position.rate), law.SMALLEST_RISE)
    else:
        move = np.interp(10, law.INTEREST_YEARS, law.INTEREST_DOWN) * np.maximum(position.rate, 0.0)
    durations = position.timed_bonds / position.size, position.liability_duration, 1.0
    return np.vstack([state * (move * duration) for duration in durations])


def _fit_linear(terms: Floats, target: Floats, weight: Floats, ridge: float = 1.0) -> Floats:
    scale = np.sqrt((terms**2).mean(axis=1)) + 1e-12
    scaled = weight * terms / scale[:, None]
    penalty = ridge * (RIDGE * np.median(weight)) ** 2 * np.eye(len(terms))
    return np.linalg.solve(scaled @ scaled.T + penalty, scaled @ (weight * target)) / scale


def _fit_exponential(state: Floats, exposure: Floats, target: Floats) -> Floats:
    """Least squares of `exposure * exp(weights @ state)`, with a ridge on all but the constant."""
    from scipy.optimize import least_squares

    ridge, start = RIDGE * np.eye(len(state))[1:], np.zeros(len(state))
    start[0] = np.log(max(float(share_of(target.sum(), exposure.sum())), 1e-12))
    return least_squares(
        lambda weights: np.r_[exposure * np.exp(weights @ state) - target, ridge @ weights],
        start,
        lambda weights: np.vstack([(exposure * np.exp(weights @ state) * state).T, ridge]),
    ).x
