"""What a run was made from: its settings as plain data, and copies of its input files."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from solvnest.errors import InputError
from solvnest.pipeline.market.inputs.imported import yearly_files
from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.fields import is_under, mirrored
from solvnest.pipeline.settings.loading import NO_FILE, load_config
from solvnest.pipeline.user_code import UserRule
from solvnest.storage.exporting import writing_to
from solvnest.storage.folder import Folder, Receipt, to_json
from solvnest.storage.source import options_of
from solvnest.storage.store import COPIES, Record, RunStore

LARGEST_COPY, COPIED_AT_ONCE = 10**9, 16 << 20
WITHOUT_EFFECT = ("cluster", "close", "report")


def plain_settings(config: Config, folder: Path, hashes: Mapping[str, str]) -> Record:
    """Every setting that is not empty, by its dotted name. A file is its name and its hash."""

    def file(path: Path) -> Record:
        known = [hashes.get(str(each)) for each in _files(path)]
        digest = known[0] if len(known) == 1 else _digest(str(known).encode())
        name = Path(os.path.relpath(path, folder)) if path.is_relative_to(folder) else path
        return {"file": name.as_posix()} | ({"sha256": digest} if known and all(known) else {})

    found: Record = {}
    for name, value in _leaves(config):
        if isinstance(value, Path):
            found[name] = file(value)
            found.update(_leaves(options_of(value), name))
        elif isinstance(value, UserRule):
            found[name] = {"file": str(value), "sha256": _digest(value.source.encode())}
        else:
            found[name] = value
    found = {
        name: value
        for name, value in found.items()
        if value is not None and value != () and not is_under(name, *WITHOUT_EFFECT)
    }
    return json.loads(to_json(found))


def changed_settings(first: Record, second: Record) -> list[str]:
    """The names of the settings that differ. A file differs if its bytes do, whatever its name."""

    def same(one: object, other: object) -> bool:
        if isinstance(one, dict) and isinstance(other, dict):
            by = "sha256" if "sha256" in one and "sha256" in other else "file"
            return one[by] == other[by]
        return one == other

    return [name for name in first | second if not same(first.get(name), second.get(name))]


def software(manifest: Record) -> dict[str, str]:
    """The versions that made a run, and the start of the hash of its `code`."""
    record = next(iter(manifest["stages"].values()))
    return record["versions"] | {"code": record["code"][:16]}


def named_files(config: Config) -> Iterator[tuple[str, Path]]:
    """Each file that the settings name, after the dotted name of its setting."""
    return ((name, value) for name, value in _leaves(config) if isinstance(value, Path))


def _leaves(value: object, name: str = "") -> Iterator[tuple[str, object]]:
    """Each setting that is not a table, after its dotted name."""
    if isinstance(value, UserRule) or (parts := _parts(value)) is None:
        yield name, value
    else:
        for part, each in parts.items():
            yield from _leaves(each, f"{name}.{part}".lstrip("."))


def _parts(value: object) -> Mapping[Any, object] | None:
    if isinstance(value, BaseModel):
        known = type(value).model_fields
        return {each.alias or name: getattr(value, name) for name, each in known.items()}
    if is_dataclass(value):
        return {part.name: getattr(value, part.name) for part in fields(value)}
    if isinstance(value, tuple) and any(isinstance(each, Path | BaseModel) for each in value):
        return dict(enumerate(value, start=1))
    return dict(sorted(value.items())) if isinstance(value, Mapping) else None


def _files(path: Path) -> list[Path]:
    try:
        return list(yearly_files(path).values()) if "{year}" in path.name else [path]
    except InputError:  # of a stage that is not in the run
        return []


def sources(config: Config, path: Path, hashes: Mapping[str, str]) -> dict[str, str]:
    """The hash of each file that the run was made from, by its absolute path."""
    rules = [each for _, each in _leaves(config) if isinstance(each, UserRule)]
    code = [f"{rule.module.removesuffix('.py')}.py" for rule in rules if not rule.installed]
    files = [path] * (path.name != NO_FILE.name) + [path.parent / name for name in code]
    own = {str(each): _digest(_read_again(each)) for each in files}
    return {os.path.abspath(name): digest for name, digest in (own | dict(hashes)).items()}  # noqa: PTH100


def keep_copies(store: RunStore, files: Mapping[str, str], check: bool) -> Receipt:
    """Copy the input files to the store, each under its hash. Gives their sizes and hashes.

    One that is already there is only read again if asked to `check`.
    """
    there, receipt = store.root.sizes(COPIES), Receipt()
    for name, digest in files.items():
        with _still_there(name):
            size = Path(name).stat().st_size
        if size > LARGEST_COPY:
            continue
        copy, stamp = f"{COPIES}/{digest}", {"bytes": size, "sha256": digest}
        if there.get(copy) != size or (
            check and not Folder(store.root.url, {copy: stamp}).is_whole()
        ):
            if size > COPIED_AT_ONCE:
                store.root.write_parts(copy, _unchanged(name, digest))
            else:
                store.root.write(copy, b"".join(_unchanged(name, digest)))
        receipt[copy] = stamp
    return receipt


def _unchanged(name: str, digest: str) -> Iterator[bytes]:
    """A file's bytes, a part at a time. It ends in an error if they no longer have this hash."""
    found = hashlib.sha256()
    with _still_there(name), Path(name).open("rb") as file:
        while part := file.read(COPIED_AT_ONCE):
            found.update(part)
            yield part
    if found.hexdigest() != digest:
        raise InputError(f"{name} changed while the run was using it. Run again.")


def restore(store: RunStore, manifest: Record, mirror: Path) -> Config:
    """The run's configuration, on its files as they were. They are laid out under `mirror`."""
    if "configuration" not in manifest:
        raise InputError(
            f"{store.root.url} does not record its configuration. Run its close again."
        )
    copies = Folder(store.root.url, manifest["copies"])
    for name, digest in manifest["inputs"].items():
        if f"{COPIES}/{digest}" in copies.files:
            content = copies.read(f"{COPIES}/{digest}")
        elif not Path(name).is_file() or _digest(content := Path(name).read_bytes()) != digest:
            raise InputError(
                f"{name} is no longer as it was for {store.root.url}, which has no copy of it. "
                "Put the old file back."
            )
        with writing_to(place := mirrored(Path(name), mirror)):
            place.parent.mkdir(parents=True, exist_ok=True)
            place.write_bytes(content)
    overrides = manifest["overrides"] | {"valuation_date": manifest["valuation_date"]}
    return load_config(mirrored(Path(manifest["configuration"]), mirror), overrides, mirror)


@contextmanager
def _still_there(name: str | Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{name} can no longer be read ({error.strerror}), though the run was using it. Put it "
            "back, and run again."
        ) from None


def _read_again(path: Path) -> bytes:
    with _still_there(path):
        return path.read_bytes()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
