"""What code is running: hashes of the source, and the versions of the libraries under it."""

import hashlib
import platform
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path

PACKAGE = Path(__file__).parent
LIBRARIES = (
    "solvnest", "dask", "distributed", "numba", "numpy", "pandas", "pyarrow", "scikit-learn",
    "scipy", "zarr",
)  # fmt: skip


@cache
def source_hash(folder: Path = PACKAGE) -> str:
    """SHA-256 of every Python file under `folder`, whatever its line endings."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.py")):
        digest.update(name.encode())
        digest.update((folder / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@cache
def versions() -> dict[str, str]:
    """The versions of Python and of the libraries that can move a result."""
    return {"python": platform.python_version()} | {name: version(name) for name in LIBRARIES}


def identity() -> dict[str, str]:
    """All that two machines must share to give the same results."""
    return {"solvnest's code": source_hash()[:16]} | versions()


def differences(theirs: Mapping[str, str], ours: Mapping[str, str]) -> list[str]:
    """One phrase for each version or hash of `ours` that `theirs` does not share."""
    return [
        f"{name} is {theirs.get(name, 'missing')} there and {ours[name]} here"
        for name in ours
        if theirs.get(name) != ours[name]
    ]
