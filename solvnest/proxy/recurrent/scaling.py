"""Bringing inputs and flows to unit size, and the part of the flows that needs no network."""

from dataclasses import dataclass, replace

import numpy as np

from solvnest.arrays import Floats
from solvnest.proxy.recurrent.rows import DEFLATOR, INFLATION, RATES, RETURNS, Rows

CONSTANT = 1e-6  # an input that varies less than this is taken not to
RIDGES = 10.0 ** np.arange(-7.0, 3.5, 0.5)  # for each row


def yearly_inputs(rows: Rows, improved: bool) -> Floats:
    """The network's yearly inputs before scaling, by `[year, input, row]`.

    The paper's are three returns and five closing rates.
    """
    economy = rows.economy
    if not improved:
        return economy[1:, : RATES.stop]
    deflator, rates = economy[:, DEFLATOR, None], economy[:, RATES]
    excess = (1.0 + economy[1:, RETURNS]) * (deflator[1:] / deflator[:-1]) - 1.0
    others = np.diff(rates[:, ::2], axis=0), economy[1:, INFLATION, None]
    return np.concatenate([excess, rates[1:], *others, np.log(deflator[1:]), deflator[1:]], axis=1)


@dataclass(frozen=True)
class Moments:
    """A count of rows, and the sums of their values and squares. Blocks add up."""

    count: int
    first: Floats
    second: Floats

    @classmethod
    def of(cls, values: Floats) -> "Moments":
        """The moments along the last axis."""
        values = values.astype(float)
        return cls(values.shape[-1], values.sum(axis=-1), (values**2).sum(axis=-1))

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(
            self.count + other.count, self.first + other.first, self.second + other.second
        )

    def over_years(self) -> "Moments":
        """The moments with all years pooled."""
        years = len(self.first)
        return Moments(self.count * years, self.first.sum(axis=0), self.second.sum(axis=0))

    @property
    def mean(self) -> Floats:
        """The mean over rows."""
        return self.first / self.count

    @property
    def deviation(self) -> Floats:
        """The standard deviation over rows."""
        return np.sqrt(np.maximum(self.second / self.count - self.mean**2, 0.0))

    @property
    def standard(self) -> Floats:
        """The mean, and what to multiply by for unit variance."""
        varies = self.deviation > CONSTANT
        return np.array([self.mean, varies / np.where(varies, self.deviation, 1.0)])


@dataclass(frozen=True)
class TrainingStatistics:
    """The moments and ranges of the training set's inputs and flows. Blocks add up."""

    yearly: tuple[Moments, Moments]  # of the paper's inputs, and of the improved ones
    fixed: Moments
    flows: Moments
    limits: Floats  # [lowest or highest, fixed input]

    @classmethod
    def of(cls, rows: Rows) -> "TrainingStatistics":
        """The statistics of these rows."""
        plain, improved = (Moments.of(yearly_inputs(rows, each)) for each in (False, True))
        limits = np.array([rows.fixed.min(axis=1), rows.fixed.max(axis=1)], float)
        return cls((plain, improved), Moments.of(rows.fixed), Moments.of(rows.flows), limits)

    def __add__(self, other: "TrainingStatistics") -> "TrainingStatistics":
        both = np.vstack([self.limits, other.limits])
        return TrainingStatistics(
            (self.yearly[0] + other.yearly[0], self.yearly[1] + other.yearly[1]),
            self.fixed + other.fixed,
            self.flows + other.flows,
            np.array([both.min(axis=0), both.max(axis=0)]),
        )

    def scaling(self, improved: bool) -> "Scaling":
        """The scales that bring a network's inputs and flows to unit size.

        The improved network has a scale for each year, and starts from each year's mean flow.
        """
        yearly, flows = self.yearly[improved], self.flows
        if not improved:
            yearly, flows = yearly.over_years(), flows.over_years()
        shape = self.flows.mean.shape
        trend = np.zeros((len(terms(self.fixed.mean[:, None])), *shape))
        trend[0] = flows.mean
        flow_scale = flows.deviation * np.ones(shape)
        return Scaling(yearly.standard, self.fixed.standard, flow_scale, trend)


@dataclass(frozen=True)
class Scaling:
    """The scales of a network's inputs and outputs.

    A flow is the `trend` in the fixed inputs, plus `flow_scale` times the network's output.
    """

    yearly: Floats  # as `Moments.standard`
    fixed: Floats
    flow_scale: Floats  # [year, kind]
    trend: Floats  # [term, year, kind]

    def without(self, places: list[int]) -> "Scaling":
        """The scaling under which the fixed inputs at these places have no effect."""
        fixed = self.fixed.copy()
        fixed[1, places] = 0.0
        return replace(self, fixed=fixed)

    def yearly_of(self, rows: Rows, improved: bool) -> Floats:
        """The scaled yearly inputs, by `[year, input, row]`."""
        mean, scale = self.yearly[..., None].astype(np.float32)
        return (yearly_inputs(rows, improved) - mean) * scale

    def fixed_of(self, rows: Rows) -> Floats:
        """The scaled shocks and opening rates, by `[input, row]`."""
        mean, scale = self.fixed[..., None]
        return (rows.fixed - mean) * scale

    def trend_of(self, rows: Rows) -> Floats:
        """The polynomial part of the flows, by `[year, kind, row]`."""
        return np.tensordot(self.trend, terms(self.fixed_of(rows)), (0, 0))


def terms(fixed: Floats) -> Floats:
    """A constant, each input, each product of two, and each cube, by `[term, row]`."""
    first, second = np.triu_indices(len(fixed))
    return np.vstack([np.ones(fixed.shape[1]), fixed, fixed[first] * fixed[second], fixed**3])


@dataclass(frozen=True)
class Errors:
    """The normal equations of errors in the flows on the trend's terms. Blocks add up."""

    gram: Floats
    cross: Floats  # [term, year, kind]

    @classmethod
    def of(cls, scaling: Scaling, rows: Rows, predicted: Floats) -> "Errors":
        """The normal equations of the errors in these `predicted` flows."""
        basis = terms(scaling.fixed_of(rows))
        return cls(basis @ basis.T, np.tensordot(basis, rows.flows - predicted, (1, 2)))

    def __add__(self, other: "Errors") -> "Errors":
        return Errors(self.gram + other.gram, self.cross + other.cross)

    def correction(self, unseen: "Errors") -> Floats:
        """What to add to the trend: the ridge fit that does best on `unseen` flows and totals."""
        rows, count = self.gram[0, 0], len(self.gram)
        penalty = np.diag(np.minimum(np.arange(count), 1) * rows)
        fits = [
            np.linalg.solve(self.gram + ridge * penalty, self.cross.reshape(count, -1))
            for ridge in RIDGES
        ]

        def with_total(yearly: Floats) -> Floats:
            return np.column_stack([yearly[..., 0], yearly[..., 0].sum(axis=1)])

        def squared_error(fit: Floats) -> float:
            fit, target = with_total(fit), with_total(unseen.cross)
            return float(np.sum(fit * (unseen.gram @ fit - 2.0 * target)))

        return min((fit.reshape(self.cross.shape) for fit in fits), key=squared_error)
