"""The state of every regime, as one record that the engine's `Balance` extends."""

from solvnest.alm.regimes.contractual.records import ContractualState
from solvnest.alm.regimes.french.records import FrenchState


class Statutory(FrenchState, ContractualState):
    """A regime's record joins these bases. A fund leaves the other regimes' fields at zero."""
