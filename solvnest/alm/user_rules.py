"""Showing the fund to a user's rule between two steps of the engine, and taking its answer."""

from collections.abc import Callable
from typing import Any

import numpy as np

from solvnest.alm.assets.lines import CLASSES
from solvnest.alm.engine.terms import POOLS
from solvnest.alm.engine.year import ALLOCATION, LAPSES, TARGET_RATES
from solvnest.alm.fund import Fund, Portfolio
from solvnest.alm.fund_state import FundState
from solvnest.alm.rules import InvestmentView, LapseView, ProfitSharingView
from solvnest.arrays import Floats, share_of
from solvnest.errors import InputError


def rules_by_step(fund: Fund) -> dict[int, Callable[[Fund, FundState, int], None]]:
    """What to call after each step of the year, in order, for the rules that the user gave."""
    used = {
        LAPSES: any(callable(product.dynamic_lapses) for product in fund.products),
        ALLOCATION: fund.management.investment_rule is not None,
        TARGET_RATES: fund.management.profit_sharing.own_rule is not None,
    }
    apply = {LAPSES: _lapses, ALLOCATION: _allocation, TARGET_RATES: _target_rates}
    rules: dict[int, Any] = {step: apply[step] for step in used if used[step]}
    if fund.management.manager:
        rules[ALLOCATION] = fund.management.manager
    return dict(sorted(rules.items()))


def has_rules(fund: Portfolio) -> bool:
    """Whether Python takes any of the fund's decisions."""
    given = fund.management
    rules = [given.investment_rule, given.profit_sharing.own_rule, given.manager]
    return any(map(callable, [*rules, *(each.dynamic_lapses for each in fund.products)]))


def _lapses(fund: Fund, state: FundState, year: int) -> None:
    groups, pools, records = fund.liabilities.groups, fund.liabilities.pools, state.records
    for number, product in enumerate(fund.products):
        mine = (groups.product == number) & (groups.terms["primitive"] == POOLS)
        if not (callable(rule := product.dynamic_lapses) and mine.any()):
            continue
        rows, decided = np.flatnonzero(mine), records.groups["dynamic_lapse"]
        moneyness: Floats = np.zeros((len(rows), state.paths))
        of_group = rows
        if product.has_floor:
            rows, decided = np.flatnonzero(mine[pools.group]), records.floors["dynamic_lapse"]
            held, of_group = records.pools[:, rows], pools.group[rows]
            account = held["reserve"] + held["unit_linked"]
            moneyness = state.by_path(share_of(held["guaranteed_minimum"], account))
        view = LapseView(
            fund.brought_forward.years + year + 1,
            product.name,
            groups.in_year(year)["guaranteed_rate"][of_group, None],
            state.by_path(records.groups["credited_rate"][:, of_group]),
            state.by_path(records.balance["market_rate"]),
            state.by_path(records.market["ten_year_rate"]),
            state.by_path(records.balance["market_to_book"]),
            moneyness,
        )
        rates = _checked(rule, _call(rule, view), view.credited_rate.shape, year)
        decided[:, rows] = state.by_block(rates)


def _allocation(fund: Fund, state: FundState, year: int) -> None:
    rule, records, read = fund.management.investment_rule, state.records, state.by_path
    market, book = state.held_by_class(fund, year + 1)
    planned = dict(
        zip(CLASSES, np.asarray(fund.tables.years)["allocation"][year].tolist(), strict=False)
    )
    view = InvestmentView(
        fund.brought_forward.years + year + 1,
        dict(planned),
        dict(zip(CLASSES, market, strict=True)),
        dict(zip(CLASSES, book, strict=True)),
        read(records.market["prices"][:, 1:11]),
    )
    answer = _call(rule, view)
    if not isinstance(answer, dict) or not set(answer) <= set(planned):
        raise _refusal(rule, year, f"must return a dict with keys among {', '.join(planned)}")
    weights = np.array(
        [_checked(rule, weight, (state.paths,), year) for weight in (planned | answer).values()]
    )
    if weights.min() < 0 or weights.max() > 2:
        raise _refusal(rule, year, "returned a weight below 0 or above 2. Weights are decimals")
    records.balance["allocation"] = state.by_block(weights)


def _target_rates(fund: Fund, state: FundState, year: int) -> None:
    rule, records, read = fund.management.profit_sharing.own_rule, state.records, state.by_path
    groups, balance = fund.liabilities.groups, records.balance
    view = ProfitSharingView(
        fund.brought_forward.years + year + 1,
        tuple(fund.products[number].name for number in groups.product),
        groups.in_year(year)["guaranteed_rate"][:, None],
        read(records.groups["credited_rate"]),
        read(records.groups["target_rate"]),
        read(records.groups["crediting_base"]),
        read(balance["market_rate"]),
        read(records.work["opening_ppb"]),
        read(balance["index_value"] - balance["index_book"]).sum(axis=0)
        + read(balance["funds_value"] - balance["funds_book"]),
        read(records.work["opening_market_value"]),
    )
    rates = _checked(rule, _call(rule, view), view.reserve.shape, year)
    records.groups["target_rate"] = state.by_block(rates)


def _call(rule: Any, view: Any) -> Any:
    try:
        return rule(view)
    except Exception as error:
        raise _refusal(rule, view.year - 1, f"raised {type(error).__name__}: {error}") from error


def _checked(rule: object, answer: object, shape: tuple[int, ...], year: int) -> Floats:
    try:
        numbers = np.broadcast_to(np.asarray(answer, float), shape)
    except (TypeError, ValueError):
        raise _refusal(rule, year, f"must return numbers that fit the shape {shape}") from None
    if not np.isfinite(numbers).all():
        raise _refusal(rule, year, "returned nothing, or a value that is not a finite number")
    return numbers


def _refusal(rule: object, year: int, cause: str) -> InputError:
    name = getattr(rule, "__name__", rule)
    return InputError(f"The rule {name}, in year {year + 1}, {cause}. See docs/rules.md.")
