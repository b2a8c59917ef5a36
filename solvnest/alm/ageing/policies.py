"""The policies and products after a year, from a projection in which each row stood alone."""

from dataclasses import replace
from typing import Any

import numpy as np

from solvnest.alm.ageing.annuities import aged_annuities
from solvnest.alm.ageing.market import Year
from solvnest.alm.brought_forward import GroupKey, group_keys
from solvnest.alm.engine.terms import COHORTS, POOLS, SCHEDULE
from solvnest.alm.fund import Fund, FundPlan, Portfolio
from solvnest.alm.pooling.pools import timetable
from solvnest.alm.products.base import AtTerm, Product
from solvnest.alm.products.mortality import Mortality
from solvnest.alm.products.policies import AMOUNTS, NO_TERM, Policies, concatenate, of_product
from solvnest.arrays import Floats, Integers, share_of

BOUGHT = " (annuities bought at term)"


def aged_policies(
    portfolio: Portfolio, plan: FundPlan, fund: Fund, year: Year, records: Any
) -> tuple[tuple[Product, ...], Policies, dict[GroupKey, tuple[float, float]]]:
    """The products and policies at the year's end, and what each group brings forward."""
    products, paid_as = _with_annuities(portfolio.products)
    groups, state = plan.pooling.groups, records.groups[0]
    reacts = np.array([each.remembers_rate for each in portfolio.products])
    saves = groups.terms["primitive"] == POOLS
    credited = np.where(saves & reacts[groups.product], state["credited_rate"][:, 0], np.nan)
    basis = replace(plan.pooling.basis, stress=year.behaviour)

    pools, held = plan.pooling.savings.blank, records.pools[0]
    savers = plan.pooling.savers[pools.rows]
    course = timetable(savers, np.full(len(savers), -1), np.zeros((0, basis.years)), basis)
    share, in_euros = savers.unit_linked_share, held["persistency"][:, 0]
    in_units = share * held["unit_persistency"][:, 0]
    persisting = (1.0 - share) * in_euros + in_units
    staying = course.follow(year.behaviour)[0][:, 1] * persisting
    apart = of_product(products, savers, lambda product: product.euros_lapse_apart)
    floored = of_product(products, savers, lambda product: product.has_floor)
    savers = replace(
        savers,
        count=savers.count * staying,
        premium=savers.premium * staying,
        reserve=held["reserve"][:, 0],
        unit_linked_reserve=held["unit_linked"][:, 0],
        sum_assured=held["guaranteed_minimum"][:, 0] * floored,
        last_credited_rate=credited[pools.group],
        unit_linked_share=np.where(apart & (persisting > 0), share_of(in_units, persisting), share),
    )

    bought, first = plan.pooling.future.rows, len(plan.pooling.future.rows)
    cohorts, scales = records.cohorts[0][:first], fund.liabilities.cohorts.years[1][:first]
    revalued = state["revaluation"][groups.of_cohorts, 0]
    paid: Any = dict.fromkeys(AMOUNTS, np.zeros(first)) | {
        "annuity": scales["amount_scale"] * revalued[:first] * cohorts["amount"][:, 0],
        "count": scales["policy_scale"] * cohorts["policies"][:, 0],
    }
    annuitants = concatenate(
        [
            replace(bought, product=paid_as[bought.product], **paid),
            aged_annuities(
                plan.pooling.in_payment, (plan.pooling.growth * revalued)[first:], basis
            ),
        ]
    )
    annuitants = replace(
        annuitants, seniority=replace(basis, products=products).selection(annuitants)
    )
    bonus = (1.0 + state["credited_rate"][:, 0]) / (1.0 + groups.terms["guaranteed_rate"]) - 1.0
    scheduled = plan.pooling.schedules.rolled_forward(
        basis, bonus[groups.terms["primitive"] == SCHEDULE]
    )

    rows = concatenate([savers, annuitants, *scheduled])
    rows = replace(
        rows,
        age=rows.age + 1,
        is_new=np.zeros(0, bool),
        seniority=rows.seniority + 1,
        # A policy that was extended counts on below zero, to the end of its extension.
        term=np.where(rows.term == NO_TERM, NO_TERM, rows.term - 1),
        guarantee_years=rows.guarantee_years - (rows.guarantee_years != NO_TERM),
        premium=rows.premium * (rows.premium_term > 1),
        premium_term=np.where(
            (rows.premium_term > 1) & (rows.premium_term < NO_TERM), rows.premium_term - 1, NO_TERM
        ),
    )
    rows = rows[(rows.size > 0) | (rows.annuity > 0) | (rows.count > 0)]
    owner = np.where(groups.terms["primitive"] == COHORTS, paid_as[groups.product], groups.product)
    remembered = _remembered(
        group_keys(owner, groups.terms, credited, portfolio.brought_forward.years),
        state["carried_loss"][:, 0],
        state["unhappy_years"][:, 0],
    )
    prices = float(records.balance[0]["price_index"][0])
    return tuple(_a_year_on(product, prices) for product in products), rows, remembered


def _with_annuities(products: tuple[Product, ...]) -> tuple[tuple[Product, ...], Integers]:
    """The products, with one more for each that converts; and what each pays annuities as."""
    every, paid_as = list(products), []
    for product in products:
        name = product.name + BOUGHT * bool(product.at_term.annuity)
        if name not in [each.name for each in every]:
            every.append(
                replace(
                    product, name=name, kind="annuity", mortality=product.annuitant_table,
                    dynamic_lapses=None, floor_at_death=False, floor_at_term=False,
                    at_term=AtTerm(), exit_expense=0.0,
                )
            )  # fmt: skip
        paid_as.append([each.name for each in every].index(name))
    return tuple(every), np.array(paid_as)


def _remembered(
    keys: list[GroupKey], losses: Floats, unhappy: Floats
) -> dict[GroupKey, tuple[float, float]]:
    """Groups that have come to be credited alike are one from now on."""
    found: dict[GroupKey, tuple[float, float]] = {}
    for key, loss, years in zip(keys, losses.tolist(), unhappy.tolist(), strict=True):
        if loss or years:
            before = found.get(key, (0.0, 0.0))
            found[key] = before[0] + loss, max(before[1], years)
    return found


def _a_year_on(product: Product, prices: float) -> Product:
    def older(table: Mortality | None) -> Any:
        return table and Mortality(
            *(
                replace(each, oldest_generation=each.oldest_generation + 1)
                for each in (table.men, table.women)
            )
        )

    names = ("mortality", "annuity_mortality", "reserving_mortality", "morbidity")
    tables = {name: older(getattr(product, name)) for name in names}
    return replace(product.with_prices(prices), **tables)
