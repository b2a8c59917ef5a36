"""The state of every regime, as one record that the engine's `Balance` extends."""

from solvnest.alm.regimes.french.records import FrenchState


class Statutory(FrenchState):
    """A regime's record joins these bases. A fund leaves the other regimes' fields at zero."""
