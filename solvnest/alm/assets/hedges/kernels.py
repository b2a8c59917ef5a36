"""The compiled loops that fill tables of option values and read them along paths.

An option exchanges an *asset* for a strike times a *numeraire*: a floating leg and an annuity, or
an index's forward value and a zero-coupon bond. Their ratio is the rate or the forward price.
These kernels share a file because Numba's cache watches only the file of the one that is called.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from solvnest.arrays import Floats, Integers
from solvnest.compiled import entry_kernel, kernel

POINTS = 64  # of a table
DEVIATIONS = 4.5  # that it reaches beyond the strikes. Further out the value is a straight line
NEGLIGIBLE = 1e-9  # a narrower table would hold only rounding errors
NORMAL_REACH, NORMAL_STEPS = 6.0, 4096
NORMAL = np.r_[
    0.0, ndtr(np.linspace(-NORMAL_REACH, NORMAL_REACH, NORMAL_STEPS + 1))[1:-1], 1.0, 1.0
]


class Payoffs(NamedTuple):
    """Each bucket's options as one piecewise-linear function of their rate or price.

    A piece holds from its strike up. A bucket's first piece starts at minus infinity.
    """

    first_piece: Integers  # [bucket], and the end of the last
    strikes: Floats  # [piece]
    slopes: Floats
    intercepts: Floats


class Tables(NamedTuple):
    """Values of a bucket at a time, by `[table, ...]`.

    With a = asset + shift * numeraire and s = a + centre * numeraire, the value is s times a
    function of a / s, which is tabulated at even steps. So reading it takes no logarithm.
    """

    shifts: Floats
    centres: Floats
    lowest: Floats  # a / s at the first point
    density: Floats  # points per unit of a / s; 0 if there is no variance, and so no table
    values: Floats  # [table, point]


@kernel
def _normal(normal: Floats, distance: float) -> float:
    place = min(max(distance + NORMAL_REACH, 0.0), 2.0 * NORMAL_REACH)
    place *= NORMAL_STEPS / (2.0 * NORMAL_REACH)
    below = np.uint64(place)
    return normal[below] + (place - below) * (normal[below + np.uint64(1)] - normal[below])


@entry_kernel
def fill_tables(
    tables: Tables, lines: Floats, first_call: Integers, calls: Floats, normal: Floats, work: Floats
) -> None:
    """Tabulate a straight line, `[slope or intercept, table]`, plus lognormal calls.

    `calls` is by `[amount or strike or deviation, call]`. Its strikes include the shift.
    """
    amounts, strikes, deviations = calls[0], calls[1], calls[2]
    shares, logs = work[0], work[1]
    for table in range(len(tables.shifts)):
        low, high, weight, centre = math.inf, 0.0, 0.0, 0.0
        for call in range(first_call[table], first_call[table + 1]):
            if strikes[call] > 0.0 and deviations[call] > 0.0:
                width = math.exp(DEVIATIONS * deviations[call])
                low, high = min(low, strikes[call] / width), max(high, strikes[call] * width)
                weight += abs(amounts[call])
                centre += abs(amounts[call]) * strikes[call]
        if weight == 0.0 or high < low * (1.0 + NEGLIGIBLE):
            continue
        centre /= weight
        lowest = low / (low + centre)
        step, values = (high / (high + centre) - lowest) / (POINTS - 1), tables.values[table]
        tables.centres[table], tables.lowest[table] = centre, lowest
        tables.density[table] = 1.0 / step
        intercept = (lines[1, table] - lines[0, table] * tables.shifts[table]) / centre
        for point in range(POINTS):
            share = shares[point] = lowest + point * step
            logs[point] = math.log(share / max(1.0 - share, 1e-100))
            values[point] = lines[0, table] * share + intercept * (1.0 - share)
        for call in range(first_call[table], first_call[table + 1]):
            strike, deviation = strikes[call] / centre, max(deviations[call], 1e-100)
            offset = 0.5 * deviation**2 - math.log(max(strike, 1e-100))
            for point in range(POINTS):
                distance, share = (logs[point] + offset) / deviation, shares[point]
                paid = strike * (1.0 - share) * _normal(normal, distance - deviation)
                values[point] += amounts[call] * (share * _normal(normal, distance) - paid)
        # Chords lie above a convex curve. This takes out their mean error.
        before = values[0]
        for point in range(1, POINTS - 1):
            here = values[point]
            values[point] -= (before - 2.0 * here + values[point + 1]) / 12.0
            before = here


@kernel
def _add_payoff(
    payoffs: Payoffs, bucket: int, asset: Floats, numeraire: Floats, pieces: Integers, total: Floats
) -> None:
    """Add a bucket's value at no volatility. All paths halve their search together."""
    first, strikes = payoffs.first_piece[bucket], payoffs.strikes
    left = payoffs.first_piece[bucket + 1] - first
    for path in range(len(total)):
        pieces[path] = first
    while left > 1:
        half = left // 2
        for path in range(len(total)):
            strike = strikes[np.uint64(pieces[path] + half)]
            pieces[path] += half * (strike * numeraire[path] <= asset[path])
        left -= half
    for path in range(len(total)):
        piece = np.uint64(pieces[path])
        on_asset = payoffs.slopes[piece] * asset[path]
        total[path] += on_asset + payoffs.intercepts[piece] * numeraire[path]


@kernel
def _add_mark(tables: Tables, table: int, asset: Floats, numeraire: Floats, total: Floats) -> None:
    """Add a bucket's value from its table. This overwrites the asset and the numeraire."""
    shift, centre, values = tables.shifts[table], tables.centres[table], tables.values[table]
    lowest, density = tables.lowest[table], tables.density[table]
    slope = values[0] + (1.0 - lowest) * density * (values[1] - values[0])
    for path in range(len(total)):
        shifted = asset[path] + shift * numeraire[path]
        total[path] += slope * min(shifted, 0.0)  # a path can stray under minus the shift
        shifted = max(shifted, 0.0)
        size = numeraire[path] = shifted + centre * numeraire[path]
        asset[path] = (shifted / size - lowest) * density
    for path in range(len(total)):
        place = asset[path]
        below = np.uint32(min(place if place > 0.0 else 0.0, POINTS - 2.0))
        rise = values[below + np.uint32(1)] - values[below]
        total[path] += numeraire[path] * (values[below] + (place - below) * rise)


@entry_kernel
def add_values(
    payoffs: Payoffs,
    tables: Tables,
    buckets: Integers,
    first: int,
    assets: Floats,
    numeraires: Floats,
    pieces: Integers,
    total: Floats,
) -> None:
    """Add the values of the tables from `first` on, whose assets and numeraires are given by
    `[table, path]` and are overwritten. `buckets` is by table."""
    for place in range(len(assets)):
        asset, numeraire, table = assets[place], numeraires[place], first + place
        if tables.density[table] > 0.0:
            _add_mark(tables, table, asset, numeraire, total)
        else:
            _add_payoff(payoffs, buckets[table], asset, numeraire, pieces, total)


class Schedule(NamedTuple):
    """What is open at each row of some paths. A bucket has a table for each row to its expiry."""

    fixed: Floats  # [row, tenor]: what is held of each zero-coupon bond, just after the row's flow
    floating: Floats  # [row]: the nominal that earns the one-year rate fixed then
    reach: Integers  # [row]: how far the curve is read
    first_table: Integers  # [row], and the end of the last
    bucket: Integers  # [table]
    wait: Integers  # years to expiry
    tenor: Integers  # of its swap; 0 for an index
    underlying: Integers  # that index
    carry: Floats  # the index's forward value over its price
    in_arrears: Integers  # 1 if it pays a year after its expiry


@entry_kernel
def add_hedges(
    schedule: Schedule,
    payoffs: Payoffs,
    tables: Tables,
    zero_coupon: Floats,
    rebasing: Floats,
    index_prices: Floats,
    work: Floats,
    pieces: Integers,
    flow: Floats,
    value: Floats,
) -> None:
    """Add the options' and the floating legs' flows, and the value of everything, by `[row, path]`.

    `work` is by `[3, tenor from 0, path]`, and has at least three tenors.
    """
    prices, annuities, paths = work[0], work[1], len(pieces)
    asset, numeraire, fixing = work[2, 0], work[2, 1], work[2, 2]
    for row in range(len(schedule.reach)):
        total = value[row]
        for path in range(paths):
            prices[0, path], annuities[0, path], fixing[path] = 1.0, 0.0, 0.0
            total[path] += schedule.fixed[row, 0]
        for tenor in range(1, schedule.reach[row] + 1):
            factor, held = rebasing[row, tenor - 1], schedule.fixed[row, tenor]
            given, price = zero_coupon[row, tenor - 1], prices[tenor]
            before, annuity = annuities[tenor - 1], annuities[tenor]
            for path in range(paths):
                price[path] = factor * given[path]
            for path in range(paths):
                annuity[path] = before[path] + price[path]
                total[path] += held * price[path]
        for table in range(schedule.first_table[row], schedule.first_table[row + 1]):
            wait, bucket = schedule.wait[table], schedule.bucket[table]
            end, start = wait + schedule.tenor[table], prices[wait]
            if end > wait:
                last, before, annuity = prices[end], annuities[wait], annuities[end]
                for path in range(paths):
                    asset[path] = start[path] - last[path]
                    numeraire[path] = annuity[path] - before[path]
            else:
                carry, level = schedule.carry[table], index_prices[row, schedule.underlying[table]]
                for path in range(paths):
                    asset[path], numeraire[path] = carry * level[path], start[path]
            if tables.density[table] > 0.0:
                _add_mark(tables, table, asset, numeraire, total)
            else:
                due = fixing if schedule.in_arrears[table] else flow[row]
                _add_payoff(payoffs, bucket, asset, numeraire, pieces, total if wait else due)
        for path in range(paths):
            total[path] += fixing[path]
        if row + 1 < len(flow):
            floating, paid, price = schedule.floating[row], flow[row + 1], prices[1]
            for path in range(paths):
                paid[path] += (fixing[path] + floating * (1.0 - price[path])) / price[path]
