import os
import shutil

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

import solvnest
from solvnest.cli import main
from solvnest.cluster.connection import Connection
from solvnest.examples import write_example
from tests import at_once
from tests.public import PUBLIC_DATA

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
threadpool_limits(1)  # a plugin may have loaded NumPy before the variable was set


# Enough to run the slow stages, and far too little for them to be accurate.
SMALL_LOSSES = (
    "--set", "nested={outer=48,inner=16}", "--set", "lsmc={outer=128,inner=16,degree=2}",
    "--set", "curve_fit={outer=48,inner=16}",
    "--set", "losses={points=16384,validation_inner=16,tolerance=1}",
    "--set", "proxy={networks=['improved'],units=8,layers=1,paths=1,epochs=1,tolerance=9}",
    "--set", "proxy.test_shocks=1", "--set", "proxy.test_paths=16",
    "--set", "sensitivities.groups=['property']",
    "--set", "ratio_proxy={factors=['equity'],points=0,paths=16,checks=1,tolerance=1}",
    "--set", "frontier={equity=[0.05],property=[0.1],durations=[6],paths=64}",
    "--set", "drivers={paths=8,years=1,inner=16}",
    "--set", "agent={episodes=1,layers=[[8]],discounts=[0.5],steps=[[0.02,0.08]],seeds=1}",
    "--set", "agent.validation=16", "--set", "agent.test=16", "--set", "agent.audit=64",
    "--set", "agent.checks=1",
    "--set", "orsa.scenarios={file='orsa_scenarios.csv',rows={year=1}}",
)  # fmt: skip


def pytest_collection_modifyitems(items):
    """The folders with the longest tests come first, so that no core waits for one at the end."""
    first = ("tests/operations/", "tests/report/", "tests/test_tutorial", "tests/pipeline/")
    items.sort(key=lambda item: [*map(item.nodeid.startswith, first), True].index(True))


@pytest.fixture(scope="module", autouse=True)
def tasks_at_once(request):
    """Outside tests/operations, a stage's tasks go to the cluster only in a test `on_dask`."""
    with pytest.MonkeyPatch.context() as patch:
        if request.path.parent.name != "operations":
            at_once.use(at_once.AT_ONCE, patch)
        yield


@pytest.fixture
def on_dask(monkeypatch):
    at_once.use(at_once.ON_DASK, monkeypatch)


@pytest.fixture(scope="session")
def public():
    """Real files that the project may not redistribute."""
    if not PUBLIC_DATA.is_dir():
        pytest.skip("the public data is not here: set SOLVNEST_DATA to its folder")
    return PUBLIC_DATA


@pytest.fixture(scope="session")
def client():
    with Connection(workers=1, spawn=False) as connection:
        yield connection.client


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    for name in ("savings", "pension", "mixed"):
        write_example(folder / name, name)
    return folder


class Folder:
    """A copy of an example to edit and run, with few paths."""

    def __init__(self, path, client):
        self.path, self.config, self.client = path, path / "close.toml", client
        self.edit("close.toml", "paths = 8192", "paths = 256")
        self.edit("close.toml", ', "lsmc"]', "]\nreport = false")

    def __truediv__(self, name):
        return self.path / name

    def edit(self, name, old, new):
        text = (self / name).read_text()
        assert old in text
        (self / name).write_text(text.replace(old, new, 1))

    def run(self, stage="project", out=None, **overrides):
        """An override's name has __ for each dot."""
        overrides = {name.replace("__", "."): value for name, value in overrides.items()}
        return solvnest.run(self.config, stage, client=self.client, overrides=overrides, out=out)

    def command(self, name, *options):
        on_cluster = () if name == "check" else ("--scheduler", self.client.scheduler.address)
        return invoke(name, self.config, *on_cluster, *options)


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def example(examples, tmp_path, client):
    return lambda name: Folder(shutil.copytree(examples / name, tmp_path / name), client)


@pytest.fixture(scope="session")
def small_company(tmp_path_factory, client):
    """Writes a company of the given funds in a new folder."""
    from tests.small_company import SmallCompany

    return lambda *given: SmallCompany(tmp_path_factory.mktemp("company"), client, *given)


@pytest.fixture
def savings(example):
    return example("savings")
