"""Limits on the numbers of outer points and inner paths."""

from typing import Annotated

from pydantic import AfterValidator

MOST_OUTER, MOST_INNER = 2_000_000, 131_072
MOST_PATHS = 2 * 10**10


def _in_pairs(paths: int) -> int:
    if paths % 2:
        raise ValueError(f"inner paths come in antithetic pairs. Give {paths + 1}")
    return paths


Paired = Annotated[int, AfterValidator(_in_pairs)]
