"""What `fit` says of all that its points leave open, and of options that have no effect."""

from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from solvnest.arrays import Floats
from solvnest.pipeline.losses.coverage import moves_with, pairs_named
from solvnest.proxy.bases import FAMILIES, all_terms
from solvnest.proxy.coverage import Coverage
from solvnest.proxy.fitting import Recipe
from solvnest.proxy.networks import FEWEST_POINTS
from solvnest.proxy.selection import POINTS_PER_TERM
from solvnest.storage.store import Record
from solvnest.storage.text import shown
from solvnest.wording import WARNING, counted, listed


def gap_notes(inputs: Path, points: Floats, coverage: Coverage, details: Record) -> Iterator[str]:
    """Each way in which the points do not determine the proxy, with the rule that settled it."""
    for follower in coverage.followers:
        name = shown(follower.name)
        rule = (
            f"so the points cannot tell their effects apart. The model leaves {name} out, and "
            "gives its effect to the rest"
            if follower.name in details["left_out"]
            else "so its own effect rests on the little by which it differs"
        )
        yield (
            f"{WARNING}{inputs}: {moves_with(follower)}, {rule}. It holds only where they move "
            f"together. Add points at which {name} moves alone."
        )
    if coverage.apart:
        yield (
            f"{WARNING}{inputs}: no point moves {pairs_named(coverage.apart)}, so the effect of a "
            "joint move is not known. The polynomial adds their separate effects, with no cross "
            "term. Add points that move them together."
        )
    levels = (len(np.unique(column)) for column in points.T)
    if flags := [shown(name) for name, n in zip(coverage.factors, levels, strict=True) if n == 2]:
        yield (
            f"{inputs}: the points have only two values of {listed(flags)}, so the model is a "
            "straight line between them."
        )
    room = len(points) // POINTS_PER_TERM
    quadratic = sum(map(coverage.shows, all_terms(points.shape[1], min(details["degree"], 2))))
    if details["terms_considered"] == room < quadratic:
        yield (
            f"{inputs}: {len(points):,} points allow only {room:,} terms, so some squares or cross "
            "terms of the later factors were not considered. Give more points."
        )
    if details["terms_confounded"]:
        yield (
            f"{inputs}: the points cannot tell {counted(details['terms_confounded'], 'term')} from "
            "simpler ones, and the simpler are used. More varied points would settle that."
        )


def option_notes(recipe: Recipe, given: Collection[str], points: int) -> Iterator[str]:
    """The options among those `given` that change nothing."""
    if recipe.weighted and not FAMILIES[recipe.basis].has_weight:
        yield f"--weighted went unused, since the {recipe.basis} basis has a weight of 1."
    if "criterion" in given and recipe.method == "full":
        yield "--criterion went unused, since the full method takes every term."
    if "ridges" in given and points < FEWEST_POINTS:
        yield f"--ridges went unused, since ridges need {FEWEST_POINTS:,} points."
