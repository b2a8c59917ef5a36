"""`history`, `restore`, `prune` and `freeze`: a run's states, without its configuration."""

from solvnest.errors import InputError, SolvnestError, StoreDamagedError
from solvnest.pipeline.commands import upkeep
from solvnest.pipeline.results import finished_manifest
from solvnest.storage.folder import Folder
from solvnest.storage.history import History, State, is_close
from solvnest.storage.store import MANIFEST, PAGE, RESULTS, Record, RunStore

HEADLINES = {"project": ("best_estimate",), "scr": ("scr", "ratio")}


def history(store: RunStore) -> Record:
    """The earlier states, from the one that left first, and then the current one."""
    kept = History(store)
    states, text = kept.states(), store.root.fetch(MANIFEST)
    manifest = store.manifest() if states else finished_manifest(store)
    listed, current = [], None
    for state in states:
        if state.text.encode() == text:
            current = state.number
        else:
            about = {"state": state.number, "left": state.left, "cause": state.cause}
            listed.append(about | _describe(store, state.manifest, kept.documents(state), False))
    if manifest:
        documents = Folder(store.root.url, manifest["files"])
        about = {"state": current, "left": None, "cause": None}
        listed.append(about | _describe(store, manifest, documents, True))
    return {"store": store.root.url, "frozen": store.frozen(), "states": listed}


def _describe(store: RunStore, manifest: Record, documents: Folder, current: bool) -> Record:
    lost = dict(documents.faults())
    results = {} if RESULTS in lost else documents.read_json(RESULTS)
    return {
        "current": current,
        "finished": manifest["finished"],
        "valuation_date": manifest["valuation_date"],
        "close": is_close(manifest),
        "stages": list(manifest["stages"]),
        "overrides": manifest.get("overrides", {}),
        "report": f"{documents.url}/{PAGE}" if PAGE in documents.files else None,
        "whole": not lost and not any(each.absent() for each in store.folders(manifest)),
    } | {
        name: results.get(stage, {}).get(name)
        for stage, names in HEADLINES.items()
        for name in names
    }


def restore(store: RunStore, name: str) -> tuple[State, State | None, list[str]]:
    """Make an earlier state current. Gives it, the state that it replaced, and any warnings."""
    store.require_changeable()
    kept = History(store)
    kept.find(name)  # before the lock, which would make a store of any folder
    with store.changing():
        state = kept.find(name)
        replaced = kept.restore(state)
    own = Folder(store.root.url, state.manifest["files"] | state.manifest.get("copies", {}))
    warnings = [
        f"{file} {cause}. The results are whole, and `solvnest verify --repair` writes it again."
        for file, cause in own.faults()
    ]
    return state, replaced, [*warnings, *filter(None, [store.refusal()])]


def prune(store: RunStore, keep: int) -> list[State]:
    """Remove all earlier states but the latest `keep`. Gives those removed."""
    finished_manifest(store)
    with store.changing():
        kept, text = History(store), store.root.fetch(MANIFEST)
        states = kept.states()
        earlier = [state for state in states if state.text.encode() != text]
        dropped = earlier[: max(len(earlier) - keep, 0)]
        kept.drop([*dropped, *(state for state in states if state not in earlier)])
    if refusal := store.refusal():
        raise SolvnestError(refusal)
    return dropped


def freeze(store: RunStore) -> None:
    """Mark the run as signed off, once every byte is seen to be whole."""
    finished_manifest(store)
    if store.frozen() is None:
        with store.changing():
            if store.progress():
                raise InputError(
                    f"{store.root.url} has a run that was interrupted, so its results are those "
                    "of the run before. Run again the command whose results are to be signed off."
                )
            for fault in upkeep.faults(store, finished_manifest(store)):
                raise StoreDamagedError(
                    f"{store.root.url} is not frozen, since {fault.file} {fault.cause}. Run "
                    "`solvnest verify --repair` on it first."
                )
            store.freeze()
