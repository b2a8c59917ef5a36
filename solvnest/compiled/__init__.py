"""How kernels are compiled, and where their machine code is kept.

Numba's own cache only watches the file of the function it holds, so it misses a change in a
function that this one calls. The cache folder is therefore named after a hash of every source
file that a kernel can depend on: this package, and `KERNEL_FOLDERS`. A kernel must take whatever
comes from elsewhere as an argument.
"""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from solvnest.compiled.caching import OptionalCache
from solvnest.compiled.compilers import EntryCompiler, InnerCompiler
from solvnest.provenance import PACKAGE, source_hash

Function = TypeVar("Function", bound=Callable[..., Any])

# Where kernels call kernels of other files. Numba itself watches a file that stands alone.
KERNEL_FOLDERS = ("alm/engine", "alm/regimes")

# Kernels allocate nothing, so reference counting (`_nrt`) would be pure cost. Without `fastmath`
# no sum is reordered, and a path's result does not depend on the lane that it runs in.
OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call.

    It is inlined, unless it is a step that takes the state by reference (`references.py`).
    """
    inner = numba.njit(
        forceinline=True, no_cpython_wrapper=True, pipeline_class=InnerCompiler, **OPTIONS
    )
    return cast(Function, inner(function))


def entry_kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep its machine code on disk if possible."""
    entry = numba.njit(pipeline_class=EntryCompiler, **OPTIONS)(function)
    folder, usual = _cache_folder(), numba.config.CACHE_DIR
    try:
        with suppress(OSError, RuntimeError):  # Numba raises the latter if it finds no folder
            folder.mkdir(parents=True, exist_ok=True)
            numba.config.CACHE_DIR = str(folder)
            kept = OptionalCache(function) if os.access(folder, os.W_OK) else None
            # Where it cannot write, Numba turns to a folder that is not named after the hash.
            if kept and Path(kept.cache_path).is_relative_to(folder):
                entry._cache = kept
    finally:
        numba.config.CACHE_DIR = usual
    return cast(Function, entry)


def is_compiled(entry: Any) -> bool:
    """Whether calling this entry kernel will be spared the wait for the compiler."""
    return bool(entry.signatures) or any(_cache_folder().rglob(f"*{entry.__name__}*.nbc"))


@cache
def _kernels_hash() -> str:
    hashes = "".join(source_hash(PACKAGE / folder) for folder in ("compiled", *KERNEL_FOLDERS))
    return hashlib.sha256(hashes.encode()).hexdigest()[:16]


def _cache_folder() -> Path:
    chosen = os.environ.get("SOLVNEST_CACHE_DIR")
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    root = Path(chosen) if chosen else Path(home) / "solvnest"
    return root / f"{_kernels_hash()}-numba-{numba.__version__}"
