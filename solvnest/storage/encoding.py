"""Tasks' results as bytes, without pickle: JSON for the structure, NumPy's format for arrays."""

import io
import json
import sys
import zipfile
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from solvnest.storage.folder import Written

TREE = "tree.json"
DENSE = 4  # if over one number in this many is not zero


def encode(value: Any) -> bytes:
    """A task's result as bytes: numbers, text, arrays, tables, containers or our dataclasses."""
    arrays: list[np.ndarray] = []

    def tree(item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            arrays.append(np.asarray(item))
            return ["array" if isinstance(item, np.ndarray) else "scalar", len(arrays) - 1]
        if item is None or isinstance(item, bool | int | float | str):
            return item
        if isinstance(item, list | tuple):
            return [type(item).__name__, [tree(each) for each in item]]
        if isinstance(item, pd.DataFrame):
            return ["table", {name: tree(column.to_numpy()) for name, column in item.items()}]
        if isinstance(item, dict):
            kind = "written" if isinstance(item, Written) else "dict"
            return [kind, [[tree(name), tree(each)] for name, each in item.items()]]
        if is_dataclass(item):
            parts = {part.name: tree(getattr(item, part.name)) for part in fields(item)}
            return [f"{type(item).__module__}:{type(item).__name__}", parts]
        raise TypeError(f"a task's result cannot hold a {type(item).__name__}")

    text, output = json.dumps(tree(value)), io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(TREE, text)
        for number, array in enumerate(arrays):
            # Squeezing the digits of a dense array takes long, and gains little.
            is_dense = array.dtype == float and DENSE * np.count_nonzero(array) > array.size
            archive.compression = zipfile.ZIP_STORED if is_dense else zipfile.ZIP_DEFLATED
            with archive.open(f"{number}.npy", "w", force_zip64=True) as file:
                np.save(file, array, allow_pickle=False)
    return output.getvalue()


def decode(content: bytes) -> tuple[Any, Written]:
    """The value, and all the receipts in it."""
    archive, receipts = zipfile.ZipFile(io.BytesIO(content)), Written()

    def value(node: Any) -> Any:
        if not isinstance(node, list):
            return node
        kind, parts = node
        if kind in ("array", "scalar"):
            array = np.load(io.BytesIO(archive.read(f"{parts}.npy")), allow_pickle=False)
            return array if kind == "array" else array[()]
        if kind in ("list", "tuple"):
            return (list if kind == "list" else tuple)(map(value, parts))
        if kind in ("dict", "written"):
            entries = {value(name): value(each) for name, each in parts}
            if kind == "written":
                receipts.update(entries := Written(entries))
            return entries
        named = {name: value(each) for name, each in parts.items()}
        return pd.DataFrame(named) if kind == "table" else _record_type(kind)(**named)

    return value(json.loads(archive.read(TREE))), receipts


def _record_type(kind: str) -> Any:
    """Only plain data of our own, already imported, so that a store can run no code."""
    module, _, name = kind.partition(":")
    found = getattr(sys.modules.get(module), name, None)
    if not (module.startswith("solvnest.") and is_dataclass(found)) or "__call__" in vars(found):
        raise ValueError(f"{kind} is not a result")
    return found
