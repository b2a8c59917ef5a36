"""Fitting the credit model to the user's spreads, and saying what was assumed."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from solvnest.alm.assets.lines import RATINGS
from solvnest.errors import InputError
from solvnest.esg.credit import SECTORS, Premium
from solvnest.esg.credit_fitting import Spreads, fit_premium, lowest_mean, sure_spreads
from solvnest.esg.generator import credit_loadings
from solvnest.esg.migration import Modes
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.models import Described, correlation_matrix
from solvnest.pipeline.settings import Config
from solvnest.wording import listed

POOR_FIT = 0.5  # root mean square error over the mean spread
SMALL_ERROR_BP = 25.0


def credit_reads(config: Config) -> tuple[str, ...]:
    """The properties of `Inputs` that the credit model needs, if it is on."""
    return ("credit_files", "credit_spreads") if config.esg.has_credit else ()


def credit_settings(inputs: Inputs) -> dict[str, object]:
    """What the credit model depends on beyond the curve, for a stage's key.

    The digest of the spreads covers every setting by which the assets are read.
    """
    config = inputs.config
    if not config.esg.has_credit:
        return {"credit": config.esg.credit}
    quotes = [
        [each.rating, each.maturity, each.spread, each.weight] for each in inputs.credit_spreads
    ]
    digits = " ".join(f"{value:.9g}" for value in np.concatenate(quotes, axis=1).ravel())
    is_own = any(not each.are_curves for each in inputs.credit_spreads)
    return {
        "credit": config.esg.credit,
        "credit_model": config.esg.credit_model,
        "credit_spreads": config.market.credit_spreads,
        "assets": (config.portfolio.assets, config.portfolio.look_through) if is_own else None,
        "spreads": hashlib.sha256(digits.encode()).hexdigest(),
    }


def check_credit(inputs: Inputs) -> None:
    """Refuse a correlation with equity that would make the premium move with rates."""
    esg = inputs.config.esg
    if not esg.has_credit:
        return
    size, asked = 4 if esg.inflation == "deterministic" else 6, esg.credit_model.equity_correlation
    try:
        credit_loadings(correlation_matrix(esg)[:size, :size], asked)
    except ValueError as error:
        raise InputError(
            f"esg.credit_model.equity_correlation is {asked:g}. The credit premium must not move "
            f"with rates or inflation, and by esg.correlation equity does, so {error}. Lower it."
        ) from None


def modes_of(inputs: Inputs) -> Modes:
    """The modes of the transition matrix in use."""
    return Modes.of(inputs.credit_files.transitions, inputs.config.esg.credit_model.recovery)


def fit_sector(inputs: Inputs, sector: int, volatility: float | None = None) -> Premium:
    """A sector's premium, fitted to its spreads; by default at the settings' volatility."""
    settings, spreads = inputs.config.esg.credit_model, inputs.credit_spreads[sector]
    volatility = settings.volatilities[sector] if volatility is None else volatility
    return fit_premium(modes_of(inputs), sector, spreads, settings.mean_reversion, volatility)


def describe_credit(inputs: Inputs, premia: Sequence[Premium]) -> Described:
    """The model with these premia, as the results show it and `credit_model` reads it."""
    settings, modes, sectors = inputs.config.esg.credit_model, modes_of(inputs), {}
    for sector, (premium, spreads) in enumerate(zip(premia, inputs.credit_spreads, strict=True)):
        found = {"fitted_to": "nothing", "quotes": len(spreads), "rmse_bp": None, "sure": []}
        if len(spreads):
            gaps = spreads.gaps(modes, sector, premium)
            found["fitted_to"] = "market.credit_spreads" if spreads.are_curves else "own bonds"
            found["rmse_bp"] = float(1e4 * np.sqrt(spreads.shares @ gaps**2))
            found["sure"] = [
                {"rating": RATINGS[rating], "maturities": times.tolist(), "spreads": sure.tolist()}
                for rating, (times, sure) in sure_spreads(spreads, gaps).items()
            ]
        sectors[SECTORS[sector]] = {"parameters": asdict(premium)} | found
    return sectors | {
        "recovery": settings.recovery,
        "equity_correlation": settings.equity_correlation,
        "transitions": inputs.credit_files.transitions.tolist(),
    }


def fit_credit(inputs: Inputs) -> Described:
    """The credit model, fitted to both sectors' spreads."""
    return describe_credit(inputs, [fit_sector(inputs, sector) for sector in range(len(SECTORS))])


def spread_table(inputs: Inputs, credit: Described) -> pd.DataFrame:
    """Each spread that was fitted, the premium's part of it and the rest, in bp."""
    rows = []
    for sector, (name, spreads) in enumerate(zip(SECTORS, inputs.credit_spreads, strict=True)):
        premium = Premium(**credit[name]["parameters"])
        gaps = spreads.gaps(modes_of(inputs), sector, premium) if len(spreads) else np.zeros(0)
        for rating, time, spread, gap in zip(
            spreads.rating, spreads.maturity, spreads.spread, gaps, strict=True
        ):
            rows.append(
                (name, RATINGS[rating], time, 1e4 * spread, 1e4 * (spread - gap), 1e4 * gap)
            )
    return pd.DataFrame(
        rows, columns=["sector", "rating", "maturity", "market_bp", "model_bp", "sure_bp"]
    )


def credit_notes(inputs: Inputs, credit: Described) -> Iterator[str]:
    """What the spreads left open, and where the premium does not explain them."""
    for name, spreads in zip(SECTORS, inputs.credit_spreads, strict=True):
        yield from sector_notes(name, spreads, credit[name])


def sector_notes(name: str, spreads: Spreads, fitted: Described) -> Iterator[str]:
    """The same for one sector."""
    law, place = Premium(**fitted["parameters"]), f"Credit of {name}"
    if not len(spreads):
        yield (
            f"{place}: there is no spread to fit, in market.credit_spreads or among the fund's "
            f"fixed-rate and floating bonds. Any that it buys are priced at {law.mean:.3g} times "
            "historical losses, the least that the volatility allows. To choose, give spreads."
        )
        return
    mean = 1e4 * float(np.average(spreads.spread, weights=spreads.weight))
    if spreads.are_curves and (absent := sorted({*range(len(RATINGS) - 1)} - {*spreads.rating})):
        yield (
            f"{place}: market.credit_spreads has no {listed([RATINGS[n] for n in absent])}. Bonds "
            "held keep their own spreads, and any bought in those ratings take the model's."
        )
    if not spreads.shows_slope and mean > 0:
        yield (
            f"{place}: the maturities are too close together to show a slope, so the premium's "
            f"long-term mean, {law.mean:.3g}, is today's level or the least that is allowed."
        )
    if law.start == 0 and mean < -0.5:
        yield (
            f"{place}: spreads over the valuation curve average {mean:.0f} bp, and the premium "
            "cannot be negative. It starts at zero, and the difference is a sure gain."
        )
    elif law.volatility and law.mean <= lowest_mean(law.mean_reversion, law.volatility):
        yield (
            f"{place}: the premium's long-term mean is held at {law.mean:.3g} times historical "
            "losses, the least that its volatility allows. The spreads ask for less, so they may "
            "be too volatile later on. Check the volatility in [esg.credit_model]."
        )
    if fitted["rmse_bp"] > max(POOR_FIT * abs(mean), SMALL_ERROR_BP) and mean > 0:
        yield (
            f"{place}: one premium misses the spreads by {fitted['rmse_bp']:.0f} bp, on a mean of "
            f"{mean:.0f} bp. Prices are still met, but that part of a spread is a sure loss or "
            "gain, with no volatility. Check the ratings."
        )
