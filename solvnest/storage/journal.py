"""The results of a stage's finished blocks, kept until the stage is sealed so that it can resume.

A stage makes the same runs of tasks in the same order every time, so a run is known by its number.
An entry holds a second's worth of one run's results, and is named after its own hash. A result
may be the sum of several tasks': the places of all but the first are then empty.
"""

import hashlib
import re
import time
from collections.abc import Callable
from typing import Any

from solvnest.storage import encoding
from solvnest.storage.folder import Folder

FOLDER = "journal"
ENTRY = re.compile(rf"{FOLDER}/(\d+)-(\d+)-(\d+)-([0-9a-f]{{32}})")
SECONDS = 1.0

# Told a run's label, how many of its tasks are safely kept, and how many it has.
Progress = Callable[[str, int, int], None]


class Journal:
    """The finished blocks in one stage's folder, as an interrupted run may have left them."""

    def __init__(self, folder: Folder, progress: Progress = lambda *told: None) -> None:
        self.folder, self.progress, self._runs = folder, progress, 0
        self._entries = [found for name in folder.sizes(FOLDER) if (found := ENTRY.fullmatch(name))]

    def next_run(self, label: str, tasks: int) -> "Run":
        """The stage's next run of tasks, which knows those of its results that are kept."""
        self._runs += 1
        names = {
            task: entry[0]
            for entry in sorted(self._entries, key=lambda entry: entry[0])
            if int(entry[1]) == self._runs
            for task in range(int(entry[2]), int(entry[3]))
        }
        return Run(self, self._runs, label, tasks, names)


class Run:
    """One run of tasks, whose results are asked for and added in order."""

    def __init__(
        self, journal: Journal, number: int, label: str, tasks: int, names: dict[int, str]
    ) -> None:
        self._journal, self._number, self._label, self._tasks = journal, number, label, tasks
        self._names, self._saved_at = names, time.monotonic()
        self._loaded: tuple[str, list[bytes]] = ("", [])
        self._first, self._new = 0, list[bytes]()

    def lists(self, task: int) -> bool:
        """Whether an entry names this task, whatever state it is in."""
        return task in self._names

    def kept(self, task: int) -> tuple[int, Any] | None:
        """The task after the last that it covers, and the result that starts at this one: if it is
        there, and it and the files that it wrote are undamaged."""
        name, folder = self._names.get(task), self._journal.folder
        if name is None:
            return None
        if name != self._loaded[0]:
            content = folder.fetch(name) or b""
            self._loaded = name, _split(content) if name.endswith(_digest(content)) else []
        parts, place = self._loaded[1], task - int(name.split("-")[1])
        if not parts or not parts[place]:
            return None
        after = next((later for later in range(place + 1, len(parts)) if parts[later]), len(parts))
        result, written = encoding.decode(parts[place])
        is_whole = Folder(folder.url, written).is_whole(thorough=True)
        return (task + after - place, result) if is_whole else None

    def add(self, task: int, stop: int, encoded: bytes) -> None:
        """Take the result of the tasks up to `stop`, and `save` if a second has passed."""
        if task != self._first + len(self._new):
            self.save()
            self._first = task
        self._new += [encoded, *[b""] * (stop - task - 1)]
        if time.monotonic() - self._saved_at >= SECONDS:
            self.save()

    def save(self) -> None:
        """Write the results added since the last time as one entry, and report the progress."""
        first, new, self._new = self._first, self._new, []
        self._first, self._saved_at = first + len(new), time.monotonic()
        if new:
            content = b"".join(len(each).to_bytes(8, "little") + each for each in new)
            name = f"{FOLDER}/{self._number}-{first}-{self._first}-{_digest(content)}"
            self._journal.folder.write(name, content)
            self._journal.progress(self._label, self._first, self._tasks)


def _split(content: bytes) -> list[bytes]:
    parts, place = [], 0
    while place < len(content):
        size = int.from_bytes(content[place : place + 8], "little")
        parts.append(content[place + 8 : (place := place + 8 + size)])
    return parts


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
