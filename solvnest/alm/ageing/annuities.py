"""Annuities in payment after a year. A row parts into one for each set of people still paid."""

from dataclasses import replace

import numpy as np

from solvnest.alm.pooling.basis import Basis
from solvnest.alm.pooling.cohorts import AnnuityPlan
from solvnest.alm.pooling.payees import CERTAIN, COUPLE, OWN, WAITING, WIDOWED, spouses
from solvnest.alm.products.policies import Policies, concatenate
from solvnest.arrays import Floats


def aged_annuities(plan: AnnuityPlan, growth: Floats, basis: Basis) -> Policies:
    """The rows of a plan with no pooling, each grown by its factor. Ages, seniorities and terms
    are left for the caller to move on."""
    rows, life = plan.rows, plan.amounts.indices
    held = plan.payees(basis.stress).held(by_count=True)
    share = {state: each[life, 1] for state, each in held.items()}
    started, none = rows.deferral == 0, np.zeros(len(rows), np.int64)
    rows = replace(
        rows,
        annuity=growth * rows.annuity,
        deferral=rows.deferral - ~started,
        years_certain=np.maximum(rows.years_certain - started, 0),
        spouse_age=rows.spouse_age + (rows.reversion_rate > 0),
    )
    alone = replace(rows, reversion_rate=1.0 * none, spouse_age=none, spouse_sex=none)
    second = spouses(plan.rows, basis)
    widowed = replace(
        alone, sex=second.sex, age=second.age, seniority=second.seniority, years_certain=none,
        annuity=rows.reversion_rate * rows.annuity,
    )  # fmt: skip
    parts = {
        OWN: alone,
        COUPLE: rows,
        CERTAIN: replace(alone, term=np.minimum(rows.term, rows.years_certain + 1)),
        WIDOWED: replace(widowed, deferral=rows.years_certain),
        WAITING: widowed,
    }
    share[OWN] = np.maximum(share[OWN] - share.get(COUPLE, 0.0), 0.0)
    return concatenate(
        replace(parts[state], annuity=left * parts[state].annuity, count=left * rows.count)
        for state, left in share.items()
    )
