"""Taking back what a command has written, when bad input only shows part of the way through."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from solvnest.errors import InputError
from solvnest.storage.chunks import LAYOUT
from solvnest.storage.folder import Folder
from solvnest.storage.store import COPIES, PROGRESS, RECORD, RunStore, read_signed

LAST_WRITE_SECONDS = 0.5


class Undo:
    """What the store held, wherever a command is about to write."""

    def __init__(self, store: RunStore) -> None:
        self._store = store
        self._progress, self._copies = store.root.fetch(PROGRESS), store.root.sizes(COPIES)
        self._folders: list[tuple[Folder, set[str], bytes | None]] = []

    def remember(self, folder: Folder) -> None:
        """Note a stage's folder as it is. One that an interrupted run began keeps its advance."""
        names, record = set(folder.sizes()), folder.fetch(RECORD)
        if record or not names:
            self._folders.append((folder, names, record))

    def take_back(self) -> None:
        """Put everything that was noted back as it was."""
        store = self._store
        store.lock.confirm()
        for folder, names, record in reversed(self._folders):
            if record:
                files = (read_signed(record) or {}).get("files", {})
                Folder(folder.url, files).put_back()
                folder.write(RECORD, record)
            new = folder.sizes().keys() - names
            store.discard(folder, new)
            if any(name.endswith(LAYOUT) for name in new):
                # A task reads the layout before each chunk, so one still running writes one more.
                time.sleep(LAST_WRITE_SECONDS)
                store.discard(folder, folder.sizes().keys() - names)
        store.sweep_copies(self._copies)
        if self._progress is None:
            store.forget_progress()
        else:
            store.root.write(PROGRESS, self._progress)


@contextmanager
def undoing_on_bad_input(store: RunStore) -> Iterator[Undo]:
    """Exit code 2 leaves the store as it was. Any other failure keeps the work, to resume."""
    undo = Undo(store)
    try:
        yield undo
    except InputError:
        undo.take_back()
        raise
