"""The values of a table by maturity: in their unit, in order, and checked against each other."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from solvnest.arrays import Floats, Integers
from solvnest.pipeline.market.inputs.layouts import reject_repeats
from solvnest.pipeline.market.inputs.series import Series
from solvnest.storage.tables import Table

# How far a quote may stray from its neighbours: a constant, and so much for each unit of log
# maturity between them. Both grow in proportion for quotes above the usual level.
STRAY, STRAY_BY_GAP, USUAL_LEVEL = 0.002, 0.0075, 0.04
HIGHEST_STATED = 1.0  # of a rate whose unit is beyond doubt, where rates are high
SHORTEST = 1e-6  # years
SUSPECT_RATE = 0.2  # a curve that more than doubles to this may be one in percent, near zero
MOST_OUTLIERS = 20
SUSPECTS = ("shift", "spread", "basis", "day count")


def read_term_structure(series: Series, lowest: float, highest: float) -> tuple[Floats, Floats]:
    """Rising maturities, and the series' decimals at each."""
    order = in_order(series)
    values = read_decimals(series.table, series.column, lowest, highest)
    series.table.findings.stop_on_problems()
    note_outliers(series, order, values[order])
    return series.maturities[order], values[order]


def in_order(series: Series) -> Integers:
    """The rows by rising maturity. One that is out of range or given twice is a problem."""
    table, maturities = series.table, series.maturities
    table.note_unused(SUSPECTS)
    outside = (maturities < SHORTEST) | (maturities > 200)
    remedy = "give years above 0, up to 200."
    if (maturities > 200).any():
        months, days = (table.advised("maturity", scale=1 / count) for count in (12, 365))
        remedy += f" For months, name the file as {months}; for days, as {days}."
    table.reject("maturity", outside, remedy)
    reject_repeats(table, "maturity", "maturity", maturities)
    return np.argsort(maturities)


def read_decimals(table: Table, column: str, lowest: float, highest: float) -> Floats:
    """Rates as decimals. `highest` is there to catch percentages, so a stated unit may pass it."""
    values = table.numbers(column)
    codes, texts = table.labels(column)
    stated = np.array(["%" in text for text in texts])[codes] | bool(table.given(column).scale)
    outside = (values < lowest) | (values > highest)
    if not outside.any():
        top = np.nanmax(values, initial=0.0)
        is_steep = top > SUSPECT_RATE and np.nanmin(values) < top / 2 < np.nanmedian(values) * 3
        if column == "rate" and is_steep and not stated.any() and "%" not in table.header(column):
            table.findings.warn(
                f"{table.path}: its rates are read as decimals, from {np.nanmin(values):.1%} to "
                f"{top:.1%}. If they are in percent, name the file as "
                f"{table.advised(column, scale=0.01)}; if not, with scale = 1."
            )
        return table.rates(column, lowest, highest)
    all_high = 2 * (values > highest / 3).sum() > len(values)
    if stated[outside].all() and (not table.given(column).scale or np.nanmax(values) < 2):
        highest = HIGHEST_STATED if all_high else highest
        outside = (values < lowest) | (values > highest)
        limits = f"The limits are {lowest:.0%} and {highest:.0%}. Correct it."
        table.reject(column, outside, lambda row: f"a rate of {values[row] * 100:g}%. {limits}")
        return values
    could_be_either = all_high and np.nanmin(values) > 0 and np.nanmax(values) <= HIGHEST_STATED
    if could_be_either and "%" not in table.header(column):
        percent, decimals = (table.advised(column, scale=scale) for scale in (0.01, 1))
        first = values[outside][0]
        table.reject(
            column,
            outside,
            f"{first:g} could be {first:g}% or {first * 100:g}%. If the rates are in percent, "
            f"name the file as {percent}; if they are decimals, as {decimals}.",
        )
        return values
    return table.rates(column, lowest, highest)


def note_outliers(series: Series, order: Integers, values: Floats) -> None:
    """Note the quotes that break the curve's shape. `values` are those of the rows in `order`."""
    table, maturities = series.table, series.maturities[order]
    if found := list(islice(outliers(maturities, values), MOST_OUTLIERS)):
        (place, near), others = found[0], ", ".join(f"{maturities[n]:g}" for n, _ in found[1:])
        table.findings.note(
            f"{table.path}, line {table.piece.lines[order[place]]}: {values[place]:.3%} at "
            f"maturity {maturities[place]:g} is far from its neighbours, {near[0]:.3%} and "
            f"{near[1]:.3%}. It is used as it stands: check it"
            + (f", and the quotes at {others} too." if others else ".")
        )


def outliers(maturities: Floats, values: Floats) -> Iterator[tuple[int, Floats]]:
    """The place of each quote that breaks the curve's shape, with the two quotes nearest to it.

    An inner quote should lie between its neighbours. An end one should lie between its neighbour
    and the line through the next two. Each outlier is set aside before the next is looked for,
    inner ones first, so that it does not make its neighbours look wrong.
    """
    kept = np.arange(len(values))
    while (size := len(kept)) >= 3:
        time, quote = np.log(maturities[kept]), values[kept]
        first, second = np.r_[1, 0 : size - 2, size - 2], np.r_[2, 2:size, size - 3]
        along = (time - time[first]) / (time[second] - time[first])
        one, other = quote[first], quote[second]
        bound = np.where(along < 0, one + along * (other - one), other)
        distance = np.abs(quote - np.clip(quote, np.minimum(one, bound), np.maximum(one, bound)))
        gap = np.minimum(np.abs(time - time[first]), np.abs(time - time[second]))
        level = np.maximum(np.abs(one + other) / (2 * USUAL_LEVEL), 1.0)
        excess = distance / ((STRAY + STRAY_BY_GAP * gap) * level)
        if excess.max() <= 1:
            return
        worst = 1 + excess[1:-1].argmax() if excess[1:-1].max() > 1 else excess.argmax()
        yield int(kept[worst]), np.array([one[worst], other[worst]])
        kept = np.delete(kept, worst)
