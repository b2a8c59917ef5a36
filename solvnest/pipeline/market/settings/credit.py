"""Settings of the model of spreads, migration and default."""

from typing import Annotated

from solvnest.pipeline.settings.fields import Change, Decimal, Section, setting, within
from solvnest.pipeline.settings.files import TableFile


class CreditSettings(Section):
    """`[esg.credit_model]`: the parameters of stochastic credit. The defaults are illustrative."""

    mean_reversion: float = setting(0.1, "Of the credit premium.", ge=0.005, le=3)
    volatility: float = setting(
        0.75, "A premium of p moves by about this times the root of p in a year.", ge=0, le=5
    )
    government_volatility: float | None = setting(
        None, "That of governments' premium. By default `volatility`.", ge=0, le=5
    )
    recovery: Annotated[Decimal, within(0.0, 0.9)] = setting(
        0.4, "The share of its market value that a bond keeps at default."
    )
    equity_correlation: Change = setting(-0.5, "Of each premium with type 1 equity.", unit="")
    transitions: TableFile | None = setting(
        None,
        "Yearly transitions: a row for each rating from AAA to CCC, and a column for each and for "
        "`default`. By default S&P's of 1981 to 2016.",
    )

    @property
    def volatilities(self) -> tuple[float, float]:
        """Governments', then companies'."""
        own = self.government_volatility
        return self.volatility if own is None else own, self.volatility
