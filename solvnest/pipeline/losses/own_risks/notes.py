"""What `shocks` says of a user's own risks: what they rest on, and what they leave out."""

from collections.abc import Iterator

import numpy as np

from solvnest.capital.losses.components import Components
from solvnest.capital.losses.copula import Risks
from solvnest.capital.losses.factors import LEVEL, QUANTILE
from solvnest.capital.losses.points import OuterPoints
from solvnest.pipeline.losses.own_risks.sources import LIFE, OwnRisks
from solvnest.wording import WARNING, counted, listed

FEWEST_POINTS = 736  # for the largest loss to be a 97.5% bound on the quantile
AS_STATED = 0.005  # the gap in a correlation that goes unsaid


def source_notes(own: OwnRisks) -> Iterator[str]:
    """The remarks on its files, whether there are enough points, and what a history explains."""
    yield from own.notes
    if own.file:
        yield from _on_count(own.file.points)
    if own.history and own.components is own.history.components:
        history, found = own.history, own.history.components
        middle = int(np.abs(found.maturities - 10).argmin())
        yield (
            f"shocks.history has {history.dates:,} dates over {history.years:.1f} years, in which "
            f"the {found.maturities[middle]:g}-year rate has a volatility of "
            f"{1e4 * np.sqrt(found.variances[middle]):.0f} bp a year. {explained(found)} The "
            "history's own trend is left out."
        )


def explained(found: Components) -> str:
    """How much of the curve's variance the components explain, and the most that they miss."""
    shares, worst = [f"{share:.1%}" for share in found.shares], int(found.left.argmax())
    text = f"{counted(len(shares), 'principal component explains', 'principal components explain')}"
    text += f" {found.shares.sum():.2%} of the variance"
    text += f" ({', '.join(shares)})" * (len(shares) > 1)
    if (left := 1e4 * found.left[worst]) < 0.05:
        return f"{text}."
    return (
        f"{text}; the rest has a standard deviation of up to {left:.1f} bp, in the "
        f"{found.maturities[worst]:g}-year rate."
    )


def _on_count(points: OuterPoints) -> Iterator[str]:
    count, effective = int((points.weights > 0).sum()), points.effective
    if count < FEWEST_POINTS:
        yield (
            f"{WARNING}shocks.file has {counted(count, 'point')}, too few for a 99.5% quantile: "
            f"{LEVEL**count:.0%} of the time, that many random points all fall short of it. Take "
            f"`scr` as a stress, or give at least {FEWEST_POINTS} points, and rather 10,000."
        )
    elif effective < FEWEST_POINTS:
        yield (
            f"{WARNING}The weights of shocks.file make its {count:,} points worth "
            f"{effective:,.0f} equally likely ones, too few for a 99.5% quantile unless the light "
            "points are those that lose most."
        )
    if (distinct := len(np.unique(points.values, axis=0))) < min(count / 2, FEWEST_POINTS):
        yield f"Only {distinct:,} of the {count:,} points of shocks.file differ."


def model_notes(own: OwnRisks, risks: Risks) -> Iterator[str]:
    """What the real-world generator gives, what it does not, and how the two are joined."""
    given = own.config.shocks
    if not given.real_world or own.file:
        return
    others = [name for name in given.factors if name not in own.replaced]
    generated = [name for name in risks.names if name not in others]
    note = (
        f"The real-world generator gives {listed(generated)}, with its risk premia and the "
        "volatilities that value options."
        if generated
        else "The real-world generator gives none of shocks.factors."
    )
    if others:
        note += f" It has no model of {listed(others)}, which keep their usual shocks."
    if generated and set(others) & set(LIFE) and given.correlation is None:
        note += f" Adverse markets and life risks have a correlation of {given.life_correlation:g}."
    if "equity" in generated:
        equity = risks.factors[risks.names.index("equity")].values(np.array([QUANTILE]))[0]
        note += f" At its 99.5% quantile, type 1 equity is {equity:+.1%} from its forward value."
    yield note
    if given.correlation is not None and len(own.replaced) > 1:
        yield (
            f"Between {listed([*own.replaced])}, the correlations are those of esg.correlation, "
            "and not of shocks.correlation."
        )
    kept = [risks.names.index(name) for name in others]
    gaps = [
        (abs(used - asked), leader, other, asked, used)
        for leader, row in own.stated.items()
        for other, asked, used in zip(
            others, row, risks.correlation[risks.names.index(leader), kept], strict=True
        )
    ]
    if gaps and max(gaps)[0] > AS_STATED:
        _, leader, other, asked, used = max(gaps)
        yield (
            f"{WARNING}The generator's own correlations leave no room for those stated between its "
            f"factors and the others, which are scaled down: between {leader} and {other}, from "
            f"{asked:.2f} to {used:.2f}. The table `correlations` has them all."
        )
