"""What keeps the values of a large fund's single policies quick to find."""

import numpy as np

from solvnest.alm.compression.points import mean_by
from solvnest.alm.engine.terms import POOLS
from solvnest.alm.fund import FundPlan
from solvnest.alm.products.policies import Members, Policies, label_rows
from solvnest.alm.products.registry import kind_of
from solvnest.arrays import Floats, Integers, share_of

MANY_ROWS, BAND_YEARS = 20_000, 5
MOST_FOLLOWED = 50_000  # policies, into later years


def like_rows(rows: Policies, plan: FundPlan) -> Integers | None:
    """For each of many rows of savings, the most typical of those that differ from it only by a few
    years of age or of term. Any other row is like itself alone."""
    if len(rows) <= MANY_ROWS:
        return None
    read, placement = plan.pooling.basis.read, plan.pooling.placement
    is_banded = read(rows, lambda each: kind_of(each).primitive == POOLS and not each.stays_whole)
    plateau = read(rows, lambda each: each.savers_plateau)
    labels, examples = label_rows(
        placement.group, placement.annuity_group, rows.sex, np.minimum(rows.seniority, plateau),
        *(-(-years // BAND_YEARS) for years in (rows.age, rows.term, rows.premium_term)),
        rows.unit_linked_reserve > 0, np.ceil(10 * rows.unit_linked_share),
        np.where(is_banded, -1, np.arange(len(rows))),
    )  # fmt: skip
    distance = np.abs(rows.age - mean_by(labels, 1.0 * rows.age, rows.size)[labels])
    order = np.lexsort((distance, labels))
    return order[np.searchsorted(labels[order], np.arange(len(examples)))][labels]


def followed(rows: Policies, members: Members) -> Floats:
    """How many policies each stands for in later years: 0 if it is left out of the sample.

    The sample is systematic, with chances that follow each amount, so large policies are all in it.
    """
    if len(members.row) <= 2 * MOST_FOLLOWED:
        return np.ones(len(members.row))
    amounts = (members.amounts(rows, name) for name in members.shares)
    shares = np.mean([share_of(each, each.sum()) for each in amounts], axis=0)
    chances = np.minimum(MOST_FOLLOWED * shares, 1.0)
    is_taken = np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0.0) > 0
    return share_of(1.0 * is_taken, chances)
