"""zarr arrays as bytes. zarr only lays them out, in memory, so that every file of a store is
written and checked in the same way, on any file system."""

import json
from collections.abc import Mapping
from typing import Any

import google_crc32c
import numpy as np

from solvnest.arrays import Floats

LAYOUT, CHECKSUM_BYTES = "zarr.json", 4


def lay_out(
    axes: Mapping[str, tuple[str, ...]], labels: Mapping[str, Any], block: int, dtype: str
) -> dict[str, bytes]:
    """The files of a group of empty arrays. xarray takes numbered labels as coordinates."""
    import zarr
    from zarr.codecs import BytesCodec, Crc32cCodec

    files: dict[str, Any] = {}
    numbered = [axis for axis, each in labels.items() if len(each) and not isinstance(each[0], str)]
    root = zarr.open_group(zarr.storage.MemoryStore(files), mode="w")
    for name, names in axes.items():
        shape = tuple(len(labels[axis]) for axis in names)
        root.create_array(
            name, shape=shape, chunks=(*shape[:-1], block), dtype=dtype, fill_value=np.nan,
            serializer=BytesCodec(endian="little"), compressors=Crc32cCodec(),
            dimension_names=names,
            attributes={axis: list(labels[axis]) for axis in names if axis not in numbered},
        )  # fmt: skip
    for axis in numbered:
        root.create_array(axis, data=np.array(labels[axis]), dimension_names=(axis,), fill_value=-1)
    return {name: files[name].to_bytes() for name in sorted(files)}


class Array:
    """An array whose last axis is cut into blocks, one chunk each.

    A chunk is its numbers as they lie in memory, then their CRC-32C. zarr gives the same bytes,
    but opening an array with it takes longer than projecting a small block.
    """

    def __init__(self, layout: bytes) -> None:
        described = json.loads(layout)
        self._shape = tuple(described["shape"])
        self._chunk = tuple(described["chunk_grid"]["configuration"]["chunk_shape"])
        self._dtype = np.dtype(described["data_type"]).newbyteorder("<")

    def key(self, block: int) -> str:
        """The name of the file that holds this block's chunk, within the array's folder."""
        return f"c/{'0/' * (len(self._shape) - 1)}{block}"

    def encode(self, block: int, values: Floats) -> bytes:
        """The bytes of this block's chunk. `values` must fill it exactly."""
        if values.shape != (*self._shape[:-1], width := self._width(block)):
            raise ValueError("a task must write exactly one chunk")
        chunk = np.empty(self._chunk, self._dtype)
        chunk[..., :width], chunk[..., width:] = values, np.nan
        content = chunk.tobytes()
        return content + google_crc32c.value(content).to_bytes(CHECKSUM_BYTES, "little")

    def decode(self, block: int, content: bytes) -> Floats:
        """The values in the bytes of this block's chunk, which have been checked."""
        chunk = np.frombuffer(memoryview(content)[:-CHECKSUM_BYTES], self._dtype)
        return chunk.reshape(self._chunk)[..., : self._width(block)].astype(self._dtype.type)

    def _width(self, block: int) -> int:
        return min(self._chunk[-1], self._shape[-1] - block * self._chunk[-1])


def stamp(chunk: bytes) -> dict[str, Any]:
    """A chunk's size and checksum. It ends with the CRC-32C of its content."""
    return {"bytes": len(chunk), "crc32c": chunk[-CHECKSUM_BYTES:][::-1].hex()}


def is_sound(chunk: bytes) -> bool:
    """Whether a chunk's content matches the CRC-32C with which it ends."""
    return google_crc32c.value(chunk) == 0x48674BC7  # that of any message followed by its own
