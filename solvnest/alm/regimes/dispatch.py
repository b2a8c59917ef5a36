"""The engine's one way into a regime. The choice is made outside any loop over lanes."""

from solvnest.alm.engine.state import Block
from solvnest.alm.engine.terms import Tables
from solvnest.alm.regimes.contractual import kernels as contractual
from solvnest.alm.regimes.french import kernels as french
from solvnest.compiled import kernel


@kernel
def apply_regime(hook: int, tables: Tables, block: Block, year: int) -> None:
    """Do what the fund's regime does at this point of the year."""
    if tables.fund[0].regime == french.NUMBER:
        french.step(hook, tables, block)
    elif tables.fund[0].regime == contractual.NUMBER:
        contractual.step(hook, tables, block, year)
