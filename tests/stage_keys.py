"""Which settings each stage's `run` reads, against those that its key and its needs' are made of.

A setting that is read and is in no such key could change, and leave a stale result in the store.
Tasks must run in this process to be seen, as they do in the tests.
"""

from dataclasses import replace

from solvnest.pipeline.inputs import Inputs
from solvnest.pipeline.keys import in_order
from solvnest.pipeline.registry import STAGES
from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.fields import Section
from solvnest.pipeline.stage import fingerprint

# A key may hold one of these values in place of the settings that it is worked out from. It then
# covers none of those settings: `tenors` is made from the assets, but does not follow them.
DERIVED = ((Config, "rules"), (Config, "symmetric_adjustment"), (Inputs, "tenors"))
# Read outside the keys, with no effect on the result.
WITHOUT_EFFECT = {
    # The reader of assets marks domestic government bonds, which only matters to spread risk.
    **{name: {"scr.currency"} for name in ("project", "compress", "compare")},
    "real-world": {"esg.horizon"},  # its own horizon replaces the generator's
    "proxy": {"orsa.new_business"},  # only to refuse a cell of the table of scenarios
}


class KeyAudit:
    """Watches every stage that runs. `left_out` has, by stage, what it read outside the keys."""

    def __init__(self, monkeypatch):
        self.left_out = {}
        self._reads = {}  # each name read, with the settings behind it
        monkeypatch.setattr(Section, "__getattribute__", self._noting_reads())
        monkeypatch.setattr(Section, "__iter__", _field_by_field)
        for kind, name in DERIVED:
            monkeypatch.setattr(kind, name, self._as_one_read(name, vars(kind)[name]))
        for name, stage in STAGES.items():
            monkeypatch.setitem(STAGES, name, replace(stage, run=self._audited(stage)))

    def _noting_reads(self):
        def read(section, name):
            value, held = (object.__getattribute__(section, each) for each in (name, "__dict__"))
            is_setting = name in held and name[0] != "_" and not isinstance(value, Section)
            if is_setting and "_place" in held:
                self._reads[held["_place"] + name] = {held["_place"] + name}
            return value

        return read

    def _as_one_read(self, name, descriptor):
        work_out = getattr(descriptor, "fget", None) or descriptor.func

        def read(owner):
            # Fresh inputs, so that no cache hides what the value is made from.
            fresh = Inputs(owner.config) if isinstance(owner, Inputs) else owner
            value, behind = self._recorded(work_out, fresh)
            self._reads[name] = set(behind)
            return value

        return property(read)

    def _recorded(self, function, *arguments):
        outer, self._reads = self._reads, {}
        try:
            return function(*arguments), self._reads
        finally:
            self._reads = outer

    def _audited(self, stage):
        def keys(config):
            for name in in_order(config, [stage.name]):
                fingerprint(STAGES[name].settings(Inputs(config)), {})

        def run(job):
            _mark(job.config, "")
            # The plan has read the files already. Fresh inputs read them again.
            output, reads = self._recorded(stage.run, replace(job, inputs=Inputs(job.config)))
            keyed = self._recorded(keys, job.config)[1].keys()
            keyed = {*keyed, *WITHOUT_EFFECT.get(stage.name, ())}
            self.left_out[stage.name] = {
                name for name, behind in reads.items() if name not in keyed and behind - keyed
            }
            return output

        return run


def _field_by_field(section):
    return ((name, getattr(section, name)) for name in type(section).model_fields)


def _mark(value, place):
    """Give each table its dotted name, which goes with its copies and to tasks."""
    if isinstance(value, Section):
        vars(value)["_place"] = place
    if isinstance(value, Section | dict | tuple):
        for name, part in enumerate(value) if isinstance(value, tuple) else dict(value).items():
            _mark(part, f"{place}{name}.")
