"""`status` and `verify`: looking at a store, without its configuration."""

from collections.abc import Iterator
from dataclasses import dataclass

from solvnest.pipeline.results import finished_manifest
from solvnest.storage.folder import Folder
from solvnest.storage.store import RECORD, Record, RunStore


def status(store: RunStore) -> Record:
    """The last run that finished, and any that is under way or was interrupted since."""
    manifest, progress = store.manifest(), store.progress()
    if progress is None:
        manifest = manifest or finished_manifest(store)
    state = "running" if store.lock.is_held() else "interrupted" if progress else "finished"
    if state == "finished" and any(folder.absent() for folder in store.folders(manifest or {})):
        state = "damaged"
    finished = manifest and {
        "at": manifest["finished"],
        "valuation_date": manifest["valuation_date"],
        "stages": {
            name: {
                "seconds": record["seconds"],
                "bytes": sum(stamp["bytes"] for stamp in record["files"].values()),
                "failures": record["failures"],
            }
            for name, record in manifest["stages"].items()
        },
    }
    found = {"store": store.root.url, "state": state, "finished": finished, "progress": progress}
    return found | {"frozen": store.frozen(), "failure": (progress or {}).get("failure")}


@dataclass(frozen=True)
class Fault:
    """A file of a run that is missing or damaged, and how."""

    stage: str | None  # None for the run's own files
    file: str
    cause: str


def faults(store: RunStore, manifest: Record) -> Iterator[Fault]:
    """Each file of the run that does not match its checksum. Every byte is read."""
    own = Folder(store.root.url, manifest["files"] | manifest.get("copies", {}))
    for name, cause in own.faults():
        yield Fault(None, name, cause)
    for name, _ in Folder(store.root.url, (store.frozen() or {}).get("files", {})).faults():
        yield Fault(None, name, "has changed since the run was frozen")
    for stage, record in manifest["stages"].items():
        folder = store.folder(stage, record)
        within = folder.url.removeprefix(f"{store.root.url}/")
        if store.record(stage, record["key"]) is None:
            yield Fault(stage, f"{within}/{RECORD}", "is missing or damaged")
        for name, cause in folder.faults():
            yield Fault(stage, f"{within}/{name}", cause)
