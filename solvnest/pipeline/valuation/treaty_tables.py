"""The recoverables as results and tables."""

import numpy as np
import pandas as pd

from solvnest.alm.assets.lines import RATINGS
from solvnest.alm.fund import Portfolio
from solvnest.alm.reinsurance.cessions import fund_names
from solvnest.alm.reinsurance.recoverables import Recoverables
from solvnest.alm.yearly import LINE_NAMES
from solvnest.arrays import Floats
from solvnest.pipeline.stage import StageResults


def _values(ceded: Recoverables) -> dict[str, Floats]:
    return {
        "before_default": ceded.before_default,
        "expected_default": ceded.expected_default,
        "recoverables": ceded.after_default,
    }


def treaty_results(company: Portfolio, ceded: Recoverables) -> StageResults:
    """Each treaty's value by its name, and the expected default of them all."""
    treaties = {
        treaty.name: {"kind": treaty.kind, "reinsurer": treaty.reinsurer}
        | {"rating": RATINGS[treaty.rating]}
        | {name: float(values[number].sum()) for name, values in _values(ceded).items()}
        for number, treaty in enumerate(company.treaties)
    }
    return {"expected_default": float(ceded.expected_default.sum()), "treaties": treaties}


def treaty_tables(company: Portfolio, ceded: Recoverables) -> dict[str, pd.DataFrame]:
    """The values by treaty, fund and line of business, and the flows by treaty, fund and year."""
    owners = {"treaty": [treaty.name for treaty in company.treaties], "fund": fund_names(company)}

    def table(axis: str, labels: object, columns: dict[str, Floats]) -> pd.DataFrame:
        index = pd.MultiIndex.from_product([*owners.values(), labels], names=[*owners, axis])
        found = pd.DataFrame({name: each.ravel() for name, each in columns.items()}, index)
        return found[(found != 0).any(axis=1)].reset_index()

    yearly = {
        "flow": ceded.flows,
        "deflated_flow": ceded.discounted.sum(axis=2),
        "opening_ceded_reserves": ceded.reserves,
    }
    return {
        "recoverables": table("line", LINE_NAMES, _values(ceded)),
        "ceded_flows": table("year", np.arange(ceded.flows.shape[-1]) + 1, yearly),
    }


def with_reinsurance(accounts: pd.DataFrame, ceded: Recoverables) -> pd.DataFrame:
    """The company's accounts with its treaties, whose flows pass straight to the shareholder."""
    flows, results = ceded.flows.sum(axis=(0, 1)), ceded.results.sum(axis=(0, 1))
    closing = np.r_[ceded.reserves.sum(axis=(0, 1))[1:], 0.0]
    deflated = ceded.discounted.sum(axis=(0, 1, 2))
    return accounts.assign(
        reinsurance_flow=flows,
        reinsurance_result=results,
        ceded_reserves=closing,
        result=accounts["result"] + results,
        book_equity=accounts["book_equity"] + closing,
        shareholder_flow=accounts["shareholder_flow"] + flows,
        deflated_shareholder_flow=accounts["deflated_shareholder_flow"] + deflated,
    )
