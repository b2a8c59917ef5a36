"""A rough surface through valued points, which is quick to read at a million others."""

from dataclasses import dataclass

import numpy as np

from solvnest.arrays import Flags, Floats

KNOTS = (-1.5, 0.0, 1.5)  # in standard deviations of a factor
PENALTIES = 10.0 ** np.arange(-4.0, 4.5, 0.5)
LINEAR, CROSSED = 30.0, 0.3  # the sizes of those terms beside a kink's, so the penalty's shares
MOST_AXES = 24  # whole curves have far more factors than that, which move together
STEPS = 16  # from no shock to a scenario, when its loss is shared out
MOST_FITTED, MOST_SHARED = 4096, 512  # points, when it is


@dataclass(frozen=True)
class Surface:
    """A broken line in each factor, plus a quadratic in all of them, for each of some targets.

    It bends both ways, so it sees a loss on each side of a factor, or in opposite corners.
    """

    centre: Floats  # [factor]
    scale: Floats
    level: Floats  # [target]
    lines: Floats  # [term, target]
    axes: Floats  # [factor, axis] of the quadratic: the factors, or their principal components
    products: Floats  # [target, axis, axis]

    def at(self, values: Floats) -> Floats:
        """The targets by `[target, point]`, at these values by `[point, factor]`."""
        scores = (values - self.centre) / self.scale
        found = self.level + _lines(scores) @ self.lines
        along = scores @ self.axes
        bends = [np.einsum("pf,pf->p", along @ each, along) for each in self.products]
        return found.T + np.array(bends)

    def contributions(self, values: Floats, weights: Floats) -> Floats:
        """Each factor's mean part in the first target at these points, beyond that of no shock.

        Factors move towards each point in turn, a small step each, as in Aumann and Shapley's rule.
        """
        reached, parts = np.zeros(values.shape), np.zeros(values.shape[1])
        so_far = self.at(reached[:1])[0, 0]
        for step in range(1, STEPS + 1):
            for factor in range(len(parts))[:: 1 if step % 2 else -1]:
                reached[:, factor] = values[:, factor] * step / STEPS
                now = np.average(self.at(reached)[0], weights=weights)
                parts[factor] += now - so_far
                so_far = now
        return parts


def fit_surface(values: Floats, targets: Floats) -> tuple[Surface, Floats]:
    """The ridge regression of `targets`, and its error at each point when that one is left out.

    Both are by `[target, point]`. Each target takes the penalty with the least such error.
    """
    centre, scale = values.mean(axis=0), values.std(axis=0)
    scale = np.where(np.ptp(values, axis=0) > 0.0, scale, 1.0)
    scores, axes = (values - centre) / scale, np.eye(len(centre))
    if len(centre) > MOST_AXES:
        variances, vectors = np.linalg.eigh(scores.T @ scores / len(scores))
        axes = (vectors / np.sqrt(np.maximum(variances, 1.0)))[:, -MOST_AXES:]
    crossed, (first, second) = scores @ axes, np.triu_indices(axes.shape[1])
    terms = np.hstack([_lines(scores), CROSSED * crossed[:, first] * crossed[:, second]])
    means, mean = terms.mean(axis=0), targets.mean(axis=1)
    left, sizes, right = np.linalg.svd(terms - means, full_matrices=False)
    centred = targets.T - mean
    along = left.T @ centred

    def left_out(penalty: float) -> Floats:
        kept = sizes**2 / (sizes**2 + penalty)
        leverage = left**2 @ kept + 1.0 / len(values)
        return (centred - left @ (kept[:, None] * along)) / np.maximum(1 - leverage, 1e-12)[:, None]

    errors = np.array([left_out(penalty) for penalty in PENALTIES])
    best = (errors**2).sum(axis=1).argmin(axis=0)
    fitted = right.T @ (sizes[:, None] / (sizes[:, None] ** 2 + PENALTIES[best]) * along)
    products = np.zeros((len(targets), axes.shape[1], axes.shape[1]))
    products[:, first, second] = CROSSED * fitted[-len(first) :].T
    surface = Surface(centre, scale, mean - means @ fitted, fitted[: -len(first)], axes, products)
    return surface, errors[best, :, np.arange(len(targets))]


def shared_out(
    values: Floats, losses: Floats, weights: Floats, is_near: Flags, scr: float
) -> tuple[Floats, float, float]:
    """Each factor's contribution to the `scr`, and the loss without shocks. They add up to it.

    They are those of a surface through the valued points, at the weighted points near the quantile.
    The last figure is its error at those points, when each is left out.
    """
    ranked, near = np.argsort(losses, kind="stable"), np.flatnonzero(is_near)[:MOST_SHARED]
    fitted = np.union1d(ranked[:: -(-len(ranked) // MOST_FITTED)], near)
    surface, gaps = fit_surface(values[fitted], losses[None, fitted])
    error = float(np.sqrt(np.mean(gaps[0, np.isin(fitted, near)] ** 2)))
    parts = surface.contributions(values[near], weights[near])
    unshocked = float(surface.at(np.zeros((1, len(parts))))[0, 0])
    if not (sizes := np.abs(parts).sum()):
        return parts, scr, error
    return parts + (scr - unshocked - parts.sum()) * np.abs(parts) / sizes, unshocked, error


def _lines(scores: Floats) -> Floats:
    return np.hstack([LINEAR * scores, *(np.abs(scores - knot) for knot in KNOTS)])
