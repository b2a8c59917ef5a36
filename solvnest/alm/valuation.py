"""From projected paths to the figures that are reported."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from solvnest.alm.controls import control_totals
from solvnest.alm.projection import Outcome
from solvnest.arrays import Floats
from solvnest.esg.sampling import BLOCK, Sampling, Tally

# What is averaged over paths. The engine's `Values` explains all but the first and last.
QUANTITIES = (
    "best_estimate", "discretionary", "expenses", "premiums", "unit_linked", "other_life", "tax",
    "shareholder", "reserve_left", "paid_out",
)  # fmt: skip
ACCEPTED_LEAKAGE, TOLERATED_LEAKAGE = 0.002, 0.005
LARGEST_RESIDUAL = 1e-9  # of the assets, on any path
CHANCE = 1e-4  # leakage that noise would give less often than this is no noise
MOST_ADDED_NOISE = 5.0  # times the plain standard error; beyond chance, with 32 replicates


def quantities(outcome: Outcome) -> Floats:
    """The `QUANTITIES` by `[quantity, path]`."""
    named = outcome.values | {"best_estimate": outcome.best_estimate, "paid_out": outcome.paid_out}
    return np.array([named[name] for name in QUANTITIES])


@dataclass(frozen=True)
class Sample:
    """Totals over projected paths. Blocks add up."""

    plain: Tally  # of the `QUANTITIES`
    controls: Tally | None
    squares: Floats  # of the `QUANTITIES`, about `centre`
    centre: Floats
    group_values: Floats
    residual: float  # the largest on any path

    @classmethod
    def of(
        cls,
        outcome: Outcome,
        assets: float,
        innovations: Floats | None,
        sampling: Sampling,
        block: int,
    ) -> "Sample":
        """The totals of one block of paths."""
        values, controls = quantities(outcome), None
        if innovations is not None:
            size = min(sampling.replicate_size, BLOCK)
            totals = control_totals(outcome.exposures, innovations, size)
            controls = Tally.of_totals(totals, sampling, block)
        centre = values.mean(axis=1)
        return cls(
            Tally.of(values, sampling, block),
            controls,
            ((values - centre[:, None]) ** 2).sum(axis=1),
            centre,
            outcome.group_values,
            float(np.abs(outcome.residual(assets)).max()),
        )

    def __add__(self, other: "Sample") -> "Sample":
        plain, gap = self.plain + other.plain, other.centre - self.centre
        return Sample(
            plain,
            self.controls + other.controls if self.controls and other.controls else None,
            self.squares + other.squares + gap**2 * self.paths * other.paths / plain.counts.sum(),
            plain.mean,
            self.group_values + other.group_values,
            max(self.residual, other.residual),
        )

    @property
    def paths(self) -> int:
        """How many paths were added up."""
        return int(self.plain.counts.sum())

    def controlled(self, weights: Floats | None) -> Tally:
        """The quantities less their controls, whose `weights` were fitted on other paths.

        Under a shock the weights are the unshocked fund's. If they add much noise to the best
        estimate, none is used.
        """
        if weights is None or self.controls is None:
            return self.plain
        found = Tally(self.plain.counts, self.plain.totals - self.controls.combined(weights).totals)
        plain, error = (each.standard_error[0] for each in (self.plain, found))
        rounding = LARGEST_RESIDUAL * np.abs(self.plain.mean).max()
        return self.plain if error > MOST_ADDED_NOISE * plain + rounding else found


def by_name(values: Floats) -> dict[str, float]:
    """The `QUANTITIES`, by name."""
    return dict(zip(QUANTITIES, values.tolist(), strict=True))


def by_line(mean: dict[str, float]) -> dict[str, float]:
    """The best estimate by line of business."""
    others = {name: mean[name] for name in ("unit_linked", "other_life")}
    return {"with_profit": mean["best_estimate"] - sum(others.values())} | others


def value_fund(
    sample: Sample, weights: Floats | None, central: Outcome, assets: float, book_equity: float
) -> dict[str, Any]:
    """The best estimate, FDB, TVOG, VIF and leakage. docs/results.md defines each key."""
    controlled = sample.controlled(weights)
    mean, error = by_name(controlled.mean), by_name(controlled.standard_error)
    plain, plain_error = by_name(sample.plain.mean), by_name(sample.plain.standard_error)
    deviation = by_name(np.sqrt(sample.squares / (sample.paths - 1)))
    best_estimate, central_estimate = mean["best_estimate"], float(central.best_estimate[0])
    benefits = best_estimate - mean["expenses"] + mean["premiums"]
    scale = assets or 1.0  # a book of term cover can start with no assets at all
    leakage, leakage_error = (assets - plain["paid_out"]) / scale, plain_error["paid_out"] / scale
    return {
        "assets": assets,
        "best_estimate": best_estimate,
        "best_estimate_se": error["best_estimate"],
        "guaranteed_benefits": benefits - mean["discretionary"],
        "future_discretionary_benefits": mean["discretionary"],
        "expenses": mean["expenses"],
        "premiums": mean["premiums"],
        "by_line": by_line(mean),
        "certainty_equivalent_best_estimate": central_estimate,
        "tvog": best_estimate - central_estimate,
        "net_asset_value": assets - best_estimate,
        "tax": mean["tax"],
        "value_in_force": mean["shareholder"],
        "value_in_force_se": error["shareholder"],
        "book_equity": book_equity,
        "reserve_left": mean["reserve_left"],
        "plain_best_estimate": plain["best_estimate"],
        "plain_best_estimate_se": plain_error["best_estimate"],
        "best_estimate_deviation": deviation["best_estimate"],
        "value_in_force_deviation": deviation["shareholder"],
        "leakage": leakage,
        "leakage_se": leakage_error,
        "leakage_grade": grade(leakage),
        "leakage_passed": leakage_passes(leakage, leakage_error, sample.plain.replicates),
        "controlled_leakage": (assets - mean["paid_out"]) / scale,
        "controlled_leakage_se": error["paid_out"] / scale,
        "certainty_equivalent_leakage": (assets - float(central.paid_out[0])) / scale,
        "accounting_residual": sample.residual / scale,
        "paths": sample.paths,
        "replicates": sample.plain.replicates,
    }


def leakage_to_add(assets: float, mean: dict[str, float]) -> float:
    """What the projection has lost of a fund's assets. A gain never lowers the best estimate."""
    return max(assets - mean["paid_out"], 0.0)


def with_leakage(results: dict[str, Any], added: float) -> dict[str, Any]:
    """`value_fund`'s results with this much added to the best estimate, by the lines' sizes."""
    lines, before = results["by_line"], results["best_estimate"]
    size = sum(map(abs, lines.values()))
    shares = {name: abs(value) / size if size else 1 / len(lines) for name, value in lines.items()}
    return results | {
        "best_estimate": before + added,
        "best_estimate_before_leakage": before,
        "leakage_added": added,
        "by_line": {name: value + added * shares[name] for name, value in lines.items()},
        "net_asset_value": results["net_asset_value"] - added,
    }


def leakage_passes(leakage: float, error: float, replicates: int) -> bool:
    """Whether leakage is within the tolerance, or within what sampling noise explains."""
    noise = stdtrit(replicates - 1, 1.0 - 0.5 * CHANCE) * error
    return bool(abs(leakage) <= max(TOLERATED_LEAKAGE, noise))


def grade(leakage: float) -> str:
    """The grade of leakage: "accepted", "to review" or "failed"."""
    if abs(leakage) <= ACCEPTED_LEAKAGE:
        return "accepted"
    return "to review" if abs(leakage) <= TOLERATED_LEAKAGE else "failed"
