"""Named records whose fields are rows of lanes, one lane per scenario.

A record is a NumPy structured scalar. To the compiler it is one pointer with fields at constant
offsets, so it knows that fields do not overlap and vectorises each loop over lanes. To Python an
array of records is a table: `pools["reserve"]` is `[block, pool, lane]`.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, ClassVar, Protocol, TypeVar, get_args, get_type_hints

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from solvnest.arrays import Floats
from solvnest.compiled import kernel
from solvnest.compiled.loops import mark_next_loop

LANES = 64
CACHE_LINE = 64
CACHED, AHEAD = 200, 2  # about how many pools stay in the cache; how early to ask for more
READING, SECOND_LEVEL, DATA = 0, 2, 1  # the arguments of LLVM's prefetch
Lanes = Annotated[Floats, (LANES,)]

Row_co = TypeVar("Row_co", covariant=True)


class Rows(Protocol[Row_co]):
    """An array of records, as a kernel sees it."""

    def __getitem__(self, index: int) -> Row_co: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Row_co]: ...


class Records(Protocol[Row_co]):
    """An array of records, as Python sees it: a NumPy array that is also indexed by field name."""

    def __getitem__(self, index: Any) -> Any: ...
    def __setitem__(self, index: Any, value: Any) -> None: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Any]: ...
    def __getattr__(self, name: str) -> Any: ...


class Record:
    """Declares a structured dtype through annotations: `float`, `int`, `bool` or a shaped array."""

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls, include_extras=True)
        del hints["dtype"]
        scalars = {float: "f8", int: "i8", bool: "?"}
        cls.dtype = np.dtype(
            [
                (name, scalars[hint]) if hint in scalars else (name, "f8", get_args(hint)[1])
                for name, hint in hints.items()
            ],
            align=True,
        )

    @classmethod
    def zeros(cls, *shape: int) -> Any:
        """An array of these records, all zero."""
        return aligned_zeros(shape, cls.dtype)


def aligned_zeros(shape: tuple[int, ...], dtype: np.dtype) -> Any:
    """Zeroed records that start on a cache line, as vector loads prefer."""
    size = math.prod(shape) * dtype.itemsize
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, memory.data, -memory.ctypes.data % CACHE_LINE)


def end_to_end(shapes: Iterable[tuple[tuple[int, ...], np.dtype]]) -> tuple[Floats, list[Any]]:
    """One stretch of zeroed memory, and arrays of these shapes and kinds of record that fill it."""
    sizes = [(shape, dtype, math.prod(shape) * dtype.itemsize) for shape, dtype in shapes]
    memory, first = aligned_zeros((sum(size for *_, size in sizes) // 8,), np.dtype(float)), 0
    arrays = list[Any]()
    for shape, dtype, size in sizes:
        arrays.append(np.ndarray(shape, dtype, memory, first))
        first += size
    return memory, arrays


def writable(array: Any) -> Any:
    """The array, contiguous, aligned and writable.

    Numba would compile afresh for any other kind, such as an array that came over the network.
    """
    return array if array.flags.carray else np.require(array, None, ["C", "A", "W"])


def copied(records: Any) -> Any:
    """A copy of records, made as bytes: NumPy's own goes field by field, and is far slower."""
    return records.view(np.uint8).copy().view(records.dtype)


def numbers(records: Any) -> Floats:
    """A view of contiguous records made of lanes alone, by `[..., row, lane]`."""
    return np.frombuffer(records, float).reshape(
        *records.shape, records.itemsize // (8 * LANES), LANES
    )


@intrinsic
def lanes(_typing: Any) -> Any:
    """`range(LANES)`, for a loop in which each turn reads and writes its own lane alone.

    The compiler takes that on trust. Such a loop can hold no sum across lanes.
    """

    def build(context: Any, builder: Any, signature: Any, _arguments: Any) -> Any:
        mark_next_loop(builder)
        span = context.make_helper(builder, signature.return_type)
        span.start, span.stop, span.step = (
            context.get_constant(types.int64, each) for each in (0, LANES, 1)
        )
        return span._getvalue()

    return types.range_state64_type(), build


@intrinsic
def _memory_of(_typing: Any, record: Any) -> Any:
    """The address of a record made of lanes alone, and how many numbers it holds."""
    pointer = types.CPointer(types.float64)
    result = types.Tuple((pointer, types.intp))

    def build(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(arguments[0], context.get_value_type(pointer))
        size = context.get_constant(types.intp, record.size // 8)
        return context.make_tuple(builder, result, (address, size))

    return result(record), build


@intrinsic
def _prefetch(_typing: Any, row: Any, lane: Any) -> Any:
    def build(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        data = context.make_array(row)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        call = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(call, [address, *map(cgutils.int32_t, (READING, SECOND_LEVEL, DATA))])

    return types.void(row, lane), build


@kernel
def fetch_soon(row: Lanes) -> None:
    """Ask the processor to bring a row into its cache, without waiting. No result depends on it."""
    for lane in range(0, LANES, CACHE_LINE // 8):
        _prefetch(row, lane)


@kernel
def clear(record: Record) -> None:
    """Set every lane of every field to zero."""
    amounts, size = _memory_of(record)
    for place in range(size):
        amounts[place] = 0.0


@kernel
def accumulate(total: Record, record: Record, weight: Lanes) -> None:
    """Add `weight` times `record` to `total`, field by field and lane by lane."""
    amounts, size = _memory_of(record)
    totals, _ = _memory_of(total)
    for row in range(size // LANES):
        for lane in lanes():
            totals[row * LANES + lane] += weight[lane] * amounts[row * LANES + lane]


@kernel
def ratio(part: float, whole: float) -> float:
    """`part / whole`, and zero once the whole has run off."""
    return part / whole if whole > 0.0 else 0.0
