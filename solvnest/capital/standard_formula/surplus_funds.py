"""The French profit-sharing reserve (PPB) as surplus funds (Dir. 91), after the ACPR's method."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from solvnest.alm.regimes.french.regime import French
from solvnest.alm.regimes.registry import Regime
from solvnest.arrays import Floats, share_of
from solvnest.capital import regulation as law
from solvnest.esg.curve import Curve


def eligible_reserves(regimes: Sequence[Regime], committed: float = 0.0) -> Floats:
    """By fund, the PPB less its oldest vintage, which is due next year, and less its share of what
    is `committed`."""
    kept = np.array(
        [sum(x.profit_sharing_reserve[1:]) if isinstance(x, French) else 0.0 for x in regimes]
    )
    return np.maximum(kept - committed * share_of(kept, kept.sum()), 0.0)


def simplified_share(flows: pd.DataFrame, curve: Curve) -> float:
    """What each euro that is eligible is worth: Σ B(t) P(t) / Σ B(t), over t > 8.

    It joins the reserves after eight years, and leaves with the with-profit benefits B of these
    `flows` by year and line, each discounted from its own date. If there are none by then, it is
    paid at once.
    """
    is_late = flows["year"] - flows["wind_up"] > law.SURPLUS_YEARS
    later = flows[is_late & (flows["line"] == "with_profit")]
    if later["benefits"].sum() <= 0.0:
        return float(curve.discount(law.SURPLUS_YEARS)[-1])
    return float(later["deflated_benefits"].sum() / later["benefits"].sum())
