"""A real-world year of credit: what survives, which ratings it then has, and what it is worth."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from solvnest.alm.ageing.market import Year
from solvnest.alm.assets.credit_classes import credit_of
from solvnest.alm.assets.lines import RATINGS, UNRATED, Assets
from solvnest.alm.assets.new_bonds import rating_discounts
from solvnest.alm.assets.trading import AMOUNTS, joined, scaled
from solvnest.arrays import Floats, share_of
from solvnest.esg.credit import Credit

DUST = 1e-12  # a smaller chance of a move is the rounding error of none


@dataclass(frozen=True)
class CreditYear:
    """Discounts are risky over risk-free prices. With no model they are ones, and nothing moves."""

    credit: Credit | None
    premia: Floats  # [opening or closing, sector]
    opening: Floats  # the discounts, by [sector, rating, tenor from 0]
    closing: Floats
    # [sector, rating, closing rating, tenor from 0]: the share that ends the year with that
    # rating, recoveries included, times its closing discount. At tenor 0 it is the share itself.
    outcomes: Floats

    @classmethod
    def of(cls, assets: Assets, premium: Floats | None, year: Year) -> "CreditYear":
        """The year, from each sector's opening `premium`: by default the model's."""
        credit, last = credit_of(assets), max(assets.longest_bond, 1)
        if credit is None:
            ones = rating_discounts(None, None, last)
            return cls(None, np.ones((2, 2)), ones, ones, ones[:, :, None])
        first = credit.start if premium is None else premium
        premia = np.array([first, first if year.credit_premium is None else year.credit_premium])
        opening, closing = (rating_discounts(credit, each, last) for each in premia)
        left = np.exp(-credit.decay * np.array(year.credit_intensity)[credit.sector])
        moves = np.array([_transitions(weights, left) for weights in credit.weights])
        outcomes = moves[..., None] * closing[:, None]
        # What has no rating is given none, though its quality and its value move all the same.
        moved = replace(credit, weights=credit.weights * left)
        outcomes[:, UNRATED, UNRATED] = rating_discounts(moved, premia[1], last)[:, UNRATED]
        return cls(credit, premia, opening, closing, outcomes)

    def shares(self, bonds: Assets) -> Floats:
        """What is left of each bond, by `[bond, closing rating]`."""
        return self.outcomes[..., 0][bonds.asset_class, bonds.rating]

    def worth(self, bonds: Assets, values: Floats) -> Floats:
        """Closing risk-free values by `[bond, tenor from 0]`, as `[bond, closing rating]`."""
        outcomes = self.outcomes[..., : values.shape[1]][bonds.asset_class, bonds.rating]
        return np.einsum("brt,bt->br", outcomes, values)


def _transitions(weights: Floats, left: Floats) -> Floats:
    """One sector's year by `[rating, closing rating]`, from what is `left` of each mode.

    It is the T with T W = W diag(left). Ratings that the model does not tell apart are one grade,
    which is entered by the first of them.
    """
    rated = weights[:UNRATED]
    grades, first, grade = np.unique(rated, axis=0, return_index=True, return_inverse=True)
    to_grades = (rated * left) @ np.linalg.pinv(grades)
    moves = np.zeros((len(RATINGS), len(RATINGS)))
    own = np.arange(UNRATED)[:, None]
    closing = np.where(grade[:, None] == np.arange(len(first)), own, first)
    moves[own, closing] = np.where(to_grades > DUST, to_grades, 0.0)
    return moves


def by_closing_rating(bonds: Assets, shares: Floats, values: Floats) -> Assets:
    """Each bond as a line for each rating that it may now have. Both arrays are by
    `[bond, closing rating]`, and give the proportions of its other amounts and of its value."""
    line, rating = np.nonzero(shares)
    parts = share_of(shares, shares.sum(axis=1, keepdims=True))[line, rating]
    value = bonds.market_value[:, None] * share_of(values, values.sum(axis=1, keepdims=True))
    lines = scaled(bonds.only(line), parts)
    lines = replace(lines, rating=rating, market_value=value[line, rating])
    return joined([_merged(lines.only(rating != UNRATED)), lines.only(rating == UNRATED)])


def _merged(lines: Assets) -> Assets:
    """Lines of the same terms added up, so that a bond never has more than one for a rating."""
    columns = lines.columns()
    terms = {name: column for name, column in columns.items() if name not in AMOUNTS}
    terms["cover"] = share_of(lines.collateral, lines.nominal).round(6)
    alike = pd.DataFrame(terms).groupby(list(terms), sort=False, dropna=False).ngroup().to_numpy()
    merged = lines.only(np.unique(alike, return_index=True)[1])
    for name in AMOUNTS:
        total = getattr(merged, name)
        total[:] = 0.0
        np.add.at(total, alike, columns[name])
    return merged
