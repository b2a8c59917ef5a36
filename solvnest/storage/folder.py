"""One stage's folder in the run store: parquet tables, JSON and zarr arrays, all checksummed."""

import hashlib
import io
import json
import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
from fsspec import AbstractFileSystem

from solvnest.arrays import Floats
from solvnest.errors import DeleteRefusedError, SolvnestError, StoreDamagedError
from solvnest.storage import chunks
from solvnest.storage.access import UNKNOWN_BYTES, call, expect_answers, is_local, locate, reaching

# The size and checksum of each file, by its path within the folder.
Receipt = dict[str, dict[str, Any]]
Stamper = Callable[[bytes], dict[str, Any]]
PARTIAL, DISPLACED = ".partial", "displaced"
DELETES_AT_ONCE = 8


class Written(Receipt):
    """The receipt of a task. A resumed run checks these files before it skips that task."""


@dataclass(frozen=True)
class Folder:
    """A folder of checksummed files, on a disk or S3. Reads are checked against `files`.

    It is small enough to send with every task.

    A finished stage that is computed again is `preserving`: a file that comes out otherwise, as it
    may on another processor, is first set aside under displaced/ for the results that have it.
    """

    url: str
    files: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    preserving: bool = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        expect_answers(self.url)  # it has come with a task, from a client that has reached it

    def locate(self, name: str = "") -> tuple[AbstractFileSystem, str]:
        """The file system, and the path within it of this file or of the folder itself."""
        return locate(f"{self.url}/{name}".rstrip("/"))

    def write(self, name: str, content: bytes, durable: bool = False) -> Receipt:
        """Write under a fixed name, all or nothing. `durable` also outlasts a power cut."""
        return self._store(name, content, stamp_of, durable)

    def write_parts(self, name: str, parts: Iterable[bytes]) -> None:
        """Write these parts as one file, all or nothing. On a disk, one is in memory at a time."""
        system, path = self.locate(name)
        if not is_local(system):
            self._put(name, b"".join(parts))
            return
        with reaching(self.url, writing=True):
            _write_whole(path, parts)

    def read(self, name: str) -> bytes:
        """The file's bytes, checked against its recorded size and checksum."""
        content, stamp = self.fetch(name), self.files[name]
        if content is None or not _matches(content, stamp):
            raise self.damaged(name, _fault(content))
        return content

    def fetch(self, name: str) -> bytes | None:
        """The file's bytes, unchecked; None if it is not there."""
        system, path = self.locate(name)
        size = self.files[name]["bytes"] if name in self.files else UNKNOWN_BYTES
        with suppress(FileNotFoundError), reaching(self.url):
            return call(system, "cat_file", path, size=size)
        return None

    def write_json(self, name: str, value: object) -> Receipt:
        """Write a value as JSON, and give the file's receipt."""
        return self.write(name, to_json(value).encode())

    def read_json(self, name: str) -> Any:
        """The value in a JSON file, checked against its checksum."""
        return json.loads(self.read(name))

    def write_table(self, name: str, table: pd.DataFrame) -> Receipt:
        """Write a table as NAME.parquet, without its index, and give the file's receipt."""
        buffer = io.BytesIO()
        columns = pa.Table.from_pandas(table, preserve_index=False).replace_schema_metadata()
        pyarrow.parquet.write_table(columns, buffer, write_page_checksum=True)
        return self.write(f"{name}.parquet", buffer.getvalue())

    def read_table(self, name: str) -> pd.DataFrame:
        """The table in NAME.parquet, checked against its checksum and those of its pages."""
        content = pa.BufferReader(self.read(f"{name}.parquet"))
        file = pyarrow.parquet.ParquetFile(content, page_checksum_verification=True)
        return file.read(use_threads=False).to_pandas(use_threads=False)

    def create_arrays(
        self,
        group: str,
        axes: Mapping[str, tuple[str, ...]],
        labels: Mapping[str, Any],
        block: int,
        dtype: str = "f8",
    ) -> Receipt:
        """Lay out zarr arrays whose last axis is cut into blocks. Chunks that are there stay."""
        receipt: Receipt = {}
        for name, content in chunks.lay_out(axes, labels, block, dtype).items():
            receipt |= self.write(f"{group}/{name}", content)
        return receipt

    def write_block(self, group: str, block: int, arrays: Mapping[str, Floats]) -> Written:
        """Write one whole chunk of each array. No other task may write the same block."""
        receipt = Written()
        for name, values in arrays.items():
            array = self._array(f"{group}/{name}")
            content, chunk = array.encode(block, values), f"{group}/{name}/{array.key(block)}"
            receipt |= self._store(chunk, content, chunks.stamp)
        return receipt

    def read_block(self, group: str, block: int, name: str) -> Floats:
        """One checked chunk of an array. zarr itself would read a missing one as its fill value."""
        array = self._array(f"{group}/{name}")
        return array.decode(block, self.read(f"{group}/{name}/{array.key(block)}"))

    def by_block(self, blocks: int) -> list["Folder"]:
        """The same folder once for each block, knowing only the chunks of that block."""
        shared = {name: stamp for name, stamp in self.files.items() if name.endswith(chunks.LAYOUT)}
        known = [dict(shared) for _ in range(blocks)]
        for name, stamp in self.files.items():
            if "crc32c" in stamp:
                known[int(name.rpartition("/")[2])][name] = stamp
        return [Folder(self.url, files) for files in known]

    def sizes(self, within: str = "") -> dict[str, int]:
        """The size of every file that is there, by its path within the folder."""
        (system, root), path = self.locate(), self.locate(within)[1]
        with suppress(FileNotFoundError), reaching(self.url):
            found = call(system, "find", path, size=UNKNOWN_BYTES, detail=True)
            return {name[len(root) + 1 :]: about["size"] for name, about in found.items()}
        return {}

    def names(self, within: str = "") -> list[str]:
        """The files and folders that are directly in it."""
        system, path = self.locate(within)
        with suppress(FileNotFoundError), reaching(self.url):
            found = call(system, "ls", path, size=UNKNOWN_BYTES, detail=False)
            return [each.rstrip("/").rpartition("/")[2] for each in found]
        return []

    def absent(self) -> list[str]:
        """The files that are not there with their size, in place or set aside. None is read."""
        tops = {name.partition("/")[0] for name in self.files}
        sizes = self.sizes(tops.pop() if len(tops) == 1 else "") if tops else {}
        return [
            name
            for name, stamp in self.files.items()
            if stamp["bytes"] not in (sizes.get(name), sizes.get(self.displaced(name)))
        ]

    def faults(self, thorough: bool = True) -> Iterator[tuple[str, str]]:
        """Each file that is not as it was written, and why.

        Unless `thorough`, only a chunk's size is looked at. It is still checked when read.
        """
        sizes = {} if thorough else self.sizes()
        for name, stamp in self.files.items():
            if "crc32c" in stamp and sizes.get(name) == stamp["bytes"]:
                continue
            if (content := self.fetch(name)) is None or not _matches(content, stamp):
                yield name, _fault(content)

    def is_whole(self, thorough: bool = False) -> bool:
        """Whether it has no `faults`."""
        return next(self.faults(thorough), None) is None

    def displaced(self, name: str) -> str:
        """Where this file is, if it has been set aside."""
        return _displaced(name, self.files[name])

    def lost(self) -> Iterator[tuple[str, str]]:
        """The `faults` that `put_back` would not mend."""
        return (fault for fault in self.faults() if self._set_aside(fault[0]) is None)

    def put_back(self) -> None:
        """Return the files that were set aside, and set aside those that took their place."""
        for name, _ in self.faults() if self.sizes(DISPLACED) else ():
            if (content := self._set_aside(name)) is not None:
                stamp = chunks.stamp if "crc32c" in self.files[name] else stamp_of
                Folder(self.url, preserving=True)._store(name, content, stamp)
                with suppress(DeleteRefusedError):  # a spare copy does no harm
                    self.delete([self.displaced(name)])

    def remove(self, name: str = "") -> None:
        """Delete a folder that is wholly ours, with all that is in it."""
        system, path = self.locate(name)
        self.delete(self.sizes(name))
        if is_local(system):
            shutil.rmtree(path, ignore_errors=True)  # only empty folders are left

    def delete(self, names: Iterable[str]) -> None:
        """Delete exactly these files, and on a disk the folders within that they leave empty.

        fsspec's `rm` would take a name with `[` or `*` as a pattern, and s3fs ignores a refusal
        of its deletes in bulk. So each file is deleted by a call of its own.
        """
        (system, root), names = self.locate(), list(names)
        if system.async_impl and len(names) > 1:
            pool = ThreadPoolExecutor(DELETES_AT_ONCE)
            try:
                self._delete(names[0])  # alone, so that a store that is down is asked but once
                list(pool.map(self._delete, names[1:]))
            finally:
                pool.shutdown(wait=False, cancel_futures=True)
            return
        for name in names:
            self._delete(name)
        folders = {each for name in names for each in Path(name).parents[:-1]}
        for folder in sorted(folders, reverse=True) if is_local(system) else ():
            with suppress(OSError):
                Path(root, folder).rmdir()

    def damaged(self, name: str, cause: str) -> StoreDamagedError:
        """The error for a file that is not as it was written, with the way to repair it."""
        return StoreDamagedError(
            f"{self.url}/{name} {cause}. Run `solvnest verify RUN --repair` on the store, or the "
            "same command with --force."
        )

    def _store(self, name: str, content: bytes, stamp: Stamper, durable: bool = False) -> Receipt:
        old = self.fetch(name) if self.preserving else None
        # A rotten chunk still ends with the sound one's checksum, and must not pass for it.
        if old is not None and old != content and _matches(old, stamp(old)):
            self._put(_displaced(name, stamp(old)), old)
        self._put(name, content, durable)
        return {name: stamp(content)}

    def _set_aside(self, name: str) -> bytes | None:
        content = self.fetch(self.displaced(name))
        return content if content is not None and _matches(content, self.files[name]) else None

    def _delete(self, name: str) -> None:
        system, path = self.locate(name)
        with reaching(self.url, writing=True), suppress(FileNotFoundError, NotADirectoryError):
            try:
                call(system, "rm_file", path)
            except PermissionError:
                right = "change its folder" if is_local(system) else "s3:DeleteObject"
                raise DeleteRefusedError(
                    f"{self.url}/{name} cannot be deleted. Give this user the right to {right}."
                ) from None

    def _put(self, name: str, content: bytes, durable: bool = False) -> None:
        system, path = self.locate(name)
        with reaching(self.url, writing=True):
            if not is_local(system):  # an object store replaces an object in one step
                call(system, "pipe_file", path, content, size=len(content))
                return
            _write_whole(path, [content], durable)

    def _array(self, path: str) -> chunks.Array:
        name = f"{path}/{chunks.LAYOUT}"
        layout = self.read(name) if name in self.files else self.fetch(name)
        if layout is None:
            raise SolvnestError(
                f"A worker does not find {self.url}/{name}, which has just been written. Put the "
                "store on a disk that every machine has at the same path, or on S3."
            )
        return chunks.Array(layout)


def _write_whole(path: str, parts: Iterable[bytes], durable: bool = False) -> None:
    partial = Path(f"{path}.{uuid.uuid4().hex}{PARTIAL}")
    partial.parent.mkdir(parents=True, exist_ok=True)
    try:
        with partial.open("wb") as file:
            for part in parts:
                file.write(part)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def to_json(value: object) -> str:
    """The value as JSON. Equal values give equal bytes, and a NaN is an error, never a result."""
    return json.dumps(value, indent=2, allow_nan=False, default=_plain) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value.isoformat()


def stamp_of(content: bytes) -> dict[str, Any]:
    """A file's size and checksum, as a receipt has them."""
    return {"bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()}


def _displaced(name: str, stamp: Mapping[str, Any]) -> str:
    return f"{DISPLACED}/{name}.{stamp.get('crc32c') or stamp['sha256'][:16]}"


def _fault(content: bytes | None) -> str:
    return "is missing" if content is None else "does not match its checksum"


def _matches(content: bytes, stamp: Mapping[str, Any]) -> bool:
    if "crc32c" in stamp:
        return chunks.stamp(content) == stamp and chunks.is_sound(content)
    return stamp_of(content) == stamp
