"""From episodes that were played to the figures and tables that are reported."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from solvnest.allocation.explanation import Tree
from solvnest.allocation.strategies import MIX, Played
from solvnest.arrays import Floats, Integers, share_of

PERCENTILES = (1, 5, 25, 50)


def scores(played: Played, value: Floats, agent: Played) -> dict[str, float]:
    """A strategy's mean reward, the agent's lead over it, its value and its lower percentiles.

    Scenarios are independent, and an episode counts once, by its mean reward.
    """
    means, found = played.means, dict[str, float]()
    for name, error, sample in (
        ("mean", "se", means),
        ("agent_lead", "agent_lead_se", agent.means - means),
        ("value", "value_se", value),
    ):
        found |= {name: sample.mean(), error: sample.std(ddof=1) / np.sqrt(len(sample))}
    found |= {f"p{each}": float(np.percentile(means, each)) for each in PERCENTILES}
    found["insolvent_years"] = played.insolvent.mean()
    return {name: float(figure) for name, figure in found.items()}


def decisions(played: Played) -> tuple[Floats, Integers]:
    """Observations by `[decision, observation]`, and the action taken at each."""
    return np.concatenate(played.observations.swapaxes(1, 2)), played.actions.ravel()


def fidelity(tree: Tree, played: Played) -> dict[str, float]:
    """The share of the agent's decisions that the tree gives, and that its commonest one does."""
    seen, taken = decisions(played)
    agreed, commonest = np.mean(tree.choose(seen) == taken), np.bincount(taken).max() / len(taken)
    return {"fidelity": float(agreed), "commonest_action": float(commonest)}


def actions_table(played: Played, names: Sequence[str]) -> pd.DataFrame:
    """Each action's share of all decisions."""
    shares = np.bincount(played.actions.ravel(), minlength=len(names)) / played.actions.size
    return pd.DataFrame({"action": names, "share": shares})


def mixes_table(played: Mapping[str, Played]) -> pd.DataFrame:
    """Each strategy's mean asset mix, reward and share of insolvencies, at each year's end."""
    tables = [
        pd.DataFrame(
            {"strategy": name, "year": range(1, len(each.rewards) + 1)}
            | dict(zip(MIX, each.mixes.mean(axis=-1).T, strict=True))
            | {"reward": each.rewards.mean(axis=-1), "insolvent": each.insolvent.mean(axis=-1)}
        )
        for name, each in played.items()
    ]
    return pd.concat(tables, ignore_index=True)


def tree_table(tree: Tree, played: Played, names: Sequence[str]) -> pd.DataFrame:
    """Each rule, with its share of the agent's decisions and how often the agent agrees."""
    (seen, taken), rows = decisions(played), []
    for leaf in tree.leaves:
        mine = leaf.holds(seen)
        agreement = float(share_of((taken[mine] == leaf.action).sum(), mine.sum()))
        rows.append((str(leaf), names[leaf.action], mine.mean(), agreement))
    return pd.DataFrame(rows, columns=["when", "action", "share", "agreement"])
