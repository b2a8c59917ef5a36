"""The run store. docs/architecture.md describes its format.

Each stage writes to a folder named after its key, and seals it with a record. The manifest, written
last, says which folders make up the run. Until then the previous run stays whole.
"""

import hashlib
import json
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from solvnest.errors import DeleteRefusedError, InputError, SolvnestError, StoreDamagedError
from solvnest.storage import journal
from solvnest.storage.access import is_local, locate
from solvnest.storage.folder import DISPLACED, PARTIAL, Folder, stamp_of, to_json
from solvnest.storage.locks import FileLock, Lease
from solvnest.wording import counted

FORMAT_VERSION = 2
MANIFEST, RESULTS, RECORD, PROGRESS = "manifest.json", "results.json", "stage.json", "progress.json"
PAGE, WORKBOOK = "report.html", "report.xlsx"
FROZEN, COPIES = "frozen.json", "copies"
KEY_LENGTH = 16
HALF_WRITTEN = rf"\.[0-9a-f]{{32}}{re.escape(PARTIAL)}"
COPY = re.compile(rf"{COPIES}/[0-9a-f]{{64}}({HALF_WRITTEN})?")
# What is ours in a stage's folder, beside the files in its record, and if it has no record yet.
UNRECORDED = re.compile(rf"({journal.FOLDER}|{DISPLACED})/.*|.*{HALF_WRITTEN}")
UNSEALED = re.compile(rf"[^/]+\.zarr/.*|[^/]+\.parquet|{RESULTS}|{RECORD}")
Record = dict[str, Any]


class RunStore:
    """One run's folder or prefix. It deletes only files that it knows for its own."""

    def __init__(self, location: str | Path) -> None:
        text = str(location)
        self.system, path = locate(text)
        self.is_local = is_local(self.system)
        self.root = Folder(path if self.is_local else text.rstrip("/"))
        self.lock = FileLock(self.root) if self.is_local else Lease(self.root)
        self._refused: list[str] = []

    def folder(self, stage: str, record: Record) -> Folder:
        """The folder of the stage that has this record, with the checksums of its files."""
        url = f"{self.root.url}/{stage}/{record['key'][:KEY_LENGTH]}"
        return Folder(url, record.get("files", {}))

    def folders(self, manifest: Record) -> Iterator[Folder]:
        """The run's copies of its inputs, then each of its stages."""
        yield Folder(self.root.url, manifest.get("copies", {}))
        for stage, record in manifest["stages"].items():
            yield self.folder(stage, record)

    def record(self, stage: str, key: str) -> Record | None:
        """The record of this stage under this key, if it was finished."""
        record = read_signed(self.folder(stage, {"key": key}).fetch(RECORD))
        return record if record and record.get("key") == key else None

    def sealed(self, stage: str, key: str) -> Record | None:
        """The stage's `record`, if its files are also all still there."""
        record = self.record(stage, key)
        return record if record and self.folder(stage, record).is_whole() else None

    def seal(self, stage: str, record: Record) -> None:
        """Mark the stage as finished, and clear away what an interruption may have left."""
        folder = self.folder(stage, record)
        self.lock.confirm()
        sizes = folder.sizes()
        if absent := [n for n, stamp in folder.files.items() if sizes.get(n) != stamp["bytes"]]:
            raise SolvnestError(
                f"{folder.url} lacks {counted(len(absent), 'file')} that the workers wrote, such "
                f"as {absent[0]}, so they see another store under this name. Put the store on a "
                "disk that every machine has at the same path, or on S3, then run again."
            )
        folder.write(RECORD, signed(record))
        with self._noting_refusal():
            folder.remove(journal.FOLDER)
        self.discard(folder, [name for name in sizes if name.endswith(PARTIAL)])

    def reinstate(self, stage: str, record: Record) -> None:
        """Make the stage's folder that of this record again, if it was computed anew since."""
        folder = self.folder(stage, record)
        folder.put_back()
        if self.record(stage, record["key"]) != record:
            folder.write(RECORD, signed(record))

    def manifest(self) -> Record | None:
        """The manifest, which says what stages make up the run. None if no run has finished."""
        if (content := self.root.fetch(MANIFEST)) is None:
            return None
        manifest = read_signed(content) or {}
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

    def results(self, stages: Mapping[str, Record]) -> Record:
        """What results.json holds, from each stage's checksummed copy."""
        return {
            stage.replace("-", "_"): self.folder(stage, record).read_json(RESULTS)
            for stage, record in stages.items()
        }

    def commit(
        self, stages: Mapping[str, Record], details: Record, documents: Mapping[str, bytes]
    ) -> None:
        """Make these stages the run. `documents` go beside results.json."""
        self.lock.confirm()
        contents = {**documents, RESULTS: to_json(self.results(stages)).encode()}
        files = {name: stamp_of(content) for name, content in contents.items()}
        manifest = {**details, "format_version": FORMAT_VERSION, "files": files, "stages": stages}
        self.replace(signed(manifest), contents)

    def replace(
        self, manifest: bytes, documents: Mapping[str, bytes], earlier: Iterable[str] = ()
    ) -> None:
        """Write a run's documents, then its manifest. No `earlier` document outlives its run."""
        self.lock.confirm()
        self.root.delete(name for name in earlier if name not in documents)
        for name, content in documents.items():
            self.root.write(name, content, durable=True)
        self.root.write(MANIFEST, manifest, durable=True)

    def frozen(self) -> Record | None:
        """When the run was signed off, and its manifest's checksum then. None if it was not."""
        content = self.root.fetch(FROZEN)
        return None if content is None else read_signed(content) or {}

    def freeze(self) -> None:
        """Mark the run as signed off. The mark is a file of its own, so the run keeps its bytes."""
        mark = {"at": now(), "files": {MANIFEST: stamp_of(self.root.fetch(MANIFEST) or b"")}}
        self.root.write(FROZEN, signed(mark), durable=True)

    def require_changeable(self) -> None:
        """Refuse a run that is frozen, or that this release cannot read."""
        if self.frozen() is not None:
            raise InputError(
                f"{self.root.url} is frozen, and this command would change it. Choose another "
                f"store with --out. To withdraw the sign-off, delete its {FROZEN}."
            )
        self.manifest()

    def progress(self) -> Record | None:
        """How far a run that has not finished had got."""
        return read_signed(self.root.fetch(PROGRESS)) or None

    def note_progress(self, progress: Record) -> None:
        """Record how far the run has got, for `solvnest status`."""
        self.root.write(PROGRESS, signed(progress))

    def forget_progress(self) -> None:
        """Say that no run is under way, even where nothing may be deleted."""
        if self.progress() and not self.discard(self.root, [PROGRESS]):
            self.note_progress({})

    def tidy(self) -> None:
        """After a run: remove its progress, and any half-written copy of our own files."""
        self.forget_progress()
        documents = r"(manifest|results|progress|frozen)\.json|report\.\w+|explorer\.html"
        ours = f"({documents}){HALF_WRITTEN}"
        self.discard(self.root, [name for name in self.root.names() if re.fullmatch(ours, name)])

    def keys(self, stage: str) -> list[str]:
        """The start of the key of each of the stage's folders."""
        names = self.root.names(stage)
        return [name for name in names if re.fullmatch(f"[0-9a-f]{{{KEY_LENGTH}}}", name)]

    def remove_stage(self, stage: str, key: str, record: Record | None = None) -> None:
        """Remove what a stage wrote under this key. A file that a user put there stays."""
        folder = self.folder(stage, {"key": key})
        names = list(folder.sizes())
        if MANIFEST in names:  # it is another store
            return
        sealed = read_signed(folder.fetch(RECORD))
        recorded = {RECORD}.union(*(each.get("files", ()) for each in (record, sealed) if each))
        ours = [
            name
            for name in sorted(names, key=RECORD.__eq__)  # the record goes last
            if name in recorded
            or UNRECORDED.fullmatch(name)
            or (not sealed and UNSEALED.fullmatch(name))
        ]
        self.discard(folder, ours)

    def sweep_copies(self, kept: Collection[str]) -> None:
        """Remove the copies of inputs other than these."""
        ours = filter(COPY.fullmatch, self.root.sizes(COPIES))
        self.discard(self.root, [name for name in ours if name not in kept])

    def discard(self, folder: Folder, names: Iterable[str]) -> bool:
        """Whether these files are gone. A refusal spoils no result, and waits for `refusal`."""
        within = folder.url.removeprefix(self.root.url)
        with self._noting_refusal():
            self.root.delete(f"{within}/{name}".lstrip("/") for name in names)
            return True
        return False

    def refusal(self) -> str | None:
        """What to tell the user, if the store has refused to delete anything."""
        if not self._refused:
            return None
        copies = f"{self.root.url}/{COPIES}/"
        left = ", copies of input files among them" * any(copies in each for each in self._refused)
        return f"{self._refused[-1]} Files that the run no longer needs are still there{left}."

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the store's lock, or raise `RunLockedError` if another process has it."""
        self.lock = type(self.lock)(self.root)
        self.lock.acquire()
        try:
            yield
        finally:
            self.lock.release()

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Hold the lock of a run that may be changed. One that may not is not even locked."""
        self.require_changeable()
        with self.locked():
            self.require_changeable()
            yield

    @contextmanager
    def _noting_refusal(self) -> Iterator[None]:
        try:
            yield
        except DeleteRefusedError as error:
            self._refused.append(str(error))


def now() -> datetime:
    """The time, as a store records it."""
    return datetime.now(UTC).replace(microsecond=0)


def signed(record: Record) -> bytes:
    """JSON that ends with the hash of the rest of itself."""
    return to_json({**record, "checksum": _digest(record)}).encode()


def read_signed(content: bytes | None) -> Record | None:
    """The record in `signed` JSON, or None if it is damaged.

    Format 1 had no checksum here, and a later one may have another.
    """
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


def _digest(record: Record) -> str:
    return hashlib.sha256(to_json(record).encode()).hexdigest()
