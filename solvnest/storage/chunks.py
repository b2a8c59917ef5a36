"""zarr arrays as bytes. zarr works in memory here, so that every file of a store is written and
checked in the same way, on any file system."""

from collections.abc import Mapping
from typing import Any

import google_crc32c
import numpy as np

from solvnest.arrays import Floats

LAYOUT = "zarr.json"


def lay_out(
    axes: Mapping[str, tuple[str, ...]], labels: Mapping[str, Any], block: int, dtype: str
) -> dict[str, bytes]:
    """The files of a group of empty arrays. xarray takes numbered labels as coordinates."""
    import zarr
    from zarr.codecs import Crc32cCodec

    files: dict[str, Any] = {}
    numbered = [axis for axis, each in labels.items() if len(each) and not isinstance(each[0], str)]
    root = zarr.open_group(zarr.storage.MemoryStore(files), mode="w")
    for name, names in axes.items():
        shape = tuple(len(labels[axis]) for axis in names)
        root.create_array(
            name, shape=shape, chunks=(*shape[:-1], block), dtype=dtype, fill_value=np.nan,
            dimension_names=names, compressors=Crc32cCodec(),
            attributes={axis: list(labels[axis]) for axis in names if axis not in numbered},
        )  # fmt: skip
    for axis in numbered:
        root.create_array(axis, data=np.array(labels[axis]), dimension_names=(axis,), fill_value=-1)
    return {name: files[name].to_bytes() for name in sorted(files)}


class Array:
    """An array whose last axis is cut into blocks, one chunk each."""

    def __init__(self, layout: bytes) -> None:
        import zarr
        from zarr.buffer import default_buffer_prototype

        self._buffer = default_buffer_prototype().buffer
        self._files: dict[str, Any] = {LAYOUT: self._buffer.from_bytes(layout)}
        store = zarr.storage.MemoryStore(self._files)
        self._array = zarr.open_array(store, mode="r+", zarr_format=3)

    def key(self, block: int) -> str:
        """The name of the file that holds this block's chunk, within the array's folder."""
        return f"c/{'0/' * (self._array.ndim - 1)}{block}"

    def encode(self, block: int, values: Floats) -> bytes:
        """The bytes of this block's chunk. `values` must fill it exactly."""
        span = self._span(block)
        if values.shape != (*self._array.shape[:-1], span.stop - span.start):
            raise ValueError("a task must write exactly one chunk")
        self._array.with_config({"write_empty_chunks": True})[..., span] = values
        return self._files.pop(self.key(block)).to_bytes()

    def decode(self, block: int, content: bytes) -> Floats:
        """The values in the bytes of this block's chunk."""
        self._files[self.key(block)] = self._buffer.from_bytes(content)
        return np.asarray(self._array[..., self._span(block)])

    def _span(self, block: int) -> slice:
        size = self._array.chunks[-1]
        return slice(block * size, min((block + 1) * size, self._array.shape[-1]))


def stamp(chunk: bytes) -> dict[str, Any]:
    """A chunk's size and checksum. It ends with the CRC-32C of its content."""
    return {"bytes": len(chunk), "crc32c": chunk[-4:][::-1].hex()}


def is_sound(chunk: bytes) -> bool:
    """Whether a chunk's content matches the CRC-32C with which it ends."""
    return google_crc32c.value(chunk) == 0x48674BC7  # that of any message followed by its own
