"""What treaties do to the later charges behind the risk margin (Art. 38(1)(c), (i))."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from solvnest.alm.engine.terms import OTHER_LIFE
from solvnest.alm.reinsurance.treaties import MASS_LAPSE, Treaty
from solvnest.arrays import Floats, share_of
from solvnest.capital.standard_formula.aggregation import GROSS
from solvnest.capital.standard_formula.submodules.default import (
    Default,
    by_single_name,
    reinsurance_losses,
    reinsurers,
)

Charge = tuple[Floats, Floats]  # by [gross or net, year]; and each line's share, by [line, year]


@dataclass(frozen=True)
class Cover:
    """The reference undertaking's treaties."""

    treaties: Sequence[Treaty]
    gains: Mapping[str, Floats]  # by shock: the rise in today's recoverables, by [treaty, line]
    value: Floats  # [treaty, line]: today's recoverables
    outstanding: Floats  # [treaty, line, year]: those of each date, before expected default

    def relief(
        self, charges: Mapping[str, Charge], drivers: Mapping[str, Floats]
    ) -> dict[str, Floats]:
        """By shock, what the treaties would pay for it at each date, by `[treaty, line, year]`.

        A treaty takes the same share of a line's charge as it does today, for as long as it runs.
        Where the shock costs nothing today, a proportional one takes its mean share of the others.
        """
        lines = {
            x: total[GROSS] * shares for x, (total, shares) in charges.items() if x in self.gains
        }
        found, moved = {}, [name for name in lines if name != "expense"]  # which is never ceded
        usual = share_of(sum(self.gains[x] for x in moved), sum(lines[x][:, 0] for x in moved))
        usual = usual * np.array([each.is_proportional for each in self.treaties])[:, None]
        terms = np.array([x.term if x.kind == MASS_LAPSE else np.inf for x in self.treaties])
        for name, charge in lines.items():
            gain, today = self.gains[name], charge[:, 0]
            share = np.where(today > 0, share_of(gain, today), usual * (name in moved))
            later = np.clip(share, -1.0, 1.0)[..., None] * charge
            later += (gain - later[..., 0])[..., None] * drivers[name]
            found[name] = later * (np.arange(charge.shape[1]) < terms[:, None, None])
        return found

    def net(
        self, charges: Mapping[str, Charge], relief: Mapping[str, Floats], without: int = -1
    ) -> dict[str, Charge]:
        """The charges net of all the treaties, or of all but one."""
        found, counted = dict(charges), np.arange(len(self.treaties)) != without
        for name, paid in relief.items():
            (total, shares), paid = charges[name], paid[counted].sum(axis=0)
            left = np.maximum(total[GROSS] * shares - paid, 0.0)
            shares = np.where(left.any(axis=0), share_of(left, left.sum(axis=0)), shares)
            found[name] = np.maximum(total - paid.sum(axis=0), 0.0), shares
        return found

    def default(self, effects: Floats, relief: Mapping[str, Floats]) -> Charge:
        """The charge for the reinsurers' default, from their effects by `[treaty, year]`."""
        owed = self.outstanding[..., : effects.shape[1]].copy()
        owed[..., 0] = self.value
        losses = reinsurance_losses(owed.sum(axis=1), effects)
        names, chances = reinsurers(self.treaties)
        charge = [
            Default(*by_single_name(names, each, chances), 0.0, 0.0).type_1 if each.any() else 0.0
            for each in losses.T
        ]
        sizes = np.abs(owed).sum(axis=0) + sum(np.abs(x).sum(axis=0) for x in relief.values())
        sizes[OTHER_LIFE, ~sizes.any(axis=0)] = 1.0
        return np.array([charge, charge]), sizes / sizes.sum(axis=0)
