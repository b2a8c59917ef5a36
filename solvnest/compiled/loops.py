"""Telling LLVM that no turn of a loop touches what another turn writes, as C's `ivdep` does.

Left to guess, it checks at run time whether the arrays overlap, and keeps a scalar copy of the
loop in case they do. Told that a loop is short, it unrolls it into scalars before its vectoriser
sees it. Numba has no way to say either, so the hints are added to the code that it hands over.
"""

from collections import deque

from llvmlite import ir

MARK = "independent_loop"
VECTORS_A_TURN = 4  # 8 is no faster with AVX-512, and slower with AVX2
LoopEnds = dict[ir.Block, list[ir.Instruction]]


class _Distinct(ir.MDValue):
    """Metadata that LLVM does not merge with its equals."""

    def __init__(self, module: ir.Module) -> None:
        super().__init__(module, [], str(len(module.metadata)))

    def descr(self, buffer: list[str]) -> None:
        buffer.append("distinct ")
        super().descr(buffer)


def mark_next_loop(builder: ir.IRBuilder) -> None:
    """Mark the next loop in the code as independent, whichever loop that is.

    For an intrinsic that gives a `for` its range, and is used nowhere else.
    """
    zero = ir.IntType(1)(0)
    builder.or_(zero, zero, name=MARK)


def declare_independent_loops(module: ir.Module) -> None:
    """Give LLVM the hints for each loop that `mark_next_loop` marked."""
    accesses = _Distinct(module)
    hints = [
        module.add_metadata(["llvm.loop.parallel_accesses", accesses]),
        module.add_metadata(["llvm.loop.unroll.disable"]),
        module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(VECTORS_A_TURN)]),
    ]
    for function in (each for each in module.functions if each.blocks):
        ends = _loop_ends(function)
        for instruction in (each for block in function.blocks for each in block.instructions):
            if isinstance(instruction, ir.LoadInstr | ir.StoreInstr | ir.CallInstr):
                instruction.set_metadata("llvm.access.group", accesses)
            elif instruction.name.startswith(MARK):
                loop = _Distinct(module)
                loop.operands = (loop, *hints)
                for jump in ends[_next_of(instruction.parent, ends)]:
                    jump.set_metadata("llvm.loop", loop)


def _successors(block: ir.Block) -> list[ir.Block]:
    return [each for each in block.terminator.operands if isinstance(each, ir.Block)]


def _loop_ends(function: ir.Function) -> LoopEnds:
    """The jumps back to the start of each loop, by the block that starts it."""
    ends: LoopEnds = {}
    entry = function.blocks[0]
    seen, path = {entry}, {entry: iter(_successors(entry))}
    while path:
        block = next(reversed(path))
        if (target := next(path[block], None)) is None:
            del path[block]
        elif target in path:
            ends.setdefault(target, []).append(block.terminator)
        elif target not in seen:
            seen.add(target)
            path[target] = iter(_successors(target))
    return ends


def _next_of(block: ir.Block, wanted: LoopEnds) -> ir.Block:
    waiting = deque(_successors(block))
    while (block := waiting.popleft()) not in wanted:
        waiting.extend(_successors(block))
    return block
