"""Numba's cache of machine code, made so that no fault in it can stop a run or change a figure.

Numba raises if it cannot save or load a kernel, and runs whatever bytes it finds.
"""

import logging
import pickle
import zlib
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

LOG = logging.getLogger("solvnest")


class OptionalCache(FunctionCache):
    """A kernel that cannot be loaded is compiled again. One that cannot be saved still runs."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file: Any = _Checked(self._cache_file)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None if it is not there whole."""
        try:
            return super().load_overload(signature, context)
        except Exception:  # damaged bytes can make unpickling raise anything
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep the compiled kernel for later runs, if there is room."""
        with suppress(Exception):
            return super().save_overload(signature, compiled)
        try:
            self.flush()  # saving first reads the index, which may be what is damaged
            super().save_overload(signature, compiled)
        except Exception as error:
            LOG.warning(
                "Compiled code cannot be saved in %s (%s), so each run will compile it again. "
                "Make room there, or set SOLVNEST_CACHE_DIR.",
                self.cache_path,
                getattr(error, "strerror", None) or error,
                extra={"event": "cache"},
            )


class _Checked:
    """A cache's files, each holding its own checksum and the key that it was saved under.

    The index is written before the code, so it can name a file that was made for other types.
    """

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def save(self, key: Any, code: Any) -> None:
        content = dumps((key, code))
        self._files.save(key, (zlib.crc32(content), content))

    def load(self, key: Any) -> Any:
        if (saved := self._files.load(key)) is None or zlib.crc32(saved[1]) != saved[0]:
            return None
        saved_key, code = pickle.loads(saved[1])
        return code if saved_key == key else None
