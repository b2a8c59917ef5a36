"""One stage's folder in the run store: parquet tables, JSON and zarr arrays, all checksummed."""

import hashlib
import io
import json
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from solvnest.arrays import Floats
from solvnest.errors import SolvnestError, StoreDamagedError
from solvnest.storage import chunks
from solvnest.storage.access import is_local, locate, reaching

# The size and checksum of each file, by its path within the folder.
Receipt = dict[str, dict[str, Any]]
PARTIAL = ".partial"


class Written(Receipt):
    """The receipt of a task. A resumed run checks these files before it skips that task."""


@dataclass(frozen=True)
class Folder:
    """Small enough to send with every task. Reads are checked against `files`."""

    url: str
    files: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def locate(self, name: str = "") -> tuple[Any, str]:
        return locate(f"{self.url}/{name}".rstrip("/"))

    def write(self, name: str, content: bytes, durable: bool = False) -> Receipt:
        """Write under a fixed name, all or nothing. `durable` also outlasts a power cut."""
        self._put(name, content, durable)
        return {name: _stamp(content)}

    def read(self, name: str) -> bytes:
        content, stamp = self.fetch(name), self.files[name]
        if content is None:
            raise self.damaged(name, "is missing")
        if not _matches(content, stamp):
            raise self.damaged(name, "does not match its checksum")
        return content

    def fetch(self, name: str) -> bytes | None:
        """The file's bytes, unchecked; None if it is not there."""
        system, path = self.locate(name)
        with suppress(FileNotFoundError), reaching(self.url):
            return system.cat_file(path)
        return None

    def write_json(self, name: str, value: Any) -> Receipt:
        return self.write(name, to_json(value).encode())

    def read_json(self, name: str) -> Any:
        return json.loads(self.read(name))

    def write_table(self, name: str, table: pd.DataFrame) -> Receipt:
        buffer = io.BytesIO()
        columns = pa.Table.from_pandas(table, preserve_index=False).replace_schema_metadata()
        pyarrow.parquet.write_table(columns, buffer, write_page_checksum=True)
        return self.write(f"{name}.parquet", buffer.getvalue())

    def read_table(self, name: str) -> pd.DataFrame:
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
            self._put(chunk, content)
            receipt[chunk] = chunks.stamp(content)
        return receipt

    def read_block(self, group: str, block: int, name: str) -> Floats:
        """One chunk. zarr itself would read a missing one as its fill value."""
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
        """Of every file that is there, by its path within the folder."""
        (system, root), path = self.locate(), self.locate(within)[1]
        with suppress(FileNotFoundError), reaching(self.url):
            found = system.find(path, detail=True)
            return {name[len(root) + 1 :]: about["size"] for name, about in found.items()}
        return {}

    def faults(self, thorough: bool = True) -> Iterator[tuple[str, str]]:
        """Each file that is not as it was written, and why.

        Unless `thorough`, only a chunk's size is looked at. It is still checked when read.
        """
        sizes = {} if thorough else self.sizes()
        for name, stamp in self.files.items():
            if "crc32c" in stamp and sizes.get(name) == stamp["bytes"]:
                continue
            if (content := self.fetch(name)) is None:
                yield name, "is missing"
            elif not _matches(content, stamp):
                yield name, "does not match its checksum"

    def is_whole(self, thorough: bool = False) -> bool:
        return next(self.faults(thorough), None) is None

    def remove(self, name: str = "") -> None:
        system, path = self.locate(name)
        with reaching(self.url, writing=True), suppress(FileNotFoundError):
            system.rm(path, recursive=True)

    def damaged(self, name: str, cause: str) -> StoreDamagedError:
        return StoreDamagedError(
            f"{self.url}/{name} {cause}. Run `solvnest verify RUN --repair` on the store, or the "
            "same command with --force."
        )

    def _put(self, name: str, content: bytes, durable: bool = False) -> None:
        system, path = self.locate(name)
        with reaching(self.url, writing=True):
            if not is_local(system):  # an object store replaces an object in one step
                system.pipe_file(path, content)
                return
            partial = Path(f"{path}.{uuid.uuid4().hex}{PARTIAL}")
            partial.parent.mkdir(parents=True, exist_ok=True)
            try:
                with partial.open("wb") as file:
                    file.write(content)
                    if durable:
                        file.flush()
                        os.fsync(file.fileno())
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)

    def _array(self, path: str) -> chunks.Array:
        name = f"{path}/{chunks.LAYOUT}"
        layout = self.read(name) if name in self.files else self.fetch(name)
        if layout is None:
            raise SolvnestError(
                f"A worker does not find {self.url}/{name}, which has just been written. Put the "
                "store on a disk that every machine has at the same path, or on S3."
            )
        return chunks.Array(layout)


def to_json(value: Any) -> str:
    """Equal values give equal bytes. A NaN is an error, never a result."""
    return json.dumps(value, indent=2, allow_nan=False, default=_plain) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value.isoformat()


def _stamp(content: bytes) -> dict[str, Any]:
    return {"bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()}


def _matches(content: bytes, stamp: Mapping[str, Any]) -> bool:
    if "crc32c" in stamp:
        return chunks.stamp(content) == stamp and chunks.is_sound(content)
    return _stamp(content) == stamp
