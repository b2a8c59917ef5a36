"""What `nested`, `lsmc` and `curve-fit` say of their risks, beside those of `scr`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from solvnest.capital.losses.factors import FACTORS
from solvnest.capital.losses.formula import SHOCKS, Counterparts, net_charges
from solvnest.pipeline.losses.inputs import extra_rate_fall
from solvnest.pipeline.losses.nested_simulation import NestedSimulation

PATHS = 1024  # on which single shocks are valued, the same for each
MATERIAL, LARGE = 0.01, 0.05  # of the net basic SCR: a charge, and a gap between two of them
NOISE_ERRORS = 2.0
SELECTIVE = ("mass_lapse", "lapse", "mortality")  # `scr` keeps them to the policies where they cost
WORDS = {
    "interest_up": "a rise in rates",
    "interest_down": "a fall in rates",
    "lapse_mass": "mass lapse",
    "lapse_up": "a rise in lapses",
    "lapse_down": "a fall in lapses",
    "expense": "the level of expenses",
    "inflation": "expense inflation",
    "default": "counterparty default",
    "non_life": "non-life",
}
FACTOR_OF = {shock: factor for factor, shocks in SHOCKS.items() for shock in shocks.values()}


class Comparison:
    """The stage's factors against the shocks of `scr`, with the amounts by which they differ."""

    def __init__(self, nest: NestedSimulation) -> None:
        self.nest, self.formula = nest, nest.job.results_of("scr")
        self.extra_fall = extra_rate_fall(nest.job.inputs) * ("rates" in nest.risks.names)
        self.losses, self.noise = self._value_single_shocks()
        whole, share = self.losses.get("expense and inflation", 0.0), 0.0
        if whole > 0:  # profit sharing can turn a small part into a gain, which is no charge
            share = float(np.clip(1.0 - self.losses["expense"] / whole, 0.0, 1.0))
        self.counterparts = Counterparts(nest.risks.factors, net_charges(self.formula, share))

    def results(self) -> dict[str, Any]:
        """The stage's `standard_formula`."""
        return {
            "same_risks": self.counterparts.same_risks(self.nest.job.config.rules),
            "net_bscr": self.formula["net_bscr"],
            "scr": self.formula["scr"],
            "shocks": self.counterparts.shocks,
            "left_out": self.counterparts.left_out,
        }

    def notes(self) -> Iterator[str]:
        """Each material way in which the two do not measure the same risks."""
        yield from self._left_out()
        yield from self.turned().values()
        yield from self._offsets()
        if self.extra_fall.any():
            yield (
                "Rates are so low that the regulatory fall is small or nil, so the rates factor "
                f"falls by up to {100 * self.extra_fall.max():.2f} points more: at least the shift "
                f"of the 2027 rules. At once, that {_loses(self.losses['interest_down'])}, where "
                f"`scr` charges {self.counterparts.charges['interest_down']:,.0f}. Set "
                'shocks.rate_fall = "regulatory" to keep to the regulation.'
            )

    def turned(self) -> dict[str, str]:
        """A note for each factor whose shock binds the other way from its adverse direction."""
        found, notes = self.counterparts, {}
        costs = {**found.charges, **self.losses}
        for factor in found.factors:
            other = "up" if factor.adverse == "down" else "down"
            shocks = SHOCKS.get(factor.name, {})
            shock = shocks.get(other, "")
            if shock == found.shocks.get(factor.name) and self._is_material(found.charges[shock]):
                adverse = max(costs.get(shocks.get(factor.adverse, ""), 0.0), 0.0)
                if costs[shock] > adverse:
                    notes[factor.name] = (
                        f"`scr` charges {found.charges[shock]:,.0f} for {_words(shock)}. The "
                        f"{factor.name} factor goes that way too, but its correlations take "
                        f"{factor.adverse} as adverse. "
                        f'Set shocks.adverse.{factor.name} = "{other}".'
                    )
        return notes

    def _is_material(self, amount: float, share: float = MATERIAL) -> bool:
        dust = 1e-9 * abs(self.formula["assets"])
        return bool(amount > max(share * self.formula["net_bscr"], dust))

    def _value_single_shocks(self) -> tuple[dict[str, float], float]:
        """What `scr` cannot tell: the loss at once from a shock as the factors make it, on all
        policies. Also the standard error of one value."""
        charges, points = net_charges(self.formula, 0.0), dict[str, dict[str, float]]()
        if charges["expense"] > 0:
            points["expense"] = {"expense": FACTORS["expense"].rise}
            inflation = {"inflation": FACTORS["inflation"].rise}
            points["expense and inflation"] = points["expense"] | inflation
        if self.extra_fall.any():
            points["interest_down"] = {"rates": -1.0}
        for name in (name for name in SELECTIVE if name in self.nest.risks.names):
            for way, shock in SHOCKS[name].items():
                if self._is_material(charges[shock]):
                    points[shock] = {
                        name: FACTORS[name].rise if way == "up" else -FACTORS[name].fall
                    }
        if not points:
            return {}, 0.0
        valued = self.nest.today([{}, *points.values()], PATHS, "single shocks")
        losses = valued.net_asset_value[0] - valued.net_asset_value[1:]
        return dict(zip(points, losses.tolist(), strict=True)), float(valued.standard_error[0])

    def _left_out(self) -> Iterator[str]:
        found = {
            shock: charge
            for shock, charge in self.counterparts.left_out.items()
            if self._is_material(charge)
        }
        if not found:
            return
        listed = "; ".join(f"{_words(shock)}, {charge:,.0f}" for shock, charge in found.items())
        figures = self.results()
        note = (
            "These net charges of `scr` have no factor, so the loss leaves them out: "
            f"{listed}. The net basic SCR is {figures['net_bscr']:,.0f}, or "
            f"{figures['same_risks']:,.0f} on the factors' risks alone."
        )
        factors = dict.fromkeys(FACTOR_OF[shock] for shock in found if shock in FACTOR_OF)
        if absent := [name for name in factors if name not in self.nest.risks.names]:
            note += f" Add {', '.join(absent)} to shocks.factors."
        if "mortality" in factors and "mortality" not in absent:
            note += " One factor cannot stand for both mortality and longevity."
        yield note

    def _offsets(self) -> Iterator[str]:
        for name, shock in self.counterparts.shocks.items():
            if name in SELECTIVE and shock in self.losses:
                charge, loss = self.counterparts.charges[shock], self.losses[shock]
                if self._is_material(charge - max(loss, 0.0) - NOISE_ERRORS * self.noise, LARGE):
                    yield (
                        f"`scr` charges {charge:,.0f} for {_words(shock)}, on the policies where "
                        f"it costs. The {name} factor moves all policies, so gains on the others "
                        f"offset that: the same shock then {_loses(loss)}."
                    )


def _words(shock: str) -> str:
    return WORDS.get(shock, shock)


def _loses(amount: float) -> str:
    return f"{'gains' if amount < 0 else 'loses'} {abs(amount):,.0f}"
