"""Numba's compiler, made to finish sooner and told which loops over lanes are independent.

The savings of time change no result. The hints can: on a loop whose turns do depend on one another
they give wrong figures, with no error. tests/alm/test_lane_hints.py guards against that.
"""

import gc
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from solvnest.compiled.loops import declare_independent_loops
from solvnest.compiled.references import keep_apart


class _LinkOnly(JITCodeLibrary):
    """Code that is optimised and turned into machine code only as part of its caller.

    Numba would do both again at every level of the calls, which was a third of the wait.
    """

    NEEDS = ("_final_module", "_finalize_final_module", "_get_module_for_linking", "_finalized")

    def add_ir_module(self, module: ir.Module) -> None:
        declare_independent_loops(module)
        keep_apart(module, self.codegen.target_data)
        super().add_ir_module(module)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # a copy, kept for the callers
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()


class InnerCompiler(Compiler):
    """The compiler of kernels that only other kernels call. It applies the lane hints."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        library = _LinkOnly(self.state.targetctx.codegen(), "kernel")
        if all(hasattr(library, name) for name in library.NEEDS):  # they are Numba's own affair
            self.state.library = library


class EntryCompiler(Compiler):
    """The compiler of kernels that Python calls. Their own loops get no lane hints.

    Numba types each `array[index]` afresh, against every overload that it knows. Remembering the
    answers, while a kernel and all that it calls are compiled, saves a sixth of the wait.
    """

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        """The compiled kernel, with each kind of indexing typed only once."""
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

        indexing.get_call_type, collects = remembered, gc.isenabled()
        gc.disable()  # it would search millions of the compiler's objects, again and again
        try:
            return super().compile_extra(function)
        finally:
            del indexing.get_call_type
            if collects:
                gc.enable()
