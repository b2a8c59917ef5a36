"""Capital: the standard formula's SCR, the one-year loss distribution, and the ORSA.

`cases` has the markets and shocks on which a cash-flow proxy learns from the engine.
"""
