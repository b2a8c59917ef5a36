"""What the French regime keeps for each scenario."""

from typing import Annotated

from solvnest.alm.engine.records import LANES, Lanes, Record
from solvnest.arrays import Floats

NUMBER = 0
VINTAGES = 8  # A132-16
MOST_VINTAGES = 20


class FrenchState(Record):
    """The reserves and the legal shares."""

    ppb_vintages: Annotated[Floats, (MOST_VINTAGES, LANES)]  # the PPB, oldest first
    vintages: Lanes  # how many of those are in use
    capitalisation_reserve: Lanes
    liquidity_provision: Lanes  # PRE
    debit_balance: Lanes  # of the legal account, brought forward
    carries_debit: Lanes  # 1, or 0 if it is waived
    financial_share: Lanes
    technical_share: Lanes
    due_on_top: Lanes  # 1 if the vintage that falls due does not count towards the target
    through_reserve: Lanes  # 1 if an allocation to the PPB meets the contracts' clauses
    # Scratch:
    clauses_deferred: Lanes
    ppb_allocation: Lanes
    ppb_release: Lanes  # still to be taken from the vintages
