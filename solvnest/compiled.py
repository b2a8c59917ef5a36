"""How kernels are compiled, and where their machine code is kept.

Numba's own cache only watches the file of the function it holds, so it misses a change in a
function that this one calls. The cache folder is therefore named after a hash of the source of
the kernel's whole sub-package. A kernel must take whatever comes from elsewhere as an argument.
"""

import inspect
import operator
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from solvnest.provenance import source_hash

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting (`_nrt`) would be pure cost. Without `fastmath`
# no sum is reordered, and a path's result does not depend on the lane that it runs in.
OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _LinkOnly(JITCodeLibrary):
    """Code that is optimised and turned into machine code only as part of its caller.

    Numba would do both again at every level of the calls, which was a third of the wait.
    """

    NEEDS = ("_final_module", "_finalize_final_module", "_get_module_for_linking", "_finalized")

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # a copy, kept for the callers
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()


class _InnerCompiler(Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        library = _LinkOnly(self.state.targetctx.codegen(), "kernel")
        if all(hasattr(library, name) for name in library.NEEDS):  # they are Numba's own affair
            self.state.library = library


class _EntryCompiler(Compiler):
    """Numba types each `array[index]` afresh, against every overload that it knows. Remembering
    the answers, while a kernel and all that it calls are compiled, saves a sixth of the wait."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        context = self.state.typingctx
        context.refresh()
        indexing = context.resolve_value_type(operator.getitem)
        usual, known = indexing.get_call_type, dict[Any, Any]()

        def remembered(typing: Any, arguments: Any, options: Any) -> Any:
            if options:
                return usual(typing, arguments, options)
            if (key := (id(typing), *arguments)) not in known:
                known[key] = usual(typing, arguments, options)
            return known[key]

        indexing.get_call_type = remembered
        try:
            return super().compile_extra(function)
        finally:
            del indexing.get_call_type


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(
        Function,
        numba.njit(no_cpython_wrapper=True, pipeline_class=_InnerCompiler, **OPTIONS)(function),
    )


def entry_kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep its machine code on disk if possible."""
    folder = _cache_folder(function)
    usual, options = numba.config.CACHE_DIR, OPTIONS | {"pipeline_class": _EntryCompiler}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        numba.config.CACHE_DIR = str(folder)
        return cast(Function, numba.njit(cache=os.access(folder, os.W_OK), **options)(function))
    except OSError:
        return cast(Function, numba.njit(**options)(function))
    finally:
        numba.config.CACHE_DIR = usual


def is_compiled(entry: Any) -> bool:
    """Whether calling this entry kernel will be spared the wait for the compiler."""
    return bool(entry.signatures) or any(_cache_folder(entry.py_func).rglob("*.nbc"))


def _cache_folder(function: Callable[..., Any]) -> Path:
    chosen = os.environ.get("SOLVNEST_CACHE_DIR")
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    source = Path(inspect.getfile(function)).parent
    root = Path(chosen) if chosen else Path(home) / "solvnest"
    return root / f"{source_hash(source)[:16]}-numba-{numba.__version__}"
