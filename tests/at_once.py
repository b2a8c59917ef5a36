"""Stages' tasks run at once, in the test's own thread, where Dask is not what is tested.

A call is still pickled and goes through `run_task`, so a task shares no object with its stage.
"""

from concurrent.futures import Future

import cloudpickle

from solvnest.cluster.tasks import Tasks
from solvnest.cluster.worker import run_task
from solvnest.provenance import identity


def submit(tasks, function, *arguments, name="", dealt=False):
    futures = {n: one for n, one in enumerate(arguments) if isinstance(one, Future)}
    plain = [None if n in futures else one for n, one in enumerate(arguments)]
    call, done = cloudpickle.dumps((function, plain, list(futures))), Future()
    try:
        done.set_result(run_task(identity(), call, *(one.result() for one in futures.values())))
    except Exception as error:  # as on a cluster, it is raised when the result is asked for
        done.set_exception(error)
    return done


AT_ONCE = {"submit": submit, "result": lambda tasks, future: future.result()}
ON_DASK = {name: getattr(Tasks, name) for name in AT_ONCE}


def use(methods, monkeypatch):
    for name, method in methods.items():
        monkeypatch.setattr(Tasks, name, method)
