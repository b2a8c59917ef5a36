"""Spread risk on bonds, loans and securitisations, and which states are exempt from it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solvnest.alm.assets.bond_prices import DatedBonds
from solvnest.alm.assets.lines import GOVERNMENT, UNRATED, Assets
from solvnest.alm.fund import Portfolio
from solvnest.alm.products.base import Product
from solvnest.arrays import Flags, Floats, Integers
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.submodules.base import (
    CHARGE,
    PART,
    SHOCK,
    Market,
    Shock,
    SubModule,
    fall_in_value,
    shown_apart,
)

# The rows of S.26.01 that show a category apart.
BOND_ROWS = {"infrastructure_project": 413, "infrastructure_corporate": 414}
SECURITISATION_ROWS = {
    "sts_senior": 461, "sts_non_senior": 462, "resecuritisation": 480,
    "securitisation_senior": 481, "securitisation": 481,
}  # fmt: skip


def securitisations(assets: Assets) -> Flags:
    """The lines that are securitisation positions (Art. 178)."""
    return assets.is_bond & np.isin(assets.category, list(law.SECURITISATIONS_2026))


def mortgages(assets: Assets) -> Flags:
    """The loans that qualify under Art. 191, which bear default risk in place of spread risk."""
    return assets.is_bond & (assets.category == "mortgage")


def _states(assets: Assets) -> Flags:
    return (assets.asset_class == GOVERNMENT) & ~securitisations(assets) & ~mortgages(assets)


def exempt_governments(assets: Assets) -> Flags:
    """The lines that bear no spread or concentration charge (Art. 180(2), 187(3)).

    A government bond with no country is taken to be one of them.
    """
    in_own_currency = np.isin(assets.country, list(law.EEA)) & assets.domestic
    in_any = np.isin(assets.country, ["", *law.SUPRANATIONAL])
    return _states(assets) & (in_own_currency | in_any)


def other_sovereigns(assets: Assets) -> Flags:
    """Rated states outside the EEA in their own currency, which have lower charges of their own
    (Art. 180(3), 187(4)). Any other state that is not exempt is charged as a company."""
    charged = _states(assets) & ~exempt_governments(assets)
    return charged & assets.domestic & (assets.rating != UNRATED)


def table_losses(table: law.SpreadTable, steps: Integers, durations: Floats) -> Floats:
    """The share of its value that debt loses, by its step and modified duration (Art. 176)."""
    durations = np.maximum(durations, 1.0)
    band = np.searchsorted(law.DURATION_BANDS, durations) - 1
    into = durations - law.DURATION_BANDS[band]
    return np.minimum(table.start[steps, band] + table.slope[steps, band] * into, 1.0)


def spread_losses(assets: Assets, rules: law.RuleSet = law.RULES["2026"]) -> Floats:
    """The share of each line that the spread shocks take (Art. 176, 178, 180)."""
    durations, losses = np.zeros((2, len(assets.rating)))
    durations[assets.is_bond] = DatedBonds.of(assets).modified_durations()
    tables, held = law.spread_tables(rules), set(assets.category)
    for table, lines in (
        (law.CORPORATE_SPREADS, assets.is_bond),
        *((tables[name], assets.is_bond & (assets.category == name)) for name in held & {*tables}),
        (law.SOVEREIGN_SPREADS, other_sovereigns(assets)),
    ):
        losses[lines] = table_losses(table, assets.rating[lines], durations[lines])
    return losses * ~(exempt_governments(assets) | mortgages(assets))


def _in_units(product: Product) -> tuple[float, float]:
    """The share of its units that the shock takes, states being exempt, and that in bonds."""
    charged = [each for each in product.unit_bonds if each.sector != GOVERNMENT]
    steps = np.array([each.rating for each in charged], int)
    lost = table_losses(law.CORPORATE_SPREADS, steps, np.array([x.duration for x in charged]))
    held = sum(each.share for each in product.unit_bonds)
    return float(lost @ np.array([each.share for each in charged])), held


def sensitive_to_spreads(assets: Assets) -> Flags:
    """The bonds and loans of the first spread shock, with the exempt ones."""
    return assets.is_bond & ~securitisations(assets) & ~mortgages(assets)


def _shocks(portfolio: Portfolio, market: Market) -> Iterator[Shock]:
    assets, rules = portfolio.assets, market.rules
    losses, bonds = spread_losses(assets, rules), sensitive_to_spreads(assets)
    lost, held = np.array([_in_units(product) for product in portfolio.products]).T
    for shock in fall_in_value("spread", portfolio, losses * bonds, bonds, (lost, held)):
        yield replace(shock, apart=shown_apart(assets, losses, bonds, BOND_ROWS))
    pooled = securitisations(assets)
    for shock in fall_in_value("securitisation", portfolio, losses * pooled, pooled):
        apart = shown_apart(assets, losses, pooled, SECURITISATION_ROWS)
        yield replace(shock, apart=apart, depends_on=rules.new_securitisations)


_ROWS = {400: ("spread", CHARGE), 410: ("spread", SHOCK), 450: ("securitisation", SHOCK)}
_ROWS |= dict.fromkeys((412, *BOND_ROWS.values()), ("spread", PART))
_ROWS |= dict.fromkeys(SECURITISATION_ROWS.values(), ("securitisation", PART))
SPREAD = SubModule(
    "spread", "market", "175-180", _ROWS, _shocks, added=("securitisation",), remainder_rows=(412,)
)
