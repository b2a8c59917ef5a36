"""Which stages a request needs, and the key that says whether each is up to date."""

import difflib
import hashlib
from collections.abc import Container, Iterable, Sequence

from solvnest.errors import InputError
from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.registry import STAGES
from solvnest.pipeline.settings import Config
from solvnest.pipeline.stage import Stage, fingerprint
from solvnest.provenance import source_hash, versions
from solvnest.storage.findings import Findings
from solvnest.storage.folder import to_json
from solvnest.storage.store import Record

REPORT = "report"  # it is asked for like a stage, but is made from the whole run and has no key


def in_order(config: Config, wanted: Iterable[str]) -> list[str]:
    """The stages wanted and all that they need, each after its needs."""
    needed, wanted = set(), list(wanted)
    for name in [each for each in wanted if each != REPORT] or ["curve"] * bool(wanted):
        if name not in STAGES:
            raise no_such_stage("close.stages", name, [*STAGES, REPORT])
        needed |= {name, *in_order(config, STAGES[name].needs(config))}
    return [name for name in STAGES if name in needed]


def in_reading_order(names: Container[str]) -> list[Stage]:
    """These stages as the report has them: in the order in which they run, but annexes last."""
    return sorted((STAGES[name] for name in STAGES if name in names), key=lambda s: s.is_annex)


def no_such_stage(place: str, name: object, known: Sequence[str]) -> InputError:
    """The error for a stage that is misnamed in this setting or argument."""
    near = difflib.get_close_matches(str(name).lower(), known, 1) or known
    return InputError(f"{place}: there is no stage {name!r}. Write {', '.join(near)}.")


class Keys:
    """The stages' keys. Each hashes settings, files' bytes, the keys of its needs and the code."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.files: dict[str, str] = {}
        self._described: dict[str, Record] = {}

    def describe(self, name: str) -> Record:
        """All that a stage's key hashes, as its record keeps it."""
        if name not in self._described:
            stage = STAGES[name]
            self._described[name] = {
                "needs": {need: self.of(need) for need in stage.needs(self.inputs.config)},
                "settings": fingerprint(stage.settings(self.inputs), self.files),
                "code": source_hash(),
                "versions": versions(),
            }
        return self._described[name]

    def of(self, name: str) -> str:
        """A stage's key, as SHA-256 in hexadecimal."""
        return hashlib.sha256(to_json([name, self.describe(name)]).encode()).hexdigest()

    def check(self, names: Sequence[str]) -> None:
        """Raise one error for all the problems that keep these stages' keys from being made."""
        findings = Findings()
        for name in names:
            with findings.collecting():
                self.describe(name)
        for name in names if findings.problems else ():
            with findings.collecting():
                self.inputs.require(*STAGES[name].reads(self.inputs.config))
        findings.stop_on_problems()

    def current(self, name: str) -> str | None:
        """The key, unless the stage is unknown or its inputs cannot be read."""
        try:
            return self.of(name) if name in STAGES else None
        except (InputError, OSError):
            return None
