"""Derivatives: their prices today and under shocks, and their flows and values on paths.

`book.py` is the way in, `contracts.py` lists the kinds, and docs/hedges.md gives the conventions.
"""
