"""A fund with two ways to lose and a closed form: the floored fund, which has also sold a call.

The floor costs when equity falls, and the call when it rises. Each gives about half of the tail.
"""

from functools import cache

from scipy import optimize, stats

from tests import floored

SOLD = 70.0  # the call's nominal; its strike and expiry are the floor's


def call(shock, years):
    """By parity with the floor."""
    return (
        SOLD / 100 * (floored.put(shock, years) + 100 * (1 + shock) - 100 / (1 + floored.RATE) ** 2)
    )


def write(folder):
    config, price = floored.write(folder), call(0.0, 2)
    (folder / "assets.csv").write_text(
        "kind,market_value,book_value,nominal,strike,maturity\n"
        f"cash,{floored.CASH + price},{floored.CASH + price},,,\n"
        f"call,{-price},{-price},{-SOLD},1,2\n"
    )
    config.write_text(config.read_text() + "indices.equity.income_yield = 0\n")
    return config


def loss(shock):
    return floored.loss(shock) + call(shock, 1) - call(0.0, 2)


@cache
def scr(equity):
    """The loss that the `equity` factor's two tails pass with a chance of 0.5% together."""

    def passed(level):
        def gap(score):
            return loss(equity.values(stats.norm.ppf([score]))[0]) - level

        return optimize.brentq(gap, 1e-9, 0.5) + 1 - optimize.brentq(gap, 0.5, 1 - 1e-9) - 0.005

    return optimize.brentq(passed, 1, 20)
