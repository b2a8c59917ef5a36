"""The shareholder's side of a year: the company's tax, and which funds hold what is left."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from solvnest.alm.fund import Portfolio
from solvnest.alm.named_funds import SHAREHOLDER, NamedFund
from solvnest.arrays import Floats


def taxed(result: float, loss: float, rate: float) -> tuple[float, float]:
    """The tax on a result after the `loss` brought forward, and the loss that is carried on."""
    return rate * max(result - loss, 0.0), max(loss - result, 0.0)


def pro_rata(amounts: ArrayLike) -> Floats:
    """Shares in proportion to the amounts that are above 0; equal ones if none is."""
    weights: Floats = np.maximum(amounts, 0.0)
    return weights / weights.sum() if weights.any() else np.full(len(weights), 1.0 / len(weights))


def with_tax_loss(funds: Sequence[Portfolio], loss: float) -> list[Portfolio]:
    """The funds, with the company's tax loss shared out as their own losses are."""
    shares = pro_rata([fund.brought_forward.tax_loss for fund in funds]).tolist()
    return [
        replace(fund, brought_forward=replace(fund.brought_forward, tax_loss=loss * share))
        for fund, share in zip(funds, shares, strict=True)
    ]


def placed(amount: float, funds: Sequence[NamedFund], held: Floats) -> Floats:
    """Each fund's part of an amount that the shareholder keeps, or has to find.

    It is the shareholder's own fund's, as far as what that holds can pay. The rest is shared, by
    what they hold, between the other funds that are not ring-fenced, or between all if all are.
    """
    if len(funds) < 2:
        return np.array([amount])
    parts, others = np.zeros(len(funds)), np.array([fund.name != SHAREHOLDER for fund in funds])
    parts[~others] = np.maximum(amount, -np.maximum(held[~others], 0.0))
    free = others & [not fund.ring_fenced for fund in funds]
    sharing = free if free.any() else others
    parts[sharing] = (amount - parts.sum()) * pro_rata(held[sharing])
    return parts


def refilled(injected: Floats, funds: Sequence[NamedFund], held: Floats) -> float:
    """How much of what funds that ran dry were given comes from those that are not ring-fenced.

    The rest is new capital.
    """
    can_pay = (injected == 0.0) & ([not fund.ring_fenced for fund in funds] or [False])
    return float(min(injected.sum(), np.maximum(held, 0.0) @ can_pay))
