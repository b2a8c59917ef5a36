"""What the standard formula assumes of derivatives, loans and units' bonds, with the amounts."""

from collections.abc import Iterator

import numpy as np

from solvnest.alm.assets.lines import GOVERNMENT, UNRATED, Assets
from solvnest.alm.fund import Portfolio
from solvnest.arrays import Flags, share_of
from solvnest.capital import regulation as law
from solvnest.capital.standard_formula.hedging import share_by_counterparty, share_by_term
from solvnest.capital.standard_formula.submodules.base import exposed_units
from solvnest.capital.standard_formula.submodules.spread import mortgages
from solvnest.pipeline.solvency.settings import ScrSettings
from solvnest.wording import counted


def on_derivatives(assets: Assets, given: ScrSettings) -> Iterator[str]:
    """Which gains do not count in full, and what is taken for granted of the counterparties."""
    if not assets.is_hedge.any():
        return
    hedges = assets.only(assets.is_hedge)
    value, size = hedges.market_value, np.abs(hedges.nominal)

    def described(lines: Flags) -> str:
        count = counted(int(lines.sum()), "derivative")
        return f"{count}, worth {value @ lines:,.0f} on a nominal of {size @ lines:,.0f}"

    term, quality = share_by_term(hedges), share_by_counterparty(hedges)
    if (short := (term < 1.0) & (quality > 0.0)).any() and not given.hedges_rolled:
        mean = share_of((size * term) @ short, size @ short)
        yield (
            f"Under 12 months are left on {described(short)}. Gains under a shock count in "
            f"proportion to the time left, which is {mean:.0%} of a year on average (Art. 209). "
            "If a written policy rolls them, set scr.hedges_rolled."
        )
    if (void := quality == 0.0).any():
        yield (
            f"No gain under a shock counts on {described(void)}: the counterparty is unrated or "
            "worse than BBB, and has posted no collateral (Art. 212, 213). Give its rating, the "
            "collateral, or a category of cleared or margined."
        )
    if (partly := (quality > 0.0) & (quality < 1.0)).any():
        yield (
            f"Collateral of {hedges.collateral @ partly:,.0f} covers only part of "
            f"{described(partly)}, whose counterparty is unrated or worse than BBB. Gains under a "
            "shock count in that proportion (Art. 213)."
        )
    rated = ~np.isin(hedges.category, ("cleared", "cleared_segregated"))
    if (unrated := rated & (hedges.rating == UNRATED)).any():
        yield (
            f"The unrated counterparty of {described(unrated)}, is taken to be a bank that meets "
            "its solvency rules."
        )
    if (unnamed := hedges.issuer == "").any():
        yield (
            f"No issuer is given for {described(unnamed)}. For the default charge, all such lines "
            "and cash with no issuer are taken to be with one bank."
        )
    if posted := hedges.collateral @ ~np.isin(hedges.category, list(law.DERIVATIVE_LOSSES)):
        yield (
            f"Collateral of {posted:,.0f} on derivatives that are neither cleared nor margined "
            f"counts at {law.RISK_ADJUSTED_COLLATERAL:.0%} of its value (Art. 112)."
        )
    _, name, held = np.unique(hedges.issuer, return_inverse=True, return_counts=True)
    if "hedges_netted" not in given.model_fields_set and (
        owed := -value @ ((value < 0) & (held[name] > 1) & ~unnamed)
    ):
        yield (
            f"scr.hedges_netted is not set, so {owed:,.0f} that is owed on derivatives is not set "
            "off against other contracts with the same counterparty in the default charge."
        )


def on_loans(assets: Assets) -> Iterator[str]:
    """How the collateral of mortgages and of other loans counts."""
    value, homes, secured = assets.market_value, mortgages(assets), assets.collateral > 0
    if (bare := homes & ~secured).any():
        yield (
            f"Mortgages of {value @ bare:,.0f} have no collateral, so all of that is taken to be "
            "lost on default. Give the value of the properties as their collateral."
        )
    if pledged := assets.collateral @ homes:
        yield (
            f"Properties of {pledged:,.0f} that secure mortgages count at their value after the "
            f"whole property shock of {law.PROPERTY_SHOCK:.0%}, with no diversification (Art. 198)."
        )
    if (others := assets.is_bond & secured & ~homes & (assets.rating == UNRATED)).any():
        yield (
            f"Unrated bonds and loans of {value @ others:,.0f} bear the whole spread charge, which "
            "their collateral could lower by up to half (Art. 176(5)). A residential mortgage that "
            "meets Art. 191 takes the category mortgage."
        )


def on_units(portfolio: Portfolio) -> Iterator[str]:
    """That the government bonds within units are taken to be exempt."""
    shares = [
        sum(each.share for each in product.unit_bonds if each.sector == GOVERNMENT)
        for product in portfolio.products
    ]
    if exempt := exposed_units(portfolio, np.array(shares, float)):
        yield (
            f"Government bonds of {exempt:,.0f} within units are taken to be exempt from the "
            "spread charge. Only EEA states in their own currency are: give others as corporate."
        )
