"""Arrays that are put aside on this machine's disk while a large file is read."""

import tempfile
import weakref
from threading import Lock
from typing import NamedTuple

import numpy as np

from solvnest.arrays import Floats
from solvnest.errors import SolvnestError

IN_MEMORY = 4 << 20  # bytes; a spool that stays under this never reaches the disk


class Slot(NamedTuple):
    """Where an array is in its spool."""

    offset: int
    shape: tuple[int, ...]


class Spool:
    """A temporary file with no name, so that nothing is left of it however the process ends."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        self._size, self._lock = 0, Lock()
        weakref.finalize(self, self._file.close)

    def put(self, values: Floats) -> Slot:
        """Put an array aside."""
        values = np.ascontiguousarray(values, float)
        with self._lock:
            slot = Slot(self._size, values.shape)
            try:
                self._file.seek(self._size)
                self._size += self._file.write(values.data.cast("B"))
                self._file.flush()
            except OSError as error:
                raise SolvnestError(
                    f"A large table cannot be put aside in {tempfile.gettempdir()} "
                    f"({error.strerror}). Make room there, or set TMPDIR to a larger disk."
                ) from None
        return slot

    def get(self, slot: Slot) -> Floats:
        """A new copy of an array that was put aside."""
        values = np.empty(slot.shape)
        with self._lock:
            self._file.seek(slot.offset)
            self._file.readinto(values.data.cast("B"))
        return values
