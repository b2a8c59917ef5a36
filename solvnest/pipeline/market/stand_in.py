"""The models that stand in for an imported set's own, to price linkers, options and credit."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from solvnest.alm.assets.lines import INDEXED
from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.esg.credit import SECTORS, Premium
from solvnest.esg.curve import Curve
from solvnest.esg.generator import Generator
from solvnest.esg.implied_credit import estimate_law, follows, imply_premium
from solvnest.esg.imported_sets import InBlocks, fit_hull_white, fit_indices, return_correlation
from solvnest.esg.inflation import CurveInflation
from solvnest.esg.migration import RATED
from solvnest.esg.scenarios import INDEX_NAMES, Scenarios
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.credit import describe_credit, fit_sector, modes_of, sector_notes
from solvnest.pipeline.market.models import Described, credit_model, index_models, rate_model
from solvnest.wording import WARNING, listed


def describe_stand_in(scenarios: InBlocks) -> Described:
    """Hull-White, index volatilities and their correlations, estimated from the set's paths."""
    rates, indices = fit_hull_white(scenarios), map(asdict, fit_indices(scenarios))
    return {
        "rates": {"model": rates.name, "parameters": rates.parameters()},
        "indices": dict(zip(INDEX_NAMES, indices, strict=True)),
        "correlation": return_correlation(scenarios).tolist(),
    }


def build_stand_in(models: Described, curve: Curve, central: Scenarios) -> Generator:
    """The generator of those models, with the set's mean inflation. It is never simulated."""
    inflation = CurveInflation(Curve.from_discount(1.0 / central.price_index[1:, 0]))
    return Generator(
        curve,
        rate_model(models["rates"]["model"], models["rates"]["parameters"]),
        index_models(models["indices"]),
        inflation,
        np.array(models["correlation"]),
        central.horizon,
        central.tenors,
        credit=credit_model(models.get("credit")),
    )


def stand_in_notes(inputs: Inputs) -> Iterator[str]:
    """That the fund's linkers and derivatives are priced by models which are not the set's own."""
    if not (inputs.config.esg.imported and inputs.config.portfolio.assets):
        return
    try:
        assets = inputs.assets
    except InputError:  # the stages that value the assets say so
        return
    kinds = {"linkers": assets.coupon_type == INDEXED, "derivatives": assets.is_hedge}
    held = [
        f"{name} (worth {np.abs(assets.market_value[lines]).sum():,.0f})"
        for name, lines in kinds.items()
        if lines.any()
    ]
    if held:
        yield (
            f"The imported set has no prices of the fund's {listed(held)}. They pay as its paths "
            "say, but are valued along them by Hull-White, index volatilities and mean inflation "
            "estimated from the set. Any mispricing shows in the leakage."
        )


def imported_premia(inputs: Inputs) -> tuple[Floats, Described, list[str]]:
    """The set's credit premia by `[time, sector, path]`, the model that prices them, and notes."""
    laws, levels, notes = zip(*(_sector(inputs, n) for n in range(len(SECTORS))), strict=True)
    premium, credit = np.stack(levels, axis=1), describe_credit(inputs, laws)
    said: list[str] = []
    for name, spreads, note in zip(SECTORS, inputs.credit_spreads, notes, strict=True):
        said += [note] if note else sector_notes(name, spreads, credit[name])
    return premium, credit, said


def _sector(inputs: Inputs, sector: int) -> tuple[Premium, Floats, str]:
    """A sector's law and its premia by `[time, path]`, with a note unless the law is our own."""
    given, name = inputs.config.esg.imported, SECTORS[sector]
    assert given is not None
    values, place = inputs.imported_credit.get(name), f"esg.imported.credit_{name}"
    if values is None:
        law, scenarios = fit_sector(inputs, sector, 0.0), inputs.imported
        levels = law.expected(scenarios.horizon)[:, None].repeat(scenarios.paths, axis=1)
        return law, levels, f"{place} is not set, so their spreads and losses are certain."
    law = fit_sector(inputs, sector)
    if given.credit_quote == "premium":
        if follows(law, values):
            return law, values, ""
        law, levels = estimate_law(values, law.mean_reversion), values
        how = f"{WARNING}{place}: these are not the premia that today's spreads and settings give"
    else:
        modes, rating = modes_of(inputs), (given.government_rating, given.company_rating)[sector]
        weights = modes.weights[sector, RATED.index(rating)]
        held, years = weights != 0, given.spread_maturity
        try:
            law, levels, lift = imply_premium(values, weights[held], modes.decay[held], years, law)
        except ValueError as error:
            raise InputError(
                f"{place}: as {years}-year spreads of {rating}, {error}. Check their rating and "
                "maturity under [esg.imported], or give spreads of a shorter maturity."
            ) from None
        how = (
            f"{place}: the premium is implied from these {years}-year spreads of {rating}, and "
            "drives every rating's spreads and losses"
        )
        if lift > 0.5e-4:
            how += (
                f". So that it is never negative, the spreads are raised by {1e4 * lift:.0f} bp, "
                "which adds to losses and comes back as a sure gain"
            )
    return (
        law,
        levels,
        (
            f"{how}. Its law is estimated from the paths: a start of {law.start:.3g}, a mean of "
            f"{law.mean:.3g}, mean reversion of {law.mean_reversion:.3g} and volatility of "
            f"{law.volatility:.3g}. Risky bonds are then martingales only approximately: see "
            "`validate` and the leakage."
        ),
    )
