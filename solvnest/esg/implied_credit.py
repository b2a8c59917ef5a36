"""The credit premium behind another generator's paths: its levels, and the law that they follow."""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from solvnest.arrays import Floats
from solvnest.esg.credit import Premium

SLOWEST, FASTEST = 0.005, 3.0  # mean reversions
PREMIA = np.r_[0.0, np.geomspace(1e-3, 1e5, 4000)]  # at which spreads are tabulated, to invert them
ROUNDS = 200
LARGEST_LIFT = 0.03  # beyond it, losses and the sure gain that offsets them would swamp the spread
STANDARD_ERRORS = 5.0


def follows(law: Premium, levels: Floats) -> bool:
    """Whether premia by `[time, path]` have this law's start and, within noise, its mean."""
    excess = (levels - law.expected(len(levels) - 1)[:, None]).mean(axis=0)
    noise = STANDARD_ERRORS * excess.std(ddof=1) / np.sqrt(len(excess))
    return bool(abs(levels[0, 0] - law.start) < 1e-6 and abs(excess.mean()) < noise + 1e-6)


def estimate_law(levels: Floats, usual_reversion: float) -> Premium:
    """The law of premia by `[time, path]`, from the regression of each year's on the last's.

    Its residuals have a variance of 4 c kept π + 2 c², which gives the volatility.
    """
    before, after, kept = levels[:-1].ravel(), levels[1:].ravel(), np.exp(-usual_reversion)
    if before.std() > 1e-9:
        kept = np.mean((before - before.mean()) * after) / before.var()
    kept = float(np.clip(kept, np.exp(-FASTEST), np.exp(-SLOWEST)))
    rest, centre, speed = after - kept * before, kept * before.mean(), -float(np.log(kept))
    noise = max(float(np.sqrt(centre**2 + 0.5 * rest.var()) - centre), 0.0)
    volatility = float(np.sqrt(4.0 * speed * noise / (1.0 - kept)))
    return Premium(float(levels[0, 0]), float(rest.mean() / (1.0 - kept)), speed, volatility)


def imply_premium(
    spreads: Floats, weights: Floats, decay: Floats, maturity: int, guess: Premium
) -> tuple[Premium, Floats, float]:
    """A law, and premia by `[time, path]`, at which one rating's spreads move as these do.

    `weights` are that rating's, by mode. Spreads depend on the law and the law on the premia, so
    the two are worked out in turn. No premium is negative: if need be all the spreads are first
    raised by one constant, which is given last and which the sure factor takes back. Raises
    `ValueError` if no law settles.
    """
    law = replace(guess, volatility=0.0)
    for _ in range(ROUNDS):
        level, slope = (each[:, -1:] for each in law.exponents(decay, maturity))
        table = -logsumexp(-level - slope * PREMIA, axis=0, b=weights[:, None]) / maturity
        lift = max(float(table[0] - spreads.min()), 0.0)
        if lift > LARGEST_LIFT or not spreads.max() + lift <= table[-1]:
            break
        levels = np.interp(spreads + lift, table, PREMIA)
        law, last = estimate_law(levels, guess.mean_reversion), law
        if np.allclose(law.steps, last.steps, rtol=1e-6, atol=1e-9):
            return law, levels, lift
    raise ValueError("they move too fast, or fall too far, for any premium to give them")
