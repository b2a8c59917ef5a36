"""The efficient frontier: each mix's real-world value and return on capital."""

import numpy as np
import pandas as pd

from solvnest.allocation.moves import Limits
from solvnest.alm.fund import Fund
from solvnest.alm.projection import Outcome
from solvnest.arrays import Flags, Floats
from solvnest.esg.sampling import Tally

SLACK = 1e-9  # rounding in a share


def real_world_values(outcome: Outcome) -> Floats:
    """Deflated, by path: all that the shareholder gets, and the sum of the opening reserves."""
    held = outcome.exposures[:, :-1]
    years = (held["reserves"] + held["unit_linked"]).sum(axis=1).ravel()
    value = outcome.values["shareholder"]
    return np.array([value, years[: len(value)]])


def return_on_capital(today: Fund, values: Tally, capital: float) -> float:
    """The yearly return on a `capital` that runs off with the reserves; NaN if there is none.

    It is (value - book equity - capitalisation reserve) / (capital * reserve years / reserves),
    from a tally of `real_world_values`.
    """
    value, reserve_years = values.mean.tolist()
    capital_years = capital * reserve_years / (today.reserves or np.inf)
    profit = value - today.book_equity - today.management.regime.equity
    return float(profit / capital_years) if capital_years > 0 else np.nan


def gain_over(values: Tally, today: Tally) -> dict[str, float]:
    """A mix's gain in value over today's mix, on the same paths, with the standard errors."""
    gain = Tally(values.counts, values.totals - today.totals)
    return {
        "value_se": float(values.standard_error[0]),
        "gain": float(gain.mean[0]),
        "gain_se": float(gain.standard_error[0]),
    }


def within_limits(mixes: pd.DataFrame, limits: Limits) -> Flags:
    """Which mixes have their equity, property and cash within the limits."""
    ranges = vars(limits).items()
    return np.all([mixes[name].between(a - SLACK, b + SLACK) for name, (a, b) in ranges], axis=0)


def judged(mixes: pd.DataFrame, limits: Limits, solvency_floor: float) -> pd.DataFrame:
    """The table, with whether each mix is within the limits, solvent, allowed and efficient."""
    within = within_limits(mixes, limits)
    solvent = mixes["own_funds"] >= solvency_floor * mixes["scr"]
    allowed = within & solvent.to_numpy()
    best = efficient(mixes["market_scr"].to_numpy(), mixes["value"].to_numpy(), allowed)
    return mixes.assign(within_limits=within, solvent=solvent, allowed=allowed, efficient=best)


def efficient(risk: Floats, gain: Floats, allowed: Flags) -> Flags:
    """The allowed points that no other allowed point betters in one way and equals in the other."""
    no_worse = (risk[:, None] <= risk) & (gain[:, None] >= gain)
    better = no_worse & ~no_worse.T & allowed[:, None]
    return allowed & ~better.any(axis=0)
