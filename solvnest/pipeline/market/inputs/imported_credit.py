"""Another generator's credit: each sector's premium or spread, by year and path."""

import numpy as np

from solvnest.arrays import Floats
from solvnest.errors import InputError
from solvnest.esg.credit import SECTORS
from solvnest.esg.migration import RATED
from solvnest.pipeline.market.inputs.imported import SetFiles
from solvnest.pipeline.market.inputs.scenario_steps import check_steps
from solvnest.pipeline.market.inputs.scenario_tables import SECTION, Output
from solvnest.pipeline.settings import Config
from solvnest.storage.reading import Reading

# Of the median spread: one in percent, or a premium, is beyond it.
HIGHEST_SPREAD = dict(zip(RATED, (0.05, 0.05, 0.08, 0.1, 0.2, 0.3, 0.5), strict=True))
LOWEST_MEAN_PREMIUM = 0.1  # under it, the table holds spreads


def read_imported_credit(config: Config, reading: Reading) -> dict[str, Floats]:
    """The values by `[year, path]` of each sector that has a table, by its name."""
    given = config.esg.imported
    assert given is not None
    files = {name: path for name in SECTORS if (path := getattr(given, f"credit_{name}"))}
    if not files:
        raise InputError(
            'esg.credit is "stochastic", but the imported set has no credit. Set '
            'esg.imported.credit_companies or credit_governments, or else esg.credit = "none".'
        )
    tables, found = SetFiles.of(config, reading, given, SECTION), {}
    deflator = tables.output(given.deflator, "deflator")
    frames = tables.frames(deflator, config.esg.horizon)
    ratings = dict(zip(SECTORS, (given.government_rating, given.company_rating), strict=True))
    for name, path in files.items():
        output = (spooled := tables.output(path, f"credit_{name}")).heading
        if not given.steps_per_year:
            check_steps(output, deflator.heading, None, 0.0)
        blocks = [frame.at_year_ends(spooled.block(n)) for n, frame in enumerate(frames)]
        found[name] = values = np.hstack(blocks)
        if np.isnan(values[0]).any() or np.ptp(values[0]) > 1e-6:
            raise InputError(f"{path}: give year 0, with the same value on every path.")
        if given.credit_quote == "premium":
            _check_premia(output, values, "credit_quote" in given.model_fields_set)
        elif np.median(np.abs(values)) > HIGHEST_SPREAD[ratings[name]]:
            percent, points = (output.table.advised("value", scale=n) for n in (0.01, 0.0001))
            raise InputError(
                f"{path}: {np.median(values):g} is not a spread of {ratings[name]} as a decimal. "
                f"For percent, name the file as {percent}; for basis points, as {points}."
            )
    return found


def _check_premia(output: Output, values: Floats, is_stated: bool) -> None:
    remedy = 'If it holds spreads, set esg.imported.credit_quote = "spread"'
    if values.min() < 0:
        raise InputError(f"{output.path}: a premium cannot be {values.min():g}. {remedy}.")
    if 0 < values.mean() < LOWEST_MEAN_PREMIUM and not is_stated:
        raise InputError(
            f"{output.path}: its mean of {values.mean():.3g} is small for a multiple of historical "
            f'losses. {remedy}; if not, "premium".'
        )
