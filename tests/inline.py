"""Running stages in this process, with no cluster and no run store."""

from solvnest.cluster.tasks import Inline
from solvnest.pipeline.keys import in_order
from solvnest.pipeline.registry import STAGES
from solvnest.pipeline.runner import Request, run_stage
from solvnest.pipeline.stage import Job
from solvnest.storage.folder import Folder

FLAT = {"ufr": 0.03, "synthetic": {"one_year": 0.03, "thirty_year": 0.03}}


def inputs_of(folder, **settings):
    """The inputs of `close.toml`, or else of a flat curve at 3%. A name has __ for each dot."""
    overrides = {name.replace("__", "."): value for name, value in settings.items()}
    if not (path := folder / "close.toml").exists():
        (path := folder / "flat.toml").write_text("valuation_date = 2025-12-31\n")
        overrides = {"curve": FLAT} | overrides
    return Request(path, overrides).inputs()


def run_inline(folder, stage, **settings):
    """The stage's output, after its needs have run."""
    inputs, earlier = inputs_of(folder, **settings), {}
    place = folder / f"run-{len(list(folder.glob('run-*')))}"
    for name in in_order(inputs.config, [stage]):
        STAGES[name].check(inputs)
        output = run_stage(name, Job(inputs, Inline(), Folder(str(place / name)), earlier))
        earlier[name] = Folder(str(place / name), output.files)
    return output
