"""What the SCR would be if another of a sub-module's shocks were the one that counts.

The shock is chosen on net losses and then serves for the gross ones too (Art. 142, 165, 188), and
that of interest rates picks the market correlations (Art. 164). So figures jump at a tie.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solvnest.capital.standard_formula.registry import SUBMODULES
from solvnest.capital.standard_formula.risk_margin import RiskMargin
from solvnest.capital.standard_formula.solvency import solvency_position
from solvnest.capital.standard_formula.statements import Statement

NEAR = 0.85  # of the binding shock's net loss. Our choice
FIGURES = ("bscr", "net_bscr", "adjustment_technical_provisions", "scr", "own_funds", "ratio")


def other_shocks(statement: Statement, results: Mapping[str, Any]) -> list[dict[str, Any]]:
    """For each shock that makes a loss and does not bind, the `FIGURES` if it did.

    `results` are the statement's own. The risk margin is held.
    """
    whole, shocks, found = statement.whole, results["shocks"], []
    margin = RiskMargin(whole.risk_margin, {}, np.zeros(0))
    for place, binding in results["binding"].items():
        module, colon, currency = place.partition(":")
        for shock in (name + colon + currency for name in SUBMODULES[module].worst_of):
            loss = shocks.get(shock)
            if shock == binding or not loss or not (loss["net"] or loss["gross"]):
                continue
            solved = solvency_position(
                whole.values, whole.lines, margin, whole.inputs, statement.rules, statement.parts,
                results["binding"] | {place: shock},
            )  # fmt: skip
            is_near = loss["net"] >= NEAR * shocks.get(binding, {"net": 0.0})["net"]
            about = {"shock": shock, "binding": binding, "near_tie": is_near}
            found.append(about | {key: solved[key] for key in FIGURES})
    return found
