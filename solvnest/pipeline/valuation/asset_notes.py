"""What the projection simplifies about the fund's assets, with the amounts at stake."""

from collections.abc import Iterator

import numpy as np

from solvnest.alm.assets.holdings import AssetPlan
from solvnest.alm.assets.lines import CASH, EQUITY_1
from solvnest.alm.fund import Fund
from solvnest.pipeline.valuation.best_estimate import Prepared
from solvnest.wording import WARNING, counted

WIDE_GAP = 0.1  # between the derivatives' market and model values, over the larger of the two
LARGE_GAP = 0.001  # the same, over all the assets
USUAL_THRESHOLD = 0.2


def asset_notes(prepared: Prepared) -> list[str]:
    """A note for each simplification that this fund's assets meet."""
    fund = prepared.fund
    return [*_on_hedges(fund.holdings.plan), *_on_funds(fund.holdings.plan), *_on_rules(fund)]


def _on_hedges(plan: AssetPlan) -> Iterator[str]:
    if plan.hedges is None:
        return
    assets = plan.assets
    mine = assets.is_hedge & ~assets.in_fund
    gaps, market = plan.hedges.gaps()[mine], assets.market_value[mine]
    if (gap := np.abs(gaps).sum()) > 1e-6 * np.abs(assets.nominal[mine]).sum():
        worth = np.maximum(np.abs(market), np.abs(market - gaps)).sum()
        is_wide = gap > WIDE_GAP * worth and gap > LARGE_GAP * assets.market_value.sum()
        yield WARNING * bool(is_wide) + (
            f"The fund's derivatives are worth {market.sum():,.0f}, and the calibrated models give "
            f"{(market - gaps).sum():,.0f}. Line by line the gaps add up to {gap:,.0f}, and they "
            "are projected as sure flows over each line's life."
            + " Check the strikes, sides and nominals."
            * bool(is_wide)
        )
    if abs(time_value := plan.hedges.time_value(plan.curve)) >= 0.5:
        yield (
            f"The options' time value, {time_value:,.0f}, is paid as sure flows on the "
            "certainty-equivalent path, from which the TVOG is measured."
        )


def _on_funds(plan: AssetPlan) -> Iterator[str]:
    if (funds := plan.funds) is not None:
        count = len(set(plan.assets.parent) - {""})
        yield (
            f"The projection holds {counted(count, 'fund')} worth {funds.market_value:,.0f} as one "
            f"line, at a book value of {funds.book_value:,.0f}. Today's mix of assets and duration "
            "are restored each year."
        )


def _on_rules(fund: Fund) -> Iterator[str]:
    assets, rules = fund.holdings.plan.assets, fund.management
    if (mine := (assets.kind == "loan") & ~assets.in_fund).any():
        yield (
            f"Loans worth {assets.market_value @ mine:,.0f} are sold pro rata with the bonds of "
            "their sector, and are never repaid early."
        )
    is_index = (assets.asset_class >= EQUITY_1) & (assets.asset_class < CASH)
    under = assets.market_value < (1.0 - USUAL_THRESHOLD) * assets.book_value
    loss = (assets.book_value - assets.market_value) @ (under & (is_index | assets.in_fund))
    if rules.impairment_threshold is None and loss > 0:
        yield (
            f"Equity, property and funds that stand over {USUAL_THRESHOLD:.0%} under cost have "
            f"lost {loss:,.0f}, which is not provided for. Set fund.impairment_threshold to do so."
        )
    if rules.corporate_spread and fund.holdings.plan.bonds.classes.credit:
        yield "The credit model prices purchases, so fund.corporate_spread went unused."
