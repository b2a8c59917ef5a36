"""The files in deploy/ and docker/, run as their own tools would run them."""

import contextlib
import functools
import json
import os
import re
import shutil
import subprocess
import urllib.request
from datetime import date, timedelta
from pathlib import Path

import pytest

import solvnest
from solvnest.pipeline.settings.dates import dated, last_quarter_end
from tests.conftest import invoke
from tests.processes import BIN, ENVIRONMENT, free_port, listening, require, until

ROOT = Path(__file__).parents[2]


def test_the_last_quarter_end_is_the_latest_before_today():
    ends = [date(y, m, d) for y in (2023, 2024) for m, d in ((3, 31), (6, 30), (9, 30), (12, 31))]
    for today in (date(2023, 4, 1) + timedelta(days) for days in range(650)):
        assert last_quarter_end(today) == max(end for end in ends if end < today)
    named = dated("{quarter}/EIOPA_{date:%Y%m%d}/{date}/{year}", date(2025, 3, 31))
    assert named == "2025Q1/EIOPA_20250331/2025-03-31/{year}"


@pytest.fixture
def quarterly(savings):
    """A fund whose policies are filed by quarter. Last quarter's are not in yet."""
    savings.edit("close.toml", '"policies.csv"', '"{quarter}/policies_{date:%Y%m%d}.csv"')
    savings.edit("close.toml", '["validate", "project", "scr"]', '["project"]')
    end = last_quarter_end(date.today())
    savings.due = savings / f"{end.year}Q{end.month // 3}/policies_{end:%Y%m%d}.csv"
    savings.due.parent.mkdir()
    savings.store = savings / f"runs/{end}"
    return savings


def test_the_crontab_waits_for_the_files_closes_once_and_then_changes_nothing(quarterly):
    *settings, line = (
        each for each in (ROOT / "deploy/crontab").read_text().splitlines() if each[0] != "#"
    )
    assert [each.partition("=")[0] for each in settings] == ["SOLVNEST", "FUND"]
    command = re.fullmatch(r"(?:[\d*]+ ){5}([^%]*)", line)[1]  # to cron, % ends the command
    bare = {
        "PATH": "/usr/bin:/bin",
        "HOME": Path.home(),
        "SOLVNEST": BIN / "solvnest",
        "FUND": quarterly.path,
    }

    def night():
        done = subprocess.run(["/bin/sh", "-c", command], env=bare, capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    def stored():
        return {path: path.stat().st_mtime_ns for path in quarterly.store.rglob("*.json")}

    code, mail = night()
    assert code == 2 and quarterly.due.name in mail
    (quarterly / "policies.csv").rename(quarterly.due)
    assert night() == (0, "")
    before = stored()
    assert night() == (0, "") and stored() == before
    log = (quarterly / "close.log").read_text()
    assert (log.count("ERROR"), log.count("project: done"), log.count("project: up to date")) == (
        1,
        1,
        1,
    )
    assert "\x1b" not in log + (quarterly / "last.txt").read_text()
    # A finished close does not even look for its cluster.
    nowhere = (
        "--scheduler",
        f"tcp://127.0.0.1:{free_port()}",
        "--set",
        "valuation_date=last-quarter-end",
    )
    assert invoke("close", quarterly.config, *nowhere).exit_code == 0


def test_the_crontab_mails_the_warning_that_the_files_may_be_another_quarters(savings):
    savings.edit("close.toml", '["validate", "project", "scr"]', '["curve"]')
    command = (ROOT / "deploy/crontab").read_text().splitlines()[-1].split(maxsplit=5)[5]
    bare = {"PATH": "/usr/bin:/bin", "SOLVNEST": BIN / "solvnest", "FUND": savings.path}
    done = subprocess.run(["/bin/sh", "-c", command], env=bare, capture_output=True, text=True)
    assert done.returncode == 0 and "earlier quarter's files" in done.stdout


def test_the_slurm_script_becomes_the_close_and_so_gets_its_signals(quarterly, processes):
    (quarterly / "policies.csv").rename(quarterly.due)
    script = ROOT / "deploy/close.slurm"
    header = script.read_text().partition("\nset -")[0]
    assert header.count("#SBATCH") == script.read_text().count("#SBATCH")  # later ones are ignored
    job = processes.start("bash", script, quarterly.config, SLURM_CPUS_PER_TASK="1")
    job.ends_with(0)
    last = json.loads((quarterly / "close.jsonl").read_text().splitlines()[-1])
    assert (last["pid"], last["event"], last["exit_code"]) == (job.pid, "finished", 0)
    assert solvnest.open_run(quarterly.store)["project"]["paths"] == 256


def test_the_dockerfile_passes_hadolint_and_does_not_run_as_root():
    require("hadolint")
    dockerfile = ROOT / "docker/Dockerfile"
    done = subprocess.run(["hadolint", dockerfile], env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert int(re.findall(r"^USER (\d+)$", dockerfile.read_text(), re.M)[-1]) > 0
    allowed = (ROOT / ".dockerignore").read_text().split()
    for line in re.findall(r"^COPY ([^-].*) \S+$", dockerfile.read_text(), re.M):
        assert all((ROOT / name).exists() and f"!{name}" in allowed for name in line.split())


@functools.cache
def compose():
    """The command of a current Compose. Version 1 cannot read the file."""
    for command in (["docker", "compose"], ["docker-compose"]):
        with contextlib.suppress(OSError, subprocess.CalledProcessError):
            asked = [*command, "version", "--short"]
            said = subprocess.check_output(asked, env=ENVIRONMENT, stderr=subprocess.DEVNULL)
            if not said.startswith(b"1."):
                return command
    return (pytest.fail if os.environ.get("CI") else pytest.skip)("Compose 2 or later is not here")


def project(**variables):
    command = [*compose(), "-f", ROOT / "docker/compose.yaml", "config", "--format", "json"]
    done = subprocess.run(command, env=ENVIRONMENT | variables, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


def services(**variables):
    return project(**variables)["services"]


def test_the_compose_project_has_its_own_name_builds_once_and_makes_no_folder_of_inputs():
    parsed = project(INPUTS="/srv/my fund")
    assert parsed["volumes"]["runs"]["name"] == "solvnest_runs"
    assert [name for name, each in parsed["services"].items() if "build" in each] == ["scheduler"]
    assert len({each["image"] for each in parsed["services"].values()}) == 1
    inputs = parsed["services"]["close"]["volumes"][0]
    assert inputs["source"] == "/srv/my fund" and inputs["read_only"]
    assert not inputs["bind"].get("create_host_path")


def test_the_compose_file_publishes_on_loopback_only_and_keeps_inputs_from_workers():
    parsed = services()
    ports = [str(port) for service in parsed.values() for port in service.get("ports", ())]
    assert ports and all("127.0.0.1" in port and "8786" not in port for port in ports)
    assert "inputs" not in str(parsed["worker"]) and "runs" in str(parsed["worker"]["volumes"])
    assert not {"ports", "container_name"} & set(parsed["worker"])  # or it could not be scaled


def test_the_compose_files_own_commands_run_the_close(processes, config, same_bytes, tmp_path):
    shutil.copytree(config.parent, tmp_path / "inputs")
    here = {
        "SCHEDULER_HOST": "127.0.0.1",
        "SCHEDULER_PORT": str(free_port()),
        "STATUS_PORT": str(free_port()),
    }
    # Each container's host name is its own address. Here, that is loopback.
    (tmp_path / "hostname").write_text("#!/bin/sh\necho 127.0.0.1\n")
    (tmp_path / "hostname").chmod(0o755)
    processes.environment |= {"PATH": f"{tmp_path}:{ENVIRONMENT['PATH']}"}
    started = []
    for name in ("scheduler", "worker", "worker"):
        service = services(**here, WORKER_STATUS_PORT=str(free_port()))[name]

        def healthy(test=service["healthcheck"]["test"]):
            return subprocess.run(test[1:], env=ENVIRONMENT, capture_output=True).returncode == 0

        assert not healthy()
        command = [word.replace("$$", "$") for word in service["command"]]
        started.append(processes.start(*command, **service.get("environment", {})))
        until(healthy)
    processes.start(*services(**here)["close"]["command"]).ends_with(0)
    web = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with web.open(f"http://127.0.0.1:{here['STATUS_PORT']}/sitemap.json") as pages:
        assert json.load(pages)["paths"] == ["/health", "/sitemap.json"]
    assert set().union(*map(listening, started)) == {"127.0.0.1"}
    same_bytes(tmp_path / "runs/2025-12-31")
