"""Which finished stages a command takes out of the current results, and why."""

import shlex
from dataclasses import dataclass

from solvnest.pipeline.origin import changed_settings, software
from solvnest.storage.store import Record

MOST_NAMED = 6


@dataclass(frozen=True)
class Superseded:
    """The difference between the manifest that is current and the one that will be."""

    before: Record
    after: Record

    @property
    def left(self) -> list[str]:
        """The stages that the run no longer has."""
        return [name for name in self.before.get("stages", {}) if name not in self.after["stages"]]

    @property
    def replaced(self) -> list[str]:
        """The stages that it has with other results."""
        after = self.after["stages"]
        return [
            name
            for name, record in self.before.get("stages", {}).items()
            if name in after and any(record[part] != after[name][part] for part in ("key", "files"))
        ]

    def __bool__(self) -> bool:
        return bool(self.left or self.replaced)

    @property
    def cause(self) -> str:
        """The versions and the settings that differ."""
        old, new = software(self.before), software(self.after)
        causes = [
            f"{name} was {old.get(name, 'missing')} and is {new[name]}"
            for name in new
            if name != "code" and old.get(name) != new[name]
        ]
        if old["code"] != new["code"]:
            causes.append("solvnest's code has changed")
        if "settings" in self.before and (
            names := changed_settings(self.before["settings"], self.after["settings"])
        ):
            more = f" and {len(names) - MOST_NAMED} more" * (len(names) > MOST_NAMED)
            causes.append(f"{', '.join(names[:MOST_NAMED])}{more} changed")
        if self.left and not causes:
            return "their files or their inputs are damaged or cannot be read"
        return "; ".join(causes) or "computing again gave other results"

    def warning(self, location: str, state: int) -> str:
        """What to tell the user, once the earlier results are kept as this state."""
        parts = {"Left the current results": self.left, "Replaced by new results": self.replaced}
        told = "".join(f"{what}: {', '.join(names)}. " for what, names in parts.items() if names)
        return (
            f"{told}Cause: {self.cause}. The earlier results are kept, and `solvnest restore "
            f"{shlex.quote(location)} {state}` brings them back. To try a change beside a run, "
            "give it a store of its own with --out."
        )
