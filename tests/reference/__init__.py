"""The fund model written the obvious way: policy by policy and bond by bond, in plain NumPy.

It is the oracle for the engine and the baseline of the benchmarks. It imports nothing from
solvnest: it reads the attributes of the portfolio, the curve and the scenarios that it is given.
Arrays are `[row, path]` or `[path]`.
"""

from .fund import project

__all__ = ["project"]
