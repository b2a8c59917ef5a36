"""Today's company at later dates, each with its standard formula."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from solvnest.alm.ageing.year import Aged, Year, roll_forward
from solvnest.alm.fund import Portfolio
from solvnest.arrays import Floats
from solvnest.capital.curves import Curves
from solvnest.capital.orsa import Row
from solvnest.capital.regulation import RuleSet
from solvnest.cluster.tasks import Tasks
from solvnest.errors import InputError
from solvnest.pipeline.market.scenario_sets import ScenarioSet
from solvnest.pipeline.solvency.standard_formula import Setting, StandardFormulaRun

FundWeights = list[Floats | None]  # of each fund's control variates


@dataclass(frozen=True)
class OrsaStart:
    """Today's company, and what is needed to value it at a later year end."""

    portfolio: Portfolio
    curves: Curves
    setting: Setting
    rules: RuleSet
    earned_premiums: float

    def aged(self, years: Iterable[Year]) -> list[Aged]:
        """The company at the end of each of these years, with that year's accounts."""
        portfolio, curve, found = self.portfolio, self.curves.valuation, []
        for number, year in enumerate(years, start=1):
            found.append(aged := roll_forward(portfolio, curve, year))
            portfolio, curve = aged.portfolio, year.curve
            if not len(portfolio.policies):
                raise InputError(
                    f"orsa: no policy is left after year {number}. End the scenarios before that."
                )
        return found

    def formula_runs(
        self,
        tasks: Tasks,
        scenarios: ScenarioSet,
        years: list[Year],
        aged: list[Aged],
        rows: list[Row],
        weights: FundWeights | Floats | None = None,
    ) -> Iterator[StandardFormulaRun]:
        """The standard formula at each year end.

        Operational risk follows the years' own premiums and expenses.
        """
        prior, scr = self.earned_premiums, self.setting.scr
        for year, each, row in zip(years, aged, rows, strict=True):
            earned = each.accounts["euro_premiums"]
            changes = {
                "earned_premiums": earned,
                "prior_earned_premiums": prior,
                "unit_linked_expenses": each.accounts["unit_linked_expenses"],
                "symmetric_adjustment": row.get("symmetric_adjustment", scr.symmetric_adjustment),
                "foreseeable_dividends": 0.0,  # the year's dividend has been paid
            }
            setting = replace(self.setting, scr=scr.model_copy(update=changes))
            curves = self.curves.at(year.curve)
            yield StandardFormulaRun(tasks, setting, scenarios, each.portfolio, curves, weights)
            prior = earned
