"""Inner paths from an imported risk-neutral set, which is finite and shared by all outer points.

A point draws its paths from the set at random, with replacement. Its best estimate is that of the
unshocked company on the whole set, plus the mean difference between the two on the paths drawn.
Each path's first-order response to the factors is treated likewise. That is unbiased for the
point's value on the whole set, and given the set, points are independent.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from solvnest.arrays import Floats, Integers
from solvnest.capital.losses.company import CompanyModel
from solvnest.esg.curve import Curve
from solvnest.esg.sampling import Sampling, stream
from solvnest.esg.scenarios import Scenarios

VOLATILITIES = ("rate_volatility", "equity_volatility")  # the factors that no rebasing can move


def refusal(name: str) -> str:
    """Why this factor cannot be valued on an imported set, and what to do."""
    return (
        f"The risk factor {name} cannot be valued: an imported set can be moved onto another "
        "curve, but not to another volatility. Take it out of [shocks], or remove [esg.imported] "
        "and calibrate a generator. `solvnest fit` regresses another model's results."
    )


@dataclass(frozen=True, kw_only=True)
class ImportedModel(CompanyModel):
    """A company whose inner paths are an imported set's. Its generator only prices its assets."""

    scenarios: Scenarios  # from today
    curve: Curve  # on which they start
    # By [projected fund, term, path], each less its mean over the set: the unshocked best estimate,
    # then its slope in each of the factors `names`.
    departures: Floats
    names: tuple[str, ...] = ()

    def controls(self, point: Mapping[str, float], picks: Integers) -> tuple["AgainstBase", ...]:
        """Each projected fund's control variate at this point, on these paths."""
        terms = np.array([1.0, *(point.get(name, 0.0) for name in self.names)])
        return tuple(map(AgainstBase, terms @ self.departures[..., picks]))

    def picks(self, sampling: Sampling, block: int) -> Integers:
        """The numbers of the set's paths that make up this block of a point's."""
        span, random = sampling.span(block), stream(sampling.seed, sampling.purpose, block)
        return random.integers(self.scenarios.paths, size=span.stop - span.start)

    def inner_paths(self, picks: Integers) -> Scenarios:
        """These paths, on the unshocked curve of the date that inner paths start at.

        After a real-world year they start afresh, as a generator's would: the set's first year
        serves as the company's second, on the forward curve and with forward inflation.
        """
        fund, paths = self.funds[0], self.scenarios.select(picks)
        if fund.year is None:
            return paths
        paths = paths.until(paths.horizon - 1).rebased(self.curve, self.generator.curve)
        prices = paths.price_index * fund.price_scale[:, None]
        return replace(paths, price_index=prices, first_year=1)


@dataclass(frozen=True)
class AgainstBase:
    """A control variate: a guess at each path's best estimate, less its mean over the set."""

    departures: Floats  # [path], of a point's own

    def by_path(self, _exposures: object, only: range) -> Floats:
        """What to take off the value of each of these paths."""
        return self.departures[: len(only)]
