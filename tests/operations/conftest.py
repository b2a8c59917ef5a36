import json
import shutil
from pathlib import Path

import pytest

import solvnest
from tests.conftest import invoke
from tests.processes import Processes

# A close of a few seconds, in which every stage but the first two has several blocks.
EDITS = {
    '["validate", "project", "scr", "lsmc"]': '["validate", "project", "nested"]\nreport = false',
    "paths = 8192": "paths = 3000",
    "horizon = 60": "horizon = 30",
    "importance = true": "importance = false",
    "outer = 2048": "outer = 400",
    "inner = 256": "inner = 700",
}


@pytest.fixture(scope="session")
def config(examples, tmp_path_factory):
    path = (
        shutil.copytree(examples / "savings", tmp_path_factory.mktemp("fund") / "inputs")
        / "close.toml"
    )
    text = path.read_text()
    for old, new in EDITS.items():
        assert old in text
        text = text.replace(old, new)
    path.write_text(text)
    return path


@pytest.fixture(scope="session")
def finished(config, client):
    """The store of a close that nothing disturbed."""
    return Path(solvnest.run(config, client=client, out=config.parent.with_name("run")).location)


@pytest.fixture(scope="session")
def same_bytes(finished):
    """Compares results.json and every stage's files, and finds anything left lying about."""

    def results(store):
        skipped = ("manifest.json", "stage.json", ".lock")  # they hold timings
        return {path: each for path, each in contents(store).items() if path.name not in skipped}

    def compare(store):
        assert results(store) == results(finished)
        assert dict(solvnest.open_run(store)) == json.loads((finished / "results.json").read_text())

    return compare


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started


@pytest.fixture
def store(tmp_path):
    return tmp_path / "run"


def contents(folder):
    """A hash of each file, by its path within the folder."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder): hash(path.read_bytes()) for path in files}


def states(store):
    return json.loads(invoke("history", store, "--json").stdout)["states"]


def part_way(store):
    """A condition that holds once some of `nested`'s blocks are kept."""
    return lambda: any(store.glob("nested/*/journal/*[0-9a-f]"))
