"""The run store. docs/architecture.md describes its format.

Each stage writes to a folder named after its key, and seals it with a record. The manifest, written
last, says which folders make up the run. Until then the previous run stays whole.
"""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from solvnest.errors import InputError, StoreDamagedError
from solvnest.storage import journal
from solvnest.storage.access import is_local, locate, reaching
from solvnest.storage.folder import PARTIAL, Folder, Receipt, to_json
from solvnest.storage.locks import FileLock, Lease

FORMAT_VERSION = 2
MANIFEST, RESULTS, RECORD, PROGRESS = "manifest.json", "results.json", "stage.json", "progress.json"
PAGE, WORKBOOK = "report.html", "report.xlsx"
KEY_LENGTH = 16
Record = dict[str, Any]


class RunStore:
    def __init__(self, location: str | Path) -> None:
        text = str(location)
        self.system, path = locate(text)
        self.is_local = is_local(self.system)
        self.root = Folder(path if self.is_local else text.rstrip("/"))
        self.lock = FileLock(self.root) if self.is_local else Lease(self.root)

    def folder(self, stage: str, record: Mapping[str, Any]) -> Folder:
        return Folder(
            f"{self.root.url}/{stage}/{record['key'][:KEY_LENGTH]}", record.get("files", {})
        )

    def record(self, stage: str, key: str) -> Record | None:
        """That of this stage under this key, if it was finished."""
        record = _read_signed(self.folder(stage, {"key": key}).fetch(RECORD))
        return record if record and record.get("key") == key else None

    def sealed(self, stage: str, key: str) -> Record | None:
        """Likewise, if the stage's files are all still there."""
        record = self.record(stage, key)
        return record if record and self.folder(stage, record).is_whole() else None

    def seal(self, stage: str, record: Mapping[str, Any]) -> None:
        """Mark the stage as finished, and clear away what an interruption may have left."""
        folder = self.folder(stage, record)
        self.lock.confirm()
        folder.write(RECORD, _signed(record))
        folder.remove(journal.FOLDER)
        for name in folder.sizes() if self.is_local else ():
            if name.endswith(PARTIAL):
                folder.remove(name)

    def manifest(self) -> Record | None:
        """None if no run has finished here."""
        if (content := self.root.fetch(MANIFEST)) is None:
            return None
        manifest = _read_signed(content) or {}
        version = manifest.get("format_version")
        if not isinstance(version, int) or not isinstance(manifest.get("stages"), dict):
            raise StoreDamagedError(
                f"{self.root.url}/{MANIFEST} is damaged, or is not a run's. Delete it and run "
                "again, which keeps every stage that is whole; or choose another store with --out."
            )
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.root.url} has format {version}, and this solvnest reads up to "
                f"{FORMAT_VERSION}. Upgrade solvnest, or choose another store with --out."
            )
        return manifest

    def results(self, stages: Mapping[str, Mapping[str, Any]]) -> Record:
        """What results.json holds, from each stage's checksummed copy."""
        return {
            stage.replace("-", "_"): self.folder(stage, record).read_json(RESULTS)
            for stage, record in stages.items()
        }

    def commit(
        self,
        stages: Mapping[str, Mapping[str, Any]],
        details: Mapping[str, Any],
        documents: Mapping[str, bytes],
    ) -> None:
        """Make these stages the run. `documents` go beside results.json."""
        self.lock.confirm()
        files: Receipt = {}
        for name, content in {**documents, RESULTS: to_json(self.results(stages)).encode()}.items():
            files |= self.root.write(name, content, durable=True)
        manifest = {**details, "format_version": FORMAT_VERSION, "files": files, "stages": stages}
        self.root.write(MANIFEST, _signed(manifest), durable=True)

    def progress(self) -> Record | None:
        """How far a run that has not finished had got."""
        return _read_signed(self.root.fetch(PROGRESS))

    def note_progress(self, progress: Mapping[str, Any]) -> None:
        self.root.write(PROGRESS, _signed(progress))

    def tidy(self) -> None:
        """After a run: remove its progress, and any half-written copy of our own files."""
        ours = r"(manifest|results|progress)\.json|report\.\w+"
        for name in self._names(""):
            if name == PROGRESS or re.fullmatch(rf"({ours})\.[0-9a-f]{{32}}{PARTIAL}", name):
                self.root.remove(name)

    def keys(self, stage: str) -> list[str]:
        """The start of the key of each of the stage's folders."""
        return [
            name for name in self._names(stage) if re.fullmatch(f"[0-9a-f]{{{KEY_LENGTH}}}", name)
        ]

    def sweep(self, stage: str, kept: str | None) -> None:
        """Remove the stage's folders other than the one for this key. Nothing else is touched."""
        for name in self.keys(stage):
            if name != (kept or "")[:KEY_LENGTH]:
                self.root.remove(f"{stage}/{name}")

    @contextmanager
    def locked(self) -> Iterator[None]:
        self.lock = type(self.lock)(self.root)
        self.lock.acquire()
        try:
            yield
        finally:
            self.lock.release()

    def _names(self, within: str) -> list[str]:
        with suppress(FileNotFoundError), reaching(self.root.url):
            found = self.system.ls(self.root.locate(within)[1], detail=False)
            return [path.rstrip("/").rpartition("/")[2] for path in found]
        return []


def _signed(record: Mapping[str, Any]) -> bytes:
    """JSON that ends with the hash of the rest of itself."""
    return to_json({**record, "checksum": _digest(record)}).encode()


def _read_signed(content: bytes | None) -> Record | None:
    """None if it is damaged. Format 1 had no checksum here, and a later one may have another."""
    try:
        record = json.loads(content or b"")
        checksum, version = record.pop("checksum", None), record.get("format_version")
        if checksum is None:
            sound = version != FORMAT_VERSION and list(record)[-1] in ("files", "stages")
        else:
            sound = checksum == _digest(record)
    except (ValueError, TypeError, AttributeError, IndexError):
        return None
    return record if sound else None


def _digest(record: Mapping[str, Any]) -> str:
    return hashlib.sha256(to_json(record).encode()).hexdigest()
