"""Reading the policy that `agent` wrote, to serve as a fund's investment rule."""

from pathlib import Path

from solvnest.allocation.policy import Policy
from solvnest.storage.model_files import using_model


def read_policy(path: Path) -> Policy:
    """The agent's stored policy, to manage the fund with."""
    remedy = "Set fund.investment_rule to a policy.json that `solvnest agent` wrote"
    with using_model(path, "policy", remedy) as stored:
        return Policy.from_dict(stored)
