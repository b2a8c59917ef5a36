"""`lanes()` promises the compiler that a loop's turns are independent, and it takes that on trust.

The promise goes to the next loop in the machine code, whichever that is. So only the plain form is
allowed, and the engine must give the same bits without the hints.
"""

import ast
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from solvnest.alm.fund import build_fund
from solvnest.provenance import PACKAGE
from tests import builders

# Each kind of product, under each rule, rich and running dry.
FUNDS = [(seed, builders.RULES[seed % 3], (1.1, 0.4)[seed % 4 == 3]) for seed in range(24)]
IMPORT = "from solvnest.alm.engine.records import lanes\n"
WITHOUT_HINTS = """
import sys, numpy
from solvnest.compiled import compilers
skipped = []
compilers.declare_independent_loops = lambda module: skipped.append(module.name)
from tests.alm.test_lane_hints import projected
numpy.savez(sys.argv[1], **projected())
assert len(skipped) > 50, "the engine was not compiled afresh"
"""


def leaves(node, in_inner_loop=False):
    """Whether this statement can end the loop that it is in. An inner loop may break itself."""
    if isinstance(node, ast.Return | ast.Raise) or (
        isinstance(node, ast.Break) and not in_inner_loop
    ):
        return True
    inner = node.body if isinstance(node, ast.For | ast.While) else []
    return any(leaves(each, in_inner_loop or each in inner) for each in ast.iter_child_nodes(node))


def uses_of_lanes(source):
    """The lines of the plain uses, and those of all others."""
    nodes = list(ast.walk(ast.parse(source))) if "lanes" in source else []
    # In a file that neither imports nor defines it, the word is free for a variable.
    is_ours = any(getattr(node, "name", None) == "lanes" for node in nodes)
    plain = [
        node.iter.func
        for node in nodes
        if isinstance(node, ast.For)
        and (ast.unparse(node.target), ast.unparse(node.iter)) == ("lane", "lanes()")
        and not node.orelse
        and not any(map(leaves, node.body))
    ]
    named = [
        node
        for node in nodes
        if (is_ours and isinstance(node, ast.Name) and node.id == "lanes")
        or (isinstance(node, ast.Call) and ast.unparse(node.func).endswith(".lanes"))
        or (isinstance(node, ast.alias) and node.name == "lanes" and node.asname)
    ]
    return [node.lineno for node in plain], [node.lineno for node in named if node not in plain]


def test_lanes_is_only_ever_the_range_of_a_plain_loop_that_runs_to_its_end():
    uses = {path: uses_of_lanes(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}
    assert sum(len(plain) for plain, _ in uses.values()) > 100
    assert [f"{path}:{line}" for path, (_, others) in uses.items() for line in others] == []


@pytest.mark.parametrize(
    "source",
    [
        "span = lanes()\nfor row in range(9): pass\nfor lane in span: pass",
        "for lane in lanes():\n  break",
        "for lane in lanes():\n  if done[lane]:\n    return",
        "for lane in lanes():\n  raise ValueError",
        "for lane in lanes():\n  for row in rows:\n    return",
        "for lane in lanes():\n  for row in rows: pass\n  else: break",
        "for lane in lanes(): pass\nelse: pass",
        "for place, lane in enumerate(lanes()): pass",
        "for row in lanes(): pass",
        "total = sum(held[lane] for lane in lanes())",
        "for lane in records.lanes(): pass",
        "every = lanes",
        "from solvnest.alm.engine.records import lanes as every",
    ],
)
def test_any_other_use_of_lanes_is_caught(source):
    assert uses_of_lanes(IMPORT + source) == ([], [2])


def test_a_loop_within_a_lane_may_break():
    source = "for lane in lanes():\n  for row in rows:\n    break"
    assert uses_of_lanes(IMPORT + source) == ([2], [])


def projected():
    """Every line of the accounts and every value, on two blocks of paths that all differ."""
    scenarios, found = builders.simulate(builders.generator(14, 0.02, 0.3), 100), {}
    for seed, rule, wealth in FUNDS:
        held = builders.random_portfolio(seed, builders.KINDS, rule, wealth)
        books = builders.books_by_path(build_fund(held, builders.CURVE, 14), scenarios)
        for kind, named in (("books", books), ("values", builders.values(held, scenarios).values)):
            found |= {f"{seed} {kind} {name}": amounts for name, amounts in named.items()}
    return found


@pytest.mark.slow
def test_the_engine_gives_the_same_bits_without_the_hints(tmp_path):
    """The other engine is compiled in a process and a cache of its own."""
    subprocess.run(
        [sys.executable, "-c", WITHOUT_HINTS, tmp_path / "plain.npz"],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"SOLVNEST_CACHE_DIR": str(tmp_path / "cache")},
        check=True,
    )
    hinted = projected()
    with np.load(tmp_path / "plain.npz") as plain:
        assert list(plain) == list(hinted)
        assert [name for name in hinted if hinted[name].tobytes() != plain[name].tobytes()] == []
