"""The run store. docs/architecture.md describes its format.

Each stage writes to a folder named after its key, and seals it with a record. The manifest, written
last, says which folders make up the run. Until then the previous run stays whole.
"""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import fsspec
import locket

from solvnest.errors import InputError, RunLockedError, StoreDamagedError
from solvnest.storage.folder import Folder

FORMAT_VERSION = 1
MANIFEST, RESULTS, RECORD = "manifest.json", "results.json", "stage.json"
KEY_LENGTH = 16


class RunStore:
    def __init__(self, location: str | Path) -> None:
        text = str(location)
        try:
            self.system, path = fsspec.core.url_to_fs(text)
        except (ImportError, ValueError) as error:
            raise InputError(f"--out: this kind of store cannot be opened ({error}).") from None
        self.is_local = "file" in self.system.protocol
        self.root = Folder(path if self.is_local else text.rstrip("/"))

    def folder(self, stage: str, record: Mapping[str, Any]) -> Folder:
        return Folder(
            f"{self.root.url}/{stage}/{record['key'][:KEY_LENGTH]}", record.get("files", {})
        )

    def sealed(self, stage: str, key: str) -> dict[str, Any] | None:
        """The record of this stage under this key, if it was finished and is still whole."""
        folder = self.folder(stage, {"key": key})
        try:
            record = json.loads(self.system.cat_file(folder.locate(RECORD)[1]))
            whole = record["key"] == key and self.folder(stage, record).is_whole()
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return record if whole else None

    def seal(self, stage: str, record: Mapping[str, Any]) -> None:
        self.folder(stage, record).write_json(RECORD, record)

    def manifest(self) -> dict[str, Any] | None:
        """None if no run has finished here."""
        try:
            manifest = json.loads(self.system.cat_file(self.root.locate(MANIFEST)[1]))
            version, _ = int(manifest["format_version"]), manifest["stages"].items()
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (ValueError, KeyError, TypeError, AttributeError):
            raise StoreDamagedError(
                f"{self.root.url}/{MANIFEST} is damaged, or is not a run's. Delete it and run "
                "again, or choose another store with --out."
            ) from None
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.root.url} has format {version}, and this solvnest reads up to "
                f"{FORMAT_VERSION}. Upgrade solvnest, or choose another store with --out."
            )
        return manifest

    def results(self, stages: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
        """What results.json holds, from each stage's checksummed copy."""
        return {
            stage.replace("-", "_"): self.folder(stage, record).read_json(RESULTS)
            for stage, record in stages.items()
        }

    def commit(self, stages: Mapping[str, Mapping[str, Any]], details: Mapping[str, Any]) -> None:
        """Make these stages the run."""
        files = self.root.write_json(RESULTS, self.results(stages))
        manifest = {"format_version": FORMAT_VERSION, **details, "files": files, "stages": stages}
        self.root.write_json(MANIFEST, manifest)

    def sweep(self, stage: str, kept: str | None) -> None:
        """Remove the stage's folders other than the one for this key. Nothing else is touched."""
        path = self.root.locate(stage)[1]
        for found in self.system.ls(path, detail=False) if self.system.isdir(path) else ():
            name = found.rstrip("/").rpartition("/")[2]
            if (
                re.fullmatch(f"[0-9a-f]{{{KEY_LENGTH}}}", name)
                and name != (kept or "")[:KEY_LENGTH]
            ):
                self.system.rm(found, recursive=True)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold a local store. The system releases the lock if this process dies."""
        if not self.is_local:
            yield
            return
        try:
            Path(self.root.url).mkdir(parents=True, exist_ok=True)
            lock = locket.lock_file(f"{self.root.url}/.lock", timeout=0)
            lock.acquire()
        except locket.LockError:
            raise RunLockedError(
                f"Another process is writing to {self.root.url}. Wait for it, or choose another "
                "store with --out."
            ) from None
        except OSError as error:
            raise InputError(
                f"{self.root.url}: the store cannot be written ({error.strerror}). Choose another "
                "with --out."
            ) from None
        try:
            yield
        finally:
            lock.release()
