"""Kill the client, a worker or the scheduler at random moments, and compare every byte.

    python -m tests.soak [--kills 200] [--seed 1]

It is not part of the test suite: it takes about ten minutes on two cores. A tiny close of
every stage, training included, is run once undisturbed and then again and again. Each later run is
hit up to five times in each stage, resumed after each hit, and compared with the first.
The seed fixes the victim and how far into the stage it is hit. All processes are our own.
"""

import argparse
import hashlib
import json
import random
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from datetime import datetime
from itertools import islice
from pathlib import Path

from solvnest.cluster.starting import start_importing
from solvnest.examples import write_example
from solvnest.pipeline.registry import ENTRIES
from solvnest.storage.store import RunStore
from tests.conftest import SMALL_LOSSES
from tests.processes import Processes, kill

STAGES = [entry.name for entry in ENTRIES]
SETTINGS = (
    f"close.stages={STAGES}", "esg.paths=2100", "esg.horizon=12", "esg.real_world.paths=64",
    "esg.calibration.starts=2", "nested.inner=32", "nested.rough_inner=16",
    "nested.precision=0.001", "nested.budget=30000", "proxy.epochs=3", "agent.episodes=576",
    "cluster.timeout=40",
)  # fmt: skip
PRELOADED = ("solvnest.pipeline.preload", "equinox", "optax", "matplotlib.figure", "sklearn.tree")
VICTIMS = ("client", "client, by SIGTERM", "worker", "scheduler")
TIMED = ("manifest.json", "stage.json", "report.html", "report.xlsx")  # they say when and how long
FINISHED = (0, 3)  # so few paths fail validation tests
IN_A_STAGE, PATIENCE = 5, 1200.0


class Close:
    """A close on a scheduler and two workers, each of which is started again if it is killed."""

    def __init__(self, processes, config, store):
        self.processes, self.config, self.store = processes, config, store
        self.log, self.read = store.with_suffix(".jsonl"), ("", [])
        self.start_cluster()
        self.start_client()

    def start_cluster(self):
        self.scheduler = self.processes.scheduler()
        self.workers = [self.new_worker(), self.new_worker()]

    def new_worker(self):
        return self.processes.worker(self.scheduler, f"worker{self.processes.count}")

    def start_client(self):
        self.log.write_text("")
        settings = (word for each in SETTINGS for word in ("--set", each))
        self.client = self.processes.solvnest(
            "close", self.config, *SMALL_LOSSES, *settings, "--out", self.store, "--log", self.log,
            "--scheduler", self.scheduler.address,
        )  # fmt: skip

    def events(self):
        if (text := self.log.read_text()) != self.read[0]:
            self.read = text, [json.loads(line) for line in text.split("\n")[:-1]]
        return self.read[1]

    def stage(self):
        """The number of the stage that this client is at. The report's comes last; -1 is before."""
        events = [each for each in self.events() if each.get("stage") in STAGES]
        if not events:
            return -1
        return STAGES.index(events[-1]["stage"]) + (events[-1]["event"] != "started")

    def wait(self, until):
        """Whether the condition came true while the client still ran."""
        deadline = time.monotonic() + PATIENCE
        while self.client.poll() is None:
            if until():
                return True
            assert time.monotonic() < deadline, f"The run hangs:\n{self.client.said()}"
            time.sleep(0.01)
        if "Workers kept dying" in self.client.said():  # one task was under four of our kills
            self.resume()
            return self.wait(until)
        return False

    def is_still_at(self, stage, seconds):
        """Whether the close is at this stage, that long after it has reached it."""
        self.wait(lambda: self.stage() >= stage)
        moment = time.monotonic() + seconds
        is_running = self.wait(lambda: time.monotonic() >= moment or self.stage() > stage)
        return is_running and self.stage() == stage

    def hit(self, victim, worker):
        """Kill one process, and do what an operator then would."""
        if victim == "worker":
            kill(self.workers.pop(worker))
            self.workers.append(self.new_worker())
        elif victim == "client":
            kill(self.client)
            self.start_client()
        elif victim == "scheduler":
            kill(self.scheduler)
            self.client.wait(PATIENCE)
            self.stop_cluster()
            self.start_cluster()
            self.resume()
        else:
            self.client.send_signal(signal.SIGTERM)
            self.client.wait(PATIENCE)
            self.resume()

    def resume(self):
        """Run again, once the client is seen to have said why it ended, and left that cause."""
        code, said = self.client.poll(), self.client.said()
        assert code in (*FINISHED, 1, 128 + signal.SIGTERM, -signal.SIGTERM), (code, said)
        assert "Traceback" not in said, said
        progress = RunStore(self.store).progress()
        if code == 1 or (progress and progress["pid"] == self.client.pid):
            failure = (progress or {}).get("failure")
            assert failure and failure["message"] in said, (code, progress, said)
        self.start_client()

    def stop_cluster(self):
        for process in (*self.workers, self.scheduler):
            kill(process)

    def finish(self):
        """The hash of each file in the store, once the close has ended."""
        self.wait(lambda: False)
        self.stop_cluster()
        assert self.client.poll() in FINISHED, self.client.said()
        self.processes.solvnest("verify", self.store).ends_with(0)
        files = (path for path in self.store.rglob("*") if path.is_file())
        return {
            str(path.relative_to(self.store)): path.name in TIMED
            or hashlib.sha256(path.read_bytes()).hexdigest()
            for path in files
        }


def lengths(close):
    """The seconds that each stage of a finished close took, and then its report."""
    done = [each for each in close.events() if each["event"] == "done" and "seconds" in each]
    done = [each for each in done if each["stage"] in STAGES]
    last, end = (datetime.fromisoformat(each["time"]) for each in (done[-1], close.events()[-1]))
    return [*(each["seconds"] for each in done), (end - last).total_seconds()]


def disturb(close, seconds, rng):
    """Hit the close a few times in each stage, while that lasts. Gives each victim and stage."""
    for number, (stage, length) in enumerate(zip([*STAGES, "report"], seconds, strict=True)):
        # All are drawn first, so that a stage which ends early changes no later draw.
        draws = [(rng.choice(VICTIMS), rng.random(), rng.randrange(2)) for _ in range(IN_A_STAGE)]
        for victim, share, worker in draws:
            if not close.is_still_at(number, share * length / IN_A_STAGE):
                break
            close.hit(victim, worker)
            yield victim, stage


def undisturbed(processes, config):
    """The files of a close that is left alone, and the length of each of its stages."""
    compiling = "scr", config, "--workers", 1, "--set", "esg.paths=64", "--set", "esg.horizon=12"
    assert processes.solvnest(*compiling).wait(PATIENCE) in FINISHED
    close = Close(processes, config, processes.folder / "undisturbed")
    return close.finish(), lengths(close)


def soak(folder, kills, seed):
    """Whether every disturbed close gave the bytes of the undisturbed one."""
    start_importing(PRELOADED)
    config, hits, runs = write_example(folder / "fund", "mixed"), list[tuple[str, str]](), 0
    with Processes(folder) as processes:
        expected, seconds = undisturbed(processes, config)
        print(f"Undisturbed: {len(expected):,} files in {sum(seconds):.0f} s", flush=True)
        while len(hits) < kills:
            runs += 1
            close = Close(processes, config, folder / f"run{runs}")
            rng = random.Random(f"{seed} {runs}")
            for hit in islice(disturb(close, seconds, rng), kills - len(hits)):
                hits.append(hit)
                print(f"{len(hits)}: {hit[0]}, in {hit[1]}", flush=True)
            found = close.finish()
            if wrong := sorted(n for n in expected | found if expected.get(n) != found.get(n)):
                print(f"Run {runs} differs:", *wrong, sep="\n  ")
                return False
            print(f"Run {runs}: the same bytes", flush=True)
            shutil.rmtree(close.store)
    for counts in map(Counter, zip(*hits, strict=True)):
        print("; ".join(f"{name}: {count}" for name, count in counts.items()))
    return True


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    given, scratch = parser.parse_args(), Path(tempfile.mkdtemp(prefix="solvnest-soak-"))
    print(f"Stores and logs are in {scratch}, and stay there if anything fails", flush=True)
    if not soak(scratch, given.kills, given.seed):
        sys.exit(1)
    shutil.rmtree(scratch)
