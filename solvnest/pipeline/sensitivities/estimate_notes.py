"""What an estimate holds as it was at the close, where that can move its figures."""

from collections.abc import Iterator

import numpy as np

from solvnest.alm.products.policies import of_product
from solvnest.pipeline.sensitivities.restated import Restated
from solvnest.pipeline.sensitivities.today import Today
from solvnest.storage.store import Record
from solvnest.wording import WARNING


def estimate_notes(inputs: Restated, today: Today, scr: Record) -> Iterator[str]:
    """The notes on an estimate. `inputs` are today's, and `scr` is the close's results."""
    close = inputs.since.close
    yield (
        "No time passes in an estimate. Policies, holdings, book values and statutory reserves "
        f"are those of {close.config.valuation_date}, and so are volatility quotes, exchange rates "
        "and the amounts under [scr]."
    )
    if today.has_curve:
        yield from inputs.curve_notes()
        yield from _of_curve(inputs, today)
    yield from _of_spreads(inputs, scr)
    yield from _of_liabilities(inputs)
    if inputs.since.change.equity and (outside := close.config.scr.other_assets_as("equity")):
        yield f"scr.other_assets of {outside:,.0f} keep their value, though equity moves."
    if close.config.esg.imported and _rates_moved(inputs):
        yield (
            "The scenarios are imported, so they are moved onto today's curve as "
            "esg.imported.rebase does it, and are not calibrated again."
        )


def _rates_moved(inputs: Restated) -> bool:
    return not np.array_equal(inputs.curves.basic.spot, inputs.since.close.curves.basic.spot)


def _of_curve(inputs: Restated, today: Today) -> Iterator[str]:
    old, new = inputs.since.close.curves, inputs.curves.shifted(-inputs.since.change.rates)
    if today.has_curve_file and np.allclose(old.valuation.spot, new.valuation.spot, 0, 1e-12):
        yield (
            f"{WARNING}{inputs.config.curve.file} gives the same curve as the close's. If it holds "
            "several days, choose one with --date."
        )
    if inputs.since.change.rates:
        yield "The move of rates comes on top of the new curve."


def _of_spreads(inputs: Restated, scr: Record) -> Iterator[str]:
    close, change = inputs.since.close, inputs.since.change
    if not (change.corporate_spreads or change.government_spreads):
        return
    config, old = inputs.config, close.curves.details.get("volatility_adjustment")
    name = "risk_corrected_spread" if config.has_own_adjustment else "volatility_adjustment"
    is_held = (
        config.curve.risk_corrected_spread == close.config.curve.risk_corrected_spread
        if config.has_own_adjustment
        else inputs.curves.details.get("volatility_adjustment") == old
    )
    if old and is_held:
        bare = scr["sensitivities"]["no volatility adjustment"]["own_funds"]
        yield (
            f"{WARNING}The volatility adjustment does not follow the move of spreads. At the close "
            f"it was {1e4 * old:.0f} bp, and added {scr['own_funds'] - bare:,.0f} to own funds. "
            f"Give today's with --set curve.{name}."
        )
    if config.esg.imported and config.esg.has_credit:
        yield "The imported scenarios keep their credit spreads. Only today's prices of bonds move."


def _of_liabilities(inputs: Restated) -> Iterator[str]:
    close = inputs.since.close
    rows, portfolio = close.policies.rows, close.portfolio
    floored = of_product(close.products, rows, lambda product: product.has_floor)
    if move := floored @ (rows.unit_linked_reserve * (inputs.unit_growth[rows.product] - 1.0)):
        yield (
            f"Units with a floor move by {move:+,.0f}, and their floors stay as at the close. A "
            "new close would reset any that the policy file leaves out of sum_assured."
        )
    rules = [fund.management for fund in portfolio.funds] or [portfolio.management]
    old, new = (each.curves.valuation.par_rate(10) for each in (close, inputs))
    reacts = any(product.dynamic_lapses for product in close.products)
    if old != new and reacts and any(x.profit_sharing.last_market_rate is None for x in rules):
        yield (
            "fund.profit_sharing.last_market_rate is not given, so as in a close it is today's "
            f"ten-year par yield: {new:.2%}, from {old:.2%}. The first year's dynamic lapses "
            "react to it."
        )
    moves_debt = inputs.since.change.corporate_spreads or inputs.since.change.government_spreads
    if close.outside_flows and (moves_debt or _rates_moved(inputs)):
        value = sum(each.value(inputs.curves.valuation) for each in close.outside_flows)
        yield (
            f"The outside flows, worth {value:,.0f}, are discounted on today's curve, and do not "
            "otherwise follow rates or spreads."
        )
