"""What the contractual regime keeps for each scenario."""

from solvnest.alm.engine.records import Lanes, Record

NUMBER = 1


class ContractualState(Record):
    """Its terms, each 1 or 0, and the assets from which a year's market return is measured."""

    at_market_value: Lanes
    binding_target: Lanes
    retains_results: Lanes
    # Scratch:
    starting_assets: Lanes  # at market value, hedges included
    starting_gains: Lanes  # unrealised
    starting_cash: Lanes
    closing_gains: Lanes
