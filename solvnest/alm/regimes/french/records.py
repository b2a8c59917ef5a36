"""What the French regime keeps for each scenario."""

from typing import Annotated

from solvnest.alm.engine.records import LANES, Lanes, Record
from solvnest.arrays import Floats

NUMBER = 0
VINTAGES = 8  # A132-16


class FrenchState(Record):
    """The reserves and the legal shares."""

    ppb_vintages: Annotated[Floats, (VINTAGES, LANES)]  # profit-sharing reserve, oldest first
    capitalisation_reserve: Lanes
    liquidity_provision: Lanes  # PRE
    debit_balance: Lanes  # of the legal account, brought forward
    carries_debit: Lanes  # 1, or 0 if it is waived
    financial_share: Lanes
    technical_share: Lanes
    # Scratch:
    gains_unrealised_share: Lanes
    ppb_allocation: Lanes
    ppb_release: Lanes  # still to be taken from the vintages
