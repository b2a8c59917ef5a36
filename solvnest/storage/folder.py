"""One stage's folder in the run store: parquet tables, JSON and zarr arrays, all checksummed."""

import hashlib
import io
import json
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import fsspec
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from solvnest.arrays import Floats
from solvnest.errors import StoreDamagedError

# The size and checksum of each file, by its path within the folder.
Receipt = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Folder:
    """Small enough to send with every task. Reads are checked against `files`."""

    url: str
    files: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def locate(self, name: str = "") -> tuple[Any, str]:
        system, root = fsspec.core.url_to_fs(self.url)
        return system, f"{root}/{name}".rstrip("/")

    def write(self, name: str, content: bytes) -> Receipt:
        """Write under a fixed name, all or nothing."""
        system, path = self.locate(name)
        if "file" in system.protocol:
            system.makedirs(path.rpartition("/")[0], exist_ok=True)
            partial = f"{path}.{uuid.uuid4().hex}.partial"
            system.pipe_file(partial, content)
            system.mv(partial, path)
        else:  # an object store replaces an object in one step
            system.pipe_file(path, content)
        return {name: _stamp(content)}

    def read(self, name: str) -> bytes:
        system, path = self.locate(name)
        try:
            content = system.cat_file(path)
        except FileNotFoundError:
            raise self.damaged(name, "is missing") from None
        if _stamp(content) != self.files[name]:
            raise self.damaged(name, "does not match its checksum")
        return content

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
        self, group: str, axes: Mapping[str, tuple[str, ...]], sizes: Mapping[str, Any], block: int
    ) -> Receipt:
        """Lay out zarr arrays whose last axis is cut into blocks, one chunk each.

        `sizes` gives each axis its labels, which xarray takes as coordinates.
        """
        import zarr
        from zarr.codecs import Crc32cCodec

        numbered = [axis for axis, labels in sizes.items() if not isinstance(labels[0], str)]
        root = zarr.open_group(f"{self.url}/{group}", mode="w")
        for name, names in axes.items():
            shape = tuple(len(sizes[axis]) for axis in names)
            root.create_array(
                name, shape=shape, chunks=(*shape[:-1], block), dtype="f8", fill_value=np.nan,
                dimension_names=names, compressors=Crc32cCodec(),
                attributes={axis: list(sizes[axis]) for axis in names if axis not in numbered},
            )  # fmt: skip
        for axis in numbered:
            labels = np.array(sizes[axis])
            root.create_array(axis, data=labels, dimension_names=(axis,), fill_value=-1)
        system, path = self.locate()
        written = [name[len(path) + 1 :] for name in system.find(f"{path}/{group}")]
        return {name: _stamp(system.cat_file(f"{path}/{name}")) for name in sorted(written)}

    def write_block(self, group: str, block: int, arrays: Mapping[str, Floats]) -> Receipt:
        """Write one whole chunk of each array. No other task may write the same block."""
        receipt: Receipt = {}
        for name, values in arrays.items():
            array, chunk, span = self._chunk(group, name, block)
            if values.shape != (*array.shape[:-1], span.stop - span.start):
                raise ValueError(f"{name}: a task must write exactly one chunk")
            array.with_config({"write_empty_chunks": True})[..., span] = values
            receipt[chunk] = self.chunk_stamp(chunk)
        return receipt

    def read_block(self, group: str, block: int, name: str) -> Floats:
        """One chunk. zarr would read a missing one as its fill value, so this looks first."""
        try:
            array, chunk, span = self._chunk(group, name, block)
            if self.chunk_stamp(chunk) != self.files[chunk]:
                raise self.damaged(chunk, "is not the chunk that was written")
            return np.asarray(array[..., span])
        except (FileNotFoundError, ValueError, KeyError) as error:
            cause = "is missing" if isinstance(error, FileNotFoundError) else "fails its checksum"
            raise self.damaged(f"{group}/{name}, block {block},", cause) from None

    def by_block(self, blocks: int) -> list["Folder"]:
        """The same folder once for each block, knowing only the chunks of that block."""
        chunks: list[Receipt] = [{} for _ in range(blocks)]
        for name, stamp in self.files.items():
            if "crc32c" in stamp:
                chunks[int(name.rpartition("/")[2])][name] = dict(stamp)
        return [Folder(self.url, files) for files in chunks]

    def chunk_stamp(self, name: str) -> dict[str, Any]:
        """A chunk ends with the CRC-32C of its content, which zarr checks on every read."""
        system, path = self.locate(name)
        size = system.size(path)
        return {"bytes": size, "crc32c": system.cat_file(path, start=max(size - 4, 0))[::-1].hex()}

    def is_whole(self) -> bool:
        """Whether every file is there. Small ones are hashed; a chunk is checked when read."""
        try:
            for name, stamp in self.files.items():
                if "crc32c" not in stamp:
                    self.read(name)
                elif self.chunk_stamp(name) != stamp:
                    return False
        except (StoreDamagedError, FileNotFoundError):
            return False
        return True

    def remove(self) -> None:
        system, path = self.locate()
        if system.exists(path):
            system.rm(path, recursive=True)

    def damaged(self, name: str, cause: str) -> StoreDamagedError:
        return StoreDamagedError(
            f"{self.url}/{name} {cause}. Run the command again with --force to compute it anew."
        )

    def _chunk(self, group: str, name: str, block: int) -> tuple[Any, str, slice]:
        import zarr

        array = zarr.open_array(f"{self.url}/{group}/{name}", mode="r+", zarr_format=3)
        size = array.chunks[-1]
        span = slice(block * size, min((block + 1) * size, array.shape[-1]))
        return array, f"{group}/{name}/c/{'0/' * (array.ndim - 1)}{block}", span


def to_json(value: Any) -> str:
    """Equal values give equal bytes. A NaN is an error, never a result."""
    return json.dumps(value, indent=2, allow_nan=False, default=_plain) + "\n"


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value.isoformat()


def _stamp(content: bytes) -> dict[str, Any]:
    return {"bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()}
