"""Checking for the `learn` extra without importing it, which is slow."""

from collections.abc import Iterable
from importlib.metadata import PackageNotFoundError, version

from solvnest.errors import InputError

NETWORKS = ("jax", "jaxlib", "equinox", "optax")


def learn_versions(libraries: Iterable[str] = NETWORKS) -> dict[str, str]:
    """The versions of these libraries of the `learn` extra. It is an error if one is missing."""
    try:
        return {name: version(name) for name in libraries}
    except PackageNotFoundError as error:
        raise InputError(
            f"This needs the learn extra, and {error.name} is not installed. In the checkout, run "
            '`pip install ".[learn]"`, here and on every worker.'
        ) from None
