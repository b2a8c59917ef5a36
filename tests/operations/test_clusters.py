"""Other people's schedulers, batch queues, TLS and object storage."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import time
import uuid
from importlib.metadata import version
from pathlib import Path

import psutil
import pytest
from distributed import Security

import solvnest
from tests.conftest import invoke
from tests.operations.conftest import part_way
from tests.processes import free_port, kill, listening, require, until

SECRET = "dummy-secret-0123456789"


def certificates(folder):
    """Options for both commands, with a certificate that is its own authority."""
    made = Security.temporary()
    folder.mkdir()
    (folder / "cert.pem").write_text(made.tls_client_cert)
    (folder / "key.pem").write_text(made.tls_client_key)
    cert = folder / "cert.pem"
    return "--tls-ca-file", cert, "--tls-cert", cert, "--tls-key", folder / "key.pem"


@pytest.fixture
def bucket(processes):
    """An S3 server on loopback. Gives a client of it."""
    import botocore.session

    port = free_port()
    server = processes.start("moto_server", "-H", "127.0.0.1", "-p", port)
    server.reaches(lambda: listening(server))
    processes.environment |= {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": "dummy-identifier",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
    }
    s3 = botocore.session.Session().create_client(
        "s3", "us-east-1", endpoint_url=f"http://127.0.0.1:{port}",
        aws_access_key_id="dummy", aws_secret_access_key="dummy",
        config=botocore.config.Config(proxies={}),
    )  # fmt: skip
    s3.create_bucket(Bucket="closes")
    return s3


@pytest.mark.slow
def test_dask_processes_over_tls_with_the_store_on_s3_give_the_local_results(
    processes, bucket, config, finished, tmp_path
):
    def names():
        return [each["Key"] for each in bucket.list_objects_v2(Bucket="closes").get("Contents", ())]

    tls, url, log = certificates(tmp_path / "tls"), "s3://closes/2025-12-31", tmp_path / "log"
    scheduler = processes.scheduler(*tls, "--protocol", "tls")
    workers = [processes.worker(scheduler, name, *tls, "--protocol", "tls") for name in "ab"]
    command = (
        "close",
        config,
        "--out",
        "s3://closes/{date}",
        "--scheduler",
        scheduler.address,
        *tls,
        "--log",
        log,
    )
    close = processes.solvnest(*command)
    close.reaches(lambda: any("/nested/" in name and "/journal/" in name for name in names()))
    close.suspend()
    processes.solvnest(*command).ends_with(4, f"{close.pid} on")
    kill(close)  # its lease has two minutes to run, but it is seen to be dead
    done = processes.solvnest(*command, "--json").ends_with(0, "blocks were kept")
    assert done.printed() == (finished / "results.json").read_text()
    assert set().union(*map(listening, [scheduler, *workers])) == {"127.0.0.1"}

    chunk = next(name for name in names() if name.endswith("deflator/c/0/1"))
    bucket.delete_object(Bucket="closes", Key=chunk)
    repair = processes.solvnest("verify", url, "--repair", "--scheduler-file", scheduler.file, *tls)
    assert "is whole" in repair.ends_with(0, "deflator/c/0/1 is missing").printed()
    stored = {name: bucket.get_object(Bucket="closes", Key=name)["Body"].read() for name in names()}
    assert stored["2025-12-31/results.json"] == (finished / "results.json").read_bytes()
    assert not any(b"dummy-" in content for content in [*stored.values(), log.read_bytes()])
    assert not any("journal" in name or "progress" in name for name in stored)

    stranger = certificates(tmp_path / "stranger")
    quickly = (
        "calibrate",
        config,
        "--out",
        tmp_path / "run",
        "--scheduler",
        scheduler.address,
        "--set",
        "cluster.timeout=1",
    )
    assert "one authority signed" in invoke(*quickly, *stranger).stderr
    assert "--tls-ca-file" in invoke(*quickly).stderr
    processes.solvnest("curve", config, "--out", "s3://absent/run").ends_with(1, "Check the bucket")


def test_credentials_in_a_url_are_refused_and_not_repeated(config, tmp_path):
    done = invoke(
        "curve", config, "--out", f"s3://me:{SECRET}@bucket/run", "--log", tmp_path / "log"
    )
    assert done.exit_code == 2 and "no credentials" in done.stderr
    assert SECRET not in done.output + (tmp_path / "log").read_text()


def test_workers_on_another_host_need_only_the_store(
    processes, config, store, same_bytes, tmp_path
):
    require("ip")
    head, node = (f"solvnest-{name}-{uuid.uuid4().hex[:6]}" for name in ("head", "node"))
    for name in (head, node):
        if subprocess.run(["ip", "netns", "add", name], capture_output=True).returncode:
            pytest.skip("this machine does not let us make network namespaces")
        processes.callback(subprocess.run, ["ip", "netns", "delete", name])
    # The link joins the two namespaces alone. Nothing listens in the machine's own.
    steps = [f"-n {head} link add wire type veth peer name wire netns {node}"]
    for number, name in enumerate((head, node), start=1):
        steps += [f"-n {name} address add 192.0.2.{number}/24 dev wire"]
        steps += [f"-n {name} link set {link} up" for link in ("lo", "wire")]
    for step in steps:
        subprocess.run(["ip", *step.split()], check=True)
    tls, on_head = certificates(tmp_path / "tls"), ("ip", "netns", "exec", head)
    hidden = (
        "ip",
        "netns",
        "exec",
        node,
        "sh",
        "-c",
        'mount -t tmpfs none "$0" && exec "$@"',
        config.parent,
    )
    scheduler = processes.scheduler(*tls, "--protocol", "tls", host="192.0.2.1", within=on_head)
    processes.worker(scheduler, "far", *tls, "--protocol", "tls", host="192.0.2.2", within=hidden)
    close = ("solvnest", "close", config, "--out", store, "--scheduler-file", scheduler.file, *tls)
    processes.start(*on_head, *close).ends_with(0)
    same_bytes(store)


def test_a_worker_with_other_versions_is_refused_by_name_even_if_it_joins_late(
    processes, config, store, same_bytes, tmp_path
):
    other = tmp_path / "other"
    shutil.copytree(Path(solvnest.__file__).parent, other / "solvnest")
    with (other / "solvnest/errors.py").open("a") as file:
        file.write("# edited\n")
    (other / "zarr-2.0.dist-info").mkdir()
    (other / "zarr-2.0.dist-info/METADATA").write_text("Name: zarr\nVersion: 2.0\n")
    scheduler = processes.scheduler()
    good = processes.worker(scheduler, "good")
    command = ("close", config, "--out", store, "--scheduler", scheduler.address)
    close = processes.solvnest(*command)
    close.reaches(part_way(store))
    good.suspend()
    late = processes.worker(scheduler, "latecomer", PYTHONPATH=str(other))
    close.ends_with(2, "The worker latecomer")
    assert f"zarr is 2.0 there and {version('zarr')} here" in close.said()
    assert "solvnest's code is" in close.said()
    good.resume()
    assert "latecomer" in invoke(*command).stderr
    kill(late)
    assert invoke(*command).exit_code == 0
    same_bytes(store)


def test_a_scheduler_that_is_absent_idle_or_frozen_times_out_with_a_message(
    processes, config, store, tmp_path
):
    def said(*options):
        done = invoke("calibrate", config, "--out", store, "--set", "cluster.timeout=1", *options)
        assert done.exit_code == 1
        return done.stderr

    assert "No scheduler answered" in said("--scheduler", f"tcp://127.0.0.1:{free_port()}")
    assert "held no scheduler's address" in said("--scheduler-file", tmp_path / "absent.json")
    scheduler = processes.scheduler()
    assert "no worker for 1 seconds" in said("--scheduler", scheduler.address)
    close = processes.solvnest(
        "calibrate",
        config,
        "--out",
        store,
        "--scheduler",
        scheduler.address,
        "--set",
        "cluster.timeout=4",
    )
    close.reaches(lambda: scheduler.said().count("Receive client connection") == 2)
    scheduler.send_signal(signal.SIGSTOP)
    close.ends_with(1, "cheduler")


SUBMIT = """#!/bin/sh
for script; do :; done
cp "$script" "$QUEUE/job.sh"
grep -q closed "$script" && { echo "invalid partition" >&2; exit 1; }
setsid bash "$QUEUE/job.sh" >"$QUEUE/job.log" 2>&1 </dev/null &
echo $! | tee "$QUEUE/running"
"""
CANCEL = '#!/bin/sh\nkill -9 -"$1"; rm "$QUEUE/running"\n'


@pytest.mark.parametrize(
    ("system", "header"), [("slurm", "#SBATCH -p night"), ("pbs", "#PBS -q night")]
)
def test_a_queues_jobs_run_the_workers_over_tls_and_are_cancelled(
    processes, config, finished, store, tmp_path, system, header
):
    """The queue is a pair of scripts that run each job on this machine."""
    queue = tmp_path / "queue"
    queue.mkdir()
    scripts = {"sbatch": SUBMIT, "qsub": SUBMIT, "scancel": CANCEL, "qdel": CANCEL}
    for name, text in (scripts | {"squeue": "#!/bin/sh\n"}).items():
        (queue / name).write_text(text)
        (queue / name).chmod(0o755)
    processes.environment |= {
        "QUEUE": str(queue),
        "PATH": f"{queue}:{processes.environment['PATH']}",
    }
    processes.callback(
        lambda: (queue / "running").exists() and os.killpg(int((queue / "running").read_text()), 9)
    )
    settings = f"cluster.queue={{system='{system}', host='127.0.0.1', cores=1, name='night'}}"
    command = (
        "scenarios",
        config,
        "--out",
        store,
        "--set",
        settings,
        "--set",
        "cluster.timeout=60",
        "--json",
    )
    if system == "slurm":
        processes.solvnest(*command, "--set", "cluster.queue.name=closed").ends_with(
            2, "invalid partition"
        )
    close, addresses = processes.solvnest(*command), set()

    def watched():
        addresses.update(listening(close))
        with contextlib.suppress(OSError, ValueError, psutil.Error):
            addresses.update(listening(psutil.Process(int((queue / "running").read_text()))))
        return close.poll() is not None

    until(lambda: watched() or time.sleep(0.2))
    found, expected = json.loads(close.ends_with(0).printed()), solvnest.open_run(finished)
    assert found == {name: expected[name] for name in ("curve", "calibrate", "scenarios")}
    script = (queue / "job.sh").read_text()
    assert header in script and "tls://127.0.0.1" in script and sys.executable in script
    assert addresses == {"127.0.0.1"} and not (queue / "running").exists()
    assert not list(tmp_path.glob(".solvnest-*"))
