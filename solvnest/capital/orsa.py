"""The real-world years of an ORSA: from a table of what happens, or from a generator's paths."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from solvnest.alm.ageing.year import Year
from solvnest.alm.products.policies import AMOUNTS, Policies
from solvnest.alm.stress import Stress
from solvnest.capital import regulation as law
from solvnest.esg.curve import YEARS, Curve
from solvnest.esg.scenarios import INDEX_NAMES, Scenarios

LONG = 30  # the maturity of a scenario's long rate
Row = Mapping[str, float]  # a scenario's year, with only the columns that are given


@dataclass(frozen=True)
class Plan:
    """The years of an ORSA scenario, with what holds where the scenario is silent."""

    central: Scenarios  # today's certainty-equivalent path
    new_business: Policies | None
    dividend_share: float

    def year(self, number: int, opening: Curve, row: Row) -> Year:
        """Year `number`, from 1. Unless told otherwise, everything earns the forward rates."""
        central, cash = self.central, float(opening.spot[0])
        time = min(number, central.horizon)
        equity = row.get("equity", cash)
        returns = np.array([equity, row.get("equity_2", equity), row.get("property", cash)])
        expected = central.price_index[time, 0] / central.price_index[time - 1, 0] - 1.0
        behaviour = Stress(
            mortality_scale=1.0 + row.get("mortality", 0.0),
            lapse_scale=1.0 + row.get("lapse", 0.0),
            largest_lapse_fall=law.LARGEST_LAPSE_FALL,
            mass_lapse=row.get("mass_lapse", 0.0),
            expense_scale=1.0 + row.get("expense", 0.0),
            outside_reached=(),  # their shocks last for good, and say nothing of one year's events
        )
        new, volume = self.new_business, row.get("new_business", 1.0)
        if new is not None:
            new = replace(new, **{name: volume * getattr(new, name) for name in AMOUNTS})
        return Year(
            moved_curve(opening.forward(1), row.get("one_year_rate"), row.get("thirty_year_rate")),
            returns,
            central.income_yield[time, :, 0],
            row.get("inflation", float(expected)),
            (row.get("government_spread", 0.0), row.get("corporate_spread", 0.0)),
            behaviour,
            new if volume else None,
            row.get("dividend_share", self.dividend_share),
            row.get("capital", 0.0),
            (row.get("credit_intensity", 1.0),) * 2,
            central=self._central_from(opening) if behaviour.mass_lapse else None,
        )

    def _central_from(self, opening: Curve) -> Scenarios:
        deflator, last_curve = self.central.deflator[1:, 0], self.central.zero_coupon[-1, :, 0]
        today = Curve.from_discount(np.r_[deflator, deflator[-1] * last_curve])
        return self.central.rebased(today, opening)

    def along(self, opening: Curve, rows: list[Row]) -> Iterator[Year]:
        """Each year of a scenario that is given as rows, from the `opening` curve."""
        for number, row in enumerate(rows, start=1):
            yield (year := self.year(number, opening, row))
            opening = year.curve

    def on_path(self, opening: Curve, paths: Scenarios, path: int) -> Iterator[Year]:
        """Each year of one real-world path. `paths` needs zero-coupon prices at every maturity."""
        for time in range(1, paths.horizon + 1):
            growth = paths.total_return[time, :, path] / paths.total_return[time - 1, :, path]
            row = dict(zip(INDEX_NAMES, (growth - 1.0).tolist(), strict=True))
            row["inflation"] = paths.price_index[time, path] / paths.price_index[time - 1, path] - 1
            curve = Curve.from_discount(paths.zero_coupon[time, :YEARS, path])
            income = paths.income_yield[time, :, path]
            year = replace(self.year(time, opening, row), curve=curve, income_yields=income)
            if paths.credit_premium is not None and paths.credit_intensity is not None:
                premium, intensity = paths.credit_premium[time], paths.credit_intensity[time]
                year = replace(
                    year,
                    credit_intensity=tuple(intensity[:, path]),
                    credit_premium=tuple(premium[:, path]),
                )
            yield year
            opening = curve


def central_scenario(curve: Curve, premia: Mapping[str, float], years: int) -> list[Row]:
    """The years in which each index earns the forward rate f and its premium p: (1 + f)(1 + p)."""
    prices = curve.discount(years)
    return [
        {name: growth * (1.0 + premium) - 1.0 for name, premium in premia.items()}
        for growth in prices[:-1] / prices[1:]
    ]


def moved_curve(forward: Curve, short: float | None, long: float | None) -> Curve:
    """The forward curve, moved through these rates. With one alone, the move is the same at both.

    The move is linear between them. Forward rates beyond the long one stay as they were, and so
    does the ultimate forward rate.
    """
    given = {0: short, LONG - 1: long}
    moves = [rate - forward.spot[place] for place, rate in given.items() if rate is not None]
    if not moves:
        return forward
    liquid = Curve(forward.spot[:LONG] + np.linspace(moves[0], moves[-1], LONG)).discount(LONG)
    prices = forward.discount(len(forward.spot))
    return Curve.from_discount(np.r_[liquid[1:], prices[LONG + 1 :] * liquid[-1] / prices[LONG]])
