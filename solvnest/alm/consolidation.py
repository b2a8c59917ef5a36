"""A company's figures on each path, from those of its funds.

All of them add up but tax, which the company pays on its funds' results taken together. A fund's
tax leaves with the shareholder's flow, so netting it afterwards moves no policyholder's benefit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np

from solvnest.alm.engine.state import Accounts, Exposure
from solvnest.alm.projection import Outcome, YearlyTotals
from solvnest.arrays import Floats

ACCOUNTS = list(Accounts.dtype.names or ())


@dataclass(frozen=True)
class FundPaths:
    """One fund on some paths. The last year is the wind-up."""

    values: dict[str, Floats]  # the engine's `Values`, each [path]
    results: Floats  # [year, path], before tax
    deflators: Floats  # [year, path], at the date of each year's tax


@dataclass(frozen=True)
class Taxation:
    """What the company's tax depends on beyond its funds' results."""

    rate: float
    loss: float = 0.0  # brought forward
    other_results: Floats | float = 0.0  # [year, 1]: the treaties', the same on every path

    def on(self, results: Floats) -> Floats:
        """Tax by `[year, path]`. Losses earn no refund: they are carried forward for ever, so what
        has been taxed so far is the highest that the cumulated result has been."""
        cumulated = np.cumsum(results + self.other_results, axis=0) - self.loss
        taxed = np.maximum.accumulate(np.maximum(cumulated, 0.0), axis=0)
        return self.rate * np.diff(taxed, axis=0, prepend=0.0)


def added_up(values: Sequence[dict[str, Floats]]) -> Outcome:
    """The outcome whose values are the sums of these. It has no groups or exposures."""
    total = {name: reduce(add, (each[name] for each in values)) for name in values[0]}
    return Outcome(total, np.zeros((2, 0)), Exposure.zeros(0, 0))


def consolidate(
    funds: Sequence[FundPaths], books: Sequence[YearlyTotals], taxation: Taxation
) -> tuple[Outcome, YearlyTotals]:
    """The company's outcome and books. The shareholder gains the tax that netting saves."""
    outcome, total = added_up([each.values for each in funds]), reduce(add, books)
    tax = taxation.on(reduce(add, (each.results for each in funds)))
    deflated = tax * funds[0].deflators
    values, accounts = dict(outcome.values), total.accounts.copy()
    values["shareholder"] = values["shareholder"] + values["tax"] - deflated.sum(axis=0)
    values["tax"] = deflated.sum(axis=0)
    for prefix, amounts in (("", tax), ("deflated_", deflated)):
        paid, left = (ACCOUNTS.index(prefix + name) for name in ("tax", "shareholder_flow"))
        accounts[left] += accounts[paid] - amounts.sum(axis=1)
        accounts[paid] = amounts.sum(axis=1)
    # The one line that is a rate. Each fund's counts by the reserves that it credits.
    rate, base = ACCOUNTS.index("market_rate"), ACCOUNTS.index("crediting_base")
    weights = [abs(each.accounts[base, 0]) for each in books]
    rates = [each.accounts[rate] for each in books]
    accounts[rate] = np.average(rates, axis=0, weights=weights if any(weights) else None)
    return replace(outcome, values=values), replace(total, accounts=accounts)
