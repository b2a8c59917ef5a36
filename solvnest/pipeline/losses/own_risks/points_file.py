"""The reader of `shocks.file`: a row for each outer point, and a column for each factor."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from solvnest.arrays import Floats
from solvnest.capital.curves import Curves
from solvnest.capital.losses.factors import (
    CURVE_FACTORS,
    FACTORS,
    FURTHER,
    LEVEL,
    MULTIPLES,
    RATE_CHANGE,
    factor_named,
)
from solvnest.capital.losses.points import OuterPoints
from solvnest.errors import InputError
from solvnest.esg.generator import CREDIT_DRIVERS
from solvnest.esg.scenarios import INDEX_NAMES
from solvnest.pipeline.losses.own_risks.rate_columns import CURVE, RateColumns
from solvnest.pipeline.losses.settings.sizes import MOST_OUTER
from solvnest.pipeline.settings import Config
from solvnest.storage.reading import Reading
from solvnest.storage.tables import Table
from solvnest.storage.text import key, listed, shown

RETURNS = {f"{name}_return": name for name in INDEX_NAMES}  # the year's whole total return
LABELS = ("id", "point", "scenario", "simulation", "trial", "path", "date", "name", "label")
OUTPUTS = ("assets", "best_estimate", "net_asset_value", "standard_error", "loss", "inner")
SCHEMA: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((*FACTORS, *FURTHER, *RETURNS, CURVE), ()),
    "equity": ("equity_1",),
    "weight": ("weights", "probability", "poids"),
    "id": LABELS,
}
RELATIVE = (-0.9999, 4.0)
LIMITS = {
    **dict.fromkeys(MULTIPLES, (-12.0, 12.0)),
    **dict.fromkeys(CURVE_FACTORS, (-40.0, 40.0)),
    "slope": (-0.1, 0.1),
    "government_spread": (-0.3, 0.3),
    "inflation": (-0.15, 0.15),
    "mass_lapse": (0.0, 1.0),
}
LIKE_A_LEVEL = 0.6  # a median relative change above this is one plus the change
SAMPLE = 20  # points, from which a column's shape says something of its meaning
TOO_SMALL, TOO_LARGE = 0.1, 4.0  # a factor's extreme, over its usual 99.5% shock
FAR_FROM_TODAY, DISTINCT = 0.05, 0.004  # rates


@dataclass(frozen=True)
class PointsFile:
    """The file's points. Any whole curves are its last factors, as changes from today's curve."""

    points: OuterPoints
    maturities: Floats  # of those

    @property
    def changes(self) -> Floats:
        """The changes in spot rates, by `[point, maturity]`."""
        return self.points.values[:, len(self.points.names) - len(self.maturities) :]


def read_points_file(
    config: Config, reading: Reading, curves: Curves, modelled: Collection[str]
) -> PointsFile:
    """The file, checked. `modelled` are the factors of the history or of the generator, if any."""
    assert config.shocks.file is not None
    table = reading.table(config.shocks.file, SCHEMA, several=("id",))
    columns = RateColumns.find(table, any_name=False)
    names = _factors_in(table, modelled, columns)
    _note_ignored(table)
    found = {name: _factor(table, name) for name in names}
    weights = _weights(table)
    changes = _changes(config, columns, curves) if columns else np.zeros((len(table), 0))
    reading.findings.stop_on_problems()
    for name in RETURNS.keys() & found.keys():
        found[name] = _over_forward(config, table, name, found[name], curves)
    maturities = columns.maturities if columns else np.zeros(0)
    names = [RETURNS.get(name, name) for name in names]
    factors = [*map(factor_named, [*names, *(f"{RATE_CHANGE}{each:g}" for each in maturities)])]
    adverse = dict[str, str](config.shocks.adverse.items())
    factors = [replace(each, adverse=adverse.get(each.name, each.adverse)) for each in factors]
    values = np.column_stack([*found.values(), changes])
    if not values.any():
        raise InputError(f"{table.path}: all its shocks are zero. Give points that move a factor.")
    return PointsFile(OuterPoints.of(factors, values, weights), maturities)


def _factors_in(table: Table, modelled: Collection[str], columns: RateColumns | None) -> list[str]:
    """The factors that it has a column for, in its own order."""
    table.require(*(name for name in table.options.columns if table.given(name).header))
    names = [name for name in (*FACTORS, *FURTHER, *RETURNS) if name in table]
    if not names and not columns:
        raise InputError(
            f"{table.path}: none of its columns is a risk factor. Head them with any of "
            f"{', '.join(FACTORS)}, or rate_change_1, rate_change_10 and so on; or map them, as in "
            f"{table.advised('equity', header='YOUR HEADER')}."
        )
    if not 2 <= len(table) <= MOST_OUTER:
        raise InputError(f"{table.path}: give from 2 to {MOST_OUTER:,} points, not {len(table):,}.")
    for name in (name for name in names if RETURNS.get(name) in names):
        table.findings.problem(f"{table.path}: {name} and {RETURNS[name]} are one risk. Keep one.")
    if unknown := [n for n in names if n in FURTHER and n not in (*INDEX_NAMES, *modelled)]:
        table.findings.problem(
            f"{table.path}: {listed(unknown)} mean nothing without the shocks.history or "
            "shocks.real_world that made them. Set that too, or give whole curves, as "
            "rate_change_1, rate_change_10 and so on."
        )
    if set(names) & set(CREDIT_DRIVERS) and {"spread", "government_spread"} & set(names):
        table.findings.problem(
            f"{table.path}: the generator's credit factors take the place of spread and "
            "government_spread. Keep one kind."
        )
    if columns and (twice := [name for name in names if name in CURVE_FACTORS]):
        table.findings.problem(
            f"{table.path}: {listed(twice)} and {columns.described} both give the curve. Keep one."
        )
    if columns and (more := [name for name in names if name in ("rates", "slope")]):
        table.findings.warn(
            f"{table.path}: the move of {listed(more)} is added to that of "
            f"{columns.described}. If they are the same move, remove one, or it counts twice."
        )
    return sorted(names, key=lambda name: table.places.get(name, len(table.piece.headers)))


def _note_ignored(table: Table) -> None:
    """Any column may be a risk under another name, but for labels and our own results."""
    harmless = {key(name) for name in (*LABELS, *OUTPUTS)}
    headers = [header for header in table.unused.values() if key(header) in harmless]
    options = table.options
    if len(headers) == len(table.unused):
        table.options = replace(options, ignore=(*options.ignore, *headers))
    table.note_unused(suspects=("*",))
    table.options = options
    for place in range(len(table.piece.headers)):
        is_read = place in table.places.values() or table.piece.headers[place].strip()
        if not is_read and any(table.labels(place)[1]):
            table.findings.note(f"{table.path}: column {place + 1} has no header, and is ignored.")


def _factor(table: Table, name: str) -> Floats:
    """One factor's values. A `scale` of 1 says that they are meant as they stand."""
    lowest, highest = LIMITS.get(name, RELATIVE)
    read = table.numbers if name in MULTIPLES else table.rates
    values = read(name, lowest, highest)
    if np.isnan(values).any() or name not in table.places or table.given(name).scale == 1:
        return values
    usual, largest = factor_named(RETURNS.get(name, name)), np.quantile(np.abs(values), LEVEL)
    place = f"{table.path}, column {shown(table.header(name))}"
    meant = f"If they are meant, name the file as {table.advised(name, scale=1)}."
    if name not in LIMITS and (median := np.median(values)) > LIKE_A_LEVEL:
        table.findings.problem(
            f"{place}: its median is {median:.3g}, so these look to be levels, or in percent. Give "
            f"relative changes as decimals: -0.2 for a fall to 0.8. {meant}"
        )
    elif 0 < np.abs(values).max() < TOO_SMALL * usual.rise or largest > TOO_LARGE * usual.rise:
        table.findings.warn(
            f"{place}: its values reach {largest:.3g}, where the usual 99.5% shock is "
            f"{usual.rise:.3g} ({usual.meaning}). Check their unit, and that they are a whole "
            f"year's moves. {meant}"
        )
    elif usual.fall and len(values) >= SAMPLE and values.min() > 0:
        table.findings.warn(
            f"{place}: it never falls below {values.min():.3g}, like a level, but is read as "
            f"a change ({usual.meaning}). {meant}"
        )
    return values


def _weights(table: Table) -> Floats:
    if "weight" not in table:
        return np.full(len(table), 1.0 / len(table))
    weights = table.numbers("weight", 0.0)
    if (total := weights.sum()) == 0:
        raise InputError(f"{table.path}: all its weights are zero. Give each point's probability.")
    if abs(total - 1.0) > 1e-6:
        table.findings.note(
            f"{table.path}: its weights add up to {total:.6g}, and are scaled to add up to 1. So "
            "the file must be the whole distribution, and not only its tail."
        )
    scaled: Floats = weights / total
    return scaled


def _over_forward(
    config: Config, table: Table, name: str, returns: Floats, curves: Curves
) -> Floats:
    """The outer year already earns the risk-free rate, which a total return includes."""
    if config.shocks.timing == "instant":
        return returns
    rate = curves.valuation.spot[0]
    table.findings.note(
        f"{table.path}: {name} is the year's total return, so the factor {RETURNS[name]} is what "
        f"it gains over the one-year rate of {rate:.2%}."
    )
    excess: Floats = (1.0 + returns) / (1.0 + rate) - 1.0
    return excess


def _changes(config: Config, columns: RateColumns, curves: Curves) -> Floats:
    """The changes from today's basic curve, whichever the columns hold."""
    stated, table = config.shocks.curves, columns.table
    if columns.say_changes and stated == "levels":
        raise InputError(
            f"{table.path}: {columns.described} are headed as changes, but shocks.curves is "
            '"levels". Correct one of them.'
        )
    are_changes = columns.say_changes or stated == "changes"
    values, spot = columns.read(are_changes), curves.basic.spot
    today = np.interp(columns.maturities, np.arange(1, len(spot) + 1), spot)
    changes, median = values if are_changes else values - today, np.median(values, axis=0)
    place, kind = f"{table.path}: {columns.described}", "changes" if are_changes else "levels"
    if np.median(np.abs(changes)) > FAR_FROM_TODAY and not columns.has_stated_unit:
        raise InputError(
            f"{place} move rates by {np.median(np.abs(changes)):.1%} at the median, so they look "
            f"to be in percent. Name the file as {columns.in_unit(0.01)}; with scale = 1 if they "
            "are decimals."
        )
    as_changes, as_levels = np.abs(median).mean(), np.abs(median - today).mean()
    doubt = as_changes - as_levels if are_changes else as_levels - as_changes
    if doubt > DISTINCT and not stated:
        other = "levels" if are_changes else "changes"
        rename = ", head them like rate_10" if are_changes else ', set shocks.curves = "changes"'
        raise InputError(
            f"{place} are headed as {kind}, but look like {other}: their median is "
            f"{median.mean():.2%}, and today's rates are {today.mean():.2%}. If they are "
            f'{other}{rename}. If not, set shocks.curves = "{kind}".'
        )
    if not changes.any():
        raise InputError(f"{place} never move the curve. Remove them.")
    if np.abs(changes).max() < TOO_SMALL * 0.01 and not columns.has_stated_unit:
        table.findings.warn(
            f"{place} move no rate by more than {1e4 * np.abs(changes).max():.2g} bp. Check their "
            "unit, and that they are a whole year's moves."
        )
    meaning = "changes in today's spot rates" if are_changes else "risk-free spot rates"
    kept = " Today's volatility adjustment stays on top of them." * curves.is_adjusted
    table.findings.note(
        f"{place} are read as {meaning}. The median point moves the curve by "
        f"{1e4 * np.median(changes, axis=0).mean():+.0f} bp from today's.{kept}"
    )
    return changes
