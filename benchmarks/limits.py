"""The arithmetic and the bytes of a path-year, against what one core can do at most.

A second process compiles the engine with a counter in each of its blocks of code. The counts are
those of the source, before the compiler keeps anything in a register.
"""

import json
import os
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numba
import numpy as np
from llvmlite import ir

from benchmarks.measuring import Row, best_time, calibrated
from solvnest.alm.engine.records import LANES, aligned_zeros
from solvnest.alm.fund import build_fund
from solvnest.alm.fund_state import open_fund
from solvnest.alm.projection import project
from solvnest.compiled import compilers
from solvnest.esg.sampling import Sampling
from solvnest.examples import write_example

KINDS = ("arithmetic", "divisions", "loads", "stores")
FUNDS = {"`savings`": (None, 1024), "the million policies": (1_343_212, 256)}  # rows, paths
ROW, TURNS = 512, 2000  # numbers that stay in the first cache, and passes over them


def kind_of(instruction: ir.Instruction) -> str | None:
    """Which count an instruction goes to. Local variables end up in registers."""
    if isinstance(instruction, ir.LoadInstr | ir.StoreInstr):
        address = instruction.operands[-1]
        if isinstance(address, ir.AllocaInstr) or address.type.pointee != ir.DoubleType():
            return None
        return "loads" if isinstance(instruction, ir.LoadInstr) else "stores"
    name = instruction.callee.name if isinstance(instruction, ir.CallInstr) else instruction.opname
    if name == "fdiv" or "sqrt" in name:
        return "divisions"
    return "arithmetic" if name in ("fadd", "fsub", "fmul", "fcmp") else None


def add_counters(totals: np.ndarray, module: ir.Module) -> None:
    """Have each block of code add what it does to the totals."""
    whole = ir.IntType(64)
    for block in (block for function in module.functions for block in function.blocks):
        counts, builder = Counter(map(kind_of, block.instructions)), ir.IRBuilder(block)
        builder.position_before(block.terminator)
        for place, kind in enumerate(KINDS):
            if counts[kind]:
                total = builder.inttoptr(whole(totals[place:].ctypes.data), whole.as_pointer())
                builder.store(builder.add(builder.load(total), whole(counts[kind])), total)


def projection(config: Path, paths: int) -> tuple[partial, int]:
    """A projection of that many paths, and the bytes of a block's state."""
    inputs, models = calibrated(config)
    fund = build_fund(inputs.portfolio, models.curve, models.horizon)
    state = sum(each.nbytes for each in open_fund(fund, 1).records)
    return partial(project, fund, models.simulate(models.draw(Sampling(paths), 0))), state


@numba.njit
def _multiply_and_add(values: np.ndarray) -> None:
    for _ in range(TURNS):
        for place in range(ROW):
            x = values[place]
            x = ((x * 0.5 + 0.1) * 0.6 + 0.2) * 0.7 + 0.3
            values[place] = ((x * 0.5 + 0.1) * 0.6 + 0.2) * 0.7 + 0.3


@numba.njit
def _stream(totals: np.ndarray, values: np.ndarray, turns: int) -> None:
    for _ in range(turns):
        for place in range(len(totals)):
            totals[place] += values[place]


def peak_arithmetic() -> float:
    """Operations a second, with multiplications and additions apart, as in the engine."""
    return 12 * ROW * TURNS / best_time(partial(_multiply_and_add, np.ones(ROW)), 200)


def peak_bytes(size: int) -> float:
    """Bytes read or written a second, by passes over that many."""
    totals, values = aligned_zeros((2, size // 16), np.dtype(float))
    turns = 2**25 // size + 1
    return 24 * len(totals) * turns / best_time(partial(_stream, totals, values, turns), 20)


def measure(folder: Path) -> Iterator[Row]:
    configs = [write_example(folder / str(rows), policies=rows) for rows, _ in FUNDS.values()]
    environment = os.environ | {"SOLVNEST_CACHE_DIR": str(folder / "counting")}
    said = subprocess.check_output([sys.executable, "-m", __name__, *configs], env=environment)
    most = peak_arithmetic()
    for config, counts, (name, (_, paths)) in zip(
        configs, json.loads(said), FUNDS.items(), strict=True
    ):
        run, state = projection(config, paths)
        years = run.args[0].horizon
        seconds = best_time(run, 20) / paths / years
        arithmetic, divisions, loads, stores = np.array(counts) / LANES / years
        operations, moved, fastest = arithmetic + divisions, 8 * (loads + stores), peak_bytes(state)
        yield (
            f"A path-year of {name}: operations; bytes; time",
            f"{operations:,.0f}, {divisions:,.0f} of them divisions; {moved:,.0f}; "
            f"{seconds * 1e9:,.0f} ns",
            "",
        )
        yield (
            f"The same over the core's peaks: {most / 1e9:.0f} billion operations a second; "
            f"{fastest / 1e9:.0f} GB a second on the {state / 1e6:.1f} MB of a block's state",
            f"{operations / seconds / most:.0%}; {moved / seconds / fastest:.0%}",
            "",
        )


if __name__ == "__main__":
    counted, found = np.zeros(len(KINDS), np.int64), []
    compilers.declare_independent_loops = partial(add_counters, counted)
    for given in sys.argv[1:]:
        run = projection(Path(given), LANES)[0]
        counted[:] = 0
        run()
        found.append(counted.tolist())
    print(json.dumps(found))
