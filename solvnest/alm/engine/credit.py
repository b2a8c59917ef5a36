"""Credit in the ladders: each year's migration and defaults, and the discount for those to come."""

from solvnest.alm.engine.records import lanes
from solvnest.alm.engine.state import Block, Paths
from solvnest.alm.engine.terms import Tables
from solvnest.arrays import Floats
from solvnest.compiled import entry_kernel, kernel

PREMIUM, INTENSITY = range(2)


@kernel
def decay(exponent: float) -> float:
    """exp(-exponent), in arithmetic that the compiler can run on all lanes at once.

    The error is under 1e-13 for exponents from -2 up.
    """
    x = min(exponent, 40.0) * (-1.0 / 64.0)
    series = 1.0 / 362880.0 + x * (1.0 / 3628800.0)
    series = 1.0 / 5040.0 + x * (1.0 / 40320.0 + x * series)
    series = 1.0 / 120.0 + x * (1.0 / 720.0 + x * series)
    series = 1.0 / 6.0 + x * (1.0 / 24.0 + x * series)
    power = 1.0 + x * (1.0 + x * (0.5 + x * series))
    power *= power
    power *= power
    power *= power
    power *= power
    power *= power
    return power * power


@kernel
def read_credit(
    tables: Tables, paths: Paths, own: int, time: int, reach: int, block: Block
) -> None:
    """Load each class's risky zero-coupon prices, from the curve now loaded."""
    row = time - paths.first_year
    for number in range(len(block.risky)):
        premium = paths.credit[row, PREMIUM, tables.credits[number].sector, own]
        for tenor in range(1, reach + 1):
            level, slope = paths.credit_level[row, number, tenor], paths.credit_slope[number, tenor]
            risky, price = block.risky[number][tenor].price, block.market.prices[tenor]
            for lane in lanes():
                risky[lane] = price[lane] * decay(level + slope * premium[lane])


@kernel
def migrate(tables: Tables, paths: Paths, own: int, time: int, last: int, block: Block) -> None:
    """Take the year's losses off the flows due at `time` and later, and off their book values."""
    row, left = time - paths.first_year, block.work.share_unsold
    for number in range(len(block.risky)):
        intensity = paths.credit[row, INTENSITY, tables.credits[number].sector, own]
        level, slope = paths.credit_level[row, number, 0], paths.credit_slope[number, 0]
        ladder = block.ladders[number]
        due = ladder[time]
        for lane in lanes():
            left[lane] = decay(level + slope * intensity[lane])
            lost = (1.0 - left[lane]) * (due.flow[lane] + due.book_value[lane])
            block.accounts.credit_losses[lane] += lost
        for later in range(time, last + 1):
            flow, book = ladder[later].flow, ladder[later].book_value
            for lane in lanes():
                flow[lane] *= left[lane]
                book[lane] *= left[lane]


@entry_kernel
def add_modes(
    weights: Floats, levels: Floats, slopes: Floats, premium: Floats, intensity: Floats,
    total: Floats,
) -> None:  # fmt: skip
    """Add up a zero-coupon bond's modes, as a multiple of the risk-free bond, by `[row, path]`.

    `levels` is by `[row, mode]`, and `slopes` by `[premium or intensity, mode]`.
    """
    for row in range(len(total)):
        priced, lived, value = premium[row], intensity[row], total[row]
        for mode in range(len(weights)):
            weight, level = weights[mode], levels[row, mode]
            ahead, past = slopes[PREMIUM, mode], slopes[INTENSITY, mode]
            for path in range(len(value)):
                value[path] += weight * decay(level + ahead * priced[path] + past * lived[path])


@entry_kernel
def value_legs(
    legs: Floats, prices: Floats, growth: Floats, index: Floats, levels: Floats, slopes: Floats,
    premium: Floats, left: Floats, values: Floats, timed_values: Floats,
) -> None:  # fmt: skip
    """Add up the values, and the timed values, of bonds outside the ladders, by `[row, path]`.

    `legs` is by `[fixed, floating or real; mode; row from 1]`, and zero-coupon `prices` by
    `[row, tenor from 1, path]`. The forward price index is `index`, by `[row, path]`, times a
    `growth` that is shaped as `prices`, or has one path for all. The share `left` is by
    `[row, mode, path]`. `levels` and `slopes` are as in `CreditPaths` from tenor 1, or empty.
    """
    has_credit, varies = len(levels) > 0, growth.shape[2] > 1
    for row in range(len(values)):
        value, timed, today, spread = values[row], timed_values[row], index[row], premium[row]
        for tenor in range(legs.shape[2] - row):
            price, before = prices[row, tenor], prices[row, max(tenor - 1, 0)]
            late, early, is_fixed = tenor + 1.0, max(tenor, 1.0), tenor == 0
            grown, sure = growth[row, tenor], growth[row, tenor, 0]
            for mode in range(legs.shape[1]):
                amounts = legs[:, mode, row + tenor]
                fixed, floating, real = amounts[0], amounts[1], amounts[2]
                if fixed == 0.0 and floating == 0.0 and real == 0.0:
                    continue
                level = levels[row, mode, tenor] if has_credit else 0.0
                slope = slopes[mode, tenor] if has_credit else 0.0
                surviving = left[row, mode]
                for path in range(len(value)):
                    forward = (grown[path] if varies else sure) * today[path]
                    # A floating coupon is worth its nominal at its year's start, less at its end.
                    due = (fixed - floating + real * forward) * price[path]
                    lent = floating * (1.0 if is_fixed else before[path])
                    risk = surviving[path]
                    if has_credit:
                        risk *= decay(level + slope * spread[path])
                    value[path] += risk * (due + lent)
                    timed[path] += risk * (late * due + early * lent)
