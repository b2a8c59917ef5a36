"""A `solvnest` or `dask` command in a process that is forked with the libraries already loaded.

It is a whole process, to be signalled and killed, but is spared the seconds of starting Python.
"""

import multiprocessing
import os
import sys
from importlib.metadata import entry_points

from solvnest.cluster.starting import start_importing


def fork(command, folder, environment, output, errors):
    """The process, already started. It leads a group of its own."""
    start_importing(["solvnest.pipeline.preload"])
    arguments = (command, folder, environment, output, errors)
    process = multiprocessing.get_context("forkserver").Process(target=_run, args=arguments)
    process.start()
    return process


def _run(command, folder, environment, output, errors):
    import dask.config
    import fsspec.config

    os.setsid()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    dask.config.refresh()  # both were read from the server's environment
    fsspec.config.conf.clear()
    for number, path in enumerate((output, errors), start=1):
        os.dup2(os.open(path, os.O_WRONLY), number)
    sys.argv = command
    (script,) = entry_points(group="console_scripts", name=command[0])
    script.load()()
