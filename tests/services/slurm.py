"""Slurm with one node, in a network namespace of its own that has nothing but loopback.

Its daemons listen on every interface, or else at the address of the machine's name. In the
namespace that name is localhost. Making one needs root.
"""

import contextlib
import os
import re
import subprocess
from pathlib import Path

import psutil
import pytest

from tests.processes import kill, until
from tests.services.conftest import assert_on_loopback, need

SETTINGS = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.sock
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MpiDefault=none
MailProg=/bin/true
ReturnToService=2
# The node claims the size that deploy/close.slurm asks for.
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=16 RealMemory=65536
PartitionName=night Nodes=localhost Default=YES MaxTime=1-0 State=UP
"""
# Slurm resolves no name on a machine whose only address is 127.0.0.1.
NETWORK = "ip link set lo up && ip address add 127.0.0.2/8 dev lo && hostname localhost"


class Slurm:
    """munged, slurmctld and slurmd. A command reaches them if it starts with `within`."""

    def __init__(self, processes):
        need("munged", "slurmctld", "slurmd", "sbatch", "unshare", "nsenter", "ip", "ss")
        if os.geteuid():
            pytest.skip("only root can make a network namespace")
        self.processes, folder = processes, processes.folder
        self.environment = {"SLURM_CONF": str(folder / "slurm.conf")}
        processes.environment |= self.environment
        (folder / "slurm.conf").write_text(SETTINGS.format(folder=folder))
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
        script = f"{NETWORK} && echo ready && exec sleep infinity"
        holder = processes.start("unshare", "--net", "--uts", "sh", "-c", script)
        holder.reaches(holder.printed)
        self.within = ("nsenter", f"--target={holder.pid}", "--net", "--uts")
        self.namespace = _namespace(holder.pid)
        assert self.namespace not in (None, _namespace(os.getpid()))
        processes.callback(self._kill_all)
        files = {"socket": "sock", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        options = [f"--{option}={folder}/munge.{ending}" for option, ending in files.items()]
        munged = processes.start(*self.within, "munged", "--foreground", "--force", *options)
        munged.reaches((folder / "munge.sock").exists)
        self.start_controller()
        node = processes.start(*self.within, "slurmd", "-D")
        node.reaches(lambda: self.ask("sinfo", "-h", "-o", "%T") == "idle")
        assert_on_loopback(within=self.within)

    def start_controller(self):
        self.controller = self.processes.start(*self.within, "slurmctld", "-D")
        self.controller.reaches(lambda: "Running as primary" in self.controller.said())

    def restart_controller(self):
        self.controller.terminate()  # so that it saves its state, as when it is upgraded
        self.controller.wait(60)
        kill(self.controller)
        self.start_controller()

    def ask(self, *command, **options):
        """What one of Slurm's commands prints."""
        command = [*self.within, *map(str, command)]
        environment = self.processes.environment
        return subprocess.check_output(command, env=environment, text=True, **options).strip()

    def jobs(self):
        """The numbers of those that wait or run."""
        return self.ask("squeue", "-h", "-o", "%i").split()

    def about(self, job):
        return dict(re.findall(r"(\S+?)=(\S*)", self.ask("scontrol", "show", "job", job)))

    def exit_code(self, job):
        """That of the job's script, once it has ended; minus the signal's number if killed."""
        until(lambda: job not in self.jobs(), 300)
        code, signal = map(int, self.about(job)["ExitCode"].split(":"))
        return -signal or code

    def members(self):
        """The processes in the namespace, all of which the tests have started."""
        return [each for each in psutil.process_iter() if _namespace(each.pid) == self.namespace]

    def _kill_all(self):
        """Jobs lead sessions of their own, and would outlive the daemons."""
        for process in self.members():
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()


def _namespace(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/ns/net").stat().st_ino
