"""A company at an outer point: all its funds on the same market, and its treaties."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.company import funds_of
from solvnest.alm.compression.coarse import coarse_company
from solvnest.alm.fund import Portfolio
from solvnest.alm.reinsurance.recoverables import Reinsurance
from solvnest.alm.two_level import WIDTHS, copy_if_large, is_slow_to_stress
from solvnest.alm.user_rules import has_rules
from solvnest.arrays import Flags, Floats
from solvnest.capital import regulation as law
from solvnest.capital.losses.governments import Governments
from solvnest.capital.losses.moves import Moves
from solvnest.capital.losses.outer import Outer, OuterModel, build_outer_model
from solvnest.capital.losses.parts import parts_of
from solvnest.esg.curve import YEARS, Curve
from solvnest.esg.generator import Generator
from solvnest.esg.scenarios import Scenarios


@dataclass(frozen=True)
class CompanyPoint:
    """Each fund at one outer point."""

    funds: tuple[Outer, ...]
    calm: tuple[Outer, ...] = ()  # the same with no mass lapse, if that reaches a cover

    @property
    def curve(self) -> Curve:
        """The curve from which all the funds' inner paths start."""
        return self.funds[0].curve

    @property
    def generator(self) -> Generator | None:
        """The generator of those paths, if a volatility is shocked."""
        return self.funds[0].generator


@dataclass(frozen=True)
class CompanyModel:
    """The company and its market as a function of the risk factors. One fund is a company too."""

    funds: tuple[OuterModel, ...]
    projected: tuple[int, ...]  # the funds that have a best estimate
    parts: Flags  # [part, fund], as `parts_of` lists them
    reinsurance: Reinsurance | None
    coarse: "CompanyModel | None" = None  # its copy, if it is large

    @classmethod
    def of(
        cls,
        company: Portfolio,
        generator: Generator,
        shocked: tuple[Curve, Curve],
        symmetric_adjustment: float,
        one_year: bool,
        governments: Governments | None = None,
        rules: law.RuleSet = law.RULES["2026"],
        moves: Moves | None = None,
    ) -> "CompanyModel":
        """The company, ready for any outer point. The arguments are as `build_outer_model`'s."""
        funds, market = funds_of(company), (generator, shocked, symmetric_adjustment, one_year)
        models = tuple(
            build_outer_model(
                fund.portfolio, *market, governments and governments.among(fund.lines), rules, moves
            )
            for fund in funds
        )
        projected = tuple(number for number, fund in enumerate(funds) if fund.has_liabilities)
        parts = [np.isin(range(len(funds)), part.funds) for part in parts_of(company)]
        reinsurance = Reinsurance.of(company, generator.curve, generator.horizon)
        exact = cls(models, projected, np.array(parts, bool).reshape(-1, len(funds)), reinsurance)
        copies = [copy_if_large(x.portfolio, y.plan) for x, y in zip(funds, models, strict=True)]
        widths = [copy.width for copy in copies if copy]
        widths += [WIDTHS[0] for fund in funds if is_slow_to_stress(fund.portfolio)]
        if not widths or any(has_rules(fund.portfolio) for fund in funds):
            return exact
        coarse, lines = coarse_company(company, max(widths))
        governments = governments and governments.among(lines)
        return replace(exact, coarse=cls.of(coarse, *market, governments, rules, moves))

    @property
    def generator(self) -> Generator:
        """The generator of inner paths, on the unshocked curve of the date that they start at."""
        return self.funds[0].generator

    @property
    def horizon(self) -> int:
        """The years from the valuation date to the wind-up."""
        return len(self.funds[0].plan.allocation)

    @property
    def pools(self) -> int:
        """How many pools all the funds have."""
        return sum(fund.plan.pooling.size for fund in self.funds)

    def simulate(self, draws: Floats, generator: Generator) -> Scenarios:
        """Inner paths on the unshocked curve, for all the funds."""
        first, *others = self.funds
        return first.simulate(draws, generator, [fund.plan for fund in others])

    def at(self, point: Mapping[str, float]) -> CompanyPoint:
        """The company under these values of the factors. Those left out are 0."""
        funds = tuple(fund.at(point) for fund in self.funds)
        if self.reinsurance and self.reinsurance.needs_lapse_losses(funds[0].stress):
            return CompanyPoint(funds, self.at({**point, "mass_lapse": 0.0}).funds)
        return CompanyPoint(funds)

    def assets(self, point: CompanyPoint, lapse_losses: Floats | None = None) -> Floats:
        """Each fund's assets at the point, with its recoverables after expected default.

        After a year, that year's ceded flows count too, and all is deflated to the valuation date.
        `lapse_losses` are what the point's mass lapse costs, by `[fund, product]`.
        """
        held = np.array([fund.assets for fund in point.funds])
        if self.reinsurance is None:
            return held
        curve, year = point.curve, self.funds[0].year
        if year is not None:
            curve = Curve.from_discount(year.deflator[1, 0] * curve.discount(YEARS - 1))
        found = self.reinsurance.stressed(point.funds[0].stress, curve, lapse_losses)
        values: Floats = held + found.after_default.sum(axis=(0, 2))
        return values
