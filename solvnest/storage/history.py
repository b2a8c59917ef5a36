"""A run's earlier states, kept so that no command loses finished results.

A state is an earlier manifest, byte for byte, with its results.json and its report. Its stages'
folders and its copies of the inputs stay where they are, and states share those that they have in
common. A state is written before the manifest that replaces it, so a crash between the two only
leaves a state that is also the current one.
"""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

from solvnest.errors import InputError, StoreDamagedError
from solvnest.storage.folder import DISPLACED, Folder, to_json
from solvnest.storage.store import MANIFEST, RESULTS, Record, RunStore, now, read_signed, signed

HISTORY, STATE = "history", "state.json"


@dataclass(frozen=True)
class State:
    """Results that were once the run's."""

    number: int
    order: int  # of leaving. A state that is restored keeps its number, and may leave again
    left: str
    cause: str
    text: str  # of its manifest

    @cached_property
    def manifest(self) -> Record:
        """The manifest that the run then had."""
        return json.loads(self.text)


def is_close(manifest: Record) -> bool:
    """Whether `close` made these results. One that does not say is taken to be a close."""
    return bool(manifest.get("close", True))


def _last_closes(states: Sequence[State]) -> set[int]:
    """The number of the last close, and of any before it that has a stage which later ones lack."""
    closes: dict[int, set[str]] = {}
    for state in reversed(states):
        stages = set(state.manifest["stages"])
        if is_close(state.manifest) and not any(stages <= later for later in closes.values()):
            closes[state.number] = stages
    return set(closes)


class History:
    """The earlier states of one store. Whatever changes them needs the store's lock."""

    def __init__(self, store: RunStore) -> None:
        self.store = store

    def states(self) -> list[State]:
        """Every state, from the one that left first. Others' folders in history/ are no states."""
        names = [name for name in self.store.root.names(HISTORY) if name.isdecimal()]
        found = (read_signed(self.store.root.fetch(f"{HISTORY}/{name}/{STATE}")) for name in names)
        states = [State(**each) for each in found if each and "text" in each]
        return sorted(states, key=lambda state: state.order)

    def documents(self, state: State) -> Folder:
        """The folder of the state's results.json and report."""
        return Folder(f"{self.store.root.url}/{HISTORY}/{state.number}", state.manifest["files"])

    def keep_current(self, cause: str) -> State:
        """The state that now holds the current results, which are about to be replaced."""
        self.store.lock.confirm()
        text, states = (self.store.root.fetch(MANIFEST) or b"").decode(), self.states()
        number = next((state.number for state in states if state.text == text), 0)
        if not number:
            number = max((state.number for state in states), default=0) + 1
            taken = self.store.root.names(HISTORY)
            while str(number) in taken:
                number += 1
        order = states[-1].order + 1 if states else 1
        fields: Record = {"number": number, "order": order, "left": now().isoformat()}
        fields |= {"cause": cause, "text": text}
        documents = self.documents(state := State(**fields))
        documents.write(STATE, signed(fields), durable=True)
        # One that is there already is whole, and the run's own may be from a commit cut short.
        for name, _ in documents.faults():
            if (content := self.store.root.fetch(name)) is not None:
                documents.write(name, content, durable=True)
        return state

    def find(self, name: str) -> State:
        """The state of this number."""
        states = {str(state.number): state for state in self.states()}
        if name not in states:
            known = f"Its states are {', '.join(states)}" if states else "It has no earlier state"
            raise InputError(
                f"{self.store.root.url} has no state {name!r}. {known}: see `solvnest history`."
            )
        return states[name]

    def restore(self, state: State) -> State | None:
        """Make a state current. Gives the one that keeps the results replaced, if any were.

        Its stages must be whole. A report that a user has edited or deleted comes back as it is.
        """
        store, stages = self.store, state.manifest["stages"]
        for folder in (store.folder(stage, record) for stage, record in stages.items()):
            for name, cause in folder.lost():
                raise StoreDamagedError(
                    f"State {state.number} cannot be restored: {folder.url}/{name} {cause}. "
                    "Nothing was changed. Run its configuration again, or restore another state."
                )
        current, replaced = store.manifest(), None
        if current and store.root.fetch(MANIFEST) != state.text.encode():
            replaced = self.keep_current(f"state {state.number} was restored")
        for stage, record in stages.items():
            store.reinstate(stage, record)
        documents = self.documents(state)
        contents = {name: each for name in documents.files if (each := documents.fetch(name))}
        contents[RESULTS] = to_json(store.results(stages)).encode()
        store.replace(state.text.encode(), contents, (current or {}).get("files", {}))
        store.tidy()
        return replaced

    def surplus(self, most: int) -> list[State]:
        """The states beyond the latest `most`. The close that finished last is never among them,
        nor counted. Nor is the one that left last, which differs after a `restore`."""
        states = self.states()
        by_finish = sorted(states, key=lambda state: state.manifest["finished"])
        spared = _last_closes(states) | _last_closes(by_finish)
        others = [state for state in states if state.number not in spared]
        return others[: max(len(others) - most, 0)]

    def drop(self, dropped: Sequence[State]) -> None:
        """Remove these states, with each file that neither the run nor another state has."""
        store = self.store
        kept = self.manifests(without={state.number for state in dropped})
        in_use = {folder.url for manifest in kept for folder in store.folders(manifest)}
        store.lock.confirm()
        for state in dropped:
            for stage, record in state.manifest["stages"].items():
                if store.folder(stage, record).url not in in_use:
                    store.remove_stage(stage, record["key"], record)
            documents = self.documents(state)
            if store.discard(documents, documents.files):  # or else it stays, to be tried again
                store.discard(documents, [STATE])
        store.sweep_copies({name for manifest in kept for name in manifest.get("copies", {})})
        self._sweep_displaced(kept)

    def manifests(self, without: Collection[int] = ()) -> list[Record]:
        """The current manifest, then those of the states."""
        earlier = [state.manifest for state in self.states() if state.number not in without]
        return [current, *earlier] if (current := self.store.manifest()) else earlier

    def _sweep_displaced(self, kept: Sequence[Record]) -> None:
        wanted: dict[str, set[str]] = {}
        for manifest in kept:
            for stage, record in manifest["stages"].items():
                folder = self.store.folder(stage, record)
                wanted.setdefault(folder.url, set()).update(map(folder.displaced, folder.files))
        for url, names in wanted.items():
            self.store.discard(Folder(url), Folder(url).sizes(DISPLACED).keys() - names)
