"""The options that several commands share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from solvnest.errors import InputError

if TYPE_CHECKING:
    from solvnest.cluster.choice import Cluster
    from solvnest.cluster.connection import Connection

FILE = click.Path(path_type=Path)


def options(*decorators: Callable[..., Any]) -> Callable[..., Any]:
    """One decorator that adds all these options, in this order."""

    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


overriding = click.option(
    "--set", "overrides", multiple=True, metavar="KEY=VALUE", help="Override a setting."
)
configured = options(click.argument("config", type=FILE), overriding)
placed = options(
    click.option(
        "--workers", type=click.IntRange(1, 1024), help="Local processes. [default: the cores]"
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Use this Dask scheduler instead."),
    click.option("--scheduler-file", type=FILE, help="Or the one that wrote this file."),
    click.option("--tls-ca-file", type=FILE, help="For mutual TLS: the authority's certificate."),
    click.option("--tls-cert", type=FILE, help="Our own certificate."),
    click.option("--tls-key", type=FILE, help="Its key."),
)
stored = click.option(
    "--out", metavar="PATH_OR_URL", help="The run store. [default: runs/<valuation date>]"
)
running = options(configured, stored, placed)


@dataclass(frozen=True)
class Place:
    """Where to compute: the options of `placed`, which come before `[cluster]` in the settings."""

    workers: int | None = None
    scheduler: str | None = None
    scheduler_file: Path | None = None
    tls_ca_file: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None

    @property
    def is_elsewhere(self) -> bool:
        """Whether a scheduler is named, so that no local worker is started."""
        return bool(self.scheduler or self.scheduler_file)

    def connection(self, cluster: "Cluster") -> "Connection":
        """A connection to the configuration's `cluster`, with these options laid over it."""
        from solvnest.cluster.connection import Connection

        places = self.workers, self.scheduler, self.scheduler_file
        if sum(each is not None for each in places) > 1:
            raise InputError("Give only one of --workers, --scheduler and --scheduler-file.")
        if self.is_elsewhere:
            cluster = replace(cluster, scheduler=None, scheduler_file=None, queue=None)
        given = {name: value for name, value in vars(self).items() if value and name != "workers"}
        cluster = replace(cluster, **given)
        if any(name.startswith("tls") for name in given):
            if not (cluster.tls_ca_file and cluster.tls_cert):
                raise InputError("Mutual TLS needs both --tls-ca-file and --tls-cert.")
            if cluster.is_local or self.workers:
                raise InputError("A local cluster has no use for certificates. Give --scheduler.")
        return Connection(workers=self.workers, cluster=cluster)
