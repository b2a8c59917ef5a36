"""What a payment that follows consumer prices is worth, today and on each path."""

from typing import TYPE_CHECKING

from solvnest.arrays import Floats
from solvnest.esg.scenarios import Scenarios

if TYPE_CHECKING:
    from solvnest.esg.generator import Generator


def forward_index(models: "Generator", last: int) -> Floats:
    """The price index for which a payment at each time from 0 to `last` can be swapped today."""
    return models.inflation.central(models.curve, last)


def forward_growth(models: "Generator", scenarios: Scenarios, row: int, reach: int) -> Floats:
    """The same from a later row, as growth since then, by `[tenor from 1 to reach, path]`.

    `models` made the `scenarios`, which are not rebased. Rebasing leaves the result as it is.
    """
    index = forward_index(models, row + reach)
    return (index[row + 1 :] / index[row])[:, None] + 0.0 * scenarios.deflator[row]
