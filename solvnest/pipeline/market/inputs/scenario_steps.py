"""Whether the numbered steps of an imported table are years, as far as the set itself shows.

Steps 1, 2, ... are taken as years. Where the set says otherwise, the user is asked.
"""

import numpy as np

from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.esg.curve import YEARS
from solvnest.pipeline.market.inputs.scenario_tables import SECTION, Output
from solvnest.storage.advice import named_with

STEPS = {2: "half-years", 4: "quarters", 12: "months", 52: "weeks"}
YEARS_COMPARED = 5  # before the paths' noise grows
CLEAR_GAP = 0.003  # between the logarithms of the mean deflator and of today's price
YEARLY_VOLATILITY = 0.12  # no index moves so much in a usual quarter


def check_deflator(deflator: Output, others: list[Output], opening: Floats) -> None:
    """The mean deflator of a year is today's price of it. Ask if another reading fits far better.

    `opening` has the logarithms of today's prices for years 1, 2, ...
    """
    early = deflator.rows[deflator.rows["year"].isin(range(YEARS_COMPARED + 1))]
    by_year = early.groupby("year")["value"]
    means, noise = by_year.mean(), (by_year.sem() / by_year.mean()).fillna(0.0).mean()
    means = means / means.get(0.0, 1.0)
    if not len(means := means[(means.index > 0) & (means > 0)]):
        return
    times, logs = means.index.to_numpy(), np.log(means.to_numpy())

    def gap(steps: int, sign: int = 1) -> float:
        prices = np.interp(times / steps, np.arange(len(opening) + 1), np.r_[0.0, opening])
        return float(np.sqrt(np.mean((sign * logs - prices) ** 2)))

    readings = [(steps, sign) for steps in (1, *STEPS) for sign in (1, -1)]
    readings = readings if deflator.is_numbered else readings[:2]
    steps, sign = min(readings, key=lambda reading: gap(*reading))
    is_clear = gap(1) > max(CLEAR_GAP, 5 * gap(steps, sign), 4 * noise)
    if is_clear and sign < 0:
        raise InputError(
            f"{deflator.path}: its mean moves against the opening curve's prices. Set "
            'esg.imported.deflator_quote to "cash_account" for the value of rolled-over cash, or '
            'to "deflator" for one over it.'
        )
    cause = f"its mean follows the opening curve only if its steps are {STEPS.get(steps)}"
    if deflator.is_numbered and deflator.last > YEARS and not is_clear:
        steps, cause = 12, f"its steps go on to {deflator.last:g}, which is too many for years"
    elif not is_clear:
        return
    alike = all(each.last == deflator.last for each in others if each.is_numbered)
    if alike:
        remedy = f"Set esg.imported.steps_per_year = {steps}; or to 1, if they are years."
    else:
        remedy = _naming(deflator, steps)
    raise InputError(f"{deflator.path}: {cause}. {remedy}")


def check_index(index: Output, growth: Floats) -> None:
    """Ask about a set with no deflator, unless its numbered steps move as much as years do.

    `growth` has the equity index's log returns over each step.
    """
    if index.last > YEARS:
        cause = f"its steps go on to {index.last:g}, which is too many for years"
    elif growth.size and growth.std() < YEARLY_VOLATILITY:
        cause = f"it has a volatility of {growth.std():.1%} a step, which is low for a year"
    else:
        return
    raise InputError(
        f"{index.path}: {cause}. Set {index.section}.steps_per_year to 12 for months, to 4 for "
        "quarters, or to 1 if they are years."
    )


def check_steps(output: Output, deflator: Output, growth: Floats | None, rate: float) -> None:
    """Ask about a table that has as many steps as the deflators have months, quarters or weeks.

    `growth` has an index's log returns over each step, which may show that the steps are years.
    `rate` is the continuous rate that it should earn in a year.
    """
    steps = output.last / deflator.last if deflator.last else 1
    if not output.is_numbered or steps not in STEPS:
        return
    others = "deflators" if output.section == SECTION else "equity returns"
    doubt = (
        f"{output.path}: it has {output.last:g} steps, and the {others} end at year "
        f"{deflator.last:g}, so its steps could be {STEPS[int(steps)]}."
    )
    if steps == 2 or (steps == 4 and growth is None) or _is_yearly(growth, rate, steps):
        output.table.findings.warn(f"{doubt} They are read as years. {_naming(output, int(steps))}")
    else:
        output.table.findings.problem(f"{doubt} {_naming(output, int(steps))}")


def _is_yearly(growth: Floats | None, rate: float, steps: float) -> bool:
    if growth is None or growth.size < 2:
        return False
    mean, noise = np.log(np.exp(growth).mean()), growth.std() / np.sqrt(growth.size)
    shortfall = abs(mean - rate / steps)
    earns_a_year = shortfall > max(4 * noise, abs(mean - rate), CLEAR_GAP)
    return bool(growth.std() > YEARLY_VOLATILITY or earns_a_year)


def _naming(output: Output, steps: int) -> str:
    return (
        f"For {STEPS[steps]}, name the file as {named_with(output.path, steps_per_year=steps)}; "
        "for years, with steps_per_year = 1."
    )
