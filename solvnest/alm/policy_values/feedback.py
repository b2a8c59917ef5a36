"""What savers' exits cost the whole fund beyond their own values, as a yearly rate on reserves."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from solvnest.alm.policy_values.batches import Batch
from solvnest.alm.policy_values.with_profit import WithProfitSavers, interpolated
from solvnest.alm.stress import Stress
from solvnest.arrays import Floats, remaining, share_of
from solvnest.esg.scenarios import Scenarios


@dataclass(frozen=True)
class Feedback:
    """By stress, with "" for none."""

    rates: dict[str, Floats]  # [class, year]
    charges: dict[str, Floats]  # [line, year]: the engine's, on the classes, of a stress on lapses

    @classmethod
    def of(
        cls,
        savers: WithProfitSavers,
        batches: Iterable[Batch],
        central: Scenarios,
        may_leave: Floats,
        stresses: Mapping[str, Stress],
    ) -> "Feedback":
        """The gap between what the engine finds for each class and what its policies add up to."""
        shape = len(savers.classes), savers.fund.horizon + 1
        if not len(savers.classes):
            return cls(dict.fromkeys(("", *stresses), np.zeros(shape)), {})
        on_lapses = {name: stress for name, stress in stresses.items() if stress.moves_lapses}
        on_rates = {name: stress for name, stress in on_lapses.items() if not stress.mass_lapse}
        own = np.zeros((1 + len(on_rates), 2, *shape))
        for batch in batches:
            if (within := savers.classes[:, batch.years.group]).any():
                own += within @ batch.own_losses(on_rates.values())
        today, later = savers.later_losses(list(on_lapses.values()), central, may_leave)
        charges, losses = (dict(zip(on_lapses, each, strict=True)) for each in (later, today))
        (exits, reserves), *shocked = own
        gaps = savers.exit_losses() - exits[:, savers.dates]
        rates = share_of(
            -np.diff(interpolated(gaps, savers.dates, remaining(reserves)), append=0.0), reserves
        )
        found = dict.fromkeys(("", *stresses), rates)
        for name, (change, held) in zip(on_rates, shocked, strict=True):
            # What is still unexplained is the stress on dynamic lapses, which mean rates miss.
            gap = losses[name] - change[:, 0] + np.vecdot(rates, held - reserves)
            found[name] = rates - share_of(gap, held.sum(axis=1))[:, None]
        return cls(found, charges)
