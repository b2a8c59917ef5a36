"""Handing a named tuple of arrays from kernel to kernel by its address.

Numba hands one on as all the addresses, shapes and strides in it: some hundreds of numbers, written
out at every call. Inlining removes them again, but compiling them is much of the wait.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_getattr_generic, models, register_model

Fields = TypeVar("Fields", bound=tuple[Any, ...])


class Reference(types.Type):
    """The address of a named tuple. It has the same fields."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """Its part in a kernel's name, which would otherwise spell out every record."""
        return self.target.instance_class.__name__, ()


@register_model(Reference)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(
            manager, reference, manager[reference.target].get_value_type().as_pointer()
        )


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return dict(zip(reference.target.fields, reference.target.types, strict=True)).get(name)


@lower_getattr_generic(Reference)
def _read_field(_context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    place = reference.target.fields.index(name)
    return builder.load(cgutils.gep_inbounds(builder, address, 0, place))


@intrinsic
def _address_of(_typing: Any, fields: Any) -> Any:
    def build(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return Reference(fields)(fields), build


# It lasts until the calling kernel returns, or comes to the same line again.
by_reference: Callable[[Fields], Fields] = _address_of


def keep_apart(module: ir.Module, layout: Any) -> None:
    """Have each kernel that takes a reference called, and not inlined.

    Such a call costs next to nothing, and LLVM is far quicker on small functions. LLVM is told that
    the tuple is always there and that no array overlaps it, or it would read each array's address
    again for every lane.
    """
    for function in (each for each in module.functions if each.blocks):
        # One that returns a number serves a single lane, and must join its caller's loop.
        returns_nothing = isinstance(function.args[0].type.pointee, ir.PointerType)
        for argument in function.args if returns_nothing else ():
            if isinstance(getattr(argument.type, "pointee", None), ir.LiteralStructType):
                argument.add_attribute("noalias")
                argument.add_attribute("captures(none)")
                argument.attributes.align = 8
                argument.attributes.dereferenceable = argument.type.pointee.get_abi_size(layout)
                function.attributes.discard("alwaysinline")
                function.attributes.add("noinline")
