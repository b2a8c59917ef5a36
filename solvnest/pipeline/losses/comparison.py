"""What `nested`, `lsmc` and `curve-fit` say of their risks, beside those of `scr`."""

from collections.abc import Iterator, Mapping, Sequence

from solvnest.arrays import Floats
from solvnest.capital.losses import formula
from solvnest.capital.losses.factors import FACTORS
from solvnest.pipeline.losses.inputs import extra_rate_fall
from solvnest.pipeline.losses.nested_simulation import NestedSimulation
from solvnest.pipeline.losses.own_risks import stakes
from solvnest.pipeline.losses.own_risks.sources import OwnRisks
from solvnest.report.layout import Results

PATHS = 1024  # on which single shocks are valued, the same for each
STAKE_PATHS = 256  # likewise, for what is at stake in a user's own curves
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
FACTOR_OF = {shock: factor for factor, ways in formula.SHOCKS.items() for shock in ways.values()}


class Comparison:
    """The stage's factors against the shocks of `scr`, with the amounts by which they differ."""

    def __init__(self, simulation: NestedSimulation) -> None:
        job, risks = simulation.job, simulation.risks
        self.names, self.rules, self.scr = risks.names, job.config.rules, job.results_of("scr")
        self.extra_fall = extra_rate_fall(job.inputs) * ("rates" in risks.names)
        self.losses, self.noise = dict[str, float](), 0.0  # at once; one value's standard error
        if points := formula.single_shocks(self.scr, risks.names, bool(self.extra_fall.any())):
            valued = simulation.today([{}, *points.values()], PATHS, "single shocks")
            losses = valued.net_asset_value[0] - valued.net_asset_value[1:]
            self.losses = dict(zip(points, losses.tolist(), strict=True))
            self.noise = float(valued.standard_error[0])
        share = formula.inflation_share(self.losses)
        self.counterparts, *self.of_parts = (
            formula.Counterparts(risks.factors, formula.net_charges(each, share))
            for each in (self.scr, *self._notional())
        )
        own, given = OwnRisks.of(job.inputs), job.config.shocks
        self.where = "the columns of shocks.file" if own.file else "shocks.factors"
        self._turned = list(formula.turned_factors(self.scr, self.counterparts, self.losses))
        if own.file:  # whose points say themselves what goes with what
            self._turned = []
        # Those whose direction needs no further note: it has one here, or no setting can turn it.
        fixed = [factor for factor in risks.factors if own.file or factor.name not in FACTORS]
        self.turned = [*self._turned, *fixed]

        def value(shocks: Sequence[Mapping[str, float]], purpose: str) -> Floats:
            return simulation.today(shocks, STAKE_PATHS, purpose).net_asset_value

        self.is_own = bool(given.file or given.history or given.real_world)
        self.other_sizes, self.stakes = list[str](), list[str]()
        if self.is_own:
            self.other_sizes = stakes.other_sizes(job.inputs, risks, simulation.generator)
            self.stakes += stakes.on_extension(own, value, self.scr)
            self.stakes += stakes.on_reduction(own, risks.names, value)

    def _notional(self) -> list[Results]:
        """The standard formula of each ring-fenced fund, and of the remaining part."""
        fenced = [own for own in self.scr.get("funds", {}).values() if own["ring_fenced"]]
        return [*fenced, self.scr["remaining_part"]] if fenced else []

    def results(self) -> Results:
        """The stage's `standard_formula`. Like the loss, all but `scr` and those that are marked
        as undiversified take no notice of ring fences."""
        undiversified = {
            "undiversified_same_risks": sum(each.same_risks(self.rules) for each in self.of_parts),
            "undiversified_net_bscr": sum(each["net_bscr"] for each in self._notional()),
        }
        sizes = {"same_sizes": not self.other_sizes} if self.is_own else {}
        return (
            sizes
            | {
                "same_risks": self.counterparts.same_risks(self.rules),
                "net_bscr": self.scr["net_bscr"],
                "scr": self.scr["scr"],
                "shocks": self.counterparts.shocks,
                "left_out": self.counterparts.left_out,
            }
            | (undiversified if self.of_parts else {})
        )

    def notes(self) -> Iterator[str]:
        """Each material way in which the two do not measure the same risks."""
        yield from self.stakes
        if self.is_own:
            sizes = "; ".join(self.other_sizes) or "the factors' sizes are the regulation's"
            yield (
                "The standard formula's figure on these risks, "
                f"{self.counterparts.same_risks(self.rules):,.0f}, keeps the regulation's shocks "
                "and correlations. So its gap to the 99.5% loss comes from your calibration as "
                f"well as from the method: at the quantiles, {sizes}."
            )
        yield from self._left_out()
        for factor in self._turned:
            shock = self.counterparts.shocks[factor.name]
            yield (
                f"`scr` charges {self.counterparts.charges[shock]:,.0f} for {_words(shock)}. The "
                f"{factor.name} factor goes that way too, but its correlations take "
                f"{factor.adverse} as adverse. "
                f"Set shocks.adverse.{self.counterparts.standard[factor.name]} = "
                f'"{factor.opposite}".'
            )
        yield from self._offsets()
        if self.extra_fall.any():
            yield (
                "Rates are so low that the regulatory fall is small or nil, so the rates factor "
                f"falls by up to {100 * self.extra_fall.max():.2f} points more: at least the shift "
                f"of the 2027 rules. At once, that {_loses(self.losses['interest_down'])}, where "
                f"`scr` charges {self.counterparts.charges['interest_down']:,.0f}. Set "
                'shocks.rate_fall = "regulatory" to keep to the regulation.'
            )

    def _left_out(self) -> Iterator[str]:
        charges = self.counterparts.left_out.items()
        found = {shock: each for shock, each in charges if formula.is_material(self.scr, each)}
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
        if absent := [name for name in factors if name not in self.counterparts.standard.values()]:
            note += f" Add {', '.join(absent)} to {self.where}."
        if "mortality" in factors and "mortality" not in absent:
            note += " One factor cannot stand for both mortality and longevity."
        yield note

    def _offsets(self) -> Iterator[str]:
        for name, shock in self.counterparts.shocks.items():
            if name in formula.SELECTIVE and shock in self.losses:
                charge, loss = self.counterparts.charges[shock], self.losses[shock]
                if formula.is_offset(self.scr, charge, loss, self.noise):
                    yield (
                        f"`scr` charges {charge:,.0f} for {_words(shock)}, on the policies where "
                        f"it costs. The {name} factor moves all policies, so gains on the others "
                        f"offset that: the same shock then {_loses(loss)}."
                    )


def _words(shock: str) -> str:
    return WORDS.get(shock, shock)


def _loses(amount: float) -> str:
    return f"{'gains' if amount < 0 else 'loses'} {abs(amount):,.0f}"
