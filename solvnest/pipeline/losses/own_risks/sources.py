"""Which source each risk comes from, and the factors and moves that they give together."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from solvnest.arrays import Floats
from solvnest.capital.losses.components import Components, by_year
from solvnest.capital.losses.copula import Risks
from solvnest.capital.losses.factors import (
    BETWEEN_MODULES,
    CURVE_FACTORS,
    FURTHER,
    Factor,
    factor_named,
)
from solvnest.capital.losses.moves import BEYOND, GeneratedYear, Moves
from solvnest.capital.losses.points import OuterPoints
from solvnest.capital.losses.real_world import generated_risks
from solvnest.errors import InputError
from solvnest.esg.generator import CREDIT_DRIVERS, Generator
from solvnest.esg.market_model import MarketModel
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.losses.own_risks.points_file import PointsFile, read_points_file
from solvnest.pipeline.losses.own_risks.rate_history import RateHistory, read_rate_history
from solvnest.pipeline.losses.own_risks.standard import read_risks
from solvnest.pipeline.market.models import with_premia
from solvnest.pipeline.settings import Config
from solvnest.storage.findings import Findings
from solvnest.storage.reading import Reading

LIFE = ("mass_lapse", "lapse", "mortality", "expense", "inflation")
_READ: WeakKeyDictionary[Inputs, "OwnRisks"] = WeakKeyDictionary()


def has_credit_factors(names: Collection[str]) -> bool:
    """Whether the generator's credit model moves bonds' spreads, those of governments included."""
    return any(name in names for name in CREDIT_DRIVERS)


@dataclass(frozen=True)
class OwnRisks:
    """The files of a user's own risks, each read once, with what was remarked on them."""

    config: Config
    history: RateHistory | None = None
    file: PointsFile | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, inputs: Inputs) -> "OwnRisks":
        """Those of these inputs. It raises an error that lists what is wrong with them."""
        if inputs not in _READ:
            _READ[inputs] = cls._read(inputs)
        return _READ[inputs]

    @classmethod
    def _read(cls, inputs: Inputs) -> "OwnRisks":
        config, findings = inputs.config, Findings()
        own, given = cls(config), config.shocks
        if given.real_world and config.esg.imported:
            raise InputError(
                "shocks.real_world needs a calibrated generator, and the scenarios are imported. "
                "Give your own generator's first year as shocks.file."
            )
        if not (given.history or given.file):
            return own
        reading = Reading(findings, config.input.decimal, config.input.day_first)
        with findings.collecting():
            if given.history:
                own = replace(own, history=read_rate_history(config, reading))
            if given.file:
                file = read_points_file(config, reading, inputs.curves, own.modelled)
                own = replace(own, file=file)
        findings.stop_on_problems()
        return replace(own, notes=tuple(findings.notes))

    @property
    def replaced(self) -> dict[str, tuple[str, ...]]:
        """The factors that stand in for each standard one. The first takes its correlations."""
        given, esg = self.config.shocks, self.config.esg
        if self.history:
            return {"rates": CURVE_FACTORS[: len(self.history.components.loadings)]}
        if not given.real_world:
            return {}
        rates = CURVE_FACTORS[: esg.calibration.factors if esg.rates == MarketModel.name else 1]
        rates += ("real_rate",) * (esg.inflation != "deterministic")
        rates += ("prices",) * (esg.inflation == "jarrow-yildirim")
        found = {"rates": rates, "equity": ("equity", "equity_2"), "property": ("property",)}
        if esg.has_credit:
            governments = ("credit_governments",) * (not given.risk_free_governments)
            has_own = "government_spread" in given.factors
            found["spread"] = ("credit_companies", *governments * (not has_own))
            found["government_spread"] = governments
        return {name: found[name] for name in given.factors if name in found}

    @property
    def modelled(self) -> tuple[str, ...]:
        """The factors' names where no file gives the points."""
        replaced = self.replaced
        kept = (name for name in self.config.shocks.factors if name not in replaced)
        return (*(name for names in replaced.values() for name in names), *kept)

    @cached_property
    def components(self) -> Components | None:
        """The principal components of the file's curves, or else of the history.

        The file's are about today's curve, so that they hold its mean move too.
        """
        if self.file is None or not len(self.file.maturities):
            is_used = self.file is None or set(self.file.points.names) & set(CURVE_FACTORS)
            return self.history.components if self.history and is_used else None
        changes, count = self.file.changes, self.config.shocks.components
        squares = (changes.T * self.file.points.weights) @ changes
        return Components.of(self.file.maturities, squares, count)

    @property
    def has_whole_curves(self) -> bool:
        """Whether the file has columns by maturity."""
        return self.file is not None and len(self.file.maturities) > 0

    @cached_property
    def reduced(self) -> OuterPoints | None:
        """The file's points with curves as components, and without the factors that stay at 0."""
        if self.file is None:
            return None
        points, others = self.file.points, len(self.file.points.names) - len(self.file.maturities)
        kept = np.flatnonzero(points.values[:, :others].any(axis=0))
        factors: list[Factor] = [points.factors[place] for place in kept]
        values = points.values[:, kept]
        if self.has_whole_curves and self.components:
            factors = [*self._curve_factors(self.components), *factors]
            values = np.hstack([self.components.coordinates(self.file.changes), values])
        return OuterPoints.of(factors, values, points.weights)

    def moves(self, neutral: Generator) -> Moves | None:
        """What these risks' factors do to the market, given the calibrated generator."""
        given, shapes, start, generated = self.config.shocks, dict[str, Floats](), None, None
        names = self.file.points.names if self.file else self.modelled
        if found := self.components:
            years = len(neutral.curve.spot)
            level, fading = (by_year(found.maturities, years, fades) for fades in (False, True))
            units = fading if given.beyond == "fading" else level
            shapes = dict(zip(CURVE_FACTORS, found.loadings @ units, strict=False))
            shapes |= zip(BEYOND, (level.sum(axis=0), fading.sum(axis=0)), strict=True)
            if self.has_whole_curves:
                shapes |= zip(names[-len(units) :], units, strict=True)
                start = neutral.curve
        if given.real_world and (set(names) & FURTHER.keys()) - {"equity_2"}:
            moves_rates = bool(set(names) & set(CURVE_FACTORS))
            real = with_premia(self.config, neutral)
            generated = GeneratedYear(real, moves_rates, has_credit_factors(names))
        return Moves(shapes, start, generated) if shapes or generated else None

    def model(self, neutral: Generator | None) -> Risks:
        """The factors' joint distribution where no file gives the points."""
        standard, replaced = read_risks(self.config), self.replaced
        if not replaced:
            return standard
        others = standard.without(replaced)
        if self.history:
            own = self._curve_factors(self.history.components)
            matrix = np.eye(len(own) + len(others.factors))
            matrix[len(own) :, len(own) :] = others.correlation
            matrix[0, len(own) :] = matrix[len(own) :, 0] = self.stated[CURVE_FACTORS[0]]
            return Risks((*own, *others.factors), matrix, standard.degrees_of_freedom)
        assert neutral is not None, "the real-world generator's risks need its calibration"
        adverse = {factor.name: factor.adverse for factor in standard.factors}
        own = [
            replace(factor_named(name), adverse=adverse[old]) if not place else factor_named(name)
            for old, names in replaced.items()
            for place, name in enumerate(names)
        ]
        return generated_risks(with_premia(self.config, neutral), own, others, self.stated)

    @property
    def stated(self) -> dict[str, Floats]:
        """The correlations of the standard factors that stay, with those that lead the others."""
        standard, given, replaced = read_risks(self.config), self.config.shocks, self.replaced
        kept = [place for place, name in enumerate(standard.names) if name not in replaced]
        found = {
            names[0]: standard.correlation[standard.names.index(old), kept]
            for old, names in replaced.items()
            if names
        }
        if not given.real_world or given.correlation is not None:
            return found
        # A factor that follows a life one has its share of that one's correlation.
        is_life = np.isin(np.array(standard.names)[kept], LIFE)
        scale = np.where(is_life, given.life_correlation / BETWEEN_MODULES, 1.0)
        return {name: scale * row for name, row in found.items()}

    def _curve_factors(self, found: Components) -> list[Factor]:
        factors = [
            replace(
                FURTHER[name],
                meaning=f"standard deviations of a component with {share:.1%} of the variance",
            )
            for name, share in zip(CURVE_FACTORS, found.shares, strict=False)
        ]
        factors[0] = replace(factors[0], adverse=self.config.shocks.adverse.get("rates", "down"))
        return factors
