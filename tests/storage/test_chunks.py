"""Our chunks against those of zarr itself."""

import numpy as np
import pytest
import zarr
from zarr.buffer import default_buffer_prototype

from solvnest.storage import chunks


@pytest.mark.parametrize("dtype", ["f8", "f4"])
@pytest.mark.parametrize("axes", [("path",), ("year", "tenor", "path")])
def test_whole_and_short_blocks_have_zarrs_bytes_and_are_read_back(axes, dtype):
    labels = {"year": range(3), "tenor": range(2), "path": range(10)}
    layout = chunks.lay_out({"a": axes}, labels, 4, dtype)["a/zarr.json"]
    files = {"zarr.json": default_buffer_prototype().buffer.from_bytes(layout)}
    theirs, ours = zarr.open_array(zarr.storage.MemoryStore(files), mode="r+"), chunks.Array(layout)
    theirs[...] = values = np.asfortranarray(np.random.default_rng(1).normal(size=theirs.shape))
    for block in range(3):
        span, content = slice(4 * block, 4 * block + 4), files[ours.key(block)].to_bytes()
        assert ours.encode(block, values[..., span]) == content
        read = ours.decode(block, content)
        np.testing.assert_array_equal(read, theirs[..., span], strict=True)
        assert read.flags.carray
