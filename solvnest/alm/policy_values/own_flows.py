"""Single policies' own cash flows, reserves and decrements on one path.

The engine projects pools. Here a policy is followed alone, at the credited rate and the dynamic
lapses that the engine gives its group. So a fund's policies add up to its flows, which the tests
check on every kind of product. Investment expenses and cash bonuses belong to no policy.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from solvnest.alm.fund import Portfolio, plan_fund
from solvnest.alm.policy_values.cohort_years import CohortYears
from solvnest.alm.policy_values.cover_years import CoverYears
from solvnest.alm.policy_values.one_path import END, MIDDLE, START, Ledger, follow
from solvnest.alm.policy_values.saver_flows import SaverFlows
from solvnest.alm.policy_values.years import Flows, PolicyYears
from solvnest.alm.pooling.payees import COUPLE, OWN
from solvnest.alm.products.policies import Policies
from solvnest.alm.products.registry import kind_of
from solvnest.alm.stress import NO_STRESS
from solvnest.arrays import Floats, Integers
from solvnest.esg.curve import Curve
from solvnest.esg.scenarios import Scenarios

Held = dict[str, Floats]  # each amount, by `[row, year]`


def trace_policies(
    portfolio: Portfolio, curve: Curve, path: Scenarios, policies: Policies, numbers: Integers
) -> list[pd.DataFrame]:
    """Each policy's table by year. Year 0 is the opening, and the last is the wind-up.

    `numbers` are the rows of the portfolio's policies into which these were added up.
    """
    plan = plan_fund(portfolio, curve, path.horizon)
    followed, tables = follow(plan.stressed(NO_STRESS), path, curve), []
    years = np.arange(path.horizon + 2)
    for place in range(len(policies)):
        row, number = policies[[place]], numbers[[place]]
        kind, ledger = kind_of(plan.products[row.product[0]]).years, Ledger((1, path.horizon + 1))
        described = SaverFlows if issubclass(SaverFlows, kind) else kind
        policy = described(plan, followed.met, row, number)
        if isinstance(policy, SaverFlows):
            annuity, annuitants = policy.write(ledger, followed)
            if policy.bought:
                _write_annuities(ledger, policy.bought, {OWN: annuity, "annuitants": annuitants})
        elif isinstance(policy, CohortYears):
            _write_annuities(ledger, policy)
        elif isinstance(policy, CoverYears):
            _write_cover(ledger, policy)
        else:
            raise NotImplementedError(f"{kind.__name__} has no trace of a single policy")
        rates = followed.met.credited_rate[policy.group[0], :-1]
        if isinstance(policy, SaverFlows) and policy.bought:  # once no saver is left, its annuity's
            saves = np.cumprod(policy.course.extended[0, :-1]) > 0.0
            rates = np.where(saves, rates, followed.met.credited_rate[policy.bought.group[0], :-1])
        columns = {name: each[0] for name, each in ledger.columns(followed.deflators).items()}
        holds_euros = (columns["reserves"][:-2] != 0.0) | (columns["reserves"][1:-1] != 0.0)
        columns["credited_rate"] = np.r_[np.nan, np.where(holds_euros, rates, np.nan), np.nan]
        columns["deflator"] = np.r_[1.0, followed.deflators[END, :-1], np.nan]
        tables.append(pd.DataFrame({"year": years, "wind_up": years == years[-1]} | columns))
    return tables


def _today(policy: PolicyYears) -> Held:
    """What the policy holds today, as amounts that arrive in the first year."""
    opening = policy.opening(partial(getattr, policy.rows), np.arange(policy.shape[0]))
    return {name: np.outer(each, np.arange(policy.shape[1]) == 0) for name, each in opening.items()}


def _in_force(policy: PolicyYears, arriving: Held) -> tuple[Held, Held]:
    """The amounts at each year's start, before and after its events at term."""

    def move(step: Flows, source: Held, year: int, target: Held, to: int) -> None:
        for (of, into), share in step.moves.items():
            shares = np.broadcast_to(share, policy.shape)
            target[into][:, to] += shares[:, year] * source[of][:, year]

    at_term, rest = policy.at_term(), policy.rest(NO_STRESS)
    before = {name: each.copy() for name, each in arriving.items()}
    after: Held = {name: np.zeros(policy.shape) for name in arriving}
    for year in range(policy.shape[1]):
        move(at_term, before, year, after, year)
        if not policy.wind_up[year]:
            move(rest, after, year, before, year + 1)
    return before, after


def _worth(amounts: Held, each: Mapping[str, Floats]) -> Floats:
    total: Floats = np.sum([amounts[name] * each[name] for name in each], axis=0)
    return total


def _write_costs(ledger: Ledger, policy: PolicyYears, reserve: Floats, claims: Floats) -> None:
    ledger.pay(
        "expenses", MIDDLE, policy.term("expense_rate") * reserve + policy.per_claim * claims
    )
    ledger.pay("commissions", MIDDLE, policy.term("commission_rate") * reserve)


def _write_annuities(ledger: Ledger, policy: CohortYears, bought: Held | None = None) -> None:
    """Annuities in payment, or those that a saver has `bought` at the start of each year."""
    held, paid = _in_force(policy, bought or _today(policy))[0], policy._payees(NO_STRESS).paid
    reserve, claims = _worth(held, policy.factors), _worth(held, paid)
    for moment in (START, MIDDLE, END):
        ledger.pay("annuities", moment, claims[moment])
    ledger.flows["maturities"][START] += policy.wind_up * reserve
    others = [held[f"people {state}"] for state in paid if state not in (OWN, COUPLE)]
    beneficiaries, living = sum(others, np.zeros(policy.shape)), held["annuitants"]
    _write_costs(ledger, policy, reserve, claims.sum(axis=0))
    ledger.pay("expenses", MIDDLE, policy.per_policy * (living + beneficiaries))
    ledger.counts["reserves"] += reserve
    ledger.counts["in_force"] += living
    if bought:  # what buys an annuity at a year's start was in the account when last year ended
        ledger.counts["reserves"] -= _worth(bought, policy.factors)
        ledger.counts["in_force"] -= bought["annuitants"]
    ledger.counts["beneficiaries"] += beneficiaries
    ledger.counts["died"] += living * policy.deaths[0]


def _write_cover(ledger: Ledger, policy: CoverYears) -> None:
    """Term cover, or an endowment with its bonuses."""
    (before, held), tariff = _in_force(policy, _today(policy)), policy.tariff
    year = tariff.decrements(tariff.claim_rates(policy.deaths), NO_STRESS.lapses(policy.lapses))
    opening, reserve = _worth(before, policy.held), _worth(held, policy.held)
    assured = _worth(held, dict.fromkeys(policy.held, tariff.assured(policy.shape[1])))
    values = {name: tariff.surrender_values(each) for name, each in policy.held.items()}
    claims, surrenders = year.claims * assured, year.lapses * _worth(held, values)
    ledger.flows["maturities"][START] += opening - reserve * ~policy.wind_up
    ledger.pay("deaths", MIDDLE, claims)
    ledger.pay("lapses", MIDDLE, surrenders)
    for moment, share in ((START, tariff.at_start), (MIDDLE, year.exposure - tariff.at_start)):
        ledger.pay("premiums", moment, share * held["premium"])
        ledger.pay("commissions", moment, policy.commission * share * held["premium"])
    _write_costs(ledger, policy, reserve, claims + surrenders + opening - reserve)
    upkeep = policy.per_policy * year.exposure + policy.per_exit * (1.0 - year.staying)
    ledger.pay("expenses", MIDDLE, upkeep * held["count"])
    ledger.pay("expenses", START, policy.at_term().cost["count"] * before["count"])  # of an issue
    ledger.counts["reserves"] += opening
    ledger.counts["in_force"] += before["count"]
    ledger.counts["died"] += year.claims * held["count"]
    ledger.counts["lapsed"] += year.lapses * held["count"]
