"""Importing this loads what tasks need, so that workers forked afterwards start with it."""

import gc
from importlib import import_module

from solvnest.pipeline.registry import STAGES

MODULES = ("distributed.nanny", "scipy.optimize", "threadpoolctl")

gc.disable()
LOADED = list(STAGES.values())  # asking for a stage loads it
for module in MODULES:
    import_module(module)
import_module("solvnest.alm.engine.year").run_steps.targetctx.refresh()  # Numba's lazy imports
gc.freeze()  # none of it is garbage, and looking would copy every page into every worker
gc.enable()
