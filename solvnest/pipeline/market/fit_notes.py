"""What the market's data leave open in each model, and how that was settled."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvnest.esg.calibration import RateModel
from solvnest.esg.determination import Undetermined, without_time_value
from solvnest.esg.indices import jumps_are_evident, unused_maturities
from solvnest.esg.inflation import USUAL_REAL_MEAN_REVERSION, left_open_by
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.calibration import check_calibration, left_open, quotes_to_fit
from solvnest.pipeline.market.credit import credit_notes
from solvnest.pipeline.market.models import Described
from solvnest.wording import WARNING, counted, listed

STAKE_YEARS = 30
WORTH_SAYING = 0.005


def rate_notes(inputs: Inputs, rates: RateModel) -> Iterator[str]:
    """The quotes that say nothing, and the knots and parameters of which nothing is said."""
    if (quotes := quotes_to_fit(inputs)) is None:
        return
    place, unknown = f"market.{quotes.kind}", left_open(inputs, rates.name)
    given = inputs.rate_quotes[quotes.kind]
    if (lost := without_time_value(given) & (given.weights > quotes.weights)).any():
        yield (
            f"{place}: {counted(int(lost.sum()), 'quote is', 'quotes are')} left out of the fit, "
            f"the first being {quotes.labels[lost.argmax()]}. So deep in the money, a price is the "
            "same at any nearby volatility."
        )
    if unknown.knots:
        years = "year" if len(unknown.knots) == 1 else "years"
        yield (
            f"esg.calibration.knots: no quote determines a change in the volatility of "
            f"{rates.name} at {years} {listed(unknown.knots)}, so the last fitted volatility goes "
            "on there. Leave out such knots, or add quotes that expire on both sides of them."
        )
    rules = {
        "fitted with one volatility for all periods": unknown.by_period,
        "left at the usual value": tuple(unknown.usual),
    }
    if names := [name for each in rules.values() for name in each]:
        settled = "; ".join(
            f"{listed([f'{name} = {getattr(rates, name):.4g}' for name in each])}, {rule}"
            for rule, each in rules.items()
            if each
        )
        where = (
            "them in esg.calibration.fixed" if names[1:] else f"esg.calibration.fixed.{names[0]}"
        )
        count = counted(int((quotes.weights > 0).sum()), "quote does", "quotes do")
        yield (
            f"{WARNING}{place}: {count} not determine {listed(names)} in {rates.name}. The fit "
            f"takes {settled}.{_at_stake(inputs, rates, unknown, names[0])} Add quotes of other "
            f"tenors, or give {where}."
        )


def _at_stake(inputs: Inputs, rates: RateModel, unknown: Undetermined, name: str) -> str:
    """How far the long-term risk moves if the quotes are fitted with another value of `name`."""
    curve, quotes = inputs.curves.valuation, quotes_to_fit(inputs)
    asked = check_calibration(inputs, rates.name)
    settled = unknown.settled(asked, {each: getattr(rates, each) for each in unknown.by_period})
    value = asked.another_value(name, getattr(rates, name))
    if not (quotes and settled.free):
        return ""
    other = replace(settled, fixed={**settled.fixed, name: value}).fit(curve, quotes)[1]
    ours, theirs = (
        np.linalg.norm(model.bond_loadings(curve, STAKE_YEARS)[:, -1]) for model in (rates, other)
    )
    if not ours or abs(change := theirs / ours - 1.0) < WORTH_SAYING:
        return ""
    return (
        f" With {name} = {value:.4g}, the volatility of the {STAKE_YEARS}-year deflator, which "
        f"drives the cost of guarantees, would be {abs(change):.0%} "
        f"{'higher' if change > 0 else 'lower'}."
    )


def other_notes(inputs: Inputs, models: Described) -> Iterator[str]:
    """The same for the other models, which `fit_the_rest` describes."""
    market, esg = inputs.market_data, inputs.config.esg
    if "credit" in models:
        yield from credit_notes(inputs, models["credit"])
    for name, (maturities, _) in market.implied.items():
        place = f"esg.indices.{name}.implied_volatilities"
        if len(unused := unused_maturities(maturities)):
            yield (
                f"{place}: the model steps by whole years, so nothing depends on the quotes at "
                f"{listed([f'{each:.3g}' for each in unused])} years."
            )
        if maturities[-1] < 1.0:
            yield (
                f"{place}: no quote reaches a year, so that at {maturities[-1]:.3g} years sets the "
                "volatility of every year. Add longer maturities."
            )
    for name, history in market.histories.items():
        if (jumps := models["indices"][name]["jumps"]) and not jumps_are_evident(
            history.log_returns, history.step
        ):
            yield (
                f"esg.indices.{name}.history: returns with no jumps fit these prices about as "
                f"well, so they do not determine the jumps. The likeliest are used: "
                f"{jumps['intensity']:.2g} a year, of {jumps['mean']:.1%} on average. Give a "
                f"longer history, or esg.indices.{name}.jumps in its place."
            )
    if esg.inflation == "fisher" and (bonds := market.real_bonds):
        given = esg.price_index
        rules = {
            "mean": "The long-term mean is taken to be today's real rate.",
            "mean_reversion": f"The mean reversion is taken as {USUAL_REAL_MEAN_REVERSION}, "
            "unless you give esg.price_index.real_mean_reversion.",
        }
        if names := left_open_by(bonds, given.real_volatility, given.real_mean_reversion):
            place = "real_yields" if inputs.config.market.real_yields else "index_linked_bonds"
            yield (
                f"market.{place}: {counted(len(bonds.prices), 'quote does', 'quotes do')} not "
                f"determine the real rate's {listed(names)}. "
                f"{' '.join(rules[name] for name in names)} Add maturities that are far apart."
            )
