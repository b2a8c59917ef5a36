"""Reading the policy that `agent` wrote, to serve as a fund's investment rule."""

import json
from pathlib import Path

from solvnest.allocation.policy import Policy
from solvnest.errors import InputError
from solvnest.storage.text import read_text


def read_policy(path: Path) -> Policy:
    try:
        return Policy.from_dict(json.loads(read_text(path)))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"{path}: it is not a usable policy ({cause}). Set fund.investment_rule to a "
            "policy.json that `solvnest agent` wrote."
        ) from None
