"""Several blocks to a task, as on a large cluster: the same bytes, and the same resuming."""

import random
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest
from rich.console import Console

import solvnest
from solvnest.cluster import tasks as tasks_module
from solvnest.cluster.bundles import bundle_size
from solvnest.cluster.connection import Connection
from solvnest.cluster.sums import Part, merged, tree_sum
from solvnest.cluster.tasks import Inline, Tasks
from solvnest.storage.folder import Folder
from solvnest.storage.journal import Journal
from tests.operations.conftest import contents


@dataclass(frozen=True)
class Written:
    """A sum that shows its brackets."""

    text: str

    def __add__(self, other):
        return Written(f"({self.text}+{other.text})")


def leaves(first, stop):
    return [Part(block, block + 1, Written(str(block))) for block in range(first, stop)]


def uneven(block, scale=1.0):
    """Numbers whose sum depends on the order in which they are added."""
    return scale * random.Random(block).gauss() * 10.0 ** (block % 13)


@pytest.fixture
def bundled(monkeypatch):
    """Sets the blocks to a task. With several, results are also downloaded ahead."""

    def use(size):
        monkeypatch.setattr(tasks_module, "bundle_size", lambda *_: size)
        monkeypatch.setattr(Connection, "threads", property(lambda _: 8 * size, _ignore), False)

    return use


def _ignore(connection, threads):
    pass


def test_eights_are_added_in_order_and_then_in_pairs():
    def eight(first):
        return "(" * 7 + f"{first}" + "".join(f"+{n})" for n in range(first + 1, first + 8))

    assert tree_sum(leaves(0, 1)).text == "0"
    assert tree_sum(leaves(0, 27)).text == f"(({eight(0)}+{eight(8)})+({eight(16)}+((24+25)+26)))"


def test_the_tree_is_the_same_wherever_the_blocks_are_cut():
    rng = random.Random(1)
    for blocks in range(2, 200):
        cuts = sorted({0, blocks, *rng.choices(range(blocks), k=rng.randint(1, 12))})
        parts = [part for ends in pairwise(cuts) for part in merged(leaves(*ends))]
        assert tree_sum(parts) == tree_sum(leaves(0, blocks))
    assert len(merged(leaves(64, 96))) == 1


@pytest.mark.parametrize(
    ("blocks", "threads", "size"),
    [(10**5, 0, 1), (10**5, 32, 1), (900, 1000, 1), (3125, 1000, 4), (33_000, 1000, 17),
     (64_000, 1000, 32)],
)  # fmt: skip
def test_bundles_grow_with_the_cluster_and_leave_no_worker_idle(blocks, threads, size):
    assert bundle_size(blocks, threads) == size


def test_results_and_sums_are_the_same_bits_at_every_size_of_bundle(client, bundled):
    tasks, alone = Tasks(Connection(client), Console(quiet=True)), list(map(uneven, range(37)))
    ones = [tasks.share(1.0), tasks.share(-1.0)]
    work = [(block, ones[block % 3 == 0]) for block in range(37)]
    signed = [-each if block % 3 == 0 else each for block, each in enumerate(alone)]
    expected = Inline().total("", float, [(each,) for each in signed])
    assert expected != sum(signed[1:], signed[0]) and expected == pytest.approx(sum(signed))
    for size in (1, 3, 16, 100):
        bundled(size)
        assert list(tasks.each("", uneven, work)) == signed
        assert tasks.total("", uneven, work) == expected


def test_blocks_of_a_bundle_share_no_argument(client, bundled):
    def grow(items):
        items.append(0)
        return len(items)

    bundled(4)
    tasks = Tasks(Connection(client), Console(quiet=True))
    assert list(tasks.each("", grow, [([],)] * 4)) == [1] * 4


@pytest.mark.parametrize(("before", "after"), [(10, 1), (1, 16), (20, 7)])
def test_a_sum_resumes_on_a_cluster_of_another_size(client, bundled, tmp_path, before, after):
    def total(size, scales):
        bundled(size)
        tasks = Tasks(Connection(client), Console(quiet=True), Journal(Folder(str(tmp_path))))
        return tasks.total("", uneven, list(enumerate(scales)))

    with pytest.raises(TypeError):
        total(before, [1.0] * 20 + [None] * 17)
    expected = Inline().total("", uneven, [(block,) for block in range(37)])
    assert total(after, [None] * 20 + [1.0] * 17) == expected  # the first 20 could not run again
    assert total(after, [None] * 37) == expected
    damaged = next(tmp_path.glob("journal/1-0-*"))
    damaged.write_bytes(damaged.read_bytes()[:-1])
    assert total(after, [1.0] * 37) == expected


def test_a_close_in_bundles_stores_the_same_bytes(config, client, bundled, tmp_path):
    small = {"esg.paths": 10 * 1024, "esg.horizon": 4, "nested.outer": 130, "nested.inner": 4}
    small |= {"close.stages": ["project", "nested"], "nested.standard_formula": False}
    found = []
    for size in (1, 9):
        bundled(size)
        solvnest.run(config, client=client, out=tmp_path / str(size), overrides=small)
        files = contents(tmp_path / str(size))
        timed = ("manifest.json", "stage.json")
        found.append({path: each for path, each in files.items() if path.name not in timed})
    assert found[0] == found[1] and len(found[0]) > 100
    results = solvnest.open_run(tmp_path / "9")
    assert "scr" not in results and "standard_formula" not in results["nested"]
    assert any("does not measure what the loss leaves out" in note for note in results.notes)


def test_a_large_argument_arrives_whole_and_may_be_changed(client):
    def doubled(values):
        values *= 2
        return values.sum()

    tasks, count = Tasks(Connection(client), Console(quiet=True)), tasks_module.LARGE_CALL
    assert tasks.ask(doubled, np.arange(count)) == count * (count - 1)
