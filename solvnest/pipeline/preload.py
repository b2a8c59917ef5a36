"""Importing this loads what tasks need, so that workers forked afterwards start with it."""

import gc
from importlib import import_module

MODULES = (
    "solvnest.pipeline.keys",  # and so every stage
    "distributed.nanny",
    "scipy.optimize",
    "scipy.stats.qmc",
    "zarr",
)

gc.disable()
for module in MODULES:
    import_module(module)
import_module("solvnest.alm.engine.year").run_steps.targetctx.refresh()  # Numba's lazy imports
gc.freeze()  # none of it is garbage, and looking would copy every page into every worker
gc.enable()
