"""A close's inputs as they would be read from files restated for today's markets."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property, partial

import numpy as np

from solvnest.alm.assets.lines import Assets
from solvnest.alm.fund import Portfolio
from solvnest.alm.products.policies import Policies, of_product
from solvnest.arrays import Floats
from solvnest.capital.curves import Curves
from solvnest.capital.standard_formula.sensitivities import (
    Sensitivity,
    restated_assets,
    unit_growth,
    with_assumptions,
)
from solvnest.esg.generator import Generator
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.market.inputs.credit import CreditFiles
from solvnest.pipeline.market.own_adjustment import at_adjustment, measured
from solvnest.pipeline.settings import Config
from solvnest.pipeline.valuation.inputs.policies import PolicyFile, read_policies

AS_AT_THE_CLOSE = ("management", "funds", "products", "outside_flows")


@dataclass(frozen=True)
class Since:
    """What has happened since a close, beyond what a configuration says of the curve."""

    close: Inputs
    models: Generator | None  # the close's, which price its options and linkers
    change: Sensitivity = field(default_factory=Sensitivity)
    day: date | None = None  # of the curve, if that is not the close's


class Restated(Inputs):
    """The close's company after a change, on the curve of `config`. No time has passed.

    Market values follow the basic curve, so a new volatility adjustment moves none.
    """

    def __init__(self, since: Since, config: Config) -> None:
        super().__init__(config)
        self.since = since
        for name in AS_AT_THE_CLOSE:
            setattr(self, name, getattr(since.close, name))

    @cached_property
    def _curve_reader(self) -> Inputs:
        config, close = self.config, self.since.close
        if config.has_own_adjustment and not config.esg.imported:  # the reader refuses both
            config = at_adjustment(
                config, measured(config, partial(Restated, self.since)).adjustment
            )
        if self.since.day:
            scr = config.scr.model_copy(update={"rules": config.rules.name})
            config = config.model_copy(update={"valuation_date": self.since.day, "scr": scr})
        return close if config is close.config else Inputs(config)

    @cached_property
    def curves(self) -> Curves:
        """The curves, read as a close reads them, and then shifted by any move of rates."""
        return self._curve_reader.curves.shifted(self.since.change.rates)

    def curve_notes(self) -> list[str]:
        """What was remarked on reading the curve."""
        return self._curve_reader.notes_on(["curves"])

    @cached_property
    def assets(self) -> Assets:
        """The close's lines, at today's market values."""
        close = self.since.close
        lines = replace(close.assets, models=self.since.models)
        moved = restated_assets(lines, self.since.change, close.curves.basic, self.curves.basic)
        return replace(moved, models=None)

    @cached_property
    def unit_growth(self) -> Floats:
        """By product, today's value of its units over that at the close."""
        since = self.since
        return unit_growth(self.products, since.change, since.close.curves.basic, self.curves.basic)

    @cached_property
    def policies(self) -> PolicyFile:
        """The close's policies, with their units at today's value."""
        given = self.since.close.policies
        if not (given.rows.unit_linked_reserve * (self.unit_growth[given.rows.product] - 1)).any():
            return given
        return self._read("policies", read_policies, self.products, self._with_units_moved)

    def _with_units_moved(self, rows: Policies) -> Policies:
        """A floor that the file leaves out stays at the policy's value at the close."""
        floored = of_product(self.products, rows, lambda product: product.has_floor)
        held = rows.reserve + rows.unit_linked_reserve
        return replace(
            rows,
            sum_assured=np.where(floored & np.isnan(rows.sum_assured), held, rows.sum_assured),
            unit_linked_reserve=rows.unit_linked_reserve * self.unit_growth[rows.product],
        )

    @cached_property
    def credit_files(self) -> CreditFiles:
        """The market's data on credit, with any table of spreads moved as the bonds' are."""
        files, change = self.since.close.credit_files, self.since.change
        if (table := files.spreads) is None:
            return files
        shifts = np.array([change.government_spreads, change.corporate_spreads])[table.sector]
        return replace(files, spreads=replace(table, spread=table.spread + shifts))

    @cached_property
    def portfolio(self) -> Portfolio:
        """The whole company. Its treaties are struck before any assumption changes."""
        return with_assumptions(super().portfolio, self.since.change)
