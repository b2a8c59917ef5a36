"""Making a set of finished stages the store's run, with its report and the record of its origin."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from rich.console import Console

from solvnest.errors import InputError
from solvnest.log import say
from solvnest.pipeline import origin, reporting
from solvnest.pipeline.keys import Keys, in_order
from solvnest.pipeline.registry import STAGES
from solvnest.pipeline.stage import fingerprint
from solvnest.pipeline.superseding import Superseded
from solvnest.pipeline.unused_settings import unused_notes
from solvnest.storage.folder import Folder, to_json
from solvnest.storage.history import History, is_close
from solvnest.storage.store import (
    COPIES,
    FORMAT_VERSION,
    KEY_LENGTH,
    PAGE,
    RESULTS,
    Record,
    RunStore,
    now,
)
from solvnest.wording import counted

# The parts of a manifest that the report shows. The last two decide which settings are given.
IN_THE_REPORT = {"stages", "settings", "notes", "report", "inputs", "overrides"}


class Publisher:
    """From the store's present run to the one that holds `records`. Making one writes nothing.

    `path` is that of the configuration, and `closing` says that the command is the whole close.
    """

    def __init__(
        self,
        store: RunStore,
        keys: Keys,
        path: Path,
        overrides: Mapping[str, object],
        records: dict[str, Record],
        closing: bool,
    ) -> None:
        self.store, self.keys, self.config, self.path = store, keys, keys.inputs.config, path
        self.previous, self.warnings = store.manifest() or {}, list[str]()
        earlier = self.previous.get("stages", {})
        self.unreadable = [n for n in earlier if n in STAGES and keys.current(n) is None]
        trusted = self.unreadable if self.unreadable and self._is_unchanged(records) else []
        stages = self._with_earlier(records, trusted)
        self.files = origin.sources(self.config, path, keys.files)
        manifest = {
            "format_version": FORMAT_VERSION,
            "valuation_date": self.config.valuation_date,
            "seed": self.config.seed,
            "configuration": os.path.abspath(path),  # noqa: PTH100
            "overrides": {
                name: value for name, value in overrides.items() if name.split(".")[0] != "cluster"
            },
            "settings": origin.plain_settings(self.config, path.parent, keys.files),
            "report": {
                "company": self.config.report.company,
                "currency": self.config.report.currency or self.config.scr.currency,
            },
            "inputs": self.files,
            "notes": unused_notes(self.config, stages),
            "stages": stages,
        }
        self.manifest: Record = json.loads(to_json(manifest))
        if unchecked := [name for name in trusted if name in stages]:
            self._keep_origin_of(unchecked)
        self.superseded = Superseded(self.previous, self.manifest)
        still_a_close = bool(self.previous) and is_close(self.previous) and not self.superseded
        self.manifest["close"] = closing or still_a_close

    def would_change(self, report: bool) -> bool:
        """Whether publishing would change the results, the report or the record of their origin."""
        own = Folder(self.store.root.url, self.previous.get("files", {}))
        lacks_report = report and PAGE not in own.files
        copies_differ = self.config.close.keep_inputs != bool(self.previous.get("copies"))
        changed = bool(self._changed() - {"close"})
        return changed or lacks_report or copies_differ or not own.is_whole()

    def publish(self, report: bool, again: bool, console: Console) -> None:
        """Make these stages the store's run, and keep the run that they replace in its history.

        A run that has a report keeps it in step. If nothing has changed, nothing is written.
        """
        store, manifest = self.store, self.manifest
        manifest["copies"] = self._copies(again) if self.config.close.keep_inputs else {}
        changed, own = self._changed(), Folder(store.root.url, self.previous.get("files", {}))
        is_whole = own.is_whole()
        documents: dict[str, bytes] = {}
        if report or PAGE in own.files:
            if again or changed & IN_THE_REPORT or PAGE not in own.files or not is_whole:
                documents = reporting.report_files(store, manifest, self.config)
                say(console, "done", "report: done", stage="report")
            else:
                say(console, "kept", "report: up to date", stage="report")
                documents = {name: own.read(name) for name in own.files if changed}
                documents.pop(RESULTS, None)
        state = History(store).keep_current(self.superseded.cause) if self.superseded else None
        if changed or documents or not is_whole:
            details = {name: value for name, value in manifest.items() if name != "stages"}
            documents |= reporting.template_files(store, manifest)
            stale = sorted(own.files.keys() - {*documents, RESULTS})  # the history has them
            if self.unreadable:  # nothing is deleted then, yet no stale figure may stay
                documents |= dict.fromkeys(stale, b"")
            else:
                store.discard(store.root, stale)
            store.commit(manifest["stages"], details | {"finished": now()}, documents)
        if state:
            self.warnings.append(self.superseded.warning(store.root.url, state.number))

    def tidy(self, console: Console) -> None:
        """Remove what neither the run nor a kept state needs, unless an input cannot be read."""
        store, history, most = self.store, History(self.store), self.config.close.keep_states
        store.tidy()
        if self.unreadable:
            return
        history.drop(surplus := history.surplus(most))
        for state in surplus:
            text = f"history: state {state.number} is removed, since close.keep_states is {most}"
            say(console, "dropped", text, state=state.number)
        kept = history.manifests()
        for name in set(store.root.names()) & set(STAGES):
            in_use = [each["stages"][name]["key"] for each in kept if name in each["stages"]]
            spare = set(store.keys(name)) - {key[:KEY_LENGTH] for key in in_use}
            if spare and (current := self.keys.current(name)):
                for key in spare - {current[:KEY_LENGTH]}:  # current work is kept, to resume
                    store.remove_stage(name, key)
        holding = sum(bool(each.get("copies")) for each in kept)
        if holding and self.previous.get("copies") and not self.config.close.keep_inputs:
            states = counted(holding, "earlier state has", "earlier states have")
            self.warnings.append(
                f"close.keep_inputs is false, but {states} copies of the inputs. `solvnest prune` "
                "removes them."
            )

    def _changed(self) -> set[str]:
        return {name for name, value in self.manifest.items() if value != self.previous.get(name)}

    def _is_unchanged(self, records: dict[str, Record]) -> bool:
        """Whether the software, the settings and every file that can be read are as they were."""
        hashes = dict(self.keys.files)
        for _, file in origin.named_files(self.config):
            with suppress(InputError, OSError):
                fingerprint(file, hashes)
        settings = origin.plain_settings(self.config, self.path.parent, hashes)
        return (
            "settings" in self.previous
            and origin.software(self.previous) == origin.software({"stages": records})
            and not origin.changed_settings(self.previous["settings"], settings)
        )

    def _with_earlier(self, records: dict[str, Record], trusted: list[str]) -> dict[str, Record]:
        """Earlier stages stay in the run only if they are what the present inputs would give."""
        kept = {
            name: record
            for name, record in self.previous.get("stages", {}).items()
            if name not in records
            and (name in trusted or self.keys.current(name) == record["key"])
            and self.store.sealed(name, record["key"])
        } | records
        return {
            name: kept[name]
            for name in STAGES
            if name in kept and set(in_order(self.config, [name])) <= set(kept)
        }

    def _keep_origin_of(self, unchecked: list[str]) -> None:
        """Stages that stay though a file of theirs cannot be read keep what was known of it."""
        manifest, previous = self.manifest, self.previous
        manifest["inputs"] = previous["inputs"] | manifest["inputs"]
        for name, value in previous["settings"].items():
            if isinstance(value, dict) and "sha256" not in manifest["settings"][name]:
                manifest["settings"][name] = value
        missing = [name for name in manifest["inputs"] if not os.access(name, os.R_OK)]
        self.warnings.append(
            f"{', '.join(missing) or 'An input'} cannot be read. These stages stay in the results "
            f"as they were, unchecked against it: {', '.join(unchecked)}."
        )

    def _copies(self, again: bool) -> Record:
        wanted = {f"{COPIES}/{digest}" for digest in self.manifest["inputs"].values()}
        earlier = self.previous.get("copies", {})
        kept = {name: stamp for name, stamp in earlier.items() if name in wanted}
        return kept | origin.keep_copies(self.store, self.files, again)
