"""Machine code on disk is never used after an edit to the source that it was compiled from."""

import ast
import shutil

import pytest

from solvnest import compiled
from solvnest.provenance import PACKAGE, source_hash

WATCHED = ("compiled", *compiled.KERNEL_FOLDERS)
DECORATORS = ("kernel", "entry_kernel", "intrinsic")


@pytest.fixture
def cache_name(tmp_path, monkeypatch):
    """That of a copy of the package, as it now stands in `tmp_path`."""
    shutil.copytree(PACKAGE, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("__pyc*"))
    monkeypatch.setattr(compiled, "PACKAGE", tmp_path)
    monkeypatch.setattr(compiled, "source_hash", source_hash.__wrapped__)
    monkeypatch.setattr(compiled, "_kernels_hash", compiled._kernels_hash.__wrapped__)
    return lambda: compiled._cache_folder().name


def edit(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as file:
        file.write("EDITED = True\n")


def test_an_edit_to_the_compiler_or_to_any_kernel_folder_renames_the_cache(cache_name, tmp_path):
    files = ["compiled/__init__.py", "compiled/loops.py", "alm/engine/sharing.py"]
    files += [f"{folder}/new/kernels.py" for folder in compiled.KERNEL_FOLDERS]
    names = {cache_name()}
    for file in files:
        edit(tmp_path / file)
        names.add(cache_name())
    assert len(names) == 1 + len(files)


def test_an_edit_elsewhere_keeps_the_cache(cache_name, tmp_path):
    before = cache_name()
    edit(tmp_path / "storage/tables.py")
    assert cache_name() == before


def unwatched_imports(name, source):
    """What the file's kernels use of other files of ours that the cache's name does not cover.

    A constant counts too, since Numba writes its value into the machine code.
    """

    def is_watched(module):
        return any(f"{module}.".startswith(f"solvnest.{f.replace('/', '.')}.") for f in WATCHED)

    nodes = list(ast.walk(ast.parse(source))) if any(map(source.count, DECORATORS)) else []
    ours = {
        (alias.asname or alias.name).partition(".")[0]: origin
        for node in nodes
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
        if (origin := f"{node.module}.{alias.name}" if hasattr(node, "module") else alias.name)
        and origin.startswith("solvnest")
    }
    used = {
        ours[each.id]
        for node in nodes
        if isinstance(node, ast.FunctionDef)
        and any(ast.unparse(mark).endswith(DECORATORS) for mark in node.decorator_list)
        for statement in node.body
        for each in ast.walk(statement)
        if isinstance(each, ast.Name) and each.id in ours
    }
    return sorted(origin for origin in used if not (is_watched(name) and is_watched(origin)))


def test_a_kernel_outside_the_kernel_folders_stands_alone_and_one_inside_stays_inside():
    found = {}
    for path in PACKAGE.rglob("*.py"):
        name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        found[name] = unwatched_imports(name, path.read_text("utf-8"))
    assert {name: imports for name, imports in found.items() if imports} == {}


@pytest.mark.parametrize(
    ("caller", "called", "is_stale"),
    [
        ("alm.engine.year", "alm.engine.sharing", False),
        ("alm.engine.year", "alm.controls", True),
        ("alm.controls", "esg.market_model", True),
        ("alm.controls", "alm.engine.records", True),
    ],
)
def test_a_call_that_crosses_the_kernel_folders_edge_is_caught(caller, called, is_stale):
    source = f"from solvnest.{called} import step\n@kernel\ndef year():\n  step()"
    assert unwatched_imports(f"solvnest.{caller}", source) == [f"solvnest.{called}.step"] * is_stale
